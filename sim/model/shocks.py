"""Shocks, and the timeline of conditions that they make of a forecast."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model.demand import Choice, Demand
from railyield.sim.model.network import Network


@dataclass(frozen=True, eq=False)
class Shock:
    """A factor on one quantity from `start` until `end`.

    `where` marks what is hit: (S, J) for demand, (S, P) for elasticity and booking-curve, (R,) for seats.
    """

    kind: Literal["demand", "elasticity", "booking-curve", "seats"]
    factor: float
    start: float
    end: float
    where: Bools
    announced: bool = False


class Timeline:
    """The choice model, the seats and the pace of arrivals on each day of the sale.

    The sale is cut into spells wherever a shock starts or ends; within a spell nothing changes.
    """

    def __init__(self, network: Network, demand: Demand, days: float, shocks: Sequence[Shock]) -> None:
        self.demand = demand
        self.days = days
        self.shocks = tuple(sorted(shocks, key=lambda shock: shock.start))
        self.starts = sorted({0.0, *(day for s in shocks for day in (s.start, s.end) if day < days)})
        self.base = Choice(network, demand)
        self.choices = [
            Choice(network, demand, self._factor("demand", day), self._factor("elasticity", day))
            for day in self.starts
        ]
        self.seats: list[Ints] = [
            np.floor(network.seats * self._factor("seats", day) + 1e-9).astype(np.int64)
            for day in self.starts
        ]
        self.shifts = [shock for shock in self.shocks if shock.kind == "booking-curve"]

    def _factor(self, kind: str, day: float) -> Floats | float:
        factor: Floats | float = 1.0
        for shock in self.shocks:
            if shock.kind == kind and shock.start <= day < shock.end:
                factor = factor * np.where(shock.where, shock.factor, 1.0)
        return factor

    def spell(self, day: float) -> int:
        """The number of the spell that `day` is in."""
        return bisect_right(self.starts, day) - 1

    def spells(self, start: float, end: float) -> list[tuple[float, float]]:
        """The span from `start` to `end`, cut wherever conditions change."""
        return list(pairwise([start, *(day for day in self.starts if start < day < end), end]))

    def passengers(self, start: float, end: float) -> Floats:
        """Passengers (S, P) expected from `start` to `end` who would travel at the fares."""
        total = np.zeros_like(self.base.size)
        for a, b in self.spells(start, end):
            total += self.choices[self.spell(a)].size * (self._arrived(b) - self._arrived(a))
        return np.maximum(total, 0.0)

    def _arrived(self, day: float) -> Floats:
        """The share of each market's shoppers (S, P) that has arrived by `day`."""
        share = self._shares(day)
        for shock in reversed(self.shifts):
            moved = bend(share, self._shares(shock.start), self._shares(shock.end), 1 / shock.factor)
            share = np.where(shock.where, moved, share)
        return share

    def _shares(self, day: float) -> Floats:
        return np.array([curve.share(day) for curve in self.demand.curves])[:, None]


def bend(share: Floats, low: Floats, high: Floats, power: float) -> Floats:
    """Move places on the booking curve between `low` and `high`: earlier if `power` > 1, else later."""
    inside = np.clip(ratio(share - low, high - low), 0, 1)
    return np.where((share > low) & (share < high), low + (high - low) * inside**power, share)
