"""Drawing a value for each date as a wall calendar."""

import datetime
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from railyield.reporting.style import heat_map, name_ticks
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.sim.arrays import Floats

MOST_LABELLED = 20  # weeks; beyond them the cells are too low for their numbers


def weeks_in(dates: Sequence[datetime.date]) -> int:
    return (max(dates) - _monday(min(dates))).days // 7 + 1


def draw_calendar(
    axes: Axes, dates: Sequence[datetime.date], values: Floats, label: Callable[[float], str], **look: Any
) -> Any:
    """A row for each week, and a column for each weekday. Returns the image, for a colour bar."""
    start, weeks = _monday(min(dates)), weeks_in(dates)
    cells = np.full(7 * weeks, np.nan)
    cells[[(date - start).days for date in dates]] = values
    labels = np.array([label(value) for value in cells]).reshape(weeks, 7) if weeks <= MOST_LABELLED else None
    image = heat_map(axes, cells.reshape(weeks, 7), labels, **look)
    axes.set_xticks(range(7), [day[:2] for day in WEEKDAYS])
    mondays = [start + datetime.timedelta(weeks=week) for week in range(weeks)]
    name_ticks(axes.yaxis, [f"{monday.day} {monday:%b}" for monday in mondays], most=MOST_LABELLED)
    return image


def _monday(date: datetime.date) -> datetime.date:
    return date - datetime.timedelta(date.weekday())
