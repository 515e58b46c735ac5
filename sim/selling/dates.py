"""The choice of date, compiled. It sends each shopper to a date, where the booking rule does the rest.

A flexible shopper looks at a run of three dates that holds their own. With r the rate at which their market would sell
for a date at the fares, and W the weight of that date's open products:

    U = Σ r·W / Σ r        they buy if reluctance ≤ U^(η/θ)        P(date | buys) ∝ r·W

Each date on sale has a slot on a `Board`, where its W is shown. Those who choose it wait in its backlog until it is
next served, so the others see its W as it was then. A date is served before it could have changed much.
"""

import math
from typing import NamedTuple

from railyield.sim.arrays import Bools, Floats, Ints, Places, Records, as_int
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model.choice import REACH, RUN
from railyield.sim.model.compiled_choice import appeal, capped_exp
from railyield.sim.selling.bundles import (
    BOUGHT,
    PRICED_OUT,
    TURNED_AWAY,
    Availability,
    ChoiceCache,
    Layout,
    Posted,
    SaleArrays,
    Utilities,
)
from railyield.sim.selling.rule import compute_choices, take_up_changes, turn_away

NO_SLOT = -1
# A shopper's `taste` has far more digits than the choice of a train needs. The later ones are uniform again, and serve
# for the choice of date. So that choice stays with the shopper in every offer and under every policy.
LATER_DIGITS = 2.0**16


class Today(NamedTuple):
    """The N shoppers of one calendar day, for all the dates on sale; and the demand of each slot's date on that day."""

    shoppers: Records  # (N,) each with the day of their own date's sale
    slot: Ints  # (N,) of the date that they were drawn for
    time: Floats  # (N,) on the calendar
    order: Ints  # (N,) by time
    rate: Floats  # (slots, markets) r
    scale: (
        Floats  # (slots, markets) multiplies a reluctance to make it comparable between dates; see `offers`
    )
    flexible: Floats  # (markets,) the share of the shoppers who are


class Board(NamedTuple):
    """What the dates on sale show, under one policy. Slots are used in turn, so the next date has the next slot."""

    on_sale: Bools  # (slots,)
    weight: Floats  # (slots, K + 1, markets) W for a party of each size, and last with every product open
    appeal: Floats  # (slots, K + 1, markets) W^(η/θ)
    power: Floats  # (slots, markets) η/θ
    seen: Ints  # (slots, markets) the version of the pair that `weight` was worked out for
    backlog: Records  # (slots, most) the shoppers who wait to be served
    waiting: Ints  # (slots,) how many those are
    patience: Ints  # (slots,) how many may wait
    routed: Ints  # (1,) how many of today's shoppers have been sent on


@one_signature
@kernel
def route(today: Today, board: Board, until: float) -> int:
    """Send today's shoppers up to the time `until` to their dates. Stops at a backlog that is full, and returns its
    slot; or else `NO_SLOT`."""
    slots = len(board.on_sale)
    while board.routed[0] < len(today.order):
        i = today.order[board.routed[0]]
        if today.time[i] >= until:
            break
        board.routed[0] += 1
        shopper, home = today.shoppers[i], today.slot[i]
        if not board.on_sale[home]:  # they came in the last instant, which rounding put after the departure
            continue
        moved = 0
        reluctance = shopper["reluctance"]
        declines = BOUGHT
        draw = _fraction(shopper["taste"] * LATER_DIGITS)
        if draw < today.flexible[shopper["market"]]:
            moved, reluctance, declines = _choose_date(
                today, board, i, draw / today.flexible[shopper["market"]]
            )

        slot = _slot_at(home + moved, slots)
        board.backlog[slot, board.waiting[slot]] = shopper
        sent = board.backlog[slot, board.waiting[slot]]
        sent["day"] = shopper["day"] - moved  # a later date's sale opened later
        sent["reluctance"] = reluctance
        sent["moved"] = moved
        sent["declines"] = declines
        board.waiting[slot] += 1
        if board.waiting[slot] >= board.patience[slot]:
            return as_int(slot)
    return NO_SLOT


@inlined
def _fraction(value: float) -> float:
    """value % 1, which is several times slower."""
    return value - math.floor(value)


@inlined
def _slot_at(place: int, slots: int) -> int:
    """The same for place % slots, where the place is less than one turn out."""
    if place < 0:
        return place + slots
    return place - slots if place >= slots else place


@inlined
def _choose_date(today: Today, board: Board, i: int, draw: float) -> tuple[int, float, int]:
    """For flexible shopper i: by how many days they move, their reluctance there, and why they decline, if they do."""
    shopper = today.shoppers[i]
    home = today.slot[i]
    slots = len(board.on_sale)
    market = shopper["market"]
    size = shopper["party"] - 1
    all_open = board.weight.shape[1] - 1
    first = min(int(draw * RUN), REACH) - REACH  # of the run, in days from their own date
    draw = _fraction(draw * RUN)

    rates = offered = offered_if_open = 0.0
    for moved in range(first, first + RUN):
        slot = _slot_at(home + moved, slots)
        if board.on_sale[slot]:
            rates += today.rate[slot, market]
            offered += today.rate[slot, market] * board.weight[slot, size, market]
            offered_if_open += today.rate[slot, market] * board.weight[slot, all_open, market]
    if not rates > 0:  # a shock has brought them on a day when none were due
        return 0, shopper["reluctance"], BOUGHT

    power, reluctance = board.power[home, market], shopper["reluctance"] * today.scale[home, market]
    of_the_run = appeal(offered / rates, 0.0, power)
    if reluctance > of_the_run:
        would_have = offered_if_open > 0 and reluctance <= appeal(offered_if_open / rates, 0.0, power)
        return 0, shopper["reluctance"], TURNED_AWAY if would_have else PRICED_OUT

    chosen, passed = 0, 0.0
    for moved in range(first, first + RUN):
        slot = _slot_at(home + moved, slots)
        pull = today.rate[slot, market] * board.weight[slot, size, market] if board.on_sale[slot] else 0.0
        if pull > 0 and passed <= draw * offered:
            chosen = moved
        passed += pull
    # They are as keen on that date as they were on the three, so they buy unless it has since closed something.
    slot = _slot_at(home + chosen, slots)
    there = board.appeal[slot, size, market] / today.scale[slot, market]
    return chosen, reluctance / of_the_run * there * (1 - 1e-9), BOUGHT


@one_signature
@kernel
def admit(backlog: Records, first: int, utilities: Utilities, sale: SaleArrays, queue: Places) -> int:
    """Make the backlog the sale's shoppers from number `first`. Lists those to serve in `queue`; returns how many."""
    count = 0
    for k in range(len(backlog)):
        i = first + k
        sale.shoppers[i] = backlog[k]
        shopper = sale.shoppers[i]
        shopper["day"] = min(max(shopper["day"], 0.0), sale.counters[0]["days"] * (1 - 1e-15))
        if shopper["declines"] == TURNED_AWAY:
            turn_away(sale, i)
        elif shopper["declines"] == PRICED_OUT:
            sale.visits[i]["outcome"] = PRICED_OUT
            sale.visits[i]["put_off"] = shopper["reluctance"] <= utilities.at_fares[shopper["market"]]
        else:
            queue[count] = i
            count += 1
    return count


@one_signature
@kernel
def show(
    layout: Layout,
    utilities: Utilities,
    posted: Posted,
    available: Availability,
    choice_cache: ChoiceCache,
    sale: SaleArrays,
    board: Board,
    slot: int,
    growth: Floats,
) -> int:
    """Put a date's W on the board, times `growth` (see `offers`). Returns how many tickets surely close nothing."""
    take_up_changes(layout, posted, available, sale)
    sizes = len(available.is_open)
    for market in range(len(utilities.power)):
        pair, segment = layout.market_pair[market], layout.market_segment[market]
        if board.seen[slot, market] == available.version[pair]:
            continue
        board.seen[slot, market] = available.version[pair]
        board.power[slot, market] = utilities.power[market]
        if choice_cache.seen[0, market] != available.version[pair]:
            compute_choices(layout, utilities, posted, available, choice_cache, as_int(market), as_int(0))
        scale = growth[market] * capped_exp(choice_cache.scale[market])
        for size in range(sizes + 1):
            total = 0.0
            for j in range(layout.pair_start[pair], layout.pair_start[pair + 1]):
                if size == sizes or available.is_open[size, j]:
                    total += choice_cache.weight[segment, j]
            board.weight[slot, size, market] = scale * total
            board.appeal[slot, size, market] = appeal(scale * total, 0.0, utilities.power[market])

    if len(posted.quota) or len(posted.protected) or posted.bid.shape[1] > 1:
        return 0
    safe = 2**31
    for r in range(len(sale.left)):
        if sale.left[r] > 0:
            safe = min(safe, sale.left[r])
    for j in range(len(posted.limit)):
        if posted.limit[j] > 0:
            safe = min(safe, posted.limit[j])
    return safe // sizes
