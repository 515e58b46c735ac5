"""Means and their 95% intervals. One replication gives no interval: its bounds are NaN."""

from typing import Any, NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, ratio


class Estimate(NamedTuple):
    """A mean, or an array of them, with the bounds of its 95% interval."""

    mean: Any
    low: Any
    high: Any

    @property
    def excludes_zero(self) -> bool:
        return bool(self.low > 0 or self.high < 0)


def _around(mean: Any, variance: Any, count: int) -> Estimate:
    from scipy.special import stdtrit

    half = stdtrit(count - 1, 0.975) * np.sqrt(np.maximum(variance, 0) / count) if count > 1 else np.nan
    return Estimate(mean, mean - half, mean + half)


def deviation(values: Floats) -> float:
    """The sample standard deviation; 0 for a single value."""
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


def mean_of(values: Floats) -> Estimate:
    """Student's interval for the mean of one value a replication."""
    return _around(float(values.mean()), deviation(values) ** 2, len(values))


def mean_from_sums(total: Floats, squares: Floats, count: int) -> Estimate:
    """The same, from sums and sums of squares over the replications."""
    return _around(total / count, (squares - total**2 / count) / max(count - 1, 1), count)


def ratio_of(top: Floats, bottom: Floats) -> Estimate:
    """The ratio of two means over the same replications, by the delta method. 0/0 counts as 0."""
    scale = float(bottom.mean())
    if scale == 0:
        return Estimate(*[np.nan if top.any() else 0.0] * 3)
    value = float(top.mean()) / abs(scale)
    return _around(value, (deviation(top - value * np.sign(scale) * bottom) / scale) ** 2, len(top))


def ratio_from_sums(
    top: tuple[Floats, Floats], bottom: tuple[Floats, Floats], cross: Floats, count: int
) -> Estimate:
    """The same, from each side's sum and sum of squares, and the sum of their products. 0/0 is NaN."""
    value = ratio(top[0], bottom[0], np.nan)
    residual = (top[1] - 2 * value * cross + value**2 * bottom[1]) / max(count - 1, 1)
    return _around(value, ratio(residual, (bottom[0] / count) ** 2, np.nan), count)


def uplift(revenue: Floats, baseline: Floats) -> Estimate:
    """The paired gain over the baseline, as a fraction of the baseline's mean."""
    return ratio_of(revenue - baseline, baseline)


def widest_interval(revenue: Floats) -> float:
    """The width of the widest interval of an uplift over the first row; NaN after one replication."""
    return float(np.max([gain.high - gain.low for gain in (uplift(row, revenue[0]) for row in revenue)]))


def worst_mean(values: Floats, share: float = 0.05) -> float:
    """The mean of the lowest `share` of the values, and of at least one."""
    return float(np.sort(values)[: int(np.ceil(share * len(values) - 1e-9))].mean())
