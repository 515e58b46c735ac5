"""The seats taken on each leg as the sale went on, and the cells whose sales a full train may have cut short."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network

MARGIN = 3.0  # standard deviations of a day's demand that must fit in the seats left
LEAST_RECORDED = 0.3  # of a run's tickets; a smaller share is too unsure to scale up from


class Uses(NamedTuple):
    """The legs of some products, one after the other."""

    owner: Ints  # the place of its product among those asked for
    resource: Ints
    starts: Ints  # of each product's legs


def uses_of(network: Network, products: Ints) -> Uses:
    counts = np.diff(network.use_start)[products]
    starts = np.cumsum(counts) - counts
    use = np.repeat(network.use_start[products] - starts, counts) + np.arange(counts.sum())
    return Uses(np.repeat(np.arange(len(products)), counts), network.use_resource[use], starts)


class Occupancy:
    """A leg here is one resource on one date on which its train runs; there are L. Seats are given as (D, R)."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._is_leg: Bools = cells.runs[:, cells.line.resource_train]  # (D, R)
        self._leg_of = np.cumsum(self._is_leg).reshape(self._is_leg.shape) - 1
        self._uses = uses_of(cells.network, cells.product)
        self._leg_of_use = self._leg_of[cells.date[self._uses.owner], self._uses.resource]

        bookings = cells.bookings
        cancelled = bookings.seats * bookings.cancelled
        cancel_lead = bookings.cancel_lead
        is_dated = np.isfinite(cancel_lead)
        self.taken = self._on_legs(bookings.seats.clip(0) + bookings.free, cells.step_of_row)
        """(L, T) in each step."""
        net = self.taken + self._on_legs(bookings.seats.clip(max=0), cells.step_of_row)
        net -= self._on_legs(cancelled * is_dated, cells.step_at(np.nan_to_num(cancel_lead)))
        # Without its date, a cancellation is spread evenly over the time from the booking to departure.
        pending = self._on_legs(cancelled * ~is_dated, cells.step_of_row)
        self._doubt: Floats | float = 0.0  # a bound on the standard deviation of `held`
        if pending.any():
            days_left = cells.edges[-1] - cells.edges[:-1]
            net -= (pending / days_left).cumsum(axis=1) * np.diff(cells.edges)
            self._doubt = np.sqrt(pending.cumsum(axis=1) / 4)
        self.held: Floats = net.cumsum(axis=1) - net
        """(L, T) as each step starts."""

    def _on_legs(self, seats: Ints, step: Ints) -> Floats:
        """(L, T) from each row's seats and step."""
        cells = self._cells
        rows = np.flatnonzero(seats)
        uses = uses_of(cells.line, cells.journey_of_row[rows])
        row = rows[uses.owner]
        place = self._leg_of[cells.date_of_row[row], uses.resource] * cells.steps + step[row]
        return sum_by(place, seats[row], int(self._is_leg.sum()) * cells.steps).reshape(-1, cells.steps)

    @cached_property
    def _riding(self) -> Floats:
        """For each of the runs' uses, the share of the run's passengers who ride on that leg."""
        cells = self._cells
        line = cells.line
        resources = len(line.seats)
        ridden, place = np.unique(
            cells.pools.of_product[line.use_product] * resources + line.use_resource, return_inverse=True
        )
        shares = sum_by(place, cells.pools.share[line.use_product], len(ridden))
        return shares[ridden.searchsorted(cells.product[self._uses.owner] * resources + self._uses.resource)]

    def _expected_on_legs(self, by_cell: Floats) -> Floats:
        """From (N, T) to (L, T)."""
        from scipy.sparse import csr_array

        shape = len(self.held), len(by_cell)
        return np.asarray(csr_array((self._riding, (self._leg_of_use, self._uses.owner)), shape) @ by_cell)

    def _worst_leg(self, by_leg: Floats) -> Floats:
        """For each cell, the largest value among its run's legs."""
        by_step = np.ascontiguousarray(by_leg.T)
        return np.column_stack(
            [np.maximum.reduceat(step[self._leg_of_use], self._uses.starts) for step in by_step]
        )

    def loads(self, seats: Floats, through: float = 0.5) -> Floats:
        """(N, T) the share taken of each run's fullest leg so far `through` each step. Unrecorded days count."""
        load = self._worst_leg(ratio(self.held + through * self.taken, seats[self._is_leg][:, None], 1))
        return np.asarray(load / self._cells.recorded_share.clip(LEAST_RECORDED)[:, None])

    def is_full(self, seats: Floats) -> Bools:
        """(N, T) whether a run had no seat left as a step started."""
        return self._worst_leg(self.held - seats[self._is_leg][:, None]) > -0.5

    def at_risk(self, seats: Floats, clumping: float, expected: Floats | None) -> Bools:
        """(N, T) the cells in which a run could have been full, and all after them.

        Leaving out only the steps that did sell out would keep the low counts and drop the high ones. So with the
        `expected` seats (N, T), a step also goes if, at its start, it was at any risk of selling out.
        """
        needed = self.taken + clumping - 0.5
        if expected is not None:
            mean = self._expected_on_legs(expected)
            needed = np.maximum(needed, mean + MARGIN * np.sqrt(mean * clumping))
        excess = needed + self.held + MARGIN * self._doubt - seats[self._is_leg][:, None]
        return np.asarray(np.maximum.accumulate(self._worst_leg(excess) > 0, axis=1))


def unconstrained(cells: Cells, at_risk: Bools, tolerated: float) -> Bools:
    """(N, T) the cells that are not `at_risk`, while those that are hold at most this share of their market.

    A full train sends its passengers to the others, whose sales are then more than their own demand.
    """
    market_date = cells.market[cells.product] * len(cells.dates) + cells.date
    is_first = np.diff(market_date, prepend=-1) > 0
    starts = is_first.nonzero()[0]
    size = cells.kept_tickets.mean(axis=0).clip(1e-9)[cells.product]
    share_at_risk = np.add.reduceat(at_risk * size[:, None], starts) / np.add.reduceat(size, starts)[:, None]
    return np.asarray(~at_risk & (share_at_risk <= tolerated)[is_first.cumsum() - 1])
