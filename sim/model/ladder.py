"""The prices that may be posted, where the rules allow only some."""

import numpy as np

from railyield.sim.arrays import Floats


class Ladder:
    """`levels` are multiples of the fare, and `step` is an amount of money. Either may be left out."""

    def __init__(
        self, fares: Floats, band: tuple[float, float], levels: tuple[float, ...], step: float
    ) -> None:
        self._step = step
        self.low, self.high = fares * band[0], fares * band[1]
        if step:  # inside the band; or if no multiple of the step is, the one nearest the fare
            low, high = np.maximum(np.ceil(self.low / step - 1e-9), 1), np.floor(self.high / step + 1e-9)
            alone = np.maximum(np.round(fares / step), 1)
            self.low, self.high = (
                np.round(np.where(low > high, alone, end) * step, 9) for end in (low, high)
            )
        self.rungs: Floats | None = None  # (L, J) in money, rising; None with only a step
        if levels:
            self.rungs = np.ascontiguousarray(
                self._rounded(np.outer(sorted(levels), fares), slice(None), 0.5)
            )
            self.low, self.high = self.rungs[0], self.rungs[-1]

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
        return np.asarray(rungs[rung, np.arange(len(prices))])
