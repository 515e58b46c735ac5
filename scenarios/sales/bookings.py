"""Reading a sales export: one row a booking."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import Order, cell_date, date_order, dates
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.tables import BLANKS, Table, cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.service_reader import ServiceReader
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.vocabulary import vocabulary
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints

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
YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "wahr", "是"}
YES |= {"cancelled", "canceled", "refunded", "已退票"}
NO = BLANKS | {"0", "false", "f", "no", "n", "nein", "non", "falsch", "否"}
NO |= {"ok", "booked", "confirmed", "sold", "paid", "valid", "active"}
NO |= {"used", "travelled", "traveled", "completed"}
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
    departure, lead, cancelled, cancel_lead = _timing(table)
    price, seats = np.array(table.numbers("price"), dtype=float), _seats(table)
    services, service = _services(table, settings)
    findings.stop_if_any()
    if seats.max() > 1:
        reading = "the total of its booking" if total_prices else "that of one seat (see --total-prices)"
        findings.note(f"Each price was read as {reading}.")
    price = price / seats if total_prices else price
    days, ahead, party = (each.astype(np.int64) for each in (departure, lead, seats))
    stated = cancelled if "cancelled" in table or "cancellation_date" in table else None
    return Bookings(services, service, days, ahead, price, party, stated, cancel_lead)


def _timing(table: Table) -> tuple[Floats, Floats, Bools, Floats]:
    """`departure`, `lead`, `cancelled` and `cancel_lead`. Times of day count only if departures have them too."""
    order = date_order(table, ("booking_date", "departure_date", "cancelled", "cancellation_date"))
    booked, departs = (np.array(dates(table, field, order), dtype=float) for field in REQUIRED[3:5])
    ended = _cancellations(table, order)
    late = np.floor(booked) > np.floor(departs)
    _report(table, late, "booking_date", "the booking is after its departure. Is files.dates right?")
    if not ((booked % 1 > 0).any() and (departs % 1 > 0).any()):
        booked, departs, ended = np.floor([booked, departs, ended])
    lead = np.maximum(np.floor(departs - booked), 0)
    cause = f"the booking is more than {LONGEST_LEAD} days before its departure."
    _report(table, lead > LONGEST_LEAD, "booking_date", cause)
    return departs, lead, ended >= 0, np.where(ended > 0, np.clip(np.floor(departs - ended), 0, lead), np.nan)


def _seats(table: Table) -> Floats:
    if "seats" not in table:
        return np.ones(len(table))
    seats = np.array(table.numbers("seats", positive=True, most=limits.PARTY), dtype=float)
    _report(table, seats % 1 > 0, "seats", "seats must be a whole number.")
    return seats


def _report(table: Table, wrong: Bools, field: str, cause: str) -> None:
    for index in np.flatnonzero(wrong)[:100]:
        table.findings.problem(table.where(index, field), cause)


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
    limits.at_most(len(first), limits.PRODUCTS, "trains and pairs", table.name)
    for (_, origin, destination), row in first.items():
        if origin and origin == destination:
            table.findings.problem(table.where(row), f"the journey starts and ends at {origin}.")
    services = [Service(*key, where=table.where(row)) for key, row in first.items()]
    return services, np.searchsorted(list(first.values()), rows)
