"""The bundles of arrays that the compiled selling routine works on. See `railyield.sim.arrays` for the letters.

G is the number of quotas, N the number of shoppers, and K the largest party.
"""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, Places, Records, starts
from railyield.sim.model.demand import Choice
from railyield.sim.model.model import Model

# How a shopper ends.
BOUGHT, PRICED_OUT, TURNED_AWAY, BOUGHT_RIVALS = range(4)
OUTCOMES = ("bought", "priced out", "turned away", "bought")
# How a booking ends. Until departure, a live booking has the first of these.
TRAVELS, NO_SHOW, DENIED, CANCELLED, DISPLACED = range(5)
FATES = ("travelled", "no-show", "denied boarding", "cancelled", "displaced")

BOOKING = np.dtype(
    [
        ("day", "f8"),
        ("price", "f8"),  # of one seat
        ("ends", "f8"),  # the day of its cancellation or displacement
        ("shopper", "u4"),
        ("product", "u4"),
        ("party", "i1"),
        ("fate", "i1"),
    ],
    align=True,
)
# `put_off` marks a shopper who was priced out, and would have bought at the fares.
VISITS = np.dtype([("retries", "i2"), ("outcome", "u1"), ("put_off", "?")], align=True)
COUNTERS = np.dtype(
    [
        ("days", "f8"),  # the length of the sale
        ("refund", "f8"),  # the share of the price returned on cancellation
        ("bookings", "i8"),  # this and the next two: how much of each array in `SaleArrays` is in use
        ("waiting", "i8"),
        ("due", "i8"),
        ("clock", "f8"),  # the day up to which the sale has run
        ("stale_from", "i8"),  # this and the next: the pairs whose controls changed since the last call
        ("stale_to", "i8"),
        ("plain", "i8"),  # whether everyone travels alone and nobody cancels
    ]
)


class Layout(NamedTuple):
    """Who uses what. Each `x_start` says where the items of each x begin."""

    pair_start: Places  # (P + 1,) into products
    use_start: Places  # (J + 1,) into `use_resource`
    use_resource: Places  # (U,)
    user_start: Places  # (R + 1,) into `user_use`
    user_use: Places  # (U,) the uses of each resource
    use_product: Places  # (U,)
    product_pair: Places  # (J,)
    operator: Places  # (J,) 0 for ours
    market_pair: Places  # (S·P,)
    market_segment: Places  # (S·P,)
    stride: int  # the power of 4 that cuts the largest pair's products into at most four runs

    @classmethod
    def of(cls, model: Model, operator: Ints) -> "Layout":
        network = model.network
        by_resource = np.argsort(network.use_resource, kind="stable")
        segment, pair = np.divmod(np.arange(model.timeline.base.size.size), len(network.pairs))
        users = starts(network.use_resource, len(network.resources)), by_resource, network.use_product
        fields = (
            network.pair_start,
            network.use_start,
            network.use_resource,
            *users,
            network.pair,
            operator,
            pair,
            segment,
        )
        stride = 4 ** (max(int(np.diff(network.pair_start).max() - 1).bit_length() - 1, 0) // 2)
        return cls._make([*(numbers.astype(np.uint32) for numbers in fields), stride])


class Utilities(NamedTuple):
    """The choice model in force."""

    constant: Floats  # (S, J) log s + θ·fare, so that log w = constant − θ·price; −∞ if not offered
    theta: Floats  # (S·P,)
    power: Floats  # (S·P,) η/θ
    at_fares: Floats  # (S·P,) W^(η/θ) at the fares: 1, unless a class has gone off sale

    @classmethod
    def of(cls, model: Model, choice: Choice, day: float) -> "Utilities":
        network = model.network
        constant = choice.log_share + choice.theta[:, network.pair] * network.fare
        constant[:, gone := day >= model.rules.days - network.advance] = -np.inf
        at_fares = choice.respond(network.fare, gone)[0].flatten() * (1 - 1e-12)
        return cls(np.ascontiguousarray(constant), choice.theta.flatten(), choice.power.flatten(), at_fares)


class Posted(NamedTuple):
    """The controls in force."""

    price: Floats  # (J,)
    limit: Ints  # (J,) tickets still to sell; 0 if closed
    member_start: Places  # (J + 1,) into `member_of`
    member_of: Places  # the quotas that each product is in
    quota: Ints  # (G, R) seats still to sell
    bid: Floats  # (R, 0) for none, (R, 1) if flat, else by seats left
    protected: Ints  # (U,), or empty for none
    watch: Ints  # (R,) with fewer seats left than this, a sale may close a product


class Availability(NamedTuple):
    """What can be bought now. It is kept up to date at every sale."""

    is_open: Bools  # (K, J) to a party of each size
    watch: Ints  # (R,) as in `Posted`, but only for the products still open
    days_open: Floats  # (J,) the days on which each closed, less those on which it opened
    margin: Floats  # (J,) price less bid prices, where those depend on the seats left
    version: Ints  # (P,) rises whenever the pair's prices or open products change
    repriced: Ints  # (P,) the version at which its prices last did


class ChoiceCache(NamedTuple):
    """Choice probabilities, kept until the pair's version rises."""

    seen: Ints  # (K, S·P) the version that `appeal` and `limits` were computed for
    appeal: Floats  # (K, S·P) W^(η/θ) over the products open to a party of each size
    limits: Floats  # (K, S, J) cumulative choice probabilities within each pair
    weighed: Ints  # (S·P,) the version that the rest were computed for
    weight: Floats  # (S, J) w over exp(scale)
    scale: Floats  # (S·P,)
    full_appeal: Floats  # (S·P,) W^(η/θ) with every product open


class SaleArrays(NamedTuple):
    """The state of one sale."""

    counters: Records  # (1,) COUNTERS
    revenue: Floats  # by operator
    left: Ints  # (R,) seats
    sold: Ints  # (J,) tickets
    shoppers: Records  # (N,) sim.arrivals.shoppers.SHOPPER
    visits: Records  # (N,) VISITS
    bookings: Records  # BOOKING, in order of sale
    pending: Ints  # (J + R,) scratch space; zeros between calls
    waiting: Places  # shoppers who will come back next period
    due: Ints  # a heap of the bookings that will be cancelled, soonest first
