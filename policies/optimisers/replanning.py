"""From the fluid optimum for the rest of a sale to the prices and limits to post now."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import Legs, Problem, minimise
from railyield.policies.optimisers.market_prices import Markets, Ranges, Response, new_response
from railyield.policies.optimisers.outlook import Outlook, legs_of, outlook
from railyield.sim.arrays import Bools, Floats, ratio, sum_by
from railyield.sim.forecast import steady_spans
from railyield.sim.jit import compiled
from railyield.sim.model.model import Model
from railyield.sim.shared import Shared

WIDTH = 0.2  # of the rounded corners, as a share of the fare: wide, since demand is not as sure as a fluid
RATIONED_BELOW = 0.8  # a product that the plan opens for less of the time than this needs a limit
EVALUATIONS = 30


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


class View(NamedTuple):
    """The rest of the sale from one day."""

    ahead: Outlook
    legs: Legs
    portion: Floats  # (J,) the share of the first span's demand that comes before the next review


class Outlooks(Shared):
    """The demand to come, as seen from any day. Each view is built when first asked for, and kept."""

    def __init__(self, model: Model, review_days: Sequence[float]) -> None:
        self.model = model
        self._days = [*review_days, model.rules.days]
        self._shares: dict[float, float] = {}
        self._views: dict[float, View] = {}
        self._between: dict[tuple[float, float], Outlook] = {}
        self.widths = WIDTH * model.network.fare

    def next_review(self, day: float) -> float:
        """Or departure, after the last."""
        return self._days[bisect_right(self._days, day)]

    def shares(self, *days: float) -> list[float]:
        """The share of the forecast's bookings that has come by each day."""
        for day in days:
            if day not in self._shares:
                self._shares[day] = float(self.model.share_by(day))
        return [self._shares[day] for day in days]

    def parties_from(self, day: float) -> float:
        """How many bookings the forecast still expects at the fares."""
        return float(self.view(day).ahead.passengers.sum()) / self.model.demand.clumping

    def between(self, start: float, end: float) -> Outlook:
        if (start, end) not in self._between:
            self._between[start, end] = outlook(
                self.model, steady_spans(self.model, start, end), pooled=False
            )
        return self._between[start, end]

    def view(self, day: float) -> View:
        """Where segments book at different times, the mix changes, so the rest of the sale is cut in three."""
        if day not in self._views:
            model, later = self.model, self._days[bisect_right(self._days, day) :]
            cuts = {day, model.rules.days}
            if len(set(model.demand.curves)) > 1 or model.timeline.shifts:
                cuts |= {later[0], later[len(later) // 2]}
            spans = [span for a, b in pairwise(sorted(cuts)) for span in steady_spans(model, a, b)]
            ahead, soon = outlook(model, spans, pooled=True), self.between(day, later[0])
            first = sum_by(ahead.markets.product, ahead.passengers * (ahead.span == 0), len(model.floor))
            portion = ratio(sum_by(soon.markets.product, soon.passengers, len(first)), first)
            self._views[day] = View(ahead, legs_of(model, ahead), portion)
        return self._views[day]


class Replanner:
    """Solves the fluid problem again and again through one sale, each time from the last bid prices."""

    def __init__(self, outlooks: Outlooks) -> None:
        self._outlooks = outlooks
        self._bids = np.zeros(len(outlooks.model.network.resources))

    def plan(self, day: float, level: Floats, seats: Floats, low: Floats, high: Floats) -> Plan:
        """The plan from `day`, with `level` (P,) times the forecast demand, and prices from `low` to `high`."""
        ranges, markdowns = Ranges(low, high, self._outlooks.widths), self._outlooks.model.rules.markdowns
        return _plan(self._outlooks.view(day), ranges, level, seats, self._bids, markdowns)


@compiled
def _plan(view: View, ranges: Ranges, level: Floats, seats: Floats, bids: Floats, markdowns: bool) -> Plan:
    forecast, legs = view.ahead.markets, view.legs
    size, high, slack = forecast.size.copy(), ranges.high.copy(), np.empty_like(seats)
    for m in range(len(size)):
        size[m] *= level[view.ahead.pair[m]]
    for j in range(len(high)):
        for use in range(legs.use_start[j], legs.use_start[j + 1]):
            if seats[legs.use_resource[use]] < 0.5:
                high[j] = -np.inf
    for r in range(len(seats)):
        slack[r] = 0.1 * np.sqrt(seats[r]) + 0.05  # a tenth of the noise in the load
    markets = Markets(
        forecast.start, forecast.product, forecast.constant, size, forecast.theta, forecast.power
    )
    out = new_response(markets, len(high))
    revenue = minimise(
        Problem(markets, Ranges(ranges.low, high, ranges.width), legs, seats, slack), out, bids, EVALUATIONS
    )
    tickets, open_share = _first_step(view, out)
    return Plan(revenue, _prices_now(view.ahead, ranges, out, tickets, markdowns), tickets, open_share)


@compiled
def _first_step(view: View, out: Response) -> tuple[Floats, Floats]:
    """The tickets planned until the next review, and the share of that time for which each product is open."""
    ahead, products = view.ahead, len(view.portion)
    tickets, open_share, passengers = np.zeros(products), np.ones(products), np.zeros(products)
    for e, j in enumerate(ahead.markets.product):
        if ahead.span[e] == 0:
            tickets[j] += out.tickets[e] * view.portion[j]
            passengers[j] += ahead.passengers[e]
            open_share[j] += (out.open_share[e] - open_share[j]) * ahead.passengers[e] / passengers[j]
    return tickets, open_share


@compiled
def _prices_now(ahead: Outlook, ranges: Ranges, out: Response, tickets: Floats, markdowns: bool) -> Floats:
    """If prices may not fall, today's must suit every stretch from now to a later span: it is the lowest of
    their mean prices. A product that is not to sell keeps its price, so that it can open again at it."""
    prices = ranges.low.copy()
    wanted, weight = np.zeros((ahead.spans, len(prices))), np.zeros((ahead.spans, len(prices)))
    for e, j in enumerate(ahead.markets.product):
        wanted[ahead.span[e], j] += ahead.passengers[e] * out.price[e]
        weight[ahead.span[e], j] += ahead.passengers[e]
    for j in range(len(prices)):
        if tickets[j] > 0:
            lowest, total, count = ranges.high[j], 0.0, 0.0
            for span in range(1 if markdowns else ahead.spans):
                total, count = total + wanted[span, j], count + weight[span, j]
                lowest = min(lowest, total / count)
            prices[j] = max(lowest, ranges.low[j])
    return prices
