"""What calamine does not report of an .ods workbook: merges, errors, per cents, and times past 24:00.

The names are those of OpenDocument 1.3, part 3.
"""

import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from railyield.scenarios import limits
from railyield.scenarios.files.text import PerCent, fault_in

LAST_ROW = 2**20 + 1  # past a sheet's last; a row is repeated no further
TABLE, OFFICE = "table:", "office:"  # the usual prefixes, on which calamine relies too
DURATION = re.compile(r"P(?:(\d+)D)?T(\d+)H(\d+)M(\d+(?:\.\d+)?)S")

Merge = tuple[int, int, int, int]  # first column, first row, last column, last row; all from 1


@dataclass
class Details:
    """Of one sheet. `cells` has the values to use in place of calamine's, by row and then column, from 1."""

    merges: list[Merge] = field(default_factory=list)
    cells: dict[int, dict[int, Any]] = field(default_factory=dict)


def ods_details(archive: zipfile.ZipFile) -> dict[str, Details]:
    """The details of each sheet, by its title."""
    found: dict[str, Details] = defaultdict(Details)
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    title, row = "", 1

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal title, row
        builder.start(tag, attributes)
        if tag == f"{TABLE}table":
            title, row = attributes.get(f"{TABLE}name", ""), 1

    def end(tag: str) -> None:
        nonlocal row
        element = builder.end(tag)
        if tag == f"{TABLE}table-row":
            following = row + _count(element, "rows-repeated")
            if cells := _read_row(element, row, found[title].merges):
                found[title].cells |= dict.fromkeys(range(row, min(following, LAST_ROW)), cells)
            row = following
            element.clear()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return found


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _read_row(element: ElementTree.Element, row: int, merges: list[Merge]) -> dict[int, Any]:
    """Add the merges that start in this row to `merges`, and return its corrected values by column."""
    values: dict[int, Any] = {}
    column = 1
    for cell in (child for child in element if child.tag.endswith("table-cell")):
        width, height = _count(cell, "columns-spanned"), _count(cell, "rows-spanned")
        if width > 1 or height > 1:
            merges.append((column, row, column + width - 1, row + height - 1))
        following = column + _count(cell, "columns-repeated")
        if (value := _corrected(cell)) is not None:
            values |= dict.fromkeys(range(column, min(following, limits.COLUMNS + 2)), value)
        column = following
    return values


def _corrected(cell: ElementTree.Element) -> Any:
    shown = "".join(cell.itertext()).strip()
    if fault_in(shown):
        return shown
    if cell.get(f"{OFFICE}value-type") == "percentage":
        return PerCent.of(float(cell.get(f"{OFFICE}value", "nan")), signed=shown.startswith("+"))
    if duration := DURATION.fullmatch(cell.get(f"{OFFICE}time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return None
