"""The rule that many railways use: the fuller the train, the dearer the ticket.

It needs no forecast. Each product looks at the fullest leg that it uses and takes the price of that step.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State


@dataclass
class LoadFactor(Policy):
    """Prices that step up as the fullest leg of a journey fills."""

    loads: tuple[Annotated[float, Field(gt=0, le=1)], ...] = (0.2, 0.4, 0.6, 0.8)
    """The loads at which the price steps up."""
    prices: tuple[float, ...] | None = None
    """One more than `loads`, as multiples of the fare. Default: even steps from the floor to the ceiling."""
    reviews: Reviews = 40

    def plan(self, forecast: Forecast) -> None:
        low, high = known(forecast).rules.price_band
        self.steps = (
            np.linspace(low, high, len(self.loads) + 1) if self.prices is None else np.array(self.prices)
        )
        if (np.diff(self.loads) <= 0).any() or len(self.steps) != len(self.loads) + 1:
            raise InputError("loads must rise, and prices needs one more value than loads.")
        if not low <= self.steps.min() <= self.steps.max() <= high:
            raise InputError(f"prices must be inside sale.price_band, {low:g} to {high:g}.")

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        step = np.searchsorted(self.loads, state.forecast.max_over_legs(state.load), side="right")
        return Controls(prices=np.maximum(state.forecast.fares * self.steps[step], state.lowest))
