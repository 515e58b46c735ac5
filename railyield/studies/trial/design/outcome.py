"""The outcome of designing a trial."""

import datetime
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from railyield.advising.schedule import FILE, Schedule
from railyield.estimation.trial.arms import WEEK
from railyield.estimation.trial.power import (
    MOST_WEEKS,
    STAND_IN,
    WEEKS_FOR_NOISE,
    YEAR,
    Rehearsal,
    best_for,
    weeks_needed,
)
from railyield.reporting.display import Grid, counted, percent, rounded, shortened
from railyield.reporting.files import Content
from railyield.reporting.outcome import Outcome
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.model.calendar import Calendar


class Promise(NamedTuple):
    """What the advice should add to a treated date's whole revenue, as a fraction, under the scenario's readings."""

    mean: float
    low: float
    high: float
    treated_share: float  # of the revenue, that is taken once the treatment has begun
    whole_sale: float  # the gain if it were followed from the opening of each sale
    dates: Sequence[datetime.date]  # on which that was worked out


class DesignOutcome(Outcome):
    def __init__(
        self,
        scenario: Scenario,
        schedule: Schedule,
        calendar: Calendar,
        rehearsals: Sequence[Rehearsal],
        promise: Promise,
        revenue: float,
        seed: int,
    ) -> None:
        """`calendar` and `revenue` are those of the trial's dates."""
        self.scenario = scenario
        self.schedule = schedule
        self.rehearsals = rehearsals
        self.promise = promise
        self._calendar = calendar
        self._revenue = revenue
        self._seed = seed

    @cached_property
    def weeks_needed(self) -> int | None:
        return weeks_needed(self.rehearsals, self.promise.mean)

    @property
    def is_too_small(self) -> bool:
        """Whether a year would not show the promised gain."""
        return self.weeks_needed is None or self.weeks_needed > YEAR

    def detectable_in(self, weeks: int) -> float:
        return best_for(self.rehearsals, weeks).detectable(weeks)

    @property
    def cost(self) -> dict[str, float]:
        """In money. Each arm has half of the revenue."""
        half = self._revenue / 2
        return {"at_worst": half * max(0.0, -self.promise.low), "forgone": half * max(0.0, self.promise.mean)}

    def arms(self) -> list[dict[str, Any]]:
        """A row for each date and each train that runs on it."""
        calendar = self._calendar
        network = built_of(self.scenario).every_train.network
        group = self.schedule.group_of(network, [])
        rows = []
        for place, timetable in enumerate(calendar.timetable):
            date = calendar.date(place)
            treated = self.schedule.treated_on(date, group)
            for train in np.flatnonzero(np.isfinite(calendar.timetables[timetable])):
                rows.append(
                    {"date": str(date), "train": network.trains[train], "treated": bool(treated[train])}
                )
        return rows

    def spells(self) -> list[dict[str, Any]]:
        """Each run of treated dates of each group: the whole schedule, in short."""
        schedule = self.schedule
        rows = []
        for number, treated in enumerate(schedule.arms.treated):
            for is_treated, run in groupby(
                zip(treated, schedule.dates, strict=True), key=lambda pair: pair[0]
            ):
                dates = [date for _, date in run]
                if is_treated:
                    starts = dates[0] - datetime.timedelta(schedule.days_before)
                    rows.append(
                        {"group": number + 1, "first": dates[0], "last": dates[-1], "advice_from": starts}
                    )
        return rows

    def title(self) -> str:
        return "How can the gain be proved?"

    def subtitle(self) -> str:
        schedule = self.schedule
        return f"a trial of {schedule.weeks} weeks, from {schedule.first} to {schedule.last}"

    @property
    def verdict(self) -> str:
        """What the trial can detect, and whether that is enough."""
        schedule = self.schedule
        if schedule.detectable is None:
            return f"This railway is too small to tell anything in {schedule.weeks} weeks."
        can = f"In {schedule.weeks} weeks, this trial can detect a gain of {schedule.detectable:.1%} of the revenue."
        if self.promise.mean <= 0:
            return f"{can} The advice promises no gain here, so there is none to prove."
        promised = f"{can} The advice promises {percent(self.promise.mean, 1)}"
        if self.is_too_small:
            return (
                f"{promised}, and this railway is too small to tell that within a year, in which it could detect "
                f"{self.detectable_in(YEAR):.1%}. The trial can still rule out a large loss."
            )
        is_enough = self.promise.mean >= schedule.detectable
        again = f"before it begins, design it again with --weeks {self.weeks_needed}"
        advice = "this trial is long enough" if is_enough else again
        return f"{promised}, which needs {self.weeks_needed} weeks: {advice}."

    def warnings(self) -> list[str]:
        fitted = settings_of(self.scenario).fitted
        found = []
        if fitted.last_sale and (late := (fitted.last_sale - self.schedule.first_morning).days + 1) > 0:
            found.append(
                f"The work would have to start on {self.schedule.first_morning}, but your sales already run to "
                f"{fitted.last_sale}. Design it again with --from {self.schedule.first + datetime.timedelta(late)} "
                "or later."
            )
        if fitted.trial_noise is None:
            found.append(
                "What the trial can detect rests on simulated noise, and real sales may be much noisier. Fit at least "
                f"{WEEKS_FOR_NOISE} weeks of your own sales, and design the trial from that. Dates that are held "
                "out, or still on sale, do not count."
            )
        return found

    def remarks(self) -> list[str]:
        schedule = self.schedule
        promise = self.promise
        eve = schedule.first_morning - datetime.timedelta(1)
        remarks = [
            f"The work starts on {schedule.first_morning}, since the advised prices begin "
            f"{counted(schedule.days_before, 'day')} before a departure, and the trial's first is on {schedule.first}. "
            f"That morning, run `railyield plan SCENARIO --sales EXPORT --today {eve} --trial FOLDER`, with this "
            "scenario, the sales up to the evening before, and this design's folder. Do so every morning, with the "
            "next date. Leave all other prices to your usual process, and do not design the trial again once it "
            "has begun.",
            f"Over whole sales, the advice would gain {percent(promise.whole_sale, 1)} on the departures from "
            f"{promise.dates[0]} to {promise.dates[-1]}. The trial uses it for the last {schedule.days_before} days of "
            f"each sale, which bring {promise.treated_share:.0%} of the revenue, so it promises that share.",
        ]
        if len(schedule.groups) > 1:
            remarks.append(
                f"The trains fall into {len(schedule.groups)} groups that share no journey, and each has its own "
                "schedule. Passengers who weigh both halves of a return trip together are not allowed for."
            )
        return remarks

    def grids(self) -> list[Grid]:
        schedule = self.schedule
        promise = self.promise

        def money(value: float) -> str:
            return f"{rounded(value).lstrip('+')} {self.scenario.currency}".strip()

        facts = [
            ["First morning of work", f"{schedule.first_morning:%a %d %b %Y}"],
            ["Dates in a block", str(schedule.arms.block)],
            ["Treated from", f"{counted(schedule.days_before, 'day')} before departure"],
            ["Smallest gain that it can be expected to show", percent(schedule.detectable or math.nan, 1)],
            [
                "Gain that the advice expects",
                f"{percent(promise.mean, 1)} ({percent(promise.low, 1)} to {percent(promise.high, 1)})",
            ],
            ["Weeks that it needs", str(self.weeks_needed or f"over {MOST_WEEKS}")],
            ["Lost on treated dates, at the low end", money(self.cost["at_worst"])],
            ["Gain forgone on the other dates", money(self.cost["forgone"])],
        ]
        spells = [
            [
                some(schedule.groups[spell["group"] - 1], 2) if len(schedule.groups) > 1 else "All",
                *(f"{spell[key]:%a %d %b %Y}" for key in ("first", "last", "advice_from")),
            ]
            for spell in self.spells()
        ]
        headers = ["Trains", "First departure", "Last departure", "Advised prices from"]
        return [
            Grid("The trial", ["What", "Value"], facts),
            shortened(Grid("The treated dates", headers, spells, len(headers) - 1), "schedule.csv"),
        ]

    def more(self) -> list[Grid | str]:
        rows = [
            [str(one.block), percent(one.detectable(self.schedule.weeks), 1), percent(one.bias, 1)]
            for one in self.rehearsals
        ]
        return [
            Grid("Why blocks of this length", ["Dates in a block", "Detectable", "Bias"], rows),
            f"Each length was rehearsed on {self.rehearsals[0].dates // WEEK} simulated weeks, with prices "
            f"{STAND_IN:.0%} higher standing in for the advice. Short blocks let passengers slip between the arms, and "
            "long ones leave few to compare. The length with the least sum of the two columns was chosen.",
        ]

    def data(self) -> dict[str, Any]:
        schedule = self.schedule
        return {
            "first": str(schedule.first),
            "last": str(schedule.last),
            "weeks": schedule.weeks,
            "seed": self._seed,
            "block": schedule.arms.block,
            "groups": schedule.groups,
            "days_before": schedule.days_before,
            "detectable": schedule.detectable,
            "promised": {"mean": self.promise.mean, "range": [self.promise.low, self.promise.high]},
            "weeks_needed": self.weeks_needed,
            "too_small": self.is_too_small,
            "cost": self.cost,
            "arms": self.arms(),
        }

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), FILE]

    def files(self) -> dict[str, Content]:
        return super().files() | {FILE: self.schedule.as_text()}
