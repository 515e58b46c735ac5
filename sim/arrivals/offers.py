"""The shoppers of one model, meeting another offer.

The offer's model has its own fares as the reference, at which a market has `scale` times the passengers that it
has in the base. A shopper who buys up to a reluctance r in the base therefore does so up to r / scale in the offer.
"""

import numpy as np

from railyield.sim.arrays import Floats, Records, ratio
from railyield.sim.arrivals.shoppers import Arrivals, in_order
from railyield.sim.model.model import Model


class OfferArrivals(Arrivals):
    def __init__(self, offer: Model, base: Model) -> None:
        super().__init__(offer)
        number, rows = {pair: p for p, pair in enumerate(offer.network.pairs)}, len(base.demand.passengers)
        pair = np.array([number.get(ends, -1) for ends in base.network.pairs])
        # in the offer, of each in the base
        self._market = (np.arange(rows)[:, None] * len(number) + pair.clip(0)).ravel()
        sizes = offer.timeline.base.size.ravel()[self._market] * np.tile(pair >= 0, rows)
        self._scale: Floats = ratio(sizes, base.timeline.base.size.ravel())
        self._base = Arrivals(base)
        self._base._reach, self._base._shocked = self._reach[:, self._market] * self._scale, True
        self._base._count_layers()
        # the new pairs
        self._mean = self._mean * np.tile(~np.isin(np.arange(len(number)), pair), offer.demand.bands)

    @property
    def expected(self) -> float:
        return super().expected + self._base.expected

    def draw(self, seed: int, replication: int, level: float = 1.0, group: int = 0) -> Records:
        shoppers = self._base.draw(seed, replication, level)
        shoppers["reluctance"] /= self._scale[shoppers["market"]]
        shoppers["market"] = self._market[shoppers["market"]]
        return in_order(
            [shoppers, super().draw(seed, replication, level, 1)] if self._mean.any() else [shoppers]
        )
