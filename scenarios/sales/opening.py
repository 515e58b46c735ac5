"""On which days each train was on sale, and the export has it. A day that was not is no evidence of no demand."""

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Bools, Ints, ratio, sum_by

TOO_MANY = 9  # rows that would have been expected; so many do not fail to come by chance


class Opening:
    """Days are counted back from the last of the sale: `lead` − `nearest`."""

    def __init__(
        self, bookings: Bookings, departure: Ints, train: Ints, runs: Bools, nearest: int, days: int
    ) -> None:
        kept, dates = bookings.seats >= 0, np.unique(bookings.departure)
        departure = departure[kept]
        train = train[kept]
        back = bookings.lead[kept] - nearest
        # An export of daily counts with zeros has a row for every day on sale. Otherwise a missing day is a zero.
        self._complete = bookings.daily and bool((bookings.seats == 0).any())
        weight = np.ones(len(back)) if self._complete else bookings.parties[kept]
        self._seen = np.zeros((*runs.shape, days), bool)
        self._seen[departure, train, back] = True
        usual = ratio(sum_by(train, weight, runs.shape[1]), runs.sum(axis=0))  # of each train, on a date
        pace = sum_by(back, weight, days) / weight.sum()
        # The export may start or end in mid-sale, or lack some weeks.
        booked = dates[:, None] - np.arange(days) - (dates[0] - days + 1)
        expected = sum_by(booked.ravel(), np.outer(runs @ usual, pace).ravel(), booked.max() + 1)
        empty = sum_by(booked[departure, back], None, len(expected)) == 0
        spell = np.cumsum(~empty)
        self._covered = ~(empty & (sum_by(spell, expected * empty, spell.max() + 1)[spell] > TOO_MANY))[
            booked
        ]
        # A train's sale may open late. That is judged by its own sales on the date, since some dates are quiet.
        first = days - 1 - self._seen[..., ::-1].argmax(axis=2)
        so_far = (pace * self._covered).cumsum(axis=1)
        since = np.take_along_axis(so_far, first, axis=1)
        own = sum_by(departure * runs.shape[1] + train, weight, runs.size).reshape(runs.shape)
        missed = own * ratio(so_far[:, -1:] - since, since)
        self._first = np.where(self._complete | (missed > TOO_MANY), first, days - 1)
        self._runs = runs

    def of(self, d: int) -> tuple[Bools, Bools]:
        """(trains, days) of one departure: whether the sale had opened and is in the export; and whether on sale."""
        opened = np.arange(self._seen.shape[2]) <= self._first[d, :, None]
        recorded = opened & self._covered[d] & self._runs[d, :, None]
        return recorded, recorded & self._seen[d] if self._complete else recorded
