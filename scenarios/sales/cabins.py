"""Which cabin each row of an export is in. Cabins have seats of their own, and ticket types share them."""

import re

import numpy as np

from railyield.scenarios.files.columns import words_of
from railyield.scenarios.files.kinds import mostly
from railyield.scenarios.files.spare import is_ignored
from railyield.scenarios.files.tables import BLANKS, Column, Table, cell_text
from railyield.scenarios.findings import some
from railyield.scenarios.sales.posted.words import TYPE_HEADERS, names_a_type

CABIN = re.compile(
    r"(first|second|1st|2nd|standard|business|economy|premium|sleeper|couchette)\b"
    r"( (class|plus|premier|premium|economy)\b)*|[12]\.? ?(kl|cl)\w*\.?|.{1,2}[座卧]",
    re.IGNORECASE,
)
CABIN_HEADERS = {"cabin", "klasse", "classe", "accommodation"}
BETWEEN = " -–/,:()"  # the cabin and the type, in one label
SHORT = 10  # letters that may follow the usual name of a cabin, as in "First Sleeper"
STRAY = 0.02  # another cabin with no more than this share of the rows is left out without asking


def settle_cabins(table: Table, by_class: bool) -> None:
    """Find the column of cabins under any header. With `by_class`, a column of classes is never taken for it."""
    for column in list(table.spare):
        is_free = column.values and column.whole and not column.guess and "cabin" not in table
        if is_free and not is_ignored(column.header, table.files) and _is_cabin_column(column):
            table.use(column, "cabin")
    if by_class:
        return
    if "class" in table and "cabin" not in table and _holds_cabins(table.column("class")):
        table.columns["cabin"] = table.columns.pop("class")
        table.headers["cabin"] = table.headers.pop("class")
    if "cabin" in table:
        _part_types_from_cabins(table)
        _drop_stray_cabins(table)


def _is_cabin_column(column: Column) -> bool:
    return bool(CABIN_HEADERS & set(words_of(column.header))) or (
        len(column.labels) > 1 and _holds_cabins(column)
    )


def _is_about_types(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & TYPE_HEADERS) and not words & {*CABIN_HEADERS, "seat"}


def _holds_cabins(column: Column) -> bool:
    """As against fare classes, such as Saver and Flex, which share their seats."""
    if "class" in words_of(column.header) and set(column.labels) <= {"1", "2", "3"}:
        return True
    if _is_about_types(column.header):
        return all(CABIN.search(label) for label in column.labels)

    def is_cabin(cell: object) -> bool:
        cabin = _parted(cell_text(cell), is_about_types=False)[0]
        found = CABIN.match(cabin)
        return bool(found and len(cabin) - found.end() <= SHORT)

    return mostly(column, is_cabin)


def _parted(label: str, is_about_types: bool) -> tuple[str, str]:
    """The cabin and the type in a label such as "Standard Saver"."""
    found = CABIN.search(label)
    if not found:
        return ("", label) if names_a_type(label) else (label, "")
    rest = f"{label[: found.start()].strip(BETWEEN)} {label[found.end() :].strip(BETWEEN)}".strip()
    return (found[0], rest) if is_about_types or names_a_type(rest) else (label, "")


def _part_types_from_cabins(table: Table) -> None:
    header = table.headers["cabin"]
    parts = table.columns["cabin"].map(lambda cell: _parted(cell_text(cell), _is_about_types(header)))
    if not any(kind for _, kind in parts.values):
        return
    table.columns["cabin"] = parts.map(lambda part: part[0]).merged()
    table.columns["type in cabin"] = parts.map(lambda part: part[1]).merged()
    table.headers["type in cabin"] = header
    types = some(sorted({kind for _, kind in parts.values if kind}))
    table.findings.note(
        f"{table.name}: in '{header}', {types} are ticket types. They share their cabin's seats."
    )


def _drop_stray_cabins(table: Table) -> None:
    names = table.names("cabin", str.casefold, required=False).sorted()
    rows = np.bincount(names.codes) * [name not in BLANKS for name in names.values]
    main = names.values[rows.argmax()]
    strays = rows.sum() - rows.max()
    if 0 < strays <= STRAY * len(table):
        others = sorted(label for label in table.column("cabin").labels if label.casefold() != main)
        table.keep(names.where(lambda name: name == main or name in BLANKS))
        table.findings.note(
            f"{table.name}: the rows of another cabin are left out ({strays:,}, for {some(others)})."
        )
