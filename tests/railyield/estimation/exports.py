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


def evidence_of(sales, overrides=None, today=None):
    sales.to_csv("sales.csv", index=False)
    today = today and today.toordinal()
    bookings = read_export(Path("sales.csv"), Settings(), Wanted(today=today), Findings())
    cells = Cells(bookings, Line(bookings, overrides or {}, []).model.network, None, today)
    return Evidence(cells, settle_seats(cells, "capacity" not in (overrides or {}), []), 1.0)
