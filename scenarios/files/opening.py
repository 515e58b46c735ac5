"""Telling what kind of file a table is in."""

from pathlib import Path

from railyield.scenarios import limits
from railyield.scenarios.files.parquet import MAGIC, parquet_sheet
from railyield.scenarios.files.sheets import Sheet, text_sheet
from railyield.scenarios.files.text import read_bytes
from railyield.scenarios.files.workbooks import is_workbook, workbook_sheets
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError, suggest


def open_sheets(path: Path, files: Files, findings: Findings) -> list[Sheet]:
    """The sheets of a file: one for text or Parquet, or those of a workbook. `book.xlsx#Name` picks one."""
    title = ""
    if "#" in path.name and not path.exists():
        name, _, title = path.name.rpartition("#")
        path = path.with_name(name)
    data = read_bytes(path, limits.FILE_BYTES)
    findings.files_read.add(path.resolve())
    if data.startswith(MAGIC) and (data.endswith(MAGIC) or path.suffix.lower() == ".parquet"):
        return [parquet_sheet(data, path.name)]
    if not is_workbook(data):
        return [text_sheet(data, path.name, files, findings)]
    sheets = workbook_sheets(data, path.name, findings)
    if title and not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]):
        raise InputError(f"{path.name}: no sheet '{title}'. {suggest(title, (s.title for s in sheets))}")
    return chosen if title else sheets
