"""What there is to choose from."""

import tomllib


def list_scenarios() -> dict[str, str]:
    """The bundled scenarios: name → what it is."""
    from railyield.scenarios.scenario import bundled

    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in bundled().items()}


def list_policies() -> dict[str, str]:
    """The built-in policies: name → what it does, and its options."""
    from railyield.policies import BUILT_IN, options_of

    def describe(name: str) -> str:
        options = ", ".join(options_of(name))
        return f"{BUILT_IN[name].__doc__.splitlines()[0]}{f' Options: {options}.' if options else ''}"

    return {name: describe(name) for name in BUILT_IN}
