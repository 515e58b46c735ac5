"""The Poisson likelihood of one departure's sales under the choice model: its slope and its curvature, compiled.

In each stretch of the sale, a product sells k tickets where μ are expected:

    μ = Σ over markets of  Q · w · ∫ W^(a−1) dt,    w = s·exp(−θ·(price − fare)),    a = η/θ.

W sums w over the open products and the rivals'. The integral is over the share of the stretch's shoppers who found the
product open, since W falls each time that a product closes.
A shopper who looks at a run of dates has U = ρ·W + R in place of that W (see `other_dates`). A share φ
of them do, so μ mixes four ways of looking: at this date alone, and at each of its three runs.

With x = ∇ log μ,

    log-likelihood = Σ k·log μ − μ,    slope = Σ (k − μ)·x,    expected curvature = Σ μ·x·xᵀ.

The parameters are corrections to what the operator was told. A pair has its own: the logarithm of a factor on each
product's passengers, and of one on that day's alone. The shared ones are listed below.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.policies.forecasters.other_dates import Around
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import compiled, inner
from railyield.sim.model.compiled_choice import buyers_per_weight, scaled_weight

# The places of the shared parameters. All but the first two are logarithms of factors.
ELASTICITY = 0  # added to the elasticity
FLEXIBLE = 1  # added to φ
THETA = 2
TODAY = 3  # on this departure's demand
LEVEL = 4  # on every departure's
WEEKDAYS = 5  # the first of seven, from Monday
CURVE = 12  # the first of one for each part of the booking curve


class Told(NamedTuple):
    """The model as told, for the T stretches of one sale."""

    pair_start: Ints  # (P + 1,)
    spell: Ints  # (T,)
    coming: Floats  # (T, S, P) parties at the fares
    share: Floats  # (spells, S, J)
    eta: Floats  # (spells, S, P)
    per_fare: Floats  # (spells, S, P) 1 over the mean fare
    outside: Floats  # (T, S, P) the rivals' weight
    parts: Floats  # (T, parts) the share of each stretch's passengers in each part of the curve
    theta: float
    flexible: Floats  # (S,) φ
    around: Around


class Sales(NamedTuple):
    markup: Floats  # (T, J) price less fare
    open_share: Floats  # (T, J) of the stretch's shoppers who found it open
    sold: Floats  # (T, J) in parties
    weekday: int


class Cell(NamedTuple):
    """One pair in one stretch."""

    t: int
    pair: int
    level: float  # the product of the factors that are common to all its products


class Terms(NamedTuple):
    """Scratch space, with a value for each product of the pair in hand."""

    factor: Floats  # on its passengers
    order: Ints  # the products, from the first to close
    # In the market in hand:
    share: Floats  # s, times the factor
    weight: Floats  # w
    tickets: Floats
    # Summed over the pair's markets:
    mean: Floats  # μ
    by_eta: Floats  # the derivative of μ by the elasticity
    by_theta: Floats  # and by log θ
    by_flexible: Floats  # and by φ
    through_w: Floats  # the derivative of the pair's tickets by the product's parameter, through W alone


@compiled
def score(told: Told, sales: Sales, own: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """For each pair, the slope (P, n + D) and the expected curvature (P, n + D, n + D) of the log-likelihood.

    `own` (P, n) has each pair's products, then padding, and last its factor for the day. `shared` (D,) has the rest.
    """
    pairs, n = own.shape
    size, parts = n + len(shared), told.parts.shape[1]
    slope, curvature = np.zeros((pairs, size)), np.zeros((pairs, size, size))
    rows = np.zeros((9, n))
    terms = Terms(
        rows[0], np.zeros(n, np.int64), rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8]
    )
    common, linked = np.zeros(size), np.zeros(size)
    this_day = math.exp(shared[TODAY] + shared[LEVEL] + shared[WEEKDAYS + sales.weekday])
    for pair in range(pairs):
        for k in range(n):
            terms.factor[k] = math.exp(own[pair, k])
        for t in range(len(told.spell)):
            pace = 0.0  # the stretch's factor from the booking curve
            for part in range(parts):
                in_part = told.parts[t, part]
                common[n + CURVE + part] = in_part * math.exp(shared[CURVE + part]) if in_part else 0.0
                pace += common[n + CURVE + part]
            cell = Cell(t, pair, pace * terms.factor[n - 1] * this_day)
            if pace > 0 and _expect(told, sales, cell, shared, terms) > 0:
                for part in range(parts):
                    common[n + CURVE + part] /= pace
                sold = sales.sold[t, told.pair_start[pair] : told.pair_start[pair + 1]]
                _accumulate(sold, sales.weekday, terms, common, linked, slope[pair], curvature[pair])
    return slope, curvature


@inner
def _expect(told: Told, sales: Sales, cell: Cell, shared: Floats, terms: Terms) -> float:
    """Fill in the sums of `terms` for one cell, and return the tickets expected in it."""
    first, end = told.pair_start[cell.pair], told.pair_start[cell.pair + 1]
    open_share = sales.open_share[cell.t, first:end]
    for k in range(end - first):
        terms.mean[k] = terms.by_eta[k] = terms.by_theta[k] = 0.0
        terms.by_flexible[k] = terms.through_w[k] = 0.0
        place = k  # an insertion sort, since there are few
        while place and open_share[terms.order[place - 1]] > open_share[k]:
            terms.order[place] = terms.order[place - 1]
            place -= 1
        terms.order[place] = k
    expected = 0.0
    for row in range(told.coming.shape[1]):
        expected += _add_market(told, sales, cell, row, shared, terms)
    return expected


@inner
def _add_market(told: Told, sales: Sales, cell: Cell, row: int, shared: Floats, terms: Terms) -> float:
    """Add one segment's or band's part to the sums of `terms`, and return its tickets."""
    t, pair, level = cell
    spell, first = told.spell[t], told.pair_start[pair]
    count = told.pair_start[pair + 1] - first
    open_share, markup = sales.open_share[t, first : first + count], sales.markup[t, first : first + count]

    # The products' factors change the market's size, and their shares of it. Our share against rivals stays.
    told_sum = corrected_sum = 0.0
    for k in range(count):
        terms.share[k] = told.share[spell, row, first + k] * terms.factor[k]
        told_sum += told.share[spell, row, first + k]
        corrected_sum += terms.share[k]
    if not told.coming[t, row, pair] * corrected_sum > 0:
        return 0.0
    size = level * told.coming[t, row, pair] * corrected_sum / told_sum
    per_fare = told.per_fare[spell, row, pair]
    eta = max(told.eta[spell, row, pair] + shared[ELASTICITY] * per_fare, 0.0)
    theta = max(told.theta * math.exp(shared[THETA]), eta)
    a = eta / theta
    flexible, around = told.flexible[row] + shared[FLEXIBLE], told.around
    runs = around.weight.shape[3]
    ours = marked_up = 0.0  # Σ w and Σ w·markup, over our products that are still open
    for k in range(count):
        terms.weight[k] = (
            terms.share[k] * told_sum / corrected_sum * scaled_weight(0.0, theta, markup[k], 0.0)
        )
        ours += terms.weight[k]
        marked_up += terms.weight[k] * markup[k]

    # Walk through the stretch as the products close one by one, and integrate Q·U^(a−1) times each of these:
    rate = 0.0  # 1
    logs = 0.0  # log U
    markups = 0.0  # Σ w·markup / U, over all the dates looked at
    squares = 0.0  # ρ·(Σ w)² / U
    by_flexible = 0.0  # the derivative of `rate` by φ
    reached = 0.0  # the share of the stretch that the integrals cover
    for k in terms.order[:count]:
        whole = ours + told.outside[t, row, pair]
        if open_share[k] > reached and whole > 0:
            for run in range(-1, runs):  # −1 for this date alone
                chance, by_chance = (1 - flexible, -1.0) if runs else (1.0, 0.0)
                own_part = 1.0
                others = their_markup = 0.0
                if run >= 0:
                    chance, by_chance = flexible / runs, 1 / runs
                    own_part = around.own_part[t, row, pair, run]
                    their_markup = around.markup[t, row, pair, run]
                    theta_then = max(told.theta * around.theta_factor, eta)
                    since_then = scaled_weight(0.0, theta - theta_then, their_markup, 0.0)
                    others = around.weight[t, row, pair, run] * since_then
                seen = max(own_part * whole + others, 1e-300)
                piece = size * (open_share[k] - reached) * buyers_per_weight(seen, a)
                by_flexible += by_chance * piece
                piece *= chance
                rate += piece
                logs += piece * math.log(seen)
                markups += piece * (own_part * marked_up + others * their_markup) / seen
                squares += piece * own_part * ours * ours / seen
            reached = open_share[k]
        w = terms.weight[k]
        terms.tickets[k] = w * rate
        terms.mean[k] += w * rate
        terms.by_flexible[k] += w * by_flexible
        if a < 1:
            terms.by_eta[k] += w * logs * per_fare / theta
            terms.by_theta[k] += w * (theta * ((1 - a) * markups - markup[k] * rate) - a * logs)
        else:  # θ is held at η, so each product's demand is simply exp(−η·markup)
            terms.by_eta[k] -= w * rate * markup[k] * per_fare
        ours = max(ours - w, 0.0)
        marked_up -= w * markup[k]

    tickets = 0.0
    for k in range(count):
        tickets += terms.tickets[k]
    if tickets > 0:
        for k in range(count):
            terms.through_w[k] += (
                (a - 1) * squares * (terms.tickets[k] / tickets - terms.share[k] / corrected_sum)
            )
    return tickets


@inner
def _accumulate(
    sold: Floats, weekday: int, terms: Terms, common: Floats, linked: Floats, slope: Floats, curvature: Floats
) -> None:
    """Add one cell to its pair's slope and curvature.

    A product's x is a vector that is `common` to the pair, plus three terms of its own: for itself, η and θ. So
    Σ μ·x·xᵀ is (own × own) + (own × common) + (common × own) + (common × common), and `linked` holds Σ μ·own. The
    caller has filled in the booking curve's part of `common`.
    """
    n, count = len(terms.mean), len(sold)
    at_eta, at_theta = n + ELASTICITY, n + THETA
    for i in range(n + CURVE):
        common[i] = linked[i] = 0.0

    expected = residual = by_flexible = 0.0
    for k in range(count):
        mean = terms.mean[k]
        if mean > 1e-12:
            gap = sold[k] - mean
            by_eta, by_theta = terms.by_eta[k] / mean, terms.by_theta[k] / mean
            for place, value in ((k, 1.0), (at_eta, by_eta), (at_theta, by_theta)):
                slope[place] += gap * value
                curvature[place, k] += mean * value
                curvature[place, at_eta] += mean * value * by_eta
                curvature[place, at_theta] += mean * value * by_theta
            linked[k] = mean
            linked[at_eta] += mean * by_eta
            linked[at_theta] += mean * by_theta
            expected += mean
            by_flexible += terms.by_flexible[k]
            residual += gap

    if expected:
        common[n + FLEXIBLE] = by_flexible / expected
        for k in range(count):
            common[k] = terms.through_w[k] / expected
    common[n - 1] = common[n + TODAY] = common[n + LEVEL] = common[n + WEEKDAYS + weekday] = 1.0
    for i in range(len(common)):
        slope[i] += residual * common[i]
        if common[i] or linked[i]:
            for k in range(len(common)):
                curvature[i, k] += common[i] * (expected * common[k] + linked[k]) + linked[i] * common[k]
