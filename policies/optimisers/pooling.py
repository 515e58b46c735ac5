"""One price for several markets: the segments and bands of the day that buy the same products.

A single market's best prices have a closed form (see `market_prices`). Those of a pool of markets have none. With
d(m, j) the tickets that market m buys of product j, and c(j) the bid prices of its seats, the first-order condition is

    p(j) − c(j) = (Σ d + Σ d·θ·g) / Σ d·θ,     summed over the markets m,

where g(m) = (1 − η/θ) · (the mean margin of market m's tickets) is what a refused shopper is still worth. For one
market that is p − c = 1/θ + g. So around a given point (prices, and how far each product is open), the pool is replaced
by a stand-in: one market that sells the same tickets there. Its own g is one number, while the pool's differs from
product to product, so an offset on each product's cost makes up the difference. Once the point stops moving, the
stand-in's best prices meet the condition above.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.market_prices import Markets, Ranges
from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import allocating, inner
from railyield.sim.model.compiled_choice import buyers_per_weight

AT_PRICE, AT_OPEN = 0, 1  # the rows of a point
NEARLY_SHUT = (
    0.02  # of the time; the shares of a pool that is open for less say nothing of which products to open
)
LEAST_OVERLAP = 0.02  # which keeps the stand-in's θ above 0

# The rows of the scratch table, which has a column for each product of a pool. Rows are quicker than a bundle here.
PRICE = 0  # at the point
OPEN = 1  # the share of the time, at the point
MARGIN = 2  # p − c
WEIGHT = 3  # w, in the market in hand
# These four are sums over the markets, with the product itself fully open.
DEMAND = 4  # Σ d
SENSITIVITY = 5  # Σ d·θ
RECAPTURE = 6  # Σ d·θ·g
GAIN = 7  # Σ d·(p − c − g): what opening the product adds
# These two are with every product open.
ALL_OPEN = 8  # Σ d
OWN_SHARE = 9  # Σ d·(its share of the market)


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
    products = markets.product[markets.start[m] : markets.start[m + 1]]
    pools = ahead.pools
    pair, group = pools.pair[pool], pools.group[pool]
    table = np.zeros((OWN_SHARE + 1, len(products)))
    _take_point(span.point, products, ahead.fare, ranges, cost, table)

    # Sums over the markets, each weighted by its tickets.
    tickets = theta_sum = power_sum = share_sum = 0.0
    for row in pools.row[pools.row_start[group] : pools.row_start[group + 1]]:
        if span.size[row, pair] > 0:
            sold, our_share = _add_market(ahead, span, row, pair, products, table)
            tickets += sold
            share_sum += sold * our_share
            theta_sum += sold * ahead.theta[span.spell, row, pair]
            power_sum += sold * ahead.power[span.spell, row, pair]
    if not tickets > 0:
        return

    power, share = min(power_sum / tickets, 1.0), min(share_sum / tickets, 1.0)
    # The less the products overlap, the nearer the stand-in's θ is to η. Its η stays the pool's.
    shrink = power + (1 - power) * _overlap(table, share)
    markets.theta[m] = theta_sum / tickets * shrink
    markets.power[m] = power / shrink if shrink > 0 else 0.0
    _match_the_point(markets, m, table, share, ranges)


@inner
def _take_point(
    point: Floats, products: Ints, fare: Floats, ranges: Ranges, cost: Floats, table: Floats
) -> None:
    """Fill in the first three rows of the table, with the point moved into the allowed ranges."""
    most_open = 0.0
    for k in range(len(products)):
        j = products[k]
        table[PRICE, k] = fare[j]
        if ranges.high[j] > 0:  # it can be sold
            table[PRICE, k] = min(max(point[AT_PRICE, j], ranges.low[j]), ranges.high[j])
            table[OPEN, k] = point[AT_OPEN, j]
            table[MARGIN, k] = table[PRICE, k] - cost[j]
            most_open = max(most_open, table[OPEN, k])
    # The most open product counts as always open. Closing them all together is left to the solver.
    for k in range(len(products)):
        if most_open > NEARLY_SHUT:
            table[OPEN, k] /= most_open
        else:
            table[OPEN, k] = 1.0 if ranges.high[products[k]] > 0 else 0.0


@inner
def _add_market(
    ahead: Outlook, span: Span, row: int, pair: int, products: Ints, table: Floats
) -> tuple[float, float]:
    """Add one market's part of each product's sums. Returns its tickets, and our share of it.

    A product of weight w sells Q·W^(a−1)·w tickets, where a = η/θ. The factor before w is called a rate.
    """
    size = span.size[row, pair]
    a = ahead.power[span.spell, row, pair]
    theta = ahead.theta[span.spell, row, pair]
    ours = margins = all_open = 0.0  # Σ w and Σ w·margin over what is open, and Σ w over everything
    for k in range(len(products)):
        table[WEIGHT, k] = weight(ahead, span.spell, row, pair, products[k], table[PRICE, k])
        ours += table[OPEN, k] * table[WEIGHT, k]
        margins += table[OPEN, k] * table[WEIGHT, k] * table[MARGIN, k]
        all_open += table[WEIGHT, k]
    whole = ours + span.outside[row, pair]
    all_open += span.outside[row, pair]
    rate = size * buyers_per_weight(whole, a)
    rate_all_open = size * buyers_per_weight(all_open, a)

    for k in range(len(products)):
        w = table[WEIGHT, k]
        if not w > 0:
            continue
        table[ALL_OPEN, k] += rate_all_open * w
        table[OWN_SHARE, k] += rate_all_open * w * w / all_open
        # The same market with this product fully open.
        is_open, margin = table[OPEN, k], table[MARGIN, k]
        whole_with = whole + (1 - is_open) * w
        margins_with = margins + (1 - is_open) * w * margin
        demand = (rate if is_open == 1 else size * buyers_per_weight(whole_with, a)) * w
        g = max((1 - a) * margins_with / whole_with, 0.0)
        table[DEMAND, k] += demand
        table[SENSITIVITY, k] += demand * theta
        table[RECAPTURE, k] += demand * theta * g
        table[GAIN, k] += demand * (margin - g)
    return rate * ours, ours / whole if whole > 0 else 0.0


@inner
def _overlap(table: Floats, share: float) -> float:
    """How far the products compete for the same shoppers: 1 as in a single market, and 0 if each has its own.

    It is the chance that a buyer's market offers something else, over what that chance would be in a single market.
    A stand-in that took a morning and an evening train for close rivals would swing between them.
    """
    tickets = squares = own_share = 0.0
    for k in range(table.shape[1]):
        tickets += table[ALL_OPEN, k]
        squares += table[ALL_OPEN, k] ** 2
        own_share += table[OWN_SHARE, k]
    in_one_market = 1 - share * squares / tickets**2
    if not in_one_market > 1e-6:  # one product and no rival, so there is nothing to overlap
        return 1.0
    return min(max((1 - own_share / tickets) / in_one_market, LEAST_OVERLAP), 1.0)


@inner
def _match_the_point(markets: Markets, m: int, table: Floats, share: float, ranges: Ranges) -> None:
    """Set the stand-in's size, weights and offsets, so that at the point its W is 1 and it sells as the pool does."""
    theta = markets.theta[m]
    tickets = earned = 0.0
    for k in range(table.shape[1]):
        tickets += table[OPEN, k] * table[DEMAND, k]
        earned += table[OPEN, k] * table[DEMAND, k] * table[MARGIN, k]
    markets.size[m] = tickets / share
    markets.outside[m] = math.log(1 - share) if share < 1 - 1e-9 else -math.inf
    common_g = max((1 - markets.power[m]) * share * earned / tickets, 0.0)
    for k in range(table.shape[1]):
        e = markets.start[m] + k
        markets.constant[e] = (
            math.log(max(share * table[DEMAND, k] / tickets, 1e-200)) + theta * table[PRICE, k]
        )
        if table[DEMAND, k] > 0:
            j = markets.product[e]
            markets.offset[e] = _own_g(table, k, theta, ranges.low[j], ranges.high[j]) - common_g


@inner
def _own_g(table: Floats, k: int, theta: float, low: float, high: float) -> float:
    """The g with which the stand-in treats product k as the pool would.

    Below the ceiling, it must give the right price. At the ceiling, it must say rightly whether to open at all.
    """
    for_opening = table[MARGIN, k] - table[GAIN, k] / table[DEMAND, k]
    if high <= low:  # the price is fixed
        return float(for_opening)
    for_price = (table[RECAPTURE, k] + table[DEMAND, k]) / table[SENSITIVITY, k] - 1 / theta
    at_ceiling = high - table[PRICE, k] + table[MARGIN, k] - 1 / theta
    return float(for_price if for_price <= at_ceiling else max(for_opening, at_ceiling))
