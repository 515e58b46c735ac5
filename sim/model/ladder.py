"""The prices that may be posted, where the rules allow only some."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railyield.sim.arrays import Bools, Floats
from railyield.sim.model.network import Product


@dataclass(frozen=True)
class PairLadder:
    """The only prices allowed between two stations, in money. An empty cabin or train stands for any."""

    origin: str
    destination: str
    prices: tuple[float, ...]
    cabin: str = ""
    train: str = ""


def own_prices(ladders: Sequence[PairLadder], products: Sequence[Product]) -> dict[int, tuple[float, ...]]:
    """The prices of each product that has a ladder of its own. One for its train wins, then one for its cabin."""
    by_key = {(one.origin, one.destination, one.train, one.cabin): one.prices for one in ladders}
    found = {}
    for j, product in enumerate(products if ladders else ()):
        for train, cabin in (
            ("", ""),
            ("", product.cabin),
            (product.train, ""),
            (product.train, product.cabin),
        ):
            if prices := by_key.get((product.origin, product.destination, train, cabin)):
                found[j] = prices
    return found


class Ladder:
    """`levels` are multiples of the fare, and `step` is an amount of money. Either may be left out.

    `own` has the prices in money of any products for which those do not hold.

    Attributes:
        rungs: (L, J) the allowed prices in money, rising. A shorter ladder repeats its top rung. None with only a step.
        has_rungs: (J,) false for a product that may take any price in its band. Its `rungs` are spread evenly over it.
        low: (J,) the lowest allowed price.
        high: (J,) the highest.
    """

    def __init__(
        self,
        fares: Floats,
        band: tuple[float, float],
        levels: tuple[float, ...],
        step: float,
        own: dict[int, tuple[float, ...]] | None = None,
    ) -> None:
        self._step = step
        self.low, self.high = fares * band[0], fares * band[1]
        if step:  # inside the band; or if no multiple of the step is, the one nearest the fare
            low, high = np.maximum(np.ceil(self.low / step - 1e-9), 1), np.floor(self.high / step + 1e-9)
            alone = np.maximum(np.round(fares / step), 1)
            self.low, self.high = (
                np.round(np.where(low > high, alone, end) * step, 9) for end in (low, high)
            )
        self.rungs: Floats | None = None
        self.has_rungs: Bools = np.full(len(fares), bool(levels))
        if levels or own:
            self.rungs = self._laid_out(fares, sorted(levels), own or {})
            self.has_rungs[list(own or ())] = True
            self.low, self.high = self.rungs[0], self.rungs[-1]
        self._all_have_rungs = bool(self.has_rungs.all())

    def _laid_out(self, fares: Floats, levels: list[float], own: dict[int, tuple[float, ...]]) -> Floats:
        length = max([len(levels), *map(len, own.values())])
        if levels:
            wanted = np.outer(np.pad(levels, (0, length - len(levels)), mode="edge"), fares)
        else:
            wanted = np.linspace(self.low, self.high, max(length, 2))
        rungs = np.ascontiguousarray(self._rounded(wanted, slice(None), 0.5))
        for j, prices in own.items():
            rungs[:, j] = max(prices)
            rungs[: len(prices), j] = sorted(prices)
        return rungs

    def _rounded(self, prices: Floats, products: slice, up_from: float) -> Floats:
        if self._step:
            prices = np.round(np.floor(prices / self._step + (1 - up_from) + 1e-9) * self._step, 9)
        return np.asarray(np.minimum(np.maximum(prices, self.low[products]), self.high[products]))

    def nearest(self, prices: Floats, products: slice = slice(None), up_from: float = 0.5) -> Floats:
        """The allowed prices nearest to these. A price moves up if it is `up_from` of the way to the next or more."""
        if self.rungs is None:
            return self._rounded(prices, products, up_from)
        rungs = self.rungs[:, products]
        rung = (prices * (1 + 1e-12) >= rungs[:-1] + up_from * (rungs[1:] - rungs[:-1])).sum(axis=0)
        on_rungs = np.asarray(rungs[rung, np.arange(len(prices))])
        if self._all_have_rungs:
            return on_rungs
        return np.where(self.has_rungs[products], on_rungs, self._rounded(prices, products, up_from))
