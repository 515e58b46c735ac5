"""Booking curves: the share of shoppers who have arrived by each day of the sale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Floats


@dataclass(frozen=True)
class ExponentialCurve:
    """F(t) ∝ exp(t/τ) − 1, written so that no τ overflows."""

    days: float
    tau: float

    def share(self, day: ArrayLike) -> Floats:
        t = np.asarray(day, dtype=float)
        growth = np.exp((t - self.days) / self.tau)
        return np.asarray(growth * np.expm1(-t / self.tau) / np.expm1(-self.days / self.tau))

    def day(self, share: Floats) -> Floats:
        start = np.exp(-self.days / self.tau)
        day: Floats = share * (1 - start)
        day += max(start, 1e-300)
        np.log(day, out=day)
        day *= self.tau
        day += self.days
        return day


@dataclass(frozen=True)
class TableCurve:
    """Straight lines between points of day and cumulative share, from (0, 0) to (days, 1)."""

    days: tuple[float, ...]
    shares: tuple[float, ...]

    def share(self, day: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(day, dtype=float), self.days, self.shares))

    def day(self, share: Floats) -> Floats:
        return np.asarray(np.interp(share, self.shares, self.days))


@dataclass(frozen=True)
class ReshapedCurve:
    """Another curve, with its shares `before` moved to `after`, and straight lines between."""

    base: "Curve"
    before: tuple[float, ...]
    after: tuple[float, ...]

    def share(self, day: ArrayLike) -> Floats:
        return np.asarray(np.interp(self.base.share(day), self.before, self.after))

    def day(self, share: Floats) -> Floats:
        return self.base.day(np.atleast_1d(np.interp(share, self.after, self.before))).reshape(share.shape)


Curve = ExponentialCurve | TableCurve | ReshapedCurve


def first_day_reaching(rising: Callable[[Floats], Floats], targets: ArrayLike, days: float) -> Floats:
    """The first day on which the non-decreasing function `rising` reaches each target, by bisection."""
    wanted = np.asarray(targets, dtype=float)
    low, high = np.zeros(wanted.shape), np.full(wanted.shape, float(days))
    for _ in range(48):
        middle = (low + high) / 2
        reached = rising(middle) >= wanted
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(wanted <= 0, 0.0, np.round(high, 9))
