"""The one reader of tables: it finds the header, names the columns, and passes over what is not data."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from railyield.scenarios.files.columns import recognise, simplify
from railyield.scenarios.files.numbers import CURRENCY, parse_hours, parse_number
from railyield.scenarios.files.sheets import HEAD, Row, Sheet
from railyield.scenarios.files.tables import FOOTER, MARKS, NUMERIC, Table, cell_text
from railyield.scenarios.files.text import fault_in
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError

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
) -> Table:
    """Read the columns in `known` (see `spelled`). Raises InputError if a `required` one is missing."""
    sheet = pick_sheet(sheets, lambda each: set(required) <= set(find_header(each, known, files)[2]), kind)
    if len(sheets) > 1:
        findings.note(f"The {kind} were read from {sheet.name}, and from no other sheet.")
    start, headers, places = _columns(sheet, known, required, files, HEAD)
    if unused := [header for place, header in enumerate(headers) if header and place not in places.values()]:
        findings.note(f"{sheet.name}: columns not used: {', '.join(unused)}. files.columns can name them.")
    table = Table(sheet, {field: headers[place] for field, place in places.items()}, files, findings)
    _fill(table, sheet, headers, places, _data_rows(sheet, start, headers, places, required, findings))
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
    start, headers, places = _columns(sheet, known, required, files, 1)
    table = Table(sheet, {field: headers[place] for field, place in places.items()}, files, findings)
    rows = (row for row in _below(sheet, start, len(headers)) if "".join(row[1]).strip("\x1a \t"))
    kept = (
        row for row in rows if row[1] != headers and not (skip and row[1][places[skip[0]]].strip() in skip[1])
    )
    _fill(table, sheet, headers, places, kept)
    return table


def _columns(
    sheet: Sheet, known: dict[str, str], required: Collection[str], files: Files, within: int
) -> tuple[int, list[str], dict[str, int]]:
    """The header's row and cells, and the column of each field."""
    start, headers, fields = find_header(sheet, known, files, within)
    unused = [header for header, field in zip(headers, fields, strict=True) if header and not field]
    _require(sheet, start, required, set(filter(None, fields)), unused, known)
    return start, headers, _places(sheet, headers, fields, files)


def _places(sheet: Sheet, headers: list[str], fields: list[str | None], files: Files) -> dict[str, int]:
    """The column of each field. Of two, the one named in `files.columns` or by the field's own name wins."""
    places = {}
    for field in dict.fromkeys(field for field in fields if field):
        found = [place for place, each in enumerate(fields) if each == field]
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
    if not row:
        raise InputError(f"{sheet.name}: the file is empty. It needs the columns {', '.join(required)}.")
    if not places:
        raise InputError(
            f"{sheet.name}, row {row}: no header row was found. This one has {', '.join(unused)[:80]}, and lacks "
            f"the columns {', '.join(required)}. Name them so, or set files.columns."
        )
    causes = []
    for field in dict.fromkeys(known.values()):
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
    sheet: Sheet,
    start: int,
    headers: list[str],
    places: dict[str, int],
    required: Collection[str],
    findings: Findings,
) -> Iterator[Row]:
    needed, first, skipped = [places[field] for field in required], min(places.values()), []
    for number, cells in _below(sheet, start, len(headers)):
        lead = str(cells[first]).strip()
        gaps = not lead or not all(str(cells[k]).strip() for k in needed)
        if not ((gaps or lead[0] in "#-=" or lead == headers[first]) and _is_no_data(cells, headers)):
            yield number, cells
        elif text := cell_text(" ".join(map(str, cells))):
            skipped.append(f"{sheet.name}, row {number} was skipped as not data: {text[:50]}")
    more = [f"{sheet.name}: {len(skipped) - 5:,} more such rows were skipped."] * (len(skipped) > 5)
    for note in (*skipped[:5], *more):
        findings.note(note)


def _fill(
    table: Table, sheet: Sheet, headers: list[str], places: dict[str, int], rows: Iterable[Row]
) -> None:
    width = max(place for place, header in enumerate(headers) if header) + 1
    appends = [(place, table.columns[field].append) for field, place in places.items()]
    seen: dict[Any, Any] = {}  # one object for equal cells, so that a long table stays small
    for number, cells in rows:
        if len(cells) > width and any(map(cell_text, cells[width:])):
            if sheet.separator and any(map(cell_text, cells[len(headers) :])):
                cause = f"{len(cells)} cells under {len(headers)} headers. Quote a cell that has '{sheet.separator}'."
                table.findings.problem(f"{sheet.name}, row {number}", cause)
                continue
            table.findings.note(f"{sheet.name}: cells with no header above them are not used.")
        table.row_numbers.append(number)
        for place, append in appends:
            append(seen.setdefault(cells[place], cells[place]))


def _is_no_data(cells: list[Any], headers: list[str]) -> bool:
    """Whether a row is blank, a repeat of the header, a comment, a rule, units, a footnote or a line of totals."""
    texts = ["0" if fault_in(cell) else cell_text(cell) for cell in cells]
    filled = [text for text in texts if text.strip("\x1a-=_` ") and not UNIT.fullmatch(text)]
    if not filled or texts[: len(headers)] == headers:
        return True
    words = [
        text
        for text in filled
        if all(parse_hours(text, m) is None and parse_number(text, m) is None for m in MARKS)
    ]
    if len(words) == 1 and FOOTER.match(words[0]):
        return True
    prose = len(filled) == 1 and bool(re.search(r"[:：]|\w \w.* ", filled[0]))
    return prose or (bool(re.match(r"#(\D|$)", filled[0])) and len(filled) < sum(map(bool, headers)))
