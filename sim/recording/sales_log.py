"""Writing down a sale stretch by stretch, for the history that policies learn from."""

import datetime

import numpy as np

from railyield.sim.arrays import Floats, Ints, frozen
from railyield.sim.forecast import Forecast
from railyield.sim.history import Departure
from railyield.sim.selling.inventory import Inventory
from railyield.sim.selling.setup import Setup


class SalesLog:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._days = [0.0]
        self._rows: list[tuple[Floats, Floats, Ints]] = []

    def mark(self, day: float, inventory: Inventory) -> None:
        """End a stretch on `day`, before anything changes on it."""
        if day > self._days[-1]:
            available = inventory.available
            self._days.append(day)
            days_open = available.days_open + day * available.is_open[0]
            self._rows.append((inventory.posted.price, days_open, inventory.arrays.sold.copy()))

    def departure(self, operator: int, date: datetime.date, told: Forecast) -> Departure:
        """What one operator knows of the finished sale."""
        model = self._setup.model
        part = self._setup.parts[operator]
        days = np.array(self._days)
        prices, days_open, sold = map(np.array, zip(*self._rows, strict=True))
        days_open[1:] -= days_open[:-1].copy()
        sold[1:] -= sold[:-1].copy()
        offered = days[:-1, None] < model.rules.days - model.network.advance
        days_open = days_open.clip(0, (days[1:] - days[:-1])[:, None]) * offered
        own, theirs = part.products, part.rivals
        ours = [frozen(np.ascontiguousarray(by_stretch[:, own])) for by_stretch in (prices, days_open, sold)]
        return Departure(
            date, told, frozen(days), ours[0], ours[1], ours[2], prices[:, theirs], days_open[:, theirs]
        )
