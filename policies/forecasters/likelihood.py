"""The Poisson likelihood of one departure's sales under the choice model: its slope and its curvature, compiled.

The parameters correct what the operator was told. Each product has the logarithm of a factor on its passengers.
Each pair has one for that day alone. The rest are shared: see below.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import compiled, inner

ELASTICITY, THETA, TODAY, LEVEL, WEEKDAYS, CURVE = 0, 1, 2, 3, 4, 11
"""The shared parameters: what is added to the elasticity; then logarithms of factors on θ, on this day's demand,
on all days', on each of 7 weekdays', and on each part of the booking curve."""

# The rows of the scratch table, which has a column for each product of a pair.
SHARE, WEIGHT, MEAN, BY_ETA, BY_THETA, COMMON = range(6)


class Told(NamedTuple):
    """The model as told, for the T stretches of one sale."""

    pair_start: Ints  # (P + 1,)
    spell: Ints  # (T,)
    coming: Floats  # (T, S, P) passengers at the fares
    share: Floats  # (spells, S, J)
    eta: Floats  # (spells, S, P)
    per_fare: Floats  # (spells, S, P) 1 over the mean fare
    outside: Floats  # (T, S, P) the rivals' weight
    parts: Floats  # (T, parts) the share of each stretch's passengers in each part of the curve
    theta: float


class Sales(NamedTuple):
    markup: Floats  # (T, J) price less fare
    open_share: Floats  # (T, J) of the stretch's shoppers who found it open
    sold: Floats  # (T, J) in parties
    weekday: int


@compiled
def score(told: Told, sales: Sales, own: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """For each pair, the slope (P, n + D) and the expected curvature (P, n + D, n + D) of the log-likelihood.

    `own` (P, n) has each pair's products, then padding, and last its factor for the day; `shared` (D,) the rest.
    """
    (pairs, n), size = own.shape, own.shape[1] + len(shared)
    slope, curvature = np.zeros((pairs, size)), np.zeros((pairs, size, size))
    table, vectors, order, factors = np.zeros((6, n)), np.zeros((2, size)), np.zeros(n, np.int64), np.zeros(n)
    for pair in range(pairs):
        for k in range(n):
            factors[k] = math.exp(own[pair, k])
        for t in range(len(told.spell)):
            pace = 0.0
            for part in range(told.parts.shape[1]):
                vectors[0, n + CURVE + part] = (
                    told.parts[t, part] * math.exp(shared[CURVE + part]) if told.parts[t, part] else 0.0
                )
                pace += vectors[0, n + CURVE + part]
            level = (
                pace
                * factors[n - 1]
                * math.exp(shared[TODAY] + shared[LEVEL] + shared[WEEKDAYS + sales.weekday])
            )
            if pace > 0 and _expect(told, sales, t, pair, factors, shared, level, table, order) > 0:
                for part in range(told.parts.shape[1]):
                    vectors[0, n + CURVE + part] /= pace
                _accumulate(
                    sales.sold[t, told.pair_start[pair] : told.pair_start[pair + 1]],
                    sales.weekday,
                    table,
                    vectors,
                    slope[pair],
                    curvature[pair],
                )
    return slope, curvature


@inner
def _expect(
    told: Told,
    sales: Sales,
    t: int,
    pair: int,
    factors: Floats,
    shared: Floats,
    level: float,
    table: Floats,
    order: Ints,
) -> float:
    """Fill in the table for one stretch and pair, and return the tickets expected.

    MEAN is each product's expected tickets, and BY_ETA and BY_THETA their derivatives. COMMON is the derivative of
    the pair's tickets by a product's parameter, through W alone.
    """
    first = told.pair_start[pair]
    count = told.pair_start[pair + 1] - told.pair_start[pair]
    spell = told.spell[t]
    total = 0.0
    is_open, markup = sales.open_share[t, first : first + count], sales.markup[t, first : first + count]
    for k in range(count):  # those that closed first come first
        table[MEAN, k] = table[BY_ETA, k] = table[BY_THETA, k] = table[COMMON, k] = 0.0
        place = k
        while place and is_open[order[place - 1]] > is_open[k]:
            order[place], place = order[place - 1], place - 1
        order[place] = k
    for row in range(told.coming.shape[1]):
        before = after = 0.0
        for k in range(count):
            table[SHARE, k] = told.share[spell, row, first + k] * factors[k]
            before, after = before + told.share[spell, row, first + k], after + table[SHARE, k]
        if not told.coming[t, row, pair] * after > 0:
            continue
        size, per_fare = level * told.coming[t, row, pair] * after / before, told.per_fare[spell, row, pair]
        eta = max(told.eta[spell, row, pair] + shared[ELASTICITY] * per_fare, 0.0)
        theta = max(told.theta * math.exp(shared[THETA]), eta)
        a, ours, marked = eta / theta, 0.0, 0.0
        for k in range(count):
            table[WEIGHT, k] = table[SHARE, k] * before / after * math.exp(min(-theta * markup[k], 300.0))
            ours, marked = ours + table[WEIGHT, k], marked + table[WEIGHT, k] * markup[k]
        # Through the stretch, products close one by one. These are the integrals so far of Q·W^(a−1) times 1, …
        since = rate = logs = markups = bought = 0.0
        for k in order[:count]:
            whole = ours + told.outside[t, row, pair]
            if is_open[k] > since and whole > 0:
                piece = size * (is_open[k] - since) * whole ** (a - 1)
                rate = rate + piece
                logs = logs + piece * math.log(whole)
                markups = markups + piece * marked / whole
                since, bought = is_open[k], bought + piece * ours * ours / whole
            w = table[WEIGHT, k]
            table[MEAN, k] += w * rate
            if a < 1:
                table[BY_ETA, k] += w * logs * per_fare / theta
                table[BY_THETA, k] += w * (theta * ((1 - a) * markups - markup[k] * rate) - a * logs)
            else:
                table[BY_ETA, k] -= w * rate * markup[k] * per_fare
            total, ours, marked = total + w * rate, max(ours - w, 0.0), marked - w * markup[k]
            table[WEIGHT, k] = w * rate
        tickets = 0.0
        for k in range(count):
            tickets += table[WEIGHT, k]
        for k in range(count if tickets > 0 else 0):
            table[COMMON, k] += (a - 1) * bought * (table[WEIGHT, k] / tickets - table[SHARE, k] / after)
    return total


@inner
def _accumulate(
    sold: Floats, weekday: int, table: Floats, vectors: Floats, slope: Floats, curvature: Floats
) -> None:
    """A product's gradient is a vector common to the pair, plus terms of its own: itself, η and θ."""
    n, count, total, residual = table.shape[1], len(sold), 0.0, 0.0
    common, own, eta, theta = vectors[0], vectors[1], n + ELASTICITY, n + THETA
    for k in range(n + CURVE):
        common[k] = own[k] = 0.0
    for k in range(count):
        mean = table[MEAN, k]
        if mean > 1e-12:
            by_eta, by_theta, gap = table[BY_ETA, k] / mean, table[BY_THETA, k] / mean, sold[k] - mean
            total, residual, own[k] = total + mean, residual + gap, mean
            for place, value in ((k, 1.0), (eta, by_eta), (theta, by_theta)):
                slope[place] += gap * value
                curvature[place, k] += mean * value
                curvature[place, eta] += mean * value * by_eta
                curvature[place, theta] += mean * value * by_theta
            own[eta] += mean * by_eta
            own[theta] += mean * by_theta
    for k in range(count if total else 0):
        common[k] = table[COMMON, k] / total
    common[n - 1] = common[n + TODAY] = common[n + LEVEL] = common[n + WEEKDAYS + weekday] = 1.0
    for i in range(len(common)):
        slope[i] += residual * common[i]
        if common[i] or own[i]:
            for k in range(len(common)):
                curvature[i, k] += common[i] * (total * common[k] + own[k]) + own[i] * common[k]
