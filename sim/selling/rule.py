"""The booking rule, compiled: every sale in every mode goes through `serve` or its steps."""

import math

from railyield.sim.arrays import Ints, Places, as_flag, as_int, as_place
from railyield.sim.jit import inlined, inner, kernel, one_signature
from railyield.sim.model.compiled_choice import appeal, log_weight, scaled_weight
from railyield.sim.selling.availability import follow_bid, recheck, recheck_members, recheck_users, settle
from railyield.sim.selling.bundles import (
    BOUGHT,
    BOUGHT_RIVALS,
    CANCELLED,
    DENIED,
    DISPLACED,
    NO_SHOW,
    PRICED_OUT,
    TRAVELS,
    TURNED_AWAY,
    Availability,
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
    available: Availability,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    queue: Places,
    now: float,
    until: float,
) -> None:
    """Serve the shoppers in `queue`, none before `now`, and take cancellations up to `until`."""
    counters = sale.counters[0]
    take_up_changes(layout, posted, available, sale)
    # A batch pays only if it is long enough to cover a look at every product. Quotas close too often.
    batches = counters["plain"] and posted.bid.shape[1] < 2 and not len(posted.quota)
    least = 12 + (len(sale.sold) + len(choice_cache.weighed)) // 4 if batches else len(queue) + 1
    done, size = 0, 4 * least
    while done < len(queue):
        batch = queue[done : done + max(size, least)]
        if size >= least and len(batch) >= least:
            for market in range(len(choice_cache.weighed)):
                if choice_cache.seen[0, market] != available.version[layout.market_pair[market]]:
                    compute_choices(
                        layout, utilities, posted, available, choice_cache, as_int(market), as_int(0)
                    )
            room = _serve_together(layout, utilities, posted, available, choice_cache, sale, batch, now)
            done += len(batch) * (room >= 1)
            size = int(0.7 * len(batch) * min(room - (room >= 1), 20.0))
        else:
            batch = batch[:least]
            _serve_in_turn(
                layout, utilities, posted, available, choice_cache, sale, batch, now, as_flag(False)
            )
            done, size = done + len(batch), 2 * least
    _take_cancellations(layout, posted, available, sale, until)
    counters["clock"] = until


@one_signature
@kernel
def serve_as_answered(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    available: Availability,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    queue: Places,
    now: float,
    until: float,
) -> int:
    """The same where the caller fills in the choices. Stops at a shopper whose are out of date; returns their place."""
    take_up_changes(layout, posted, available, sale)
    served = _serve_in_turn(
        layout, utilities, posted, available, choice_cache, sale, queue, now, as_flag(True)
    )
    if served == len(queue):
        _take_cancellations(layout, posted, available, sale, until)
        sale.counters[0]["clock"] = until
    return served


@inner
def _serve_together(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    available: Availability,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    batch: Places,
    now: float,
) -> float:
    """Serve shoppers who travel alone as if no product could close, which needs no branches and no look at the seats.

    Returns how many such batches there was room for. Under 1, a product would have closed, and nothing is sold.
    """
    counters = sale.counters[0]
    appeal_alone = choice_cache.appeal[0]
    pending = sale.pending
    bookings, waiting = counters["bookings"], counters["waiting"]
    for i in batch:
        shopper, visit = sale.shoppers[i], sale.visits[i]
        market, reluctance = shopper["market"], shopper["reluctance"]
        product = _pick(layout, choice_cache, market, as_place(0), shopper["taste"])
        buys = reluctance <= appeal_alone[market]
        booking = sale.bookings[as_place(bookings)]  # it is written over unless the shopper buys
        booking["day"], booking["price"] = max(shopper["day"], now), posted.price[product]
        booking["shopper"] = i
        booking["product"] = product
        booking["party"] = 1
        booking["fate"] = TRAVELS
        pending[product] += buys
        bookings += buys
        refused = (not buys) & (reluctance <= choice_cache.full_appeal[market])
        visit["outcome"] = (
            buys * BOUGHT_RIVALS * (layout.operator[product] > 0) + (not buys) * PRICED_OUT + refused
        )
        visit["put_off"] = reluctance <= utilities.at_fares[market]
        sale.waiting[as_place(waiting)] = i
        waiting += refused & (visit["retries"] < shopper["retries"])
    room = settle(layout, posted, available, sale)
    if room >= 1:
        for k in range(counters["waiting"], waiting):
            sale.visits[sale.waiting[k]]["retries"] += 1
        counters["bookings"], counters["waiting"] = bookings, waiting
    return room


@inner
def _serve_in_turn(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    available: Availability,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    queue: Places,
    now: float,
    asks: bool,
) -> int:
    """The rule in full, for one shopper after another. Returns how many were served, which is all unless it `asks`."""
    counters = sale.counters[0]
    for served in range(len(queue)):
        i = queue[served]
        shopper = sale.shoppers[i]
        day = max(shopper["day"], now)
        if counters["due"]:
            _take_cancellations(layout, posted, available, sale, day)
        market, size = shopper["market"], as_place(shopper["party"] - 1)
        if choice_cache.seen[size, market] != available.version[layout.market_pair[market]]:
            if asks:
                return served
            compute_choices(layout, utilities, posted, available, choice_cache, as_int(market), as_int(size))
        if shopper["reluctance"] <= choice_cache.appeal[size, market]:
            product = _pick(layout, choice_cache, market, size, shopper["taste"])
            _take_seats(layout, posted, available, sale.left, product, as_int(shopper["party"]), day)
            _write_booking(layout, sale, i, product, posted.price[product], day)
        elif shopper["reluctance"] <= choice_cache.full_appeal[market]:
            turn_away(sale, i)
        else:
            sale.visits[i]["outcome"] = PRICED_OUT
            sale.visits[i]["put_off"] = shopper["reluctance"] <= utilities.at_fares[market]
    return len(queue)


@inlined
def take_up_changes(layout: Layout, posted: Posted, available: Availability, sale: SaleArrays) -> None:
    """Bring the pairs whose controls or conditions changed up to date."""
    counters = sale.counters[0]
    for pair in range(counters["stale_from"], counters["stale_to"]):
        for product in range(layout.pair_start[pair], layout.pair_start[pair + 1]):
            recheck(layout, posted, available, sale.left, as_int(product), counters["clock"])
        available.version[pair] += 1
        available.repriced[pair] = available.version[pair]
    if counters["stale_to"] - counters["stale_from"] == len(available.version):
        for resource in range(len(posted.watch)):
            available.watch[resource] = posted.watch[resource]
    counters["stale_from"] = counters["stale_to"] = 0


@inner
def compute_choices(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    available: Availability,
    choice_cache: ChoiceCache,
    market: int,
    size: int,
) -> None:
    """Compute a market's choice probabilities for a party of `size` + 1."""
    pair, segment = layout.market_pair[market], layout.market_segment[market]
    first = layout.pair_start[pair]
    end = layout.pair_start[pair + 1]
    power = utilities.power[market]
    constant = utilities.constant[segment]
    weight = choice_cache.weight[segment]
    limits = choice_cache.limits[size, segment]
    theta, is_open = utilities.theta[market], available.is_open[size]
    # relative to the best, so that none overflows
    if choice_cache.weighed[market] < available.repriced[pair]:
        best, total = -math.inf, 0.0
        for j in range(first, end):
            best = max(best, log_weight(constant[j], theta, posted.price[j]))
        for j in range(first, end):
            weight[j] = scaled_weight(constant[j], theta, posted.price[j], best)
            total += weight[j]
        choice_cache.scale[market], choice_cache.full_appeal[market] = best, appeal(total, best, power)
        choice_cache.weighed[market] = available.version[pair]
    scale, total = choice_cache.scale[market], 0.0
    for j in range(first, end):
        total += weight[j] * is_open[j]
        limits[j] = total
    if total < 1e-200:  # nothing is open, or only products whose weights vanish beside the best
        scale, total = -math.inf, 0.0
        for j in range(first, end):
            scale = max(scale, log_weight(constant[j], theta, posted.price[j]) if is_open[j] else -math.inf)
        for j in range(first, end if scale > -math.inf else first):
            total += scaled_weight(constant[j], theta, posted.price[j], scale) if is_open[j] else 0.0
            limits[j] = total
    for j in range(first, end):
        limits[j] /= total
    choice_cache.appeal[size, market] = appeal(total, scale, power)
    choice_cache.seen[size, market] = available.version[pair]


@inlined
def _pick(layout: Layout, choice_cache: ChoiceCache, market: int, size: int, taste: float) -> int:
    """The first product whose cumulative probability exceeds `taste`.

    The search adds up three comparisons at each step. With one, the compiler makes a branch that cannot be predicted.
    """
    pair, limits = layout.market_pair[market], choice_cache.limits[size, layout.market_segment[market]]
    first = layout.pair_start[pair]
    last = as_place(layout.pair_start[pair + 1] - 1)
    step = as_place(layout.stride)
    while step:
        passed = limits[min(as_place(first + step - 1), last)] <= taste
        further = limits[min(as_place(first + 2 * step - 1), last)] <= taste
        furthest = limits[min(as_place(first + 3 * step - 1), last)] <= taste
        first, step = as_place(first + step * (passed + further + furthest)), as_place(step >> 2)
    return first  # type: ignore[no-any-return]


@inlined
def _take_seats(
    layout: Layout, posted: Posted, available: Availability, left: Ints, product: int, party: int, day: float
) -> None:
    members = range(posted.member_start[product], posted.member_start[product + 1])
    largest, by_seats_left = len(available.is_open), posted.bid.shape[1] > 1
    for use in range(layout.use_start[product], layout.use_start[product + 1]):
        resource = layout.use_resource[use]
        left[resource] -= party
        if by_seats_left:
            follow_bid(layout, posted, available, left, resource, party, day)
        elif left[resource] < available.watch[resource]:
            recheck_users(layout, posted, available, left, resource, day, as_flag(False))
        for member in members:
            quota = posted.member_of[member]
            posted.quota[quota, resource] -= party
            if posted.quota[quota, resource] < largest:
                recheck_members(layout, posted, available, left, resource, quota, day)
    posted.limit[product] -= party
    if posted.limit[product] < largest:
        recheck(layout, posted, available, left, as_int(product), day)


@inlined
def _write_booking(layout: Layout, sale: SaleArrays, i: int, product: int, price: float, day: float) -> None:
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
    sale.revenue[layout.operator[product]] += price * shopper["party"]
    sale.sold[product] += shopper["party"]
    sale.visits[i]["outcome"] = BOUGHT_RIVALS if layout.operator[product] else BOUGHT


@inlined
def turn_away(sale: SaleArrays, i: int) -> None:
    counters, visits = sale.counters[0], sale.visits[i]
    visits["outcome"] = TURNED_AWAY
    if visits["retries"] < sale.shoppers[i]["retries"]:
        visits["retries"] += 1
        sale.waiting[counters["waiting"]] = i
        counters["waiting"] += 1


@inner
def _take_cancellations(
    layout: Layout, posted: Posted, available: Availability, sale: SaleArrays, until: float
) -> None:
    counters = sale.counters[0]
    while counters["due"] and sale.bookings[sale.due[0]]["ends"] <= until:
        booking = sale.bookings[pop(sale.due, counters["due"], sale.bookings)]
        counters["due"] -= 1
        booking["fate"] = CANCELLED
        sale.revenue[layout.operator[booking["product"]]] -= (
            counters["refund"] * booking["price"] * booking["party"]
        )
        for use in range(layout.use_start[booking["product"]], layout.use_start[booking["product"] + 1]):
            resource = layout.use_resource[use]
            sale.left[resource] += booking["party"]
            if sale.left[resource] - booking["party"] < posted.watch[resource] or posted.bid.shape[1] > 1:
                recheck_users(layout, posted, available, sale.left, resource, booking["ends"], as_flag(True))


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
            sale.revenue[layout.operator[booking["product"]]] -= booking["price"] * booking["party"]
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
            sale.revenue[layout.operator[booking["product"]]] -= (booking["price"] + denied_cost) * booking[
                "party"
            ]
