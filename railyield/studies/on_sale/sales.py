"""An export as of today, as the history that a policy would have of the same sales."""

import datetime
from typing import NamedTuple

import numpy as np

from railyield.scenarios.line.seasons import factors_on
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.cells import Cells, Frame
from railyield.scenarios.sales.opening import Missing
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, dated
from railyield.sim.history import Departure
from railyield.sim.model.calendar import on_timetable
from railyield.sim.model.choice import REACH

HISTORY = 119  # days of departures that have left, from which the usual is taken
STALE = 14  # days after the last sale, beyond which `today` is taken for a slip
SILENT = 5  # tickets that a train should have sold by now; with none, it is taken not to run


class Progress(NamedTuple):
    """One date's sale so far. Arrays are (T, J), for the T days up to today."""

    place: int  # of its date in the cells
    departure: Departure
    recorded: Bools
    held: Floats  # (J,) seats now taken

    @property
    def day(self) -> float:
        """Of its sale."""
        return float(self.departure.days[-1])

    @property
    def runs(self) -> Bools:
        """(J,)"""
        return np.asarray(self.departure.days_open.sum(axis=0) > 0)


def check_today(bookings: Bookings, today: datetime.date) -> None:
    """Raise InputError if the export says nothing of that day."""
    first, last = (
        datetime.date.fromordinal(day) for day in (bookings.day_of_sale.min(), bookings.day_of_sale.max())
    )
    if today < first or (today - last).days > STALE:
        when = (
            "before the first sale" if today < first else f"{(today - last).days:,} days after the last sale"
        )
        raise InputError(
            f"today: {today} is {when} in {bookings.reading.file}, whose sales run from {first} to {last}."
        )


def recent(bookings: Bookings, today: datetime.date) -> Bookings:
    """Without the departures that left too long ago to matter."""
    if bookings.departure.max() <= today.toordinal():
        raise InputError(f"{bookings.reading.file}: it has no departure after {today}, so none is on sale.")
    return bookings.between(today.toordinal() - HISTORY + 1, np.inf)


def cells_of(bookings: Bookings, scenario: Scenario, today: int, missing_days: Missing | None) -> Cells:
    """Of the last weeks' departures and of those on sale. `bookings` are those known by today."""
    built, days = built_of(scenario), int(np.ceil(built_of(scenario).world.rules.days))
    has_left = (bookings.departure <= today) & (bookings.seats >= 0)
    nearest = min(int(bookings.lead[has_left].min()), 1) if has_left.any() else 0
    last = today + nearest + days - 1
    if not (wanted := (bookings.departure > today - HISTORY) & (bookings.departure <= last)).any():
        raise InputError(
            f"{bookings.reading.file}: it has no departure near {datetime.date.fromordinal(today)}."
        )
    bookings = bookings.only(wanted)

    # Where a train that has sold nothing has no row, it may still be on sale.
    coming = np.arange(today + nearest + 1, last + 1) if not bookings.has_zeros else np.zeros(0, np.int64)
    model = built.every_train
    by_train = np.bincount(
        model.network.product_train, model.demand.passengers.sum(axis=0), len(model.network.trains)
    )
    due = _factors(scenario, coming) * by_train * model.share_by(days - (coming - today - nearest))[:, None]
    frame = Frame(nearest, days, coming, np.nan_to_num(due, nan=np.inf) < SILENT)
    return Cells(bookings, model.network, missing_days, today, frame)


def _factors(scenario: Scenario, dates: Ints) -> Floats:
    built = built_of(scenario)
    return factors_on(dates, settings_of(scenario), built.every_train.network.trains, built.weekdays)


def progress_of(cells: Cells, scenario: Scenario, today: int) -> list[Progress]:
    """For each date on sale and the last few before them, with what `scenario` tells a policy of it."""
    built, factors = built_of(scenario), _factors(scenario, cells.dates)
    usual = np.nansum(factors, axis=0) / np.maximum(np.isfinite(factors).sum(axis=0), 1)
    usual = np.where(
        np.isfinite(factors).any(axis=0), usual, np.nanmean(factors) if np.isfinite(factors).any() else 1
    )
    factors = np.where(cells.runs, np.where(np.isnan(factors), usual, factors), np.nan)
    edges = np.append(0, cells.edges[1:] - cells.edges[-1] + built.world.rules.days)
    is_open = cells.opened & ~cells.closed & ~cells.full(built.every_train.timeline.seats[0].astype(float))
    held, fares = cells.held, cells.network.fare

    found = []
    for d in np.flatnonzero(cells.dates > today - REACH).tolist():
        date, run, runs = datetime.date.fromordinal(cells.dates[d]), cells.run_of[d], cells.offered[d]
        steps = max(int(cells.past[run[runs][0]].sum()), 1)
        none, was_open = np.zeros((steps, 0)), (is_open[run, :steps] & runs[:, None]).T
        departure = Departure(
            date=date,
            forecast=dated(Forecast(on_timetable(built.every_train, factors[d], built.calendar.told)), date),
            days=edges[: steps + 1],
            prices=np.where(runs, cells.price[run, :steps].T, fares),
            days_open=np.maximum(was_open * np.diff(edges)[:steps, None], 1e-9 * runs),
            sold=(cells.sold[run, :steps].T * runs).astype(np.int64),
            rival_prices=none,
            rival_days_open=none,
            finished=steps == cells.steps,
        )
        found.append(Progress(d, departure, cells.recorded[run, :steps].T & was_open, held[d]))
    return found
