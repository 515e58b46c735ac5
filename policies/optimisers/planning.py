"""The fluid optimum for the rest of a sale, and the prices and tickets of its first step. All compiled.

The rest of the sale is cut into N spans. In span n, market m has Q(n, m) passengers at the fares, and is offered its
own prices p and its own open products. The problem is

    maximise    Σ over n, m and products j of  p(n, j) · tickets(n, m, j)
    subject to  the tickets that use resource r ≤ seats(r),  for every r;
                low(j) ≤ p(n, j) ≤ high(j).

Only the seats tie the spans and markets together. So `fluid.minimise` gives each resource a bid price λ(r), at which
every market can be solved alone (see `market_prices`). This module sets that problem up and reads its answer:

1. `list_markets` makes one market of each span and pool.
2. `new_problem` closes the products of full legs, and scales the search.
3. `plan_apart` solves it. `plan_pooled` does so where several markets must share their prices (see `pooling`).
4. `first_step` turns the answer into what to post now.
"""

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
from railyield.policies.optimisers.pooling import AT_OPEN, AT_PRICE, Span, stand_in
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import allocating, compiled, inner

NOBODY = 1e-12  # passengers; fewer are no demand
ONE_MARKET = -1  # in place of a pool's number, where it needs no stand-in

# The rows of a first step, which has a column for each product. The last two are running sums for a mean price.
STEP_ROWS = 5
PRICE, TICKETS, OPEN_SHARE, TAKINGS, PASSENGERS = range(STEP_ROWS)

# The points of the stand-ins have settled when they move, on average, by less than these.
PRICE_TOLERANCE = 0.001  # of the price
OPEN_TOLERANCE = 0.01  # of the time
DAMPING = 0.7  # of a change in the time open. Closing one product opens another, so full steps would swing


class Rest(NamedTuple):
    """The rest of the sale, in N spans within which the mix of demand is taken as steady."""

    first: Ints  # (N + 1,) the step at which each starts
    size: Floats  # (N, S, P) passengers who would travel at the fares
    portion: float  # of the first span's demand that comes before the next review


class Situation(NamedTuple):
    """What a plan starts from. The last three are where the search starts, and it leaves its answer in them."""

    level: Floats  # (P,) multiplies the demand
    outside: Floats  # (spells, S, P) the rivals' weight
    seats: Floats  # (R,)
    evaluations: int  # that the search may take
    bids: Floats  # (R,) λ
    recapture: Floats  # g of each market, with room for every span
    point: Floats  # (T, 2, J) see `pooling`; empty if no pool has several markets


class Listed(NamedTuple):
    """The C markets of a plan, with their E entries, and where they come from."""

    markets: Markets
    span: Ints  # (C,) in rising order
    pool: Ints  # (C,) that the market stands in for, or `ONE_MARKET`
    passengers: Floats  # (E,) at the fares


@allocating
def new_markets(count: int, entries: int) -> Markets:
    by_market, by_entry = np.zeros((4, count)), np.zeros((2, entries))  # one allocation each is quicker
    return Markets(
        start=np.zeros(count + 1, np.int64),
        product=np.zeros(entries, np.int64),
        constant=by_entry[0],
        size=by_market[0],
        theta=by_market[1],
        power=by_market[2],
        outside=by_market[3],
        offset=by_entry[1],
    )


@allocating
def list_markets(ahead: Outlook, rest: Rest, now: Situation) -> Listed:
    """A market for each span and pool that has demand. One that is to stand for several is left for `stand_in`."""
    pools, spans = ahead.pools, len(rest.size)
    most = spans * len(pools.pair)
    markets = new_markets(most, spans * len(pools.product))
    span_of, pool_of = np.zeros(most, np.int64), np.zeros(most, np.int64)
    passengers = np.zeros(len(markets.product))
    m = e = 0
    for span in range(spans):
        spell = ahead.spell[rest.first[span]]
        for pool in range(len(pools.pair)):
            pair = pools.pair[pool]
            group = pools.group[pool]
            rows = pools.row[pools.row_start[group] : pools.row_start[group + 1]]
            products = pools.product[pools.start[pool] : pools.start[pool + 1]]
            live_rows = last_row = 0  # how many of the pool's markets have demand, and the last of them
            for row in rows:
                if rest.size[span, row, pair] * now.level[pair] > NOBODY:
                    live_rows += 1
                    last_row = row
            if live_rows == 0:
                continue

            for j in products:
                flow = 0.0
                for row in rows:
                    flow += rest.size[span, row, pair] * weight(ahead, spell, row, pair, j, ahead.fare[j])
                on_sale = rest.first[span] < ahead.steps_on_sale[j]
                wanted = live_rows > 1 or ahead.constant[spell, last_row, j] > -math.inf
                if flow > NOBODY and on_sale and wanted:
                    markets.product[e] = j
                    markets.constant[e] = ahead.constant[spell, last_row, j]
                    passengers[e] = flow
                    e += 1
            if e == markets.start[m]:
                continue

            if live_rows == 1:
                markets.size[m] = rest.size[span, last_row, pair] * now.level[pair]
            markets.theta[m] = ahead.theta[spell, last_row, pair]
            markets.power[m] = ahead.power[spell, last_row, pair]
            rivals = now.outside[spell, last_row, pair]
            markets.outside[m] = math.log(rivals) if rivals > 0 else -math.inf
            span_of[m] = span
            pool_of[m] = pool if live_rows > 1 else ONE_MARKET
            m += 1
            markets.start[m] = e
    used = Markets(
        markets.start[: m + 1], markets.product[:e], markets.constant[:e], markets.size[:m],
        markets.theta[:m], markets.power[:m], markets.outside[:m], markets.offset[:e],
    )  # fmt: skip
    return Listed(used, span_of, pool_of, passengers)


@allocating
def new_problem(ahead: Outlook, listed: Listed, legs: Legs, ranges: Ranges, seats: Floats) -> Problem:
    markets = listed.markets
    resources = len(seats)
    products = len(ahead.fare)
    sums = np.zeros(resources + 1)

    # A product that uses a full leg cannot be sold at any price.
    is_full = np.zeros(resources)
    full_legs = np.zeros(products)
    high = np.zeros(products)
    for r in range(resources):
        is_full[r] = 1.0 if seats[r] < 0.5 else 0.0
    sum_over_legs(legs, is_full, full_legs, sums)
    dearest = 0.0
    for j in range(products):
        high[j] = -math.inf if full_legs[j] > 0.5 else ranges.high[j]
        dearest = max(dearest, ahead.fare[j])

    # At an elasticity of 1, a unit of money on a bid price frees passengers / fare seats of each product.
    stiffness, slack = np.zeros(resources), np.zeros(resources)
    for e in range(len(markets.product)):
        mark_legs(legs, markets.product[e], listed.passengers[e] / ahead.fare[markets.product[e]], sums)
    add_marks(sums, stiffness)
    for r in range(resources):
        stiffness[r] += 1e-3 / dearest  # so that a leg with no demand divides nothing by zero
        slack[r] = 0.1 * math.sqrt(seats[r]) + 0.05  # a tenth of the noise in the load

    work = np.zeros((WORK_ROWS, resources))
    return Problem(markets, Ranges(ranges.low, high, ranges.width), legs, seats, slack, stiffness, sums, work)


@compiled
def plan_apart(
    ahead: Outlook, rest: Rest, legs: Legs, ranges: Ranges, now: Situation, markdowns: bool, step: Floats
) -> float:
    """Solve the problem where every pool is one market. Fills in `step`, and returns the revenue."""
    listed = list_markets(ahead, rest, now)
    problem = new_problem(ahead, listed, legs, ranges, now.seats)
    out = new_response(listed.markets, len(ahead.fare), now.recapture)
    minimise(problem, out, now.bids, now.evaluations)
    first_step(listed, out, ranges, rest.portion, markdowns, step)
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
    listed = list_markets(ahead, rest, now)
    problem = new_problem(ahead, listed, legs, ranges, now.seats)
    out = new_response(listed.markets, len(ahead.fare), now.recapture)
    size: Floats = np.zeros_like(rest.size)
    for span in range(size.shape[0]):
        for row in range(size.shape[1]):
            for pair in range(size.shape[2]):
                size[span, row, pair] = rest.size[span, row, pair] * now.level[pair]
    for _ in range(rounds):
        sum_over_legs(legs, now.bids, out.cost, problem.sums)
        for m in range(len(listed.markets.size)):
            if listed.pool[m] != ONE_MARKET:
                span = listed.span[m]
                spell = ahead.spell[rest.first[span]]
                around = Span(size[span], now.outside[spell], spell, now.point[rest.first[span]])
                stand_in(ahead, around, listed.pool[m], problem.ranges, out.cost, listed.markets, m)
        minimise(problem, out, now.bids, now.evaluations)
        if _move_points(listed, out, rest, now.point) < 1:
            break
    first_step(listed, out, ranges, rest.portion, markdowns, step)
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
def _move_points(listed: Listed, out: Response, rest: Rest, point: Floats) -> float:
    """Move each stand-in's point to the answer. Returns how far they moved on average, in tolerances."""
    markets = listed.markets
    moved = passengers = 0.0
    for m in range(len(markets.size)):
        first, end = rest.first[listed.span[m]], rest.first[listed.span[m] + 1]
        for e in range(markets.start[m], markets.start[m + 1]):
            j = markets.product[e]
            old_price, was_open = point[first, AT_PRICE, j], point[first, AT_OPEN, j]
            price = out.price[e] if out.price[e] > 0 else old_price
            opening = DAMPING * (out.open_share[e] - was_open)
            distance = abs(price / old_price - 1) / PRICE_TOLERANCE + abs(opening) / OPEN_TOLERANCE
            moved += listed.passengers[e] * distance
            passengers += listed.passengers[e]
            is_open = was_open + opening
            if is_open > 0.999:  # damped steps would never quite arrive
                is_open = 1.0
            for t in range(first, end):
                point[t, AT_PRICE, j] = price
                point[t, AT_OPEN, j] = is_open
    return moved / passengers if passengers else 0.0


@inner
def first_step(
    listed: Listed, out: Response, ranges: Ranges, portion: float, markdowns: bool, step: Floats
) -> None:
    """Fill in `step`: the prices to post, the tickets until the next review, and the share of that time open.

    If prices may not fall, today's must suit every stretch from now to a later span: it is the lowest of their
    mean prices. A product that is not to sell keeps its price, so that it can open again at it.
    """
    markets = listed.markets
    for j in range(len(ranges.low)):
        step[PRICE, j] = ranges.low[j]
        step[OPEN_SHARE, j] = 1.0
        step[TICKETS, j] = step[TAKINGS, j] = step[PASSENGERS, j] = 0.0
    for m in range(len(markets.size)):
        is_now = listed.span[m] == 0
        for e in range(markets.start[m], markets.start[m + 1]):
            j = markets.product[e]
            if is_now:
                step[TICKETS, j] = out.tickets[e] * portion
                step[OPEN_SHARE, j] = out.open_share[e]
            if step[TICKETS, j] > 0 and (is_now or not markdowns):
                step[TAKINGS, j] += listed.passengers[e] * out.price[e]
                step[PASSENGERS, j] += listed.passengers[e]
                mean_so_far = max(step[TAKINGS, j] / step[PASSENGERS, j], ranges.low[j])
                step[PRICE, j] = mean_so_far if is_now else min(step[PRICE, j], mean_so_far)
