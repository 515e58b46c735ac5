"""What the forecast would have sold between two reviews, under the controls that were really posted.

A market with Q passengers at the fares is expected to buy Q · w · (w + R)^(η/θ − 1) of our tickets, where w is the sum
of the weights of our open products, and R that of the rivals'. This exposure is what sales are set against, so that a
high price, or a rival's low one, is not taken for low demand.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import Legs
from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.policies.optimisers.replanning import Outlooks
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.forecast import known, outside
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model.compiled_choice import buyers_per_weight
from railyield.sim.policy import State

SOLD, EXPECTED = 0, 1  # the rows of the answer


class Stretch(NamedTuple):
    """The time between two reviews."""

    step: int  # of the outlook
    coming: Floats  # (S, P) passengers at the fares
    outside: Floats  # (S, P) the rivals' weight
    prices: Floats  # (J,)
    limits: Floats  # (J,)
    sold_before: Ints  # (J,) tickets, from the opening of the sale
    sold_after: Ints
    left_before: Ints  # (R,) seats
    left_after: Ints
    largest_party: int


def sold_and_expected(
    outlooks: Outlooks,
    before: State,
    after: State,
    prices: Floats,
    limits: Floats,
    factor: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The tickets that each pair (P,) sold between two reviews under these controls, and those expected.

    A pair on which a limit or a full leg may have held sales back says nothing of demand, and gets zeros.
    `factor` (S, P) multiplies the demand.
    """
    step = outlooks.step(before.day)
    coming = outlooks.between(before.day, after.day)
    stretch = Stretch(
        step,
        coming if factor is None else coming * factor,
        _rivals_between(before, after)[outlooks.ahead.spell[step]],
        prices,
        limits,
        before.sold,
        after.sold,
        before.seats_left,
        after.seats_left,
        len(outlooks.model.demand.party_shares),
    )
    by_pair = np.zeros((2, len(outlooks.model.network.pairs)))
    _measure(outlooks.ahead, outlooks.legs, stretch, by_pair)
    return by_pair[SOLD], by_pair[EXPECTED]


@one_signature
@kernel
def _measure(ahead: Outlook, legs: Legs, stretch: Stretch, by_pair: Floats) -> None:
    pools, spell = ahead.pools, ahead.spell[stretch.step]
    for pool in range(len(pools.pair)):
        pair = pools.pair[pool]
        group = pools.group[pool]
        rows = pools.row[pools.row_start[group] : pools.row_start[group + 1]]
        products = pools.product[pools.start[pool] : pools.start[pool + 1]]
        sold_freely = True
        for j in products:
            by_pair[SOLD, pair] += stretch.sold_after[j] - stretch.sold_before[j]
            sold_freely &= _was_open_or_shut(legs, stretch, j)
        if not sold_freely:
            by_pair[EXPECTED, pair] = -np.inf  # which the pair's other pools cannot undo
            continue
        for row in rows:
            ours = 0.0
            for j in products:
                if stretch.limits[j] > 0 and stretch.step < ahead.steps_on_sale[j]:
                    ours += weight(ahead, spell, row, pair, j, stretch.prices[j])
            if ours > 0:
                whole = ours + stretch.outside[row, pair]
                power = ahead.power[spell, row, pair]
                by_pair[EXPECTED, pair] += stretch.coming[row, pair] * ours * buyers_per_weight(whole, power)
    for pair in range(by_pair.shape[1]):
        if not by_pair[EXPECTED, pair] > 0:
            by_pair[SOLD, pair] = by_pair[EXPECTED, pair] = 0.0


@inlined
def _was_open_or_shut(legs: Legs, stretch: Stretch, product: int) -> bool:
    """Whether a product was surely shut throughout the stretch, or surely open to every party."""
    if stretch.limits[product] == 0:
        return True
    was_open: bool = stretch.limits[product] == np.inf
    for run in range(legs.run_start[product], legs.run_start[product + 1]):
        for resource in range(legs.first[run], legs.end[run]):
            was_open &= (
                min(stretch.left_before[resource], stretch.left_after[resource]) >= stretch.largest_party
            )
    return was_open


def _rivals_between(before: State, after: State) -> Floats:
    """The rivals' mean weight (spells, S, P) between two reviews."""
    old, new = before.forecast.rivals, after.forecast.rivals
    if old is new:
        return outside(after.forecast)
    model = known(after.forecast)
    start, end = model.share_by([before.day, after.day])
    changed_at = model.share_by(new.since.clip(before.day, after.day))
    at_new_price = ratio(end - changed_at, end - start, 1)  # the share of the stretch's shoppers
    # When a rival closed is not known, so it counts as halfway. On day 0 the rivals had not yet posted.
    on_sale = (1.0 * old.on_sale + new.on_sale) / 2 if before.day else 1.0 * new.on_sale
    return np.array(
        [
            choice.outside(old.prices, on_sale * (1 - at_new_price))
            + choice.outside(new.prices, on_sale * at_new_price)
            for choice in model.timeline.choices
        ]
    )
