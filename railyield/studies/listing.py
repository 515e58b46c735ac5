"""What there is to choose from."""

import tomllib


def list_scenarios() -> dict[str, str]:
    """The name of each bundled scenario, and what it is.

    Example:
        >>> "beijing-shanghai" in ry.list_scenarios()
        True
    """
    from railyield.scenarios.scenario import bundled

    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in bundled().items()}


def list_policies() -> dict[str, str]:
    """The name of each built-in policy, with what it does and its options.

    Example:
        >>> ry.list_policies()["fixed"]
        'Every ticket at its fare, first come, first served.'
    """
    from railyield.policies import BUILT_IN, options_of

    def describe(name: str) -> str:
        options = ", ".join(options_of(name))
        return f"{BUILT_IN[name].__doc__.splitlines()[0]}{f' Options: {options}.' if options else ''}"

    return {name: describe(name) for name in BUILT_IN}
