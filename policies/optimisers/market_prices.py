"""The most that one market can earn over the bid-price cost of its seats.

With weights w and costs c, a market earns Q·W^(a−1)·Σ w(p − c) over its open products, where a = η/θ.
The best choice needs no search over subsets, only over one number g, what a shopper who is refused one
product is still worth through the others:

    p = c + g + 1/θ, clipped to the band;   a product is open if p − c > g;
    earnings = Q · max over g of (M/a)^a · (g/(1−a))^(1−a),   where M(g) = Σ w·max(0, p − c − g) − R·g,

and R is the weight of the rivals' products.

To give the search for bid prices a smooth slope, the corner of max(0, ·) is rounded over a small width.
A product within that width counts as open for part of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, as_place
from railyield.sim.jit import allocating, compiled, inlined, inner


class Markets(NamedTuple):
    """C markets with E entries in all. An entry is one product in one market."""

    start: Ints  # (C + 1,) into the entries
    product: Ints  # (E,)
    constant: Floats  # (E,) log s + θ·fare, so that log w = constant − θ·price
    size: Floats  # (C,) Q
    theta: Floats  # (C,)
    power: Floats  # (C,) a, above 0 and at most 1
    outside: Floats  # (C,) log R
    offset: Floats  # (E,) added to the cost; see `pooling`


class Ranges(NamedTuple):
    """By product (J,)."""

    low: Floats  # the lowest price
    high: Floats  # the highest; −∞ if the product cannot be sold
    width: Floats  # of the rounded corner; 0 for none


class Response(NamedTuple):
    """The markets' answer to the costs. The Hessian of a market's earnings in them is
    h₀·diag(slope) + h₁·pull·pullᵀ + h₂·z·zᵀ, with z = slope − h₃·pull."""

    cost: Floats  # (J,)
    recapture: Floats  # (C,) g; the last one is the next search's start
    price: Floats  # (E,)
    open_share: Floats  # (E,) the share of the time that the product is open
    tickets: Floats  # (E,)
    pull: Floats  # (E,) w times the open share, relative to the market's largest w
    slope: Floats  # (E,) how fast `pull` falls as the cost rises
    curvature: Floats  # (C, 4) h
    mean: Floats  # (3, E) scratch space
    known: Floats  # (2, E) the exponent of each entry's last weight, and that weight


@compiled
def new_response(markets: Markets, products: int, recapture: Floats) -> Response:
    rows, count = np.zeros((10, len(markets.product))), len(markets.size)
    for e in range(rows.shape[1]):
        rows[9, e] = 1.0
    return Response(
        np.zeros(products),
        recapture,
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        np.zeros((count, 4)),
        rows[5:8],
        rows[8:],
    )


@inlined
def _rounded(margin: float, width: float) -> tuple[float, float, float]:
    """max(0, margin) with a rounded corner, and its first and second derivatives."""
    if margin <= -width / 2:
        return 0.0, 0.0, 0.0
    if margin >= width / 2:
        return margin, 1.0, 0.0
    share = margin / width + 0.5
    return share * share * width / 2, share, 1 / width


@inlined
def _narrowing(markets: Markets, m: int) -> float:
    """A factor on the width of a corner. Open products beat g by only about a·g, so it narrows with a.

    The width is also kept within 1/θ, which leaves the best price as it is.
    """
    return float(min(max(4 * markets.power[m], 0.05), 1.0))


@inlined
def _surplus(
    markets: Markets, ranges: Ranges, out: Response, m: int, g: float
) -> tuple[float, float, float, float]:
    """Set market m's prices for `g`. Returns M, −M′ and M″, each over exp(scale), and that scale."""
    theta, scale = markets.theta[m], markets.outside[m]
    markup = 1 / theta
    narrowing = _narrowing(markets, m)
    entries = range(as_place(markets.start[m]), as_place(markets.start[m + 1]))
    for e in entries:
        j = as_place(markets.product[e])
        least = out.cost[j] + markets.offset[e] + g
        out.price[e] = price = min(max(least + markup, ranges.low[j]), ranges.high[j])
        if price - least > -min(ranges.width[j] * narrowing, markup) / 2:
            scale = max(scale, markets.constant[e] - theta * price)
    pull = math.exp(markets.outside[m] - scale) if markets.outside[m] > -math.inf else 0.0
    surplus, slope = -pull * g, 0.0
    for e in entries:
        j, price = as_place(markets.product[e]), out.price[e]
        margin, share, bend = _rounded(
            price - out.cost[j] - markets.offset[e] - g, min(ranges.width[j] * narrowing, markup)
        )
        exponent = min(markets.constant[e] - theta * price - scale, 0.0)
        # a price at an end of its range gives the same weight again
        if share and exponent != out.known[0, e]:
            out.known[0, e], out.known[1, e] = exponent, math.exp(exponent)
        weight = out.known[1, e] if share else 0.0
        out.open_share[e], out.pull[e] = share, weight * share
        out.slope[e] = weight * (theta if ranges.low[j] < price < ranges.high[j] else bend)
        surplus += weight * margin
        pull += weight * share
        slope += out.slope[e]
    return surplus, pull, slope, scale


@inlined
def _widest_margin(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """The g from which every product of market m is closed."""
    most = 0.0
    for e in range(markets.start[m], markets.start[m + 1]):
        j = markets.product[e]
        corner = min(ranges.width[j] * _narrowing(markets, m), 1 / markets.theta[m])
        most = max(most, ranges.high[j] - out.cost[j] - markets.offset[e] + corner / 2)
    return most


@inlined
def _log_earnings(log_surplus: float, g: float, a: float) -> float:
    return a * (log_surplus - math.log(a)) + ((1 - a) * math.log(g / (1 - a)) if a < 1 else 0.0)


@inner
def best_prices(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """Market m's earnings at the peak in g nearest its last, by Newton's method within a bracket."""
    a, low, high = markets.power[m], 0.0, _widest_margin(markets, ranges, out, m)
    g = 0.0 if a >= 1 else out.recapture[m] if 0 < out.recapture[m] < high else (1 - a) * high
    close = (1e-4 if ranges.width[markets.product[markets.start[m]]] > 0.1 * high else 1e-6) * high
    surplus = pull = slope = scale = 0.0
    for _ in range(60):
        surplus, pull, slope, scale = _surplus(markets, ranges, out, m, g)
        if a >= 1 or high <= 0:
            break
        excess = a * g - (1 - a) * surplus / pull if pull > 0 else g
        low, high = (low, g) if excess > 0 else (g, high)
        rate = 1 - (1 - a) * surplus * slope / pull**2 if pull > 0 else 0.0
        if abs(excess) <= a * close or (high - low <= a * close and surplus > 0):
            break
        step = g - excess / rate if rate > 0 else -1.0
        g = step if low < step < high else (low + high) / 2
    out.recapture[m] = g
    if not surplus > 0:
        for e in range(markets.start[m], markets.start[m + 1]):
            out.tickets[e] = 0.0
        out.curvature[m, 0] = out.curvature[m, 1] = out.curvature[m, 2] = 0.0
        return 0.0
    each = math.exp(_log_earnings(scale + math.log(surplus), g, a))
    return _differentiate(markets, ranges, out, m, each, (surplus, pull, slope))


@inlined
def _differentiate(
    markets: Markets, ranges: Ranges, out: Response, m: int, each: float, sums: tuple[float, float, float]
) -> float:
    """From the earnings of `each` passenger, fill in market m's tickets and curvature; return its earnings."""
    (surplus, pull, slope), a, size = sums, markets.power[m], markets.size[m]
    # Closing a whole market is a corner too, and is rounded in the same way.
    width = ranges.width[markets.product[markets.start[m]]] / 2
    earnings, share, bend = _rounded(each - width / 2, width)
    rate = each * a / surplus
    most_open = 0.0
    for e in range(markets.start[m], markets.start[m + 1]):
        most_open = max(most_open, out.open_share[e])
    for e in range(markets.start[m], markets.start[m + 1]):
        out.tickets[e] = size * share * rate * out.pull[e]
        out.open_share[e] *= share / most_open
    in_g = a * (slope - pull**2 / surplus) / surplus - (1 - a) / out.recapture[m] ** 2 if a < 1 else 0.0
    out.curvature[m, 0] = size * share * rate
    out.curvature[m, 1] = size * (share * rate * (a - 1) / surplus + bend * rate**2)
    out.curvature[m, 2] = -size * share * rate * a / (surplus * in_g) if in_g < 0 else 0.0
    out.curvature[m, 3] = pull / surplus
    return float(size * earnings)


@allocating
def highest_peak(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """An upper bound, good to one part in 10⁷, on market m's earnings over all g. Leaves g at the best found.

    There may be several peaks. M is convex, so its chord over an interval bounds the earnings there, and
    intervals that cannot beat the best so far are dropped.
    """
    a, top = markets.power[m], _widest_margin(markets, ranges, out, m)
    out.recapture[m] = 0.0
    at_zero = _log_surplus(markets, ranges, out, m, 0.0)
    if a >= 1 or at_zero == -math.inf:
        return float(markets.size[m] * math.exp(at_zero))
    best, intervals = -math.inf, [(0.0, at_zero, top, -math.inf)]
    while intervals:
        left, at_left, right, at_right = intervals.pop()
        fall = -math.expm1(at_right - at_left) / (right - left)  # the chord is M(left)·(1 − fall·(g − left))
        g = min(max((1 - a) * (left + 1 / fall), left), right) if fall > 0 else right
        if (
            _log_earnings(at_left + math.log1p(-min(fall * (g - left), 1.0)), g, a) > best + 1e-7
            and right - left > 1e-13 * top
        ):
            middle = (left + right) / 2
            at_middle = _log_surplus(markets, ranges, out, m, middle)
            if _log_earnings(at_middle, middle, a) > best:
                best, out.recapture[m] = _log_earnings(at_middle, middle, a), middle
            intervals.append((left, at_left, middle, at_middle))
            if at_middle > -math.inf:
                intervals.append((middle, at_middle, right, at_right))
    return float(markets.size[m] * math.exp(best + 1e-7))


@inner
def make_offer(markets: Markets, ranges: Ranges, out: Response, m: int) -> None:
    """Set the prices and tickets of market m for its g as it stands."""
    _, pull, _, scale = _surplus(markets, ranges, out, m, out.recapture[m])
    buyers = markets.size[m] * math.exp(markets.power[m] * (scale + math.log(pull))) if pull > 0 else 0.0
    for e in range(markets.start[m], markets.start[m + 1]):
        out.tickets[e] = buyers * out.pull[e] / pull if pull > 0 else 0.0


@inner
def _log_surplus(markets: Markets, ranges: Ranges, out: Response, m: int, g: float) -> float:
    surplus, _, _, scale = _surplus(markets, ranges, out, m, g)
    return scale + math.log(surplus) if surplus > 0 else -math.inf
