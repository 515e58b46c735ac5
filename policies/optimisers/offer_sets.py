"""Which products of a pool to open at fixed prices, when all its markets must see the same ones.

One market does best to open its products in order of margin. Several that overlap have no such rule, so a few
products are searched in full, and more by that order and then by single changes.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.outlook import Outlook
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import compiled, inner
from railyield.sim.model import choice
from railyield.sim.model.compiled_choice import buyers_per_weight


class Units(NamedTuple):
    """C sets of markets, each with its own choice of open products, and E entries: one product in one unit."""

    start: Ints  # (C + 1,) into the entries
    product: Ints  # (E,)
    market_start: Ints  # (C + 1,) into the markets
    market: Floats  # (markets, 3) size, power and the rivals' weight
    weight_start: Ints  # (C + 1,)
    weight: Floats  # of each unit, its markets by its products


def units_of(
    ahead: Outlook, size: Floats, first: Ints, outside: Floats, prices: Floats, most: float
) -> tuple[Units, Ints]:
    """A unit for each span and pool; or one for each of its markets, if it has more than `most` products.

    `size` (N, S, P) and `first` (N,) are the spans' passengers and first steps. Also returns the span of each unit.
    """
    pools = ahead.pools
    spans = []
    products = []
    markets = []
    weights = []
    for span, pool in np.ndindex(len(size), len(pools.pair)):
        pair = pools.pair[pool]
        spell = ahead.spell[first[span]]
        group = pools.group[pool]
        own = pools.product[pools.start[pool] : pools.start[pool + 1]]
        own = own[first[span] < ahead.steps_on_sale[own]]
        rows = pools.row[pools.row_start[group] : pools.row_start[group + 1]]
        rows = rows[size[span, rows, pair] > 1e-12]
        if not (len(own) and len(rows)):
            continue
        row_sets = [rows] if len(own) <= most else list(rows[:, None])
        for some in row_sets:
            constant = ahead.constant[spell][np.ix_(some, own)]
            utility = choice.log_weights(constant, ahead.theta[spell, some, pair, None], prices[own])
            spans.append(span)
            products.append(own)
            weights.append(choice.capped_exp(utility).ravel())
            markets.append(
                np.column_stack(
                    [size[span, some, pair], ahead.power[spell, some, pair], outside[spell, some, pair]]
                )
            )
    start, market_start, weight_start = (
        np.cumsum([0, *map(len, by_unit)]) for by_unit in (products, markets, weights)
    )
    product = np.concatenate([np.zeros(0, np.int64), *products])
    weight = np.concatenate([np.zeros(0), *weights])
    return Units(
        start, product, market_start, np.concatenate([np.zeros((0, 3)), *markets]), weight_start, weight
    ), np.array(spans, np.int64)


@compiled
def best_sets(units: Units, chosen: Ints, margin: Floats, most: int, tickets: Floats) -> float:
    """What the `chosen` units can earn over the margins (J,). Fills in the `tickets` (E,) that they then sell.

    The search is exact for a unit with one market, or with at most `most` products worth selling.
    """
    earned = 0.0
    for unit in chosen:
        first, count = units.start[unit], units.start[unit + 1] - units.start[unit]
        markets = units.market[units.market_start[unit] : units.market_start[unit + 1]]
        weights = units.weight[units.weight_start[unit] : units.weight_start[unit + 1]]
        sums = np.zeros((2, len(markets)))
        table = np.zeros((2, count))
        order = np.zeros(count, np.int64)
        worth = 0
        # `table` has the margins and who is open; `order` the products worth selling, best first
        for k in range(count):
            table[0, k] = margin[units.product[first + k]]
            if table[0, k] > 0:
                place, worth = worth, worth + 1
                while place and table[0, order[place - 1]] < table[0, k]:
                    order[place], place = order[place - 1], place - 1
                order[place] = k
        in_full = len(markets) > 1 and worth <= most
        earned += _search(markets, weights, table, sums, order[:worth], in_full)
        for k in range(count):
            tickets[first + k] = 0.0
        for m in range(len(markets)):
            total = sums[0, m] + markets[m, 2]
            rate = markets[m, 0] * buyers_per_weight(total, markets[m, 1])
            for k in range(count):
                tickets[first + k] += rate * weights[m * count + k] * table[1, k]
    return earned


@inner
def _search(
    markets: Floats, weights: Floats, table: Floats, sums: Floats, order: Ints, in_full: bool
) -> float:
    """Leaves the best set found open, and returns what it earns."""
    best, best_step = 0.0, 0
    steps = (1 << len(order)) - 1 if in_full else len(order)
    for step in range(1, steps + 1):  # a Gray code changes one product at each step, and so reaches every set
        k = 0 if in_full else step - 1
        while in_full and not step >> k & 1:
            k += 1
        found = _flip(markets, weights, table, sums, order[k])
        if found > best:
            best, best_step = found, step
    for m in range(len(markets)):
        sums[0, m] = sums[1, m] = 0.0
    for k in range(len(order)):
        table[1, order[k]] = 0.0
        if (best_step ^ best_step >> 1) >> k & 1 if in_full else k < best_step:
            _flip(markets, weights, table, sums, order[k])
    for k in range(2 * len(order) if len(markets) > 1 and not in_full else 0):
        found = _flip(markets, weights, table, sums, order[k % len(order)])
        if found > best * (1 + 1e-9):
            best = found
        else:
            _flip(markets, weights, table, sums, order[k % len(order)])
    return best


@inner
def _flip(markets: Floats, weights: Floats, table: Floats, sums: Floats, k: int) -> float:
    """Open product k, or close it. `sums` has each market's Σ w and Σ w·margin. Returns what the set then earns."""
    sign, earned = 1 - 2 * table[1, k], 0.0
    table[1, k] += sign
    for m in range(len(markets)):
        w = weights[m * table.shape[1] + k]
        sums[0, m] += sign * w
        sums[1, m] += sign * w * table[0, k]
        if sums[0, m] <= 1e-9 * w:  # what is left is rounding
            sums[0, m] = sums[1, m] = 0.0
        if sums[0, m] > 0:
            earned += (
                markets[m, 0] * buyers_per_weight(sums[0, m] + markets[m, 2], markets[m, 1]) * sums[1, m]
            )
    return earned
