"""Learn the level of demand from sales, and optimise the rest of the sale again at every review.

This is model-predictive control on the fluid problem (see `fluid`), with a Bayesian forecast (see `belief`).
A price once raised may not fall, while a seat limit can be lifted at the next review, so the two are treated
differently:

- Prices are set for demand somewhat lower than expected. If more comes, they can still rise.
- Prices stay at the fares until leaving them is expected to pay clearly. Near an elasticity of 1 a rise gains
  almost nothing, and loses much if a rival then cuts its own prices.
- The first rise waits for enough sales to make a slump unlikely, if a slump would make it a mistake.
- Limits are set for the expected demand, on the products that the plan does not keep open throughout.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from railyield.policies.forecasters.belief import SLUMP_EVIDENCE, Belief
from railyield.policies.optimisers.outlook import expected_tickets
from railyield.policies.optimisers.replanning import Outlooks, Plan, Replanner
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import SeatCount
from railyield.sim.arrays import Floats, sum_by
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State

SLUMP_ODDS = 1 / 4  # before any sales, for deciding whether a rise should wait


@dataclass
class Adaptive(Policy):
    """Learns demand from sales, and optimises prices and seat limits again at each review."""

    reviews: Reviews = 20
    """They come closer together at the start, where there is most to learn, and at the end."""
    caution: Annotated[float, Field(ge=0, le=5)] = 0.5
    """By how many standard deviations demand is marked down when prices are set."""
    least_gain: Annotated[float, Field(ge=0, le=1)] = 0.005
    """The share of the sale's revenue that leaving the fares must be expected to add."""
    doubt: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    """The prior chance that the forecast's level is off; likewise its timing; likewise that demand shifts."""
    insurance: Annotated[float, Field(ge=0, le=1)] = 0.004
    """The share of revenue that it may expect to give up by making the first rise wait."""

    reviews_seat_changes: ClassVar[bool] = True

    def plan(self, forecast: Forecast) -> None:
        model, days = known(forecast), self.review_days(forecast)
        self.outlooks = Outlooks(model, days)
        self.belief = Belief(model, self.doubt, len(days))
        self.seats = SeatCount()
        self.for_prices, self.for_limits = Replanner(self.outlooks), Replanner(self.outlooks)
        self.at_fares = self.least_gain > 0 and model.rules.price_band != (1, 1)
        self.waiting = self.insurance > 0 and not model.rules.markdowns
        self.last: tuple[State, Floats, Floats] | None = None

    def review_days(self, forecast: Forecast) -> list[float]:
        shares = (1 - np.cos(np.pi * np.arange(self.reviews) / self.reviews)) / 2
        return review_days(forecast, shares.tolist())

    def review(self, state: State) -> Controls:
        self._learn(state)
        level, room = self.belief.by_pair(), self.seats.room(state)
        plan = self._plan_at_fares(state, level, room) if self.at_fares else None
        self.at_fares = plan is not None
        plan = plan or self._plan_freely(state, level, room)
        limits = self._limits(state, plan)
        self.last = state, plan.prices, limits
        return Controls(prices=plan.prices, limits=limits)

    def _learn(self, state: State) -> None:
        """Compare sales since the last review with their exposure, on the pairs that sold freely throughout."""
        if self.last is None:
            return
        model, (before, prices, limits) = self.outlooks.model, self.last
        network, closed = model.network, limits == 0
        held_back = limits < np.inf
        short = np.minimum(before.seats_left, state.seats_left) < len(model.demand.party_shares)
        if short.any():
            held_back |= network.max_over_legs(short.astype(float)) > 0
        free = sum_by(network.pair, held_back & ~closed, len(network.pairs)) == 0
        exposure = free * expected_tickets(
            self.outlooks.between(before.day, state.day), prices, closed, len(free)
        )
        sold = (exposure > 0) * sum_by(network.pair, state.sold - before.sold, len(free))
        self.belief.observe(sold, exposure, *self.outlooks.shares(before.day, state.day))

    def _plan_at_fares(self, state: State, level: Floats, room: Floats) -> Plan | None:
        """The best plan at the fares, or None if other prices would clearly beat it."""
        # At first only the forecast speaks. Later a gain may be no more than a run of luck, so more is asked.
        (elapsed,) = self.outlooks.shares(state.day)
        level, room = self._marked_down(level, room, seat_margin=2 * min(2 * elapsed, 1))
        fares, ceiling = state.forecast.fares.copy(), state.forecast.ceiling.copy()
        held = self.for_limits.plan(state.day, level, room, fares, fares)
        free = self.for_prices.plan(state.day, level, room, state.lowest, ceiling)
        return (
            held if free.revenue - held.revenue <= self.least_gain * (state.revenue + held.revenue) else None
        )

    def _plan_freely(self, state: State, level: Floats, room: Floats) -> Plan:
        """Cautious prices, with the limits that suit them if demand is as expected."""
        ceiling = state.forecast.ceiling.copy()
        if self.outlooks.model.rules.markdowns:
            return self.for_prices.plan(state.day, level, room, state.lowest, ceiling)
        prices = self.for_prices.plan(
            state.day, *self._marked_down(level, room, 0.5), state.lowest, ceiling
        ).prices
        self.waiting = self.waiting and self._worth_waiting(state, level, room, prices)
        if self.waiting:
            prices = np.minimum(prices, state.forecast.fares)
        return self.for_limits.plan(state.day, level, room, prices, ceiling)._replace(prices=prices)

    def _limits(self, state: State, plan: Plan) -> Floats:
        # Half a standard deviation over the plan makes up for the reviews at which too few come.
        limits = np.where(plan.rationed, np.round(plan.tickets + np.sqrt(plan.tickets) / 2), np.inf)
        limits = np.maximum(limits, plan.open_share > 0.5)  # or a thin product would be rounded shut
        # A seat kept at the last review would leave empty, and sales under a limit are no evidence to wait for.
        last = self.outlooks.next_review(state.day) == state.forecast.days
        if last or (self.waiting and not self.at_fares):
            limits[plan.tickets > 0] = np.inf
        return limits

    def _worth_waiting(self, state: State, level: Floats, room: Floats, prices: Floats) -> bool:
        """Wald's sequential test: wait while the loss to be expected from a slump exceeds the cost of evidence."""
        capped, ceiling = np.minimum(prices, state.forecast.fares), state.forecast.ceiling.copy()
        if (capped == prices).all():
            return False
        slump, likelihood = self.belief.slump()
        slumped, odds = level * slump / self.belief.level, SLUMP_ODDS * likelihood
        replanner = Replanner(self.outlooks)

        def revenue(level: Floats, low: Floats, high: Floats) -> float:
            return replanner.plan(state.day, level, room, low, high).revenue

        raised = revenue(level, prices, ceiling)  # these are all for the whole rest of the sale
        cost = raised - revenue(level, capped, capped)
        loss = revenue(slumped, capped, ceiling) - revenue(slumped, prices, ceiling)
        evidence = SLUMP_EVIDENCE * self.belief.level * self.outlooks.parties_from(state.day)
        (waited,) = self.outlooks.shares(self.outlooks.next_review(state.day))
        return odds * loss * evidence > cost > 0 and waited * cost / (1 + odds) <= self.insurance * raised

    def _marked_down(self, level: Floats, room: Floats, seat_margin: float) -> tuple[Floats, Floats]:
        """Less demand, for what is unknown of its level, and more seats, for the noise in arrivals."""
        noise = np.sqrt(room * self.outlooks.model.demand.clumping)
        return level * math.exp(-self.caution * self.belief.spread), room + self.caution * seat_margin * noise
