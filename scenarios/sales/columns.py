"""The columns of a sales export."""

from typing import Any

import numpy as np

from railyield.scenarios.files.dates import Order, cell_date
from railyield.scenarios.files.tables import BLANKS, NO, YES, Table, cell_text
from railyield.scenarios.line.vocabulary import vocabulary
from railyield.sim.arrays import Floats

COLUMNS = vocabulary(
    "train",
    "origin",
    "destination",
    "hours",
    "minutes",
    booking_date=(
        "booked, booked on, booked at, booking, booking time, booking day, book date, date booked, purchase "
        "date, purchased, sale date, sold, sold on, sold at, order date, issue date, 购票日期, 售票日期"
    ),
    departure_date=(
        "departure, departure day, depart date, dep date, "
        "travel date, date of travel, journey date, service date, 乘车日期, 发车日期"
    ),
    departs="departure time, dep time, depart time, od origin time, 发车时间",
    tickets="demand, tickets sold, sales, count, daily sales",
    price="fare, price paid, paid, ticket price, unit price, amount, preis, prix, 票价",
    seats="passengers, pax, quantity, qty, party, party size, group size, 张数",
    cancelled="canceled, cancellation, cancel, is cancelled, is canceled, refunded, status, 退票",
    cancellation_date=(
        "cancel date, cancelled on, canceled on, cancelled at, "
        "canceled at, cancelled date, refund date, 退票日期"
    ),
)
CANCELLED = YES | {"cancelled", "canceled", "refunded", "已退票"}
KEPT = (
    NO
    | BLANKS
    | {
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
    }
)


def quantity_column(table: Table) -> str:
    """Beside a count of tickets, a column of seats is the train's."""
    return "tickets" if "tickets" in table else "seats"


def quantities(table: Table) -> tuple[Floats, Floats]:
    """The tickets of each row, which are negative for a refund, and the price of one; NaN where there is none."""
    field = quantity_column(table)
    tickets = (
        np.array(table.numbers(field, most=1e6, signed=True), float)
        if field in table
        else np.ones(len(table))
    )
    for index in np.flatnonzero(tickets % 1 > 0)[:100]:
        table.findings.problem(table.where(index, field), f"{field} must be a whole number.")
    prices = np.array(table.numbers("price", required=False, signed=True), float)
    return np.nan_to_num(np.where(prices < 0, -np.abs(tickets), tickets)), np.abs(prices)


def cancellations(table: Table, order: Order) -> Floats:
    """For each booking: the date of its cancellation, 0 if it was cancelled on an unknown day, or −1."""

    def read(cell: Any) -> float:
        text = cell_text(cell).casefold().removesuffix(".0")
        if text in CANCELLED or text in KEPT:
            return 0 if text in CANCELLED else -1
        if (day := cell_date(cell, order)) is None:
            raise ValueError(f"'{cell_text(cell)[:40]}' is not yes, no or the date of a cancellation.")
        return day

    columns = [
        np.array(table.convert(field, read), dtype=float) for field in ("cancelled", "cancellation_date")
    ]
    return np.asarray(np.fmax(np.fmax(*columns), -1))
