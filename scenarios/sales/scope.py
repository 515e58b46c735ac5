"""Which rows of an export belong together: one operator and one currency."""

import re
from collections import Counter

from railyield.scenarios.files.columns import simplify, words_of
from railyield.scenarios.files.kinds import holds_currencies, mostly
from railyield.scenarios.files.spare import is_ignored, quoted
from railyield.scenarios.files.tables import BLANKS, Column, Table, cell_text
from railyield.scenarios.findings import some
from railyield.sim.errors import InputError, suggest

CABIN = re.compile(
    r"(first|second|1st|2nd|standard|business|economy|premium|sleeper|couchette)\b.{0,10}"
    r"|[12]\.? ?(kl|cl).*|.{1,2}[座卧]",
    re.IGNORECASE,
)
OPERATOR_WORDS = {"operator", "carrier", "toc", "railway", "undertaking", "betreiber", "transporteur"}
STRAY = 0.02  # another cabin with no more than this share of the rows is left out without asking


def keep_chosen_rows(table: Table) -> None:
    """Apply `files.only`, whose keys are headers. Raises InputError if it names what is not there."""
    for header, wanted in table.files.only.items():
        columns = {table.headers[field]: cells for field, cells in table.columns.items()}
        columns |= {column.header: column.cells for column in table.spare if column.whole}
        cells = next((columns[name] for name in columns if simplify(name) == simplify(header)), None)
        if cells is None:
            raise InputError(f"files.only: {table.name} has no column '{header}'. {suggest(header, columns)}")
        labels = {cell: cell_text(cell) for cell in dict.fromkeys(cells)}
        present = {label.casefold() for label in labels.values()}
        for value in wanted:
            if value.casefold() not in present:
                hint = suggest(value, labels.values())
                raise InputError(f"files.only: {table.name} has no '{value}' under '{header}'. {hint}")
        folded, before = {value.casefold() for value in wanted}, len(table)
        table.keep([labels[cell].casefold() in folded for cell in cells])
        table.findings.note(
            f"{table.name}: only the {len(table):,} of {before:,} rows whose '{header}' is {some(wanted)} are used."
        )


def settle_scope(table: Table, by_class: bool) -> None:
    """Find the columns of operator, currency and cabin under any header. A mixture of the first two is a problem.

    With `by_class`, a column of classes is never taken for cabins.
    """
    for column in list(table.spare):
        field = _field_of(column)
        if field and field not in table and column.whole and not is_ignored(column.header, table.files):
            table.use(column, field)
    if not by_class and "class" in table and "cabin" not in table and _holds_cabins(_column(table, "class")):
        table.columns["cabin"], table.headers["cabin"] = (
            table.columns.pop("class"),
            table.headers.pop("class"),
        )
    if not by_class and "cabin" in table:
        _drop_stray_cabins(table)
    _refuse_mixture(table, "operator", "several operators, whose trains would all be taken as yours")
    _refuse_mixture(table, "currency", "several currencies, whose amounts cannot be added up")


def _column(table: Table, field: str) -> Column:
    return Column(table.headers[field], field, table.columns[field])


def _field_of(column: Column) -> str:
    words = set(words_of(column.header))
    if not column.values or column.guess:
        return ""
    if holds_currencies(column):
        return "currency"
    if words & OPERATOR_WORDS:
        return "operator"
    named = {"cabin", "klasse", "classe", "accommodation"} & words
    return "cabin" if named or (len(column.labels) > 1 and _holds_cabins(column)) else ""


def _holds_cabins(column: Column) -> bool:
    """As against fare classes, such as Saver and Flex, which share their seats."""
    if "class" in words_of(column.header) and set(column.labels) <= {"1", "2", "3"}:
        return True
    return mostly(column, lambda cell: CABIN.fullmatch(cell_text(cell)))


def _drop_stray_cabins(table: Table) -> None:
    names = table.names("cabin", str.casefold, required=False)
    counts = Counter(name for name in names if name not in BLANKS)
    if len(counts) < 2:
        return
    ((main, rows),) = counts.most_common(1)
    strays = counts.total() - rows
    if strays <= STRAY * len(table):
        others = [label for label in _column(table, "cabin").labels if label.casefold() != main]
        table.keep([name == main or name in BLANKS for name in names])
        table.findings.note(
            f"{table.name}: the rows of another cabin are left out ({strays:,}, for {some(others)})."
        )


def _refuse_mixture(table: Table, field: str, what: str) -> None:
    if field in table and len(labels := _column(table, field).labels) > 1:
        header = table.headers[field]
        table.findings.problem(
            f"{table.name}, column '{header}'",
            f"it has {what}: {some(labels)}. Take one at a time, as in --set "
            f"{quoted(f'files.only.{simplify(header)}={labels[0]}')}. To treat them as one, add --set "
            f"{quoted(f'files.ignore={header}')}.",
        )
