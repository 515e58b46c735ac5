"""The errors that a user can cause and cure."""

import sys
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, table, option or policy cannot be used. The message says where and why.

    Example:
        >>> try:
        ...     ry.load(overrides={"demand.scael": 2})
        ... except ry.InputError as error:
        ...     print(error)
        beijing-shanghai.toml: demand.scael: unknown key. Did you mean 'scale'?
    """


class PolicyError(InputError):
    """A policy raised an exception or returned controls that break the rules of the sale.

    Example:
        >>> try:
        ...     ry.Sale().step(ry.Controls(prices=1))
        ... except ry.PolicyError as error:
        ...     print("outside its band" in str(error))
        True
    """


class SolverError(InputError):
    """A solver ended without an answer that can be used."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence offering the valid name nearest to `name`, or else some of the valid names."""
    names = {spelling.casefold(): spelling for spelling in valid}
    if nearest := get_close_matches(name.casefold(), names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(list(names.values())[:16])}{', …' if len(names) > 16 else '.'}"


def lacking(what: str, library: str, package: str) -> InputError:
    """For an optional library that is not installed. The command works wherever railyield was installed from."""
    return InputError(
        f'{what} needs {library}. To install it, run: "{sys.executable}" -m pip install "{package}"'
    )
