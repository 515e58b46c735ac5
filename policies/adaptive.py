"""Learn the level of demand from sales, and optimise the rest of the sale again at every review.

This is model-predictive control. Each review has three steps:

1. Observe. Compare the tickets sold since the last review with what the forecast would have sold at the same
   prices, and update the belief about the level of demand (see `forecasters.belief`).
2. Plan. Solve the fluid problem for the rest of the sale (see `optimisers.fluid`): choose prices p and the share of
   the time that each product is open to maximise Σ p · tickets(p), within the seats that are left.
3. Post only the plan's first step, as prices and limits.

The fluid problem takes demand as certain. A price once raised may not fall, while a limit can be lifted at the
next review, so prices are set with more care than limits:

- Prices are set for demand somewhat lower than expected. If more comes, they can still rise.
- Prices stay at the fares until leaving them is expected to pay clearly. Near an elasticity of 1 a rise gains
  almost nothing, and loses much if a rival then cuts its own prices.
- The first rise waits for enough sales to make a slump unlikely, if a slump would make it a mistake.
- Limits are set for the expected demand, on the products that the plan does not keep open throughout.

Where shoppers choose between dates, it allows for those who would move to or from the dates around (see
`optimisers.neighbours`).
"""

import math
from copy import deepcopy
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from railyield.policies.forecasters.belief import SLUMP_EVIDENCE, Belief
from railyield.policies.forecasters.exposure import sold_and_expected
from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.neighbours import Note, StandIn, note_of, stand_in
from railyield.policies.optimisers.replanning import Outlooks, Plan, Position, Replanner
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import SeatCount
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast, known, outside
from railyield.sim.policy import Controls, State, neighbours_of

# Before any sales. They are far above the belief's own odds, since a slump is what a rise cannot undo.
SLUMP_ODDS = 1 / 4
PRICE_MARGIN = 0.5  # standard deviations of a leg's load that are added to its seats when prices are set
LEAVING_MARGIN = 2  # the same for the decision to leave the fares, which a run of luck should not bring about

# Most of the time on a quiet day goes on finding, again and again, that the fares are best. These three say when a
# review may skip that.
FAR = 0.8  # leaving the fares is far from paying if it gains less than this share of `least_gain`
STEADY = 0.01  # the level of demand has hardly changed if it moved by less than this share
LATE = 0.7  # from this share of the bookings on, legs fill quickly, so the limits are always planned again

# A revised forecast is not worth planning again for, if it changes less than these.
ALIKE_IN_SIZE = 0.05  # the share of the passengers that is added or taken away, product by product
ALIKE_IN_RESPONSE = 0.05  # in the elasticity, and in the share with flexible dates


class Band(NamedTuple):
    """By product: the prices to stay at until leaving them pays, and the lowest and highest to choose from."""

    fares: Floats
    low: Floats
    high: Floats


class Review(NamedTuple):
    """What a review saw, and what was posted after it."""

    state: State
    prices: Floats
    limits: Floats
    from_other_dates: Floats | None = None  # (S, P) the factor on its demand until the next review


class FarFromPaying(NamedTuple):
    """The level of demand and the seats at a review that found leaving the fares far from paying."""

    level: float
    seats: bytes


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
    """The prior chance that the forecast's level is off. A wrong timing, and a shift in demand, each have the same."""
    insurance: Annotated[float, Field(ge=0, le=1)] = 0.004
    """The share of revenue that it may expect to give up by making the first rise wait."""

    reviews_seat_changes: ClassVar[bool] = True

    def plan(self, forecast: Forecast) -> None:
        model = known(forecast)
        self.at_fares = self.least_gain > 0 and model.rules.price_band != (1, 1)
        self.waits_to_rise = self.insurance > 0 and not model.rules.markdowns
        self.past: list[Review] = []
        self.note: Note | None = None
        self.seat_count = SeatCount()
        self._believe(forecast)

    def _believe(self, forecast: Forecast) -> None:
        """Set up all that depends on the forecast of demand."""
        model = known(forecast)
        days = self.review_days(forecast)
        self.outlooks = Outlooks(forecast, days)
        self.belief = Belief(model, self.doubt, len(days))
        # Each solver starts from its own last answer, so each keeps to one kind of problem.
        self.price_solver = Replanner(self.outlooks)
        self.limit_solver = Replanner(self.outlooks)
        self.far_from_paying: FarFromPaying | None = None

    def _take_up(self, state: State) -> None:
        """Go through the sales so far again, against the new forecast, unless it is much like the old."""
        if _are_alike(self.outlooks.forecast, state.forecast):
            return
        self._believe(state.forecast)
        for review, next_review in pairwise(self.past):
            self._observe(review, next_review.state)

    def take_over(self, state: State) -> None:
        """Get ready to review a sale that is under way, whose sales so far are in the forecast already."""
        has_risen = (state.prices > 1.001 * self.outlooks.fares).any()
        self.at_fares = self.at_fares and bool(np.allclose(state.prices, self.outlooks.fares, rtol=0.001))
        self.waits_to_rise = self.waits_to_rise and not has_risen

    def review_days(self, forecast: Forecast) -> list[float]:
        shares = (1 - np.cos(np.pi * np.arange(self.reviews) / self.reviews)) / 2
        return review_days(forecast, shares.tolist())

    def review(self, state: State) -> Controls | None:
        last = self.past[-1] if self.past else None
        if last is not None:
            self._observe(last, state)
        position = Position(state.forecast, state.day, self.belief.by_pair(), self.seat_count.room(state))

        minds_other_dates = neighbours_of(state) is not None and any(
            self.outlooks.model.demand.flexible_dates
        )
        if minds_other_dates:
            position = position._replace(stand_in=self._stand_in(state, to_the_end=True))

        little_changed = self._little_changed(state) and not minds_other_dates
        had_no_limits = last is not None and last.limits is self.outlooks.no_limits
        if last is not None and little_changed and had_no_limits and self.outlooks.share(state.day) < LATE:
            self.past.append(Review(state, last.prices, last.limits))
            return None

        band = self._band(state, position)
        plan = self._plan_at_fares(state, position, band, little_changed) if self.at_fares else None
        if plan is None:
            self.at_fares = False
            plan = self._plan_freely(position, band)
        limits = self._limits(state, plan)
        from_other_dates = self._tell_other_dates(state, plan) if minds_other_dates else None
        self.past.append(Review(state, plan.prices, limits, from_other_dates))

        # Limits start afresh with each Controls, so the last ones can stand only if there are none.
        unchanged = (
            last is not None and limits is last.limits and plan.prices.tobytes() == last.prices.tobytes()
        )
        return None if unchanged else Controls(prices=plan.prices, limits=limits)

    def _observe(self, last: Review, state: State) -> None:
        """Update the belief with the sales since the last review."""
        sold, expected = sold_and_expected(
            self.outlooks, last.state, state, last.prices, last.limits, last.from_other_dates
        )
        self.belief.observe(
            sold, expected, self.outlooks.share(last.state.day), self.outlooks.share(state.day)
        )

    def _note_of(self, state: State, prices: Floats, open_share: Floats, bid_prices: Floats) -> Note:
        outlooks, forecast = self.outlooks, state.forecast
        size, costs = outlooks.runs.size * self.belief.by_pair(), forecast.sum_over_legs(bid_prices)
        return note_of(
            outlooks.ahead, outlooks.step(state.day), size, outside(forecast), prices, open_share, costs
        )

    def _stand_in(self, state: State, to_the_end: bool) -> StandIn:
        """For the markets until the next review, or to the end of the sale, with the other dates as they now stand."""
        neighbours = neighbours_of(state)
        assert state.date and neighbours
        outlooks, step = self.outlooks, self.outlooks.step(state.day)
        if self.note is None:
            self.note = self._note_of(
                state, outlooks.fares, np.ones(len(outlooks.fares)), np.zeros(len(state.seats))
            )
        power = outlooks.ahead.power[outlooks.ahead.spell[step]]
        coming = outlooks.runs.coming(step, to_the_end)
        return stand_in(outlooks.runs, coming, power, self.note, state.date.toordinal(), neighbours)

    def _tell_other_dates(self, state: State, plan: Plan) -> Floats:
        """Leave a note of the plan. Returns the factor that the other dates put on demand until the next review."""
        neighbours = neighbours_of(state)
        assert state.date and neighbours
        plans_limits = self.at_fares or not self.outlooks.model.rules.markdowns or self.outlooks.model.ladder
        solver = self.limit_solver if plans_limits else self.price_solver
        self.note = self._note_of(state, plan.prices, plan.open_share, solver.bid_prices)
        neighbours.notes[state.date.toordinal()] = self.note
        return self._stand_in(state, to_the_end=False).factor

    def _little_changed(self, state: State) -> bool:
        """Whether leaving the fares was far from paying at the last review, and little has changed since.

        That finding is used only once, so at least every second review looks properly.
        """
        before, self.far_from_paying = self.far_from_paying, None
        if before is None:
            return False
        return abs(self.belief.level / before.level - 1) < STEADY and state.seats.tobytes() == before.seats

    def _band(self, state: State, position: Position) -> Band:
        return Band(np.maximum(self.outlooks.fares, state.lowest), state.lowest, self.outlooks.ceiling)

    def _plan_at_fares(
        self, state: State, position: Position, band: Band, little_changed: bool = False
    ) -> Plan | None:
        """The best plan at the fares, or None if other prices would clearly beat it."""
        # At first only the forecast speaks. As sales come in, a gain may be luck, so the margin grows until half-time.
        position = self._marked_down(position, LEAVING_MARGIN * min(2 * self.outlooks.share(state.day), 1))
        held = self.limit_solver.plan(position, band.fares, band.fares)
        if not little_changed:
            gain = self.price_solver.plan(position, band.low, band.high).revenue - held.revenue
            enough = self.least_gain * (state.revenue + held.revenue)
            if gain > enough:
                return None
            if gain < FAR * enough and not len(state.rivals.prices):  # a rival may move at any time
                self.far_from_paying = FarFromPaying(self.belief.level, state.seats.tobytes())
        return held.at(band.fares)

    def _plan_freely(self, position: Position, band: Band) -> Plan:
        """Cautious prices, with the limits that suit them if demand is as expected."""
        model = self.outlooks.model
        cautious = position if model.rules.markdowns else self._marked_down(position, PRICE_MARGIN)
        plan = self.price_solver.plan(cautious, band.low, band.high)
        if model.rules.markdowns and not model.ladder:
            return plan
        prices = self.limit_solver.on_the_ladder(cautious, plan.prices, band.low)
        self.waits_to_rise = self.waits_to_rise and self._worth_waiting(position, prices, band)
        if self.waits_to_rise:
            prices = np.minimum(prices, band.fares)
        return self.limit_solver.plan(position, prices, band.high).at(prices)

    def _limits(self, state: State, plan: Plan) -> Floats:
        is_last_review = state.day >= self.outlooks.days[-2]  # a seat that is kept now would leave empty
        needs_evidence = self.waits_to_rise and not self.at_fares  # and sales under a limit are none
        limits = plan.limits(lenient=is_last_review or needs_evidence)
        return self.outlooks.no_limits if limits is None else limits

    def _worth_waiting(self, position: Position, prices: Floats, band: Band) -> bool:
        """Whether to put off a rise to `prices` until the next review. This is a sequential test, as Wald's is.

        Staying at the fares for the whole rest of the sale would `cost` so much, and would bring so much `evidence`
        against a slump. Rising into a slump would bring a `loss`. Each unit of evidence cuts the odds of a slump by
        a factor of e, so waiting pays while odds · loss > cost / evidence.
        """
        capped = np.minimum(prices, band.fares)
        if (capped == prices).all():
            return False
        slump_level, likelihood_ratio = self.belief.slump()
        slumped = position._replace(level=position.level * slump_level / self.belief.level)
        odds = SLUMP_ODDS * likelihood_ratio
        solver = deepcopy(self.price_solver)  # these trials must not move the real one's starting point

        if_raised = solver.plan(position, prices, band.high).revenue
        cost = if_raised - solver.plan(position, capped, capped).revenue
        loss = (
            solver.plan(slumped, capped, band.high).revenue - solver.plan(slumped, prices, band.high).revenue
        )
        evidence = SLUMP_EVIDENCE * self.belief.level * self.outlooks.parties_from(position.day)

        share_waited = self.outlooks.share(self.outlooks.next_review(position.day))
        within_insurance = share_waited * cost / (1 + odds) <= self.insurance * if_raised
        return odds * loss * evidence > cost > 0 and within_insurance

    def _marked_down(self, position: Position, seat_margin: float) -> Position:
        """With less demand, for what is unknown of its level, and more seats, for the noise in arrivals."""
        level = position.level * math.exp(-self.caution * self.belief.spread)
        # The load of a leg with n seats to fill has a standard deviation of √(n · clumping).
        margin = self.caution * seat_margin * self.outlooks.model.demand.clumping**0.5
        seats = position.seats + margin * np.sqrt(position.seats) if margin else position.seats
        return Position(position.forecast, position.day, level, seats, position.stand_in)


def _are_alike(old: Forecast, new: Forecast) -> bool:
    was, now = known(old).demand, known(new).demand
    return bool(
        np.abs(now.passengers - was.passengers).sum() < ALIKE_IN_SIZE * was.passengers.sum()
        and np.abs(now.flexible_by_row - was.flexible_by_row).max() < ALIKE_IN_RESPONSE
        and abs(new.elasticity - old.elasticity) < ALIKE_IN_RESPONSE
    )
