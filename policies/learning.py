"""Learn demand from a season's own sales, and test prices to learn how passengers respond to them.

It is `adaptive` with the `choice` forecaster. Prices that follow demand say little of the elasticity: they are high
just when many come. So on some departures, each pair's prices are also moved up or down at random, for the first and
for the second half of the sale. With σ the standard error of the elasticity and n the departures opened so far:

    size of a test = price_test · min(σ / UNSURE, 1)
    chance that a departure is tested = (EAGER / max(n, EAGER))²

On a full train a test costs in line with its size, and teaches with its square. So a few large tests are better than
many small ones, which is why they grow rarer sooner than they shrink.

Results may come back late, because of a lag or because sales overlap. A departure that is not tested then stays at the
fares for as long as the elasticity is a guess. None is tested whose result could no longer inform another's prices.
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from railyield.policies.adaptive import Adaptive, Band
from railyield.policies.forecasters.choice import ChoiceForecaster
from railyield.policies.optimisers.replanning import Position
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.forecast import Forecast
from railyield.sim.policy import State, neighbours_of

# Standard errors of the elasticity. They were chosen by trials on the paper's line and on made-up ones.
LOST = 0.35  # above this, the plan's prices are a guess, so the tests are made around the fares
UNSURE = 0.15  # below this, the tests shrink
SURE = 0.07  # below this, they end
EAGER = 10  # departures that are all tested; after them, ever fewer are
UNDER_WAY = 0.1  # the share of the bookings up to which an overlapping sale may wait for better forecasts
BLOCK = 5  # consecutive dates that are tested alike, where sales overlap
HALF_TIME = 0.45  # the share of the bookings after which the next review starts the second half


class PriceTest(NamedTuple):
    """For one half of a sale, by product."""

    is_up: Bools
    prices: Floats


@dataclass
class Learning(Adaptive):
    """adaptive, with a forecast learnt over a season from its own sales and small price tests."""

    forecaster: Literal["none", "naive", "em", "choice"] = field(default="choice", kw_only=True)
    price_test: Annotated[float, Field(ge=0, le=0.5)] = 0.08
    """The largest test, as a share of the price."""

    def plan(self, forecast: Forecast) -> None:
        self.elasticity_error = 0.0
        self.is_settled = True
        self.chance_of_test = 0.0
        self.awaits_results = False
        self.tests: list[PriceTest] = []
        super().plan(forecast)
        self._judge(forecast)
        if estimator := self._choice_forecaster:
            self.awaits_results = estimator.opened > estimator.departures + 1 and estimator.will_be_seen
            if self.price_test and estimator.will_be_seen:
                self.chance_of_test = (EAGER / max(estimator.opened - 1, EAGER)) ** 2

    @property
    def _choice_forecaster(self) -> ChoiceForecaster | None:
        estimator = getattr(self, "estimator", None)  # there is none outside a season
        return estimator if isinstance(estimator, ChoiceForecaster) else None

    def _take_up(self, state: State) -> None:
        super()._take_up(state)
        self._judge(state.forecast)

    def _judge(self, forecast: Forecast) -> None:
        """Note how sure the forecast's elasticity is."""
        if estimator := self._choice_forecaster:
            elasticity, self.elasticity_error = estimator.own_elasticity(forecast)
            self.is_settled = self._is_settled(forecast, elasticity)

    def _is_settled(self, forecast: Forecast, elasticity: float) -> bool:
        """Whether the elasticity is known well enough, or no better estimate would change a price.

        Revenue rises with the price until the elasticity there reaches 1. If that is surely beyond the ceiling, the
        best price is the ceiling.
        """
        ceiling = float((forecast.ceiling / forecast.fares).max())
        return self.elasticity_error < SURE or (elasticity + 2 * self.elasticity_error) * ceiling < 1

    def _band(self, state: State, position: Position) -> Band:
        """A test up is a floor on the price, and a test down is a ceiling."""
        band = super()._band(state, position)
        if self._keeps_its_options(state):
            return Band(band.low, band.low, band.low)
        if self.is_settled:
            self.chance_of_test = 0.0
        if 0 < self.chance_of_test < 1:  # drawn once a sale
            self.chance_of_test = float(state.rng.random() < self.chance_of_test)
        if not self.chance_of_test:
            is_a_guess = self.awaits_results and self.elasticity_error > LOST and not self.is_settled
            return Band(band.fares, band.fares, band.fares) if is_a_guess else band
        if not self.tests:
            self.tests = self._draw_tests(state, position, band)
        test = self.tests[1] if self.outlooks.share(state.day) >= HALF_TIME else self.tests[0]
        tested = test.prices.clip(band.low, band.high)
        if self.elasticity_error > LOST:
            return Band(tested, tested, tested)
        return Band(tested, np.where(test.is_up, tested, band.low), np.where(test.is_up, band.high, tested))

    def _keeps_its_options(self, state: State) -> bool:
        """Whether to stay at the lowest prices for now: few are buying, more will soon be known, and none may fall."""
        learns_while_selling = neighbours_of(state) is not None and self.elasticity_error > UNSURE
        is_early = self.outlooks.share(self.outlooks.next_review(state.day)) <= UNDER_WAY
        return (
            learns_while_selling
            and is_early
            and not self.is_settled
            and not self.outlooks.model.rules.markdowns
        )

    def _draw_tests(self, state: State, position: Position, band: Band) -> list[PriceTest]:
        """A test for each half of the sale. All the products of a pair move together."""
        model = self.outlooks.model
        usual = self._usual_prices(state, position, band)
        goes_up = self._directions(state, len(model.network.pairs))
        if not model.rules.markdowns:
            goes_up = np.sort(goes_up, axis=0)  # up and then down is not allowed
        size = self.price_test * min(self.elasticity_error / UNSURE, 1)
        tests = []
        for is_up in goes_up[:, model.network.pair] == 1:
            prices = usual * (1 + np.where(is_up, size, -size))
            tests.append(PriceTest(is_up, model.allowed(prices.clip(band.low, band.high))))
        return tests

    def _directions(self, state: State, pairs: int) -> Ints:
        """1 for up and 0 for down, by half and pair. Dates that are on sale together share theirs in blocks.

        If each date had its own, shoppers would move between dates, and that would hide how many stay at home.
        """
        drawn, estimator = state.rng.integers(0, 2, (2, pairs)), self._choice_forecaster
        if not (estimator and neighbours_of(state) and state.date):
            return drawn
        return estimator.test_directions.setdefault(state.date.toordinal() // BLOCK, drawn)

    def _usual_prices(self, state: State, position: Position, band: Band) -> Floats:
        """The prices around which to test."""
        if self.elasticity_error > LOST:
            return band.fares
        held = self._plan_at_fares(state, position, band) if self.at_fares else None
        return (held or self.price_solver.plan(position, band.low, band.high)).prices

    def _little_changed(self, state: State) -> bool:
        """A test changes at half-time, whatever has been sold."""
        return super()._little_changed(state) and not self.chance_of_test and self.is_settled
