"""Where a sale gets its shoppers from."""

from collections.abc import Iterator, Sequence

import numpy as np

from railyield.sim.arrays import Places, Records
from railyield.sim.arrivals.shoppers import arrived_before
from railyield.sim.selling.inventory import Inventory


class Queue:
    """Shoppers who were all drawn for this sale, in order of arrival. See `date_choice` for the other kind."""

    def __init__(self, shoppers: Records) -> None:
        self.shoppers = shoppers
        self._numbers = np.arange(len(shoppers), dtype=np.uint32)
        self._taken = 0
        self._before: dict[float, int] = {}  # how many come before each day that is expected

    def expect(self, days: Sequence[float]) -> None:
        """Get ready to be asked for these days, since looking them up together is quicker."""
        self._before = dict(zip(days, arrived_before(self.shoppers, np.array(days)).tolist(), strict=True))

    def take_until(self, day: float, inventory: Inventory) -> Places:
        """The numbers of those who come before `day` and have not been taken yet."""
        end = (
            self._before[day]
            if day in self._before
            else int(arrived_before(self.shoppers, np.array([day]))[0])
        )
        first, self._taken = self._taken, max(end, self._taken)
        return self._numbers[first:end]

    def singly_until(self, day: float) -> Iterator[tuple[float, Places]]:
        """The same one at a time, each with their day. `day` must be an expected one."""
        while self._taken < self._before[day]:
            self._taken += 1
            yield float(self.shoppers["day"][self._taken - 1]), self._numbers[self._taken - 1 : self._taken]

    def show(self, inventory: Inventory) -> None:
        """Take note of what is on sale now. These shoppers come whatever it is."""

    def close(self, inventory: Inventory) -> None:
        """Take note that the train has left."""
