"""Which products are open. Each is tested again only when a sale, a cancellation or a review may have changed it."""

import math

from railyield.sim.arrays import Ints, as_flag, as_int
from railyield.sim.jit import inlined, inner
from railyield.sim.selling.bundles import Availability, Layout, Posted, SaleArrays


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


@inner
def recheck(
    layout: Layout, posted: Posted, available: Availability, left: Ints, product: int, day: float
) -> None:
    if posted.bid.shape[1] > 1:
        available.margin[product] = posted.price[product]
        for use in range(layout.use_start[product], layout.use_start[product + 1]):
            resource = layout.use_resource[use]
            available.margin[product] -= posted.bid[resource, min(left[resource], posted.bid.shape[1] - 1)]
    for size in range(len(available.is_open)):
        is_open = _is_open(layout, posted, left, product, size + 1)
        if is_open != available.is_open[size, product]:
            available.is_open[size, product] = is_open
            available.version[layout.product_pair[product]] += 1
            if size == 0:
                available.days_open[product] += -day if is_open else day


@inner
def recheck_users(
    layout: Layout,
    posted: Posted,
    available: Availability,
    left: Ints,
    resource: int,
    day: float,
    every: bool,
) -> None:
    """Test `every` product that uses a resource, or only those that its falling seats may have closed."""
    largest, watch = len(available.is_open), 0
    for user in range(layout.user_start[resource], layout.user_start[resource + 1]):
        use = layout.user_use[user]
        product, kept = layout.use_product[use], posted.protected[use] if len(posted.protected) else 0
        if every or (left[resource] < kept + largest and available.is_open[0, product]):
            recheck(layout, posted, available, left, as_int(product), day)
        if kept < left[resource]:
            watch = max(watch, min(kept + largest, left[resource]))
    available.watch[resource] = watch


@inner
def recheck_members(
    layout: Layout, posted: Posted, available: Availability, left: Ints, resource: int, quota: int, day: float
) -> None:
    """Test the products that use a resource and count against a quota, which has all but run out there."""
    for user in range(layout.user_start[resource], layout.user_start[resource + 1]):
        product = layout.use_product[layout.user_use[user]]
        for member in range(posted.member_start[product], posted.member_start[product + 1]):
            if posted.member_of[member] == quota:
                recheck(layout, posted, available, left, as_int(product), day)


@inlined
def follow_bid(
    layout: Layout, posted: Posted, available: Availability, left: Ints, resource: int, sold: int, day: float
) -> None:
    """After a sale on a resource whose bid price depends on the seats left, test what that may have opened or
    closed.
    """
    last = posted.bid.shape[1] - 1
    largest = len(available.is_open)
    moved = False
    for taken in range(largest):
        before = min(max(left[resource] + sold - taken, 0), last)
        after = min(max(left[resource] - taken, 0), last)
        moved |= posted.bid[resource, before] != posted.bid[resource, after]
    rise = (
        posted.bid[resource, min(left[resource], last)]
        - posted.bid[resource, min(left[resource] + sold, last)]
    )
    if left[resource] < available.watch[resource] or (moved and (largest > 1 or not abs(rise) < math.inf)):
        recheck_users(layout, posted, available, left, resource, day, as_flag(True))
    elif moved:  # for single passengers, only a product whose margin is near or past zero needs the full test
        for user in range(layout.user_start[resource], layout.user_start[resource + 1]):
            product = layout.use_product[layout.user_use[user]]
            was, near = available.margin[product], 1e-6 * posted.price[product]
            available.margin[product] = was - rise
            if not (min(was, was - rise) > near or max(was, was - rise) < -near):
                recheck(layout, posted, available, left, as_int(product), day)


@inner
def settle(layout: Layout, posted: Posted, available: Availability, sale: SaleArrays) -> float:
    """Sell the single tickets in `sale.pending` if that closes nothing. Returns how many times over it would not."""
    products = len(sale.sold)
    resources = len(sale.left)
    room = math.inf
    tickets, seats = sale.pending[:products], sale.pending[products:]
    for product in range(products):
        count = tickets[product]
        if count:
            room = min(room, (posted.limit[product] - 1) / count)
            for use in range(layout.use_start[product], layout.use_start[product + 1]):
                seats[layout.use_resource[use]] += count
    for resource in range(resources):
        if seats[resource]:
            room = min(room, (sale.left[resource] - available.watch[resource]) / seats[resource])
    sells = as_int(room >= 1)
    for product in range(products):
        sale.sold[product] += sells * tickets[product]
        posted.limit[product] -= sells * tickets[product]
        sale.revenue[layout.operator[product]] += sells * tickets[product] * posted.price[product]
        tickets[product] = 0
    for resource in range(resources):
        sale.left[resource] -= sells * seats[resource]
        seats[resource] = 0
    return room
