"""Telling whether a policy is the one that a stopped run was using."""

import hashlib
import sys
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from railyield.running.plugins import is_ours, is_users, users_modules

DEEPEST = 12


def fingerprint(policy: Any) -> str:
    """A digest of a policy's code and settings that is the same in every process."""
    digest = hashlib.sha256()
    for module in users_modules([policy]):
        with suppress(OSError):
            digest.update(Path(str(module.__file__)).read_bytes())
    classes = [cls for cls in type(policy).__mro__[:-1] if not is_ours(cls.__module__)]
    digest.update(_outline([policy, *classes], ()).encode())
    return digest.hexdigest()


def _outline(value: Any, within: tuple[int, ...]) -> str:
    """Text that changes when `value` does, free of addresses and of the order of sets."""
    if value is None or isinstance(value, str | bytes | int | float):
        return repr(value)
    name = str(getattr(value, "__name__", type(value).__name__))
    if id(value) in within or len(within) > DEEPEST or _is_library(value):
        return name
    parts = [_outline(part, (*within, id(value))) for part in _parts(value)]
    return f"{name}({','.join(sorted(parts) if isinstance(value, set | frozenset | dict) else parts)})"


def _is_library(value: Any) -> bool:
    if isinstance(value, type | FunctionType):
        return value.__module__ != "__main__" and not is_users(sys.modules.get(value.__module__))
    return isinstance(value, ModuleType)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset | dict):
        return list(value.items() if isinstance(value, dict) else value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        captured = []
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                captured.append(cell.cell_contents)
        return [
            value.__code__,
            value.__defaults__,
            captured,
            *map(value.__globals__.get, value.__code__.co_names),
        ]
    if hasattr(value, "__array__") and not isinstance(value, type):
        return [value.__array__().tolist()]
    return [
        (key, attribute)
        for key, attribute in getattr(value, "__dict__", {}).items()
        if not key.startswith("__")
    ]
