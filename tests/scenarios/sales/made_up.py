"""A made-up export with its truth beside it, and a short way to read one."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.schema import Settings

FIRST = datetime.date(2026, 3, 2)
FARES = {("A", "B"): 24.0, ("B", "C"): 31.0, ("A", "C"): 45.0}
LADDER = np.array([0.7, 0.85, 1, 1.2, 1.45])
JOURNEY = ["train", "origin", "destination", "departure_date"]
DAY = [*JOURNEY, "booking_date"]


def day(number):
    """So many days after the first departure, as text."""
    return str(FIRST + datetime.timedelta(int(number)))


def ordinal(number):
    return FIRST.toordinal() + number


def tickets(seed=0, dates=20, days=12, rate=3.0, fares=FARES, ladder=LADDER):
    """One row a ticket, on two trains. Each train and date climbs the ladder on days of its own."""
    rng = np.random.default_rng(seed)
    rows = []
    for train in ("T1", "T2"):
        for date in range(dates):
            steps = rng.integers(-1, days, len(ladder) - 1)
            for lead in range(days - 1, -1, -1):
                multiple = ladder[(lead <= steps).sum()]
                for (origin, destination), fare in fares.items():
                    row = (train, origin, destination, day(date), day(date - lead), round(fare * multiple, 2))
                    rows += [row] * rng.poisson(rate)
    return pd.DataFrame(rows, columns=[*DAY, "price"])


def counts(table):
    """The same with one row for each day's count."""
    return table.groupby(list(table.columns), as_index=False).size().rename(columns={"size": "tickets"})


def read(table, wanted=None, **files):
    """The bookings, and the notes as one text."""
    table.to_csv("sales.csv", index=False)
    findings = Findings()
    bookings = read_export(Path("sales.csv"), Settings(files=files), wanted or Wanted(), findings)
    return bookings, " ".join(findings.notes)


def as_table(bookings, *fields):
    """The bookings under the export's own names, with these fields."""
    names = pd.DataFrame([(s.train, s.origin, s.destination) for s in bookings.services], columns=JOURNEY[:3])
    table = names.iloc[bookings.service].reset_index(drop=True)
    for name, days in (("departure_date", bookings.departure), ("booking_date", bookings.day_of_sale)):
        table[name] = [str(datetime.date.fromordinal(number)) for number in days.tolist()]
    return table.assign(**{field: getattr(bookings, field) for field in fields})


def share_right(bookings, export, posted):
    """The share of the rows whose price is the `posted` one of the export's row, NaN included."""
    found = as_table(bookings, "paid", "price").sort_values([*DAY, "paid", "price"]).price
    true = export.assign(posted=posted).sort_values([*DAY, "price", "posted"]).posted
    return np.isclose(found, true, rtol=1e-9, equal_nan=True).mean()
