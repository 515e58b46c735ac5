"""Which departures get advice while a trial runs."""

import datetime
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from railyield.advising.schedule import Schedule
from railyield.sim.arrays import Bools
from railyield.sim.model.network import Network


class InTrial:
    def __init__(self, schedule: Schedule, line: Network, notes: list[str]) -> None:
        self._schedule = schedule
        self._place = {train: place for place, train in enumerate(line.trains)}
        self._group = schedule.group_of(line, notes)

    def treated(self, date: datetime.date) -> Bools:
        """By train: whether it is in the treated arm, though its treatment may not have begun."""
        return self._schedule.treated_on(date, self._group)

    def mark(self, departures: Iterable[dict[str, Any]]) -> None:
        """Add `treated` to each of these rows of JSON."""
        treated = cache(self.treated)
        for row in departures:
            row["treated"] = bool(
                treated(datetime.date.fromisoformat(row["date"]))[self._place[row["train"]]]
            )

    def arm_of(self, date: datetime.date, train: str) -> str:
        """As people are shown it."""
        if not self._schedule.first <= date <= self._schedule.last:
            return "outside"
        return "treated" if self.treated(date)[self._place[train]] else "control"

    def _has_begun(self, days_left: int) -> bool:
        """Advice is for tomorrow, when a day less is left."""
        return days_left - 1 <= self._schedule.days_before

    def left_to_the_operator(self, date: datetime.date, days_left: int) -> Bools:
        return np.asarray(~(self.treated(date) & self._has_begun(days_left)))

    def note(self, dates: Sequence[datetime.date], today: datetime.date) -> str:
        """What the trial makes of these dates on sale."""
        schedule = self._schedule
        inside = [date for date in dates if schedule.first <= date <= schedule.last]
        treated = [date for date in inside if self.treated(date).any()]
        begun = [date for date in treated if self._has_begun((date - today).days)]
        span = f"The trial has the departures from {schedule.first} to {schedule.last}."
        if today >= schedule.last:
            return f"{span} It is over, so nothing is advised. Read it with `railyield trial --trial`."
        return (
            f"{span} Of the {len(dates)} dates on sale, {len(begun)} are advised on. Left to the operator: "
            f"{len(inside) - len(treated)} in the control arm, {len(treated) - len(begun)} whose treatment starts "
            f"{schedule.days_before} days before departure, and {len(dates) - len(inside)} outside the trial."
        )
