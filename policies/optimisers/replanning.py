"""From the fluid optimum for the rest of a sale to the prices and limits to post now.

The fluid problem (see `fluid`) is solved dozens of times in one sale, each time from a later day and with the seats
then left. Three things make that quick:

- `Outlooks` lays out the demand to come once, for every replication.
- A `Replanner` starts each search from its last answer, which is nearly right.
- The days that are left are merged into a few spans. While the mix of shoppers is steady, the best fluid price is
  steady too, so one span will often do.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import legs_of
from railyield.policies.optimisers.market_prices import Ranges
from railyield.policies.optimisers.neighbours import Runs, StandIn
from railyield.policies.optimisers.outlook import Outlook, outlook
from railyield.policies.optimisers.planning import (
    OPEN_SHARE,
    PRICE,
    STEP_ROWS,
    TICKETS,
    Rest,
    Situation,
    plan_apart,
    plan_pooled,
)
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Bools, Floats
from railyield.sim.forecast import Forecast, known, outside
from railyield.sim.jit import kernel, one_signature
from railyield.sim.shared import Shared

WIDTH = 0.2  # of the rounded corners, as a share of the fare: wide, since demand is not as sure as a fluid
RATIONED_BELOW = 0.8  # a product that the plan opens for more of the time than this is simply left open
CLOSE = 0.08  # of a price; rounding it by less costs too little to be worth comparing
UP_FROM = (
    0.75  # of the way to the next level. A price that cannot fall again rounds up late, as it can still rise
)
OTHER_ROUNDINGS = (0.05, 0.25, 0.95)  # in place of `UP_FROM`: nearly always up, mostly up, nearly always down

# A search is cut short, since the next review carries on from where it stopped.
EVALUATIONS = 30  # of the dual, in one search
WORK = 40_000  # evaluations times products, so that a larger line takes fewer
FEWEST = 8  # evaluations, however large the line
FIRST_ROUNDS = 40  # of `plan_pooled`, from cold
LATER_ROUNDS = 4  # from the last answer

_plan_apart, _plan_pooled = one_signature(plan_apart), one_signature(plan_pooled)


class Position(NamedTuple):
    """Where a sale stands, as a plan takes it. The arrays must be contiguous floats."""

    forecast: Forecast  # for the rivals' offers, which are taken to stay as they are
    day: float
    level: Floats  # (P,) the demand to come, as a multiple of the forecast's
    seats: Floats  # (R,) bookings that each resource can still take
    stand_in: StandIn | None = None  # for the markets, if shoppers choose between dates


class Plan(NamedTuple):
    """The revenue of the rest of the sale, and what to do until the next review, by product (J,)."""

    revenue: float
    prices: Floats
    tickets: Floats  # that the plan sells
    open_share: Floats  # of the time

    @property
    def rationed(self) -> Bools:
        """Whether more than the planned tickets would be asked for."""
        return self.open_share < RATIONED_BELOW

    def at(self, prices: Floats) -> "Plan":
        """The same plan, posted at exactly these prices."""
        return Plan(self.revenue, prices, self.tickets, self.open_share)

    def limits(self, lenient: bool) -> Floats | None:
        """The booking limits that carry it out, or None if it needs none.

        If `lenient`, only a product that is not to sell at all gets one.
        """
        limits = np.empty(len(self.tickets))
        return limits if _ration(self.tickets, self.open_share, bool(lenient), limits) else None


class Start(NamedTuple):
    """Where a search starts, and is left. See `Situation` for the arrays."""

    bids: Floats
    recapture: Floats
    point: Floats

    def copy(self) -> "Start":
        return Start(self.bids.copy(), self.recapture.copy(), self.point.copy())


class Outlooks(Shared):
    """The demand to come, as seen from any day. A step is the time from one review to the next.

    The review days must include those on which conditions change.
    """

    def __init__(self, forecast: Forecast, review_days: Sequence[float]) -> None:
        model = known(forecast)
        self.forecast, self.model = forecast, model
        self.days = [*review_days, model.rules.days]
        self.ahead = outlook(model, self.days)
        self.legs = legs_of(model.network)
        self.fares = np.array(model.allowed(model.network.fare))
        self.ceiling = model.ceiling.copy()
        self.widths = WIDTH * model.network.fare
        self.no_limits = np.full(len(model.floor), np.inf)
        self.evaluations = min(max(WORK // len(model.floor), FEWEST), EVALUATIONS)
        markets_in_pool = np.diff(self.ahead.pools.row_start)
        self.pooled = bool(markets_in_pool.max() > 1)

        self._mix_changes = len(set(model.demand.curves)) > 1 or bool(model.timeline.shifts)
        self._changing_steps: list[int] = self.ahead.changes.nonzero()[0].tolist()
        self._shares = dict(zip(self.days, model.share_by(self.days).tolist(), strict=True))
        coming = self.ahead.coming
        # (T + 1, S, P)
        self._from_step_on = np.concatenate([coming[::-1].cumsum(axis=0)[::-1], 0 * coming[:1]])
        self._rests: dict[float, Rest] = {}

    def step(self, day: float) -> int:
        """The number of the step that `day` is in."""
        return bisect_right(self.days, day) - 1

    def next_review(self, day: float) -> float:
        """The day of the next review, or of departure if there is none."""
        return self.days[self.step(day) + 1]

    def share(self, day: float) -> float:
        """The share of the forecast's bookings that has come by `day`."""
        return self._shares[day] if day in self._shares else float(self.model.share_by(day))

    def between(self, start: float, end: float) -> Floats:
        """The passengers (S, P) between two days of one step."""
        step = self.step(start)
        if start == self.days[step] and end == self.days[step + 1]:
            whole_step: Floats = self.ahead.coming[step]
            return whole_step
        return np.ascontiguousarray(self.model.timeline.passengers([start, end])[0])

    def parties_from(self, day: float) -> float:
        """How many bookings the forecast still expects at the fares."""
        return self._passengers * (1 - self.share(day)) / self.model.demand.clumping

    @cached_property
    def _passengers(self) -> float:
        return float(self.forecast.demand().sum())

    def rest(self, day: float) -> Rest:
        """The rest of the sale from `day`, in spans."""
        if day not in self._rests:
            step = self.step(day)
            first_steps = self._first_steps(step)
            until_next_review = self.between(day, self.days[step + 1])
            to_come = self._from_step_on[first_steps]
            to_come[0] += until_next_review - self.ahead.coming[step]  # `day` may be inside its step
            size = np.maximum(to_come[:-1] - to_come[1:], 0)
            portion = float(until_next_review.sum() / max(size[0].sum(), 1e-300))
            self._rests[day] = Rest(np.array(first_steps), size, portion)
        return self._rests[day]

    def _first_steps(self, step: int) -> list[int]:
        """The step at which each span starts, and the end of the last. A span ends wherever conditions change."""
        steps = len(self.days) - 1
        cuts = {step, steps, *(later for later in self._changing_steps if later > step)}
        if (
            self._mix_changes
        ):  # as when segments book at different times: this step, and two halves of the rest
            cuts |= {step + 1, step + 1 + (steps - step) // 2}
        return sorted(cuts)

    @cached_property
    def opening(self) -> Start:
        """Where each sale's first search starts. Pools and large lines settle slowly, so they get a head start."""
        model = self.model
        most_spans = len(self._changing_steps) + 4
        start = Start(
            bids=np.zeros(len(model.network.seats)),
            recapture=np.zeros(len(self.ahead.pools.pair) * most_spans),
            point=np.ones((len(self.days) if self.pooled else 0, 2, len(model.floor))),
        )
        if self.pooled or self.evaluations < EVALUATIONS:
            start.point[:, 0] = model.network.fare
            as_forecast = np.ones(len(model.network.pairs))
            now = Situation(
                as_forecast, outside(self.forecast), planning_seats(model), 2 * EVALUATIONS, *start
            )
            ranges = Ranges(model.floor.copy(), model.ceiling.copy(), self.widths)
            self.solve(self.ahead, self.rest(0.0), ranges, now, FIRST_ROUNDS)
        return start

    @cached_property
    def runs(self) -> Runs:
        return Runs(self.model, self.days)

    def solve_with(self, stand_in: StandIn, day: float, ranges: Ranges, now: Situation, rounds: int) -> Plan:
        """A cost on each ticket is the same as lower prices for keener shoppers. The revenue is net of that cost."""
        ahead = self.ahead
        rest = self.rest(day)
        pair = self.model.network.pair
        cost = stand_in.cost[pair]
        ahead = ahead._replace(
            constant=ahead.constant - (ahead.theta * stand_in.cost).take(pair, axis=2),
            power=np.repeat(stand_in.power[None], len(ahead.power), axis=0),
        )
        net = Ranges(ranges.low - cost, ranges.high - cost, ranges.width)
        plan = self.solve(ahead, rest._replace(size=rest.size * stand_in.size), net, now, rounds)
        return plan.at(np.minimum(np.maximum(plan.prices + cost, ranges.low), ranges.high))

    def solve(self, ahead: Outlook, rest: Rest, ranges: Ranges, now: Situation, rounds: int) -> Plan:
        step = np.empty((STEP_ROWS, len(ranges.low)))
        arguments = ahead, rest, self.legs, ranges, now, self.model.rules.markdowns, step
        revenue = _plan_pooled(*arguments, rounds) if self.pooled else _plan_apart(*arguments)
        return Plan(revenue, step[PRICE], step[TICKETS], step[OPEN_SHARE])


class Replanner:
    """Solves the fluid problem again and again through one sale, each time from its last answer."""

    def __init__(self, outlooks: Outlooks) -> None:
        self._outlooks = outlooks
        self._start = outlooks.opening.copy()
        self._rounds = 2 * LATER_ROUNDS  # the first plan is further from its start than the later ones

    def __deepcopy__(self, memo: dict[int, object]) -> "Replanner":
        twin = Replanner.__new__(Replanner)
        vars(twin).update(vars(self), _start=self._start.copy())
        return twin

    def plan(self, position: Position, low: Floats, high: Floats) -> Plan:
        """The best plan from `position`, with each price from `low` to `high`."""
        outlooks = self._outlooks
        rivals = outside(position.forecast)
        now = Situation(position.level, rivals, position.seats, outlooks.evaluations, *self._start)
        rounds, self._rounds = self._rounds, LATER_ROUNDS
        ranges = Ranges(low, high, outlooks.widths)
        if position.stand_in:
            return outlooks.solve_with(position.stand_in, position.day, ranges, now, rounds)
        return outlooks.solve(outlooks.ahead, outlooks.rest(position.day), ranges, now, rounds)

    @property
    def bid_prices(self) -> Floats:
        """Of the last plan, by resource."""
        return self._start.bids

    def on_the_ladder(self, position: Position, wanted: Floats, low: Floats) -> Floats:
        """Allowed prices in place of the `wanted` ones, none below `low`.

        The nearest are taken if they are close. Otherwise revenue may fall far more on one side than on the other,
        so several ways of rounding are compared, with the fares among them.
        """
        model = self._outlooks.model
        if not model.ladder:
            return wanted
        nearest = np.maximum(
            model.ladder.nearest(wanted, up_from=0.5 if model.rules.markdowns else UP_FROM), low
        )
        if (np.abs(nearest - wanted) <= CLOSE * wanted).all():
            return nearest
        others = [
            *(model.ladder.nearest(wanted, up_from=share) for share in OTHER_ROUNDINGS),
            self._outlooks.fares,
        ]
        candidates = {prices.tobytes(): prices for prices in (nearest, *np.maximum(others, low))}
        if len(candidates) == 1:
            return nearest
        return max(candidates.values(), key=lambda prices: self.plan(position, prices, prices).revenue)


@one_signature
@kernel
def _ration(tickets: Floats, open_share: Floats, lenient: bool, limits: Floats) -> bool:
    """Fill in `limits` as `Plan.limits` describes them. Returns whether any product has one."""
    any_limit = False
    for j in range(len(limits)):
        limits[j] = np.inf
        if open_share[j] < RATIONED_BELOW and not (lenient and tickets[j] > 0):
            # Half a standard deviation over the plan makes up for the reviews at which too few come.
            limits[j] = np.rint(tickets[j] + np.sqrt(tickets[j]) / 2)
            if open_share[j] > 0.5:  # a thin product that is mostly open is not rounded shut
                limits[j] = max(limits[j], 1.0)
            any_limit = True
    return any_limit
