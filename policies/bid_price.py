"""Bid-price control (Williamson, 1992): sell a ticket only if its fare covers the value of the seats it takes.

The value of a seat is its leg's dual in the deterministic LP, solved again at each review for the seats and
the demand that are left. The LP ignores randomness, so a leg expected to be nearly full is valued at nothing.
"""

from dataclasses import dataclass

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.lp import SeatProgramme
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import SeatCount
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, State


@dataclass
class BidPrice(Planner):
    """Fixed fares, with bid prices from the deterministic LP, solved again at each review."""

    reviews: Reviews = 10

    def plan(self, forecast: Forecast) -> None:
        self.demand_from = {day: forecast.demand(start=day) for day in self.review_days(forecast)}
        self.seats = SeatCount()
        self.programme: SeatProgramme | None = None  # made in each replication, so that no basis carries over

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        self.programme = self.programme or SeatProgramme(known(state.forecast).network)
        _, bid_prices = self.programme.solve(self.demand_from[state.day], self.seats.room(state))
        return Controls(bid_prices=bid_prices)
