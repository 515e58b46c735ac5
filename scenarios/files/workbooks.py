"""The sheets of a workbook.

openpyxl reads .xlsx, because it tells an error or an uncomputed formula from a blank cell, and keeps the zeros
of 007. calamine does neither, and reads the other formats.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.files.cells import Row
from railyield.scenarios.files.ods import Details, Merge, ods_details
from railyield.scenarios.files.sheets import Sheet
from railyield.scenarios.files.text import PerCent, Uncomputed
from railyield.scenarios.findings import Findings
from railyield.sim.errors import InputError

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
Grid = Callable[[], tuple[Iterable[list[Any]], list[Merge]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL))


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


def workbook_sheets(data: bytes, name: str, findings: Findings) -> list[Sheet]:
    """The visible sheets. Raises InputError, naming the format, if the file cannot be read."""
    kind = _format_of(data, name)
    try:
        if kind == ".xlsx":
            grids, hidden = _xlsx(data)
        else:
            grids, hidden = _by_calamine(data, ods_details(open_zip(data, name)) if kind == ".ods" else {})
    except Exception as error:  # the libraries raise whatever their parsers do
        raise InputError(
            f"{name}: not a readable {kind} workbook ({error}). If it has a password, remove that; or save it as CSV."
        ) from None
    if hidden:
        findings.note(f"{name}: hidden sheets are not read: {', '.join(hidden)}.")
    if kind in (".xls", ".xlsb"):
        findings.note(
            f"{name}: in {kind} files an error such as #REF! reads as blank. Save as .xlsx to have them checked."
        )
    if kind == ".xlsb":
        findings.note(f"{name}: in .xlsb files a merged cell counts only for the first cell that it covers.")
    labels = {title: name if len(grids) == 1 else f"{name}#{title}" for title in grids}
    return [
        Sheet(label, partial(_rows, grids[title], label, findings), title=title)
        for title, label in labels.items()
    ]


def _format_of(data: bytes, name: str) -> str:
    if not data.startswith(ZIP):
        return ".xls"
    members = open_zip(data, name).namelist()
    if "content.xml" in members:
        return ".ods"
    return ".xlsb" if "xl/workbook.bin" in members else ".xlsx"


def _rows(grid: Grid, name: str, findings: Findings) -> Iterator[Row]:
    try:
        rows, merges = grid()
        coming, above = sorted(merges, key=lambda merge: -merge[1]), list[tuple[Merge, Any]]()
        for number, cells in enumerate(rows, 1):
            while cells and cells[-1] == "":
                cells.pop()
            limits.at_most(len(cells), limits.COLUMNS, "columns", f"{name}, row {number}")
            while coming and coming[-1][1] <= number:
                merge = coming.pop()
                above += [(merge, cells[merge[0] - 1])] if merge[0] <= len(cells) else []
            above = [merged for merged in above if merged[0][3] >= number]
            if _spread(cells, above, number):
                findings.note(f"{name}: a merged cell counts for each cell that it covers.")
            yield number, cells
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: the workbook is damaged ({error}).") from None


def _spread(cells: list[Any], merged: list[tuple[Merge, Any]], row: int) -> bool:
    """Copy merged values into a row. Text is not copied sideways, since a title would then fill its row."""
    copied = False
    for (first, top, last, _), value in merged:
        last = first if isinstance(value, str) else min(last, limits.COLUMNS)
        if row > top or last > first:
            cells += [""] * (last - len(cells))
            cells[first - 1 : last] = [value] * (last - first + 1)
            copied = True
    return copied


def _by_calamine(data: bytes, details: dict[str, Details]) -> tuple[dict[str, Grid], list[str]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def grid(title: str) -> tuple[Iterable[list[Any]], list[Merge]]:
        sheet = book.get_sheet_by_name(title)
        merges = [(a[1] + 1, a[0] + 1, b[1] + 1, b[0] + 1) for a, b in sheet.merged_cell_ranges or ()]
        more = details.get(title, Details())
        rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
        return (_corrected(row, more.cells.get(number, {})) for number, row in rows), merges + more.merges

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    return {sheet.name: partial(grid, sheet.name) for sheet in sheets if sheet.name not in hidden}, hidden


def _corrected(row: list[Any], corrections: dict[int, Any]) -> list[Any]:
    cells = [_plain(cell) for cell in row]
    cells += [""] * (max(corrections, default=0) - len(cells))
    for column, value in corrections.items():
        cells[column - 1] = value
    return cells


def _xlsx(data: bytes) -> tuple[dict[str, Grid], list[str]]:
    import openpyxl

    @cache
    def book(values: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)

    def grid(title: str) -> tuple[Iterable[list[Any]], list[Merge]]:
        merges, has_formulas, all_zero = scanned(title)
        # Some programs write 0 for every formula, and ask the spreadsheet to compute them on opening.
        unsaved = (None, 0) if all_zero and book(True).calculation.fullCalcOnLoad else (None,)
        return _xlsx_rows(book(True)[title], book(False)[title] if has_formulas else None, unsaved), merges

    scanned = cache(lambda title: _scan(book(True)[title]))
    hidden = [sheet.title for sheet in book(True).worksheets if sheet.sheet_state != "visible"]
    return {s.title: partial(grid, s.title) for s in book(True).worksheets if s.title not in hidden}, hidden


def _scan(sheet: Any) -> tuple[list[Merge], bool, bool]:
    """What openpyxl's streaming mode does not say: merges, whether there are formulas, and whether all gave 0."""
    from openpyxl.utils import range_boundaries

    spans: set[bytes] = set()
    tail = b""
    formulas = False
    computed = False
    with sheet._get_source() as source:  # noqa: SLF001 (openpyxl has no public way to the XML)
        while chunk := source.read(1 << 22):
            text, tail = tail + chunk, chunk[-200:]
            spans.update(re.findall(rb"mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)[\"']", text))
            formulas |= bool(re.search(rb"[<:]f[ >/]", text))
            computed |= bool(re.search(rb"f>\s*<(\w+:)?v>(?!0?<)[^<]+<", text))
    merges: list[Any] = [range_boundaries(span.decode()) for span in spans]
    return merges, formulas, not computed


def _xlsx_rows(sheet: Any, formulas: Any, unsaved: tuple[Any, ...]) -> Iterator[list[Any]]:
    for version in filter(None, (sheet, formulas)):
        version.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    written = formulas.iter_rows() if formulas else None
    for row in sheet.iter_rows():
        cells = [_value(cell) for cell in row]
        for k, cell in enumerate(next(written) if written else ()):
            if cell.data_type == "f" and row[k].value in unsaved and row[k].data_type != "str":
                cells[k] = Uncomputed(f"the formula in {cell.coordinate}")
        yield cells


def _value(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # a code such as 007
    if type(cell.value) in (int, float):
        positive_format = (cell.number_format or "").partition(";")[0]
        if "%" in re.sub(r'"[^"]*"|\\.', "", positive_format):  # a quoted or escaped % does not scale
            return PerCent.of(cell.value, signed="+" in positive_format)
    return _plain(cell.value)


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else value
