"""`sweep`: the same comparison over the values of one or two keys."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from itertools import product
from math import prod
from typing import Any, Unpack

import numpy as np

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios import limits
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.scenarios.settings import parse_value
from railyield.sim.errors import InputError
from railyield.studies.sweep.outcome import SweepOutcome


class Sweep(SweepOutcome):
    """What each policy earns at each point. `results` holds the whole run of every point."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.sweep.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.sweep.figures import FIGURES

        return FIGURES


def sweep(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[Any] | str],
    replications: int | None = None,
    seed: int | None = None,
    **how: Unpack[Execution],
) -> Sweep:
    """`run` at every combination of the values of one or two scenario keys, such as a policy's options.

    `vary` maps a dotted key to a list of values, or to text such as `"0.8,1,1.2"` or `"0.8:1.2:0.1"`.
    """
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary: give one or two keys, not {len(vary)}.")
    values = [_values(key, each) for key, each in vary.items()]
    limits.at_most(prod(map(len, values)), limits.POINTS, "points", "vary")
    points = [dict(zip(vary, point, strict=True)) for point in product(*values)]
    cases = [(", ".join(f"{key}={value}" for key, value in point.items()), point) for point in points]
    return carry_out(Sweep, *design(as_scenario(scenario), cases, policies, replications, seed), how)


def _values(key: str, given: Iterable[Any] | str) -> Sequence[Any]:
    if isinstance(given, str):
        values = _steps(key, given) if given.count(":") == 2 and "," not in given else _listed(given)
    else:
        values = [each.tolist() if isinstance(each, np.generic | np.ndarray) else each for each in given]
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
