"""The fluid optimum for the rest of a sale, and the prices and tickets of its first step. All compiled."""

import math
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import (
    WORK_ROWS,
    Legs,
    Problem,
    add_marks,
    mark_legs,
    minimise,
    sum_over_legs,
)
from railyield.policies.optimisers.market_prices import Markets, Ranges, Response, new_response
from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.policies.optimisers.pooling import Span, stand_in
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import allocating, compiled, inner


class Rest(NamedTuple):
    """The rest of the sale, in N spans within which the mix of demand is taken as steady."""

    first: Ints  # (N + 1,) the step at which each starts
    size: Floats  # (N, S, P) passengers who would travel at the fares
    portion: float  # of the first span's demand that comes before the next review


class Situation(NamedTuple):
    level: Floats  # (P,) multiplies the demand
    outside: Floats  # (spells, S, P) the rivals' weight
    seats: Floats  # (R,)
    evaluations: int  # that the search may take
    bids: Floats  # (R,) this and the rest: where the search starts, and is left
    recapture: Floats  # by market, with room for every span
    point: Floats  # (T, 2, J) see `pooling`; empty if no pool has several markets


@allocating
def new_markets(count: int, entries: int) -> Markets:
    by_market, by_entry = np.zeros((4, count)), np.zeros((2, entries))
    start, product = np.zeros(count + 1, np.int64), np.zeros(entries, np.int64)
    return Markets(
        start, product, by_entry[0], by_market[0], by_market[1], by_market[2], by_market[3], by_entry[1]
    )


@allocating
def list_markets(ahead: Outlook, rest: Rest, now: Situation) -> tuple[Markets, Ints, Floats]:
    """A market for each span and pool with demand. Also each one's span and pool (2, C), and each entry's passengers.

    Where a pool has several markets, its pool is given, and the market is left for `stand_in` to fill. Otherwise −1.
    """
    pools, spans = ahead.pools, len(rest.size)
    markets = new_markets(spans * len(pools.pair), spans * len(pools.product))
    source, passengers = np.zeros((2, len(markets.size)), np.int64), np.zeros(len(markets.product))
    m = e = 0
    for span in range(spans):
        spell = ahead.spell[rest.first[span]]
        for pool in range(len(pools.pair)):
            pair, rows, last = pools.pair[pool], 0, 0
            for row in pools.row[pools.row_start[pools.group[pool]] : pools.row_start[pools.group[pool] + 1]]:
                if rest.size[span, row, pair] * now.level[pair] > 1e-12:
                    rows, last = rows + 1, row
            for j in pools.product[pools.start[pool] : pools.start[pool + 1]]:
                flow = 0.0
                for row in pools.row[
                    pools.row_start[pools.group[pool]] : pools.row_start[pools.group[pool] + 1]
                ]:
                    flow += rest.size[span, row, pair] * weight(ahead, spell, row, pair, j, ahead.fare[j])
                if (
                    rows
                    and flow > 1e-12
                    and rest.first[span] < ahead.steps_on_sale[j]
                    and (rows > 1 or ahead.constant[spell, last, j] > -math.inf)
                ):
                    markets.product[e] = j
                    markets.constant[e] = ahead.constant[spell, last, j]
                    passengers[e] = flow
                    e += 1
            if e > markets.start[m]:
                markets.size[m] = rest.size[span, last, pair] * now.level[pair] if rows == 1 else 0.0
                markets.theta[m] = ahead.theta[spell, last, pair]
                markets.power[m] = ahead.power[spell, last, pair]
                theirs = now.outside[spell, last, pair]
                markets.outside[m] = math.log(theirs) if theirs > 0 else -math.inf
                source[0, m], source[1, m] = span, pool if rows > 1 else -1
                m += 1
                markets.start[m] = e
    listed = Markets(
        markets.start[: m + 1], markets.product[:e], markets.constant[:e], markets.size[:m],
        markets.theta[:m], markets.power[:m], markets.outside[:m], markets.offset[:e],
    )  # fmt: skip
    return listed, source, passengers


@allocating
def new_problem(
    ahead: Outlook, markets: Markets, passengers: Floats, legs: Legs, ranges: Ranges, seats: Floats
) -> Problem:
    slack = np.zeros(len(seats))
    stiffness = np.zeros(len(seats))
    sums = np.zeros(len(seats) + 1)
    high = np.zeros(len(ahead.fare))
    for r in range(len(seats)):
        slack[r] = 1.0 * (seats[r] < 0.5)
    sum_over_legs(legs, slack, high, sums)
    dearest = 0.0
    for j in range(len(high)):
        high[j], dearest = -math.inf if high[j] > 0.5 else ranges.high[j], max(dearest, ahead.fare[j])
    for e in range(len(markets.product)):
        mark_legs(legs, markets.product[e], passengers[e] / ahead.fare[markets.product[e]], sums)
    add_marks(sums, stiffness)
    for r in range(len(seats)):
        slack[r] = 0.1 * math.sqrt(seats[r]) + 0.05  # a tenth of the noise in the load
        stiffness[r] += 1e-3 / dearest
    return Problem(
        markets,
        Ranges(ranges.low, high, ranges.width),
        legs,
        seats,
        slack,
        stiffness,
        sums,
        np.zeros((WORK_ROWS, len(seats))),
    )


@compiled
def plan_apart(
    ahead: Outlook, rest: Rest, legs: Legs, ranges: Ranges, now: Situation, markdowns: bool, step: Floats
) -> float:
    """Where every pool is one market. Fills in `step` (see `first_step`), and returns the revenue."""
    markets, source, passengers = list_markets(ahead, rest, now)
    out = new_response(markets, len(ahead.fare), now.recapture)
    problem = new_problem(ahead, markets, passengers, legs, ranges, now.seats)
    minimise(problem, out, now.bids, now.evaluations)
    first_step(markets, out, source[0], passengers, ranges, rest, markdowns, step)
    return _revenue(problem, out, now.bids)


@compiled
def plan_pooled(
    ahead: Outlook,
    rest: Rest,
    legs: Legs,
    ranges: Ranges,
    now: Situation,
    markdowns: bool,
    step: Floats,
    rounds: int,
) -> float:
    """The same in general: solve with stand-ins, move their points to the answer, and repeat until they stay."""
    markets, source, passengers = list_markets(ahead, rest, now)
    problem = new_problem(ahead, markets, passengers, legs, ranges, now.seats)
    out = new_response(markets, len(ahead.fare), now.recapture)
    size: Floats = np.zeros_like(rest.size)
    for span in range(size.shape[0]):
        for row in range(size.shape[1]):
            for pair in range(size.shape[2]):
                size[span, row, pair] = rest.size[span, row, pair] * now.level[pair]
    for _ in range(rounds):
        sum_over_legs(legs, now.bids, out.cost, problem.sums)
        for m in range(len(markets.size)):
            span, pool = source[0, m], source[1, m]
            if pool >= 0:
                spell = ahead.spell[rest.first[span]]
                around = Span(size[span], now.outside[spell], spell, now.point[rest.first[span]])
                stand_in(ahead, around, pool, problem.ranges, out.cost, markets, m)
        minimise(problem, out, now.bids, now.evaluations)
        if _move_points(markets, out, source[0], passengers, rest, now.point) < 1:
            break
    first_step(markets, out, source[0], passengers, ranges, rest, markdowns, step)
    return _revenue(problem, out, now.bids)


@inner
def _revenue(problem: Problem, out: Response, bids: Floats) -> float:
    """What the plan earns: Σ tickets · (price − the bid prices of its seats) + Σ bid prices · seats.

    The solver's own value will not do. Its rounded corners credit tickets that do not cover their seats, and take
    a little off for each passenger, of whom a stand-in has more at one price than at another.
    """
    sum_over_legs(problem.legs, bids, out.cost, problem.sums)
    revenue = 0.0
    for e in range(len(out.tickets)):
        revenue += out.tickets[e] * (out.price[e] - out.cost[problem.markets.product[e]])
    for r in range(len(bids)):
        revenue += bids[r] * problem.seats[r]
    return revenue


@inner
def _move_points(
    markets: Markets, out: Response, span: Ints, passengers: Floats, rest: Rest, point: Floats
) -> float:
    """Returns how far they moved, on a scale on which 1 is too little to matter."""
    moved = total = 0.0
    for m in range(len(markets.size)):
        first = rest.first[span[m]]
        for e in range(markets.start[m], markets.start[m + 1]):
            j = markets.product[e]
            price = out.price[e] if out.price[e] > 0 else point[first, 0, j]
            # damped, since closing one opens another
            opening = 0.7 * (out.open_share[e] - point[first, 1, j])
            moved += passengers[e] * (abs(price / point[first, 0, j] - 1) / 0.001 + abs(opening) / 0.01)
            total, is_open = total + passengers[e], point[first, 1, j] + opening
            for t in range(first, rest.first[span[m] + 1]):
                point[t, 0, j], point[t, 1, j] = price, 1.0 if is_open > 0.999 else is_open
    return moved / total if total else 0.0


@inner
def first_step(
    markets: Markets,
    out: Response,
    span: Ints,
    passengers: Floats,
    ranges: Ranges,
    rest: Rest,
    markdowns: bool,
    step: Floats,
) -> None:
    """Fill in `step` (5, J): the prices to post, the tickets until the next review, the share of that time open.

    If prices may not fall, today's must suit every stretch from now to a later span: it is the lowest of their
    mean prices. A product that is not to sell keeps its price, so that it can open again at it.
    """
    sums = step[3:]
    for j in range(len(ranges.low)):
        step[0, j], step[1, j], step[2, j] = ranges.low[j], 0.0, 1.0
        sums[0, j] = sums[1, j] = 0.0
    for m in range(len(markets.size)):  # in the order of their spans
        for e in range(markets.start[m], markets.start[m + 1]):
            j = markets.product[e]
            if span[m] == 0:
                step[1, j], step[2, j] = out.tickets[e] * rest.portion, out.open_share[e]
            if step[1, j] > 0 and (span[m] == 0 or not markdowns):
                sums[0, j] += passengers[e] * out.price[e]
                sums[1, j] += passengers[e]
                mean = max(sums[0, j] / sums[1, j], ranges.low[j])
                step[0, j] = mean if span[m] == 0 else min(step[0, j], mean)
