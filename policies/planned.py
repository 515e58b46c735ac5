"""The joint problem of Wu et al. (2019), Eqs. 8–11, solved for the whole operator before the sale opens.

The paper prices each train against its sisters and rations seats afterwards. Here prices and allocations are
chosen together, to maximise the line's revenue within the band and the seats, with no markdowns. The plan is
then carried out whatever really sells, except that an allocation left unsold passes to the next step. Only
a change in what rivals offer makes it plan again.
"""

from dataclasses import dataclass

import numpy as np

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.replanning import Outlooks, Position, Replanner
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, Rivals
from railyield.sim.policy import Controls, State
from railyield.sim.shared import Shared

UNFILLED = 0.5  # standard deviations by which a rationed leg falls short of its seats, through chance


@dataclass
class Planned(Planner):
    """Prices and allocations optimised together for the forecast, and revised only if rivals move."""

    reviews: Reviews = 20

    def plan(self, forecast: Forecast) -> None:
        self.outlooks = Outlooks(forecast, self.review_days(forecast))
        self.steps = self._plan_from(0, forecast, forecast.floor.copy(), np.zeros(len(forecast.fares)))

    def _plan_from(self, first: int, forecast: Forecast, low: Floats, sold: Floats) -> "Steps":
        """The prices and the allocations so far (Eq. 6, cumulated) of each step from `first`."""
        model, solver = self.outlooks.model, Replanner(self.outlooks)
        as_forecast, ceiling = np.ones(len(model.network.pairs)), forecast.ceiling.copy()
        steps = {}
        for day in self.outlooks.days[first:-1]:
            seats = np.maximum(planning_seats(model) - forecast.load(sold), 0)
            position = Position(forecast, day, as_forecast, seats)
            step = solver.plan(position, low, ceiling)
            if model.ladder:
                # A level that is too low counts on filling every seat, which a plan that cannot react will not do.
                fillable = np.maximum(seats - UNFILLED * np.sqrt(seats), np.minimum(seats, 1))
                prices = solver.on_the_ladder(position._replace(seats=fillable), step.prices, low)
                step = solver.plan(position, prices, prices).at(prices)
            sold = sold + step.tickets
            steps[day] = step.prices, np.where(step.rationed, np.round(sold), np.inf)
            if not model.rules.markdowns:
                low = step.prices
        return Steps(steps, forecast.rivals)

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        planned_for, now = self.steps.rivals, state.rivals
        if (planned_for.prices != now.prices).any() or (planned_for.on_sale != now.on_sale).any():
            self._plan_the_rest(state)
        prices, allocations = self.steps.by_day[state.day]
        return Controls(prices=prices, total_limits=allocations)

    def _take_up(self, state: State) -> None:
        self.outlooks = Outlooks(state.forecast, self.review_days(state.forecast))
        self._plan_the_rest(state)

    def _plan_the_rest(self, state: State) -> None:
        step = self.outlooks.step(state.day)
        self.steps = self._plan_from(step, state.forecast, state.lowest, state.sold.astype(float))


@dataclass(frozen=True)
class Steps(Shared):
    by_day: dict[float, tuple[Floats, Floats]]
    rivals: Rivals
