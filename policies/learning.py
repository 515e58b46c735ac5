"""Learn demand from a season's own sales, and test prices to learn how passengers respond to them.

It is `adaptive` with the `choice` forecaster. Prices that follow demand say little of the elasticity, so each
pair's are also moved up or down at random, for the first and the second half of the sale. The tests shrink with
the standard error of the elasticity and grow rarer with time. They end once it is small, or can no longer matter.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from railyield.policies.adaptive import Adaptive, Band
from railyield.policies.forecasters.choice import ChoiceForecaster
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast
from railyield.sim.policy import State

# Standard errors of the elasticity.
LOST = 0.35  # above this, the plan's prices are a guess, so the tests are made around the fares
UNSURE = 0.15  # below this, they shrink
SURE = 0.07  # below this, they end
EAGER = 10  # departures, after which ever fewer are tested


@dataclass
class Learning(Adaptive):
    """adaptive, with a forecast learnt over a season from its own sales and small price tests."""

    forecaster: Literal["none", "naive", "em", "choice"] = field(default="choice", kw_only=True)
    price_test: Annotated[float, Field(ge=0, le=0.5)] = 0.08
    """The largest test, as a share of the price."""

    def plan(self, forecast: Forecast) -> None:
        super().plan(forecast)
        estimator = getattr(self, "estimator", None)  # there is none outside a season
        elasticity, self.error, seen = 0.0, 0.0, 0
        if isinstance(estimator, ChoiceForecaster):
            (elasticity, self.error), seen = estimator.own_elasticity(forecast), estimator.departures
        # Revenue rises with the price until the elasticity there reaches 1. If that is surely beyond the ceiling,
        # no better estimate would change a price.
        ceiling = float((forecast.ceiling / forecast.fares).max())
        settled = self.error < SURE or (elasticity + 2 * self.error) * ceiling < 1
        # On a full train a test costs in line with its size and teaches with its square, so few large ones are best.
        self.chance = 0.0 if settled or not self.price_test else (EAGER / max(seen, EAGER)) ** 2
        self.tests: tuple[Floats, Floats] | None = None

    def _band(self, state: State, level: Floats, room: Floats) -> Band:
        """A test up is a floor on the price, and a test down is a ceiling."""
        band = super()._band(state, level, room)
        if 0 < self.chance < 1:
            self.chance = float(state.rng.random() < self.chance)  # drawn once a sale
        if not self.chance:
            return band
        self.tests = self.tests or self._draw_tests(state, level, room, band)
        up, tested = (each[int(self.outlooks.share(state.day) >= 0.45)] for each in self.tests)
        tested = tested.clip(band.low, band.high)
        if self.error > LOST:
            return Band(tested, tested, tested)
        return Band(tested, np.where(up, tested, band.low), np.where(up, band.high, tested))

    def _draw_tests(self, state: State, level: Floats, room: Floats, band: Band) -> tuple[Floats, Floats]:
        """By half of the sale and product: whether the test is up, and its price."""
        model, usual = self.outlooks.model, band.fares
        if self.error <= LOST:
            held = self._plan_at_fares(state, level, room, band) if self.at_fares else None
            usual = (
                held or self.for_prices.plan(state.forecast, 0.0, level, room, band.low, band.high)
            ).prices
        up = state.rng.integers(0, 2, (2, len(model.network.pairs)))
        up = (up if model.rules.markdowns else np.sort(up, axis=0))[:, model.network.pair]
        prices = usual * (1 + self.price_test * min(self.error / UNSURE, 1) * (2 * up - 1))
        return up.astype(np.float64), np.array(
            [model.allowed(each.clip(band.low, band.high)) for each in prices]
        )

    def _little_changed(self, state: State) -> bool:
        """A test changes at half-time, whatever has been sold."""
        return super()._little_changed(state) and not self.chance
