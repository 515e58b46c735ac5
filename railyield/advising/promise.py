"""What the advice would have earned on dates that have left, against the prices that were really charged.

Each date is followed from the opening of its sale, as `plan --today` follows the rest of one. Its true demand is the
fit's, luck included. The advice is not told that luck, and has to learn it.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from railyield.advising.morning import Where
from railyield.policies.advice.deciding import Brief, DateAdvice, running_on
from railyield.policies.advice.passengers import least_value
from railyield.policies.advice.projecting import Course, Pricing, advised, follow, going_on, paths_of
from railyield.policies.advice.tables import Table
from railyield.running.briefing import baseline_of, brief_of
from railyield.running.cluster import side_by_side
from railyield.scenarios.scenario import Scenario, built_of
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, dated, known
from railyield.sim.model.calendar import Calendar, on_timetable
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy


class Earned(NamedTuple):
    """Over all the dates, under each truth."""

    truths: list[str]
    revenue: Floats  # (truths,)
    tickets: Floats

    def change_from(self, baseline: "Earned") -> tuple[dict[str, float], float]:
        """In revenue under each truth, and in tickets under the first."""
        changes = self.revenue / np.maximum(baseline.revenue, 1e-12) - 1
        return dict(zip(self.truths, changes.tolist(), strict=True)), float(
            self.tickets[0] / max(baseline.tickets[0], 1e-12) - 1
        )


class Pricer(NamedTuple):
    """One way of pricing: the advice with a value on each ticket, one multiple of the fare, or else the baseline."""

    ticket_value: float | None = None
    multiple: float | None = None
    on_baseline: float = 1.0  # a factor on its prices


class PastDate:
    """One date as its sale opens. `luck` is by train, and `charged` has the prices that it really had."""

    def __init__(self, brief: Brief, forecast: Forecast, luck: Floats | None, charged: Table) -> None:
        self._advice = advice = DateAdvice(brief, forecast, running_on(forecast))
        self._position = advice.position(advice.opening())
        products = advice.running.products
        levels = None if luck is None else luck[None, known(forecast).network.product_train[products]]
        self._paths = paths_of(self._position, brief.responses, levels)
        prices = charged.lookup("price", forecast, products, advice.demand.fares)
        self._baseline = going_on(self._position, prices.at, advice)
        self._before = self._follow(self._baseline)
        self._earned: dict[Pricer, Earned] = {}

    def _follow(self, pricing: Pricing) -> Course:
        return follow(self._position, self._paths, pricing, self._advice)

    def _pricing(self, pricer: Pricer) -> Pricing:
        advice = self._advice
        if pricer.ticket_value is not None:
            decision = advice.decide(self._position, pricer.ticket_value)
            return advised(self._position, self._paths, advice, decision, pricer.ticket_value)
        if pricer.multiple is not None:
            flat = advice.rungs.nearest(pricer.multiple * advice.demand.fares)
            return lambda *_: flat
        return lambda *where: pricer.on_baseline * self._baseline(*where)

    def earned(self, pricer: Pricer) -> Earned:
        if pricer not in self._earned:
            course = self._before if pricer == Pricer() else self._follow(self._pricing(pricer))
            other_income = self._advice.brief.other_income * self._advice.demand.fares
            revenue = self._paths.by_truth(course.revenue(other_income, self._before).sum(axis=1))
            tickets = self._paths.by_truth(course.tickets.sum(axis=(1, 2)))
            self._earned[pricer] = Earned(self._paths.truths, revenue, tickets)
        return self._earned[pricer]


@dataclass(eq=False)
class PastDates:
    model: Model
    calendar: Calendar
    brief: Brief
    charged: Table  # the baseline, with its rows for single dates
    places: Sequence[int]  # in the calendar
    pricers: Sequence[Pricer] = ()
    every_policy: list[Policy] = field(default_factory=list)
    opened: dict[int, PastDate] = field(default_factory=dict)  # kept from one set of pricers to the next

    @classmethod
    def of(cls, scenario: Scenario, dates: Sequence[datetime.date]) -> "PastDates":
        built = built_of(scenario)
        places = built.calendar.dates.searchsorted([date.toordinal() for date in dates]).tolist()
        charged = Table(
            [row for row in baseline_of(scenario)[1] if row.date in (None, *dates)], "the baseline"
        )
        return cls(built.every_train, built.calendar, brief_of(scenario), charged, places)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"opened": {}}

    def run(self, first: int, count: int) -> list[list[Earned]]:
        return [list(map(self._date(d).earned, self.pricers)) for d in self.places[first : first + count]]

    def _date(self, d: int) -> PastDate:
        if d not in self.opened:
            calendar = self.calendar
            timetable = int(calendar.timetable[d])
            told = on_timetable(
                self.model, calendar.factor[d] * calendar.timetables[timetable], calendar.told
            )
            forecast = dated(Forecast(told), calendar.date(d))
            self.opened[d] = PastDate(self.brief, forecast, calendar.luck_on(timetable), self.charged)
        return self.opened[d]

    def earned(self, pricers: Sequence[Pricer], where: Where) -> list[Earned]:
        by_date = list(
            side_by_side(replace(self, pricers=pricers), len(self.places), where.workers, where.scheduler)
        )
        totals = []
        for dates in zip(*by_date, strict=True):
            revenue = np.sum([date.revenue for date in dates], axis=0)
            tickets = np.sum([date.tickets for date in dates], axis=0)
            totals.append(Earned(dates[0].truths, revenue, tickets))
        return totals

    def value_to_keep(self, tickets: float, where: Where) -> float:
        """The least value on each ticket with which the advice sells so many."""
        return least_value(
            lambda value: float(self.earned([Pricer(value)], where)[0].tickets[0]),
            tickets,
            float(self.model.network.fare.mean()),
        )
