"""The seats, controls and bookings of one sale. It posts controls and calls the booking rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railyield.sim.arrays import Bools, Floats, Places, Records
from railyield.sim.errors import PolicyError
from railyield.sim.model.operators import Part
from railyield.sim.policy import Controls, Offer
from railyield.sim.selling import rule
from railyield.sim.selling.bundles import (
    BOOKING,
    COUNTERS,
    VISITS,
    Availability,
    ChoiceCache,
    Posted,
    SaleArrays,
)
from railyield.sim.selling.controls import check, in_band, no_markdown, refusals
from railyield.sim.selling.merging import merged
from railyield.sim.selling.setup import Setup

NOBODY = np.empty(0, np.uint32)
BOOKINGS, WAITING, STALE_FROM, STALE_TO = map(
    (COUNTERS.names or ()).index, ("bookings", "waiting", "stale_from", "stale_to")
)


@dataclass(slots=True)
class Prices:
    """Of one operator's own products."""

    part: Part
    answers: bool  # whether its policy answers requests
    asked: Floats  # before any shock to rivals' prices
    lowest: Floats  # that the rules now allow


class Inventory:
    """Sells to the shoppers of one replication. It knows no clock: the caller says who is next and what day it is."""

    def __init__(self, setup: Setup, shoppers: Records, answering: Sequence[bool]) -> None:
        model = setup.model
        count = len(shoppers)
        opening = setup.opening
        products, pairs = len(opening.price), len(model.network.pairs)
        self.setup = setup
        self.controlled = False  # whether our policy has ever set anything
        self.utilities, self._conditions_since = setup.utilities[0.0], 0.0
        self.posted = Posted(opening.price, opening.limit.copy(), *opening[2:])
        self.seats = setup.sellable[0]
        self.prices = [
            Prices(part, answers, opening.price[part.products], part.model.floor.copy())
            for part, answers in zip(setup.parts, answering, strict=True)
        ]
        counters = bytearray(setup.counters)  # NumPy is slow to copy or view a record
        self.arrays = SaleArrays(
            counters=np.frombuffer(counters, COUNTERS),
            revenue=np.zeros(len(setup.parts)),
            left=self.seats.copy(),
            sold=np.zeros(products, np.int64),
            shoppers=shoppers,
            visits=np.zeros(count, VISITS),
            bookings=np.empty(count * setup.most_bookings + 1, BOOKING),
            pending=np.zeros(products + len(self.seats), np.int64),
            waiting=np.empty(count + 1, np.uint32),
            due=np.empty(count, np.int64),
        )
        self._counts = np.frombuffer(counters, np.int64)  # quicker to reach than by their names
        parties = len(model.demand.party_shares)
        markets = len(self.utilities.theta)
        shape = self.utilities.constant.shape
        versions = np.zeros((2, pairs), np.int64)
        marks = np.zeros((parties + 1, markets), np.int64)
        sums = np.empty((parties + 2, markets))
        self.available = Availability(
            np.zeros((parties, products), bool),
            opening.watch.copy(),
            np.zeros(products),
            np.zeros(products),
            *versions,
        )
        self.choice_cache = ChoiceCache(
            marks[1:], sums[2:], np.empty((parties, *shape)), marks[0], np.empty(shape), sums[0], sums[1]
        )
        self._refused: list[tuple[Any, Any]] = []
        if len(setup.parts) > 1:
            self.price_since = np.zeros(products)
            # each day on which prices were posted, and those
            self.price_path: list[tuple[float, Floats]] = []
            self._factor = model.timeline.price_factors[0]
            self._show_prices()

    @property
    def revenue(self) -> float:
        """Ours."""
        return float(self.arrays.revenue[0])

    @property
    def bookings(self) -> Records:
        """Every booking made so far, in order of sale."""
        return self.arrays.bookings[: self._counts[BOOKINGS]]

    @property
    def day(self) -> float:
        """Up to which the sale has run."""
        return float(self.arrays.counters["clock"][0])

    def on_sale(self) -> Bools:
        """Which products one passenger could buy now."""
        self.serve(NOBODY, self.day, self.day)
        model = self.setup.model
        return np.asarray(self.available.is_open[0] & (self.day < model.rules.days - model.network.advance))

    def serve(self, queue: Places, now: float, until: float) -> None:
        """Serve the shoppers numbered in `queue`, and take cancellations up to `until`."""
        bundles = (
            self.setup.layout,
            self.utilities,
            self.posted,
            self.available,
            self.choice_cache,
            self.arrays,
        )
        if not (asker := self.setup.asker):
            rule.serve(*bundles, queue, now, until)
            return
        while len(queue := queue[rule.serve_as_answered(*bundles, queue, now, until) :]):
            shopper = self.arrays.shoppers[queue[0]]
            market, size = int(shopper["market"]), int(shopper["party"]) - 1
            asker.fill_in(
                self.choice_cache, self.available, self.posted.price, self._conditions_since, market, size
            )

    def _outdate(self, pair: int | None = None) -> None:
        """Have the next call take up the changes to one pair, or to all."""
        if pair is None or self._counts[STALE_TO]:
            self._counts[STALE_FROM], self._counts[STALE_TO] = 0, len(self.available.version)
        else:
            self._counts[STALE_FROM], self._counts[STALE_TO] = pair, pair + 1

    def post(self, controls: Controls | None, operator: int = 0) -> None:
        """Put an operator's `controls` in force. Raises PolicyError if they are not valid."""
        prices = self.prices[operator]
        model = prices.part.model
        checked = None if controls is None else check(controls, model)
        given = checked.price if checked else None
        price = prices.asked if given is None else given
        # A policy that answers requests has not posted the fares until it lets a shopper see them.
        if (
            not model.rules.markdowns
            and (given is not None or not prices.answers)
            and price is not prices.lowest
        ):
            no_markdown(price, prices.lowest, model)
            prices.lowest = price
        if not checked:
            return
        limit, quota = checked.limit.copy(), checked.quota.copy()
        if checked.total_limit is not None:
            np.minimum(
                limit, np.maximum(checked.total_limit - self.arrays.sold[prices.part.products], 0), out=limit
            )
        for number, members in checked.total_quotas:
            quota[number] -= model.network.load(
                1.0 * self.arrays.sold[prices.part.products] * members
            ).astype(np.int64)
        own = Posted(
            price,
            limit,
            checked.member_start,
            checked.member_of,
            quota,
            checked.bid,
            checked.protected,
            checked.watch,
        )
        prices.asked, self.controlled = price, self.controlled or not operator
        if len(self.prices) == 1:
            self.posted = own
        else:
            self.posted = merged(self.posted, own, prices.part, self.setup.model.network)
            self._show_prices()
        self._outdate()

    def _show_prices(self) -> None:
        """Post what each operator asks, as any shock changes it."""
        price = np.empty_like(self.posted.price)
        for own in self.prices:
            price[own.part.products] = own.asked
        if len(self.prices) > 1:
            price *= self._factor
            self.price_since[price != self.posted.price] = self.day
            if not (self.price_path and self._refused):  # answers to single requests are too many to keep
                self.price_path.append((self.day, price))
        self.posted = self.posted._replace(price=price)

    def quote(self, offer: Any, operator: int, products: slice) -> None:
        """Put an operator's answer for a run of its `products` in force. Raises PolicyError if it is not valid."""
        prices = self.prices[operator]
        model = prices.part.model
        if offer is not None:
            if not isinstance(offer, Offer):
                raise PolicyError(f"answered a request with {type(offer).__name__}, not Offer or None")
            self.controlled |= not operator
            if offer.prices is not None:
                asked = prices.asked.copy()
                asked[products] = in_band(offer.prices, model, products)
                no_markdown(asked, prices.lowest, model)
                prices.asked = asked
            refused = prices.part.products[products][refusals(offer.closed, products)]
            self._refused.append((refused, self.posted.limit[refused]))
        if not model.rules.markdowns and prices.lowest is not prices.asked:
            prices.lowest = prices.lowest.copy()
            prices.lowest[products] = prices.asked[products]

    def serve_as_quoted(self, shopper: Places, pair: int, day: float) -> None:
        """Serve one shopper, and then lift what the answers closed."""
        if self._refused:
            self._show_prices()
            self._outdate(pair)
        for products, _ in self._refused:
            self.posted.limit[products] = 0
        self.serve(shopper, day, day)
        if self._refused:
            self._outdate(pair)
        while self._refused:
            products, limits = self._refused.pop()
            self.posted.limit[products] = limits

    def change_conditions(self, day: float) -> Places:
        """Take up the utilities and seats that hold from `day`. Returns the shoppers who lose their seats."""
        timeline = self.setup.model.timeline
        self.utilities, self._conditions_since = self.setup.utilities[day], day
        self._outdate()
        if len(self.prices) > 1:
            self._factor = timeline.price_factors[timeline.spell(day)]
            self._show_prices()
        seats = self.setup.sellable[timeline.spell(day)]
        self.arrays.left[:] += seats - self.seats
        self.seats = seats
        if self.arrays.left.min() >= 0:
            return NOBODY
        displaced = np.empty(len(self.arrays.shoppers), np.uint32)
        return displaced[: rule.displace(self.setup.layout, self.arrays, day, displaced)][::-1].copy()

    def take_waiting(self) -> Places:
        """The shoppers who were waiting for the next period, in the order they were turned away."""
        if not self._counts[WAITING]:
            return NOBODY
        waiting = self.arrays.waiting[: self._counts[WAITING]].copy()
        self._counts[WAITING] = 0
        return waiting

    def keep_shoppers(self, count: int) -> None:
        """Drop the places that were kept for shoppers who never came."""
        self.arrays = self.arrays._replace(
            shoppers=self.arrays.shoppers[:count], visits=self.arrays.visits[:count]
        )

    def depart(self) -> None:
        """End the sale: find who does not show up, and who cannot board."""
        model = self.setup.model
        if model.demand.no_show_rate or model.rules.overbooking:
            seats = model.timeline.seats[-1].copy()
            rule.board(self.setup.layout, self.arrays, seats, float(model.rules.denied_cost))
