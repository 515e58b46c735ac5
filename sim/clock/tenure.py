"""One operator's policy through one season: what it knows, what it learns, and who sells each departure."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from railyield.sim.clock.days import Days
from railyield.sim.clock.seller import Seller
from railyield.sim.errors import PolicyError
from railyield.sim.forecast import Forecast, known
from railyield.sim.history import Departure, History, Known
from railyield.sim.model.choice import REACH
from railyield.sim.policy import Neighbours, Policy, learns
from railyield.sim.recording.sales_log import SalesLog


class Tenure:
    """A policy that does not learn is planned for each date's forecast. One that learns is a single object, the
    learner. If the sales come one after another, it sells each itself. If they overlap, a copy of it does.
    """

    def __init__(self, name: str, policy: Policy, operator: int, days: Days) -> None:
        self.learns = learns(policy)
        self._name, self._policy, self._operator = name, policy, operator
        self._days, self._calendar = days, days.calendar
        self._learner: Seller | None = None
        self._finished: deque[Departure] = deque(maxlen=self._calendar.memory + self._calendar.lag - 1)
        dates, lag = self._calendar.dates, self._calendar.lag
        self._last_of_use = int(dates[-1 - lag]) if lag < len(dates) else 0
        self._known = Known(())
        self._notes: dict[int, Any] = {}

    def seller(self, d: int, true_level: float | None = None) -> Seller:
        """The seller of departure d, as its sale opens. With `true_level`, it is told the truth."""
        if true_level is not None:
            seller = self._days.informed(d, self._name, self._policy, true_level)
        elif self.learns:
            seller = self._taught(d)
        else:
            seller = self._days.seller(d, self._name, self._policy, self._operator)
        if self._calendar.overlap:
            seller.neighbours = self._neighbours(d)
        return seller

    def _taught(self, d: int) -> Seller:
        told = self._days.told(d, self._operator)
        if self._learner is None:
            self._learner = Seller(self._name, self._policy, self._days.day(d).setup, self._operator, told)
        if not self._calendar.overlap:
            old_enough = max(len(self._finished) - self._calendar.lag + 1, 0)
            self._known = Known(tuple(self._finished)[:old_enough], self._last_of_use)
        revised = self._learn(self._learner, d, told)
        seller = self._learner.apart() if self._calendar.overlap else self._learner
        if revised or (self._calendar.overlap and known(told) is not known(seller.forecast)):
            seller.plan(revised or told)
        seller.forecast = revised or told
        if self._calendar.overlap:
            seller.renew = partial(self._renewed, self._learner, d, told, [self._known.edition])
        return seller

    def _renewed(self, learner: Seller, d: int, told: Forecast, edition: list[int | None]) -> Forecast | None:
        """A new forecast for departure d, if a new edition is due. It is made only when the departure needs it."""
        if edition[0] == self._known.edition:
            return None
        edition[0] = self._known.edition
        return self._learn(learner, d, told)

    def _learn(self, learner: Seller, d: int, told: Forecast) -> Forecast | None:
        date = self._calendar.date(d)
        try:
            revised = learner.policy.learn(History(date, told, self._known))
            is_valid = isinstance(revised, Forecast) and known(revised).network is known(told).network
            if revised is not None and not is_valid:
                raise PolicyError(
                    f"returned {type(revised).__name__}, not None or a forecast from history.forecast.revised"
                )
        except (Exception, SystemExit) as error:
            raise learner.blame(error, f"in learn, before {date}") from error
        return revised

    def _neighbours(self, d: int) -> Neighbours:
        dates = self._calendar.dates
        sizes = np.zeros(2 * REACH + 1)
        for other in range(max(d - REACH, 0), min(d + REACH + 1, len(dates))):
            if abs(days_later := dates[other] - dates[d]) <= REACH:
                sizes[REACH + days_later] = self._days.told_factor(other) / (self._days.told_factor(d) or 1)
        return Neighbours(sizes, self._notes)

    def look(self, under_way: Mapping[int, SalesLog], time: int) -> None:
        """On a shared calendar: take in the sales up to the start of this day, by departure."""
        write_out = [partial(self._departure, d, log) for d, log in under_way.items()]
        self._known = Known(
            tuple(self._finished), self._last_of_use, write_out, edition=time // self._calendar.learn_every
        )

    def remember(self, d: int, log: SalesLog | None) -> None:
        """Take in a sale that has ended."""
        if log and self.learns:
            self._finished.append(self._departure(d, log))
        for date in [date for date in self._notes if date <= self._calendar.dates[d] - REACH]:
            del self._notes[date]

    def _departure(self, d: int, log: SalesLog) -> Departure:
        return log.departure(self._operator, self._calendar.date(d), self._days.told(d, self._operator))
