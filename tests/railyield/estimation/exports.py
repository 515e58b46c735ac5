"""Small made-up exports, and their cells."""

import datetime
from pathlib import Path

import pandas as pd

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.evidence import Evidence
from railyield.estimation.history.line import Line
from railyield.estimation.history.seats import settle_seats
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.schema import Settings

MONDAY = datetime.date(2025, 3, 3)


def day(number):
    return MONDAY + datetime.timedelta(number)


def counts(dates, days, tickets, price=lambda d, lead, train: 20, trains=("T",), journey=("A", "B")):
    """A row for each date, day of sale and train. `tickets` and `price` take the date's number, the lead and train."""
    rows = [
        (train, *journey, day(d), day(d - lead), price(d, lead, train), tickets(d, lead, train))
        for d in range(dates)
        for lead in range(days)
        for train in trains
    ]
    columns = ["train", "origin", "destination", "departure_date", "booking_date", "price", "demand"]
    return pd.DataFrame(rows, columns=columns)


def rows_of(*listed):
    """Bookings of the train T on the first date. Each has its origin, destination, lead, seats and price."""
    rows = [("T", a, b, day(0), day(-lead), seats, price) for a, b, lead, seats, price in listed]
    columns = ["train", "origin", "destination", "departure_date", "booking_date", "seats", "price"]
    return pd.DataFrame(rows, columns=columns)


def bookings_of(sales, today=None):
    sales.to_csv("sales.csv", index=False)
    return read_export(Path("sales.csv"), Settings(), Wanted(today=today and today.toordinal()), Findings())


def evidence_of(sales, overrides=None, today=None):
    bookings = bookings_of(sales, today)
    network = Line(bookings, overrides or {}, []).model.network
    cells = Cells(bookings, network, None, today and today.toordinal())
    return Evidence(cells, settle_seats(cells, "capacity" not in (overrides or {}), []), 1.0)
