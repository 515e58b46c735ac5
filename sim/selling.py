"""The booking rule, compiled: every sale in every mode goes through `serve`."""

import math

import numpy as np

from railyield.sim.arrays import Ints, Places
from railyield.sim.desk import (
    BOUGHT,
    CANCELLED,
    DENIED,
    DISPLACED,
    NO_SHOW,
    PRICED_OUT,
    TRAVELS,
    TURNED_AWAY,
    Books,
    Layout,
    Shelf,
    Tastes,
    Terms,
)
from railyield.sim.heap import pop, push
from railyield.sim.jit import inlined, kernel, one_signature


@one_signature
@kernel
def serve(
    layout: Layout,
    tastes: Tastes,
    terms: Terms,
    shelf: Shelf,
    books: Books,
    queue: Places,
    now: float,
    until: float,
) -> None:
    """Serve the shoppers in `queue`, none before `now`, and take cancellations up to `until`."""
    till = books.till[0]
    for i in queue:
        shopper = books.crowd[i]
        day = max(shopper["day"], now)
        if till["due"]:
            _take_cancellations(layout, terms, shelf, books, day)
        market, size = shopper["market"], shopper["party"] - 1
        if shelf.seen[size, market] != shelf.version[layout.market_pair[market]]:
            _restock(layout, tastes, terms, shelf, books.left, market, size + 1)
        if shopper["reluctance"] <= shelf.appeal[size, market]:
            product = _pick(layout, shelf, market, size, shopper["taste"])
            _take_seats(layout, terms, shelf, books.left, product, size + 1)
            terms.limit[product] -= size + 1
            if terms.limit[product] < len(shelf.seen):
                shelf.version[layout.market_pair[market]] += 1
            _write_booking(books, i, product, terms.price[product], day)
        elif shopper["reluctance"] <= shelf.full_appeal[market]:
            _turn_away(books, i)
        else:
            books.visits[i]["outcome"] = PRICED_OUT
    _take_cancellations(layout, terms, shelf, books, until)


@inlined
def _is_open(layout: Layout, terms: Terms, left: Ints, product: int, party: int) -> bool:
    """Whether the seats and every control allow `party` seats of `product` to be sold."""
    if terms.limit[product] < party:
        return False
    cost = 0.0
    for use in range(layout.use_start[product], layout.use_start[product + 1]):
        resource = layout.use_resource[use]
        if left[resource] - party < (terms.protected[use] if len(terms.protected) else 0):
            return False
        for member in range(terms.member_start[product], terms.member_start[product + 1]):
            if terms.quota[terms.member_of[member], resource] < party:
                return False
        if terms.bid.shape[1]:
            for taken in range(party):
                cost += terms.bid[resource, min(left[resource] - taken, terms.bid.shape[1] - 1)]
    return bool(cost <= terms.price[product] * party * (1 + 1e-9))


@kernel
def _restock(
    layout: Layout, tastes: Tastes, terms: Terms, shelf: Shelf, left: Ints, market: int, party: int
) -> None:
    """Compute a market's choice probabilities. Weights are relative to the best, so that none overflows."""
    pair, segment = layout.market_pair[market], layout.market_segment[market]
    products = range(layout.pair_start[pair], layout.pair_start[pair + 1])
    limits, theta = shelf.limits[party - 1, segment], tastes.theta[market]
    best = best_shut = -math.inf
    shut = 0.0
    for j in products:
        limits[j] = utility = tastes.constant[segment, j] - theta * terms.price[j]
        if utility == -math.inf:
            continue
        if _is_open(layout, terms, left, j, party):
            best = max(best, utility)
        else:
            limits[j] = -math.inf
            shut, best_shut = _add_weight(shut, best_shut, 1.0, utility)
    total = 0.0
    for j in products:
        if limits[j] > -math.inf:
            total += math.exp(limits[j] - best)
        limits[j] = total
    for j in products:
        limits[j] /= total
    power = tastes.power[market]
    shelf.appeal[party - 1, market] = shelf.full_appeal[market] = _appeal(total, best, power)
    if shut:
        total, best = _add_weight(shut, best_shut, total, best)
        shelf.full_appeal[market] = _appeal(total, best, power)
    shelf.seen[party - 1, market] = shelf.version[pair]


@inlined
def _add_weight(a: float, log_a: float, b: float, log_b: float) -> tuple[float, float]:
    """a·exp(log_a) + b·exp(log_b), in the same form."""
    if log_a >= log_b:
        return a + b * math.exp(log_b - log_a), log_a
    return b + a * math.exp(log_a - log_b), log_b


@inlined
def _appeal(total: float, scale: float, power: float) -> float:
    """W^power, where W = total·exp(scale); 0 with nothing on sale."""
    return math.exp(power * (scale + math.log(total))) if total > 0 else 0.0


@inlined
def _pick(layout: Layout, shelf: Shelf, market: int, size: int, taste: float) -> int:
    """The first product whose cumulative probability exceeds `taste`, by bisection without branches."""
    pair, segment = layout.market_pair[market], layout.market_segment[market]
    first = np.int64(layout.pair_start[pair])
    count = layout.pair_start[pair + 1] - first
    for _ in range(layout.depth):  # as often for every market, so that the processor can predict it
        half = count >> 1
        first += half * (shelf.limits[size, segment, first + half - 1] <= taste)
        count -= half
    return int(np.uint32(first))


@inlined
def _take_seats(layout: Layout, terms: Terms, shelf: Shelf, left: Ints, product: int, party: int) -> None:
    uses = range(layout.use_start[product], layout.use_start[product + 1])
    for use in uses:
        resource = layout.use_resource[use]
        left[resource] -= party
        if left[resource] < terms.watch[resource]:
            _outdate(layout, shelf, resource)
    for member in range(terms.member_start[product], terms.member_start[product + 1]):
        quota = terms.member_of[member]
        for use in uses:
            resource = layout.use_resource[use]
            terms.quota[quota, resource] -= party
            if terms.quota[quota, resource] < len(shelf.seen):  # the largest party
                _outdate(layout, shelf, resource)


@inlined
def _outdate(layout: Layout, shelf: Shelf, resource: int) -> None:
    for user in range(layout.user_start[resource], layout.user_start[resource + 1]):
        shelf.version[layout.user_pair[user]] += 1


@inlined
def _write_booking(books: Books, i: int, product: int, price: float, day: float) -> None:
    till, shopper = books.till[0], books.crowd[i]
    booking = books.bookings[till["bookings"]]
    booking["day"] = day
    booking["price"] = price
    booking["shopper"] = i
    booking["product"] = product
    booking["party"] = shopper["party"]
    booking["fate"] = TRAVELS
    if shopper["cancels_at"]:
        booking["ends"] = day + shopper["cancels_at"] * (till["days"] - day)
        push(books.due, till["due"], books.bookings, till["bookings"])
        till["due"] += 1
    till["bookings"] += 1
    till["revenue"] += price * shopper["party"]
    books.sold[product] += shopper["party"]
    books.visits[i]["outcome"] = BOUGHT


@inlined
def _turn_away(books: Books, i: int) -> None:
    till, visits = books.till[0], books.visits[i]
    visits["outcome"] = TURNED_AWAY
    if visits["retries"] < books.crowd[i]["retries"]:
        visits["retries"] += 1
        books.waiting[till["waiting"]] = i
        till["waiting"] += 1


@kernel
def _take_cancellations(layout: Layout, terms: Terms, shelf: Shelf, books: Books, until: float) -> None:
    till = books.till[0]
    while till["due"] and books.bookings[books.due[0]]["ends"] <= until:
        booking = books.bookings[pop(books.due, till["due"], books.bookings)]
        till["due"] -= 1
        booking["fate"] = CANCELLED
        till["revenue"] -= till["refund"] * booking["price"] * booking["party"]
        for use in range(layout.use_start[booking["product"]], layout.use_start[booking["product"] + 1]):
            resource = layout.use_resource[use]
            if books.left[resource] < terms.watch[resource]:
                _outdate(layout, shelf, resource)
            books.left[resource] += booking["party"]


@inlined
def _fits(layout: Layout, left: Ints, product: int, seats: int) -> bool:
    fits = True
    for use in range(layout.use_start[product], layout.use_start[product + 1]):
        fits &= left[layout.use_resource[use]] >= seats
    return fits


@inlined
def _add_seats(layout: Layout, left: Ints, product: int, seats: int) -> None:
    for use in range(layout.use_start[product], layout.use_start[product + 1]):
        left[layout.use_resource[use]] += seats


@kernel
def displace(layout: Layout, books: Books, day: float, displaced: Places) -> int:
    """Refund the latest bookings on oversold resources until none is. Lists their shoppers; returns how many."""
    till, count = books.till[0], 0
    for b in range(till["bookings"] - 1, -1, -1):
        booking = books.bookings[b]
        if booking["fate"] == TRAVELS and not _fits(layout, books.left, booking["product"], 0):
            _add_seats(layout, books.left, booking["product"], booking["party"])
            booking["fate"] = DISPLACED
            booking["ends"] = day
            till["revenue"] -= booking["price"] * booking["party"]
            books.visits[booking["shopper"]]["outcome"] = TURNED_AWAY
            displaced[count] = booking["shopper"]
            count += 1
    pending, till["due"] = till["due"], 0
    for k in range(pending):  # a displaced booking can no longer be cancelled
        if books.bookings[books.due[k]]["fate"] == TRAVELS:
            push(books.due, till["due"], books.bookings, books.due[k])
            till["due"] += 1
    return count


@kernel
def board(layout: Layout, books: Books, seats: Ints, denied_cost: float) -> None:
    """Seat those who show up, in order of booking. A party that does not fit is refunded and compensated."""
    till = books.till[0]
    for b in range(till["bookings"]):
        booking = books.bookings[b]
        if booking["fate"] != TRAVELS:
            continue
        if books.crowd[booking["shopper"]]["no_show"]:
            booking["fate"] = NO_SHOW
        elif _fits(layout, seats, booking["product"], booking["party"]):
            _add_seats(layout, seats, booking["product"], -booking["party"])
        else:
            booking["fate"] = DENIED
            till["revenue"] -= (booking["price"] + denied_cost) * booking["party"]
