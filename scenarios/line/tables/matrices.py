"""Origin-by-destination matrices, read into the same table that a list of pairs would give."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any, NamedTuple

from railyield.scenarios import limits
from railyield.scenarios.files.cells import Row, block_of
from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.scenarios.files.tables import BLANKS, FOOTER, Table, cell_text
from railyield.scenarios.files.text import fault_in
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.tables.orientation import stated_sides
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError, suggest


class Cell(NamedTuple):
    row: int
    where: str
    origin: str
    destination: str
    value: Any


class Matrix(Table):
    """A table with one row for each filled cell of a matrix, or for each train's part of it."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._places: list[str] = []
        self._rows: list[Row] = []

    def where(self, index: int, field: str | None = None) -> str:
        return self._places[index]

    def add(self, cell: Cell, trains: Sequence[str]) -> None:
        """Add one cell. One such as `151/156/-` holds a value for each of `trains`."""
        parts = (
            cell.value.split("/")
            if isinstance(cell.value, str) and not fault_in(cell.value)
            else [cell.value]
        )
        if len(parts) > 1 and len(parts) != len(trains):
            cause = f"'{cell.value}' has {len(parts)} values. Name their trains in files.trains."
            self.findings.problem(cell.where, cause)
            return
        for train, part in zip(trains if len(parts) > 1 else [""], parts, strict=True):
            self._places.append(cell.where)
            self._rows.append((cell.row, [train, cell.origin, cell.destination, part]))

    def finish(self) -> None:
        """Fill the columns with what was added."""
        block = block_of(self._rows, len(self.columns))
        self.row_numbers = block.numbers
        self.columns = dict(zip(self.columns, block.columns, strict=True))


def matrix_header(sheet: Sheet, stations: Collection[str]) -> tuple[int, list[str]]:
    """The first row that lists stations: its number (or 0) and its cells."""
    known = {station.casefold() for station in stations}
    for number, cells in islice(sheet.rows(), HEAD):
        headers = [cell_text(cell) for cell in cells]
        named = [place for place, header in enumerate(headers) if header.casefold() in known]
        alone = len(named) == 1 and len(headers) > 1 and (named[0] > 0 or len(headers) == 2)
        if len(named) > 1 or (alone and sum(map(bool, headers[1:])) <= 2):
            return number, headers
    return 0, []


def is_matrix(sheet: Sheet, stations: Collection[str]) -> bool:
    return bool(_diagonal(sheet, stations) or matrix_header(sheet, stations)[0])


def read_matrix(
    sheet: Sheet,
    field: str,
    stations: Collection[str],
    trains: Collection[str],
    files: Files,
    findings: Findings,
) -> Table:
    """Raises InputError if the sheet is no matrix of these stations, or does not say clearly which way it runs."""
    known = {station.casefold() for station in stations}
    if diagonal := _diagonal(sheet, stations):
        start, cells = min(diagonal) - 1, _staircase(sheet, diagonal, field, files, findings)
    else:
        start, headers = matrix_header(sheet, stations)
        if not start:
            raise InputError(
                f"{sheet.name}: expected the columns origin, destination and {field}, or a matrix with "
                "stations along the top and down the side."
            )
        side, cells = _filled_cells(sheet, start, headers, known)
        cells = _oriented(cells, stated_sides(sheet, start, side), sheet.name, field, files, findings)
    matrix = Matrix(
        sheet, {name: name for name in ("train", "origin", "destination", field)}, files, findings
    )
    order, unserved = files.trains or _train_order(sheet, start, trains), dict[str, None]()
    for cell in cells:
        unknown = [name for name in (cell.origin, cell.destination) if name.casefold() not in known]
        if any(map(FOOTER.match, unknown)) or cell.origin.casefold() == cell.destination.casefold():
            continue
        if "" in unknown:
            findings.problem(cell.where, f"'{cell_text(cell.value)}' has no station above it or beside it.")
        elif fault := next(filter(None, map(fault_in, unknown)), ""):
            findings.problem(cell.where, fault)
        elif unknown:
            unserved |= dict.fromkeys(unknown)
        else:
            matrix.add(cell, order)
    if unserved:
        findings.note(_left_out(sheet.name, list(unserved), stations))
    matrix.finish()
    return matrix


def _left_out(name: str, unserved: list[str], stations: Collection[str]) -> str:
    hints = (f" For '{station}': {suggest(station, stations)}" for station in unserved)
    slips = [hint for hint in hints if "Did you mean" in hint][:3]
    return (
        f"{name}: pairs with a station that no train serves are left out: {some(unserved)}.{''.join(slips)}"
    )


def _oriented(
    cells: list[Cell], stated: set[str], name: str, field: str, files: Files, findings: Findings
) -> list[Cell]:
    if len(stated) > 1 and not files.origins:
        raise InputError(
            f"{name}: its labels disagree on where the origins are. Set files.origins to side or top."
        )
    origins = files.origins or min(stated, default="side")
    words = "along the top" if origins == "top" else "down the side"
    if files.origins and stated - {files.origins}:
        findings.note(
            f"{name}: origins were read {words}, as files.origins says, though its labels disagree."
        )
    elif not files.origins and stated == {"top"}:
        findings.note(f"{name}: origins were read {words}, as its labels say.")
    elif not files.origins and not stated:
        values = {(cell.origin, cell.destination): cell.value for cell in cells}
        if any(values.get((b, a), None if field == "passengers" else v) != v for (a, b), v in values.items()):
            findings.note(
                f"{name}: origins were taken to run {words}. If they do not, set files.origins=top."
            )
    return (
        cells
        if origins == "side"
        else [c._replace(origin=c.destination, destination=c.origin) for c in cells]
    )


def _filled_cells(sheet: Sheet, start: int, headers: list[str], known: set[str]) -> tuple[int, list[Cell]]:
    """The column of the stations' names, and each cell under the header row, `start`."""
    body = [(row, cells) for row, cells in sheet.rows() if row > start and any(map(cell_text, cells))]
    named = Counter(
        i for _, cells in body for i, cell in enumerate(cells) if cell_text(cell).casefold() in known
    )
    if not named:
        raise InputError(f"{sheet.name}: no row under the stations in row {start} starts with a station.")
    side = max(
        sorted(named), key=lambda i: (i >= len(headers) or headers[i].casefold() not in known, named[i])
    )
    beside = {cell_text(cells[side]).casefold() for _, cells in body if side < len(cells)} - {""}
    if side == 0 and headers[0].casefold() in known | beside:
        headers = ["", *headers]  # the empty corner cell was left out
    top = dict(enumerate(headers))
    return side, [
        Cell(
            row,
            f"{sheet.name}, row {row}, column '{top.get(k, '')}'",
            cell_text(cells[side]),
            top.get(k, ""),
            cell,
        )
        for row, cells in body
        for k, cell in enumerate(cells)
        if side < len(cells)
        and k != side
        and _is_filled(cell)
        and (k > side or top.get(k, "").casefold() in known)
    ]


def _is_filled(cell: Any) -> bool:
    return cell_text(cell).casefold() not in BLANKS


def _diagonal(sheet: Sheet, stations: Collection[str]) -> dict[int, int]:
    """If the names step down a diagonal, as in a fare triangle: the column of each row's name. Otherwise empty."""
    known, rows = {station.casefold() for station in stations}, dict(islice(sheet.rows(), limits.COLUMNS))
    named = [
        (r, k) for r, cells in rows.items() for k, c in enumerate(cells) if cell_text(c).casefold() in known
    ]
    offsets = {row - column for row, column in named}
    if len(named) < 2 or len(offsets) > 1:
        return {}
    steps = ((row, row - min(offsets)) for row in rows)
    return {r: k for r, k in steps if 0 <= k < len(rows[r]) and _is_filled(rows[r][k])}


def _staircase(
    sheet: Sheet, diagonal: dict[int, int], field: str, files: Files, findings: Findings
) -> list[Cell]:
    rows = {row: cells for row, cells in sheet.rows() if row in diagonal}
    names = {column: cell_text(rows[row][column]) for row, column in diagonal.items()}
    filled = [
        (r, k, cell)
        for r, cells in rows.items()
        for k, cell in enumerate(cells)
        if k in names and _is_filled(cell)
    ]
    cells = [
        Cell(r, f"{sheet.name}, row {r}, column {k + 1}", names[diagonal[r]], names[k], v)
        for r, k, v in filled
    ]
    if files.origins or any(k > diagonal[row] for row, k, _ in filled):
        return _oriented(cells, set(), sheet.name, field, files, findings)
    if field == "passengers":
        findings.note(
            f"{sheet.name}: each flow was read as from the station above it. If not, set files.origins=side."
        )
    return [cell._replace(origin=cell.destination, destination=cell.origin) for cell in cells]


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
