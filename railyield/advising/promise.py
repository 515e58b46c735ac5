"""What the advice would have earned on dates that have left, against the prices that were really charged.

Each date is followed from the opening of its sale, as `plan --today` follows the rest of one. Its true demand is the
fit's, luck included. The advice is not told that luck, and has to learn it.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from railyield.advising.morning import Where
from railyield.policies.advice.deciding import Brief, DateAdvice, running_on
from railyield.policies.advice.passengers import least_value
from railyield.policies.advice.projecting import Pricing, advised, follow, going_on, paths_of
from railyield.policies.advice.tables import Table
from railyield.running.briefing import baseline_of, brief_of
from railyield.running.cluster import side_by_side
from railyield.scenarios.scenario import Scenario, built_of
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, dated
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


@dataclass(eq=False)
class PastDates:
    model: Model
    calendar: Calendar
    brief: Brief
    charged: Table  # the baseline, with its rows for single dates
    places: Sequence[int]  # in the calendar
    pricers: Sequence[Pricer] = ()
    every_policy: list[Policy] = field(default_factory=list)

    @classmethod
    def of(cls, scenario: Scenario, dates: Sequence[datetime.date]) -> "PastDates":
        built = built_of(scenario)
        places = built.calendar.dates.searchsorted([date.toordinal() for date in dates]).tolist()
        charged = Table(
            [row for row in baseline_of(scenario)[1] if row.date in (None, *dates)], "the baseline"
        )
        return cls(built.every_train, built.calendar, brief_of(scenario), charged, places)

    def run(self, first: int, count: int) -> list[list[Earned]]:
        return [self._one_date(d) for d in self.places[first : first + count]]

    def _one_date(self, d: int) -> list[Earned]:
        calendar = self.calendar
        timetable = int(calendar.timetable[d])
        told = on_timetable(self.model, calendar.factor[d] * calendar.timetables[timetable], calendar.told)
        forecast = dated(Forecast(told), calendar.date(d))
        advice = DateAdvice(self.brief, forecast, running_on(forecast))
        position = advice.position(advice.opening())
        products = advice.running.products
        luck = calendar.luck_on(timetable)
        levels = None if luck is None else luck[None, self.model.network.product_train[products]]
        paths = paths_of(position, self.brief.responses, levels)
        baseline = going_on(
            position, self.charged.lookup("price", forecast, products, advice.demand.fares).at, advice
        )

        def pricing_of(pricer: Pricer) -> Pricing:
            if pricer.ticket_value is not None:
                decision = advice.decide(position, pricer.ticket_value)
                return advised(position, paths, advice, decision, pricer.ticket_value)
            if pricer.multiple is not None:
                flat = advice.rungs.nearest(pricer.multiple * advice.demand.fares)
                return lambda *_: flat
            return lambda *where: pricer.on_baseline * baseline(*where)

        before = follow(position, paths, baseline, advice)
        found = []
        for pricer in self.pricers:
            course = before if pricer == Pricer() else follow(position, paths, pricing_of(pricer), advice)
            revenue = course.revenue(self.brief.other_income * advice.demand.fares, before).sum(axis=1)
            found.append(
                Earned(paths.truths, paths.by_truth(revenue), paths.by_truth(course.tickets.sum(axis=(1, 2))))
            )
        return found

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
