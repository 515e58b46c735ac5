"""Thin journeys, pooled by train and cabin.

A main line has thousands of journeys, and most sell a few tickets a departure. Such a journey shows its price only on
the days that it sells, and has too few tickets for a level of its own. So the thin journeys of one train and cabin are
taken as one product, whose price is their multiple of the fare. The statistics run on that smaller network, whose size
grows with the trains and not with the square of the stations.
"""

from dataclasses import replace

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network, Product

THIN = 1.0  # tickets a day of sale; below this, too few days show a price for its steps to be dated
FEWEST_TO_POOL = 4  # thin journeys on one train; fewer gain little by it, and are easier to read apart
OTHERS = "other journeys"  # in place of a pool's origin


def thin_products(network: Network, tickets: Floats, most_alone: float = np.inf) -> Bools:
    """(J,) which products to pool, given the `tickets` that each sells on a mean day of its sale.

    A pair of stations is thin or not as a whole, so that its trains still compete. Beyond `most_alone` products, the
    quietest pairs are thin however much they sell.
    """
    products_of_pair = np.diff(network.pair_start)
    mean_tickets = network.sum_by_pair(tickets) / products_of_pair
    as_busy_or_busier = [products_of_pair[mean_tickets >= own].sum() for own in mean_tickets]
    is_thin = ((mean_tickets < THIN) | (np.array(as_busy_or_busier) > most_alone))[network.pair]
    on_fullest_train = np.bincount(train_cabins(network), is_thin).max()
    return np.asarray(is_thin & (on_fullest_train >= FEWEST_TO_POOL))


def train_cabins(network: Network) -> Ints:
    """(J,) a number that is the same for the products of one train, cabin and class."""
    names = [network.labels(field) for field in ("train", "cabin", "fare_class")]
    numbers = [np.unique(labels, return_inverse=True)[1] for labels in names]
    combined = np.ravel_multi_index(numbers, [int(column.max()) + 1 for column in numbers])
    return np.unique(combined, return_inverse=True)[1]


def markets_of(network: Network) -> Ints:
    """(J,) a number that is the same for the products of one pair and cabin, which compete for the same passengers."""
    cabins, cabin = np.unique(network.labels("cabin"), return_inverse=True)
    return np.unique(network.pair * len(cabins) + cabin, return_inverse=True)[1]


class Pools:
    """The line's J products as Q. `network` has those, on the line's own resources."""

    def __init__(self, line: Network, tickets: Floats, most_alone: float = np.inf) -> None:
        """`tickets` (J,) are those of a mean day of sale."""
        self.line = line
        self.is_thin = thin_products(line, tickets, most_alone)
        market = np.where(self.is_thin, len(line.pairs) + _shared_markets(line, self.is_thin), line.pair)
        member = np.where(self.is_thin, train_cabins(line), np.arange(len(line.fare)))
        _, first, pool = np.unique(market * len(line.fare) + member, return_index=True, return_inverse=True)
        self.of_product: Ints = pool
        """(J,) the pool of each product."""
        self.count = len(first)
        self.is_pooled: Bools = self.is_thin[first]
        """(Q,)"""
        self.share: Floats = self.shares_of(tickets)
        """(J,) of its pool's tickets."""
        self.network = self._network(first, market) if self.is_thin.any() else line

    def sums(self, by_product: Floats) -> Floats:
        """From (J,) to (Q,)."""
        return sum_by(self.of_product, by_product, self.count)

    def spread(self, by_pool: Floats) -> Floats:
        """The reverse of `sums`, by each product's share."""
        return np.asarray(by_pool[self.of_product] * self.share)

    def shares_of(self, tickets: Floats) -> Floats:
        """(J,) each product's share of its pool's `tickets`; equal shares where the pool has none."""
        weight = tickets.clip(0) + 1e-12
        return ratio(weight, self.sums(weight)[self.of_product])

    def _network(self, first: Ints, market: Ints) -> Network:
        line = self.line
        fares = self.sums(self.share * line.fare)
        members = np.split(np.argsort(self.of_product, kind="stable"), np.bincount(self.of_product).cumsum())
        products: list[Product] = []
        for pool, j in enumerate(first.tolist()):
            product = line.products[j]
            if self.is_pooled[pool]:
                legs = {leg for member in members[pool] for leg in line.products[member].resources}
                product = replace(
                    product,
                    origin=OTHERS,
                    destination=str(market[j] - len(line.pairs) + 1),
                    fare=float(fares[pool]),
                    resources=tuple(sorted(legs)),
                    departs=float(line.departs[members[pool]].min()),
                )
            products.append(product)
        return Network(line.stations, line.resources, products, line.branched)


def _shared_markets(line: Network, is_thin: Bools) -> Ints:
    """(J,) Pools compete if a chain of shared journeys links their trains: on one line, those that go one way."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    trains = len(line.trains)
    size = trains + len(line.pairs)
    links = line.product_train[is_thin], trains + line.pair[is_thin]
    _, component = connected_components(
        coo_array((np.ones(is_thin.sum()), links), (size, size)), directed=False
    )
    return np.asarray(component[line.product_train], np.int64)
