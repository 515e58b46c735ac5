"""The outcome of reading a trial."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railyield.advising.schedule import FILE, Schedule
from railyield.estimation.trial.effect import Effect, Regression, between_arms, miss_allowed, on_every_date
from railyield.reporting.display import Grid, counted, percent, rounded
from railyield.reporting.files import StrPath
from railyield.reporting.outcome import Outcome
from railyield.reporting.statistics import Estimate
from railyield.scenarios.findings import some
from railyield.scenarios.sales.bookings import Reading
from railyield.scenarios.scenario import Scenario
from railyield.sim.arrays import Bools, Floats
from railyield.sim.errors import InputError
from railyield.studies.trial.reading.progress import Progress

FALSE_ALARM = 0.01  # for each of the two comparisons in a check
ALIKE = "The arms were alike beforehand"
DIFFERED = "Their prices differed"


class Check(NamedTuple):
    name: str
    passed: bool | None  # None if it cannot be told
    finding: str


class ReadingOutcome(Outcome):
    def __init__(
        self, scenario: Scenario, schedule: Schedule, progress: Progress, reading: Reading, notes: list[str]
    ) -> None:
        self.scenario = scenario
        self.schedule = schedule
        self.progress = progress
        self.reading = reading
        self._notes = [note for note in notes if note not in scenario.notes]

    def regression(self, outcome: Floats) -> Regression:
        return on_every_date(outcome, self.progress.takings, self.schedule.arms, self.progress.used)

    def _estimate(self, outcome: Floats) -> Estimate:
        miss = miss_allowed(self.progress.weeks, self.schedule.weeks)
        return Estimate(*self.regression(outcome).effect(self.schedule.arms.pairs).within(miss))

    @cached_property
    def effect(self) -> Estimate:
        return self._estimate(self.progress.takings.revenue)

    @cached_property
    def tickets_effect(self) -> Estimate:
        return self._estimate(self.progress.takings.tickets)

    @property
    def is_finished(self) -> bool:
        return self.progress.weeks >= self.schedule.weeks

    @property
    def winner(self) -> str | None:
        if not self.effect.excludes_zero:
            return None
        return "treatment" if self.effect.mean > 0 else "control"

    @cached_property
    def checks(self) -> list[Check]:
        takings = self.progress.takings

        def gap(outcome: Floats, *foretellers: Floats) -> Effect:
            return between_arms(outcome, self.schedule.arms, self.progress.used, foretellers)

        before = {"tickets": gap(takings.early_tickets), "prices": gap(takings.early_price)}
        # Advice may raise some prices and cut others, and so leave their mean as it was.
        after = {
            "prices": gap(takings.late_price, *takings.foretellers),
            "their spread": gap(takings.late_spread, *takings.foretellers),
        }
        were_unlike, then = _compared(before)
        differed, since = _compared(after)
        return [
            Check(ALIKE, None if were_unlike is None else not were_unlike, then),
            Check(DIFFERED, differed, since),
        ]

    def title(self) -> str:
        return "What did the trial show?"

    def subtitle(self) -> str:
        return f"{self.progress.weeks} of {self.schedule.weeks} weeks, from {self.schedule.first}"

    @property
    def verdict(self) -> str:
        """Whether the treatment won or lost, or that this cannot be told."""
        effect = self.effect
        weeks = f"{self.progress.weeks} of {self.schedule.weeks} weeks"
        if not math.isfinite(effect.mean):
            if self.is_finished:
                return "The trial cannot be read: the export has too few of its dates."
            return f"It is too early to tell: after {weeks}, there are too few dates to compare."
        change = (
            f"Treating every date would have changed revenue by {percent(effect.mean, 1)} ({_ends(effect)}), "
            f"and tickets by {percent(self.tickets_effect.mean, 1)}."
        )
        if self.winner:
            start = "The treatment earns more" if self.winner == "treatment" else "The treatment earns less"
            when = "" if self.is_finished else f", which is clear after only {weeks}"
            return f"{start}{when}. {change}"
        if self.is_finished:
            return f"The trial cannot tell the treatment from your usual prices. {change}"
        return f"It is too early to tell, after {weeks}: carry on. {change}"

    def _dates(self, marked: Bools) -> list[str]:
        dates = self.schedule.dates
        return [str(dates[place]) for place in np.flatnonzero(marked.any(axis=0))]

    def warnings(self) -> list[str]:
        alike, differed = self.checks
        progress = self.progress
        found = []
        if differed.passed is False:
            found.append(
                f"The arms' prices did not clearly differ ({differed.finding}). If the advised prices were not "
                "loaded, the trial says nothing about them: check that they were."
            )
        if alike.passed is False:
            found.append(
                f"The treated dates differed before their treatment began ({alike.finding}). The reading takes that "
                "for luck and allows for it. If their prices were changed early, the reading misses what that did."
            )
        if missing := self._dates(progress.missing):
            found.append(
                f"Missing from the export, and left out: {counted(len(missing), 'date')} ({some(missing)}). "
                "If trains ran on them, export them too."
            )
        if progress.cancelled:
            trains = some([f"{train} on {date}" for date, train in progress.cancelled])
            found.append(
                f"These trains kept next to no tickets, and are taken to have been cancelled: {trains}. That leaves "
                f"{counted(len(self._dates(progress.disrupted)), 'date')} out of the comparison."
            )
        if progress.absent:
            found.append(
                f"These trains of the schedule have no tickets in the trial: {some(progress.absent)}."
            )
        return found

    def remarks(self) -> list[str]:
        looking = (
            "The intervals are a little wider than 95% ones"
            if self.is_finished
            else "Only whole weeks are read, and until the end the intervals are very wide"
        )
        return [
            *self._notes,
            f"{looking}, so that you may look every week without making a false win likelier.",
        ]

    def _untreated_revenue(self) -> float:
        """Of the dates that are compared, had none been treated."""
        revenue = self.progress.takings.revenue
        factor = 1 + self.effect.mean * self.schedule.arms.treated
        return float((revenue / factor)[self.progress.used].sum())

    def grids(self) -> list[Grid]:
        if not math.isfinite(self.effect.mean):
            return []
        money = [rounded(share * self._untreated_revenue()) for share in self.effect]
        effects = [
            ["Revenue", percent(self.effect.mean, 1), _ends(self.effect)],
            [
                f"In {self.scenario.currency or 'money'}, on these dates",
                money[0],
                f"{money[1]} to {money[2]}",
            ],
            ["Tickets", percent(self.tickets_effect.mean, 1), _ends(self.tickets_effect)],
        ]
        answers = {True: "yes", False: "NO", None: "unknown"}
        checks = [[check.name, answers[check.passed], check.finding] for check in self.checks]
        return [
            Grid("Had every date been treated", ["", "Change", "Interval"], effects),
            Grid("Checks", ["", "", "Treated against control"], checks, 3),
        ]

    def more(self) -> list[Grid | str]:
        return [
            "Each date is compared with others of its weekday, allowing for what it had sold before the treatment "
            "began, for good and bad days of sale, and for passengers who moved to a date near it. The fitted "
            "demand plays no part."
        ]

    def blank_figures(self) -> set[str]:
        return set() if math.isfinite(self.effect.mean) else set(self.names("figures"))

    def data(self) -> dict[str, Any]:
        progress = self.progress
        return {
            "weeks": self.schedule.weeks,
            "weeks_read": progress.weeks,
            "finished": self.is_finished,
            "days_before": self.schedule.days_before,
            "detectable": self.schedule.detectable,
            "effect": self.effect._asdict(),
            "tickets_effect": self.tickets_effect._asdict(),
            "winner": self.winner,
            "checks": [check._asdict() for check in self.checks],
            "missing_dates": self._dates(progress.missing),
            "cancelled": [{"date": str(date), "train": train} for date, train in progress.cancelled],
        }

    def save(self, folder: StrPath, overwrite: bool = False) -> Path:
        if (Path(folder) / FILE).exists():
            raise InputError(f"{folder}: this folder holds a trial's design. Give the reading another --out.")
        return super().save(folder, overwrite)

    def inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return {}


def _ends(estimate: Estimate) -> str:
    return f"{percent(estimate.low, 1)} to {percent(estimate.high, 1)}"


def _compared(gaps: dict[str, Effect]) -> tuple[bool | None, str]:
    """Whether any of the gaps is more than luck, and their sizes in words."""
    told = {name: Estimate(*gap.within(FALSE_ALARM)) for name, gap in gaps.items() if math.isfinite(gap.log)}
    if not told:
        return None, "too few sales to compare"
    sizes = ", ".join(f"{name} {percent(gap.mean, 1)}" for name, gap in told.items())
    return any(gap.excludes_zero for gap in told.values()), sizes
