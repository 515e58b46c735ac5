"""Writing tables into a workbook that an analyst can sort and filter. No text in it is a formula."""

import re
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

# The characters that XML 1.0 forbids, and so no workbook can hold. Word's line break is among them.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
MOST_ROWS = 20_000  # of a sheet, so that the workbook is written and opens in seconds
FORMATS = {"sell_out_chance": "0%", "price": "0.00", "worth": "#,##0", "usual": "0", "to_come": "0"}


def workbook_of(tables: Mapping[str, pd.DataFrame], about: Sequence[str]) -> bytes:
    """A sheet for each table, and one for what must be read beside them."""
    book = Workbook(write_only=True)
    for title, table in tables.items():
        if len(table) > MOST_ROWS:
            about = [
                *about,
                f"The sheet '{title}' has the first {MOST_ROWS:,} of {len(table):,} rows. Its CSV has all.",
            ]
            table = table.head(MOST_ROWS)
        sheet, headers = book.create_sheet(title), list(map(str, table))
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(headers))}{len(table) + 1}"
        for k in range(len(headers)):
            sheet.column_dimensions[get_column_letter(k + 1)].width = 17
        formats = [
            next((form for start, form in FORMATS.items() if name.startswith(start)), None)
            for name in headers
        ]
        sheet.append([_cell(sheet, name, bold=True) for name in headers])
        for row in table.itertuples(index=False):
            sheet.append([_cell(sheet, value, form) for value, form in zip(row, formats, strict=True)])
    sheet = book.create_sheet("about")
    for text in about:
        sheet.append([_cell(sheet, text)])
    book.save(file := BytesIO())
    return file.getvalue()


def _cell(sheet: Any, value: Any, number_format: str | None = None, bold: bool = False) -> Any:
    if isinstance(value, str):
        value = NOT_IN_XML.sub(" ", value)
    cell = WriteOnlyCell(sheet, None if pd.isna(value) or value == "" else value)
    if isinstance(value, str):
        cell.data_type = "s"
    elif number_format:
        cell.number_format = number_format
    if bold:
        cell.font = Font(bold=True)
    return cell
