"""The booking rule, compiled: every sale in every mode goes through `serve`."""

import math

import numpy as np

from railyield.sim.arrays import Ints, Places
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.selling.bundles import (
    BOUGHT,
    CANCELLED,
    DENIED,
    DISPLACED,
    NO_SHOW,
    PRICED_OUT,
    TRAVELS,
    TURNED_AWAY,
    ChoiceCache,
    Layout,
    Posted,
    SaleArrays,
    Utilities,
)
from railyield.sim.selling.heap import pop, push


@one_signature
@kernel
def serve(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    queue: Places,
    now: float,
    until: float,
) -> None:
    """Serve the shoppers in `queue`, none before `now`, and take cancellations up to `until`."""
    counters = sale.counters[0]
    for i in queue:
        shopper = sale.shoppers[i]
        day = max(shopper["day"], now)
        if counters["due"]:
            _take_cancellations(layout, posted, choice_cache, sale, day)
        market, size = shopper["market"], shopper["party"] - 1
        if choice_cache.seen[size, market] != choice_cache.version[layout.market_pair[market]]:
            _compute_choices(layout, utilities, posted, choice_cache, sale.left, market, size + 1)
        if shopper["reluctance"] <= choice_cache.appeal[size, market]:
            product = _pick(layout, choice_cache, market, size, shopper["taste"])
            _take_seats(layout, posted, choice_cache, sale.left, product, size + 1)
            posted.limit[product] -= size + 1
            if posted.limit[product] < len(choice_cache.seen):
                choice_cache.version[layout.market_pair[market]] += 1
            _write_booking(sale, i, product, posted.price[product], day)
        elif shopper["reluctance"] <= choice_cache.full_appeal[market]:
            _turn_away(sale, i)
        else:
            sale.visits[i]["outcome"] = PRICED_OUT
            sale.visits[i]["put_off"] = shopper["reluctance"] <= utilities.at_fares[market]
    _take_cancellations(layout, posted, choice_cache, sale, until)


@inlined
def _is_open(layout: Layout, posted: Posted, left: Ints, product: int, party: int) -> bool:
    """Whether the seats and every control allow `party` seats of `product` to be sold."""
    if posted.limit[product] < party:
        return False
    cost = 0.0
    for use in range(layout.use_start[product], layout.use_start[product + 1]):
        resource = layout.use_resource[use]
        if left[resource] - party < (posted.protected[use] if len(posted.protected) else 0):
            return False
        for member in range(posted.member_start[product], posted.member_start[product + 1]):
            if posted.quota[posted.member_of[member], resource] < party:
                return False
        if posted.bid.shape[1]:
            for taken in range(party):
                cost += posted.bid[resource, min(left[resource] - taken, posted.bid.shape[1] - 1)]
    return bool(cost <= posted.price[product] * party * (1 + 1e-9))


@kernel
def _compute_choices(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    choice_cache: ChoiceCache,
    left: Ints,
    market: int,
    party: int,
) -> None:
    """Compute a market's choice probabilities. Weights are relative to the best, so that none overflows."""
    pair, segment = layout.market_pair[market], layout.market_segment[market]
    products = range(layout.pair_start[pair], layout.pair_start[pair + 1])
    limits, theta = choice_cache.limits[party - 1, segment], utilities.theta[market]
    best = best_shut = -math.inf
    shut = 0.0
    for j in products:
        limits[j] = utility = utilities.constant[segment, j] - theta * posted.price[j]
        if utility == -math.inf:
            continue
        if _is_open(layout, posted, left, j, party):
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
    power = utilities.power[market]
    choice_cache.appeal[party - 1, market] = choice_cache.full_appeal[market] = _appeal(total, best, power)
    if shut:
        total, best = _add_weight(shut, best_shut, total, best)
        choice_cache.full_appeal[market] = _appeal(total, best, power)
    choice_cache.seen[party - 1, market] = choice_cache.version[pair]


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
def _pick(layout: Layout, choice_cache: ChoiceCache, market: int, size: int, taste: float) -> int:
    """The first product whose cumulative probability exceeds `taste`, by bisection without branches."""
    pair, segment = layout.market_pair[market], layout.market_segment[market]
    first = np.int64(layout.pair_start[pair])
    count = layout.pair_start[pair + 1] - first
    for _ in range(layout.depth):  # as often for every market, so that the processor can predict it
        half = count >> 1
        first += half * (choice_cache.limits[size, segment, first + half - 1] <= taste)
        count -= half
    return int(np.uint32(first))


@inlined
def _take_seats(
    layout: Layout, posted: Posted, choice_cache: ChoiceCache, left: Ints, product: int, party: int
) -> None:
    uses = range(layout.use_start[product], layout.use_start[product + 1])
    for use in uses:
        resource = layout.use_resource[use]
        left[resource] -= party
        if left[resource] < posted.watch[resource]:
            _outdate(layout, choice_cache, resource)
    for member in range(posted.member_start[product], posted.member_start[product + 1]):
        quota = posted.member_of[member]
        for use in uses:
            resource = layout.use_resource[use]
            posted.quota[quota, resource] -= party
            if posted.quota[quota, resource] < len(choice_cache.seen):  # the largest party
                _outdate(layout, choice_cache, resource)


@inlined
def _outdate(layout: Layout, choice_cache: ChoiceCache, resource: int) -> None:
    for user in range(layout.user_start[resource], layout.user_start[resource + 1]):
        choice_cache.version[layout.user_pair[user]] += 1


@inlined
def _write_booking(sale: SaleArrays, i: int, product: int, price: float, day: float) -> None:
    counters, shopper = sale.counters[0], sale.shoppers[i]
    booking = sale.bookings[counters["bookings"]]
    booking["day"] = day
    booking["price"] = price
    booking["shopper"] = i
    booking["product"] = product
    booking["party"] = shopper["party"]
    booking["fate"] = TRAVELS
    if shopper["cancels_at"]:
        booking["ends"] = day + shopper["cancels_at"] * (counters["days"] - day)
        push(sale.due, counters["due"], sale.bookings, counters["bookings"])
        counters["due"] += 1
    counters["bookings"] += 1
    counters["revenue"] += price * shopper["party"]
    sale.sold[product] += shopper["party"]
    sale.visits[i]["outcome"] = BOUGHT


@inlined
def _turn_away(sale: SaleArrays, i: int) -> None:
    counters, visits = sale.counters[0], sale.visits[i]
    visits["outcome"] = TURNED_AWAY
    if visits["retries"] < sale.shoppers[i]["retries"]:
        visits["retries"] += 1
        sale.waiting[counters["waiting"]] = i
        counters["waiting"] += 1


@kernel
def _take_cancellations(
    layout: Layout, posted: Posted, choice_cache: ChoiceCache, sale: SaleArrays, until: float
) -> None:
    counters = sale.counters[0]
    while counters["due"] and sale.bookings[sale.due[0]]["ends"] <= until:
        booking = sale.bookings[pop(sale.due, counters["due"], sale.bookings)]
        counters["due"] -= 1
        booking["fate"] = CANCELLED
        counters["revenue"] -= counters["refund"] * booking["price"] * booking["party"]
        for use in range(layout.use_start[booking["product"]], layout.use_start[booking["product"] + 1]):
            resource = layout.use_resource[use]
            if sale.left[resource] < posted.watch[resource]:
                _outdate(layout, choice_cache, resource)
            sale.left[resource] += booking["party"]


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
def displace(layout: Layout, sale: SaleArrays, day: float, displaced: Places) -> int:
    """Refund the latest bookings on oversold resources until none is. Lists their shoppers; returns how many."""
    counters, count = sale.counters[0], 0
    for b in range(counters["bookings"] - 1, -1, -1):
        booking = sale.bookings[b]
        if booking["fate"] == TRAVELS and not _fits(layout, sale.left, booking["product"], 0):
            _add_seats(layout, sale.left, booking["product"], booking["party"])
            booking["fate"] = DISPLACED
            booking["ends"] = day
            counters["revenue"] -= booking["price"] * booking["party"]
            sale.visits[booking["shopper"]]["outcome"] = TURNED_AWAY
            displaced[count] = booking["shopper"]
            count += 1
    pending, counters["due"] = counters["due"], 0
    for k in range(pending):  # a displaced booking can no longer be cancelled
        if sale.bookings[sale.due[k]]["fate"] == TRAVELS:
            push(sale.due, counters["due"], sale.bookings, sale.due[k])
            counters["due"] += 1
    return count


@kernel
def board(layout: Layout, sale: SaleArrays, seats: Ints, denied_cost: float) -> None:
    """Seat those who show up, in order of booking. A party that does not fit is refunded and compensated."""
    counters = sale.counters[0]
    for b in range(counters["bookings"]):
        booking = sale.bookings[b]
        if booking["fate"] != TRAVELS:
            continue
        if sale.shoppers[booking["shopper"]]["no_show"]:
            booking["fate"] = NO_SHOW
        elif _fits(layout, seats, booking["product"], booking["party"]):
            _add_seats(layout, seats, booking["product"], -booking["party"])
        else:
            booking["fate"] = DENIED
            counters["revenue"] -= (booking["price"] + denied_cost) * booking["party"]
