"""The shoppers of one model, meeting another offer.

The offer's model has its own fares as the reference. At those, a market has `growth` times the W that it has in the
base, and so `scale` = growth^(η/θ) times the passengers. A shopper who buys up to a reluctance r in the base therefore
does so up to r / scale in the offer. The choice of date compares offers that differ from date to date, so it goes back
to the base's terms.
"""

from functools import cached_property

import numpy as np

from railyield.sim.arrays import Floats, Records, ratio
from railyield.sim.arrivals.shoppers import Arrivals, in_order
from railyield.sim.model.model import Model


class OfferArrivals(Arrivals):
    """`least_scale`, by market of the offer, has shoppers drawn for at least that scale, as another date may have."""

    def __init__(self, offer: Model, base: Model, least_scale: Floats | None = None) -> None:
        super().__init__(offer)
        number = {pair: p for p, pair in enumerate(offer.network.pairs)}
        pair = np.array([number.get(ends, -1) for ends in base.network.pairs])
        rows = len(base.demand.passengers)
        # For each of the base's markets: its number in the offer, and whether the offer has it at all.
        self._market = (np.arange(rows)[:, None] * len(number) + pair.clip(0)).ravel()
        self._kept = np.tile(pair >= 0, rows)
        scale = ratio(
            offer.timeline.base.size.ravel()[self._market] * self._kept, base.timeline.base.size.ravel()
        )
        self.scale[self._market[self._kept]] = np.where(scale > 0, scale, 1)[self._kept]
        if offer.demand.growth is not None:
            self.growth = offer.demand.growth.ravel()

        self._base = Arrivals(base)
        reach = self.reach[:, self._market] * scale
        if least_scale is not None:
            reach = np.maximum(reach, self._base.reach * least_scale[self._market] * self._kept)
        self._base.reach_to(reach)
        # Only the pairs that the base lacks have shoppers of their own.
        self.mean = self.mean * np.tile(~np.isin(np.arange(len(number)), pair), offer.demand.bands)

    @property
    def expected(self) -> float:
        return super().expected + self._base.expected

    def draw(self, seed: int, replication: int, level: float = 1.0, group: int = 0) -> Records:
        shoppers = self._base.draw(seed, replication, level)
        shoppers["market"] = self._market[shoppers["market"]]
        shoppers["reluctance"] /= self.scale[shoppers["market"]]
        if not self.mean.any():
            return shoppers
        return in_order([shoppers, super().draw(seed, replication, level, 1)])

    @cached_property
    def daily_rates(self) -> Floats:
        return self._as_in_the_base(super().daily_rates, self._base.daily_rates)

    def market_levels(self, seed: int, replication: int) -> Floats:
        return self._as_in_the_base(
            super().market_levels(seed, replication), self._base.market_levels(seed, replication)
        )

    def _as_in_the_base(self, own: Floats, base: Floats) -> Floats:
        values = own.copy()
        values[..., self._market[self._kept]] = base[..., self._kept]
        return values
