"""Bookings counted by departure, step of the sale and pair, and which of those counts a sell-out may have cut."""

from itertools import pairwise

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network

SINGLE_DAYS = 30  # before departure; earlier steps are wider, as little is booked in them
WIDER_STEPS = 10
MARGIN = 3.0  # standard deviations of a step's demand that must fit in the seats left


class Cells:
    """D departures, T steps in the order of the sale, and P pairs. Each booking has one of each, and a product."""

    def __init__(self, bookings: Bookings, network: Network, source: str) -> None:
        self.bookings, self.network = bookings, network
        number = {(p.train, p.origin, p.destination): j for j, p in enumerate(network.products)}
        self.product: Ints = np.array([number[s.train, s.origin, s.destination] for s in bookings.services])[
            bookings.service
        ]
        self.dates, self.departure = np.unique(bookings.departure, return_inverse=True)
        nearest, days = int(bookings.lead.min()), int(np.ptp(bookings.lead)) + 1
        wide = np.geomspace(SINGLE_DAYS, days, WIDER_STEPS + 1).round() if days > SINGLE_DAYS else np.zeros(0)
        self._leads = nearest + np.unique([*range(min(days, SINGLE_DAYS) + 1), *wide])  # edges, nearest first
        self.edges: Floats = (self._leads[-1] - self._leads)[::-1].astype(float)  # (T + 1,) days of the sale
        self.step = self._step_at(bookings.lead)
        self.shape = (len(self.dates), len(self.edges) - 1, len(network.pairs))
        what = "departure dates × steps × pairs (fit a shorter period)"
        limits.at_most(
            max(int(np.prod(self.shape)), self.shape[0] * len(network.fare)),
            limits.HISTORY_CELLS,
            what,
            source,
        )
        self._cell = np.ravel_multi_index((self.departure, self.step, network.pair[self.product]), self.shape)
        self.counts = self._sum(None)

        train = network.resource_train[network.use_resource[network.use_start[:-1]]]
        running = np.zeros((len(self.dates), len(network.trains)), dtype=bool)
        running[self.departure, train[self.product]] = True
        self.offered: Bools = running[:, train]  # (D, J): a train ran if it sold anything

    def _step_at(self, lead: Ints | Floats) -> Ints:
        return np.clip(
            len(self._leads) - 1 - np.searchsorted(self._leads, lead, side="right"), 0, len(self._leads) - 2
        )

    def _sum(self, values: Floats | None) -> Floats:
        return (
            np.bincount(self._cell, values, int(np.prod(self.shape))).reshape(self.shape).astype(np.float32)
        )

    def recorded(self) -> Bools:
        """(D, T, P): where a pair was on sale and the export covers the step. It may start or end mid-sale."""
        booked = self.bookings.departure - self.bookings.lead
        opens, closes = (
            self.dates[:, None] - leads[::-1] for leads in (self._leads[1:] - 1, self._leads[:-1])
        )
        covered = closes <= booked.max()
        # Few book a month ahead, so a late first booking shows a cut only if others book that far ahead.
        cut = booked.min() - opens[0, 0] > self.edges[-1] / 2
        covered &= opens >= booked.min() if cut else True
        return np.asarray(
            covered[:, :, None] & (self.network.sum_by_pair(self.offered.astype(float)) > 0)[:, None]
        )

    def relative_prices(self) -> Floats:
        """(D, T, P) price over fare, less 1. A step without sales takes the nearest earlier, or else later, one."""
        paid = self._sum(self.bookings.price / self.network.fare[self.product] - 1)
        prices = np.divide(
            paid, self.counts, out=np.full(self.shape, np.nan, np.float32), where=self.counts > 0
        )
        for steps in (range(self.shape[1]), range(self.shape[1])[::-1]):
            for before, step in pairwise(steps):
                prices[:, step] = np.where(np.isnan(prices[:, step]), prices[:, before], prices[:, step])
        return np.nan_to_num(prices, copy=False)

    def price_noise(self) -> float:
        """How much of the variation in relative prices lies between tickets of one product and one cell."""
        relative = self.bookings.price / self.network.fare[self.product]
        groups, group = np.unique(self._cell * len(self.network.fare) + self.product, return_inverse=True)
        means = sum_by(group, relative, len(groups)) / np.bincount(group)
        within = ((relative - means[group]) ** 2).sum() / max(len(group) - len(groups), 1)
        return float(ratio(within, relative.var()))

    def peak_loads(self) -> Floats:
        """(D, R) seats held at departure."""
        kept = self.bookings.seats * (1 if self.bookings.cancelled is None else ~self.bookings.cancelled)
        products = len(self.network.fare)
        sold = sum_by(self.departure * products + self.product, kept, len(self.dates) * products)
        return np.array([self.network.load(each) for each in sold.reshape(-1, products)])

    def unconstrained(self, seats: Floats, expected: Floats | None) -> Bools:
        """(D, T, P): the steps before any train of the pair could have been full.

        Leaving out only the steps that did sell out would keep the low counts and drop the high ones. So with
        `expected` (D, T, P) bookings, a step also goes if, at its start, it was at any risk of selling out.
        """
        from scipy.sparse import csr_array

        network, bookings, (_, steps, pairs) = self.network, self.bookings, self.shape
        products, party = len(network.fare), bookings.seats
        uses = csr_array(
            (np.ones(len(network.use_product)), (network.use_product, network.use_resource)),
            (products, len(seats)),
        )
        sold = sum_by(self.product, party, products)
        share = ratio(sold, network.sum_by_pair(sold)[network.pair]) * party.mean()
        clumping = (party**2).sum() / party.sum()
        order = np.argsort(self.departure, kind="stable")
        clean = np.empty(self.shape, dtype=bool)
        for d, own in enumerate(np.split(order, np.cumsum(np.bincount(self.departure))[:-1])):
            taken, freed, unsure = (np.asarray(each @ uses) for each in self._movements(own))
            held_at_start = (taken - freed).cumsum(axis=0) - (taken - freed)
            left = seats - held_at_start - MARGIN * np.sqrt(unsure)
            needed = taken + clumping - 0.5
            if expected is not None:
                mean = (expected[d][:, network.pair] * share) @ uses
                needed = np.maximum(needed, mean + MARGIN * np.sqrt(mean * clumping))
            risky = (left < needed).astype(float) @ uses.T * self.offered[d]
            clean[d] = network.sum_by_pair(risky).reshape(steps, pairs).cumsum(axis=0) == 0
        return clean

    def _movements(self, own: Ints) -> list[Floats]:
        """(T, J) for one departure: seats taken, seats given back, and a bound on the variance of the latter."""
        bookings, steps, products = self.bookings, self.shape[1], len(self.network.fare)

        def table(rows: Ints, step: Ints) -> Floats:
            return sum_by(
                step * products + self.product[rows], bookings.seats[rows], steps * products
            ).reshape(steps, -1)

        gone = own[:0] if bookings.cancelled is None else own[bookings.cancelled[own]]
        dated, undated = (gone[np.isnan(bookings.cancel_lead[gone]) == unknown] for unknown in (False, True))
        # Without its date, a cancellation is spread evenly over the time from the booking to departure.
        pending = table(undated, self.step[undated])
        rate = (pending / (self.edges[-1] - self.edges[:-1])[:, None]).cumsum(axis=0)
        freed = table(dated, self._step_at(bookings.cancel_lead[dated])) + rate * np.diff(self.edges)[:, None]
        return [table(own, self.step[own]), freed, pending.cumsum(axis=0) / 4]
