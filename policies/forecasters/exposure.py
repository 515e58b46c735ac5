"""What the forecast would have sold between two reviews, under the controls that were really posted."""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import Legs
from railyield.policies.optimisers.outlook import Outlook, weight
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.forecast import known, outside
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.policy import State


class Stretch(NamedTuple):
    step: int
    coming: Floats  # (S, P) passengers at the fares
    outside: Floats  # (S, P) the rivals' weight
    prices: Floats  # (J,)
    limits: Floats  # (J,)
    sold: Ints  # (J,)
    fewest_left: Ints  # (R,) at its start or its end
    largest_party: int


@one_signature
@kernel
def measure(ahead: Outlook, legs: Legs, stretch: Stretch, by_pair: Floats) -> None:
    """Fill in `by_pair` (2, P), which starts as zeros, with the tickets sold and expected.

    A pair on which a limit or a full leg may have held sales back says nothing, and gets zeros.
    """
    pools, spell = ahead.pools, ahead.spell[stretch.step]
    for pool in range(len(pools.pair)):
        pair = pools.pair[pool]
        products = pools.product[pools.start[pool] : pools.start[pool + 1]]
        free = True
        for j in products:
            by_pair[0, pair] += stretch.sold[j]
            free &= stretch.limits[j] == 0 or (stretch.limits[j] > 1e300 and _has_room(legs, stretch, j))
        if not free:
            by_pair[1, pair] = -1e300
        for row in pools.row[pools.row_start[pools.group[pool]] : pools.row_start[pools.group[pool] + 1]]:
            own = 0.0
            for j in products:
                if free and stretch.limits[j] > 0 and stretch.step < ahead.steps_on_sale[j]:
                    own += weight(ahead, spell, row, pair, j, stretch.prices[j])
            if own > 0:
                whole = own + stretch.outside[row, pair]
                by_pair[1, pair] += (
                    stretch.coming[row, pair] * own * whole ** (ahead.power[spell, row, pair] - 1)
                )
    for pair in range(by_pair.shape[1]):
        if not by_pair[1, pair] > 0:
            by_pair[0, pair] = by_pair[1, pair] = 0.0


@inlined
def _has_room(legs: Legs, stretch: Stretch, product: int) -> bool:
    room = True
    for run in range(legs.run_start[product], legs.run_start[product + 1]):
        for resource in range(legs.first[run], legs.end[run]):
            room &= stretch.fewest_left[resource] >= stretch.largest_party
    return room


def rivals_between(before: State, after: State) -> Floats:
    """The rivals' mean weight (spells, S, P) between two reviews, so that a cut of theirs is not taken for a slump."""
    old, new = before.rivals, after.rivals
    if old is new:
        return outside(after.forecast)
    model = known(after.forecast)
    start, end = model.share_by([before.day, after.day])
    # at the new price
    later = ratio(end - model.share_by(new.since.clip(before.day, after.day)), end - start, 1)
    on_sale = (1.0 * old.on_sale + new.on_sale) / 2 if before.day else 1.0 * new.on_sale
    return np.array(
        [
            each.outside(old.prices, on_sale * (1 - later)) + each.outside(new.prices, on_sale * later)
            for each in model.timeline.choices
        ]
    )
