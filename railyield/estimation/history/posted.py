"""The price that was posted on each day, as far as the rows of an export show it.

A run is one product on one date. Arrays are (runs, days), and prices are multiples of the fare.
"""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

SAME = 0.004  # two prices within this share of each other differ only by rounding


class Rows(NamedTuple):
    """The rows that show a price."""

    cell: Ints  # run × days + day
    multiple: Floats
    tickets: Floats  # 0 on a row that only says what was posted
    order: Floats  # larger for a later sale within the day


def mean_prices(rows: Rows, shape: tuple[int, int]) -> Floats:
    """The mean over each day's tickets, or the price of a row without sales. NaN where there is neither."""
    weight = np.maximum(rows.tickets, 1e-6)
    size = shape[0] * shape[1]
    means = ratio(sum_by(rows.cell, weight * rows.multiple, size), sum_by(rows.cell, weight, size), np.nan)
    return means.reshape(shape)


def first_and_last_prices(rows: Rows, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """Each day's first and last price; NaN where it has no row.

    Without times of sale, a day with two prices is taken to have moved away from the price of the day before. On a
    run's first day, it is taken to have risen.
    """
    lowest = np.full(shape[0] * shape[1], np.nan)
    highest = lowest.copy()
    np.fmin.at(lowest, rows.cell, rows.multiple)
    np.fmax.at(highest, rows.cell, rows.multiple)
    first = lowest.reshape(shape)
    last = highest.reshape(shape)
    before = np.zeros(shape[0])
    for day in range(shape[1]):
        fell = np.abs(last[:, day] - before) < np.abs(first[:, day] - before) - 1e-9
        first[fell, day], last[fell, day] = last[fell, day], first[fell, day]
        before = np.where(np.isnan(last[:, day]), before, last[:, day])
    if rows.order.any():
        _follow_the_clock(rows, first.reshape(-1), last.reshape(-1))
    return first, last


def _follow_the_clock(rows: Rows, first: Floats, last: Floats) -> None:
    """Overwrite the guesses for the cells whose rows have different times."""
    in_turn = np.lexsort((rows.multiple, rows.order, rows.cell))
    cells, starts, counts = np.unique(rows.cell[in_turn], return_index=True, return_counts=True)
    earliest = in_turn[starts]
    latest = in_turn[starts + counts - 1]
    is_timed = rows.order[latest] > rows.order[earliest]
    first[cells[is_timed]] = rows.multiple[earliest[is_timed]]
    last[cells[is_timed]] = rows.multiple[latest[is_timed]]


def last_known(prices: Floats) -> tuple[Floats, Ints]:
    """For each day, the latest price that is not NaN, and its day. The price is NaN before the first."""
    days = np.maximum.accumulate(np.where(np.isfinite(prices), np.arange(prices.shape[1]), 0), axis=1)
    return np.take_along_axis(prices, days, axis=1), days


def next_known(prices: Floats) -> tuple[Floats, Ints]:
    """The same, looking ahead."""
    found, days_from_the_end = last_known(prices[:, ::-1])
    return found[:, ::-1], prices.shape[1] - 1 - days_from_the_end[:, ::-1]


def filled(prices: Floats, changed_in_the_day: Bools | bool = False) -> Floats:
    """With a price for every day of a run that has any.

    Between two different prices, the step is put halfway. Either end would be wrong: days without sales would all
    seem dear, or all cheap, and the response to price would be too strong, or too weak. A day that is known to have
    `changed_in_the_day` has the mean of the two.
    """
    day = np.arange(prices.shape[1])
    before, day_before = last_known(prices)
    after, day_after = next_known(prices)
    since = day - day_before
    until = day_after - day
    before = np.where(np.isnan(before), after, before)
    after = np.where(np.isnan(after), before, after)
    nearer = np.where(since < until, before, after)
    return np.where((since == until) | changed_in_the_day, (before + after) / 2, nearer)
