"""Rows of cells from a text file or a workbook, whatever separates them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.files.text import find_encoding, read_bytes
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError, suggest

Row = tuple[int, list[Any]]
"""The number that an editor shows for a row, and its cells: text, or a workbook's numbers and dates."""

HEAD = 60  # rows in which to look for the header
SEPARATORS = "\t;|,"
SMALL_WORKBOOK = 5_000_000  # unpacked bytes up to which merged cells are looked for


@dataclass(frozen=True)
class Sheet:
    """One grid of cells. `rows` starts from the top each time it is called."""

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str = ""


def open_sheets(path: Path, files: Files, findings: Findings) -> list[Sheet]:
    """The sheets of a file: one for text, or those of a workbook. `book.xlsx#Name` picks one."""
    title = ""
    if "#" in path.name and not path.exists():
        name, _, title = path.name.rpartition("#")
        path = path.with_name(name)
    data = read_bytes(path, limits.FILE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name}: an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        return [text_sheet(data, path.name, files, findings)]
    sheets = _workbook(data, path.name)
    if title and not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]):
        raise InputError(f"{path.name}: no sheet '{title}'. {suggest(title, (s.title for s in sheets))}")
    return chosen if title else sheets


def text_sheet(data: bytes, name: str, files: Files, findings: Findings) -> Sheet:
    """The rows of delimited text."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.at_most(lines - 1, limits.ROWS, "rows", name)
    encoding = find_encoding(data, name, files.encoding, findings)

    def text() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)

    head = [line for line in text().read(200_000).split("\n")[:HEAD] if line.strip()]
    declared = re.fullmatch(r'"?sep=(.)"?', head[0], re.IGNORECASE) if head else None
    separator = files.separator or (declared[1] if declared else _find_separator(head))

    def rows() -> Iterator[Row]:
        source = text()
        spaced = (re.sub(r" {2,}" if "  " in line.strip() else " ", "\t", line.strip()) for line in source)
        reader = csv.reader(
            spaced if separator == " " else source,
            delimiter=separator.replace(" ", "\t"),
            skipinitialspace=True,
        )
        start = 1
        try:
            for cells in reader:
                if len(cells) > limits.COLUMNS:
                    limits.at_most(len(cells), limits.COLUMNS, "columns", f"{name}, row {start}")
                if reader.line_num > start and cells[-1].count(separator) > 2 and cells[-1].endswith("\n"):
                    raise csv.Error("a quote is opened and never closed")
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, row {start}: cannot be read ({error}).") from None

    return Sheet(name, rows, separator)


def _find_separator(lines: list[str]) -> str:
    """The separator that gives the most rows the same number of cells; a comma loses a tie."""

    def agreement(separator: str) -> int:
        widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
        return max((rows for width, rows in widths.items() if width), default=0)

    present = {separator: sum(separator in line for line in lines) for separator in SEPARATORS}
    for separator in SEPARATORS[:-1]:  # on nearly every line, it cannot be chance, even if rows are ragged
        if present[separator] >= max(2, 0.8 * len(lines)) and present[separator] >= present[","]:
            return separator
    best = max(SEPARATORS, key=agreement)
    return " " if not agreement(best) and all(" " in line.strip() for line in lines) else best


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    """A zip archive whose unpacked size is within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name}: cannot be unpacked ({error}).") from None
    limits.at_most(_unpacked(archive), limits.UNPACKED_BYTES, "bytes once unpacked", name)
    return archive


def _unpacked(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _workbook(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    large = _unpacked(open_zip(data, name)) > SMALL_WORKBOOK
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            merges = {} if large else {sheet.title: _merged(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl raises whatever its XML parser does
        raise InputError(f"{name}: not a readable .xlsx workbook ({error}).") from None
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    names = [name if len(sheets) == 1 else f"{name}#{sheet.title}" for sheet in sheets]
    return [
        Sheet(label, partial(_cells, sheet, label, merges.get(sheet.title, [])), title=sheet.title)
        for sheet, label in zip(sheets, names, strict=True)
    ]


def _merged(sheet: Any) -> list[tuple[int, int, int]]:
    """Column, first row and last row of the cells merged down one column."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:
        spans = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', source.read())
    return [(column_index_from_string(c.decode()) - 1, int(top), int(bottom)) for c, top, bottom in spans]


def _cells(sheet: Any, name: str, merges: list[tuple[int, int, int]]) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    above: list[Any] = []
    try:
        for number, row in enumerate(islice(sheet.iter_rows(), limits.ROWS), 1):
            cells = [_value(cell) for cell in row[: limits.COLUMNS]]
            for column, top, bottom in merges:
                if top < number <= bottom and column < min(len(cells), len(above)):
                    cells[column] = above[column]
            above = cells
            yield number, cells
    except Exception as error:
        raise InputError(f"{name}: the workbook is damaged ({error}).") from None


def _value(cell: Any) -> Any:
    if cell.value is None:
        return ""
    if isinstance(cell.value, bool):
        return str(cell.value).lower()
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # a code such as 007
    return cell.value
