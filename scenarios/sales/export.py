"""The one reader of sales exports. A row is one booking, or one day's count."""

import datetime
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.dates import Order, date_order
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import open_table
from railyield.scenarios.files.spare import pass_over
from railyield.scenarios.files.tables import Table
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales import days
from railyield.scenarios.sales.account import described, with_totals
from railyield.scenarios.sales.amounts import Amounts, Fares, count_field, money_field, read_amounts, report
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.cabins import settle_cabins
from railyield.scenarios.sales.grouping import count_of, numbered, packed
from railyield.scenarios.sales.holidays import read_holidays
from railyield.scenarios.sales.journeys import Span, read_journeys
from railyield.scenarios.sales.meanings import BY_VALUES, COLUMNS, LARGEST_PARTY, settle_meanings
from railyield.scenarios.sales.posted.labelled import read_labels
from railyield.scenarios.sales.posted.sightings import Sales
from railyield.scenarios.sales.posted.telling import with_posted_prices
from railyield.scenarios.sales.repeats import first_copies, take_reference, without_running_totals
from railyield.scenarios.sales.scope import keep_chosen_rows, settle_scope
from railyield.scenarios.sales.seats import read_seat_table, stated_seats, with_seats
from railyield.scenarios.sales.statuses import (
    money_kept,
    note_other_refunds,
    once_each,
    read_statuses,
    status_fields,
    unread_status,
)
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Ints, Records
from railyield.sim.errors import InputError, suggest


@dataclass(frozen=True)
class Wanted:
    """How an export is to be read."""

    total_prices: bool = False  # whether a row's price is for all its seats
    span: Span = (0, math.inf)
    history: bool = True  # whether every row needs its dates and its price
    by_class: bool = False  # whether fare classes are told apart, as cabins are
    fares: Fares = field(default_factory=dict)
    today: int | None = None  # a day number; later sales and later cancellations are not read


def read_export(path: Path, settings: Settings, wanted: Wanted, findings: Findings) -> Bookings:
    """Raises InputError, listing the faulty rows, or with a question if a column's meaning is not clear."""
    seat_table = read_seat_table(settings.files, findings)
    bookings, labels = _Export(path, settings, wanted, findings).bookings()

    # From here on, nothing can depend on the order of the export's rows.
    keys = (bookings.order, bookings.paid, labels.codes, bookings.seats, bookings.given, bookings.cancelled)
    rare_keys = (bookings.cancelled_on, bookings.kept, np.isnan(bookings.price))
    order = np.argsort(packed(bookings.service, bookings.departure, -bookings.lead, *keys, *rare_keys))
    bookings = with_seats(with_totals(bookings.only(order)), seat_table, findings)
    if not bookings.departure.any() or not bookings.reading.first_sale:
        return bookings  # without days of sale, one price cannot be compared with another
    return with_posted_prices(bookings, labels.only(order), findings)


class _Export:
    """An export's table, with its columns understood, and with only the rows that are wanted."""

    def __init__(self, path: Path, settings: Settings, wanted: Wanted, findings: Findings) -> None:
        self._wanted = wanted
        self._findings = findings
        self._table = table = _opened(path, settings, wanted.history, findings)
        self._statuses = status_fields(table)
        minutes = days.by_the_hour(table)
        self._order = _date_order(table, self._statuses, wanted.history)

        every_row = table.row_numbers
        booked = days.moments_of_sale(table, self._order, minutes)
        self._span = days.span_of_sales(table, self._order, booked)
        if wanted.today is not None:
            days.drop_later_rows(table, booked, wanted.today, self._span)
        self._has_later_rows = len(table) < len(every_row)

        settle_scope(table)
        settle_cabins(table, wanted.by_class)
        take_reference(table)
        findings.stop_if_any()
        self._journeys = read_journeys(table, settings, self._order, wanted.span, wanted.by_class)
        self._booked = booked[np.searchsorted(every_row, table.row_numbers)]

    def bookings(self) -> tuple[Bookings, Cells[str]]:
        """The rows in the export's order, with what was paid for a price; and the ticket type of each."""
        table = self._table
        journeys = self._journeys
        wanted = self._wanted
        journey = numbered(journeys.service, journeys.date)
        amounts = read_amounts(table, journeys.services, journeys.service, wanted.total_prices, wanted.fares)
        status = read_statuses(table, self._statuses, self._order)
        amounts = amounts._replace(tickets=np.where(status.refund, -np.abs(amounts.tickets), amounts.tickets))
        holiday = read_holidays(table, journey)
        capacity = stated_seats(table)
        day = numbered(journey, np.nan_to_num(self._booked).astype(np.int64))
        labels = self._labels(journey, day, amounts)
        pass_over(table, unread_status)

        cancelled = status.marked & ~(status.ended >= (wanted.today or math.inf) + 1) & (amounts.tickets > 0)
        counted = self._first_copies(day, amounts, labels, cancelled)
        amounts = self._own_sales(amounts, numbered(journey, labels.codes), counted)
        tickets = amounts.tickets
        leads = days.read_leads(table, self._order, self._booked, journeys, tickets)
        kept = money_kept(table, cancelled, amounts)
        note_other_refunds(table, status, tickets)
        daily = self._checked(amounts, day, counted)
        cancelled, stands = once_each(tickets * counted, cancelled, journey, table.name, self._findings)
        self._note_undated(cancelled & np.isnan(status.ended))

        is_free = (amounts.price == 0) & (tickets > 0)
        is_late_refund = (tickets < 0) & (np.floor(self._booked) > journeys.date)
        ended = np.where(cancelled, status.ended, np.where(is_late_refund, self._booked, np.nan))
        shows_price = (amounts.price > 0) & (tickets >= 0) & ~leads.moved
        bookings = Bookings(
            reading=replace(
                described(table, amounts.totals, daily), first_sale=self._span[0], last_sale=self._span[1]
            ),
            services=journeys.services,
            untold=np.zeros(len(journeys.services), bool),
            daily=daily,
            cancels=bool(self._statuses) or bool((tickets < 0).any()),
            holidays_given=holiday is not None,
            service=journeys.service,
            departure=journeys.date,
            lead=leads.lead,
            order=leads.order,
            price=np.where(shows_price, amounts.price, np.nan),
            paid=amounts.price,
            kept=kept * cancelled,
            own_fare=np.zeros(len(table), bool),
            seats=np.where(is_free, 0, tickets),
            given=np.where(is_free, tickets, 0),
            cancelled=cancelled,
            cancelled_on=np.floor(ended),
            capacity=capacity,
            holiday=np.zeros(len(table), np.int64) if holiday is None else holiday,
        )
        counted &= stands & self._on_sale(bookings, leads.moved)
        return (bookings, labels) if counted.all() else (bookings.only(counted), labels.only(counted))

    def _labels(self, journey: Ints, day: Ints, amounts: Amounts) -> Cells[str]:
        is_paid = (amounts.price > 0) & (amounts.tickets > 0)
        if "booking_date" not in self._table or not is_paid.any():
            return Cells.all("", len(self._table))
        every_row = (self._journeys.service, journey, day, amounts.price, amounts.tickets.astype(float))
        sales = Sales._make(values[is_paid] for values in every_row)
        return read_labels(self._table, sales, is_paid, self._wanted.by_class)

    def _first_copies(self, day: Ints, amounts: Amounts, labels: Cells[str], cancelled: Bools) -> Bools:
        if np.isnan(self._booked).any() or not self._journeys.date.all():
            return np.ones(len(day), bool)
        same: list[Records] = [day, self._booked % 1, amounts.price, amounts.tickets, labels.codes]
        cut_by = {"sold": self._booked.astype(np.int64), "that departs": self._journeys.date}
        return first_copies(self._table, same, cut_by, cancelled)

    def _own_sales(self, amounts: Amounts, series: Ints, counted: Bools) -> Amounts:
        """With each row's own tickets, where the export has running totals."""
        if np.isnan(self._booked).any():
            return amounts
        # A copy is a series of its own, so that it takes no part in its original's.
        series = np.where(counted, series, count_of(series))
        return without_running_totals(self._table, amounts, series, self._booked)

    def _checked(self, amounts: Amounts, day: Ints, counted: Bools) -> bool:
        """Whether a row is a day's count. Raises InputError for the faults that were found in any row."""
        table, tickets = self._table, amounts.tickets
        if self._wanted.history:
            is_missing = np.isnan(amounts.price) & (tickets > 0)
            report(table, is_missing, money_field(table), "the value for price is missing.")
        self._findings.stop_if_any()
        if not self._wanted.history:
            return True
        if not (tickets > 0).any():
            raise InputError(f"{table.name}: no tickets were sold for the dates asked for.")
        daily = bool(table.files.running_totals) or _is_daily(table, tickets[counted], count_of(day))
        if not daily:
            too_large = np.abs(tickets) > limits.PARTY
            report(table, too_large, count_field(table), f"a party is over the limit of {limits.PARTY}.")
            self._findings.stop_if_any()
        return daily

    def _note_undated(self, is_undated: Bools) -> None:
        if self._has_later_rows and self._wanted.today and is_undated.any():
            self._findings.note(
                f"{self._table.name} does not say when tickets were cancelled. All its cancellations count, though "
                f"some may have come after {datetime.date.fromordinal(self._wanted.today)}."
            )

    def _on_sale(self, bookings: Bookings, moved: Bools) -> Bools:
        """False for an early booking on a train whose sale has not opened by the end of the export."""
        if not moved.any():
            return ~moved
        is_ahead = moved & (bookings.lead > 0) & (bookings.day_of_sale > np.max(self._booked))
        if is_ahead.any():
            self._findings.note(
                f"{self._table.name}: {bookings.seats[is_ahead].clip(0).sum():,} early tickets are for departures "
                "whose sale has not opened yet. They are left out until it does."
            )
        return np.asarray(~is_ahead)


def _opened(path: Path, settings: Settings, history: bool, findings: Findings) -> Table:
    """The table, with a field for each column whose header and values agree on one."""
    files = settings.files
    sheets = open_sheets(path, files, findings)
    table = open_table(sheets, "sales", COLUMNS, ("origin", "destination"), files, findings, BY_VALUES)
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows.")
    keep_chosen_rows(table)
    settle_meanings(table)
    for name in ("booking_date", "departure_date", "price") if history else ():
        if name not in table and not (name == "price" and "total" in table):
            unused = [column.header for column in table.spare]
            hint = (
                " For the money of all a row's tickets, set files.columns.total." if name == "price" else ""
            )
            hint += f" {suggest(name, unused)}" if unused else ""
            findings.problem(
                table.name, f"there is no '{name}' column. Name it so, or set files.columns.{name}.{hint}"
            )
    return table


def _date_order(table: Table, statuses: list[str], needed: bool) -> Order:
    try:
        return date_order(table, ("booking_date", "departure_date", "departs", *statuses))
    except InputError:
        if needed:
            raise
    # Both readings then work, and for one sale it matters only which dates are the same.
    table.findings.note(
        f"{table.name}: dates were read with the day first. If they are not, set files.dates=mdy."
    )
    return "dmy"


def _is_daily(table: Table, tickets: Ints, days_of_sale: int) -> bool:
    """Whether a row is a day's count. `days_of_sale` counts the different products, dates and days left.

    A column of demand or sales is a count. So is one with zeros, and one of large numbers with about a row a day.
    """
    if count_field(table) not in table:
        return False
    if "tickets" in table and "ticket" not in table.headers["tickets"].casefold():
        return True
    if (tickets == 0).mean() > 0.01:
        return True
    if "tickets" not in table and (tickets <= LARGEST_PARTY).all():
        return False
    return bool(np.abs(tickets).mean() > 3 and len(tickets) < 3 * days_of_sale)
