"""Writing tables into a workbook that an analyst can sort, filter and print. No text in it is a formula."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

# The characters that XML 1.0 forbids, and so no workbook can hold. Word's line break is among them.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
MOST_ROWS = 20_000  # of a sheet, so that the workbook is written and opens in seconds
WIDEST = 30  # characters of a column; longer text is wrapped
PAGE = 100  # characters of a paragraph's line, which a page on its side holds
LINE = 15  # points; Excel's height of one line
MARGIN = 0.4  # inches, at the sides of a printed page
ABOUT = "about"
WARNING = "Warning: "  # a paragraph that starts so is highlighted, and so is the tab of its sheet
YELLOW = "FFF2CC"
BOLD = Font(name="Calibri", size=11, bold=True)  # the font of all the other cells
LOOK = "Needs a look"  # a row that has anything under this header is highlighted
FORMATS = {
    "0.00": ("price", "Price now", "Advised", "Last advised", "Advised before your change"),
    "0%": ("load", "Load", "Chance of selling out", "Typical miss"),
    "+0%;-0%;0%": ("Against usual", "Change", "Mean change", "Forecast against sold"),
    "#,##0": ("Worth", "Worth, low estimate", "Worth, high estimate", "Usually sold by now", "Still to come"),
}
FORMAT_OF = {header: form for form, headers in FORMATS.items() for header in headers}


def workbook_of(tables: Mapping[str, pd.DataFrame], about: Sequence[str], footer: str = "") -> bytes:
    """A sheet for each table. What must be read beside them is on the second, and the `footer` on each printed page."""
    book = Workbook(write_only=True)
    cut = [
        f"The sheet '{title}' has only the first {MOST_ROWS:,} of {len(table):,} rows, so its sums are not the totals. "
        "Its CSV file has all."
        for title, table in tables.items()
        if len(table) > MOST_ROWS
    ]
    for number, (title, table) in enumerate(tables.items()):
        _add_table(book.create_sheet(title), table.head(MOST_ROWS), footer)
        if number == 0:
            _add_text(book.create_sheet(ABOUT), [*about[:2], *cut, *about[2:]])
    book.save(file := BytesIO())
    return file.getvalue()


def _set_up_to_print(sheet: Any, footer: str) -> None:
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins.left = MARGIN
    sheet.page_margins.right = MARGIN
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddFooter.left.text = NOT_IN_XML.sub(" ", footer).replace("&", "&&")
    sheet.oddFooter.right.text = "Page &P of &N"


def _add_table(sheet: Any, table: pd.DataFrame, footer: str) -> None:
    headers = list(map(str, table))
    whole = f"A1:{get_column_letter(len(headers))}{len(table) + 1}"
    _set_up_to_print(sheet, footer)
    sheet.print_title_rows = "1:1"
    sheet.print_options.gridLines = True
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = whole
    widths = [_width_of(header, table[header]) for header in headers]
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    if LOOK in headers:
        column = get_column_letter(headers.index(LOOK) + 1)
        rule = FormulaRule([f'AND(ROW()>1,${column}1<>"")'], fill=PatternFill("solid", bgColor=YELLOW))  # type: ignore[no-untyped-call]
        sheet.conditional_formatting.add(whole, rule)

    top = [_cell(sheet, header) for header in headers]
    for cell in top:
        cell.font = BOLD
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.row_dimensions[1].height = max(map(_height_of, headers, widths))
    sheet.append(top)
    formats = [FORMAT_OF.get(header) for header in headers]
    for number, row in enumerate(table.itertuples(index=False), 2):
        if heights := [_height_of(value, WIDEST) for value in row if _is_long(value)]:
            sheet.row_dimensions[number].height = max(heights)
        sheet.append([_cell(sheet, value, form) for value, form in zip(row, formats, strict=True)])


def _width_of(header: str, column: "pd.Series[Any]") -> int:
    """Room for each value, lest Excel show #### for it, and for each word of the header beside its filter."""
    if pd.api.types.is_float_dtype(column):
        longest = len(f"{column.abs().max():+,.2f}")
    else:
        longest = max((len(str(value)) for value in column.unique()), default=0)
    return min(max(longest + 2, max(map(len, header.split())) + 4), WIDEST)


def _is_long(value: Any) -> bool:
    return isinstance(value, str) and len(value) > WIDEST - 2


def _height_of(text: str, width: int) -> int:
    """Of a row with this text wrapped. Not every program works it out on opening."""
    return LINE * max(len(textwrap.wrap(text, width - 2)), 1)


def _add_text(sheet: Any, paragraphs: Sequence[str]) -> None:
    _set_up_to_print(sheet, "")
    sheet.column_dimensions["A"].width = PAGE
    if any(text.startswith(WARNING) for text in paragraphs):
        sheet.sheet_properties.tabColor = "E69F00"
    for number, text in enumerate(paragraphs, 1):
        cell = _cell(sheet, text)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        if number == 1:
            cell.font = BOLD
        sheet.row_dimensions[number].height = _height_of(text, PAGE)
        if text.startswith(WARNING):
            cell.fill = PatternFill("solid", fgColor=YELLOW)
        sheet.append([cell])


def _cell(sheet: Any, value: Any, number_format: str | None = None) -> Any:
    if isinstance(value, str):
        value = NOT_IN_XML.sub(" ", value)
    cell = WriteOnlyCell(sheet, None if pd.isna(value) or value == "" else value)
    if isinstance(value, str):
        cell.data_type = "s"
        if _is_long(value):
            cell.alignment = Alignment(wrap_text=True)
    elif number_format:
        cell.number_format = number_format
    return cell
