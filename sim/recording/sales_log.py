"""Writing down a sale stretch by stretch, for the history that policies learn from."""

import datetime
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, frozen
from railyield.sim.forecast import Forecast
from railyield.sim.history import Departure
from railyield.sim.selling.inventory import Inventory
from railyield.sim.selling.setup import Setup


class Mark(NamedTuple):
    """The end of a stretch. The arrays are by product, and the last two count from the start of the sale."""

    day: float
    prices: Floats  # during the stretch
    days_open: Floats
    sold: Ints


class SalesLog:
    def __init__(self, setup: Setup, marks: list[Mark] | None = None) -> None:
        self._setup = setup
        self._marks = marks or []

    def mark(self, day: float, inventory: Inventory) -> None:
        """End a stretch on `day`, before anything changes on it."""
        if day > (self._marks[-1].day if self._marks else 0):
            available = inventory.available
            days_open = available.days_open + day * available.is_open[0]
            self._marks.append(Mark(day, inventory.posted.price, days_open, inventory.arrays.sold.copy()))

    def so_far(self, day: float, inventory: Inventory) -> "SalesLog":
        """A copy whose last stretch ends on `day`."""
        log = SalesLog(self._setup, list(self._marks))
        log.mark(day, inventory)
        return log

    def departure(self, operator: int, date: datetime.date, told: Forecast) -> Departure:
        """What one operator knows of the sale."""
        model, part = self._setup.model, self._setup.parts[operator]
        ends, prices, days_open, sold = map(np.array, zip(*self._marks, strict=True))
        days = np.append(0.0, ends)
        days_open[1:] -= days_open[:-1].copy()
        sold[1:] -= sold[:-1].copy()
        on_offer = days[:-1, None] < model.rules.days - model.network.advance
        days_open = days_open.clip(0, np.diff(days)[:, None]) * on_offer

        def ours(by_stretch: np.ndarray) -> np.ndarray:
            return frozen(np.ascontiguousarray(by_stretch[:, part.products]))

        return Departure(
            date=date,
            forecast=told,
            days=frozen(days),
            prices=ours(prices),
            days_open=ours(days_open),
            sold=ours(sold),
            rival_prices=prices[:, part.rivals],
            rival_days_open=days_open[:, part.rivals],
            finished=bool(days[-1] >= model.rules.days),
        )
