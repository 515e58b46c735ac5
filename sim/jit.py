"""How hot loops are compiled.

Numba notices a change only in the file that holds a cached function. After editing compiled code that
another file calls, run `make clean`.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(error_model="numpy", **options)(function))


def compiled(function: Function) -> Function:
    """Compile a function, and cache it on disk where that is possible."""
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that passing bundles of arrays counts no references."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile one step of a kernel, to be merged into its callers."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def one_signature(function: Function) -> Function:
    """Skip Numba's check of the argument types after the first call, which costs as much as serving 300 shoppers.

    Only for a function whose arguments the engine builds itself, always with the same types. A test holds that.
    """
    entry: list[Any] = []

    @wraps(function, updated=())
    def call(*arguments: Any) -> Any:
        if entry:
            return entry[0](*arguments)
        result = function(*arguments)
        entry.append(
            next((each.entry_point for each in getattr(function, "overloads", {}).values()), function)
        )
        return result

    return cast(Function, call)
