"""One morning's advice on all the dates on sale."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from railyield.advising.one_date import Advised, DatesOnSale
from railyield.advising.reading import Export
from railyield.estimation.forecasts.pickup import Pickup
from railyield.estimation.forecasts.under_way import UnderWay
from railyield.policies.advice.passengers import value_to_keep
from railyield.running.briefing import brief_of, responses_of
from railyield.running.cluster import side_by_side
from railyield.running.replicating import MOST_WORKERS, progress_bar
from railyield.running.study import whole
from railyield.scenarios.sales.journeys import Span
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.arrays import Bools
from railyield.sim.errors import InputError, PolicyError
from railyield.sim.policy import Policy

MANY_DEPARTURES = 30_000  # with more, the next rungs are given for a week, and not to departure
WEEK = 7
MOST_TO_KEEP = (
    60_000  # departures on which the value of a ticket is found; beyond that, every so many dates are taken
)

LeftToTheOperator = Callable[[datetime.date, int], Bools]
"""From a date and its days left to which trains get no advice."""


@dataclass(frozen=True)
class Where:
    """Where the work is done. No number depends on it."""

    workers: int | None = None
    scheduler: Any = None
    progress: bool = False


def where_to_work(workers: int | None, scheduler: Any, progress: bool = False) -> Where:
    """Raises InputError, before any work is done."""
    if scheduler is not None and workers is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    return Where(
        workers if workers is None else whole(workers, "workers", 1, MOST_WORKERS), scheduler, progress
    )


class Morning:
    """`scenario` is as the user gave it; that of the `export` may have more trains."""

    def __init__(self, scenario: Scenario, export: Export, today: datetime.date, notes: list[str]) -> None:
        self.export = export
        self.today = today
        self.under_way = UnderWay(
            export.bookings, export.scenario, today.toordinal(), export.missing_days, notes
        )
        self.cells = self.under_way.cells
        self.learns_from_the_past = settings_of(scenario).sales is not None and Pickup.has_enough(self.cells)
        """Whether the tickets to come are those of `pickup`: if the scenario is a fit's, and enough dates have left."""
        self._departures = int(self.cells.runs[self.under_way.places][:, self.cells.line.product_train].sum())
        self.horizon = WEEK if self._departures > MANY_DEPARTURES else np.inf
        """The days for which the next rungs are given."""
        built = built_of(export.scenario)
        is_untold = np.zeros(len(self.cells.line.fare), bool)
        is_untold[self.cells.journey_of_row] = self.cells.bookings.untold[self.cells.bookings.service]
        self.work = DatesOnSale(
            model=built.every_train,
            is_told=built.calendar.told,
            brief=brief_of(export.scenario, responses_of(scenario)),
            pool=self.cells.pools.of_product,
            is_untold=is_untold,
            dates=[],
            horizon=self.horizon,
        )

    def within(self, span: Span) -> DatesOnSale:
        """The work for the dates on sale in this span."""
        places = self.under_way.places
        dates = self.cells.dates[places]
        places = places[(dates >= span[0]) & (dates <= span[1])]
        return replace(
            self.work,
            dates=self.under_way.dates(places, self.learns_from_the_past, self.export.has_own_seats),
        )

    def ticket_value(self) -> float:
        """The least that keeps the passengers, over all the dates on sale whichever are asked for."""
        share = settings_of(self.export.scenario).advice.keep_passengers
        if not share:
            return 0.0
        places = self.under_way.places
        every = math.ceil(self._departures / MOST_TO_KEEP)
        every += every % WEEK == 0  # so that all weekdays are taken
        dates = self.under_way.dates(places[::every], False, self.export.has_own_seats)
        return value_to_keep([self.work.standing(sales).sale for sales in dates], share)

    def advise(
        self,
        span: Span,
        other: tuple[str, Policy] | None,
        where: Where,
        operators: LeftToTheOperator | None = None,
    ) -> list[Advised]:
        """By `advice`, or by the `other` policy. Raises PolicyError if that fails on every date."""
        work = self.within(span)
        if not work.dates:
            raise InputError(
                f"{self.cells.bookings.reading.file}: no departure that was asked for is on sale after {self.today}."
            )
        work.other = other
        work.ticket_value = 0.0 if other else self.ticket_value()
        if operators:
            work.operators = {
                sales.date: operators(sales.date, (sales.date - self.today).days) for sales in work.dates
            }
        advised: list[Advised] = []
        with progress_bar("Dates on sale", len(work.dates), where.progress) as show:
            for date in side_by_side(work, len(work.dates), where.workers, where.scheduler):
                advised.append(date)
                show(len(advised))
        if all(date.failure for date in advised):
            raise PolicyError(advised[0].failure)
        return advised
