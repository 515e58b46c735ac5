"""Origin-by-destination matrices, read into the same table that a list of pairs would give."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any

from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.scenarios.files.tables import BLANKS, FOOTER, Table, cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError, suggest


class Matrix(Table):
    """A table with one row for each filled cell of a matrix, or for each train's part of it."""

    def where(self, index: int, field: str | None = None) -> str:
        return f"{super().where(index)}, column '{self.columns['destination'][index]}'"

    def add(self, row: int, pair: tuple[str, str], cell: Any, trains: Sequence[str]) -> None:
        """Add one cell. One such as `151/156/-` holds a value for each of `trains`."""
        parts = cell.split("/") if isinstance(cell, str) and not cell.startswith("#") else [cell]
        if len(parts) > 1 and len(parts) != len(trains):
            cause = f"'{cell}' has {len(parts)} values. Name their trains in files.trains."
            self.findings.problem(f"{self.name}, row {row}, column '{pair[1]}'", cause)
            return
        for train, part in zip(trains if len(parts) > 1 else [""], parts, strict=True):
            self.row_numbers.append(row)
            for column, value in zip(self.columns.values(), (train, *pair, part), strict=True):
                column.append(value)


def matrix_header(sheet: Sheet, stations: Collection[str]) -> tuple[int, list[str]]:
    """The first row that is mostly stations: its number (or 0) and its cells."""
    known = {station.casefold() for station in stations}
    for number, cells in islice(sheet.rows(), HEAD):
        headers = [cell_text(cell) for cell in cells]
        named = [place for place, header in enumerate(headers) if header.casefold() in known]
        if (
            named
            and len(headers) > 1
            and (named[-1] > 0 or len(headers) == 2)
            and 2 * len(named) >= sum(map(bool, headers[1:]))
        ):
            return number, headers
    return 0, []


def read_matrix(
    sheet: Sheet,
    field: str,
    stations: Collection[str],
    trains: Collection[str],
    files: Files,
    findings: Findings,
) -> Table:
    """Rows are origins and columns destinations. Raises InputError if the sheet is no such matrix."""
    start, headers = matrix_header(sheet, stations)
    if not start:
        raise InputError(
            f"{sheet.name}: expected the columns origin, destination and {field}, or a matrix with "
            "stations along the top and down the side."
        )
    known = {station.casefold() for station in stations}
    matrix = Matrix(
        sheet, {name: name for name in ("train", "origin", "destination", field)}, files, findings
    )
    order = files.trains or _train_order(sheet, start, trains)
    for row, origin, destination, cell in _filled_cells(sheet, start, headers, known):
        unknown = [name for name in (origin, destination) if name.casefold() not in known]
        if any(map(FOOTER.match, unknown)) or origin.casefold() == destination.casefold():
            continue
        if "" in unknown:
            where = f"{sheet.name}, row {row}, column '{destination}'"
            findings.problem(where, f"'{cell_text(cell)}' has no station above it or beside it.")
        elif unknown:
            findings.note(f"{sheet.name}: no train serves '{unknown[0]}'. {suggest(unknown[0], stations)}")
        else:
            matrix.add(row, (origin, destination), cell, order)
    return matrix


def _filled_cells(
    sheet: Sheet, start: int, headers: list[str], known: set[str]
) -> Iterator[tuple[int, str, str, Any]]:
    """The row, origin, destination and content of each cell under the header row, `start`."""
    body = [(row, cells) for row, cells in sheet.rows() if row > start and any(map(cell_text, cells))]
    named = Counter(
        i for _, cells in body for i, cell in enumerate(cells) if cell_text(cell).casefold() in known
    )
    if not named:
        raise InputError(f"{sheet.name}: no row under the stations in row {start} starts with a station.")
    side = max(
        sorted(named), key=lambda i: (i >= len(headers) or headers[i].casefold() not in known, named[i])
    )
    if side == 0 and headers[0].casefold() in known:
        headers = ["", *headers]  # the empty corner cell was left out
    for row, cells in body:
        origin = cell_text(cells[side]) if side < len(cells) else ""
        for place, cell in enumerate(cells):
            if place != side and cell_text(cell).casefold() not in BLANKS:
                yield row, origin, headers[place] if place < len(headers) else "", cell


def _train_order(sheet: Sheet, header_row: int, trains: Collection[str]) -> list[str]:
    """The trains named like `G12/G14/G2` in the title or the corner cell."""
    name = "|".join(map(re.escape, sorted(trains, key=len, reverse=True)))
    for number, cells in islice(sheet.rows(), HEAD):
        text = " ".join(map(cell_text, cells))
        if number <= header_row and (
            match := re.search(rf"(?:{name})(?: ?/ ?(?:{name}))+", text, re.IGNORECASE)
        ):
            return [part.strip() for part in match[0].split("/")]
    return []
