"""Searching many keys at once with CMA-ES (Hansen, 2016), on common random numbers."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railyield.scenarios.settings import parse_value
from railyield.sim.errors import InputError
from railyield.studies.values import listed_values

Point = dict[str, Any]


@dataclass(frozen=True)
class Axis:
    """A key with a range, or with a list of values. Either is searched as a number from 0 to 1."""

    key: str
    values: Sequence[Any]  # the two ends, if it is a range
    is_range: bool
    whole: bool = False

    @classmethod
    def of(cls, key: str, given: Iterable[Any] | str) -> "Axis":
        """A range is `"low:high"` or a tuple of two numbers."""
        ranged = (
            given.count(":") == 1 and "," not in given
            if isinstance(given, str)
            else isinstance(given, tuple) and len(given) == 2
        )
        if not ranged:
            return cls(key, listed_values(key, given), False)
        ends: list[Any] = (
            [parse_value(part) for part in given.split(":")] if isinstance(given, str) else [*given]
        )
        low, high = ends
        if not (all(isinstance(end, int | float) for end in (low, high)) and -np.inf < low < high < np.inf):
            raise InputError(
                f"vary {key}: expected low:high, with low below high, or a list such as a,b,c; found {given!r}."
            )
        return cls(key, (low, high), True)

    def value(self, place: float) -> Any:
        if not self.is_range:
            return self.values[min(int(place * len(self.values)), len(self.values) - 1)]
        low, high = self.values
        value = low + place * (high - low)
        return (
            round(value)
            if self.whole
            else float(np.clip(round(value, 3 - int(np.floor(np.log10(high - low)))), low, high))
        )


def search(axes: Sequence[Axis], score: Callable[[list[Point]], list[float]], trials: int, seed: int) -> None:
    """Call `score` on about `trials` points, a generation at a time. The same scores lead to the same points."""
    if (
        not any(axis.is_range for axis in axes)
        and np.prod([float(len(axis.values)) for axis in axes]) <= trials
    ):
        places = np.ndindex(*(len(axis.values) for axis in axes))
        score([{axis.key: axis.values[k] for axis, k in zip(axes, place, strict=True)} for place in places])
        return
    with warnings.catch_warnings(action="ignore"):  # about plotting, and about flat or converged searches
        import cma

        rng, size = np.random.default_rng(seed), max(len(axes), 2)  # it needs two dimensions
        # A list's steps must stay wide enough to reach the next value.
        least = [0 if axis.is_range else 0.2 / len(axis.values) for axis in axes] + [0] * (size - len(axes))
        options = {
            "bounds": [0, 1],
            "verbose": -9,
            "seed": np.nan,
            "randn": lambda *shape: rng.standard_normal(shape),
            "minstd": least,
        }
        strategy = cma.CMAEvolutionStrategy([0.5] * size, 0.3, options)
    for _ in range(max(trials // strategy.popsize, 1)):
        with warnings.catch_warnings(action="ignore"):
            asked = strategy.ask()
        scores = score(
            [
                {axis.key: axis.value(float(x)) for axis, x in zip(axes, position, strict=False)}
                for position in asked
            ]
        )
        with warnings.catch_warnings(action="ignore"):
            strategy.tell(asked, [-earned for earned in scores])
