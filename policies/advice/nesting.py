"""No change may make a journey dearer than a longer one that includes it, or passengers would buy that instead."""

import numpy as np

from railyield.estimation.forecasts.daily import Running
from railyield.policies.advice.rungs import Rungs
from railyield.sim.arrays import Floats, Ints


class Nesting:
    """Pairs of journeys of one train, cabin and class, of which the longer goes one stop further at either end."""

    def __init__(self, running: Running, cabin: Ints) -> None:
        legs = len(running.legs)
        numbers = np.arange(legs, dtype=float)
        first = running.min_over_legs(numbers).astype(np.int64)
        last = running.max_over_legs(numbers).astype(np.int64)
        keys = (cabin * legs + first) * legs + last
        in_order = np.argsort(keys)
        longer = np.tile(np.flatnonzero(last > first), 2)
        # One stop shorter at the start, and then at the end.
        wanted = keys[longer] + np.repeat([legs, -1], len(longer) // 2)
        shorter = in_order[keys[in_order].searchsorted(wanted).clip(max=len(keys) - 1)]
        exists = keys[shorter] == wanted
        self._shorter = shorter[exists]
        self._longer = longer[exists]

    def in_order(self, prices: Floats, now: Floats, rungs: Rungs) -> Floats:
        """With a rise of the shorter held back, and then a cut of the longer, unless they are out of order `now`."""
        was_in_order = now[self._shorter] <= now[self._longer]
        shorter = self._shorter[was_in_order]
        longer = self._longer[was_in_order]
        # Each round takes some price nearer to `now`, at which all are in order.
        while (is_dearer := prices[shorter] > prices[longer]).any():
            ceiling = np.full(len(prices), np.inf)
            np.minimum.at(ceiling, shorter[is_dearer], prices[longer[is_dearer]])
            held = np.minimum(prices, np.maximum(rungs.at_most(np.minimum(ceiling, prices)), now))
            floor = np.zeros(len(prices))
            np.maximum.at(floor, longer[is_dearer], held[shorter[is_dearer]])
            held = np.maximum(held, np.minimum(rungs.at_least(np.maximum(floor, held)), now))
            if (held == prices).all():  # the two ladders do not overlap there
                break
            prices = held
        return prices
