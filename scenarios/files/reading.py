"""The one reader of tables: it finds the header, names the columns, and passes over what is not data."""

import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from railyield.scenarios.files.columns import recognise, simplify
from railyield.scenarios.files.numbers import CURRENCY, parse_hours, parse_number
from railyield.scenarios.files.sheets import HEAD, Sheet
from railyield.scenarios.files.tables import FOOTER, MARKS, NUMERIC, Table, cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError

UNIT = re.compile(
    rf"[(\[].*[)\]]|```\w*|{CURRENCY}|%|h|hours|min|km|pax|seats|[dmyh]+([-./:][dmyh]+)+", re.IGNORECASE
)


def find_header(sheet: Sheet, known: dict[str, str], files: Files) -> tuple[int, list[str], list[str | None]]:
    """The row that names the most fields: its number, its headers, and the field of each."""
    chosen = {simplify(header): field for field, header in files.columns.items() if field in known.values()}
    best: tuple[int, list[str], list[str | None]] = (0, [], [])
    for number, cells in islice(sheet.rows(), HEAD):
        headers = [cell_text(cell) for cell in cells]
        fields = [chosen.get(simplify(header)) or recognise(header, known) for header in headers]
        if len(set(fields) - {None}) > len(set(best[2]) - {None}):
            best = number, headers, fields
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
    skip: tuple[str, Collection[str]] | None = None,
) -> Table:
    """Read the columns in `known` (see `vocabulary`). Raises InputError if a `required` one is missing.

    With `skip`, a field and some values, the rows that have one of those values are left out.
    """
    sheet = pick_sheet(sheets, lambda each: set(required) <= set(find_header(each, known, files)[2]), kind)
    start, headers, fields = find_header(sheet, known, files)
    places = _places(sheet, headers, fields, files)
    unused = [header for place, header in enumerate(headers) if header and place not in places.values()]
    _require(sheet, start, required, places, unused, known)
    if unused:
        findings.note(f"{sheet.name}: columns not used: {', '.join(unused)}. files.columns can name them.")
    table = Table(sheet, {field: headers[place] for field, place in places.items()}, files, findings)
    _fill(table, sheet, (start, headers), places, required, skip)
    return table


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
    places: dict[str, int],
    unused: list[str],
    known: dict[str, str],
) -> None:
    """Refuse a table that lacks a required column, or has what looks like a misspelt one."""
    if not places:
        empty = not any(cell_text(cell) for _, cells in islice(sheet.rows(), HEAD) for cell in cells)
        cause = "the file is empty" if empty else "no header row was found"
        raise InputError(f"{sheet.name}: {cause}. It needs the columns {', '.join(required)}.")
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


def _fill(
    table: Table,
    sheet: Sheet,
    header_row: tuple[int, list[str]],
    places: dict[str, int],
    required: Collection[str],
    skip: tuple[str, Collection[str]] | None,
) -> None:
    (start, headers), needed = header_row, [places[field] for field in required]
    width = max(place for place, header in enumerate(headers) if header) + 1
    appends = [(place, table.columns[field].append) for field, place in places.items()]
    first = min(places.values())
    seen: dict[Any, Any] = {}  # one object for equal cells, so that a long table stays small
    for number, cells in sheet.rows():
        if number <= start:
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if skip and cells[places[skip[0]]].strip() in skip[1]:
            continue
        lead = str(cells[first]).strip()
        gaps = not lead or not all(str(cells[k]).strip() for k in needed)
        if (gaps or lead[0] in "#-=" or lead == headers[first]) and _is_no_data(cells, headers):
            if text := cell_text(" ".join(map(str, cells))):
                table.findings.note(f"{sheet.name}, row {number} was skipped as not data: {text[:50]}")
            continue
        if len(cells) > width and sheet.separator and any(map(cell_text, cells[len(headers) :])):
            cause = f"{len(cells)} cells under {len(headers)} headers. Quote any cell that holds '{sheet.separator}'."
            table.findings.problem(f"{sheet.name}, row {number}", cause)
            continue
        table.row_numbers.append(number)
        for place, append in appends:
            append(seen.setdefault(cells[place], cells[place]))


def _is_no_data(cells: list[Any], headers: list[str]) -> bool:
    """Whether a row is blank, a repeat of the header, a comment, a rule, units, a footnote or a line of totals."""
    texts = [cell_text(cell) for cell in cells]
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
