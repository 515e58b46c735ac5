"""Two kinds of shopper who do not follow the logit. Both are made up."""

import math

import numpy as np

from railyield.sim.arrays import Bools, Floats
from railyield.sim.model.own_shoppers import Market, Shoppers


class ConstantElasticity(Shoppers):
    """Each per cent on a price loses the same share, however high the price is. At the fares it is the logit.

    With ε the elasticity, σ = θ times the mean fare, and w = share · (price / fare)^−σ:  buyers = w · (Σ w)^(ε/σ − 1).
    """

    def buyers(self, market: Market, prices: Floats, is_open: Bools) -> Floats:
        switching = market.theta * np.average(market.fares, weights=market.shares)
        weights = market.shares * (prices / market.fares) ** -switching * is_open
        return np.asarray(weights * (weights.sum() or 1) ** (market.elasticity / switching - 1))


class Cheapest(Shoppers):
    """Each takes the cheapest open ticket, if it is under their reservation price. Late segments will pay more.

    Reservation prices are lognormal. Their median runs from 0.8 times the mean fare, for a segment that books first, to
    1.6 times it for one that books last. Tickets at the same price share their buyers as they do at the fares.
    """

    SPREAD = 0.35  # of the logarithm

    def buyers(self, market: Market, prices: Floats, is_open: Bools) -> Floats:
        considered = market.shares > 0
        if not (is_open & considered).any():
            return np.zeros(len(prices))
        median = np.average(market.fares, weights=market.shares) * (0.8 + 0.8 * market.lateness)

        def willing(price: float) -> float:
            return math.erfc(math.log(price / median) / self.SPREAD / math.sqrt(2))

        lowest = prices[is_open & considered].min()
        chosen = market.shares * is_open * (prices <= lowest * (1 + 1e-9))
        return np.asarray(chosen / chosen.sum() * willing(lowest) / willing(market.fares[considered].min()))


BUNDLED: dict[str, type[Shoppers]] = {"constant-elasticity": ConstantElasticity, "cheapest": Cheapest}
