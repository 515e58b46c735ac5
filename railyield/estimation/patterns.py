"""What the sales show from date to date, beyond an average day.

A train's demand on a date is its mean, times what an operator could foresee, times luck:

    trend(date) · holiday · weekday · the train's own factor for that weekday        ·        luck(date, train)

Each part is drawn towards 1 as far as it may be chance.
"""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.scenarios.sales.bookings import PUBLIC_HOLIDAY, SCHOOL_HOLIDAY
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.model.network import Network

WIDTHS = (28, 14, 7)  # days over which a trend may be smoothed
FEWEST_DEPARTURES = 5  # for a spread
USUAL_VARIANCE = 0.04  # of a date's level, until the sales show it
HOLIDAY_VARIANCE = 0.04  # of a holiday's factor, likewise
EARLY_VARIANCE = 0.05  # of a date's level as judged halfway through its sale, from how real sales went on
NEAR = 0.75  # hours within which two trains are much alike
MOST_CV = 2.0  # that a scenario allows


class Patterns(NamedTuple):
    trend: Floats  # (D,) with a mean of 1, holidays included
    holidays: dict[int, float]  # the factor of each kind that the dates have
    weekdays: Floats  # (7,) with a mean of 1
    by_weekday: Floats  # (trains, 7)
    luck: Floats  # (D, trains)
    cv: float  # of the whole line's luck; NaN if there are too few dates
    market_cv: float
    train_cv: float

    def foreseen(self, cells: Cells) -> Floats:
        """(D, trains)"""
        return (self.trend * self.weekdays[cells.weekday])[:, None] * self.by_weekday[:, cells.weekday].T


class DateLevels(NamedTuple):
    trend: Floats  # (D,)
    variance: float  # of the dates around it, beyond Poisson's
    level: Floats  # (D,) the best guess at each date's


def find_patterns(sold: Floats, expected: Floats, come: Floats, cells: Cells, clumping: float) -> Patterns:
    """From the seats sold (D, Q), and those expected of an average day in the same cells.

    `come` (D,) is the share of each date's passengers that its sale has seen.
    """
    network = cells.network
    sold = sold / clumping
    weekdays = _weekdays(sold.sum(axis=1), expected.sum(axis=1) / clumping, cells.dates)
    expected = expected / clumping * weekdays[cells.weekday, None]
    holidays, of_holidays = _holidays(sold.sum(axis=1), expected.sum(axis=1), cells)
    expected = expected * of_holidays[:, None]
    trend, variance, level = _date_levels(sold.sum(axis=1), expected.sum(axis=1), come, cells.dates)

    train_sold = sum_by_train(sold, cells)
    train_expected = sum_by_train(level[:, None] * expected, cells)
    by_weekday = _train_weekdays(train_sold, train_expected, cells.weekday, likeness(network, cells.train))
    of_train = by_weekday[:, cells.weekday].T
    own_luck, train_variance = _own_luck(train_sold, train_expected * of_train)

    due = network.sum_by_pair(expected * of_train[:, cells.train])
    due *= ratio(sold.sum(axis=1), due.sum(axis=1))[:, None]
    market_variance, concentration = _market_variance(network.sum_by_pair(sold), due)
    cv = min(max(variance - market_variance * concentration, 0) ** 0.5, MOST_CV)
    market_cv = min(market_variance**0.5, MOST_CV)
    if (expected.sum(axis=1) > 0).sum() < FEWEST_DEPARTURES:
        cv = market_cv = np.nan
    return Patterns(
        trend=trend * of_holidays / np.mean(trend * of_holidays),
        holidays=holidays,
        weekdays=weekdays,
        by_weekday=by_weekday,
        luck=(level / trend)[:, None] * own_luck,
        cv=cv,
        market_cv=market_cv,
        train_cv=min(train_variance**0.5, MOST_CV),
    )


def sum_by_train(values: Floats, cells: Cells) -> Floats:
    """From (D, Q) to (D, trains)."""
    sums = np.zeros((len(cells.network.trains), len(values)))
    np.add.at(sums, cells.train, values.T)
    return sums.T


def _against_the_dates_around(found: Floats, weight: Floats, dates: Ints, width: float) -> Floats:
    near = np.exp(-0.5 * ((dates[:, None] - dates) / width) ** 2) * weight
    return ratio(found, ratio(near @ found, near.sum(axis=1)), 1)


def _weekdays(sold: Floats, expected: Floats, dates: Ints) -> Floats:
    """Factors with a mean of 1, shrunk as James and Stein do. Each date is set against the weeks around it."""
    seen = expected > 0
    dates = dates[seen]
    if len(dates) < 14:
        return np.ones(7)
    weekday = (dates - 1) % 7
    weight = 1 / (1 + 1 / (USUAL_VARIANCE * expected[seen]))  # less for a date that has sold little yet
    relative = _against_the_dates_around(ratio(sold, expected)[seen], weight, dates, width=10)
    counts = np.bincount(weekday, weight, 7)
    means = ratio(np.bincount(weekday, weight * relative, 7), counts, 1)
    within = weight @ (relative - means[weekday]) ** 2 / (len(dates) - 7)
    noise = within * (1 / counts[counts > 0]).sum() * 6 / 7
    spread = ((means - means.mean()) ** 2).sum()
    if spread <= 2.5 * noise + 1e-12:  # an F test at about 3%
        return np.ones(7)
    return np.asarray(1 + (1 - noise / spread) * (means / means.mean() - 1)).clip(0.01)


def _holidays(sold: Floats, expected: Floats, cells: Cells) -> tuple[dict[int, float], Floats]:
    """The factor of each kind of holiday, against the other dates within a month or so; and each date's (D,)."""
    factors = {}
    of_date = np.ones(len(sold))
    weight = 1 / (USUAL_VARIANCE + ratio(1, expected, np.inf))
    for kind in (SCHOOL_HOLIDAY, PUBLIC_HOLIDAY):
        is_one = cells.holiday & kind > 0
        if (weight * is_one).any() and (weight * ~is_one).any():
            relative = _against_the_dates_around(
                ratio(sold, expected * of_date), weight * ~is_one, cells.dates, 21
            )
            known = weight * is_one
            factors[kind] = float(
                np.exp(known @ np.log(relative.clip(0.2, 5)) / (known.sum() + 1 / HOLIDAY_VARIANCE))
            )
            of_date[is_one] *= factors[kind]
    return factors, of_date


def _date_levels(sold: Floats, expected: Floats, come: Floats, dates: Ints) -> DateLevels:
    """The trend and the variance are found in turn. Each date's level is then its mean under a gamma prior."""
    found = ratio(sold, expected)
    noise = ratio(1, expected, np.inf) + EARLY_VARIANCE * ratio(1 - come, come, np.inf).clip(0)
    variance = USUAL_VARIANCE
    for _ in range(4):
        weight = 1 / (variance + noise)
        trend, unexplained = _trend(found, weight, dates)
        if (weight > 0).sum() >= FEWEST_DEPARTURES:
            excess = unexplained - ratio(np.where(weight > 0, noise, 0), trend)
            variance = max(float(np.average(excess, weights=weight**2)), 1e-6)
    counts = ratio(ratio(1, noise), expected)  # the share of a date's tickets that count as evidence
    return DateLevels(
        trend, variance, (counts * sold + 1 / variance) / (counts * expected + 1 / variance / trend)
    )


def _trend(found: Floats, weight: Floats, dates: Ints) -> tuple[Floats, Floats]:
    """The smoothest curve that clearly predicts a date left out; and each date's squared relative error from it."""
    least_error = np.inf
    best = found, found
    clearly = 1 - 4 / len(dates) - 0.02  # a narrower width has more freedom, and must earn it
    for width in (np.inf, *WIDTHS) if len(dates) > 14 else (np.inf,):
        near = np.exp(-0.5 * ((dates[:, None] - dates) / width) ** 2) * weight + 1e-9 * weight
        trend = np.maximum(ratio(near @ found, near.sum(axis=1), 1), 1e-6)
        without = ratio(near @ found - near.diagonal() * found, near.sum(axis=1) - near.diagonal(), 1)
        error = float(weight @ (found - without) ** 2)
        if width == np.inf or error < clearly * least_error:
            least_error = error
            best = trend, np.abs((found - without) * (found - trend)) / trend**2
    return best


def likeness(network: Network, train: Ints) -> Floats:
    """(trains, trains): 1 for itself, and less for another from the same station, by the time between them."""
    first = np.zeros(len(network.trains), np.int64)  # each train's earliest product
    order = np.argsort(-np.nan_to_num(network.departs), kind="stable")
    first[train[order]] = order
    departs = network.departs[first]
    origin = network.labels("origin")[first]
    close = np.nan_to_num(np.exp(-(((departs[:, None] - departs) / NEAR) ** 2)))
    return np.asarray(np.maximum(close * (origin[:, None] == origin), np.eye(len(first))))


def _train_weekdays(sold: Floats, expected: Floats, weekday: Ints, alike: Floats) -> Floats:
    """Each train's own factor on each weekday, by an analysis of variance. The inputs are (D, trains)."""
    seen = expected >= 5
    gap = np.where(seen, ratio(sold, expected) - 1, 0)
    days = np.eye(7)[weekday]
    sums = gap.T @ days
    counts = seen.T @ days
    groups = int((counts > 0).sum())
    spare = int(seen.sum()) - groups
    if spare < 20:
        return np.ones(sums.shape)
    between = float(ratio(sums**2, counts).sum())
    within = ((gap**2).sum() - between) / spare
    if (
        between / groups <= within * (1 + 4 * np.sqrt(2 / groups)) + 1e-12
    ):  # F is within 4 of its deviations of 1
        return np.ones(sums.shape)
    own = (between - groups * within) / counts.sum()
    return np.asarray((1 + alike @ sums / (alike @ counts + within / own + 1e-9)).clip(0.05))


def _own_luck(sold: Floats, expected: Floats) -> tuple[Floats, float]:
    """Each train's factor on each date (D, trains) under a gamma prior; and that prior's variance, by moments."""
    weight = 1 / (1 + expected * USUAL_VARIANCE) ** 2
    excess = (weight * ((sold - expected) ** 2 - sold)).sum()
    is_clear = excess > 2 * np.sqrt(2 * (weight**2 * expected**2).sum())
    variance = float(excess / (weight * expected**2).sum()) if is_clear else 0.0
    return np.asarray((1 + variance * sold) / (1 + variance * expected)), variance


def _market_variance(sold: Floats, expected: Floats) -> tuple[float, float]:
    """What each pair's counts (D, P) vary beyond the line's, if that is clear; and how concentrated the line is."""
    weight = ratio(expected, expected.sum(axis=1, keepdims=True))
    concentration = (weight**2).sum(axis=1, keepdims=True)
    # The day's level was fitted to these same counts, which takes up part of each pair's own variation.
    excess = ((sold - expected) ** 2 - expected * (1 - weight)).sum()
    room = (expected**2 * (1 - 2 * weight + concentration)).sum()
    is_clear = excess > 3 * np.sqrt(2 * (expected**2).sum()) and room > 1e-6
    return float(excess / room) if is_clear else 0.0, float(concentration.mean())
