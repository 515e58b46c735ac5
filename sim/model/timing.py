"""Time of day: each market is cut into B bands, by when its passengers want to leave.

A product pulls on band b with k = exp(−|departs − t_b| / flexibility), and has the passengers
q_bj = level_b · weight_j · k_bj. Where the table gives the product's flow, the weight makes these add up to it
and the level is 1. Where it gives a market's total, the level makes them add up to the band's part of that.
"""

from dataclasses import dataclass

import numpy as np

from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.model.network import Network

MOST_BANDS = 48
NEGLIGIBLE = 1e-3  # a pull below this share of the product's strongest is dropped


@dataclass(frozen=True, eq=False)
class Timing:
    centres: Floats  # (B,) hours
    flexibility: float
    weight: Floats  # (segments, J)
    level: Floats  # (segments, B, P)
    totals: Bools  # (P,) the pairs of which only the total is known

    def passengers(self, network: Network) -> Floats:
        """(S, J)"""
        pull = pulls(network, self.centres, self.flexibility, self.totals)
        return np.asarray(
            (self.level[..., network.pair] * self.weight[:, None] * pull).reshape(-1, pull.shape[1])
        )


def band_centres(first: float, last: float, flexibility: float) -> Floats:
    """Bands an hour wide that cover these times; half that for inflexible passengers, and wider over several days."""
    width = 1.0 if flexibility >= 1 else 0.5
    width *= max(1, np.ceil((last - first + 2 * width) / width / MOST_BANDS))
    return np.asarray((np.arange(np.floor(first / width), np.floor(last / width) + 1) + 0.5) * width)


def pulls(network: Network, centres: Floats, flexibility: float, totals: Bools) -> Floats:
    """k (B, J). On a pair in `totals`, every band keeps its nearest products however far they are."""
    pull = np.exp(-np.minimum(np.abs(network.departs - centres[:, None]) / flexibility, 500))
    nearest = np.maximum.reduceat(pull, network.pair_start[:-1], axis=1)[:, network.pair]
    kept = (pull >= NEGLIGIBLE * pull.max(axis=0)) | (totals[network.pair] & (pull >= NEGLIGIBLE * nearest))
    return np.asarray(pull * kept)


def spread(
    flows: Floats, network: Network, totals: Bools, centres: Floats, flexibility: float, profile: Floats
) -> Timing:
    """The timing that gives back `flows` (segments, J). `profile` (B,) weighs the bands of the `totals`."""
    pull = pulls(network, centres, flexibility, totals)
    weight = np.where(totals[network.pair], flows, flows / pull.sum(axis=0))
    wanted = network.sum_by_pair(flows)[:, None] * (profile / profile.sum())[:, None]
    level = np.where(totals, ratio(wanted, network.sum_by_pair(weight[:, None] * pull)), 1.0)
    return Timing(centres, flexibility, weight, level, totals)
