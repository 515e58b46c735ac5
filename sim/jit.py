"""How hot loops are compiled.

Some options, and the entry point of a function, are private to Numba. Without them the code is slower, and
gives the same results.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

from railyield.sim.jit_cache import cache_folder, keep_checksums
from railyield.sim.jit_sharing import take_turns

Function = TypeVar("Function", bound=Callable[..., Any])


def _offered(option: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compile(function: Function, **private: Any) -> Function:
    private["no_cfunc_wrapper"] = True
    options = {name: value for name, value in private.items() if _offered(name)} | {"error_model": "numpy"}
    chosen = getattr(numba.config, "CACHE_DIR", None)
    if chosen is not None and (folder := cache_folder(chosen)):
        numba.config.CACHE_DIR = str(folder)  # for this function alone, not for the user's own
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
            keep_checksums(dispatcher)
            take_turns(dispatcher, folder)
            return cast(Function, dispatcher)
        except RuntimeError:  # the source is not a file, as in a zipped install
            pass
        finally:
            numba.config.CACHE_DIR = chosen
    return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile a function, and cache it on disk where that is possible."""
    return _compile(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that passing bundles of arrays counts no references."""
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """A kernel that only compiled code calls. It has no way in from Python, which saves most of the compiling."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating(function: Function) -> Function:
    """The same for a function that makes arrays."""
    return _compile(function, no_cpython_wrapper=True)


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
        signatures = getattr(function, "overloads", {}).values()
        entry.append(
            next((getattr(version, "entry_point", None) for version in signatures), None) or function
        )
        return result

    return cast(Function, call)
