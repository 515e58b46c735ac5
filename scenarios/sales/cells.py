"""An export as a table of runs by days of sale, with what is known of each cell's price, seats and opening."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.opening import Missing, judge_gaps, presence
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network

FEWEST_STEPS, MOST_STEPS = 30, 180  # the days before these, in which few book, make up one step
USUAL_CELLS = 4_000_000  # beyond these, fewer days get a step of their own
MARGIN = 3.0  # standard deviations of a step's demand that must fit in the seats left


class Frame(NamedTuple):
    """A sale whose length is known, and trains that are on sale though they may have no row yet."""

    nearest: int  # days before departure of the sale's last day
    days: int
    dates: Ints
    runs: Bools  # (dates, trains)


class Cells:
    """D dates, J products and T steps in the order of the sale. A run is a product on a date; there are N.

    A product runs on every date on which its train has any row. Runs are sorted by pair, date and product. Arrays of
    cells are (N, T).
    """

    def __init__(
        self,
        bookings: Bookings,
        network: Network,
        missing_days: Missing | None,
        today: int | None = None,
        frame: Frame | None = None,
    ) -> None:
        """With `today`, the cells of later days are still to come."""
        self.bookings, self.network, self.train = bookings, network, network.product_train
        number = {
            (p.train, p.origin, p.destination, p.cabin, p.fare_class): j
            for j, p in enumerate(network.products)
        }
        product = np.array(
            [number[s.train, s.origin, s.destination, s.cabin, s.fare_class] for s in bookings.services]
        )
        product = product[bookings.service]

        self.dates = np.union1d(
            bookings.departure, frame.dates[frame.runs.any(axis=1)] if frame else bookings.departure
        )
        self.weekday: Ints = (self.dates - 1) % 7
        departure = self.dates.searchsorted(bookings.departure)
        self.runs = np.zeros((len(self.dates), len(network.trains)), bool)  # (D, trains)
        self.runs[departure, self.train[product]] = True
        if frame:
            date, train = frame.runs.nonzero()
            self.runs[self.dates.searchsorted(frame.dates[date]), train] = True
        self._lay_out_runs()
        self._lay_out_steps(frame)
        day_of_sale = self.dates[self.date, None] - self.nearest - np.arange(self.steps)[::-1]
        self.past: Bools = day_of_sale <= (today or np.inf)
        self.past[:, 0] = True
        self._run, self._step = self.run_of[departure, product], self.step_at(bookings.lead)

        self.sold = self._table(bookings.seats.clip(0))  # later cancellations included
        known_price = self._known_prices()
        self._settle_gaps(departure, product, known_price, missing_days)
        self.price = self._by_step_alone(known_price) if self.has_mixed_prices else self._filled(known_price)

    def _lay_out_runs(self) -> None:
        what = "products on sale, summed over the dates, times 30 days (fit a shorter period)"
        runs = self.runs.sum(axis=0) @ np.bincount(self.train, minlength=self.runs.shape[1])
        limits.at_most(runs * FEWEST_STEPS, limits.HISTORY_CELLS, what, self.bookings.reading.file)
        self.offered: Bools = self.runs[:, self.train]  # (D, J)
        date, product = self.offered.nonzero()
        order = np.lexsort((product, date, self.network.pair[product]))
        self.date, self.product = date[order], product[order]  # (N,)
        self.run_of = np.full(self.offered.shape, -1)  # (D, J)
        self.run_of[self.date, self.product] = np.arange(len(order))

    def _lay_out_steps(self, frame: Frame | None) -> None:
        leads = self.bookings.lead[self.bookings.seats >= 0]
        self.nearest, days = int(leads.min()), int(np.ptp(leads)) + 1  # the last step is `nearest` days ahead
        if frame:
            self.nearest, days = frame.nearest, frame.days
        self.steps = min(days, int(np.clip(USUAL_CELLS // len(self.date), FEWEST_STEPS, MOST_STEPS)))
        # (T + 1,) days of the sale
        self.edges: Floats = np.append(0.0, np.arange(days - self.steps + 1, days + 1))

    def step_at(self, lead: Ints | Floats) -> Ints:
        return np.clip(self.steps - 1 - (lead - self.nearest), 0, self.steps - 1).astype(np.int64)

    def _table(self, values: Floats | Ints, step: Ints | None = None) -> Floats:
        """The sum of the rows' `values` in each cell."""
        cell = self._run * self.steps + (self._step if step is None else step)
        return sum_by(cell, values, len(self.date) * self.steps).reshape(-1, self.steps)

    def by_date(self, by_run: Floats) -> Floats:
        """From (N,) to (D, J)."""
        return np.where(self.offered, by_run[self.run_of], 0.0)

    def _known_prices(self) -> Floats:
        """The mean paid, or that of a row without sales; NaN where there is neither."""
        seats, price = self.bookings.seats, self.bookings.price
        weight = np.where(price > 0, seats.clip(0) + 1e-6 * (seats == 0), 0)
        return ratio(self._table(weight * np.nan_to_num(price)), self._table(weight), np.nan)

    def _settle_gaps(self, departure: Ints, product: Ints, price: Floats, given: Missing | None) -> None:
        """Set `opened`, `closed` and `recorded`, and how the days without a row were read."""
        bookings = self.bookings
        has_zeros = bookings.has_zeros
        complete = given != "zero" and (has_zeros or given is not None)
        date, train = self.runs.nonzero()
        train_run = np.cumsum(self.runs).reshape(self.runs.shape) - 1
        of_row = train_run[departure, self.train[product]]
        found = presence(bookings, of_row, self._step, self.dates[date], train, self.steps, complete)
        self.opened, covered, has_row = (
            part[train_run[self.date, self.train[self.product]]] for part in found
        )

        covered &= self.past
        self.gap: Bools = covered & ~has_row & complete
        self.missing_days: Missing = given or "zero"
        self.evidence = ""  # for `missing_days`, if that was judged
        if given is None and has_zeros:
            self.missing_days, self.evidence = judge_gaps(self.gap, price)
        self.closed: Bools = self.gap & (self.missing_days == "closed")
        self.recorded: Bools = covered & ~self.gap

    def _filled(self, price: Floats) -> Floats:
        """A price for every cell. Prices move as tickets sell, so a day without sales has the next one that is known.

        In a gap, the price changed at some time of the day.
        """
        steps, runs = np.arange(self.steps), np.arange(len(price))[:, None]
        is_known = np.isfinite(price)
        last = price[runs, np.maximum.accumulate(np.where(is_known, steps, 0), axis=1)]
        coming = price[
            runs, np.minimum.accumulate(np.where(is_known, steps, steps[-1])[:, ::-1], axis=1)[:, ::-1]
        ]
        filled = np.where(np.isnan(coming), last, coming)
        filled = np.where(self.gap & np.isfinite(last), (filled + last) / 2, filled)
        return np.where(np.isnan(filled), self.network.fare[self.product, None], filled)

    def _by_step_alone(self, price: Floats) -> Floats:
        """For mean prices that say only who happened to buy: the fare, times the step's mean multiple."""
        fares = self.network.fare[self.product, None]
        paid, at_fares = (self.sold * np.nan_to_num(price)).sum(axis=0), (self.sold * fares).sum(axis=0)
        few = 0.01 * at_fares.sum()  # at the mean multiple, so that a quiet step has about that
        return np.asarray(fares * (paid + few * paid.sum() / at_fares.sum()) / (at_fares + few))

    @property
    def has_mixed_prices(self) -> bool:
        """Whether prices differ mostly between tickets for one train on one day, as with classes or railcards."""
        within, differing = self.price_noise
        return within > 0.5 and differing > 0.02

    @cached_property
    def kept(self) -> tuple[Floats, Floats]:
        """(D, J) seats held at departure, and what they were sold for."""
        seats = self.bookings.seats * ~self.bookings.cancelled
        money = seats * np.nan_to_num(self.bookings.price)
        return self.by_date(self._table(seats).sum(axis=1)), self.by_date(self._table(money).sum(axis=1))

    @property
    def free_on_a_mean_date(self) -> Floats:
        """(J,) the free tickets."""
        return ratio(
            self.by_date(self._table(self.bookings.free).sum(axis=1)).sum(axis=0), self.offered.sum(axis=0)
        )

    @cached_property
    def booked_pace(self) -> Floats:
        """(T,) the share of the tickets that each step sold."""
        return np.asarray(self.sold.sum(axis=0) / self.sold.sum())

    @cached_property
    def recorded_share(self) -> Floats:
        """(N,) roughly, of what each run sold, the share that the export has."""
        pace = ratio(self.sold.sum(axis=0), self.recorded.sum(axis=0))
        on_sale = self.opened & ~self.closed & self.past
        return ratio(self.recorded @ pace, on_sale @ pace, 1)

    @cached_property
    def _movements(self) -> tuple[Floats, Floats, Floats]:
        """Seats held as each step starts; those taken in it; and a bound on the variance of the first."""
        bookings, widths = self.bookings, np.diff(self.edges)
        taken = self._table(bookings.seats.clip(0) + bookings.free)
        freed = -self._table(bookings.seats.clip(max=0))
        is_dated = np.isfinite(bookings.cancel_lead)
        cancelled = bookings.seats * bookings.cancelled
        freed += self._table(cancelled * is_dated, self.step_at(np.nan_to_num(bookings.cancel_lead)))
        # Without its date, a cancellation is spread evenly over the time from the booking to departure.
        pending = self._table(cancelled * ~is_dated)
        freed += (pending / (self.edges[-1] - self.edges[:-1])).cumsum(axis=1) * widths
        net = taken - freed
        return net.cumsum(axis=1) - net, taken, pending.cumsum(axis=1) / 4

    @cached_property
    def _uses(self) -> tuple[Ints, Ints, Ints]:
        """Each run's legs in turn, numbered over all dates; where each run's start; and each leg's resource."""
        network = self.network
        counts = np.diff(network.use_start)[self.product]
        starts = np.cumsum(counts) - counts
        use = np.repeat(network.use_start[self.product] - starts, counts) + np.arange(counts.sum())
        resources = len(network.seats)
        legs, leg = np.unique(
            np.repeat(self.date, counts) * resources + network.use_resource[use], return_inverse=True
        )
        return leg, starts, legs % resources

    def on_legs(self, by_run: Floats) -> Floats:
        """The sums (legs, T) of some seats (N, T) on each leg of each date."""
        from scipy.sparse import csc_array

        leg, starts, _ = self._uses
        return np.asarray(csc_array((np.ones(len(leg)), leg, np.append(starts, len(leg)))) @ by_run)

    def worst_leg(self, by_leg: Floats) -> Floats:
        """For each cell, the largest value among its run's legs."""
        leg, starts, _ = self._uses
        by_step = [np.maximum.reduceat(column[leg], starts) for column in np.ascontiguousarray(by_leg.T)]
        return np.column_stack(by_step)

    def loads(self, seats: Floats) -> Floats:
        """The share taken of each run's fullest leg, halfway through each step. `seats` are by resource."""
        held, taken, _ = self._movements
        with_the_unrecorded = (held + taken / 2) / self.recorded_share.clip(0.3)[:, None]
        return self.worst_leg(ratio(self.on_legs(with_the_unrecorded), seats[self._uses[2], None], 1))

    @property
    def fare_of_rows(self) -> Floats:
        return np.asarray(self.network.fare[self.product[self._run]])

    @property
    def held(self) -> Floats:
        """(D, J) the seats that are taken."""
        bookings = self.bookings
        return self.by_date(
            self._table(bookings.seats * ~bookings.cancelled + bookings.free).sum(axis=1)
        ).clip(0)

    @property
    def has_left(self) -> Bools:
        """(D,) whether each date's sale is over."""
        return np.asarray(self.by_date(np.where(self.past[:, -1], 0.0, 1.0)).sum(axis=1) == 0)

    def full(self, seats: Floats) -> Bools:
        """Whether a run had no seat left as a step started."""
        return self.worst_leg(self.on_legs(self._movements[0]) - seats[self._uses[2], None]) > -0.5

    def unconstrained(self, seats: Floats, clumping: float, expected: Floats | None) -> Bools:
        """The cells before any train of their pair could have been full.

        Leaving out only the steps that did sell out would keep the low counts and drop the high ones. So with the
        `expected` seats, a step also goes if, at its start, it was at any risk of selling out.
        """
        held, taken, unsure = map(self.on_legs, self._movements)
        needed = taken + clumping - 0.5
        if expected is not None:
            mean = self.on_legs(expected)
            needed = np.maximum(needed, mean + MARGIN * np.sqrt(mean * clumping))
        at_risk = self.worst_leg(needed + held + MARGIN * np.sqrt(unsure) - seats[self._uses[2], None]) > 0
        is_first = np.diff(self.network.pair[self.product] * len(self.dates) + self.date, prepend=-1) > 0
        of_the_pair = np.logical_or.reduceat(at_risk, is_first.nonzero()[0], axis=0)
        return np.asarray(~np.maximum.accumulate(of_the_pair, axis=1)[is_first.cumsum() - 1])

    @cached_property
    def price_noise(self) -> tuple[float, float]:
        """The share of the variation in relative prices that lies between the tickets of one cell; and the share of
        the cells with several rows in which they differ."""
        sold = self.bookings.seats > 0
        relative = (self.bookings.price / self.fare_of_rows)[sold]
        _, cell, rows = np.unique(
            (self._run * self.steps + self._step)[sold], return_inverse=True, return_counts=True
        )
        squares = np.bincount(cell, (relative - (np.bincount(cell, relative) / rows)[cell]) ** 2)
        within = squares.sum() / max(len(cell) - len(rows), 1)
        return float(ratio(within, relative.var())), float(ratio((squares > 1e-8).sum(), (rows > 1).sum()))
