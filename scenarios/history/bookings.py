"""Reading a sales export: one row a booking."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.columns import vocabulary
from scenarios.dates import Order, cell_date, date_order, dates
from scenarios.findings import Findings
from scenarios.reading import read_table
from scenarios.schema import Settings
from scenarios.service_reader import ServiceReader
from scenarios.services import Service
from scenarios.sheets import open_sheets
from scenarios.tables import BLANKS, Table, cell_text
from sim.arrays import Bools, Floats, Ints
from sim.errors import InputError

REQUIRED = ("train", "origin", "destination", "booking_date", "departure_date", "price")
COLUMNS = vocabulary(
    "train",
    "origin",
    "destination",
    booking_date=(
        "booked, booked on, booked at, booking, booking time, booking day, book date, date booked, purchase "
        "date, purchased, sale date, sold, sold on, sold at, order date, issue date, 购票日期, 售票日期"
    ),
    departure_date=(
        "departure, departs, departure time, departure day, depart date, dep date, "
        "travel date, date of travel, journey date, service date, 乘车日期, 发车日期"
    ),
    price="fare, price paid, paid, ticket price, unit price, amount, preis, prix, 票价",
    seats="tickets, passengers, pax, quantity, qty, party, party size, group size, 张数",
    cancelled="canceled, cancellation, cancel, is cancelled, is canceled, refunded, status, 退票",
    cancellation_date=(
        "cancel date, cancelled on, canceled on, cancelled at, "
        "canceled at, cancelled date, refund date, 退票日期"
    ),
)
YES = {
    "1",
    "true",
    "t",
    "yes",
    "y",
    "x",
    "cancelled",
    "canceled",
    "refunded",
    "ja",
    "oui",
    "wahr",
    "是",
    "已退票",
}
NO = {
    "0",
    "false",
    "f",
    "no",
    "n",
    "ok",
    "booked",
    "confirmed",
    "sold",
    "paid",
    "valid",
    "active",
    "used",
    "travelled",
    "traveled",
    "completed",
    "nein",
    "non",
    "falsch",
    "否",
    *BLANKS,
}
LONGEST_LEAD = 999


@dataclass(frozen=True)
class Bookings:
    """One value a booking. Dates are day numbers."""

    services: list[Service]  # each train and pair that sold, with no fare or passengers yet
    service: Ints
    departure: Ints
    lead: Ints  # whole days before departure
    price: Floats  # of one seat
    seats: Ints
    cancelled: Bools | None  # None if the export does not say
    cancel_lead: Floats  # whole days before departure; NaN if not known


def read_bookings(path: Path, settings: Settings, total_prices: bool, findings: Findings) -> Bookings:
    """Raises InputError, listing the faulty rows. With `total_prices`, a price is for all the booking's seats."""
    table = read_table(
        open_sheets(path, settings.files, findings), "sales", COLUMNS, REQUIRED, settings.files, findings
    )
    if not len(table):
        findings.problem(table.name, "the table has no rows.")
    order = date_order(table, ("booking_date", "departure_date", "cancelled", "cancellation_date"))
    booked, departs = (np.array(dates(table, field, order), dtype=float) for field in REQUIRED[3:5])
    price = np.array(table.numbers("price"), dtype=float)
    seats = np.array(
        table.numbers("seats", positive=True, most=limits.PARTY) if "seats" in table else np.ones(len(table)),
        dtype=float,
    )
    cancelled = _cancellations(table, order)
    services, service = _services(table, settings)

    timed = bool((booked % 1 > 0).any() and (departs % 1 > 0).any())
    booked, cancelled_on, leaves = (
        each if timed else np.floor(each) for each in (booked, cancelled, departs)
    )
    lead = np.floor(leaves - booked)
    for wrong, field, cause in (
        (
            np.floor(booked) > np.floor(departs),
            "booking_date",
            "the booking is after its departure. Is files.dates right?",
        ),
        (
            lead > LONGEST_LEAD,
            "booking_date",
            f"the booking is more than {LONGEST_LEAD} days before its departure.",
        ),
        (seats % 1 > 0, "seats", "seats must be a whole number."),
    ):
        for index in np.flatnonzero(wrong)[:100]:
            findings.problem(table.where(index, field), cause)
    findings.stop_if_any()
    if "seats" in table and seats.max() > 1:
        reading = "the total of its booking" if total_prices else "that of one seat (see --total-prices)"
        findings.note(f"Each price was read as {reading}.")
    lead = np.maximum(lead, 0)
    known = np.where(cancelled > 0, np.clip(np.floor(leaves - cancelled_on), 0, lead), np.nan)
    flags = cancelled >= 0 if "cancelled" in table or "cancellation_date" in table else None
    whole = (each.astype(np.int64) for each in (departs, lead))
    return Bookings(
        services,
        service,
        next(whole),
        next(whole),
        price / seats if total_prices else price,
        seats.astype(np.int64),
        flags,
        known,
    )


def _cancellations(table: Table, order: Order) -> Floats:
    """For each booking: the date of its cancellation, 0 if it was cancelled on an unknown day, or −1."""

    def read(cell: Any) -> float:
        text = cell_text(cell).casefold().removesuffix(".0")
        if text in YES or text in NO:
            return 0 if text in YES else -1
        if (day := cell_date(cell, order)) is None:
            raise ValueError(f"'{cell_text(cell)[:40]}' is not yes, no or the date of a cancellation.")
        return day

    columns = [
        np.array(table.convert(field, read), dtype=float) for field in ("cancelled", "cancellation_date")
    ]
    return np.asarray(np.fmax(np.fmax(*columns), -1))


def _services(table: Table, settings: Settings) -> tuple[list[Service], Ints]:
    spell = ServiceReader(settings, Path(), table.findings)
    keys = zip(
        table.names("train", spell.train),
        table.names("origin", spell.station),
        table.names("destination", spell.station),
        strict=True,
    )
    first: dict[tuple[str, str, str], int] = {}
    rows = np.fromiter((first.setdefault(key, row) for row, key in enumerate(keys)), np.int64, len(table))
    if len(first) > limits.PRODUCTS:
        raise InputError(
            f"{table.name}: {len(first):,} trains and pairs is over the limit of {limits.PRODUCTS:,}."
        )
    for (_, origin, destination), row in first.items():
        if origin and origin == destination:
            table.findings.problem(table.where(row), f"the journey starts and ends at {origin}.")
    services = [Service(*key, where=table.where(row)) for key, row in first.items()]
    return services, np.searchsorted(list(first.values()), rows)
