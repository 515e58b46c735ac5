"""The values of a key to vary, as a list or as text."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.settings import parse_value
from railyield.sim.errors import InputError


def recalibrates(key: str) -> bool:
    """Whether the key changes the fares or trains at which the passengers listed are taken to have come."""
    return bool(re.fullmatch(r"services|fares|hours|(cabins|classes)\..*\.fare", key, re.IGNORECASE))


def listed_values(key: str, given: Iterable[Any] | str) -> Sequence[Any]:
    if isinstance(given, str):
        values = _steps(key, given) if given.count(":") == 2 and "," not in given else _listed(given)
    else:
        values = [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in given]
    if not values or len({str(value) for value in values}) < len(values):
        raise InputError(f"vary {key}: give one or more different values, such as 0.8,1,1.2 or 0.8:1.2:0.1.")
    return values


def _listed(text: str) -> list[Any]:
    for candidate in (text, f"[{text}]"):
        if isinstance(parsed := parse_value(candidate), list):
            return parsed
    return [parse_value(part.strip()) for part in text.split(",")]


def _steps(key: str, text: str) -> list[Any]:
    """first:last:step, in decimal arithmetic so that 0.7 + 0.1 is 0.8."""
    try:
        first, last, step = map(Decimal, text.split(":"))
        count = int((last - first) / step) + 1 if (last - first) * step >= 0 else 0
    except (InvalidOperation, ArithmeticError, ValueError):
        raise InputError(f"vary {key}: '{text}' is not first:last:step.") from None
    limits.at_most(count, limits.POINTS, "points", f"vary {key}")
    return [parse_value(f"{first + k * step:f}") for k in range(count)]
