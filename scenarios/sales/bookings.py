"""Reading a sales export: one row a booking, or one row a day's count."""

import datetime
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import date_order, dates
from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.tables import Table, cell_text
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.service_reader import ServiceReader
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.columns import COLUMNS, cancellations, quantities, quantity_column
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError

REQUIRED = ("origin", "destination", "booking_date", "price")
LONGEST_LEAD = 999


@dataclass(frozen=True)
class Bookings:
    """One value a row. Dates are day numbers."""

    services: list[Service]  # each train and pair in the export, with no fare or passengers yet
    daily: bool  # whether a row is a day's count, so that its tickets are single bookings
    cancels: bool  # whether the export says which bookings were cancelled or refunded
    service: Ints
    departure: Ints
    lead: Ints  # whole days before departure
    price: Floats  # of one seat; NaN on a day without sales that gives none
    seats: Ints  # negative for a refund
    cancelled: Bools
    cancel_lead: Floats  # whole days before departure; NaN if not known

    @property
    def parties(self) -> Ints:
        return self.seats.clip(0) if self.daily else (self.seats > 0).astype(np.int64)

    def between(self, first: float, last: float) -> "Bookings":
        """Those that depart on these dates, and their services."""
        kept = (self.departure >= first) & (self.departure <= last)
        used, service = np.unique(self.service[kept], return_inverse=True)
        rows: dict[str, Any] = {each.name: getattr(self, each.name)[kept] for each in fields(self)[4:]}
        return replace(self, services=[self.services[k] for k in used], service=service, **rows)


def read_bookings(
    path: Path, settings: Settings, total_prices: bool, span: tuple[float, float], findings: Findings
) -> Bookings:
    """Those that depart within `span`. With `total_prices`, a price is for all the row's seats.

    Raises InputError, listing the faulty rows.
    """
    table = read_table(
        open_sheets(path, settings.files, findings), "sales", COLUMNS, REQUIRED, settings.files, findings
    )
    if "departure_date" not in table and "departs" in table:  # one column has both the date and the time
        table.columns["departure_date"] = table.columns.pop("departs")
        table.headers["departure_date"] = table.headers.pop("departs")
    if "departure_date" not in table:
        raise InputError(
            f"{table.name}: there is no 'departure_date' column. Name it so, or set files.columns.departure_date."
        )
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows.")
    departure, lead, ended = _timing(table)
    seats, price = quantities(table)
    _report(table, np.isnan(price) & (seats > 0), "price", "the value for price is missing.")
    findings.stop_if_any()
    inside = (departure >= span[0]) & (departure < span[1] + 1)
    if not (inside & (seats > 0)).any():
        first, last = (datetime.date.fromordinal(int(each)) for each in (departure.min(), departure.max()))
        raise InputError(
            f"{table.name}: no tickets were sold for the dates asked for. Its departures run from {first} to {last}."
        )
    services, service = _services(table, settings, departure, inside)
    daily = _is_daily(table, seats, np.stack([service, departure // 1, lead]))
    _report(
        table,
        (np.abs(seats) > limits.PARTY) & (not daily),
        quantity_column(table),
        f"a party is over the limit of {limits.PARTY}.",
    )
    findings.stop_if_any()
    if seats.max() > 1:
        findings.note(
            f"Each row was read as {'the tickets of a day' if daily else 'one booking'}, and its price as "
            f"{'its total' if total_prices else 'that of one seat (see --total-prices)'}."
        )
    price = np.where(seats != 0, price / np.maximum(np.abs(seats), 1), np.nan) if total_prices else price
    cancels = "cancelled" in table or "cancellation_date" in table or bool((seats < 0).any())
    days, ahead, party = (each.astype(np.int64) for each in (departure, lead, seats))
    cancel_lead = np.where(ended > 0, np.clip(np.floor(departure - ended), 0, lead), np.nan)
    return Bookings(
        services, daily, cancels, service, days, ahead, price, party, (ended >= 0) & (seats > 0), cancel_lead
    ).between(*span)


def _is_daily(table: Table, seats: Floats, keys: Floats) -> bool:
    """A column of demand is a day's count. So is one with zeros, and one of large numbers with a row a day or so."""
    if quantity_column(table) not in table or (
        "tickets" in table and "ticket" not in table.headers["tickets"].casefold()
    ):
        return "tickets" in table
    if (seats == 0).mean() > 0.01 or ("tickets" not in table and (seats <= 9).all()):
        return bool((seats == 0).mean() > 0.01)
    return bool(np.abs(seats).mean() > 3 and len(seats) < 3 * np.unique(keys, axis=1).shape[1])


def _timing(table: Table) -> tuple[Floats, Floats, Floats]:
    """The departure, the lead, and `cancellations`. Times of day count towards a lead only if both dates have them."""
    order = date_order(table, ("booking_date", "departure_date", "cancelled", "cancellation_date"))
    booked, departs = (
        np.array(dates(table, field, order), dtype=float) for field in ("booking_date", "departure_date")
    )
    _report(
        table,
        np.floor(booked) > np.floor(departs),
        "booking_date",
        "the booking is after its departure. Is files.dates right?",
    )
    timed = (booked % 1 > 0).any() and (departs % 1 > 0).any()
    lead = np.maximum(np.floor(departs - booked) if timed else np.floor(departs) - np.floor(booked), 0)
    _report(
        table,
        lead > LONGEST_LEAD,
        "booking_date",
        f"the booking is more than {LONGEST_LEAD} days before its departure.",
    )
    ended = cancellations(table, order)
    return departs, lead, ended if timed else np.floor(ended)


def _report(table: Table, wrong: Bools, field: str, cause: str) -> None:
    for index in np.flatnonzero(wrong)[:100]:
        table.findings.problem(table.where(index, field), cause)


def _times(table: Table, departure: Floats) -> Floats:
    """The hour at which each row's train leaves its origin; NaN if the export does not say."""
    if "departs" not in table:
        return np.round(departure % 1 * 1440) / 60 if (departure % 1 > 0).any() else departure * np.nan
    texts = [cell_text(cell) for cell in dict.fromkeys(table.columns["departs"])]
    header = table.headers["departs"]
    if all(text.isdecimal() for text in texts) and max(map(int, texts)) > 47:
        minutes = (
            "min" in header.casefold()
            or "od_origin" in header.casefold()
            or any(int(text) % 100 > 59 for text in texts)
        )
        table.findings.note(
            f"{table.name}: '{header}' was read as {'minutes after midnight' if minutes else 'hours and minutes'}."
        )
        if minutes:
            return np.array(table.convert("departs", lambda cell: int(cell_text(cell)) / 60), float)
    return np.array(table.times("departs"), float)


def _services(
    table: Table, settings: Settings, departure: Floats, inside: Bools
) -> tuple[list[Service], Ints]:
    spell, times = ServiceReader(settings, Path(), table.findings), _times(table, departure)
    origins, destinations = (table.names(field, spell.station) for field in ("origin", "destination"))
    if "train" not in table and np.isnan(times).all():
        raise InputError(
            f"{table.name}: there is no 'train' column, nor a 'departs' column to tell the trains apart."
        )
    _report(table, np.isnan(times) & ("train" not in table), "departs", "the time is missing.")
    table.findings.stop_if_any()
    trains: list[Any] = table.names("train", spell.train) if "train" in table else times.tolist()
    first: dict[tuple[Any, str, str], int] = {}
    keys = enumerate(zip(trains, origins, destinations, strict=True))
    rows = np.fromiter((first.setdefault(key, row) for row, key in keys), np.int64, len(table))
    limits.at_most(len(first), limits.PRODUCTS, "trains and pairs", table.name)
    service = np.searchsorted(list(first.values()), rows)
    hours = np.array(table.numbers("hours" if "hours" in table else "minutes", required=False), float)
    order = np.flatnonzero(inside)[np.argsort(service[inside], kind="stable")]
    own_rows = np.split(order, np.searchsorted(service[order], np.arange(1, len(first))))
    services = []
    retimed = []
    for ((train, origin, destination), row), own in zip(first.items(), own_rows, strict=True):
        if origin and origin == destination:
            table.findings.problem(table.where(row), f"the journey starts and ends at {origin}.")
        name = train if "train" in table else f"{origin}–{destination} {clock_text(train)}"
        retimed += [name] * bool(len(own) and np.ptp(times[own]) > 0)
        services.append(
            Service(
                name,
                origin,
                destination,
                _usual(hours[own]),
                where=table.where(row),
                departs=_usual(times[own]),
            )
        )
    if retimed:
        table.findings.note(f"Trains that were retimed keep their most usual time: {some(retimed)}.")
    return services, service


def _usual(values: Floats) -> float | None:
    found, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return round(float(found[counts.argmax()]), 6) if len(found) else None
