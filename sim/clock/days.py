"""What the departures of a season share: setups, forecasts and plans, each made once and kept for a while."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.arrivals.offers import OfferArrivals
from railyield.sim.arrivals.shoppers import Arrivals
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import Forecast, believing, dated
from railyield.sim.model.calendar import Calendar, Timetables
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.selling.setup import Setup

MOST_KEPT = 40_000  # things kept of each kind, times the choices that each holds; about 16 MB of plans


class Day(NamedTuple):
    """What the departures with one timetable share."""

    setup: Setup
    arrivals: Arrivals
    truth: Forecast  # our true demand, before the date's own factors
    flows: Floats  # the same, as tickets of each product at the fares


class Days:
    """Looks each of these up by the departure's number, d. With `told_by`, policies are told of those days."""

    def __init__(
        self, every_train: Model, calendar: Calendar, timetables: Timetables, told_by: "Days | None" = None
    ) -> None:
        self._told_by = told_by
        self.calendar, self._timetables = calendar, timetables
        self._has_flexible_shoppers = any(every_train.demand.flexible_dates)
        self._room = int(np.clip(MOST_KEPT / every_train.demand.passengers.size, 8, 128))
        self._days: Callable[[int], Day] = lru_cache(self._room)(self._new_day)
        self._forecasts: Callable[[int, int, float], Forecast] = lru_cache(self._room)(self._new_forecast)
        self._plans: dict[Hashable, Seller] = {}

    def day(self, d: int) -> Day:
        return self._days(int(self.calendar.timetable[d]))

    def told_factor(self, d: int) -> float:
        calendar = (self._told_by or self).calendar
        return float(calendar.factor[d]) if calendar.told else 1.0

    def told(self, d: int, operator: int) -> Forecast:
        """What an operator is told of departure d."""
        if self._told_by:
            return self._told_by.told(d, operator)
        forecast = self._forecasts(int(self.calendar.timetable[d]), operator, self.told_factor(d))
        return dated(forecast, self.calendar.date(d))

    def seller(self, d: int, name: str, policy: Policy, operator: int) -> Seller:
        """A policy that does not learn, planned for what it is told of departure d."""
        if self._told_by:
            return self._told_by.seller(d, name, policy, operator)
        key = name, operator, "told", self.told_factor(d)
        return self._planned(
            d, key, lambda: Seller(name, policy, self.day(d).setup, operator, self.told(d, operator)), policy
        )

    def informed(self, d: int, name: str, policy: Policy, level: float) -> Seller:
        """The same for one of ours that is told the truth: that demand is at `level`."""
        day = self.day(d)
        return self._planned(
            d,
            (name, level),
            lambda: Seller(name, policy, day.setup, 0, day.truth.revised(scale=level)),
            policy,
        )

    def _planned(self, d: int, key: Hashable, plan: Callable[[], Seller], policy: Policy) -> Seller:
        date = self.calendar.date(d)
        # A built-in whose plan depends on the date says which dates are alike to it.
        kind_of_date = getattr(policy, "_kind_of_date", None)
        key = key, int(self.calendar.timetable[d]), kind_of_date(date) if kind_of_date else None
        self._plans[key] = seller = self._plans.pop(key, None) or plan()  # so that the last used comes last
        if len(self._plans) > self._room:
            del self._plans[next(iter(self._plans))]
        return seller.for_date(date)

    def _new_day(self, timetable: int) -> Day:
        setup = Setup(self._timetables.model(timetable))
        truth = believing(setup.forecasts[0], setup.parts[0].model.demand)
        if base := self._timetables.base(timetable):
            least_scale = self._largest_scale if self._has_flexible_shoppers else None
            return Day(setup, OfferArrivals(setup.model, base, least_scale), truth, truth.demand())
        return Day(setup, Arrivals(setup.model), truth, truth.demand())

    @cached_property
    def _largest_scale(self) -> Floats:
        """Of an offer, over all its dates. A better date draws shoppers who would not have bought on their own."""
        models = (
            (self._timetables.model(k), self._timetables.base(k))
            for k in range(len(self.calendar.timetables))
        )
        return np.asarray(
            np.max([OfferArrivals(offer, base).scale for offer, base in models if base], axis=0)
        )

    def _new_forecast(self, timetable: int, operator: int, factor: float) -> Forecast:
        forecast = self._days(timetable).setup.forecasts[operator]
        return forecast if factor == 1 else forecast.revised(scale=factor)
