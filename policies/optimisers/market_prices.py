"""The most that one market can earn over the bid-price cost of its seats.

    Q  passengers at the fares        w  a product's weight at its price, exp(constant − θ·p)
    R  the weight of rivals' products  W  R + Σ w over our open products
    a  η/θ, from 0 to 1               c  the bid prices of a product's seats

The market earns Q·W^(a−1)·Σ w(p − c) over its open products. The best choice needs no search over prices or subsets,
only over one number g: what a shopper who is refused one product is still worth through the others.

    p = c + g + 1/θ, clipped to the band;   a product is open if p − c > g;
    earnings = Q · max over g of (M/a)^a · (g/(1−a))^(1−a),   where M(g) = Σ w·max(0, p − c − g) − R·g.

M falls as g rises, with M′ = −W. At a peak, a·g = (1 − a)·M/W.

To give the search for bid prices a smooth slope, the corner of max(0, ·) is rounded over a small width. A product
within that width counts as open for part of the time. Weights can overflow, so each is held over exp(scale), where the
scale is the largest log w in its market.
"""

import math
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, as_place
from railyield.sim.jit import allocating, compiled, inlined, inner
from railyield.sim.model.compiled_choice import appeal, log_weight

MOST_STEPS = 60  # of the search for g; by then bisection alone has reached the last digit
FINE = 1e-6  # the precision of g, as a share of its range
ROUGH = 1e-4  # the same where corners are wide, which blurs the answer more than that anyway
PEAK_GAP = 1e-7  # by which `highest_peak` may overstate the earnings, as a share of them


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
    """The markets' answer to the costs.

    The Hessian of a market's earnings in its costs is h₀·diag(slope) + h₁·pull·pullᵀ + h₂·z·zᵀ, where
    z = slope − h₃·pull. The first two terms hold g still, and the third lets it follow.
    """

    cost: Floats  # (J,)
    recapture: Floats  # (C,) g; the last one is the next search's start
    price: Floats  # (E,)
    open_share: Floats  # (E,) the share of the time that the product is open
    tickets: Floats  # (E,)
    pull: Floats  # (E,) w times the open share, over exp(scale)
    slope: Floats  # (E,) how fast `pull` falls as the cost rises
    curvature: Floats  # (C, 4) h
    mean: Floats  # (3, E) scratch space for `fluid`
    last_exponent: Floats  # (E,) of the last weight that was worked out
    last_weight: Floats  # (E,) that weight. A price at an end of its range needs the same one again and again


class Surplus(NamedTuple):
    """M at one g, and its derivatives, each over exp(scale)."""

    value: float  # M
    pull: float  # −M′, which is W
    slope: float  # M″
    scale: float


@compiled
def new_response(markets: Markets, products: int, recapture: Floats) -> Response:
    by_entry = np.zeros((10, len(markets.product)))  # one allocation is quicker than ten
    out = Response(
        cost=np.zeros(products),
        recapture=recapture,
        price=by_entry[0],
        open_share=by_entry[1],
        tickets=by_entry[2],
        pull=by_entry[3],
        slope=by_entry[4],
        curvature=np.zeros((len(markets.size), 4)),
        mean=by_entry[5:8],
        last_exponent=by_entry[8],
        last_weight=by_entry[9],
    )
    for e in range(len(markets.product)):
        out.last_weight[e] = 1.0  # exp(0)
    return out


@inlined
def _rounded(margin: float, width: float) -> tuple[float, float, float]:
    """max(0, margin) with a parabola for its corner, and its first and second derivatives."""
    if margin <= -width / 2:
        return 0.0, 0.0, 0.0
    if margin >= width / 2:
        return margin, 1.0, 0.0
    share = margin / width + 0.5
    return share * share * width / 2, share, 1 / width


@inlined
def _narrowing(markets: Markets, m: int) -> float:
    """A factor on the width of a corner. Open products beat g by only about a·g, so the corner narrows with a."""
    return float(min(max(4 * markets.power[m], 0.05), 1.0))


@inlined
def _surplus(markets: Markets, ranges: Ranges, out: Response, m: int, g: float) -> Surplus:
    """Set market m's prices and open shares for `g`, and return M there."""
    theta = markets.theta[m]
    markup = 1 / theta  # no corner is wider than this, so that rounding leaves the best price as it is
    narrowing = _narrowing(markets, m)
    entries = range(as_place(markets.start[m]), as_place(markets.start[m + 1]))

    scale = markets.outside[m]
    for e in entries:
        j = as_place(markets.product[e])
        break_even = out.cost[j] + markets.offset[e] + g
        price = min(max(break_even + markup, ranges.low[j]), ranges.high[j])
        out.price[e] = price
        if price - break_even > -min(ranges.width[j] * narrowing, markup) / 2:  # it is open, at least in part
            scale = max(scale, log_weight(markets.constant[e], theta, price))

    pull = math.exp(markets.outside[m] - scale) if markets.outside[m] > -math.inf else 0.0  # R, so far
    value, slope = -pull * g, 0.0
    for e in entries:
        j, price = as_place(markets.product[e]), out.price[e]
        width = min(ranges.width[j] * narrowing, markup)
        margin, open_share, bend = _rounded(price - out.cost[j] - markets.offset[e] - g, width)
        exponent = min(log_weight(markets.constant[e], theta, price) - scale, 0.0)
        if open_share and exponent != out.last_exponent[e]:
            out.last_exponent[e] = exponent
            out.last_weight[e] = math.exp(exponent)
        weight = out.last_weight[e] if open_share else 0.0
        out.open_share[e] = open_share
        out.pull[e] = weight * open_share
        # Inside its range, a higher cost raises the price. At an end, it can only close the product.
        out.slope[e] = weight * (theta if ranges.low[j] < price < ranges.high[j] else bend)
        value += weight * margin
        pull += weight * open_share
        slope += out.slope[e]
    return Surplus(value, pull, slope, scale)


@inlined
def _widest_margin(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """The g from which every product of market m is closed."""
    widest = 0.0
    for e in range(markets.start[m], markets.start[m + 1]):
        j = markets.product[e]
        corner = min(ranges.width[j] * _narrowing(markets, m), 1 / markets.theta[m])
        widest = max(widest, ranges.high[j] - out.cost[j] - markets.offset[e] + corner / 2)
    return widest


@inlined
def _log_earnings(log_surplus: float, g: float, a: float) -> float:
    """The logarithm of (M/a)^a · (g/(1−a))^(1−a): the earnings for each passenger."""
    through_others = (1 - a) * math.log(g / (1 - a)) if a < 1 else 0.0
    return a * (log_surplus - math.log(a)) + through_others


@inner
def best_prices(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """Market m's earnings at the peak in g nearest its last one.

    This finds the root of excess(g) = a·g − (1 − a)·M/W by Newton's method, and bisects if a step leaves the bracket.
    """
    a = markets.power[m]
    low, high = 0.0, _widest_margin(markets, ranges, out, m)
    if a >= 1:  # nobody switches, so a refused shopper is worth nothing
        g = 0.0
    elif 0 < out.recapture[m] < high:
        g = out.recapture[m]
    else:
        g = (1 - a) * high
    has_wide_corners = ranges.width[markets.product[markets.start[m]]] > 0.1 * high
    tolerance = a * ((ROUGH if has_wide_corners else FINE) * high)

    surplus = Surplus(0.0, 0.0, 0.0, 0.0)
    for _ in range(MOST_STEPS):
        surplus = _surplus(markets, ranges, out, m, g)
        if a >= 1 or high <= 0:
            break
        excess, rise = g, 0.0  # as they are where nothing is open
        if surplus.pull > 0:
            excess = a * g - (1 - a) * surplus.value / surplus.pull
            rise = 1 - (1 - a) * surplus.value * surplus.slope / surplus.pull**2
        if excess > 0:
            high = g
        else:
            low = g
        if abs(excess) <= tolerance or (high - low <= tolerance and surplus.value > 0):
            break
        newton = g - excess / rise if rise > 0 else -1.0
        g = newton if low < newton < high else (low + high) / 2
    out.recapture[m] = g

    if not surplus.value > 0:  # no product covers its seats
        for e in range(markets.start[m], markets.start[m + 1]):
            out.tickets[e] = 0.0
        out.curvature[m, 0] = out.curvature[m, 1] = out.curvature[m, 2] = 0.0
        return 0.0
    per_passenger = math.exp(_log_earnings(surplus.scale + math.log(surplus.value), g, a))
    return _differentiate(markets, ranges, out, m, per_passenger, surplus)


@inlined
def _differentiate(
    markets: Markets, ranges: Ranges, out: Response, m: int, per_passenger: float, surplus: Surplus
) -> float:
    """Fill in market m's tickets and curvature, and return its earnings.

    A product's tickets are how fast the earnings fall as its cost rises.
    """
    a, size = markets.power[m], markets.size[m]
    entries = range(markets.start[m], markets.start[m + 1])
    # Closing a whole market is a corner too, and is rounded in the same way.
    width = ranges.width[markets.product[markets.start[m]]] / 2
    earnings, market_open, bend = _rounded(per_passenger - width / 2, width)
    rate = per_passenger * a / surplus.value  # the derivative of the earnings for each passenger by M
    tickets_per_pull = size * market_open * rate

    most_open = 0.0
    for e in entries:
        most_open = max(most_open, out.open_share[e])
    for e in entries:
        out.tickets[e] = tickets_per_pull * out.pull[e]
        out.open_share[e] *= market_open / most_open

    bend_in_g = 0.0  # the second derivative of the log of the earnings
    if a < 1:
        bend_in_g = a * (surplus.slope - surplus.pull**2 / surplus.value) / surplus.value
        bend_in_g -= (1 - a) / out.recapture[m] ** 2
    out.curvature[m, 0] = tickets_per_pull
    out.curvature[m, 1] = size * (market_open * rate * (a - 1) / surplus.value + bend * rate**2)
    out.curvature[m, 2] = -tickets_per_pull * a / (surplus.value * bend_in_g) if bend_in_g < 0 else 0.0
    out.curvature[m, 3] = surplus.pull / surplus.value
    return float(size * earnings)


@allocating
def highest_peak(markets: Markets, ranges: Ranges, out: Response, m: int) -> float:
    """An upper bound, good to `PEAK_GAP`, on market m's earnings over all g. Leaves g at the best found.

    There may be several peaks, so this is branch and bound: an interval of g is halved unless it cannot beat the best
    so far.
    """
    a, widest = markets.power[m], _widest_margin(markets, ranges, out, m)
    out.recapture[m] = 0.0
    at_zero = _log_surplus(markets, ranges, out, m, 0.0)
    if a >= 1 or at_zero == -math.inf:
        return float(markets.size[m] * math.exp(at_zero))
    best = -math.inf
    intervals = [(0.0, at_zero, widest, -math.inf)]  # each end, and log M there
    while intervals:
        left, at_left, right, at_right = intervals.pop()
        may_be_better = _most_between(left, at_left, right, at_right, a) > best + PEAK_GAP
        if may_be_better and right - left > 1e-13 * widest:
            middle = (left + right) / 2
            at_middle = _log_surplus(markets, ranges, out, m, middle)
            if _log_earnings(at_middle, middle, a) > best:
                best = _log_earnings(at_middle, middle, a)
                out.recapture[m] = middle
            intervals.append((left, at_left, middle, at_middle))
            if at_middle > -math.inf:
                intervals.append((middle, at_middle, right, at_right))
    return float(markets.size[m] * math.exp(best + PEAK_GAP))


@inlined
def _most_between(left: float, at_left: float, right: float, at_right: float, a: float) -> float:
    """An upper bound on the log of the earnings for g between two ends, from log M at each.

    M is convex, so it lies under its chord, M(left)·(1 − fall·(g − left)). With that for M, the peak has a closed form.
    """
    fall = -math.expm1(at_right - at_left) / (right - left)
    g = min(max((1 - a) * (left + 1 / fall), left), right) if fall > 0 else right
    return _log_earnings(at_left + math.log1p(-min(fall * (g - left), 1.0)), g, a)


@inner
def make_offer(markets: Markets, ranges: Ranges, out: Response, m: int) -> None:
    """Set the prices and tickets of market m for its g as it stands."""
    surplus = _surplus(markets, ranges, out, m, out.recapture[m])
    for e in range(markets.start[m], markets.start[m + 1]):
        out.tickets[e] = 0.0
    if surplus.pull > 0:
        # Q·W^a
        buyers = markets.size[m] * appeal(surplus.pull, surplus.scale, markets.power[m])
        for e in range(markets.start[m], markets.start[m + 1]):
            out.tickets[e] = buyers * out.pull[e] / surplus.pull


@inner
def _log_surplus(markets: Markets, ranges: Ranges, out: Response, m: int, g: float) -> float:
    surplus = _surplus(markets, ranges, out, m, g)
    return surplus.scale + math.log(surplus.value) if surplus.value > 0 else -math.inf
