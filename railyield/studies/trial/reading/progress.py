"""How far a trial has got: which of its dates can be read, and which are missing or lost a train."""

import datetime
from typing import NamedTuple

import numpy as np

from railyield.advising.reading import Export
from railyield.advising.schedule import Schedule
from railyield.estimation.history.cells import products_of
from railyield.estimation.trial.arms import WEEK
from railyield.estimation.trial.takings import Rows, Takings, takings_of
from railyield.scenarios.scenario import built_of
from railyield.sim.arrays import Bools, Floats, sum_by
from railyield.sim.errors import InputError

USUAL_TICKETS = 10  # a train that usually keeps fewer may have none by chance
CANCELLED = 0.05  # of its usual tickets; a few passengers never ask for their refund
MATTERS = 0.05  # of a group's tickets; a date that loses less to cancelled trains is still compared


class Progress(NamedTuple):
    """The arrays are by group and date."""

    takings: Takings
    weeks: int  # whole ones, whose sales are over
    used: Bools
    missing: Bools
    disrupted: Bools
    cancelled: list[tuple[datetime.date, str]]
    absent: list[str]  # trains of the schedule that sold nothing in those weeks


def progress_of(schedule: Schedule, export: Export, today: datetime.date, notes: list[str]) -> Progress:
    """Raises InputError if the export cannot show the trial."""
    bookings = export.bookings
    if bookings.reading.money is None:
        raise InputError(f"{bookings.reading.file}: it has no prices, so the trial's revenue cannot be read.")
    network = built_of(export.scenario).every_train.network
    product = products_of(bookings, network)
    train = network.product_train[product]
    group = schedule.group_of(network, notes)
    groups, dates = schedule.arms.treated.shape
    first = schedule.first.toordinal()
    rows = Rows.of(bookings, group[train], network.fare[product])
    if not rows.sold.any():
        raise InputError(f"{bookings.reading.file}: it has no sales of the trial's trains.")
    takings = takings_of(rows, groups, first, dates, schedule.days_before)

    weeks = _weeks_over(schedule, rows, today, notes)
    is_over = np.arange(dates) < WEEK * weeks
    place = bookings.departure - first
    is_read = (place >= 0) & (place < WEEK * weeks)
    kept = (bookings.seats * ~bookings.cancelled)[is_read]
    tickets = sum_by((train * dates + place)[is_read], kept, len(group) * dates).reshape(-1, dates)
    usual = _usual(tickets, weeks) * is_over
    in_group = group == np.arange(groups)[:, None]

    has_rows = takings.has_rows
    # A weekday on which a group never sold is taken to have no trains.
    is_due = is_over & np.tile((has_rows & is_over).reshape(groups, -1, WEEK).any(axis=1), schedule.weeks)
    missing = is_due & ~has_rows if (has_rows & is_over).any() else np.tile(is_over, (groups, 1))
    is_cancelled = (usual >= USUAL_TICKETS) & (tickets <= CANCELLED * usual) & (in_group.T @ has_rows)
    disrupted = in_group @ (usual * is_cancelled) > MATTERS * (in_group @ usual)
    when, which = is_cancelled.T.nonzero()
    calendar = schedule.dates
    sold = {name.casefold() for name, own in zip(network.trains, tickets, strict=True) if own.any()}
    return Progress(
        takings=takings,
        weeks=weeks,
        used=is_over & has_rows & ~disrupted,
        missing=missing,
        disrupted=disrupted,
        cancelled=[(calendar[date], network.trains[own]) for date, own in zip(when, which, strict=True)],
        absent=[
            name for trains in schedule.groups for name in trains if weeks and name.casefold() not in sold
        ],
    )


def _weeks_over(schedule: Schedule, rows: Rows, today: datetime.date, notes: list[str]) -> int:
    """Only whole weeks are read, so that looking every day is no more than looking every week."""
    last_sale = int((rows.departure - rows.lead).max())
    nearest = int(rows.lead[rows.sold > 0].min())
    # A sale may close on the eve of departure. An export whose sales all stop sooner has no finished one.
    closes = min(nearest, 1)
    known = today.toordinal()
    # An export that has no later departure than its last sale is not out of date: it has just ended.
    if last_sale < known and rows.departure.max() > last_sale + closes:
        known = last_sale
        if known + closes < schedule.last.toordinal():
            notes.append(
                f"The export's sales end on {datetime.date.fromordinal(known)}, so it is read up to then."
            )
    return int(np.clip((known + closes - schedule.first.toordinal() + 1) // WEEK, 0, schedule.weeks))


def _usual(tickets: Floats, weeks: int) -> Floats:
    """(trains, D) the median of each train's tickets on that weekday, in the weeks that are over."""
    by_week = tickets.reshape(len(tickets), -1, WEEK)
    return np.tile(np.median(by_week[:, : max(weeks, 1)], axis=1), by_week.shape[1])
