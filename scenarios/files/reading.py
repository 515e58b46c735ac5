"""The one reader of tables: it finds the header, names the columns, and passes over what is not data."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from railyield.scenarios.files.cells import Block, Row, block_of
from railyield.scenarios.files.columns import recognise, simplify
from railyield.scenarios.files.numbers import CURRENCY, parse_hours, parse_number
from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.scenarios.files.spare import Objection, is_ignored, no_objection, pass_over
from railyield.scenarios.files.tables import FOOTER, MARKS, NUMERIC, Column, Table, cell_text
from railyield.scenarios.files.text import fault_in
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError

MOST_SKIPPED = 5  # rows that each get a note
UNIT = re.compile(
    rf"[(\[].*[)\]]|```\w*|{CURRENCY}|%|h|hours|min|km|pax|seats|[dmyh]+([-./:][dmyh]+)+", re.IGNORECASE
)


def find_header(
    sheet: Sheet, known: dict[str, str], files: Files, within: int = HEAD
) -> tuple[int, list[str], list[str | None]]:
    """The number, headers and fields of the row that names the most fields; if none does, of the first widest."""
    chosen = {simplify(header): field for field, header in files.columns.items() if field in known.values()}
    best: tuple[int, list[str], list[str | None]] = (0, [], [])
    most = (0, 0)
    for number, cells in islice((row for row in sheet.rows() if any(map(cell_text, row[1]))), within):
        headers = [cell_text(cell) for cell in cells]
        fields = [chosen.get(simplify(header)) or recognise(header, known) for header in headers]
        named = len(set(fields) - {None})
        fields = [None if is_ignored(header, files) else f for header, f in zip(headers, fields, strict=True)]
        if named < 3 and any(re.fullmatch(r"[\d.,:/ -]*\d", header) for header in headers):
            named, fields = 0, [None] * len(fields)  # a row of data, with a station called D or O
        if (score := (named, 0 if named else sum(map(bool, headers)))) > most:
            best, most = (number, headers, fields), score
    return best


def pick_sheet(sheets: Sequence[Sheet], suits: Callable[[Sheet], bool], kind: str) -> Sheet:
    """The one sheet that holds a table of this `kind`. Raises InputError if several might."""
    fitting = [sheet for sheet in sheets if suits(sheet)] if len(sheets) > 1 else []
    named = [sheet for sheet in fitting if simplify(sheet.title) == kind]
    if len(named or fitting) > 1:
        titles = ", ".join(sheet.title for sheet in fitting)
        raise InputError(
            f"Several sheets could hold the {kind} ({titles}). Name one, as in {fitting[0].name}."
        )
    if not sheets:
        raise InputError(f"The workbook for the {kind} has no visible sheet.")
    return (named or fitting or sheets)[0]


def read_table(
    sheets: Sequence[Sheet],
    kind: str,
    known: dict[str, str],
    required: Collection[str],
    files: Files,
    findings: Findings,
    objection: Objection = no_objection,
) -> Table:
    """Read the columns in `known` (see `spelled`). Raises InputError if a `required` one is missing.

    Any other column gets a note, unless `objection` says why leaving it out would change the table's meaning.
    """
    table = open_table(sheets, kind, known, required, files, findings)
    pass_over(table, objection)
    return table


def open_table(
    sheets: Sequence[Sheet],
    kind: str,
    known: dict[str, str],
    required: Collection[str],
    files: Files,
    findings: Findings,
    by_values: Collection[str] = (),
) -> Table:
    """The same, with every other column left in `Table.spare` for the caller to use or pass over.

    So is a column whose header suggests a field in `by_values`, since the header alone does not settle those.
    """
    sheet = pick_sheet(sheets, lambda sheet: set(required) <= set(find_header(sheet, known, files)[2]), kind)
    if len(sheets) > 1:
        findings.note(f"The {kind} were read from {sheet.name}, and from no other sheet.")
    start, headers, fields = _checked_header(sheet, known, required, files, HEAD)
    places = _places(sheet, headers, [None if field in by_values else field for field in fields], files)
    block = sheet.block(start, len(headers)) if sheet.block else None
    if block is None:
        block = block_of(_below(sheet, start, len(headers)), len(headers))
    first = min(place for place, field in enumerate(fields) if field)
    block = _data_rows(block, sheet, headers, first, [places[field] for field in required], findings)
    block = _fitting_rows(block, sheet, headers, findings)
    table = _table(block, sheet, headers, places, files, findings)
    table.spare = [
        Column(header, fields[place], block.columns[place])
        for place, header in enumerate(headers)
        if header and place not in places.values()
    ]
    return table


def read_plain_table(
    sheet: Sheet,
    known: dict[str, str],
    required: Collection[str],
    files: Files,
    findings: Findings,
    skip: tuple[str, Collection[str]] | None = None,
) -> Table:
    """The same for a file that a program wrote: its first row is the header, and every other is data.

    With `skip`, a field and some values, the rows that have one of those values are left out.
    """
    start, headers, fields = _checked_header(sheet, known, required, files, 1)
    places = _places(sheet, headers, fields, files)
    rows = (row for row in _below(sheet, start, len(headers)) if "".join(row[1]).strip("\x1a \t"))
    kept = (
        row for row in rows if row[1] != headers and not (skip and row[1][places[skip[0]]].strip() in skip[1])
    )
    block = _fitting_rows(block_of(kept, len(headers)), sheet, headers, findings)
    return _table(block, sheet, headers, places, files, findings)


def _checked_header(
    sheet: Sheet, known: dict[str, str], required: Collection[str], files: Files, within: int
) -> tuple[int, list[str], list[str | None]]:
    """As `find_header`. Raises InputError if a `required` field is missing."""
    start, headers, fields = find_header(sheet, known, files, within)
    unused = [header for header, field in zip(headers, fields, strict=True) if header and not field]
    _require(sheet, start, required, set(filter(None, fields)), unused, known)
    return start, headers, fields


def _places(sheet: Sheet, headers: list[str], fields: list[str | None], files: Files) -> dict[str, int]:
    """The column of each field. Of two, the one named in `files.columns` or by the field's own name wins."""
    places = {}
    for field in dict.fromkeys(field for field in fields if field):
        found = [place for place, guess in enumerate(fields) if guess == field]
        exact = [p for p in found if headers[p].casefold() == files.columns.get(field, field).casefold()]
        if len(exact or found) > 1:
            both = " and ".join(f"'{headers[place]}'" for place in found)
            raise InputError(
                f"{sheet.name}: the columns {both} could each be the {field}. "
                f"Rename one, or set files.columns.{field}."
            )
        places[field] = (exact or found)[0]
    return places


def _require(
    sheet: Sheet,
    row: int,
    required: Collection[str],
    places: Collection[str],
    unused: list[str],
    known: dict[str, str],
) -> None:
    """Refuse a table that lacks a required column, or has what looks like a misspelt one."""
    usual = list(dict.fromkeys(known.values()))
    wanted = f"the columns {', '.join(required)}" if required else f"any of the columns {', '.join(usual)}"
    if not row:
        raise InputError(f"{sheet.name}: the file is empty. It needs {wanted}.")
    if not places:
        raise InputError(
            f"{sheet.name}, row {row}: no header row was found. This one has {', '.join(unused)[:80]}, and lacks "
            f"{wanted}. Name them so, or set files.columns."
        )
    causes = []
    for field in usual:
        if field in places:
            continue
        near = [header for header in unused if get_close_matches(simplify(header), [field], cutoff=0.85)]
        if field in required or (near and field in NUMERIC):
            guess = f" Is '{near[0]}' meant?" if near else ""
            causes.append(f"there is no '{field}' column.{guess} Name it so, or set files.columns.{field}.")
    if causes:
        raise InputError("\n- ".join(f"{sheet.name}, row {row}: {cause}" for cause in causes))


def _below(sheet: Sheet, start: int, width: int) -> Iterator[Row]:
    for number, cells in sheet.rows():
        if number > start:
            yield number, cells + [""] * (width - len(cells)) if len(cells) < width else cells


def _data_rows(
    block: Block, sheet: Sheet, headers: list[str], first: int, needed: list[int], findings: Findings
) -> Block:
    """The rows that hold data. `first` is the first known column; no row of data lacks a `needed` one."""

    def starts_oddly(cell: Any) -> bool:
        lead = str(cell).strip()
        return not lead or lead[0] in "#-=" or lead == headers[first] or bool(FOOTER.match(lead))

    # The full test is slow, so it is kept for the rows that look odd.
    looks_odd = block.columns[first].where(starts_oddly)
    for place in needed:
        looks_odd |= block.columns[place].where(lambda cell: not str(cell).strip())
    is_data = np.ones(len(looks_odd), bool)
    skipped = []
    for index in np.flatnonzero(looks_odd).tolist():
        cells = [*(column[index] for column in block.columns), *block.beyond[index]]
        if _is_no_data(cells, headers):
            is_data[index] = False
            if text := cell_text(" ".join(map(str, cells))):
                skipped.append(
                    f"{sheet.name}, row {block.numbers[index]} was skipped as not data: {text[:50]}"
                )
    for note in skipped[:MOST_SKIPPED]:
        findings.note(note)
    if len(skipped) > MOST_SKIPPED:
        findings.note(f"{sheet.name}: {len(skipped) - MOST_SKIPPED:,} more such rows were skipped.")
    return block if is_data.all() else block.only(is_data)


def _fitting_rows(block: Block, sheet: Sheet, headers: list[str], findings: Findings) -> Block:
    """Without the rows of text that have more cells than there are headers. Each of those is a problem."""
    too_long = block.beyond.where(lambda cells: any(map(cell_text, cells)))
    if sheet.separator and too_long.any():
        for index in np.flatnonzero(too_long).tolist():
            cells = len(headers) + len(block.beyond[index])
            cause = f"{cells} cells under {len(headers)} headers. Quote a cell that has '{sheet.separator}'."
            findings.problem(f"{sheet.name}, row {block.numbers[index]}", cause)
        block = block.only(~too_long)
    width = max(place for place, header in enumerate(headers) if header) + 1
    unheaded = (cell for column in block.columns[width:] for cell in column.values)
    if (too_long.any() and not sheet.separator) or any(map(cell_text, unheaded)):
        findings.note(f"{sheet.name}: cells with no header above them are not used.")
    return block


def _table(
    block: Block, sheet: Sheet, headers: list[str], places: dict[str, int], files: Files, findings: Findings
) -> Table:
    table = Table(sheet, {field: headers[place] for field, place in places.items()}, files, findings)
    table.columns = {field: block.columns[place] for field, place in places.items()}
    table.row_numbers = block.numbers
    return table


def _is_no_data(cells: list[Any], headers: list[str]) -> bool:
    """Whether a row is blank, a repeat of the header, a comment, a rule, units, a footnote or a line of totals."""
    texts = ["0" if fault_in(cell) else cell_text(cell) for cell in cells]
    filled = [text for text in texts if text.strip("\x1a-=_` ") and not UNIT.fullmatch(text)]
    if not filled or texts[: len(headers)] == headers:
        return True
    if any(map(FOOTER.match, filled)):  # telling words from numbers is slow, so only then
        words = [
            text
            for text in filled
            if all(parse_hours(text, m) is None and parse_number(text, m) is None for m in MARKS)
        ]
        if len(words) == 1 and FOOTER.match(words[0]):
            return True
    prose = len(filled) == 1 and bool(re.search(r"[:：]|\w \w.* ", filled[0]))
    return prose or (bool(re.match(r"#(\D|$)", filled[0])) and len(filled) < sum(map(bool, headers)))
