"""The joint problem of Wu et al. (2019), Eqs. 8–11, solved for the whole operator before the sale opens.

The paper prices each train against its sisters and rations seats afterwards. Here prices and allocations are
chosen together, to maximise the line's revenue within the band and the seats, with no markdowns. The plan is
then carried out whatever really sells, except that an allocation left unsold passes to the next step.
"""

from dataclasses import dataclass

import numpy as np

from railyield.policies.optimisers.replanning import Outlooks, Replanner
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State


@dataclass
class Planned(Policy):
    """Prices and allocations optimised together for the forecast, once, and never revised."""

    reviews: Reviews = 20

    def plan(self, forecast: Forecast) -> None:
        model, self.days = known(forecast), self.review_days(forecast)
        replanner, as_forecast = Replanner(Outlooks(model, self.days)), np.ones(len(model.network.pairs))
        low, sold, prices, allocations = forecast.floor.copy(), np.zeros(len(forecast.fares)), [], []
        for day in self.days:
            seats = np.maximum(planning_seats(model) - forecast.load(sold), 0)
            step = replanner.plan(day, as_forecast, seats, low, forecast.ceiling.copy())
            sold += step.tickets
            prices.append(step.prices)
            allocations.append(np.where(step.rationed, np.round(sold), np.inf))  # Eq. 6, cumulated
            low = low if model.rules.markdowns else step.prices
        self.prices, self.allocations = np.array(prices), np.array(allocations)

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        k = self.days.index(state.day)
        return Controls(prices=self.prices[k], limits=np.maximum(self.allocations[k] - state.sold, 0))
