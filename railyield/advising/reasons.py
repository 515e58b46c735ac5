"""Why each price is what it is, in a few words."""

from typing import NamedTuple

import numpy as np

from railyield.policies.advice.deciding import DateAdvice, Decision, Position
from railyield.sim.arrays import Bools, Floats, Ints

LIKELY = 0.5  # the chance of selling out from which that is the reason for a rise
POSSIBLE = 0.1  # and that from which seats may be said to run short
SCARCE = 0.1  # the share of the price that the seats must be worth to be the reason
BEYOND = 1.05  # by how much the best price must be past a limit, for the limit to be the reason

OPERATORS = "left to the operator"
UNTOLD = "the export does not show its price"
SOLD_OUT = "sold out"
CLOSED = "closed by the policy"
NEEDS_SEATS = "needs its seats"
FROZEN = "frozen by your rule"
CEILING = "held by your ceiling"
FLOOR = "held by your floor"
OFF_THE_LADDER = "back to your usual range"
EVENT = "your event"
SELLS_OUT = "likely to sell out"
FILLING = "seats may run short"
PAY_MORE = "passengers would pay more"
SPARE = "a lower price would earn more"
KEEPING = "to keep passengers"
IN_ORDER = "no dearer than a longer journey"
FURTHER = "no cheaper than a shorter journey"
TOP = "already at your highest price"
BOTTOM = "already at your lowest price"
NO_FALL = "prices may not fall"
FURTHEST = "as far from usual as allowed"
RIGHT = "about right"
POLICYS = "as the policy would post"
REASONS = (
    *(
        OPERATORS,
        UNTOLD,
        SOLD_OUT,
        CLOSED,
        NEEDS_SEATS,
        FROZEN,
        CEILING,
        FLOOR,
        OFF_THE_LADDER,
        EVENT,
        SELLS_OUT,
    ),
    *(FILLING, PAY_MORE, KEEPING, SPARE, IN_ORDER, FURTHER, TOP, BOTTOM, NO_FALL, FURTHEST, RIGHT, POLICYS),
)
"""In order: of those that hold for a departure, the first is given."""


class Facts(NamedTuple):
    """By product."""

    is_operators: Bools
    is_untold: Bools
    is_full: Bools
    is_closed: Bools
    is_oversold: Bools
    sell_out_chance: Floats


def first_that_holds(cases: dict[str, Bools | bool], products: int) -> Ints:
    """The number in `REASONS` of each product's."""
    holds = [np.broadcast_to(cases.get(reason, False), products) for reason in REASONS]
    return np.asarray(np.argmax(holds, axis=0))


def of_any_policy(facts: Facts) -> dict[str, Bools | bool]:
    return {
        OPERATORS: facts.is_operators,
        UNTOLD: facts.is_untold,
        SOLD_OUT: facts.is_full,
        CLOSED: facts.is_closed,
        NEEDS_SEATS: facts.is_oversold,
        POLICYS: True,
    }


def of_the_advice(
    facts: Facts, advice: DateAdvice, position: Position, decision: Decision, ticket_value: float
) -> dict[str, Bools | bool]:
    ruling = position.ruling
    prices = decision.prices
    band = advice.rungs.band
    rises = prices > position.now * (1 + 1e-6)
    falls = prices < position.now * (1 - 1e-6)
    stays = ~rises & ~falls
    wants_more = decision.best > BEYOND * prices
    wants_less = decision.best * BEYOND < prices
    seats_worth = advice.running.sum_over_legs(decision.bids.mean(axis=0))
    return of_any_policy(facts) | {
        FROZEN: ruling.frozen,
        CEILING: decision.unruled > ruling.ceiling,
        FLOOR: decision.unruled < ruling.floor,
        OFF_THE_LADDER: (rises & wants_less & (position.now < position.reach.low[0]))
        | (falls & wants_more & (position.now > position.reach.high[0]))
        | (position.now < 0.99 * band.low),
        EVENT: (rises & (ruling.demand > 1)) | (falls & (ruling.demand < 1)),
        SELLS_OUT: rises & (facts.sell_out_chance >= LIKELY),
        FILLING: rises & (seats_worth >= SCARCE * prices) & (facts.sell_out_chance >= POSSIBLE),
        PAY_MORE: rises,
        KEEPING: falls & (ticket_value > SCARCE * prices),
        SPARE: falls,
        IN_ORDER: decision.is_held_in_order & (decision.best > prices),
        FURTHER: decision.is_held_in_order,
        TOP: stays & wants_more & (prices >= 0.999 * band.high),
        BOTTOM: stays & wants_less & (prices <= 1.001 * band.low),
        NO_FALL: stays & wants_less & (not advice.may_fall),
        FURTHEST: (wants_more & (prices >= position.reach.high[0]))
        | (wants_less & (prices <= position.reach.low[0])),
        RIGHT: True,
    }
