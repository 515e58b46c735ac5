"""The seats of each train, date and cabin: from the export's own column, or from the table `files.seats`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.dates import cell_date, date_order
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.tables import Table, cell_text
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.vocabulary import vocabulary
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import commonest, count_of, different, highest, numbered, one_of_each
from railyield.scenarios.schema import Files
from railyield.sim.arrays import Floats, Ints

Key = tuple[str, int, str]  # a train, a day number and a cabin, in lower case; 0 or "" for any


@dataclass(frozen=True)
class SeatTable:
    name: str
    seats: dict[Key, float]

    def of(self, train: str, date: int, cabin: str) -> float:
        """The seats, or NaN. A row for the date wins over one for any date, and then one for the cabin."""
        keys = ((train.casefold(), day, within) for day in (date, 0) for within in (cabin.casefold(), ""))
        return next((self.seats[key] for key in keys if key in self.seats), np.nan)


def read_seat_table(files: Files, findings: Findings) -> SeatTable | None:
    """The table that `files.seats` names, if any. Raises InputError, listing the faulty rows."""
    if not files.seats:
        return None
    own = Files(encoding=files.encoding, dates=files.dates)  # the other keys describe the export
    sheets = open_sheets(Path(files.seats), own, findings)
    table = read_table(
        sheets, "seats", vocabulary("train", "date", "cabin", "seats"), ("train", "seats"), own, findings
    )
    rows = zip(
        table.names("train", str.casefold),
        _dates(table),
        table.names("cabin", str.casefold, required=False),
        table.numbers("seats", positive=True, most=limits.SEATS),
        strict=True,
    )
    seats: dict[Key, float] = {}
    for index, (train, date, cabin, count) in enumerate(rows):
        if count is not None and count % 1:
            findings.problem(table.where(index, "seats"), "seats must be a whole number.")
        elif count is not None and seats.setdefault((train, date, cabin), count) != count:
            findings.problem(table.where(index), "an earlier row gives other seats for this train.")
    findings.stop_if_any()
    return SeatTable(table.name, seats)


def _dates(table: Table) -> list[int]:
    """0 where the date is blank."""
    order = date_order(table, ["date"])

    def read(cell: object) -> int:
        if cell_text(cell) and not cell_date(cell, order):
            raise ValueError(f"'{cell_text(cell)[:40]}' is not a date.")
        return int(cell_date(cell, order) or 0)

    return [day or 0 for day in table.convert("date", read)]


def stated_seats(table: Table) -> Floats:
    """By row, what the export's own column says; NaN for a blank or a 0."""
    seats = np.array(table.numbers("capacity", required=False, most=limits.SEATS), float).round()
    return np.where(seats > 0, seats, np.nan)


def with_seats(bookings: Bookings, given: SeatTable | None, findings: Findings) -> Bookings:
    """With one `capacity` for each train, date and cabin, and with each service's commonest.

    Where the rows of one date differ, the last day of sale counts. A date with none has its train's commonest.
    """
    if np.isnan(bookings.capacity).all() and not given:
        return bookings
    names, train = np.unique([_name(service) for service in bookings.services], return_inverse=True)
    run = numbered(train[bookings.service], bookings.departure)
    rows = one_of_each(run)
    train_of_run = train[bookings.service[rows]]

    seats = _last_stated(bookings, run)
    if given:
        listed = _listed(bookings, rows, given, findings)
        if (differs := np.abs(listed - seats) > 0).any():
            findings.note(
                f"The seats in {bookings.reading.file} give way to those in {given.name}, for "
                f"{some(names[train_of_run[differs]])}."
            )
        usual = commonest(train_of_run, seats, len(names))[train_of_run]
        seats = np.where(np.isnan(listed), np.where(np.isnan(seats), usual, seats), listed)
    else:
        seats = np.where(np.isnan(seats), commonest(train_of_run, seats, len(names))[train_of_run], seats)

    is_known = ~np.isnan(seats)
    if (changes := different(train_of_run[is_known], seats[is_known], len(names)) > 1).any():
        findings.note(f"The seats of {some(names[changes])} differ by date. Each date has its own.")
    usual = commonest(train_of_run, seats, len(names))
    services = [
        replace(service, seats=None if np.isnan(count) else count)
        for service, count in zip(bookings.services, usual[train].tolist(), strict=True)
    ]
    return replace(bookings, services=services, capacity=seats[run])


def _name(service: Service) -> str:
    return f"{service.train} {service.cabin}".strip()


def _last_stated(bookings: Bookings, run: Ints) -> Floats:
    day = np.where(np.isnan(bookings.capacity), np.nan, bookings.day_of_sale)
    is_last = day == highest(run, day, count_of(run))[run]
    return highest(run[is_last], bookings.capacity[is_last], count_of(run))


def _listed(bookings: Bookings, rows: Ints, given: SeatTable, findings: Findings) -> Floats:
    """What the table gives for each of these rows. What it has for no train of the export gets a note."""
    sold = {
        (one.train.casefold(), cabin) for one in bookings.services for cabin in (one.cabin.casefold(), "")
    }
    if unused := [
        f"{train} {cabin}".strip() for train, _, cabin in given.seats if (train, cabin) not in sold
    ]:
        findings.note(
            f"{given.name} has seats for {some(unused)}, which {bookings.reading.file} does not have under that "
            "name. They are not used."
        )
    services = (bookings.services[k] for k in bookings.service[rows].tolist())
    days = bookings.departure[rows].tolist()
    return np.array([given.of(one.train, day, one.cabin) for one, day in zip(services, days, strict=True)])
