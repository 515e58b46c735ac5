"""What a day without a row means. The train may have been off sale, the export may lack the day, or nobody bought."""

from typing import Literal, NamedTuple

import numpy as np

from railyield.estimation.history.posted import SAME
from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

Missing = Literal["closed", "unrecorded", "zero"]
TOO_MANY = 9  # rows that would have been expected; so many do not fail to come by chance
FEWEST_GAPS = 20  # of one day, to judge by
CLEARLY_MORE = 0.3  # of the gaps than of adjacent days, across which the price changes


class Presence(NamedTuple):
    """By run of a train on a date, and step of the sale. Each is false where the one before it is."""

    opened: Bools  # its sale had begun
    covered: Bools  # the export has that calendar day
    has_row: Bools


def presence(
    bookings: Bookings, run: Ints, step: Ints, dates: Ints, train: Ints, steps: int, complete: bool
) -> Presence:
    """Each row of `bookings` has a `run` and a `step`. Each run has one of `dates`, and a `train`.

    In a `complete` export, every day on sale is meant to have a row. Otherwise, rows are missing by chance too.
    """
    sales = bookings.seats >= 0
    run, step = run[sales], step[sales]
    weight = np.ones(len(run)) if complete else bookings.parties[sales].astype(float)
    has_row = np.zeros((len(dates), steps), bool)
    has_row[run, step] = True
    by_run, pace = sum_by(run, weight, len(dates)), sum_by(step, weight, steps) / weight.sum()

    # The export may start or end in mid-sale, or lack some weeks.
    calendar_day = dates[:, None] - dates.min() + np.arange(steps)
    usual = ratio(np.bincount(train, by_run), np.bincount(train))[train]
    expected = np.bincount(calendar_day.ravel(), np.outer(usual, pace).ravel())
    is_empty = sum_by(calendar_day[run, step], None, len(expected)) == 0
    spell = np.cumsum(~is_empty)
    is_lacking = is_empty & (np.bincount(spell, expected * is_empty)[spell] > TOO_MANY)
    covered = ~is_lacking[calendar_day]

    # A train's sale may open late. That is judged by its own sales on the date, since some dates are quiet.
    from_its_first_row = np.maximum.accumulate(has_row, axis=1)
    before, since = ((covered & part) @ pace for part in (~from_its_first_row, from_its_first_row))
    opened_late = (by_run * ratio(before, since) > TOO_MANY) | (complete & (before > 0))
    opened = from_its_first_row | ~opened_late[:, None]
    return Presence(opened, opened & covered, has_row)


def judge_gaps(gap: Bools, price: Floats) -> tuple[Missing, str]:
    """What the days without a row are, and the evidence. Both arrays are by run and step; `price` is NaN in a gap."""

    def changes(days_apart: int, counted: Bools | bool) -> tuple[float, int]:
        before, after = price[:, :-days_apart], price[:, days_apart:]
        both = np.isfinite(before) & np.isfinite(after) & counted
        return float(ratio((np.abs(after / before - 1)[both] > SAME).sum(), both.sum())), int(both.sum())

    (across, gaps), (usually, _) = changes(2, gap[:, 1:-1]), changes(1, True)
    if gaps >= FEWEST_GAPS and across > 2 * usually + CLEARLY_MORE:
        return (
            "unrecorded",
            f"the price changes across {across:.0%} of one-day gaps, and {usually:.0%} of other days",
        )
    return (
        "closed",
        "other days have a row even when nothing was sold, and the gaps do not go with changes of price",
    )
