"""The linear programme that shares each market's time among the offers found so far."""

import numpy as np

from railyield.policies.optimisers.lp import new_highs, solve
from railyield.sim.arrays import Floats, Ints, sum_by
from railyield.sim.model.network import Network

WORK = 1e9  # simplex steps times entries that a search may take, a few seconds' worth
MOST_KEPT = 4_000_000  # entries of all the offers together
PRIMAL_SIMPLEX = 4


class Offers:
    """A column is one market under one set of prices and open products."""

    def __init__(self, network: Network, start: Ints, product: Ints, seats: Floats) -> None:
        """`start` (C + 1,) says where each market's entries begin, and `product` (E,) what they are."""
        self._network = network
        self._product = product
        self._count = len(start) - 1
        count, resources = self._count, len(seats)
        self._market = np.repeat(np.arange(count), np.diff(start))  # (E,)
        # Every column of a market has the same places: the resources of its products, and its row of time.
        legs = np.diff(network.use_start)[product]
        self._entry = np.repeat(np.arange(len(legs)), legs)
        first_use = network.use_start[product] - np.cumsum(legs) + legs
        resource = network.use_resource[first_use[self._entry] + np.arange(len(self._entry))]
        columns = np.concatenate([self._market[self._entry], np.arange(count)])
        rows = np.concatenate([resource, resources + np.arange(count)])
        places, self._place = np.unique(columns * (resources + count) + rows, return_inverse=True)
        self._columns, self._rows = np.divmod(places, resources + count)

        self._unit = float(network.fare.max())
        self._highs = new_highs(np.concatenate([seats, np.ones(count)]))
        self._sold: list[Floats] = []
        self._entries = self._work = 0

    @property
    def exhausted(self) -> bool:
        """Whether the search has taken as much work as it may."""
        return self._work > WORK or len(self._sold) * len(self._product) > MOST_KEPT

    def add(self, sold: Floats) -> None:
        """Add an offer for each market, given as the tickets and takings (2, E) of its entries."""
        count = self._count
        self._sold.append(sold)
        values = sum_by(self._place, np.concatenate([sold[0, self._entry], np.ones(count)]), len(self._rows))
        used = values > 1e-9
        starts = np.searchsorted(self._columns[used], np.arange(count)).astype(np.int32)
        cost = -sum_by(self._market, sold[1], count) / self._unit
        rows = self._rows[used].astype(np.int32)
        self._highs.addCols(
            count, cost, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values[used]
        )
        self._entries += len(rows)

    def solve(self) -> tuple[float, Floats]:
        """The best revenue from the offers so far, and the bid prices at it."""
        highs = self._highs
        solve(highs, may_stop_early=True)
        self._work += (highs.getInfo().simplex_iteration_count + 10) * self._entries
        # New columns leave a solution feasible, so from now on it is improved, and may be cut short.
        highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        highs.setOptionValue("simplex_iteration_limit", int(WORK / (self._entries + 1)) + 1000)
        duals = np.array(highs.getSolution().row_dual)[: len(self._network.seats)]
        return -self._unit * highs.getObjectiveValue(), np.maximum(-self._unit * duals, 0)

    def plan(self) -> Floats:
        """Tickets and takings (2, J) in the last solution."""
        time = np.reshape(self._highs.getSolution().col_value, (len(self._sold), self._count))
        mixed = np.einsum("ke,kie->ie", time[:, self._market], np.array(self._sold))
        return np.array([sum_by(self._product, by_entry, len(self._network.fare)) for by_entry in mixed])
