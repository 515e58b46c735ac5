"""The forecaster that fits railyield's own model: sizes, shares, booking curve, weekdays and price sensitivity.

It hands each new departure of the history to an `Estimator`, and corrects what it is told by the estimate.
"""

import numpy as np

from railyield.policies.forecasters.estimator import Estimator, Prior
from railyield.sim.forecast import Forecast
from railyield.sim.history import History

# The shares of the bookings at which each part of the booking curve starts. Each part has its own pace. They are
# finer at the start, where a small share takes many days.
PARTS = (0, 0.01, 0.04, 0.1, 0.25, 0.45, 0.65, 0.85)


class ChoiceForecaster:
    def __init__(self) -> None:
        self._estimator: Estimator | None = None
        self._last_date = -1
        self.departures = 0  # seen so far

    def own_elasticity(self, forecast: Forecast) -> tuple[float, float]:
        """The elasticity of our tickets to our prices in the latest forecast, and its standard error."""
        if not self._estimator:
            return forecast.elasticity, Prior.elasticity
        return self._estimator.own_elasticity(forecast)

    def forecast(self, history: History) -> Forecast:
        told = history.forecast
        if not self._estimator:
            self._estimator = Estimator(told, np.append(told.day_at(PARTS), told.days), Prior())
        for departure in history.since(self._last_date):
            self._estimator.observe(departure)
            self._last_date = departure.date.toordinal()
            self.departures += 1
        return self._estimator.revise(told, history.date.weekday())
