"""Shocks, and the timeline of conditions that they make of a forecast."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model.demand import Choice, DemandModel
from railyield.sim.model.network import Network


@dataclass(frozen=True, eq=False)
class Shock:
    """A factor on one quantity from `start` until `end`.

    `where` marks what is hit: (S, J) for demand, (S, P) for elasticity and booking-curve, (R,) for seats,
    and (J,) for rival-price.
    """

    kind: Literal["demand", "elasticity", "booking-curve", "seats", "rival-price"]
    factor: float
    start: float
    end: float
    where: Bools
    announced: bool = False


class Timeline:
    """The choice model, the seats and the pace of arrivals on each day of the sale.

    The sale is cut into spells wherever a shock starts or ends; within a spell nothing changes.
    """

    def __init__(self, network: Network, demand: DemandModel, days: float, shocks: Sequence[Shock]) -> None:
        self.demand = demand
        self.days = days
        self.shocks = tuple(sorted(shocks, key=lambda shock: shock.start))
        self.starts = sorted({0.0, *(day for s in shocks for day in (s.start, s.end) if day < days)})
        self.base = Choice(network, demand)
        factors = [(self._factor("demand", day), self._factor("elasticity", day)) for day in self.starts]
        self.choices = [
            Choice(network, demand, *both)
            if any(isinstance(factor, np.ndarray) for factor in both)
            else self.base
            for both in factors
        ]
        self.price_factors = [self._factor("rival-price", day) for day in self.starts]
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

    def passengers(self, days: Sequence[float] | Floats) -> Floats:
        """(T, S, P): those who would travel at the fares, between T + 1 days. No step may span a change of spell."""
        share = self._shares(np.asarray(days, dtype=float))
        for shock in reversed(self.shifts):
            low, high = self._shares(np.array([shock.start, shock.end]))
            share = np.where(shock.where, bend(share, low, high, 1 / shock.factor), share)
        sizes = (
            self.choices[0].size
            if len(self.starts) == 1
            else [self.choices[self.spell(d)].size for d in days[:-1]]
        )
        return np.asarray(np.maximum(share[1:] - share[:-1], 0.0) * sizes)

    def _shares(self, days: Floats) -> Floats:
        """(days, S, 1)"""
        return self.demand.by_row([curve.share(days) for curve in self.demand.curves]).T[..., None]


def bend(share: Floats, low: Floats, high: Floats, power: float) -> Floats:
    """Move places on the booking curve between `low` and `high`: earlier if `power` > 1, else later."""
    inside = np.clip(ratio(share - low, high - low), 0, 1)
    return np.where((share > low) & (share < high), low + (high - low) * inside**power, share)
