"""What the sales show from date to date, beyond an average day.

A train's demand on a date is its mean, times what an operator could foresee, times luck:

    trend(date) · weekday · the train's own factor for that weekday        ·        luck(date, train)

Each part is drawn towards 1 as far as it may be chance.
"""

from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.model.network import Network

WIDTHS = (28, 14, 7)  # days over which a trend may be smoothed
FEWEST_DEPARTURES = 5  # for a spread
USUAL_VARIANCE = 0.04  # of a date's level, until the sales show it
NEAR = 0.75  # hours within which two trains are much alike


class Patterns(NamedTuple):
    trend: Floats  # (D,) with a mean of 1
    weekdays: Floats  # (7,) likewise
    by_weekday: Floats  # (trains, 7)
    luck: Floats  # (D, trains)
    cv: float  # of the whole line's luck; NaN if there are too few dates
    market_cv: float

    def foreseen(self, cells: Cells) -> Floats:
        """(D, trains)"""
        return (self.trend * self.weekdays[cells.weekday])[:, None] * self.by_weekday[:, cells.weekday].T


def find_patterns(sold: Floats, expected: Floats, cells: Cells, clumping: float) -> Patterns:
    """From the seats sold (D, J), and those expected of an average day in the same cells."""
    sold, expected, network = sold / clumping, expected / clumping, cells.network
    weekdays = _weekdays(sold.sum(axis=1), expected.sum(axis=1), cells.dates)
    expected = expected * weekdays[cells.weekday, None]
    trend, variance, level = _trend_and_levels(sold.sum(axis=1), expected.sum(axis=1), cells.dates)

    by_train = [sum_by_train(values, cells) for values in (sold, level[:, None] * expected)]
    by_weekday = _train_weekdays(by_train[0], by_train[1], cells.weekday, likeness(network, cells.train))
    of_train = by_weekday[:, cells.weekday].T
    luck = (level / trend)[:, None] * _own_luck(by_train[0], by_train[1] * of_train)

    sold_by_pair, due = network.sum_by_pair(sold), network.sum_by_pair(expected * of_train[:, cells.train])
    own, concentration = _market_variance(
        sold_by_pair, due * ratio(sold.sum(axis=1), due.sum(axis=1))[:, None]
    )
    cv, market_cv = min(max(variance - own * concentration, 0) ** 0.5, 2), min(own**0.5, 2)
    if (expected.sum(axis=1) > 0).sum() < FEWEST_DEPARTURES:
        cv = market_cv = np.nan
    return Patterns(trend / trend.mean(), weekdays, by_weekday, luck, cv, market_cv)


def sum_by_train(values: Floats, cells: Cells) -> Floats:
    """From (D, J) to (D, trains)."""
    sums = np.zeros((len(cells.network.trains), len(values)))
    np.add.at(sums, cells.train, values.T)
    return sums.T


def _weekdays(sold: Floats, expected: Floats, dates: Ints) -> Floats:
    """Factors with a mean of 1, shrunk as James and Stein do. Each date is set against the week around it."""
    seen = expected > 0
    found, weekday, dates = ratio(sold, expected)[seen], (dates[seen] - 1) % 7, dates[seen]
    counts = np.bincount(weekday, minlength=7)
    if len(dates) < 14:
        return np.ones(7)
    near = np.exp(-0.5 * ((dates[:, None] - dates) / 10) ** 2)
    relative = ratio(found, near @ found / near.sum(axis=1), 1)
    means = ratio(np.bincount(weekday, relative, 7), counts, 1)
    noise = (
        ((relative - means[weekday]) ** 2).sum() / (len(dates) - 7) * (1 / counts[counts > 0]).sum() * 6 / 7
    )
    spread = ((means - means.mean()) ** 2).sum()
    if spread <= 2.5 * noise + 1e-12:
        return np.ones(7)
    return np.asarray(1 + (1 - noise / spread) * (means / means.mean() - 1)).clip(0.01)


def _trend_and_levels(sold: Floats, expected: Floats, dates: Ints) -> tuple[Floats, float, Floats]:
    """The trend; the variance of the dates around it, beyond Poisson's; and the best guess at each date's level."""
    found, noise, variance = ratio(sold, expected), ratio(1, expected, np.inf), USUAL_VARIANCE
    for _ in range(4):
        weight = 1 / (variance + noise)
        trend, unexplained = _trend(found, weight, dates)
        if (weight > 0).sum() >= FEWEST_DEPARTURES:
            excess = unexplained - ratio(np.where(weight > 0, noise, 0), trend)
            variance = max(float(np.average(excess, weights=weight**2)), 1e-6)
    return trend, variance, (sold + 1 / variance) / (expected + 1 / variance / trend)


def _trend(found: Floats, weight: Floats, dates: Ints) -> tuple[Floats, Floats]:
    """The smoothest curve that clearly predicts a date left out; and each date's squared relative error from it."""
    least_error, best = np.inf, (found, found)
    for width in (np.inf, *WIDTHS) if len(dates) > 14 else (np.inf,):
        near = np.exp(-0.5 * ((dates[:, None] - dates) / width) ** 2) * weight + 1e-9 * weight
        trend = np.maximum(ratio(near @ found, near.sum(axis=1), 1), 1e-6)
        without = ratio(near @ found - near.diagonal() * found, near.sum(axis=1) - near.diagonal(), 1)
        error = float(weight @ (found - without) ** 2)
        if width == np.inf or error < (1 - 4 / len(dates) - 0.02) * least_error:
            least_error, best = error, (trend, np.abs((found - without) * (found - trend)) / trend**2)
    return best


def likeness(network: Network, train: Ints) -> Floats:
    """(trains, trains): 1 for itself, and less for another from the same station, by the time between them."""
    first = np.zeros(len(network.trains), np.int64)  # each train's earliest product
    order = np.argsort(-np.nan_to_num(network.departs), kind="stable")
    first[train[order]] = order
    departs, origin = network.departs[first], network.labels("origin")[first]
    close = np.nan_to_num(np.exp(-(((departs[:, None] - departs) / NEAR) ** 2)))
    return np.asarray(np.maximum(close * (origin[:, None] == origin), np.eye(len(first))))


def _train_weekdays(sold: Floats, expected: Floats, weekday: Ints, alike: Floats) -> Floats:
    """Each train's own factor on each weekday, by an analysis of variance. The inputs are (D, trains)."""
    seen = expected >= 5
    gap, days = np.where(seen, ratio(sold, expected) - 1, 0), np.eye(7)[weekday]
    sums, counts = gap.T @ days, seen.T @ days
    groups = int((counts > 0).sum())
    spare = int(seen.sum()) - groups
    if spare < 20:
        return np.ones(sums.shape)
    between = float(ratio(sums**2, counts).sum())
    within = ((gap**2).sum() - between) / spare
    if between / groups <= within * (1 + 4 * np.sqrt(2 / groups)) + 1e-12:
        return np.ones(sums.shape)
    own = (between - groups * within) / counts.sum()
    return np.asarray((1 + alike @ sums / (alike @ counts + within / own + 1e-9)).clip(0.05))


def _own_luck(sold: Floats, expected: Floats) -> Floats:
    """Each train's factor on each date (D, trains), under a gamma prior whose variance is found by moments."""
    weight = 1 / (1 + expected * USUAL_VARIANCE) ** 2
    excess, room = (weight * ((sold - expected) ** 2 - sold)).sum(), (weight * expected**2).sum()
    variance = excess / room if excess > 2 * np.sqrt(2 * (weight**2 * expected**2).sum()) else 0.0
    return np.asarray((1 + variance * sold) / (1 + variance * expected))


def _market_variance(sold: Floats, expected: Floats) -> tuple[float, float]:
    """What each pair's counts (D, P) vary beyond the line's, if that is clear; and how concentrated the line is."""
    weight = ratio(expected, expected.sum(axis=1, keepdims=True))
    concentration = (weight**2).sum(axis=1, keepdims=True)
    # The day's level was fitted to these same counts, which takes up part of each pair's own variation.
    excess = ((sold - expected) ** 2 - expected * (1 - weight)).sum()
    room = (expected**2 * (1 - 2 * weight + concentration)).sum()
    is_clear = excess > 3 * np.sqrt(2 * (expected**2).sum()) and room > 1e-6
    return float(excess / room) if is_clear else 0.0, float(concentration.mean())
