"""The forecaster that fits railyield's own model: sizes, shares, booking curve, weekdays and price sensitivity."""

import numpy as np

from railyield.policies.forecasters.estimator import Estimator, Prior
from railyield.sim.forecast import Forecast
from railyield.sim.history import History

# of the booking curve as told, each with a pace of its own
PARTS = (
    0,
    0.01,
    0.04,
    0.1,
    0.25,
    0.45,
    0.65,
    0.85,
)


class ChoiceForecaster:
    def __init__(self) -> None:
        self._estimator: Estimator | None = None
        self._last = -1

    @property
    def elasticity_error(self) -> float:
        """The standard error of the elasticity so far."""
        return self._estimator.elasticity_error if self._estimator else Prior.elasticity

    def forecast(self, history: History) -> Forecast:
        told = history.forecast
        self._estimator = self._estimator or Estimator(
            told, np.append(told.day_at(PARTS), told.days), Prior()
        )
        for departure in history.since(self._last):
            self._estimator.observe(departure)
            self._last = departure.date.toordinal()
        return self._estimator.revise(told, history.date.weekday())
