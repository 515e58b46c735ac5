"""The forecaster that fits railyield's own model: sizes, shares, booking curve, weekdays and price sensitivity."""

import numpy as np

from railyield.policies.forecasters.estimator import Estimator, Prior
from railyield.sim.forecast import Forecast
from railyield.sim.history import History

PARTS = (0, 0.01, 0.04, 0.1, 0.25, 0.45, 0.65, 0.85)  # of the booking curve; each has its own pace


class ChoiceForecaster:
    def __init__(self) -> None:
        self._estimator: Estimator | None = None
        self._last = -1
        self.departures = 0  # seen so far

    def own_elasticity(self, forecast: Forecast) -> tuple[float, float]:
        """That of our tickets to our prices in the latest forecast, and its standard error."""
        if not self._estimator:
            return forecast.elasticity, Prior.elasticity
        return self._estimator.own_elasticity(forecast)

    def forecast(self, history: History) -> Forecast:
        told = history.forecast
        self._estimator = self._estimator or Estimator(
            told, np.append(told.day_at(PARTS), told.days), Prior()
        )
        for departure in history.since(self._last):
            self._estimator.observe(departure)
            self._last = departure.date.toordinal()
            self.departures += 1
        return self._estimator.revise(told, history.date.weekday())
