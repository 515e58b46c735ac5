"""Which rows of an export belong together: one operator and one currency."""

from railyield.scenarios.files.columns import simplify, words_of
from railyield.scenarios.files.kinds import holds_currencies
from railyield.scenarios.files.spare import is_ignored, quoted
from railyield.scenarios.files.tables import Column, Table, cell_text
from railyield.scenarios.findings import some
from railyield.sim.errors import InputError, suggest

OPERATOR_WORDS = {"operator", "carrier", "toc", "railway", "undertaking", "betreiber", "transporteur"}


def keep_chosen_rows(table: Table) -> None:
    """Apply `files.only`, whose keys are headers. Raises InputError if it names what is not there."""
    for header, wanted in table.files.only.items():
        columns = {table.headers[field]: cells for field, cells in table.columns.items()}
        columns |= {column.header: column.cells for column in table.spare}
        cells = next((columns[name] for name in columns if simplify(name) == simplify(header)), None)
        if cells is None:
            raise InputError(f"files.only: {table.name} has no column '{header}'. {suggest(header, columns)}")
        labels = cells.map(cell_text)
        present = {label.casefold() for label in labels.values}
        for value in wanted:
            if value.casefold() not in present:
                hint = suggest(value, labels.values)
                raise InputError(f"files.only: {table.name} has no '{value}' under '{header}'. {hint}")
        folded, before = {value.casefold() for value in wanted}, len(table)
        table.keep(labels.map(str.casefold).where(folded.__contains__))
        table.findings.note(
            f"{table.name}: only the {len(table):,} of {before:,} rows whose '{header}' is {some(wanted)} are used."
        )


def settle_scope(table: Table) -> None:
    """Find the columns of operator and currency under any header. A mixture of either is a problem."""
    for column in list(table.spare):
        field = _field_of(column)
        if field and field not in table and column.whole and not is_ignored(column.header, table.files):
            table.use(column, field)
    _refuse_mixture(table, "operator", "several operators, whose trains would all be taken as yours")
    _refuse_mixture(table, "currency", "several currencies, whose amounts cannot be added up")


def _field_of(column: Column) -> str:
    if not column.values or column.guess:
        return ""
    if holds_currencies(column):
        return "currency"
    return "operator" if OPERATOR_WORDS & set(words_of(column.header)) else ""


def _refuse_mixture(table: Table, field: str, what: str) -> None:
    if field in table and len(labels := table.column(field).labels) > 1:
        header = table.headers[field]
        table.findings.problem(
            f"{table.name}, column '{header}'",
            f"it has {what}: {some(labels)}. Take one at a time, as in --set "
            f"{quoted(f'files.only.{simplify(header)}={labels[0]}')}. To treat them as one, add --set "
            f"{quoted(f'files.ignore={header}')}.",
        )
