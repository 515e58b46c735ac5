"""An export as of today: which dates are on sale, and what each has sold so far."""

import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.estimation.forecasts.daily import Running, day_edges
from railyield.estimation.forecasts.level import SoFar
from railyield.estimation.forecasts.pickup import Picked, Pickup
from railyield.estimation.history import posted
from railyield.estimation.history.cells import Cells, Frame, products_of
from railyield.estimation.history.opening import Missing
from railyield.estimation.history.seats import seats_in_the_export, units_of
from railyield.scenarios.findings import some
from railyield.scenarios.line.seasons import before_any_change, factors_on
from railyield.scenarios.sales.bookings import Bookings, Reading
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.errors import InputError

HISTORY = 119  # days of departures that have left, from which the usual is taken
STALE = 14  # days after the last sale, beyond which `today` is taken for a slip
SILENT = 5  # tickets that a train should have sold by now; with none, it is taken not to run
EVENT = 0.12  # by which a date's factor must differ from those of the same weekday around it, to be an event
WEEKS_AROUND = 3


def check_today(reading: Reading, today: datetime.date) -> None:
    """Raise InputError if the export says nothing of that day."""
    first = reading.first_sale or today
    last = reading.last_sale or today
    if today < first or (today - last).days > STALE:
        when = (
            "before the first sale" if today < first else f"{(today - last).days:,} days after the last sale"
        )
        raise InputError(
            f"today: {today} is {when} in {reading.file}, whose sales run from {first} to {last}."
        )


def unless_withdrawn(is_quiet: Bools, has_rows: Bools, dates: Ints) -> Bools:
    """(D, trains) of those too new on sale to need a row, the ones that were still running a week earlier."""
    is_quiet = is_quiet.copy()
    place = {date: d for d, date in enumerate(dates.tolist())}
    for date, d in place.items():
        if (before := place.get(date - 7)) is not None:
            is_quiet[d] &= has_rows[before] | is_quiet[before]
    return is_quiet


class Posted(NamedTuple):
    """Prices that are known to be posted, though no sale shows them. Arrays have a value for each."""

    since: Ints  # day numbers, as are the dates
    date: Ints
    product: Ints  # of the line
    price: Floats


class DateSales(NamedTuple):
    """One date on sale, held by its rows so that it is small enough to send to a worker."""

    date: datetime.date
    day: int  # of its sale: how many are over
    factors: Floats  # (trains,) on the scenario's demand; NaN for a train that does not run
    seats: Floats  # (R,) as the export gives them for this date, or NaN
    picked: Picked | None  # by product of the line
    # By row:
    product: Ints
    day_sold: Ints
    day_freed: Ints  # on which it was cancelled; `day` if it stands
    tickets: Ints  # negative for a refund
    free: Ints
    price: Floats
    order: Floats
    # (day, Q), for the pool of each product:
    on_sale: Bools
    recorded: Bools

    def so_far(self, running: Running, pool: Ints, seats: Floats) -> SoFar:
        """`pool` is by product of the line, and `seats` by running leg."""
        shape = len(running.products), self.day
        place = running.products.searchsorted(self.product)

        def by_day(day: Ints, values: Ints) -> Floats:
            kept = day < self.day
            return sum_by((place * self.day + day)[kept], values[kept], shape[0] * shape[1]).reshape(shape).T

        shows = (self.price > 0) & (self.tickets >= 0)
        cell = (place * self.day + self.day_sold)[shows]
        rows = posted.Rows(cell, self.price[shows], self.tickets[shows].astype(float), self.order[shows])
        seats_of_rows = self.tickets + self.free
        held = (by_day(self.day_sold, seats_of_rows) - by_day(self.day_freed, seats_of_rows)).cumsum(axis=0)
        taken = running.load(held).clip(0)
        ends_open = running.min_over_legs(seats - taken) > 0.5
        on_sale = self.on_sale[:, pool[running.products]]
        recorded = self.recorded[:, pool[running.products]]
        is_open = on_sale & np.vstack([np.ones((1, shape[0]), bool), ends_open[:-1]])
        return SoFar(
            sold=by_day(self.day_sold, self.tickets.clip(0)),
            prices=posted.mean_prices(rows, shape).T,
            last_prices=posted.first_and_last_prices(rows, shape)[1].T,
            is_open=is_open,
            is_counted=is_open & ends_open & recorded,
            is_lacking=is_open & ~recorded,
            seats=seats,
            taken=taken[-1],
        )

    def with_prices(self, products: Ints, prices: Floats, days: Ints) -> "DateSales":
        """With a row of no tickets for each, on those days of the sale."""
        none = np.zeros(len(products), np.int64)
        return self._replace(
            product=np.append(self.product, products),
            day_sold=np.append(self.day_sold, days),
            day_freed=np.append(self.day_freed, none + self.day),
            tickets=np.append(self.tickets, none),
            free=np.append(self.free, none),
            price=np.append(self.price, prices),
            order=np.append(self.order, none),
        )

    def held(self, products: int) -> Floats:
        """By product of the line: the seats now taken."""
        return sum_by(self.product, (self.tickets + self.free) * (self.day_freed >= self.day), products).clip(
            0
        )


class UnderWay:
    """`bookings` are those known by `today`, under the scenario's own names. `cells` has the last weeks' too."""

    def __init__(
        self,
        bookings: Bookings,
        scenario: Scenario,
        today: int,
        missing_days: Missing | None,
        notes: list[str],
    ) -> None:
        self._scenario = scenario
        self._today = today
        model = built_of(scenario).every_train
        self._days = len(day_edges(model.rules.days)) - 1
        has_left = (bookings.departure <= today) & (bookings.seats >= 0)
        self._nearest = min(int(bookings.lead[has_left].min()), 1) if has_left.any() else 0
        window = np.arange(today + self._nearest + 1, today + self._nearest + self._days)

        last = window[-1] if len(window) else today
        if (later := np.unique(bookings.departure[bookings.departure > last])).size:
            notes.append(
                f"Left out, as the scenario's sale opens only {self._days} days ahead: {_named(later)}."
            )
        wanted = (bookings.departure > today - HISTORY) & (bookings.departure <= last)
        if not (wanted & np.isin(bookings.departure, window)).any():
            day = datetime.date.fromordinal(today)
            raise InputError(f"{bookings.reading.file}: it has no departure after {day} that is on sale.")
        bookings = bookings.only(wanted)
        frame = Frame(self._nearest, self._days, window, self._silent_trains(bookings, window))
        self.cells = Cells(bookings, model.network, missing_days, today, frame)
        self._note_dates(bookings, window, notes)
        self.places: Ints = np.flatnonzero(np.isin(self.cells.dates, window))
        """Of the dates on sale, among those of the cells."""
        self.posted: Posted | None = None
        self._note_missing_trains(notes)

    def _factors(self, dates: Ints, settings: Settings | None = None) -> Floats:
        built = built_of(self._scenario)
        trains = built.every_train.network.trains
        return factors_on(dates, settings or settings_of(self._scenario), trains, built.weekdays)

    def _silent_trains(self, bookings: Bookings, window: Ints) -> Bools:
        """(window, trains) those that may be on sale without a row, since they should have sold so little by now.

        Beyond the export's last date, all the dates up to each must together be that quiet. Otherwise, the export
        just does not reach so far.
        """
        model = built_of(self._scenario).every_train
        network = model.network
        if bookings.has_zeros:
            return np.zeros((len(window), len(network.trains)), bool)
        by_train = sum_by(network.product_train, model.demand.passengers.sum(axis=0), len(network.trains))
        come = model.share_by(model.rules.days - (window - self._today - self._nearest))
        due = self._factors(window) * by_train * come[:, None]
        is_beyond = window > bookings.departure.max()
        is_out_of_reach = np.cumsum(np.nansum(due, axis=1) * is_beyond) >= SILENT
        is_quiet = (np.nan_to_num(due, nan=np.inf) < SILENT) & ~is_out_of_reach[:, None]
        train = network.product_train[products_of(bookings, network)]
        on_sale = bookings.departure >= window[0]
        has_rows = np.zeros(due.shape, bool)
        has_rows[bookings.departure[on_sale] - window[0], train[on_sale]] = True
        return unless_withdrawn(is_quiet, has_rows, window)

    def _note_dates(self, bookings: Bookings, window: Ints, notes: list[str]) -> None:
        unbooked = np.setdiff1d(window, bookings.departure)
        is_advised = np.isin(unbooked, self.cells.dates)
        should_run = np.isfinite(self._factors(unbooked)).any(axis=1)
        if is_advised.any():
            notes.append(
                f"No booking yet for {_named(unbooked[is_advised])}. So few were expected by now that each is taken "
                "to be on sale, with the usual trains and prices of its weekday."
            )
        if (~is_advised & should_run).any():
            notes.append(
                f"There is no advice for {_named(unbooked[~is_advised & should_run])}. The export has no row for "
                "them, though they should have sold by now. If they are on sale, export them too."
            )

    def _note_missing_trains(self, notes: list[str]) -> None:
        cells = self.cells
        on_its_weekday = (cells.weekday[self.places, None] == cells.weekday) & cells.has_left
        always_ran = on_its_weekday.any(axis=1)[:, None] & ~(on_its_weekday @ ~cells.runs)
        missing = [
            f"{cells.line.trains[train]} on {datetime.date.fromordinal(cells.dates[self.places[place]])}"
            for place, train in np.argwhere(always_ran & ~cells.runs[self.places])
        ]
        if missing:
            notes.append(
                f"There is no advice for {some(missing)}. Each has always run on its weekday, but the export has no "
                "row for it, so it is taken not to run."
            )

    def dates(self, places: Ints, learns_from_the_past: bool, seats_from_the_export: bool) -> list[DateSales]:
        """Those at these `places` in the cells."""
        cells = self.cells
        bookings = cells.bookings
        factors = self._told_factors()
        pickup = Pickup(cells, self._today, self._events()) if learns_from_the_past else None
        units = units_of(cells.line)
        seats = seats_in_the_export(cells, units)[:, units.of_resource]
        in_turn = np.argsort(cells.date_of_row, kind="stable")
        starts = np.searchsorted(cells.date_of_row[in_turn], np.arange(len(cells.dates) + 1))
        day_sold = self._day_at(bookings.lead)
        day_freed = self._day_at(
            np.where(np.isnan(bookings.cancel_lead), bookings.lead, bookings.cancel_lead)
        )

        found = []
        for d in places.tolist():
            rows = in_turn[starts[d] : starts[d + 1]]
            days_to_go = int(cells.dates[d]) - self._today - self._nearest
            day = self._days - days_to_go
            steps = np.maximum(np.arange(day) - (self._days - cells.steps), 0)
            runs = cells.run_of[d]
            found.append(
                DateSales(
                    date=datetime.date.fromordinal(cells.dates[d]),
                    day=day,
                    factors=factors[d],
                    seats=seats[d] if seats_from_the_export else np.full(seats.shape[1], np.nan),
                    picked=self._by_journey(pickup.of(d, days_to_go)) if pickup else None,
                    product=cells.journey_of_row[rows],
                    day_sold=day_sold[rows],
                    day_freed=np.where(bookings.cancelled[rows], day_freed[rows], day),
                    tickets=bookings.seats[rows],
                    free=bookings.free[rows],
                    price=bookings.price[rows],
                    order=bookings.order[rows],
                    on_sale=(cells.opened[runs] & ~cells.closed[runs])[:, steps].T,
                    recorded=cells.recorded[runs][:, steps].T,
                )
            )
        return [self._with_what_is_posted(sales) for sales in found]

    def _with_what_is_posted(self, sales: DateSales) -> DateSales:
        if self.posted is None:
            return sales
        runs = np.isfinite(sales.factors)[self.cells.line.product_train[self.posted.product]]
        own = runs & (self.posted.date == sales.date.toordinal())
        days = (sales.day - 1 - (self._today - self.posted.since[own])).clip(0)
        return sales.with_prices(self.posted.product[own], self.posted.price[own], days)

    def _day_at(self, lead: Ints | Floats) -> Ints:
        return np.clip(self._days - 1 - (lead - self._nearest), 0, self._days - 1).astype(np.int64)

    def _told_factors(self) -> Floats:
        """(D, trains) A train that runs though the scenario does not expect it has its mean factor."""
        factors = self._factors(self.cells.dates)
        is_given = np.isfinite(factors)
        usual = ratio(
            np.nansum(factors, axis=0),
            is_given.sum(axis=0),
            float(ratio(np.nansum(factors), is_given.sum(), 1)),
        )
        return np.where(self.cells.runs, np.where(is_given, factors, usual), np.nan)

    def _events(self) -> Floats:
        """(D, trains) what the scenario knows of a date, and the sales do not: its factor over the one that was fitted.

        The fit's own factors came from these sales, and would count them twice. Where they were not kept, a date's
        factor is set against the median of its weekday in the weeks around, and counts only if they clearly differ.
        """
        dates = self.cells.dates
        if fitted := before_any_change(settings_of(self._scenario)):
            return np.nan_to_num(ratio(self._factors(dates), self._factors(dates, fitted), 1), nan=1.0)
        around = dates[:, None] + 7 * np.arange(-WEEKS_AROUND, WEEKS_AROUND + 1)
        wanted, place = np.unique(around, return_inverse=True)
        factors = self._factors(wanted)[place.reshape(around.shape)]
        own = factors[:, WEEKS_AROUND]
        runs = np.isfinite(own)
        events = np.ones(own.shape)
        events[runs] = ratio(own[runs], np.nanmedian(factors.swapaxes(1, 2)[runs], axis=1), 1)
        return np.where(np.abs(events - 1) > EVENT, events, 1.0)

    def _by_journey(self, picked: Picked) -> Picked:
        """From pools to the line's products, with the tickets of unrecorded days put back."""
        pools = self.cells.pools
        return Picked(
            tickets=pools.spread(picked.tickets) / self.share_recorded,
            spread=picked.spread[pools.of_product],
            usual_so_far=pools.spread(picked.usual_so_far),
        )

    @cached_property
    def share_recorded(self) -> float:
        """Of the tickets, the share that the export has."""
        sold = self.cells.sold.sum(axis=1)
        return float(ratio(sold.sum(), (sold / self.cells.recorded_share.clip(0.1)).sum(), 1))


def _named(dates: Ints) -> str:
    first = datetime.date.fromordinal(dates[0])
    if len(dates) > 3 and np.ptp(dates) + 1 == len(dates):
        return f"the {len(dates):,} dates from {first} to {datetime.date.fromordinal(dates[-1])}"
    return some(map(datetime.date.fromordinal, dates))
