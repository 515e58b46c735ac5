"""Which unused columns would narrow what a table's rows apply to. Dropping one would apply its rows too widely."""

from railyield.scenarios.files.columns import words_of
from railyield.scenarios.files.dates import weekdays_in
from railyield.scenarios.files.kinds import (
    holds_clock_times,
    holds_dates,
    holds_numbers,
    holds_yes_or_no,
    mostly,
)
from railyield.scenarios.files.tables import NO, YES, Column, cell_text
from railyield.scenarios.findings import some

# Words in a header that mark bookkeeping, whatever the values; and words that mark a part of the market.
BOOKKEEPING = {
    *("id", "no", "nr", "row", "rule", "ref", "version", "updated", "created", "modified", "approved"),
    *("note", "notes", "comment", "comments", "remark", "remarks", "description", "reason", "备注"),
}
PARTS = {
    *("origin", "destination", "from", "to", "station", "market", "od", "route", "line", "direction"),
    *("cabin", "class", "segment", "channel", "operator", "carrier", "train", "product", "type", "category"),
}
OCCASIONS = {"season", "month", "period", "holiday", "peak", "when", "if", "condition", "valid", "status"}
NOT_RUNNING = {"cancelled", "canceled", "suspended", "withdrawn", "inactive"}


def price_condition(column: Column) -> str:
    """In a price table, anything that a rule could test may be a condition: a number, a date, a time or a flag."""
    words = set(words_of(column.header))
    if column.guess == "price" or (words & BOOKKEEPING and not words & PARTS) or not words:
        return ""
    testable = (holds_numbers, holds_dates, holds_clock_times, holds_yes_or_no, _holds_weekdays)
    if column.guess or words & (PARTS | OCCASIONS) or any(test(column) for test in testable):
        return (
            f"it looks like a condition ({some(column.labels, 3)}), but is none that a price table has. Without "
            "it, its rows would hold everywhere. Rename it, or name it in files.columns."
        )
    return ""


def date_condition(column: Column) -> str:
    """A date's factor is for the whole line or for one train, and for nothing narrower."""
    if set(words_of(column.header)) & (PARTS - {"type", "category"} | {"until", "end"}):
        return f"a factor is for one date, on the line or on a train, so it cannot depend on {some(column.labels, 3)}."
    return ""


def service_condition(column: Column) -> str:
    """Every row of a services table is sold on every day."""
    labels = {label.casefold() for label in column.labels}
    words = set(words_of(column.header))
    switched_off = (words & NOT_RUNNING and labels & YES) or (words & {"runs", "active"} and labels & NO)
    if labels & NOT_RUNNING or switched_off:
        return "it marks some rows as not running, but every row is sold. Remove those rows."
    if len(labels) > 1 and _holds_weekdays(column):
        return f"its rows run on different days ({some(column.labels, 3)}), but would all be sold on one."
    return ""


def _holds_weekdays(column: Column) -> bool:
    return mostly(column, lambda cell: weekdays_in(cell_text(cell)))
