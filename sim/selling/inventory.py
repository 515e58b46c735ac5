"""The seats, controls and bookings of one sale. It posts controls and calls the booking rule."""

from typing import Any

import numpy as np

from railyield.sim.arrays import Floats, Places, Records
from railyield.sim.errors import PolicyError
from railyield.sim.forecast import Forecast
from railyield.sim.model.model import Model
from railyield.sim.policy import Controls, Offer
from railyield.sim.selling import rule
from railyield.sim.selling.bundles import (
    BOOKING,
    COUNTERS,
    VISITS,
    ChoiceCache,
    Layout,
    Posted,
    SaleArrays,
    Utilities,
)
from railyield.sim.selling.controls import check, in_band, no_markdown, refusals


class Setup:
    """What all the sales of one model share, worked out once."""

    def __init__(self, model: Model) -> None:
        timeline = model.timeline
        self.model = model
        self.forecast = Forecast(model)
        self.layout = Layout.of(model)
        self.period_starts: list[float] = model.period_starts.tolist()
        self.utilities = {
            day: Utilities.of(model, timeline.choices[timeline.spell(day)], day)
            for day in (*timeline.starts, *model.withdrawals)
        }
        self.sellable = [model.rules.sellable(seats) for seats in timeline.seats]
        self.opening = Posted(model.network.fare.copy(), *check(Controls(), model)[1:8])
        changes = zip(timeline.starts[1:], self.sellable[1:], self.sellable, strict=False)
        self.seat_changes = [day for day, after, before in changes if (after != before).any()]


class Inventory:
    """Sells to the shoppers of one replication. It knows no clock: the caller says who is next and what day it is."""

    def __init__(self, setup: Setup, shoppers: Records, answered: bool) -> None:
        model, count = setup.model, len(shoppers)
        self.setup = setup
        self._answered = answered
        self.controlled = False  # whether the policy has ever set anything
        self.utilities = setup.utilities[0.0]
        self.posted = setup.opening._replace(limit=setup.opening.limit.copy())
        self.seats = setup.sellable[0]
        self.lowest: Floats = model.floor
        self.arrays = SaleArrays(
            counters=np.array([(0, model.rules.days, model.rules.refund, 0, 0, 0)], COUNTERS),
            left=self.seats.copy(),
            sold=np.zeros(len(model.floor), np.int64),
            shoppers=shoppers,
            visits=np.zeros(count, VISITS),
            bookings=np.empty(count * (1 + len(setup.seat_changes)), BOOKING),
            waiting=np.empty(count, np.uint32),
            due=np.empty(count, np.int64),
        )
        self._revenue, self._bookings, self._waiting = (
            self.arrays.counters[k] for k in ("revenue", "bookings", "waiting")
        )
        parties, markets = len(model.demand.party_shares), len(self.utilities.theta)
        self.choice_cache = ChoiceCache(
            version=np.zeros(len(model.network.pairs), np.int64),
            seen=np.full((parties, markets), -1),
            appeal=np.empty((parties, markets)),
            full_appeal=np.empty(markets),
            limits=np.empty((parties, *self.utilities.constant.shape)),
        )

    @property
    def revenue(self) -> float:
        return float(self._revenue.item())

    @property
    def bookings(self) -> Records:
        """Every booking made so far, in order of sale."""
        return self.arrays.bookings[: self._bookings.item()]

    def serve(self, queue: Places, now: float, until: float) -> None:
        """Serve the shoppers numbered in `queue`, and take cancellations up to `until`."""
        rule.serve(
            self.setup.layout,
            self.utilities,
            self.posted,
            self.choice_cache,
            self.arrays,
            queue,
            float(now),
            float(until),
        )

    def serve_with(self, offer: Any, shopper: Places, pair: int, day: float) -> None:
        """Serve one shopper on the terms of a policy's `offer`. Raises PolicyError if it is not valid."""
        products = slice(*self.setup.layout.pair_start[pair : pair + 2].tolist())
        if offer is None:
            self.serve(shopper, day, day)
        else:
            self.controlled = True
            self.posted = self.posted._replace(price=self._offered_prices(offer, products))
            refused = products.start + np.flatnonzero(refusals(offer.closed, products))
            held, self.posted.limit[refused] = self.posted.limit[refused], 0
            self.choice_cache.version[pair] += 1
            self.serve(shopper, day, day)
            self.choice_cache.version[pair] += 1
            self.posted.limit[refused] = held
        if not self.setup.model.rules.markdowns and self.lowest is not self.posted.price:
            self.lowest = self.lowest.copy()
            self.lowest[products] = self.posted.price[products]

    def _offered_prices(self, offer: Any, products: slice) -> Floats:
        if not isinstance(offer, Offer):
            raise PolicyError(f"answered a request with {type(offer).__name__}, not Offer or None")
        if offer.prices is None:
            return self.posted.price
        price = self.posted.price.copy()
        price[products] = in_band(offer.prices, self.setup.model, products)
        no_markdown(price, self.lowest, self.setup.model)
        return price

    def post(self, controls: Controls | None) -> None:
        """Put `controls` in force. Raises PolicyError if they are not valid."""
        model = self.setup.model
        checked = None if controls is None else check(controls, model)
        given = checked.price if checked else None
        price = self.posted.price if given is None else given
        # A policy that answers requests has not posted the fares until it lets a shopper see them.
        if (
            not model.rules.markdowns
            and (given is not None or not self._answered)
            and price is not self.lowest
        ):
            no_markdown(price, self.lowest, model)
            self.lowest = price
        if checked:
            limit, quota, sold = checked.limit.copy(), checked.quota.copy(), self.arrays.sold
            if checked.total_limit is not None:
                np.minimum(limit, np.maximum(checked.total_limit - sold, 0), out=limit)
            for number, members in checked.total_quotas:
                quota[number] -= model.network.load(1.0 * sold * members).astype(np.int64)
            self.posted = Posted._make((price, limit, *checked[2:4], quota, *checked[5:8]))
            self.controlled = True
            self.choice_cache.seen.fill(-1)

    def change_conditions(self, day: float) -> Places:
        """Take up the utilities and seats that hold from `day`. Returns the shoppers who lose their seats."""
        self.utilities = self.setup.utilities[day]
        self.choice_cache.seen.fill(-1)
        seats = self.setup.sellable[self.setup.model.timeline.spell(day)]
        self.arrays.left[:] += seats - self.seats
        self.seats = seats
        if self.arrays.left.min() >= 0:
            return np.empty(0, np.uint32)
        displaced = np.empty(len(self.arrays.shoppers), np.uint32)
        return displaced[: rule.displace(self.setup.layout, self.arrays, day, displaced)][::-1].copy()

    def take_waiting(self) -> Places:
        """The shoppers who were waiting for the next period, in the order they were turned away."""
        waiting = self.arrays.waiting[: self._waiting.item()].copy()
        self._waiting[0] = 0
        return waiting

    def depart(self) -> None:
        """End the sale: find who does not show up, and who cannot board."""
        model = self.setup.model
        if model.demand.no_show_rate or model.rules.overbooking:
            seats = model.timeline.seats[-1].copy()
            rule.board(self.setup.layout, self.arrays, seats, float(model.rules.denied_cost))
