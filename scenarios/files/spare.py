"""The columns that a reader has no use for. A harmless one gets a note; one that changes the meaning stops the run."""

from collections.abc import Callable

from railyield.scenarios.files.columns import simplify
from railyield.scenarios.files.kinds import holds_currencies
from railyield.scenarios.files.tables import Column, Table
from railyield.scenarios.findings import some
from railyield.scenarios.schema import Files

Objection = Callable[[Column], str]
"""Says why a table would be misread without a column, and what to do about it; or nothing."""


def no_objection(column: Column) -> str:
    return ""


def is_ignored(header: str, files: Files) -> bool:
    return any(simplify(name) == simplify(header) for name in files.ignore if simplify(name))


def pass_over(table: Table, objection: Objection) -> None:
    """Account for each spare column of `table`, by a note or by a problem."""
    ignored, harmless = [], []
    for column in table.spare:
        if is_ignored(column.header, table.files):
            ignored.append(column.header)
        elif column.values and (cause := objection(column) or _mixed_currencies(column)):
            table.findings.problem(
                f"{table.name}, column '{column.header}'",
                f"{cause} To pass over the column, add --set {quoted(f'files.ignore={column.header}')}.",
            )
        else:
            harmless.append(column.header)
    if ignored:
        table.findings.note(f"{table.name}: columns passed over, as files.ignore says: {', '.join(ignored)}.")
    if harmless:
        table.findings.note(
            f"{table.name}: columns not used: {', '.join(harmless)}. files.columns can name them."
        )


def quoted(setting: str) -> str:
    """A KEY=VALUE as it can be typed in a shell."""
    return f'"{setting}"' if any(sign in setting for sign in " ()$&") else setting


def _mixed_currencies(column: Column) -> str:
    if len(column.labels) > 1 and holds_currencies(column):
        return f"it has several currencies ({some(column.labels)}). Convert the money to one."
    return ""
