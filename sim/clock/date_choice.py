"""Shoppers who choose between dates: the crowd of each calendar day, and how it is shared out among the sales.

The equations are in `selling.dates`.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Places, Records
from railyield.sim.arrivals.shoppers import SHOPPER, Arrivals, arrived_before
from railyield.sim.clock.queues import Queue
from railyield.sim.clock.sale import SaleProcess
from railyield.sim.model.choice import REACH
from railyield.sim.model.model import Model
from railyield.sim.selling import dates
from railyield.sim.selling.dates import NO_SLOT, Board, Today
from railyield.sim.selling.inventory import Inventory

# A date is served once as many wait as it has seats to spare, but never for fewer or more than these shares of a usual
# date's shoppers. At the lower, about one in 80 meets a product that closed just before they chose it.
LEAST_BACKLOG, MOST_BACKLOG = 0.025, 0.15
FEW_RESOURCES = 20  # a line with fewer has fewer closures, so it can afford to follow each more closely
RAW = np.dtype((np.void, SHOPPER.itemsize))  # NumPy copies this far quicker than a record with fields


class Drawn(NamedTuple):
    """The shoppers who were drawn for one departure."""

    opens: int  # its sale's first day, on the calendar
    shoppers: Records
    arrivals: Arrivals
    levels: Floats  # (markets,) the factor on the demand of `arrivals`


class Crowd:
    """The shoppers of all the dates on sale, a calendar day at a time. Every policy meets the same."""

    def __init__(self, model: Model) -> None:
        self.days = int(np.ceil(model.rules.days))
        self.slots = self.days + 2 * REACH + 1  # so that no shopper looks round the ring at a far date
        self.markets = len(model.demand.passengers) * len(model.network.pairs)
        self._flexible = np.repeat(model.demand.flexible_by_row, len(model.network.pairs))
        # each with the shoppers of each day of its sale
        self._on_sale: list[tuple[Drawn, list[Records]]] = []
        self._scale = np.ones((self.slots, self.markets))
        # by day of the sale, and 0 after it
        self._rates = np.zeros((self.slots, self.days + 1, self.markets))
        self._opens = np.zeros(self.slots, np.int64)
        self.today = self.gather(0)

    def add(self, drawn: Drawn) -> None:
        before = arrived_before(drawn.shoppers, np.arange(self.days + 1.0)).tolist()
        raw, slot = drawn.shoppers.view(RAW), drawn.opens % self.slots
        self._on_sale.append((drawn, [raw[start:end] for start, end in pairwise(before)]))
        self._scale[slot] = drawn.arrivals.scale
        self._rates[slot, : self.days] = drawn.arrivals.daily_rates * drawn.levels
        self._opens[slot] = drawn.opens

    def gather(self, time: int) -> Today:
        """Make the calendar day that starts at `time` today."""
        self._on_sale = [entry for entry in self._on_sale if time - entry[0].opens < self.days]
        lots = [by_day[time - drawn.opens] for drawn, by_day in self._on_sale]
        shoppers = np.concatenate([np.zeros(0, RAW), *lots]).view(SHOPPER)
        opens, counts = np.array([drawn.opens for drawn, _ in self._on_sale], np.int64), [*map(len, lots)]
        times = shoppers["day"] + np.repeat(opens, counts)
        # To about a second, which lets NumPy sort by radix.
        order = np.argsort(((times - time) * 65_535).astype(np.uint16), kind="stable")
        rate = self._rates[np.arange(self.slots), np.minimum(time - self._opens, self.days)]
        slots = np.repeat(opens % self.slots, counts)
        self.today = Today(shoppers, slots, times, order, rate, self._scale, self._flexible)
        return self.today


class DateChoice:
    """Shares the crowd out among the dates that one policy has on sale."""

    def __init__(self, crowd: Crowd, model: Model, usual_shoppers: float) -> None:
        self._crowd, self._today = crowd, crowd.today
        self._has_cancellations = model.demand.cancel_rate > 0
        least = LEAST_BACKLOG * min(len(model.network.seats) / FEW_RESOURCES, 1)
        self.least_patience = max(int(least * usual_shoppers), 1)
        self.most_patience = max(int(MOST_BACKLOG * usual_shoppers), 1)
        slots, markets = crowd.slots, crowd.markets
        self.board = Board(
            on_sale=np.zeros(slots, bool),
            weight=np.zeros((slots, len(model.demand.party_shares) + 1, markets)),
            appeal=np.zeros((slots, len(model.demand.party_shares) + 1, markets)),
            power=np.zeros((slots, markets)),
            seen=np.zeros((slots, markets), np.int64),
            backlog=np.empty((slots, self.most_patience), SHOPPER),
            waiting=np.zeros(slots, np.int64),
            patience=np.ones(slots, np.int64),
            routed=np.zeros(1, np.int64),
        )
        self.sales: dict[int, tuple[SaleProcess, DateQueue]] = {}  # by slot

    def open(
        self, drawn: Drawn, most_shoppers: int, sale_with: Callable[[Queue], SaleProcess]
    ) -> SaleProcess:
        """Put a date on sale, with a queue that has room for `most_shoppers`."""
        slot = drawn.opens % self._crowd.slots
        self.board.on_sale[slot] = True
        self.board.seen[slot] = -1
        queue = DateQueue(self, slot, drawn, most_shoppers)
        self.sales[slot] = (sale := sale_with(queue)), queue
        return sale

    def route(self, until: float) -> None:
        """Send everyone who comes before this time to a date, and serve each date whose backlog fills."""
        if self._today is not self._crowd.today:
            self._today = self._crowd.today
            self.board.routed[0] = 0
        while (slot := dates.route(self._today, self.board, until)) != NO_SLOT:
            sale, queue = self.sales[slot]
            day = float(self.board.backlog[slot, self.board.waiting[slot] - 1]["day"])
            sale.serve(queue.take_backlog(sale.inventory), 0.0, day)
            queue.show(sale.inventory)

    def end_the_day(self, time: int) -> None:
        """Send on the rest of the day that ends at `time`. A cancellation may have opened a date that nobody chose."""
        self.route(np.inf)
        if self._has_cancellations:
            for sale, queue in self.sales.values():
                sale.catch_up(float(time - queue.opens))


class DateQueue(Queue):
    """The shoppers of one date, who are known only as they choose it."""

    def __init__(self, choice: DateChoice, slot: int, drawn: Drawn, most_shoppers: int) -> None:
        self.shoppers = np.empty(most_shoppers, SHOPPER)
        self._choice, self._board, self._slot = choice, choice.board, slot
        self.opens, self._growth = drawn.opens, drawn.arrivals.growth
        self._to_serve = np.empty(choice.most_patience, np.uint32)
        self._taken = 0

    def expect(self, days: Sequence[float]) -> None:
        """Nobody can be looked up in advance."""

    def singly_until(self, day: float) -> Iterator[tuple[float, Places]]:
        return iter(())

    def take_until(self, day: float, inventory: Inventory) -> Places:
        self._choice.route(self.opens + day)
        return self.take_backlog(inventory)

    def take_backlog(self, inventory: Inventory) -> Places:
        backlog = self._board.backlog[self._slot, : self._board.waiting[self._slot]]
        count = dates.admit(backlog, self._taken, inventory.utilities, inventory.arrays, self._to_serve)
        self._taken += len(backlog)
        self._board.waiting[self._slot] = 0
        return self._to_serve[:count]

    def show(self, inventory: Inventory) -> None:
        choice = self._choice
        safe = dates.show(
            inventory.setup.layout,
            inventory.utilities,
            inventory.posted,
            inventory.available,
            inventory.choice_cache,
            inventory.arrays,
            self._board,
            self._slot,
            self._growth,
        )
        self._board.patience[self._slot] = min(max(safe, choice.least_patience), choice.most_patience)

    def close(self, inventory: Inventory) -> None:
        self._board.on_sale[self._slot] = False
        inventory.keep_shoppers(self._taken)
        del self._choice.sales[self._slot]
