"""Who is treated: blocks of dates, drawn in pairs, and apart for each group of trains that stands alone."""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.model.choice import REACH
from railyield.sim.model.network import Network

WEEK = 7
DRAWS = 10  # of which the one that shares the weekdays most evenly is kept; more would leave little to chance


class Arms(NamedTuple):
    """G groups of trains on D dates in a row."""

    treated: Bools  # (G, D)
    block: int  # dates

    @property
    def pairs(self) -> Ints:
        """(G, D) the pair of blocks that each belongs to. One coin was tossed for each."""
        groups, dates = self.treated.shape
        in_time = np.arange(dates) // (2 * self.block)
        return np.asarray(in_time + (in_time[-1] + 1) * np.arange(groups)[:, None])


def groups_of(network: Network) -> Ints:
    """The group of each train. Trains that serve one market, or carry one ticket between them, are in one group."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    trains = len(network.trains)
    nodes = trains + len(network.pairs)
    train = network.resource_train[network.use_resource]
    market = trains + network.pair[network.use_product]
    links = coo_array((np.ones(len(train)), (train, market)), shape=(nodes, nodes))
    _, component = connected_components(links, directed=False)
    return np.asarray(np.unique(component[:trains], return_inverse=True)[1])


def draw_arms(groups: int, dates: int, block: int, rng: np.random.Generator) -> Arms:
    """In each pair of blocks a coin picks the treated one, so that a trend falls on both arms alike."""
    place = np.arange(dates)
    pair = place // (2 * block)
    # The last pair may be short. It too is cut in the middle.
    length = np.bincount(pair)[pair]
    is_second = place % (2 * block) >= length / 2
    coins = rng.random((groups, DRAWS, pair[-1] + 1)) < 0.5
    drawn = coins[:, :, pair] ^ is_second
    on_weekday = place[:, None] % WEEK == np.arange(WEEK)
    imbalance = (((drawn - 0.5) @ on_weekday) ** 2).sum(axis=2)
    return Arms(drawn[np.arange(groups), imbalance.argmin(axis=1)], block)


def share_beside(treated: Bools, runs: Bools, distance: int) -> Floats:
    """(G, D) the share that is treated of the two dates so many days away.

    `runs` has REACH more dates at each end, which are untreated. A date without trains takes no passengers from its
    neighbour, and so counts as being in that neighbour's arm.
    """
    padded = np.pad(treated, ((0, 0), (REACH, REACH)))
    place = REACH + np.arange(treated.shape[1])
    sides = [
        np.where(runs[:, other], padded[:, other], treated) for other in (place - distance, place + distance)
    ]
    return np.asarray(np.mean(sides, axis=0))


def share_nearby(treated: Bools, runs: Bools) -> Floats:
    """The same over all the dates within REACH, where a date one day away counts twice as much as one two days away.

    That is how often each shares a run of three dates with it. Prices that follow the load pass a push on, so even
    passengers who move by one day at most are felt two days away.
    """
    distances = range(1, REACH + 1)
    shares = [share_beside(treated, runs, distance) for distance in distances]
    return np.asarray(np.average(shares, axis=0, weights=distances[::-1]))
