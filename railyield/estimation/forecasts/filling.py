"""The tickets still to come, once the seats are a limit.

Those wanted are their mean times X, which is lognormal with a mean of 1. `room` is the X at which a product's fullest
leg fills, and `spread` the standard deviation σ of log X. With z = log(room)/σ and Φ the normal distribution:

    E min(X, room) = Φ(z − σ/2) + room · Φ(−z − σ/2),        P(X ≥ room) = Φ(−z − σ/2).
"""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats

Z = 1.96  # standard deviations in half a 95% interval


class ToCome(NamedTuple):
    mean: Floats
    low: Floats
    high: Floats
    sell_out_chance: Floats


def to_come(
    wanted: Floats, spread: Floats, room: Floats, own_spread: Floats, share: Floats | float = 1.0
) -> ToCome:
    """`spread` is that of the whole train, by which it fills. `own_spread` has a product's own luck too.

    `share` is the product's part of the tickets wanted on its busiest leg.
    """
    from scipy.special import ndtr

    z = np.log(room.clip(1e-12)) / spread
    chance = ndtr(-z - spread / 2)
    mean = wanted * (ndtr(z - spread / 2) + room * chance)
    # A product may have more than its share of a full train's seats, by its own luck. That is at least binomial.
    binomial = np.log1p((1 - share) / np.maximum(wanted * room, 1))
    beyond = np.sqrt(np.maximum(own_spread**2 - spread**2, binomial).clip(0))
    low = wanted * np.minimum(np.exp(-Z * own_spread - own_spread**2 / 2), room * np.exp(-Z * beyond))
    high = wanted * np.minimum(np.exp(Z * own_spread - own_spread**2 / 2), room * np.exp(Z * beyond))
    return ToCome(mean, np.floor(low), np.ceil(high.round(6)), chance)
