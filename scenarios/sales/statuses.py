"""Which rows of an export are cancelled bookings, and which are refunds.

An export may mark the booking ("refunded"), or add a row for the refund (a negative one, or one of the type
"REFUND"). Some do both, and then each refund must be taken off only once.
"""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import is_per_cent
from railyield.scenarios.files.dates import Order, local_reader
from railyield.scenarios.files.kinds import holds_dates, holds_numbers, holds_yes_or_no, readings
from railyield.scenarios.files.spare import is_ignored, quoted
from railyield.scenarios.files.tables import BLANKS, NO, YES, Column, Table, cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.amounts import Amounts
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

SALES = {"sale", "purchase", "issue", "booking", "verkauf", "vente", "售票"}
KEPT = SALES | {
    *("ok", "booked", "confirmed", "sold", "paid", "valid", "active", "issued", "ticketed", "purchased"),
    *("used", "unused", "travelled", "traveled", "completed", "complete", "boarded", "checkedin", "noshow"),
    *("notcancelled", "notcanceled", "notrefunded"),
}
CANCELLED = {"cancelled", "canceled", "refunded", "void", "voided", "storniert", "annulé", "已退票"}
EXCHANGED = {"exchanged", "rebooked", "reissued", "已改签"}
REFUNDS = {"refund", "cancellation", "reversal", "credit", "storno", "erstattung", "remboursement", "退票"}
ENDING = re.compile(r"(cancel|refund|void)(?!l?able)|storn|annul|退", re.IGNORECASE)  # in a header
FEE = re.compile(r"fee|charge|penalt|gebühr|frais|手续费|退票费", re.IGNORECASE)
# Exports write "never" as a date beyond these, such as 9999-12-31 or 1900-01-01.
EARLIEST, LATEST = datetime.date(1971, 1, 1).toordinal(), datetime.date(2099, 1, 1).toordinal()
MOST_STATUSES = 50
SAME_REFUNDS = 0.9  # marks and refund rows that overlap by this share record the same refunds

STANDS, UNDATED, IS_REFUND = -1.0, 0.0, -2.0  # what a cell says, unless it gives the day of a cancellation


class Statuses(NamedTuple):
    """By row."""

    marked: Bools  # as cancelled
    ended: Floats  # the day number of its cancellation; NaN if not known
    refund: Bools  # the row is itself a refund, whatever its sign


def status_fields(table: Table) -> list[str]:
    """Take as a field each column that has a status, by its header or by its values. Returns those fields.

    Beside a status, a column of the money returned becomes the field `refund`, and one of the money kept `fee`.
    """
    fields = ["cancellation_date"] if "cancellation_date" in table else []
    for column in list(table.spare):
        if not is_ignored(column.header, table.files) and _has_statuses(column):
            fields.append(f"cancelled {len(fields)}")
            table.use(column, fields[-1])
    for column in list(table.spare) if fields else ():
        field = "fee" if FEE.search(column.header) else "refund"
        is_money = unread_status(column) and not is_per_cent(column.header) and "%" not in str(column.values)
        if is_money and field not in table and not is_ignored(column.header, table.files):
            table.use(column, field)
    return fields


def unread_status(column: Column) -> str:
    """Objects to leaving out a column such as `refund amount`."""
    amounts = (number for cell in column.values for number in readings(cell))
    if ENDING.search(column.header) and holds_numbers(column) and any(amounts):
        return "it records refunds in a form that is not read. Give each as a negative row, or mark it yes."
    return ""


def _word(cell: Any) -> str:
    return re.sub(r"[\s_-]+", "", cell_text(cell).casefold().removesuffix(".0"))


def _has_statuses(column: Column) -> bool:
    if column.guess:
        return column.guess == "cancelled"
    if ENDING.search(column.header) and column.values and (holds_yes_or_no(column) or holds_dates(column)):
        return True
    if len(column.values) > MOST_STATUSES:
        return False
    words = set(map(_word, column.values))
    if "status" in column.header.casefold() and words & KEPT:
        return True
    return bool(
        words & (CANCELLED | REFUNDS - {"credit"} | {"cancel"}) or ("credit" in words and words & SALES)
    )


def read_statuses(table: Table, fields: list[str], order: Order) -> Statuses:
    said = np.array(
        [np.full(len(table), STANDS), *(np.array(_said(table, name, order), float) for name in fields)]
    )
    latest = np.nanmax(said, axis=0)
    return Statuses(
        latest >= UNDATED, np.where(latest > UNDATED, latest, np.nan), (said == IS_REFUND).any(axis=0)
    )


def _said(table: Table, field: str, order: Order) -> Cells[float | None]:
    header, date_of = table.headers[field], local_reader(table, field, order)
    # Beside "SALE", each row is a transaction, so "CANCEL" is a row of its own and not a mark on the booking.
    transactions = any(_word(cell) in SALES for cell in table.values(field))

    def read(cell: Any) -> float:
        word = _word(cell)
        if word in KEPT or word in NO or word in BLANKS or re.fullmatch("[0/.:]+", word):
            return STANDS
        if word in REFUNDS or (transactions and word in ("cancel", "void")):
            return IS_REFUND
        if word in EXCHANGED:
            table.findings.note(
                f"{table.name}: a ticket marked '{cell_text(cell)}' counts as cancelled, since another took its place."
            )
            return UNDATED
        if word in CANCELLED or word in YES or word == "cancel":
            return UNDATED
        if (day := date_of(cell)) is None:
            raise ValueError(
                f"'{cell_text(cell)[:40]}' is not yes, no or the date of a cancellation, nor a status such as "
                f"sold or refunded. Choose rows with files.only, or add --set {quoted(f'files.ignore={header}')}."
            )
        if not EARLIEST <= day < LATEST:
            table.findings.note(f"{table.name}: in '{header}', {cell_text(cell)} was read as not cancelled.")
            return STANDS
        return day

    return table.convert(field, read)


def money_kept(table: Table, cancelled: Bools, amounts: Amounts) -> Floats:
    """By row, the money for one seat that was not returned when it was cancelled."""
    field = "refund" if "refund" in table else "fee"
    if field not in table:
        return np.zeros(len(table))
    money = np.abs(np.nan_to_num(np.array(table.numbers(field, required=False, signed=True), float)))
    paid = np.nan_to_num(amounts.price)
    # In a party's row, a refund is for all its tickets, unless it is just one ticket's price and never more.
    is_party = cancelled & (amounts.tickets > 1) & (money > 0)
    multiple = ratio(money, paid)[is_party].round(6)
    is_for_one = not amounts.totals and (multiple == 1).any() and (multiple <= 1).all()
    each = money if is_for_one else ratio(money, amounts.tickets.clip(0))
    kept = np.where(cancelled, np.clip(paid - each if field == "refund" else each, 0, paid), 0.0)
    if kept.any():
        table.findings.note(
            f"{table.name}: by '{table.headers[field]}', {kept @ amounts.tickets:,.2f} was not returned on cancelled "
            "tickets. Their seats are freed, and that money is kept."
        )
    return kept


def note_other_refunds(table: Table, status: Statuses, tickets: Ints) -> None:
    """Say so if money was returned on tickets that stand, as it is for a delay."""
    money = np.array(table.numbers("refund", required=False, signed=True), float)
    if rows := int(((np.abs(money) > 0) & ~status.marked & (tickets > 0)).sum()):
        table.findings.note(
            f"{table.name}: {rows:,} rows have a '{table.headers['refund']}' but are not cancelled. They keep their "
            "seats, and count at the price paid."
        )


def once_each(
    tickets: Ints, marked: Bools, journey: Ints, name: str, findings: Findings
) -> tuple[Bools, Bools]:
    """The marks that still count, and the rows to keep, so that no refund is taken off twice.

    `journey` numbers each row's product and date. On each, the larger of the two accounts stands.
    """
    journeys = int(journey.max()) + 1
    by_mark = sum_by(journey, tickets * marked, journeys)
    by_row = sum_by(journey, -tickets.clip(max=0), journeys)
    either, both = min(by_mark.sum(), by_row.sum()), np.minimum(by_mark, by_row).sum()
    if not either:
        return marked, np.ones(len(tickets), bool)
    if both < SAME_REFUNDS * either:
        findings.note(
            f"{name}: bookings marked as cancelled and refund rows do not match, so both are taken off."
        )
        return marked, np.ones(len(tickets), bool)
    findings.note(
        f"{name}: {both:,.0f} tickets are both marked as cancelled and refunded in a row. Each counts once."
    )
    rows_stand = (by_row >= by_mark)[journey]
    return marked & ~rows_stand, (tickets >= 0) | rows_stand
