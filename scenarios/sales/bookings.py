"""Reading a sales export: one row a booking."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import date_order, dates
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.tables import Table
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.service_reader import ServiceReader
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.columns import COLUMNS, cancellations
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints

REQUIRED = ("train", "origin", "destination", "booking_date", "departure_date", "price")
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
    ended = cancellations(table, order)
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
