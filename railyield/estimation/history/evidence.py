"""What a fit rests on: the cells of an export, its seats, and which cells can be trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.markets import Market, Prices, market_of
from railyield.estimation.history.occupancy import Occupancy, unconstrained
from railyield.estimation.history.pools import train_cabins
from railyield.estimation.history.seats import Seats
from railyield.estimation.history.unseen_prices import inferred
from railyield.sim.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays are of cells, (N, T)."""

    cells: Cells
    seats: Seats
    clumping: float  # the variance of a count of seats over its mean
    never_closed: bool = False  # as if no train had been taken off sale

    @cached_property
    def occupancy(self) -> Occupancy:
        return Occupancy(self.cells)

    @cached_property
    def multiple(self) -> Floats:
        """Each day's mean price, over the fare. An export with rows for days without a sale has its own."""
        cells = self.cells
        if cells.bookings.has_zeros or not cells.prices_varied:
            return cells.multiple
        train = train_cabins(cells.network)[cells.product] * len(cells.dates) + cells.date
        loads = self.occupancy.loads(self.seats.to_use, through=0)
        return np.nan_to_num(inferred(cells.shown, loads, train), nan=1.0)

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.multiple, self.cells.at_opening(self.multiple))

    @cached_property
    def is_full(self) -> Bools:
        if not self.seats.any_known:
            return np.zeros(self.cells.sold.shape, bool)
        return self.occupancy.is_full(self.seats.known)

    @cached_property
    def is_open(self) -> Bools:
        return np.asarray(self.cells.opened & (~self.cells.closed | self.never_closed) & ~self.is_full)

    @cached_property
    def prices_matter(self) -> bool:
        """Whether any price differed from its fare, or any train was off sale while it could have sold."""
        cells = self.cells
        at_fares = np.abs(cells.multiple - 1).max() < 1e-3
        return not (at_fares and cells.opened.all() and not cells.closed.any())

    def at_risk(self, expected: Floats | None) -> Bools:
        """Of being full; see `Occupancy.at_risk`."""
        if not self.seats.any_known:
            return np.zeros(self.cells.sold.shape, bool)
        return self.occupancy.at_risk(self.seats.known, self.clumping, expected)

    def usable(self, at_risk: Bools, tolerated: float) -> Bools:
        """The cells that are recorded, and safe from a sell-out; see `unconstrained`."""
        return self.cells.recorded & unconstrained(self.cells, at_risk, tolerated)

    def markets(self, numbers: Iterable[int], usable: Bools, flexibility: float | None) -> Iterator[Market]:
        for market in numbers:
            yield market_of(self.cells, market, self.prices, self.is_open, usable, flexibility)
