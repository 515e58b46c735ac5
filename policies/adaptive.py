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
from copy import deepcopy
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from railyield.policies.forecasters.belief import SLUMP_EVIDENCE, Belief
from railyield.policies.forecasters.exposure import Stretch, measure, rivals_between
from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.replanning import Outlooks, Plan, Replanner, ration
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import SeatCount
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, State

SLUMP_ODDS = 1 / 4  # before any sales, for deciding whether a rise should wait
FAR = 0.8  # of `least_gain`; under this, the next review may be cut short
LATE = 0.7  # of the bookings; from then on, the limits are planned at every review


class Band(NamedTuple):
    """By product: the prices to stay at until leaving them pays, and the lowest and highest to choose from."""

    fares: Floats
    low: Floats
    high: Floats


@dataclass
class Adaptive(Planner):
    """Learns demand from sales, and optimises prices and seat limits again at each review."""

    reviews: Reviews = 20
    """They come closer together at the start, where there is most to learn, and at the end."""
    caution: Annotated[float, Field(ge=0, le=5)] = 0.5
    """By how many standard deviations demand is marked down when prices are set."""
    least_gain: Annotated[float, Field(ge=0, le=1)] = 0.005
    """The share of the sale's revenue that leaving the fares must be expected to add."""
    doubt: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    """The prior chance that the forecast's level is off. Its timing being off, and a shift in demand, each have the
    same.
    """
    insurance: Annotated[float, Field(ge=0, le=1)] = 0.004
    """The share of revenue that it may expect to give up by making the first rise wait."""

    reviews_seat_changes: ClassVar[bool] = True

    def plan(self, forecast: Forecast) -> None:
        model, days = known(forecast), self.review_days(forecast)
        self.outlooks = Outlooks(forecast, days)
        self.belief = Belief(model, self.doubt, len(days))
        self.seats = SeatCount()
        self.for_prices, self.for_limits = Replanner(self.outlooks), Replanner(self.outlooks)
        self.at_fares = self.least_gain > 0 and model.rules.price_band != (1, 1)
        self.waiting = self.insurance > 0 and not model.rules.markdowns
        self.far_off: tuple[float, bytes] | None = None  # the level and the seats, as it was found so
        self.last: tuple[State, Floats, Floats] | None = None

    def review_days(self, forecast: Forecast) -> list[float]:
        shares = (1 - np.cos(np.pi * np.arange(self.reviews) / self.reviews)) / 2
        return review_days(forecast, shares.tolist())

    def review(self, state: State) -> Controls | None:
        self._observe(state)
        level, room = self.belief.by_pair(), self.seats.room(state)
        quiet = self._little_changed(state)
        if (
            quiet
            and self.last
            and self.last[2] is self.outlooks.no_limits
            and self.outlooks.share(state.day) < LATE
        ):
            self.last = state, *self.last[1:]
            return None
        band = self._band(state, level, room)
        plan = self._plan_at_fares(state, level, room, band, quiet) if self.at_fares else None
        self.at_fares = plan is not None
        plan = plan or self._plan_freely(state, level, room, band)
        limits = self._limits(state, plan)
        # Limits start afresh with each Controls, so only where there are none can the last ones stand.
        same = self.last and limits is self.last[2] and plan.prices.tobytes() == self.last[1].tobytes()
        self.last = state, plan.prices, limits
        return None if same else Controls(prices=plan.prices, limits=limits)

    def _band(self, state: State, level: Floats, room: Floats) -> Band:
        return Band(np.maximum(self.outlooks.fares, state.lowest), state.lowest, self.outlooks.ceiling)

    def _observe(self, state: State) -> None:
        """Compare sales since the last review with their exposure, on the pairs that sold freely throughout."""
        if self.last is None:
            return
        outlooks, (before, prices, limits) = self.outlooks, self.last
        step, by_pair = outlooks.step(before.day), np.zeros((2, len(outlooks.model.network.pairs)))
        rivals = rivals_between(before, state)[outlooks.ahead.spell[step]]
        sales = state.sold - before.sold, np.minimum(before.seats_left, state.seats_left)
        stretch = Stretch(
            step,
            outlooks.between(before.day, state.day),
            rivals,
            prices,
            limits,
            *sales,
            len(outlooks.model.demand.party_shares),
        )
        measure(outlooks.ahead, outlooks.legs, stretch, by_pair)
        self.belief.observe(by_pair[0], by_pair[1], outlooks.share(before.day), outlooks.share(state.day))

    def _plan_at_fares(
        self, state: State, level: Floats, room: Floats, band: Band, quiet: bool = False
    ) -> Plan | None:
        """The best plan at the fares, or None if other prices would clearly beat it."""
        # At first only the forecast speaks. Later a gain may be no more than a run of luck, so more is asked.
        level, room = self._marked_down(
            level, room, seat_margin=2 * min(2 * self.outlooks.share(state.day), 1)
        )
        held = self.for_limits.plan(state.forecast, state.day, level, room, band.fares, band.fares)
        enough = self.least_gain * (state.revenue + held.revenue)
        if not quiet:
            free = self.for_prices.plan(state.forecast, state.day, level, room, band.low, band.high)
            if free.revenue - held.revenue > enough:
                return None
            far = free.revenue - held.revenue < FAR * enough and not len(state.rivals.prices)
            self.far_off = (self.belief.level, state.seats.tobytes()) if far else None
        return Plan(held.revenue, band.fares, held.tickets, held.open_share)

    def _little_changed(self, state: State) -> bool:
        """Whether leaving the fares was far from paying at the last review, and little has changed since."""
        before, self.far_off = self.far_off, None
        return bool(
            before and abs(self.belief.level / before[0] - 1) < 0.01 and state.seats.tobytes() == before[1]
        )

    def _plan_freely(self, state: State, level: Floats, room: Floats, band: Band) -> Plan:
        """Cautious prices, with the limits that suit them if demand is as expected."""
        model, now = self.outlooks.model, (state.forecast, state.day)
        cautious = (level, room) if model.rules.markdowns else self._marked_down(level, room, 0.5)
        plan = self.for_prices.plan(*now, *cautious, band.low, band.high)
        if model.rules.markdowns and not model.ladder:
            return plan
        prices = self.for_limits.on_the_ladder(*now, *cautious, plan.prices, band.low)
        self.waiting = self.waiting and self._worth_waiting(state, level, room, prices, band)
        if self.waiting:
            prices = np.minimum(prices, band.fares)
        return self.for_limits.plan(*now, level, room, prices, band.high)._replace(prices=prices)

    def _limits(self, state: State, plan: Plan) -> Floats:
        # A seat kept at the last review would leave empty, and sales under a limit are no evidence to wait for.
        lenient = state.day >= self.outlooks.days[-2] or (self.waiting and not self.at_fares)
        limits = np.empty(len(plan.tickets))
        return (
            limits
            if ration(plan.tickets, plan.open_share, bool(lenient), limits)
            else self.outlooks.no_limits
        )

    def _worth_waiting(self, state: State, level: Floats, room: Floats, prices: Floats, band: Band) -> bool:
        """Wald's sequential test: wait while the loss to be expected from a slump exceeds the cost of evidence."""
        capped = np.minimum(prices, band.fares)
        if (capped == prices).all():
            return False
        slump, likelihood = self.belief.slump()
        slumped, odds = level * slump / self.belief.level, SLUMP_ODDS * likelihood
        replanner = deepcopy(self.for_prices)

        def revenue(level: Floats, low: Floats, high: Floats) -> float:
            return replanner.plan(state.forecast, state.day, level, room, low, high).revenue

        raised = revenue(level, prices, band.high)  # these are all for the whole rest of the sale
        cost = raised - revenue(level, capped, capped)
        loss = revenue(slumped, capped, band.high) - revenue(slumped, prices, band.high)
        evidence = SLUMP_EVIDENCE * self.belief.level * self.outlooks.parties_from(state.day)
        waited = self.outlooks.share(self.outlooks.next_review(state.day))
        return odds * loss * evidence > cost > 0 and waited * cost / (1 + odds) <= self.insurance * raised

    def _marked_down(self, level: Floats, room: Floats, seat_margin: float) -> tuple[Floats, Floats]:
        """Less demand, for what is unknown of its level, and more seats, for the noise in arrivals."""
        margin = self.caution * seat_margin * self.outlooks.model.demand.clumping**0.5
        return level * math.exp(-self.caution * self.belief.spread), room + margin * np.sqrt(room)
