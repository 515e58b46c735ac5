"""One morning at a desk: the advice, with what the desk remembers beside it."""

import copy
import datetime
from typing import Any

import pandas as pd

from railyield.desks.looking_back import LOADED, NOT_LOADED, UNSEEN, track_record
from railyield.reporting.display import Grid, counted, percent
from railyield.scenarios.scenario import Scenario, settings_of
from railyield.studies.plan.today.outcome import OnSaleOutcome
from railyield.studies.plan.today.workbook import workbook


def _with_dated_notes(scenario: Scenario, fitted_on: datetime.date) -> Scenario:
    """So that what the fit found in its export is not taken for news of today's."""
    of_the_fit = settings_of(scenario).notes
    dated = copy.copy(scenario)
    dated.notes = tuple(
        f"From the fit of {fitted_on}: {note}" if note in of_the_fit else note for note in scenario.notes
    )
    return dated


class DeskOutcome(OnSaleOutcome):
    def __init__(
        self,
        advice: OnSaleOutcome,
        fitted_on: datetime.date,
        last_day: datetime.date | None,
        since: pd.DataFrame,
        record: pd.DataFrame,
        notes: list[str],
    ) -> None:
        """`last_day` is that of the advice before this one."""
        vars(self).update(vars(advice))
        if fitted_on < self.morning.today:
            self.scenario = _with_dated_notes(self.scenario, fitted_on)
        self.fitted_on = fitted_on
        self.last_day = last_day
        self.since = since
        self.record = record
        self._desk_notes = notes

    @property
    def _loaded(self) -> dict[str, int]:
        status = self.since.get("Was it loaded?", pd.Series())
        return {name: int((status == name).sum()) for name in (LOADED, NOT_LOADED, UNSEEN)}

    @property
    def _new_advice(self) -> int:
        return int((self.since.get("New advice", pd.Series()) == "yes").sum())

    @property
    def news(self) -> str:
        """What has happened since the last advice."""
        if not self.last_day:
            return "This is the desk's first advice."
        loaded = self._loaded
        news = f"The advice differs from that of {self.last_day} on {counted(self._new_advice, 'price')}."
        if not sum(loaded.values()):
            return news
        unseen = f". On the other {loaded[UNSEEN]:,}, nothing has sold since" if loaded[UNSEEN] else ""
        return (
            f"{news} Of that day's changes on trains still on sale, the sales show {loaded[LOADED]:,} as loaded and "
            f"{loaded[NOT_LOADED]:,} as not loaded{unseen}."
        )

    @property
    def verdict(self) -> str:
        """What to change, and what has happened since the last advice."""
        return f"{super().verdict} {self.news}"

    def remarks(self) -> list[str]:
        return [*self._desk_notes, *super().remarks()]

    def grids(self) -> list[Grid]:
        table = track_record(self.record)
        rows = [
            [days, f"{count:,}", f"{forecast:,}", f"{sold:,}", percent(bias, 0), f"{miss:.0%}"]
            for days, count, forecast, sold, bias, miss in table.itertuples(index=False)
        ]
        title = "The tickets still to come, as forecast here and as sold, on trains that have left"
        return [*super().grids(), *([Grid(title, list(table.columns), rows)] if rows else [])]

    def to_workbook(self) -> bytes:
        sheets = {"since last time": self.since, "track record": track_record(self.record)}
        return workbook(self, self.in_trial, {title: table for title, table in sheets.items() if len(table)})

    def overview(self) -> dict[str, Any]:
        return super().overview() | {
            "fitted_on": str(self.fitted_on),
            "since": self.last_day
            and {
                "today": str(self.last_day),
                "advice_changed": self._new_advice,
                **{name.replace(" ", "_"): count for name, count in self._loaded.items()},
            },
            "record": [
                dict(
                    zip(("days_before", "forecasts", "forecast", "actual", "bias", "error"), row, strict=True)
                )
                for row in track_record(self.record).itertuples(index=False)
            ],
        }
