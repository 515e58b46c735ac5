"""How hot loops are compiled.

Numba notices a change only in the file that holds a cached function. After editing compiled code that
another file calls, run `make clean`.
"""

from collections.abc import Callable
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
