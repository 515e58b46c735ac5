"""From the best price to one that can be posted: on the ladder, within the limits, and no move unless it is due."""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.model.model import Model

# Chosen on made-up railways, where it halves the moves of a price and costs under 0.1% of the revenue.
STICKINESS = 0.25  # of the way to the next rung, beyond halfway, that the best price must be before it moves
LEAST_MOVE = 0.03  # of a price that has no ladder
NEAR = 1e-6  # within this share, two prices are the same


class Bounds(NamedTuple):
    low: Floats
    high: Floats

    def within(self, stronger: "Bounds") -> "Bounds":
        """The part of these that lies inside `stronger`; or if there is none, its nearest end."""
        return Bounds(self.low.clip(*stronger), self.high.clip(*stronger))


class Rungs:
    """The prices that the J products of a date may have. Arrays of prices may have leading axes."""

    def __init__(self, model: Model, products: Ints) -> None:
        ladder = model.ladder
        self.band = Bounds(model.floor[products], model.ceiling[products])
        self._has_rungs: Bools = np.zeros(len(products), bool)
        self._rungs = np.array(self.band)
        if ladder and ladder.rungs is not None:
            self._has_rungs = ladder.has_rungs[products]
            self._rungs = ladder.rungs[:, products]
        # To the cent, unless the money is so small that a cent would be a large step.
        self._step = model.rules.price_step or min(0.01, 10 ** np.floor(np.log10(self.band.low.min())) / 100)

    def at_least(self, prices: Floats) -> Floats:
        """The lowest allowed price that is no lower than each; or the highest, if there is none."""
        rung = sum(prices > rung * (1 + NEAR) for rung in self._rungs[:-1])
        return self._allowed(rung, np.ceil(prices / self._step - NEAR))

    def at_most(self, prices: Floats) -> Floats:
        """The highest that is no higher; or the lowest."""
        rung = sum(prices >= rung * (1 - NEAR) for rung in self._rungs[1:])
        return self._allowed(rung, np.floor(prices / self._step + NEAR))

    def _allowed(self, rung: Ints | int, steps: Floats) -> Floats:
        on_ladder = self._rungs[rung, np.arange(len(self._has_rungs))]
        if self._has_rungs.all():
            return np.asarray(on_ladder)
        fewest = np.ceil(self.band.low / self._step - NEAR)
        most = np.floor(self.band.high / self._step + NEAR)
        rounded = np.where(fewest <= most, np.round(steps.clip(fewest, most) * self._step, 9), self.band.low)
        return np.where(self._has_rungs, on_ladder, rounded)

    def nearest(self, prices: Floats) -> Floats:
        below = self.at_most(prices)
        above = self.at_least(prices)
        return np.where(prices - below <= above - prices, below, above)

    def inside(self, bounds: Bounds) -> Bounds:
        """The lowest and highest allowed prices within `bounds`. Where there is none, the nearest to their middle."""
        low = self.at_least(bounds.low)
        high = self.at_most(bounds.high)
        is_empty = low > high
        if not is_empty.any():
            return Bounds(low, high)
        middle = self.nearest((bounds.low + np.minimum(bounds.high, self.band.high)) / 2)
        return Bounds(np.where(is_empty, middle, low), np.where(is_empty, middle, high))

    def within_a_move(self, now: Floats, largest_move: float) -> Bounds:
        """One rung is always allowed."""
        down = np.minimum(self.at_least(now * (1 - largest_move)), self.at_most(now * (1 - 10 * NEAR)))
        up = np.maximum(self.at_most(now * (1 + largest_move)), self.at_least(now * (1 + 10 * NEAR)))
        if not largest_move:
            down = np.where(self._has_rungs, down, self.nearest(now))
            up = np.where(self._has_rungs, up, self.nearest(now))
        return Bounds(down, up)

    def sticky(self, best: Floats, now: Floats) -> Floats:
        """The nearest to `best`, but leaning towards the price `now`, which is an allowed one."""
        gap = self.at_least(best) - self.at_most(best)
        leaning = self.nearest(best + np.sign(now - best) * STICKINESS * gap)
        return np.where(np.abs(best / now - 1) < LEAST_MOVE, now, leaning)
