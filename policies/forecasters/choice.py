"""The forecaster that fits railyield's own model: sizes, shares, booking curve, weekdays and price sensitivity.

It hands each departure that has left to an `Estimator`, once, and corrects what it is told by the estimate. Where sales
overlap, it also learns from those under way. They will be seen again, so a throwaway copy of the estimator takes them.
"""

from copy import copy

import numpy as np

from railyield.policies.forecasters.estimator import Estimator, Prior
from railyield.policies.forecasters.other_dates import Around, Offered, around, offered
from railyield.sim.arrays import Ints
from railyield.sim.forecast import Forecast
from railyield.sim.history import Departure, History, Known, known_sales
from railyield.sim.model.choice import REACH
from railyield.sim.shared import Shared

# The shares of the bookings at which each part of the booking curve starts. Each part has its own pace. They are
# finer at the start, where a small share takes many days.
PARTS = (0, 0.01, 0.04, 0.1, 0.25, 0.45, 0.65, 0.85)
# Sales under way are news while little else is known. So this many are used at first, from the nearest to departure,
# and one fewer for each two departures that have left, down to the fewest.
MOST_UNDER_WAY, FEWEST_UNDER_WAY = 12, 2


class ChoiceForecaster(Shared):
    """The copies that sell a season's departures all ask this one."""

    def __init__(self) -> None:
        self._settled: Estimator | None = None  # from the departures that have left
        self._latest: Estimator | None = None  # and from those under way
        self._edition: int | None = None
        self._last_left = self._last_opened = -1  # day numbers
        self._left_last: tuple[Departure, ...] = ()  # which are within reach of those on sale
        self.departures = 0  # that have been seen to leave
        self.test_directions: dict[int, Ints] = {}  # kept for `learning`, whose copies share nothing else
        self.opened = 0  # that have been forecast
        self.will_be_seen = True  # whether the sales of the last of those can still inform another's prices

    def own_elasticity(self, forecast: Forecast) -> tuple[float, float]:
        """The elasticity of our tickets to our prices in the latest forecast, and its standard error."""
        if not self._latest:
            return forecast.elasticity, Prior.elasticity
        return self._latest.own_elasticity(forecast)

    def forecast(self, history: History) -> Forecast:
        told, sales = history.forecast, known_sales(history)
        if history.date.toordinal() > self._last_opened:
            self._last_opened = history.date.toordinal()
            self.opened += 1
            self.will_be_seen = history.date.toordinal() <= sales.last_of_use
        if not self._settled:
            prior = Prior() if sales.overlap else Prior(flexible=0)
            self._settled = Estimator(told, np.append(told.day_at(PARTS), told.days), prior)
        if not self._latest or not sales.overlap or sales.edition != self._edition:
            self._edition = sales.edition
            self._latest = self._updated(self._settled, sales)
        return self._latest.revise(told, history.date.weekday())

    def _updated(self, settled: Estimator, sales: Known) -> Estimator:
        left = sales.left_since(self._last_left)
        self.departures += len(left)
        self._last_left = left[-1].date.toordinal() if left else self._last_left
        if not sales.overlap:
            for departure in left:
                settled.observe(departure)
            return settled

        wanted = max(MOST_UNDER_WAY - self.departures // 2, FEWEST_UNDER_WAY)
        under_way = sales.under_way(wanted + REACH)
        theta_factor = settled.theta_factor
        offers = [offered(departure, theta_factor) for departure in (*self._left_last, *left, *under_way)]
        self._left_last = (*self._left_last, *left)[-REACH:]
        for departure in left:
            settled.observe(departure, _around(departure, offers, theta_factor))
        latest = copy(settled)
        for departure in under_way[:wanted]:
            latest.observe(departure, _around(departure, offers, theta_factor))
        return latest


def _around(departure: Departure, offers: list[Offered], theta_factor: float) -> Around:
    date = departure.date.toordinal()
    own = next(offer for offer in offers if offer.date == date)
    return around(own, [offer for offer in offers if 0 < abs(offer.date - date) <= REACH], theta_factor)
