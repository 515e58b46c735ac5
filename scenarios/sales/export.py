"""The one reader of sales exports. A row is one booking, or one day's count."""

import datetime
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import Order, date_order, dates
from railyield.scenarios.files.numbers import currency_of
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import open_table
from railyield.scenarios.files.spare import pass_over
from railyield.scenarios.files.tables import Table
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.amounts import Amounts, Fares, count_field, money_field, read_amounts, report
from railyield.scenarios.sales.bookings import Bookings, Reading
from railyield.scenarios.sales.journeys import Journeys, Span, read_journeys
from railyield.scenarios.sales.meanings import BY_VALUES, COLUMNS, LARGEST_PARTY, settle_meanings
from railyield.scenarios.sales.scope import keep_chosen_rows, settle_scope
from railyield.scenarios.sales.statuses import once_each, read_statuses, status_fields, unread_status
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Ints
from railyield.sim.errors import InputError, suggest

LONGEST_LEAD = 999
MEANINGS = {
    "booking_date": "date of sale",
    "booking_time": "time of sale",
    "departure_date": "date of departure",
    "departs": "time of departure",
    "hours": "running time",
    "minutes": "running time in minutes",
    "capacity": "seats on the train",
    "class": "fare class",
    "cancellation_date": "date of cancellation",
}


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
    table, statuses = _understood(path, settings, wanted, findings)
    order = _date_order(table, statuses, wanted.history)
    journeys = read_journeys(table, settings, order, wanted.span, wanted.by_class)
    amounts = read_amounts(table, journeys.services, journeys.service, wanted.total_prices, wanted.fares)
    status = read_statuses(table, statuses, order)
    tickets = np.where(status.refund, -np.abs(amounts.tickets), amounts.tickets)
    if wanted.history:
        report(
            table,
            np.isnan(amounts.price) & (tickets > 0),
            money_field(table),
            "the value for price is missing.",
        )
    lead = _leads(table, order, journeys, is_refund=tickets < 0)
    findings.stop_if_any()
    if wanted.history and not (tickets > 0).any():
        raise InputError(f"{table.name}: no tickets were sold for the dates asked for.")

    journey = np.unique(journeys.date * len(journeys.services) + journeys.service, return_inverse=True)[1]
    daily = not wanted.history or _is_daily(table, tickets, journey * (LONGEST_LEAD + 1) + lead)
    if not daily:
        too_large = np.abs(tickets) > limits.PARTY
        report(table, too_large, count_field(table), f"a party is over the limit of {limits.PARTY}.")
        findings.stop_if_any()
    cancelled, counted = once_each(tickets, status.marked & (tickets > 0), journey, table.name, findings)
    tickets = tickets * counted
    is_free = amounts.price == 0
    bookings = Bookings(
        reading=_reading(table, journeys, amounts._replace(tickets=tickets), cancelled, daily),
        services=journeys.services,
        daily=daily,
        cancels=bool(statuses) or bool((tickets < 0).any()),
        service=journeys.service,
        departure=journeys.date,
        lead=lead,
        order=np.zeros(len(table)),
        price=amounts.price,
        paid=amounts.price,
        kept=np.zeros(len(table)),
        own_fare=np.zeros(len(table), bool),
        capacity=np.array([one.seats or np.nan for one in journeys.services])[journeys.service],
        holiday=np.zeros(len(table), np.int64),
        holidays_given=False,
        untold=np.zeros(len(journeys.services), bool),
        seats=np.where(is_free & (tickets > 0), 0, tickets),
        given=np.where(is_free & (tickets > 0), tickets, 0),
        cancelled=cancelled,
        cancelled_on=np.where(cancelled, np.floor(status.ended), np.nan),
    )
    bookings = bookings.only(counted)
    if wanted.history:
        first, last = (datetime.date.fromordinal(end(bookings.day_of_sale)) for end in (min, max))
        bookings = replace(bookings, reading=replace(bookings.reading, first_sale=first, last_sale=last))
    if wanted.today is None:
        return bookings
    if later := (bookings.day_of_sale > wanted.today).sum():
        findings.note(
            f"The {later:,} rows from after {datetime.date.fromordinal(wanted.today)} are not used."
        )
    return bookings.as_of(wanted.today)


def _understood(
    path: Path, settings: Settings, wanted: Wanted, findings: Findings
) -> tuple[Table, list[str]]:
    """The table with a field for each column that has a meaning, and the fields that hold statuses."""
    files = settings.files
    sheets = open_sheets(path, files, findings)
    table = open_table(sheets, "sales", COLUMNS, ("origin", "destination"), files, findings, BY_VALUES)
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows.")
    keep_chosen_rows(table)
    settle_meanings(table)
    settle_scope(table, wanted.by_class)
    statuses = status_fields(table)
    for name in ("booking_date", "departure_date", "price") if wanted.history else ():
        if name not in table and not (name == "price" and "total" in table):
            unused = [column.header for column in table.spare]
            hint = f" {suggest(name, unused)}" if unused else ""
            findings.problem(
                table.name, f"there is no '{name}' column. Name it so, or set files.columns.{name}.{hint}"
            )
    pass_over(table, unread_status)
    findings.stop_if_any()
    return table, statuses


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


def _leads(table: Table, order: Order, journeys: Journeys, is_refund: Bools) -> Ints:
    """The calendar days before departure at which each row was booked."""
    if "booking_date" not in table or "departure_date" not in table:
        return np.zeros(len(table), np.int64)
    booked = np.array(dates(table, "booking_date", order), float)
    last_day = np.maximum(np.floor(journeys.boards), journeys.date + _days_under_way(journeys))
    too_late = (np.floor(booked) > last_day) & ~is_refund  # a refund may come after the journey
    report(table, too_late, "booking_date", "the booking is after its departure. Is files.dates right?")
    lead = np.nan_to_num(journeys.date - np.floor(booked)).clip(0)
    cause = f"the booking is more than {LONGEST_LEAD} days before its departure."
    report(table, lead > LONGEST_LEAD, "booking_date", cause)
    return np.asarray(lead, np.int64)


def _days_under_way(journeys: Journeys) -> Ints:
    return np.array([int((service.departs or 0) // 24) for service in journeys.services])[journeys.service]


def _is_daily(table: Table, tickets: Ints, day_of_sale: Ints) -> bool:
    """Whether a row is a day's count. `day_of_sale` numbers each row's product, date and days left.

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
    return bool(np.abs(tickets).mean() > 3 and len(tickets) < 3 * len(np.unique(day_of_sale)))


def _reading(table: Table, journeys: Journeys, amounts: Amounts, cancelled: Bools, daily: bool) -> Reading:
    sold = amounts.tickets.clip(0)
    returned = sold * cancelled - amounts.tickets.clip(max=0)
    priced = not np.isnan(amounts.price).all()
    days = [datetime.date.fromordinal(day) for day in np.unique(journeys.date).tolist() if day > 0]
    return Reading(
        file=table.name,
        rows=len(table),
        columns=_meanings(table, amounts.totals, daily),
        tickets=int(sold.sum()),
        returned=int(returned.sum()),
        free=int(sold[amounts.price == 0].sum()),
        money=round(float(np.nansum(sold * amounts.price)), 2) if priced else None,
        money_returned=round(float(np.nansum(returned * amounts.price)), 2) if priced else None,
        currency=_currency(table),
        dates=len(days),
        first_date=min(days, default=None),
        last_date=max(days, default=None),
        trains=sorted({service.train for service in journeys.services}),
        pairs=len({(service.origin, service.destination) for service in journeys.services}),
    )


def _meanings(table: Table, totals: bool, daily: bool) -> dict[str, str]:
    meanings = MEANINGS | {"total": "money for the row, as a check"}
    meanings[count_field(table)] = "tickets, as a count" if daily else "tickets in one booking"
    meanings[money_field(table)] = "money for all the row's tickets" if totals else "price of one ticket"
    found = {
        header: "status" if name.startswith("cancelled") else meanings.get(name, name)
        for name, header in table.headers.items()
    }
    return found | {column.header: "not used" for column in table.spare if column.header not in found}


def _currency(table: Table) -> str:
    """From its own column, or else from the signs on the prices."""
    if "currency" in table:
        return max(table.names("currency", required=False))
    cells = list(dict.fromkeys(table.columns.get(money_field(table), ())))[:100]
    return max((currency_of(cell) for cell in cells if isinstance(cell, str)), default="")
