"""From the fluid optimum for the rest of a sale to the prices and limits to post now."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import legs_of
from railyield.policies.optimisers.market_prices import Ranges
from railyield.policies.optimisers.outlook import outlook
from railyield.policies.optimisers.planning import Rest, Situation, plan_apart, plan_pooled
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Bools, Floats
from railyield.sim.forecast import Forecast, known, outside
from railyield.sim.jit import kernel, one_signature
from railyield.sim.shared import Shared

WIDTH = 0.2  # of the rounded corners, as a share of the fare: wide, since demand is not as sure as a fluid
RATIONED_BELOW = 0.8  # a product that the plan opens for less of the time than this needs a limit
UP_FROM = 0.75  # of the way to the next level
CLOSE = 0.08  # of a price; rounding by less costs too little to be worth comparing
EVALUATIONS = 30  # of one search
WORK = 40_000  # evaluations times products: a larger line takes fewer, and carries on at the next review
FEWEST = 8  # evaluations, however large the line
FIRST_ROUNDS, LATER_ROUNDS = 40, 4  # of `plan_pooled`
_apart, _pooled = one_signature(plan_apart), one_signature(plan_pooled)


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


class Outlooks(Shared):
    """The demand to come, as seen from any day. The review days must include those on which conditions change."""

    def __init__(self, forecast: Forecast, review_days: Sequence[float]) -> None:
        self.forecast = forecast
        self.model = model = known(forecast)
        self.days = [*review_days, model.rules.days]
        self.ahead, self.legs = outlook(model, self.days), legs_of(model.network)
        self.fares, self.ceiling = np.array(model.allowed(model.network.fare)), model.ceiling.copy()
        self.widths, self.no_limits = WIDTH * model.network.fare, np.full(len(model.floor), np.inf)
        self.pooled = bool((self.ahead.pools.row_start[1:] - self.ahead.pools.row_start[:-1]).max() > 1)
        self.evaluations = min(max(WORK // len(model.floor), FEWEST), EVALUATIONS)
        self._mixed = len(set(model.demand.curves)) > 1 or bool(model.timeline.shifts)
        self._changes: list[int] = self.ahead.changes.nonzero()[0].tolist()
        self._shares = dict(zip(self.days, model.share_by(self.days).tolist(), strict=True))
        self._to_come = np.concatenate(
            [self.ahead.coming[::-1].cumsum(axis=0)[::-1], 0 * self.ahead.coming[:1]]
        )
        self._rests: dict[float, Rest] = {}

    def step(self, day: float) -> int:
        return bisect_right(self.days, day) - 1

    def next_review(self, day: float) -> float:
        """Or departure, after the last."""
        return self.days[self.step(day) + 1]

    def share(self, day: float) -> float:
        """Of the forecast's bookings that has come by `day`."""
        return self._shares[day] if day in self._shares else float(self.model.share_by(day))

    def between(self, start: float, end: float) -> Floats:
        """The passengers (S, P) between two days of one step."""
        k = self.step(start)
        whole = (start, end) == (self.days[k], self.days[k + 1])
        return (
            self.ahead.coming[k]
            if whole
            else np.ascontiguousarray(self.model.timeline.passengers([start, end])[0])
        )

    def parties_from(self, day: float) -> float:
        """How many bookings the forecast still expects at the fares."""
        return self._passengers * (1 - self.share(day)) / self.model.demand.clumping

    @cached_property
    def _passengers(self) -> float:
        return float(self.forecast.demand().sum())

    def rest(self, day: float) -> Rest:
        """Where segments book at different times, the mix changes, so the rest of the sale is cut in three or more."""
        if day not in self._rests:
            k, steps = self.step(day), len(self.days) - 1
            cuts = {k, steps, *(each for each in self._changes if each > k)}
            first = sorted(cuts | {k + 1, k + 1 + (steps - k) // 2} if self._mixed else cuts)
            to_come, soon = self._to_come[first], self.between(day, self.days[k + 1])
            to_come[0] += soon - self.ahead.coming[k]
            size = np.maximum(to_come[:-1] - to_come[1:], 0)
            self._rests[day] = Rest(np.array(first), size, float(soon.sum() / max(size[0].sum(), 1e-300)))
        return self._rests[day]

    @cached_property
    def opening(self) -> tuple[Floats, Floats, Floats]:
        """Where each search starts (see `Situation`). Stand-ins and large lines settle slowly from cold."""
        model, pairs = self.model, len(self.model.network.pairs)
        bids = np.zeros(len(model.network.seats))
        point = np.ones((len(self.days) * self.pooled, 2, len(model.floor)))
        recapture = np.zeros(len(self.ahead.pools.pair) * (len(self._changes) + 4))
        if self.pooled or self.evaluations < EVALUATIONS:
            point[:, 0] = model.network.fare
            now = Situation(
                np.ones(pairs),
                outside(self.forecast),
                planning_seats(model),
                2 * EVALUATIONS,
                bids,
                recapture,
                point,
            )
            self.solve(0.0, Ranges(model.floor.copy(), model.ceiling.copy(), self.widths), now, FIRST_ROUNDS)
        return bids, recapture, point

    def solve(self, day: float, ranges: Ranges, now: Situation, rounds: int) -> Plan:
        step = np.empty((5, len(ranges.low)))
        arguments = self.ahead, self.rest(day), self.legs, ranges, now, self.model.rules.markdowns, step
        return Plan(
            _pooled(*arguments, rounds) if self.pooled else _apart(*arguments), step[0], step[1], step[2]
        )


class Replanner:
    """Solves the fluid problem again and again through one sale, each time from its last answer."""

    def __init__(self, outlooks: Outlooks) -> None:
        self._outlooks = outlooks
        self._start = [each.copy() for each in outlooks.opening]
        self._rounds = 2 * LATER_ROUNDS

    def __deepcopy__(self, memo: dict[int, object]) -> "Replanner":
        twin = Replanner.__new__(Replanner)
        vars(twin).update(vars(self), _start=[each.copy() for each in self._start])
        return twin

    def plan(
        self, forecast: Forecast, day: float, level: Floats, seats: Floats, low: Floats, high: Floats
    ) -> Plan:
        """The plan from `day`, with `level` (P,) times the demand, and prices from `low` to `high`.

        Rivals stay as in `forecast`. The arrays must be contiguous floats.
        """
        now = Situation(level, outside(forecast), seats, self._outlooks.evaluations, *self._start)
        rounds, self._rounds = self._rounds, LATER_ROUNDS
        return self._outlooks.solve(day, Ranges(low, high, self._outlooks.widths), now, rounds)

    def on_the_ladder(
        self, forecast: Forecast, day: float, level: Floats, seats: Floats, wanted: Floats, low: Floats
    ) -> Floats:
        """Allowed prices in place of the `wanted` ones, none below `low`. The other arguments are those of `plan`.

        The nearest are taken if they are close. Otherwise revenue may fall far more on one side than on the other,
        so several ways of rounding are compared, with the fares among them.
        """
        model = self._outlooks.model
        if not model.ladder:
            return wanted
        # A price that cannot fall again rounds up late, since it can still rise.
        nearest = np.maximum(
            model.ladder.nearest(wanted, up_from=0.5 if model.rules.markdowns else UP_FROM), low
        )
        if (np.abs(nearest - wanted) <= CLOSE * wanted).all():
            return nearest

        def revenue(prices: Floats) -> float:
            return self.plan(forecast, day, level, seats, prices, prices).revenue

        shares = (0.05, 0.25, 0.95)  # of the way to the next level, from which a price rounds up
        others = [*(model.ladder.nearest(wanted, up_from=share) for share in shares), self._outlooks.fares]
        candidates = {prices.tobytes(): prices for prices in (nearest, *np.maximum(others, low))}
        return max(candidates.values(), key=revenue) if len(candidates) > 1 else nearest


@one_signature
@kernel
def ration(tickets: Floats, open_share: Floats, lenient: bool, limits: Floats) -> bool:
    """Fill in the limits for a plan. If `lenient`, only what is not to sell at all gets one. Returns whether any
    does.
    """
    found = False
    for j in range(len(limits)):
        rationed = open_share[j] < RATIONED_BELOW and not (lenient and tickets[j] > 0)
        # Half a standard deviation over the plan makes up for the reviews at which too few come.
        generous = np.rint(tickets[j] + np.sqrt(tickets[j]) / 2)
        # a thin product is not rounded shut
        limits[j] = max(generous, 1.0 * (open_share[j] > 0.5)) if rationed else np.inf
        found |= rationed
    return found
