"""The choice-based linear programme (Liu and van Ryzin, 2008), by column generation.

At fixed prices, it shares the sale's time among sets of open products, within the seats on average.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.offer_sets import Units, best_sets
from railyield.policies.optimisers.offers import Offers
from railyield.sim.arrays import Floats
from railyield.sim.model.network import Network

MOST_ROUNDS = 300


class Solution(NamedTuple):
    bound: float  # holds if the search for sets was exact
    attained: float
    bids: Floats
    offers: Offers


def solve_choice_lp(network: Network, units: Units, prices: Floats, seats: Floats, most: int) -> Solution:
    offers = Offers(network, units.start, units.product, seats)
    every = np.arange(len(units.start) - 1)
    best = np.zeros(len(seats))
    bound = np.inf
    attained = 0.0
    duals = np.zeros(len(seats))
    for _ in range(MOST_ROUNDS):
        bids, tickets = (best + duals) / 2, np.zeros(len(units.product))  # halfway, which steadies the search
        found = best_sets(units, every, prices - network.sum_over_legs(bids), most, tickets) + float(
            bids @ seats
        )
        if found < bound:
            bound, best = found, bids
        offers.add(np.array([tickets, tickets * prices[units.product]]))
        attained, duals = offers.solve()
        if bound - attained <= 1e-7 * bound or offers.exhausted:
            break
    return Solution(bound, attained, best, offers)
