"""Bid prices from one dynamic programme a leg: DP decomposition (Talluri and van Ryzin, 2004).

The whole network is too large for dynamic programming, but one leg is not. A leg values a request at its
fare less the bid prices of its other legs. The classic method takes those from the deterministic LP. Here
that is only the start: each leg's programme also says how its own bid price will be distributed at each time,
and the legs take turns at answering each other's distributions until they agree.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.decomposition import decompose
from railyield.policies.optimisers.leg_dp import stages_of
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.model import Model
from railyield.sim.policy import Controls, State
from railyield.sim.shared import Shared

MOST_KEPT = 4_000_000  # bid prices held ready; beyond this each table is unpacked at its review


@dataclass
class NetworkDp(Planner):
    """Fixed fares, with bid prices that depend on the seats and the time left."""

    reviews: Reviews = 50
    rounds: Annotated[int, Field(ge=1, le=1000)] = 8
    """The most turns that each leg takes; large networks get fewer."""

    def plan(self, forecast: Forecast) -> None:
        model, days = known(forecast), self.review_days(forecast)
        cuts, middles = stages_of(model, days)
        legs = decompose(forecast, cuts, self.rounds)
        self.tables = BidTables(days, legs.seat_values[middles], legs.lots.size, model)

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        return self.tables.at(state.day)


class BidTables(Shared):
    """The bid price of every resource by seats left, for each review."""

    def __init__(self, days: list[float], by_lot: Floats, lot: int, model: Model) -> None:
        self._days, self._by_lot = days, by_lot
        # Seats on sale now that the plan does not count on: an announced cut, or overbooking beyond the no-shows.
        planned = np.round(planning_seats(model) * (1 - model.demand.cancel_rate)).astype(int)
        self._spare = [
            model.rules.sellable(model.timeline.seats[model.timeline.spell(day)]) - planned for day in days
        ]
        self._lot = lot
        self._columns = int(max(planned.max(), model.rules.sellable(model.network.seats).max())) + 2
        small = len(days) * len(planned) * self._columns <= MOST_KEPT
        self._ready = [self._unpack(k) for k in range(len(days))] if small else None

    def at(self, day: float) -> Controls:
        k = bisect_right(self._days, day) - 1
        return self._ready[k] if self._ready else self._unpack(k)

    def _unpack(self, k: int) -> Controls:
        spare = self._spare[k][:, None] if self._spare[k].any() else np.zeros((1, 1), int)
        lots = np.clip(-((spare - np.arange(self._columns)) // self._lot), 0, self._by_lot.shape[2] - 1)
        table = (
            self._by_lot[k].take(lots[0], axis=1)
            if len(lots) == 1
            else np.take_along_axis(self._by_lot[k], lots, axis=1)
        )
        return Controls(bid_prices=table)
