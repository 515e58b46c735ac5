"""Follow the cheapest rival: the commonest rule where operators compete.

Unless markdowns are allowed, it can follow a rival up but not down.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.sim.forecast import Forecast
from railyield.sim.policy import Controls, Policy, State


@dataclass
class Match(Policy):
    """Follows the cheapest rival on each journey, and sells at the fare where there is none."""

    offset: Annotated[float, Field(gt=-1, le=10)] = 0.0
    """On the rival's price, as a share of it: −0.05 undercuts by 5%."""
    floor: Annotated[float, Field(ge=0, le=100)] = 0.0
    """The lowest price, as a multiple of the fare. The band holds too."""
    reviews: Reviews = 40

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        forecast = state.forecast
        theirs = forecast.cheapest_rival() * (1 + self.offset)
        wanted = np.where(np.isnan(theirs), forecast.fares, np.maximum(theirs, self.floor * forecast.fares))
        return Controls(prices=wanted.clip(state.lowest, forecast.ceiling))
