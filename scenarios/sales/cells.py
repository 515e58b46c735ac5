"""Sales counted by departure, step of the sale and product, with what is known of prices, loads and opening."""

from typing import NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.opening import Opening
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network

SINGLE_DAYS = 30  # before departure; earlier steps are wider, as little is booked in them
WIDER_STEPS = 10
MARGIN = 3.0  # standard deviations of a step's demand that must fit in the seats left


class Day(NamedTuple):
    """One departure, by step and product (T, J)."""

    seats: Floats  # sold, later cancellations included
    parties: Floats
    prices: Floats  # the mean paid. A step without any has the last before it, or else the first after it
    recorded: Floats  # the share of the step in which the sale had opened and the export has anything
    on_sale: Floats  # the same, less any days on which this train alone has no row


class Cells:
    """D departures, T steps in the order of the sale, and J products. Each row of the export has one of each."""

    def __init__(self, bookings: Bookings, network: Network, source: str) -> None:
        from scipy.sparse import csr_array

        self.bookings, self.network = bookings, network
        number = {(p.train, p.origin, p.destination): j for j, p in enumerate(network.products)}
        self.product: Ints = np.array([number[s.train, s.origin, s.destination] for s in bookings.services])[
            bookings.service
        ]
        self.dates, self.departure = np.unique(bookings.departure, return_inverse=True)
        selling = bookings.lead[bookings.seats >= 0]
        nearest, days = int(selling.min()), int(np.ptp(selling)) + 1
        wide = np.geomspace(SINGLE_DAYS, days, WIDER_STEPS + 1).round() if days > SINGLE_DAYS else np.zeros(0)
        # edges, nearest first
        self._leads = nearest + np.unique([*range(min(days, SINGLE_DAYS) + 1), *wide]).astype(int)
        self.edges: Floats = (self._leads[-1] - self._leads)[::-1].astype(float)  # (T + 1,) days of the sale
        self.step, self.steps = self._step_at(bookings.lead), len(self.edges) - 1
        cells = len(self.dates) * max(
            self.steps * len(network.pairs), len(network.fare), len(network.trains) * days
        )
        limits.at_most(
            cells, limits.HISTORY_CELLS, "departure dates × steps × pairs (fit a shorter period)", source
        )
        self.train = network.resource_train[network.use_resource[network.use_start[:-1]]]  # (J,)
        # a train ran if it has any row
        self.runs = np.zeros((len(self.dates), len(network.trains)), dtype=bool)
        self.runs[self.departure, self.train[self.product]] = True
        self.offered: Bools = self.runs[:, self.train]
        self._rows = np.split(
            np.argsort(self.departure, kind="stable"), np.cumsum(np.bincount(self.departure))[:-1]
        )
        self._parties = bookings.parties
        self._uses = csr_array(
            (np.ones(len(network.use_product)), (network.use_product, network.use_resource)),
            (len(network.fare), len(network.seats)),
        )
        self.opening = Opening(bookings, self.departure, self.train[self.product], self.runs, nearest, days)

    def _step_at(self, lead: Ints | Floats) -> Ints:
        return np.clip(
            len(self._leads) - 1 - np.searchsorted(self._leads, lead, side="right"), 0, len(self._leads) - 2
        )

    def _table(self, rows: Ints, values: Floats | Ints, step: Ints | None = None) -> Floats:
        products = len(self.network.fare)
        cell = (self.step[rows] if step is None else step) * products + self.product[rows]
        return sum_by(cell, values, self.steps * products).reshape(self.steps, products)

    def day(self, d: int) -> Day:
        rows, bookings = self._rows[d], self.bookings
        seats, price = bookings.seats[rows].clip(0), bookings.price[rows]
        weight = np.where(price > 0, seats + 1e-6 * (bookings.seats[rows] == 0), 0)
        prices = ratio(self._table(rows, weight * np.nan_to_num(price)), self._table(rows, weight), np.nan)
        steps, products = np.arange(self.steps)[:, None], np.arange(prices.shape[1])
        last = np.maximum.accumulate(np.where(np.isnan(prices), -1, steps))
        prices = prices[np.where(last < 0, np.isnan(prices).argmin(axis=0), last), products]
        cuts, widths = self.edges[:-1].astype(int), np.diff(self.edges)[:, None]
        recorded, on_sale = (
            np.add.reduceat(1.0 * by_day.T[::-1], cuts)[:, self.train] / widths
            for by_day in self.opening.of(d)
        )
        prices = np.where(np.isnan(prices), self.network.fare, prices)
        return Day(
            self._table(rows, seats), self._table(rows, self._parties[rows]), prices, recorded, on_sale
        )

    def kept(self) -> tuple[Floats, Floats]:
        """(D, J) seats held at departure, and what they were sold for."""
        bookings, products = self.bookings, len(self.network.fare)
        cell, seats = self.departure * products + self.product, bookings.seats * ~bookings.cancelled
        found = [
            sum_by(cell, by_row, len(self.dates) * products).reshape(-1, products)
            for by_row in (seats, seats * np.nan_to_num(bookings.price))
        ]
        return found[0], found[1]

    def loads(self, d: int) -> tuple[Floats, Floats, Floats]:
        """(T, R): seats held as each step starts, those taken in it, and a bound on the variance of the first."""
        rows, bookings = self._rows[d], self.bookings
        gone, refunds = rows[bookings.cancelled[rows]], rows[bookings.seats[rows] < 0]
        dated, undated = (gone[np.isnan(bookings.cancel_lead[gone]) == unknown] for unknown in (False, True))
        # Without its date, a cancellation is spread evenly over the time from the booking to departure.
        pending = self._table(undated, bookings.seats[undated])
        freed = (pending / (self.edges[-1] - self.edges[:-1])[:, None]).cumsum(axis=0) * np.diff(self.edges)[
            :, None
        ]
        freed += self._table(dated, bookings.seats[dated], self._step_at(bookings.cancel_lead[dated]))
        freed -= self._table(refunds, bookings.seats[refunds])
        taken = self._table(rows, bookings.seats[rows].clip(0) + bookings.free[rows])
        net, taken, unsure = (
            np.asarray(by_product @ self._uses)
            for by_product in (taken - freed, taken, pending.cumsum(axis=0) / 4)
        )
        return net.cumsum(axis=0) - net, taken, unsure

    def unconstrained(self, d: int, seats: Floats, clumping: float, expected: Floats | None) -> Bools:
        """(T, P): the steps before any train of the pair could have been full.

        Leaving out only the steps that did sell out would keep the low counts and drop the high ones. So with the
        `expected` seats (T, J), a step also goes if, at its start, it was at any risk of selling out.
        """
        held, taken, unsure = self.loads(d)
        needed = taken + clumping - 0.5
        if expected is not None:
            mean = np.asarray(expected @ self._uses)
            needed = np.maximum(needed, mean + MARGIN * np.sqrt(mean * clumping))
        risky = (
            (seats - held - MARGIN * np.sqrt(unsure) < needed).astype(float) @ self._uses.T * self.offered[d]
        )
        return np.asarray(self.network.sum_by_pair(risky).cumsum(axis=0) == 0)

    def price_noise(self) -> float:
        """How much of the variation in relative prices lies between tickets of one product, date and step."""
        sold = self.bookings.seats > 0
        relative = (self.bookings.price / self.network.fare[self.product])[sold]
        cell = (self.departure * self.steps + self.step) * len(self.network.fare) + self.product
        groups, group = np.unique(cell[sold], return_inverse=True)
        means = sum_by(group, relative, len(groups)) / np.bincount(group)
        return float(
            ratio(((relative - means[group]) ** 2).sum() / max(len(group) - len(groups), 1), relative.var())
        )
