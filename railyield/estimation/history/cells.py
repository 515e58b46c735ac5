"""An export as a table of runs by days of sale, with what is known of each cell's price and opening."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.estimation.history import posted
from railyield.estimation.history.opening import Missing, judge_gaps, presence
from railyield.estimation.history.pools import Pools, markets_of
from railyield.scenarios import limits
from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.network import Network

MOST_STEPS = 180  # the days before these, in which few book, make up one step
CELLS_ALONE = 3_000_000  # of the journeys that are not pooled; a fit needs about 300 bytes for each
OFTEN = 0.02  # of the days with several bookings; if more have two prices, prices move within the day


class Frame(NamedTuple):
    """A sale whose length is known, and trains that are on sale though they may have no row yet."""

    nearest: int  # days before departure of the sale's last day
    days: int
    dates: Ints
    runs: Bools  # (dates, trains)


def products_of(bookings: Bookings, line: Network) -> Ints:
    """The product of each row. The services must have the line's own names."""
    number = {
        (product.train, product.origin, product.destination, product.cabin, product.fare_class): j
        for j, product in enumerate(line.products)
    }
    of_service = [
        number[service.train, service.origin, service.destination, service.cabin, service.fare_class]
        for service in bookings.services
    ]
    return np.asarray(np.array(of_service)[bookings.service])


class Cells:
    """D dates, Q products and T steps in the order of the sale. A run is a product on a date; there are N.

    The products are those of `network`, in which thin journeys are pooled; `line` has every journey. A product runs on
    every date on which its train has any row. Runs are sorted by market, date and product. Arrays of cells are (N, T).
    """

    def __init__(
        self,
        bookings: Bookings,
        line: Network,
        missing_days: Missing | None,
        today: int | None = None,
        frame: Frame | None = None,
    ) -> None:
        """With `today`, the cells of later days are still to come."""
        self.bookings = bookings
        self.line = line
        self.journey_of_row = products_of(bookings, line)
        self._lay_out_dates(frame)
        self._lay_out_steps(frame)
        self._pool(today)
        self._lay_out_runs()

        day_of_sale = self.dates[self.date, None] - self.nearest - np.arange(self.steps)[::-1]
        self.past: Bools = day_of_sale <= (today or np.inf)
        self.past[:, 0] = True
        self.run_of_row = self.run_of[self.date_of_row, self.pools.of_product[self.journey_of_row]]
        self.step_of_row = self.step_at(bookings.lead)
        self.sold = self.table(bookings.seats.clip(0))
        """Later cancellations included."""

        self.shown = posted.mean_prices(self._priced_rows(), self.sold.shape)
        """The day's mean price, over the fare; NaN where no row shows it."""
        self._settle_gaps(self.shown, missing_days)
        self.has_prices: Bools = np.asarray(np.isfinite(self.shown).any(axis=1))
        """(N,) whether any posted price of the run is known. If not, it is taken to be the fare."""
        self.multiple = np.nan_to_num(posted.filled(self.shown, self.gap), nan=1.0)
        """The same on every day, by the run's own rows. `Evidence.multiple` does better."""

    def _lay_out_dates(self, frame: Frame | None) -> None:
        departure = self.bookings.departure
        self.dates: Ints = np.unique(departure)
        if frame:
            self.dates = np.union1d(self.dates, frame.dates[frame.runs.any(axis=1)])
        self.weekday: Ints = (self.dates - 1) % 7
        self.date_of_row = self.dates.searchsorted(departure)
        self.runs = np.zeros((len(self.dates), len(self.line.trains)), bool)
        """(D, trains)"""
        self.runs[self.date_of_row, self.line.product_train[self.journey_of_row]] = True
        if frame:
            date, train = frame.runs.nonzero()
            self.runs[self.dates.searchsorted(frame.dates[date]), train] = True
        self.holiday: Ints = np.zeros(len(self.dates), np.int64)
        """(D,) as in `Bookings`."""
        np.maximum.at(self.holiday, self.date_of_row, self.bookings.holiday)

    def _lay_out_steps(self, frame: Frame | None) -> None:
        leads = self.bookings.lead[self.bookings.seats >= 0]
        self.nearest = frame.nearest if frame else int(leads.min())
        """The last step is so many days before departure."""
        days = frame.days if frame else int(np.ptp(leads)) + 1
        self.steps = min(days, MOST_STEPS)
        self.edges: Floats = np.append(0.0, np.arange(days - self.steps + 1, days + 1))
        """(T + 1,) days of the sale."""

    def _pool(self, today: int | None) -> None:
        """Journeys are judged by their tickets on a departure that has left, and share a pool by all their tickets."""
        line = self.line
        is_over = self.dates - self.nearest <= (today or np.inf)
        sold = self.bookings.seats.clip(0)
        tickets = sum_by(self.journey_of_row, sold, len(line.fare))
        per_date = sum_by(self.date_of_row, sold, len(self.dates))
        # A date still on sale counts for the part of a departure that it has sold.
        whole = per_date[is_over].mean() if is_over.any() else per_date.max()
        weight = np.where(is_over, 1.0, ratio(per_date, whole).clip(1e-3, 1))
        departures = (weight @ self.runs)[line.product_train]
        share_running = self.runs.mean(axis=0)[line.product_train].mean()
        most_alone = CELLS_ALONE / (len(self.dates) * self.steps * share_running)
        self.pools = Pools(line, ratio(tickets, departures * self.steps), most_alone)
        self.network = self.pools.network
        self.train = self.network.product_train
        self.market = markets_of(self.network)

    def _lay_out_runs(self) -> None:
        self.offered: Bools = self.runs[:, self.train]
        """(D, Q)"""
        what = "cabins of trains, summed over the dates, times the days of sale (fit fewer dates or trains)"
        limits.at_most(
            self.offered.sum() * self.steps, limits.HISTORY_CELLS, what, self.bookings.reading.file
        )
        date, product = self.offered.nonzero()
        order = np.lexsort((product, date, self.market[product]))
        self.date = date[order]
        """(N,)"""
        self.product = product[order]
        """(N,)"""
        self.run_of = np.full(self.offered.shape, -1)
        """(D, Q)"""
        self.run_of[self.date, self.product] = np.arange(len(order))

    def step_at(self, lead: Ints | Floats) -> Ints:
        return np.clip(self.steps - 1 - (lead - self.nearest), 0, self.steps - 1).astype(np.int64)

    def table(self, by_row: Floats | Ints) -> Floats:
        """The sum of the rows' values in each cell."""
        cell = self.run_of_row * self.steps + self.step_of_row
        return sum_by(cell, by_row, len(self.date) * self.steps).reshape(-1, self.steps)

    def by_date(self, by_run: Floats) -> Floats:
        """From (N,) to (D, Q)."""
        return np.where(self.offered, by_run[self.run_of], 0.0)

    def by_journey(self, by_row: Floats | Ints) -> Floats:
        """(D, J) the sum of the rows' values for each date and journey of the line."""
        journeys = len(self.line.fare)
        place = self.date_of_row * journeys + self.journey_of_row
        return sum_by(place, by_row, len(self.dates) * journeys).reshape(-1, journeys)

    def _priced_rows(self) -> posted.Rows:
        bookings = self.bookings
        shows = (bookings.price > 0) & (bookings.seats >= 0)
        return posted.Rows(
            cell=(self.run_of_row * self.steps + self.step_of_row)[shows],
            multiple=(bookings.price / self.line.fare[self.journey_of_row])[shows],
            tickets=bookings.seats[shows].astype(float),
            order=bookings.order[shows],
        )

    def _settle_gaps(self, known_price: Floats, given: Missing | None) -> None:
        """Set `opened`, `closed` and `recorded`, and how the days without a row were read."""
        bookings = self.bookings
        complete = given != "zero" and (bookings.has_zeros or given is not None)
        date, train = self.runs.nonzero()
        train_run = np.cumsum(self.runs).reshape(self.runs.shape) - 1
        of_row = train_run[self.date_of_row, self.line.product_train[self.journey_of_row]]
        found = presence(bookings, of_row, self.step_of_row, self.dates[date], train, self.steps, complete)
        of_run = train_run[self.date, self.train[self.product]]

        self.opened: Bools = found.opened[of_run]
        covered = found.covered[of_run] & self.past
        self.gap: Bools = covered & ~found.has_row[of_run] & complete
        self.missing_days: Missing = given or "zero"
        self.evidence = ""
        """For `missing_days`, if that was judged."""
        if given is None and bookings.has_zeros:
            self.missing_days, self.evidence = judge_gaps(self.gap, known_price)
        self.closed: Bools = self.gap & (self.missing_days == "closed")
        self.recorded: Bools = covered & ~self.gap

    def at_opening(self, multiple: Floats) -> Floats:
        """The price as each day began, which that day's luck cannot have moved. It is the day's mean `multiple` unless
        prices often move within a day."""
        rows = self._priced_rows()
        first, last = posted.first_and_last_prices(rows, self.sold.shape)
        is_alone = ~self.pools.is_pooled[self.product, None]
        has_several = np.bincount(rows.cell, minlength=self.sold.size).reshape(self.sold.shape) > 1
        moved = (np.abs(last / first - 1) > posted.SAME) & is_alone
        if moved.sum() <= OFTEN * (has_several & is_alone).sum():
            return multiple
        earlier = np.column_stack([multiple[:, 0], posted.last_known(last)[0][:, :-1]])
        opening = np.where(np.isnan(first), earlier, first)
        return np.where(is_alone & np.isfinite(opening), opening, multiple)

    @cached_property
    def scatter_in_pools(self) -> float:
        """The variance of the multiples that the tickets of one pool paid on one day."""
        rows = self._priced_rows()
        is_pooled = self.pools.is_pooled[self.product[rows.cell // self.steps]]
        _, cell, counts = np.unique(rows.cell[is_pooled], return_inverse=True, return_counts=True)
        multiples = rows.multiple[is_pooled]
        squares = (multiples - (np.bincount(cell, multiples) / counts)[cell]) ** 2
        return float(ratio(squares.sum(), (counts - 1).sum()))

    @property
    def prices_varied(self) -> bool:
        """Whether the tickets' prices were more than a rounding away from the fares."""
        return bool((self.sold * np.abs(self.multiple - 1)).sum() > 0.005 * self.sold.sum())

    @cached_property
    def kept_tickets(self) -> Floats:
        """(D, Q) the seats paid for and not cancelled."""
        return self.by_date(self.table(self.bookings.seats * ~self.bookings.cancelled).sum(axis=1))

    @cached_property
    def takings(self) -> Floats:
        """(D, Q) what was paid for those, and what was not returned for the others."""
        bookings = self.bookings
        per_seat = np.where(bookings.cancelled, bookings.kept, np.nan_to_num(bookings.paid))
        return self.by_date(self.table(bookings.seats * per_seat).sum(axis=1))

    @cached_property
    def mean_fare(self) -> float:
        """Of the tickets sold."""
        return float(np.average(self.network.fare, weights=self.kept_tickets.sum(axis=0).clip(1e-9)))

    @cached_property
    def relative_fare(self) -> Floats:
        """(Q,) each fare over the mean of its pair and cabin. That of a pool is the mean of its journeys'.

        So a stopping train's short journeys are not taken to mind a rise of 10% less than an express's long ones.
        """
        line = self.line
        bookings = self.bookings
        tickets = sum_by(self.journey_of_row, bookings.seats * ~bookings.cancelled, len(line.fare)).clip(1e-9)
        market = markets_of(line)
        mean_fares = np.bincount(market, tickets * line.fare) / np.bincount(market, tickets)
        return self.pools.sums(self.pools.share * line.fare / mean_fares[market])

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
    def has_left(self) -> Bools:
        """(D,) whether each date's sale is over."""
        return np.asarray(sum_by(self.date, ~self.past[:, -1], len(self.dates)) == 0)
