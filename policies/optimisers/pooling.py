"""One price for several markets: the segments and bands of the day that buy the same products.

Their joint earnings have no closed form. So around a given point (prices, and how far each product is open) the
pool is replaced by one market that sells the same tickets there. What a refused shopper is still worth, g, then
differs from product to product, and an offset on each product's cost makes up the difference. The stand-in's
best prices meet the pool's own first-order conditions once the point stops moving.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.market_prices import Markets, Ranges
from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import allocating, inner

# The rows of the scratch table, which has a column for each product of a pool.
PRICE, OPEN, MARGIN, WEIGHT, DEMAND, THETA, RECAPTURE, GAIN, ALL_OPEN, OWN_SHARE = range(10)


class Span(NamedTuple):
    """The demand between two steps, with rivals as they now stand."""

    size: Floats  # (S, P)
    outside: Floats  # (S, P) the rivals' weight
    spell: int
    point: Floats  # (2, J) prices, and the share of the time open


@allocating
def stand_in(
    ahead: Outlook, span: Span, pool: int, ranges: Ranges, cost: Floats, markets: Markets, m: int
) -> None:
    """Fill in market m, whose entries are already listed, to stand for the pool."""
    pools, first, end = ahead.pools, markets.start[m], markets.start[m + 1]
    products, pair, table = markets.product[first:end], pools.pair[pool], np.zeros((10, end - first))
    most_open = 0.0
    for k, j in enumerate(products):
        if ranges.high[j] > 0:
            table[PRICE, k] = min(max(span.point[0, j], ranges.low[j]), ranges.high[j])
            table[OPEN, k], table[MARGIN, k] = span.point[1, j], table[PRICE, k] - cost[j]
            most_open = max(most_open, table[OPEN, k])
        else:
            table[PRICE, k] = ahead.fare[j]
    for k, j in enumerate(products):  # closing them all together is left to the solver
        table[OPEN, k] = table[OPEN, k] / most_open if most_open > 0.02 else 1.0 * (ranges.high[j] > 0)
    buyers = theta = power = share = 0.0
    for row in pools.row[pools.row_start[pools.group[pool]] : pools.row_start[pools.group[pool] + 1]]:
        if span.size[row, pair] > 0:
            tickets, own = _add_market(ahead, span, row, pair, products, table)
            buyers, share = buyers + tickets, share + tickets * own
            theta += tickets * ahead.theta[span.spell, row, pair]
            power += tickets * ahead.power[span.spell, row, pair]
    if buyers > 0:
        power, share = min(power / buyers, 1.0), min(share / buyers, 1.0)
        spread = power + (1 - power) * _overlap(table, share)
        markets.theta[m], markets.power[m] = theta / buyers * spread, power / spread if spread > 0 else 0.0
        _fit(markets, m, table, share, ranges)


@inner
def _add_market(
    ahead: Outlook, span: Span, row: int, pair: int, products: Ints, table: Floats
) -> tuple[float, float]:
    """Add one market's part of each product's sums. Returns its tickets, and our share of it."""
    size = span.size[row, pair]
    a = ahead.power[span.spell, row, pair]
    theta = ahead.theta[span.spell, row, pair]
    own = earned = every = 0.0
    for k in range(len(products)):
        table[WEIGHT, k] = weight(ahead, span.spell, row, pair, products[k], table[PRICE, k])
        own += table[OPEN, k] * table[WEIGHT, k]
        every += table[WEIGHT, k]
        earned += table[OPEN, k] * table[WEIGHT, k] * table[MARGIN, k]
    total = own + span.outside[row, pair]
    rate = size * total ** (a - 1) if total > 0 else 0.0
    every += span.outside[row, pair]
    rate_all_open = size * every ** (a - 1) if every > 0 else 0.0
    for k in range(len(products)):
        w, is_open, margin = table[WEIGHT, k], table[OPEN, k], table[MARGIN, k]
        if w > 0:  # all of these are with the product fully open
            with_it, earned_with = total + (1 - is_open) * w, earned + (1 - is_open) * w * margin
            rate_with = rate if is_open == 1 else size * with_it ** (a - 1)
            recapture = max((1 - a) * earned_with / with_it, 0.0)
            table[ALL_OPEN, k] += rate_all_open * w
            table[OWN_SHARE, k] += rate_all_open * w * w / every
            table[DEMAND, k] += rate_with * w
            table[THETA, k] += rate_with * w * theta
            table[RECAPTURE, k] += rate_with * w * theta * recapture
            table[GAIN, k] += rate_with * w * (margin - recapture)
    return rate * own, own / total if total > 0 else 0.0


@inner
def _overlap(table: Floats, share: float) -> float:
    """How far the products compete for the same shoppers: 1 as in a single market, and 0 if each has its own.

    A stand-in that took a morning and an evening train for close rivals would swing between them.
    """
    tickets = squares = concentration = 0.0
    for k in range(table.shape[1]):
        tickets += table[ALL_OPEN, k]
        squares += table[ALL_OPEN, k] ** 2
        concentration += table[OWN_SHARE, k]
    alone = 1 - share * squares / tickets**2
    return min(max((1 - concentration / tickets) / alone, 0.02), 1.0) if alone > 1e-6 else 1.0


@inner
def _fit(markets: Markets, m: int, table: Floats, share: float, ranges: Ranges) -> None:
    """Set the stand-in's size, weights and offsets, so that its W is 1 at the point."""
    theta, tickets, earned = markets.theta[m], 0.0, 0.0
    for k in range(table.shape[1]):
        tickets += table[OPEN, k] * table[DEMAND, k]
        earned += table[OPEN, k] * table[DEMAND, k] * table[MARGIN, k]
    markets.size[m] = tickets / share
    markets.outside[m] = math.log(1 - share) if share < 1 - 1e-9 else -math.inf
    common = max((1 - markets.power[m]) * share * earned / tickets, 0.0)
    for k in range(table.shape[1]):
        e, demand = markets.start[m] + k, table[DEMAND, k]
        markets.constant[e] = math.log(max(share * demand / tickets, 1e-200)) + theta * table[PRICE, k]
        if demand > 0:
            # Below the ceiling, g must give the right price. At it, g must say rightly whether to open at all.
            for_price = (table[RECAPTURE, k] + demand) / table[THETA, k] - 1 / theta
            for_opening = table[MARGIN, k] - table[GAIN, k] / demand
            at_ceiling = ranges.high[markets.product[e]] - table[PRICE, k] + table[MARGIN, k] - 1 / theta
            fixed = ranges.high[markets.product[e]] <= ranges.low[markets.product[e]]
            own = for_price if for_price <= at_ceiling else max(for_opening, at_ceiling)
            own = for_opening if fixed else own
            markets.offset[e] = own - common
