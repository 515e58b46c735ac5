"""A season's records by weekday, and of those who changed their date."""

import datetime
from collections.abc import Sequence

import numpy as np

from railyield.scenarios.files.dates import WEEKDAYS
from railyield.sim.arrays import Floats
from railyield.sim.model.choice import REACH


def by_weekday(dates: Sequence[datetime.date], values: Floats) -> dict[str, Floats]:
    """The mean over each weekday's departures, which are on the last axis of `values`."""
    weekday = np.array([date.weekday() for date in dates])
    return {WEEKDAYS[day]: values[..., weekday == day].mean(axis=-1) for day in np.unique(weekday)}


def moves_between_weekdays(dates: Sequence[datetime.date], moves: Floats) -> Floats:
    """Tickets (7, 7) by the weekday that their buyers first had in mind and the one that they took.

    `moves` (D, 5) has each departure's tickets by the days that their buyers moved. The result is for a mean week.
    """
    taken = np.array([date.weekday() for date in dates])[:, None]
    wanted = (taken - np.arange(-REACH, REACH + 1)) % 7
    table = np.zeros((7, 7))
    np.add.at(table, (wanted, np.broadcast_to(taken, wanted.shape)), moves)
    return table / max(len(dates) / 7, 1)
