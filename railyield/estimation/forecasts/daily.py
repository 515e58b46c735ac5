"""One date's demand by whole days of its sale, in a form that is quick enough to price a main line every morning.

It is the scenario's own model (see `sim.model.choice`) with three things left out. Nobody changes cabin, so a market
is a pair and a cabin. The bands of the day are merged, and θ is lowered so that a train loses as many passengers to a
rise in its own price as it did with them. And the dates around are taken to be priced alike, so that nobody gains by
changing date.
"""

import numpy as np

from railyield.estimation.history.pools import markets_of
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.forecast import Forecast, known
from railyield.sim.model import choice
from railyield.sim.model.network import Network


class Running:
    """The J products that run on a date, with their P markets and R legs. Every method works along the last axis."""

    def __init__(self, network: Network, runs: Bools) -> None:
        self.products: Ints = np.flatnonzero(runs)
        """Their numbers in the network."""
        _, first, self.market = np.unique(markets_of(network)[runs], return_index=True, return_inverse=True)
        self.pairs: Ints = network.pair[runs][first]
        """(P,) the network's pair of each market."""
        self._by_market = np.argsort(self.market, kind="stable")
        self._market_starts = np.flatnonzero(np.diff(self.market[self._by_market], prepend=-1))
        self.train: Ints = np.unique(network.product_train[runs], return_inverse=True)[1]

        is_used = runs[network.use_product]
        product_of_use = (np.cumsum(runs) - 1)[network.use_product[is_used]]
        self.legs, self._leg_of_use = np.unique(network.use_resource[is_used], return_inverse=True)
        self._product_starts = np.flatnonzero(np.diff(product_of_use, prepend=-1))
        by_leg = np.argsort(self._leg_of_use, kind="stable")
        self._riders = product_of_use[by_leg]
        self._leg_starts = np.flatnonzero(np.diff(self._leg_of_use[by_leg], prepend=-1))

    def sum_by_market(self, by_product: Floats) -> Floats:
        return np.add.reduceat(by_product.take(self._by_market, axis=-1), self._market_starts, axis=-1)

    def load(self, tickets: Floats) -> Floats:
        """The seats that these tickets take on each leg."""
        return np.add.reduceat(tickets.take(self._riders, axis=-1), self._leg_starts, axis=-1)

    def sum_over_legs(self, by_leg: Floats) -> Floats:
        return np.add.reduceat(by_leg.take(self._leg_of_use, axis=-1), self._product_starts, axis=-1)

    def max_over_legs(self, by_leg: Floats) -> Floats:
        return np.maximum.reduceat(by_leg.take(self._leg_of_use, axis=-1), self._product_starts, axis=-1)

    def min_over_legs(self, by_leg: Floats) -> Floats:
        return np.minimum.reduceat(by_leg.take(self._leg_of_use, axis=-1), self._product_starts, axis=-1)

    def buyers(self, passengers: Floats, weights: Floats, power: Floats) -> Floats:
        """Q·w·G by product, from Q and a by market and w by product."""
        by_market = passengers * choice.buyers_per_weight(self.sum_by_market(weights), power)
        return np.asarray(by_market.take(self.market, axis=-1) * weights)


def day_edges(days: float) -> Floats:
    """The days of a sale on which its T whole days start, and its end. The first may be a part of a day."""
    return np.append(0.0, days - np.arange(int(np.ceil(days - 1e-9)))[::-1])


class DailyDemand:
    """T days, S segments, and the markets and products that are `running`."""

    def __init__(self, forecast: Forecast, runs: Bools) -> None:
        model = known(forecast)
        base = model.timeline.base
        self.running = running = Running(model.network, runs)
        self.edges = day_edges(forecast.days)
        self.fares = forecast.fares[runs]
        self.on_offer: Bools = self.edges[:-1, None] < forecast.days - model.network.advance[runs]
        """(T, J) false once a class is past its advance-purchase limit."""

        def over_bands(by_row: Floats) -> Floats:
            shape = *by_row.shape[:-2], len(model.demand.segments), model.demand.bands, by_row.shape[-1]
            return np.asarray(by_row.reshape(shape).sum(axis=-2))

        pair = model.network.pair[runs]
        share_in_band = base.share[:, runs]
        flows = base.size[:, pair] * share_in_band
        of_the_pair = running.sum_by_market(share_in_band)
        size = base.size[:, running.pairs] * of_the_pair
        self.share: Floats = ratio(over_bands(flows), over_bands(size)[:, running.market])
        """(S, J) s"""
        self.eta: Floats = ratio(over_bands(size * base.eta[:, running.pairs]), over_bands(size))
        """(S, P)"""
        # The bands of a segment share its booking curve.
        coming = over_bands(model.timeline.passengers(self.edges))[..., running.pairs]
        self.passengers: Floats = coming * ratio(over_bands(size), over_bands(base.size)[:, running.pairs])
        """(T, S, P) Q"""

        # A rise in its own price costs a product η + (θ − η)·(1 − s) of its passengers. That must stay the same.
        beyond_eta = (base.theta - base.eta)[:, running.pairs]
        with_bands = over_bands(beyond_eta * running.sum_by_market(flows * (1 - share_in_band)))
        without = running.sum_by_market(over_bands(flows) * (1 - self.share))
        has_rivals = without > 0.01 * over_bands(size)
        self.theta: Floats = np.maximum(self.eta + ratio(with_bands, without) * has_rivals, 1e-12)
        """(S, P)"""

    def by_segment(
        self, passengers: Floats, prices: Floats, is_open: Floats | Bools, level: Floats
    ) -> Floats:
        """The tickets (..., S, J) that these `passengers` (..., S, P) buy at these prices (..., J).

        `level` (J,) multiplies each product's passengers at the fares.
        """
        running = self.running
        growth = running.sum_by_market(self.share * level)
        share = ratio(self.share * level, growth[:, running.market])
        markup = (prices - self.fares)[..., None, :]
        weights = choice.weights(share, self.theta[:, running.market], markup, is_open[..., None, :])
        return running.buyers(passengers * growth, weights, self.eta / self.theta)

    def sensitivity(self) -> Floats:
        """(T,) the line's mean η on each day, at the fares."""
        return ratio((self.passengers * self.eta).sum(axis=(1, 2)), self.passengers.sum(axis=(1, 2)))
