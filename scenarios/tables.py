"""The one reader of tables: it finds the header, names the columns, and reads their cells."""

import re
from array import array
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from scenarios.columns import recognise, simplify
from scenarios.findings import Findings
from scenarios.numbers import Decimal, cell_hours, currency_of, parse_hours, parse_number
from scenarios.schema import Files
from scenarios.sheets import HEAD, Sheet
from scenarios.text import tidy
from sim.errors import InputError

BLANKS = {"", "-", "–", "—", "--", "na", "n/a", "#n/a", "nan", "null", "none"}  # in place of a number
FOOTER = re.compile(r"(grand |sub)?totals?\b|(sum|summe|gesamt)\b|合计|总计", re.IGNORECASE)
MARKS: tuple[Decimal, Decimal] = (".", ",")
NUMERIC = ("fare", "price", "hours", "minutes", "passengers", "market_passengers", "seats", "share", "day")


def cell_text(cell: Any) -> str:
    """A cell as a name. An apostrophe that only keeps a spreadsheet from seeing a formula is dropped."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = tidy(str(cell))
    if formula := re.fullmatch(r'="([^"]*)"', text):  # how exports keep the zeros of 007
        return formula[1]
    return text[1:] if re.match(r"'+[=+\-@]", text) else text


def as_text(text: str) -> str:
    """`text`, marked so that a spreadsheet does not take it for a formula. `cell_text` undoes this."""
    return f"'{text}" if re.match(r"'*[=+\-@\t\r]", text) else text


class Table:
    """Columns of cells by field. A cell that cannot be read is reported to `findings` and comes back None."""

    def __init__(self, sheet: Sheet, headers: dict[str, str], files: Files, findings: Findings) -> None:
        self.name = sheet.name
        self.headers = headers  # field → the file's own header
        self.columns: dict[str, list[Any]] = {field: [] for field in headers}
        self.row_numbers = array("l")
        self.files = files
        self.findings = findings
        self._separator = sheet.separator

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    def where(self, index: int, field: str | None = None) -> str:
        """The place of a row or a cell, for a message."""
        column = f", column '{self.headers[field]}'" if field in self.headers else ""
        return f"{self.name}, row {self.row_numbers[index]}{column}"

    def convert(self, field: str, read: Callable[[Any], Any]) -> list[Any]:
        """`read` applied to each cell, once for each distinct value. Its ValueErrors become problems."""
        cells = self.columns.get(field)
        if cells is None:
            return [None] * len(self)
        values, faults = {}, {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = read(cell)
            except ValueError as error:
                values[cell], faults[cell] = None, str(error)
        if faults:
            for index, cell in enumerate(cells):
                if cell in faults:
                    self.findings.problem(self.where(index, field), faults[cell])
        return [values[cell] for cell in cells]

    def names(self, field: str, spell: Callable[[str], str] = str, required: bool = True) -> list[str]:
        """A column of names; empty strings if it is absent."""

        def read(cell: Any) -> str:
            if not (text := cell_text(cell)) and required:
                raise ValueError(f"the {field} is missing.")
            return spell(text)

        return [name or "" for name in self.convert(field, read)]

    def numbers(
        self, field: str, required: bool = True, positive: bool = False, most: float = 1e12
    ) -> list[float | None]:
        """A column of numbers from 0 to `most`. Hours may be written as times, and `minutes` gives hours."""
        timed, per_hour = field in {"hours", "minutes"}, 60 if field == "minutes" else 1
        decimal = self._decimal(field)
        self._one_currency(field)
        label = field.replace("_", " ")

        def read(cell: Any) -> float | None:
            if isinstance(cell, str) and tidy(cell).casefold() in BLANKS:
                if required:
                    raise ValueError(f"the value for {label} is missing.")
                return None
            if isinstance(cell, str):
                text = cell_text(cell).removeprefix("'")
                value = (
                    parse_hours(text, decimal, per_hour) if timed else _share_or_number(text, field, decimal)
                )
            else:
                value = (
                    cell / per_hour if isinstance(cell, int | float) else cell_hours(cell) if timed else None
                )
            if value is None:
                other = isinstance(cell, str) and any(parse_number(cell, mark) is not None for mark in MARKS)
                hint = f" with '{decimal}' as the decimal mark (see files.decimal)" if other else ""
                raise ValueError(f"'{cell_text(cell)[:40]}' is not a {'time' if timed else 'number'}{hint}.")
            if value < 0 or (positive and value == 0):
                kind = "negative" if value < 0 else "zero"
                raise ValueError(f"{label} must not be {kind}; found {cell_text(cell)}.")
            if value > most:
                raise ValueError(f"{cell_text(cell)} is over the limit of {most:,.0f}.")
            return float(value)

        return self.convert(field, read)

    def _texts(self, field: str) -> list[str]:
        return [cell for cell in dict.fromkeys(self.columns.get(field, ())) if isinstance(cell, str)]

    def _decimal(self, field: str) -> Decimal:
        """The decimal mark of a column: as stated, as its cells show, or as the other columns show."""
        if self.files.decimal:
            return self.files.decimal
        texts = self._texts(field)
        if mark := _evident_mark(texts):
            return mark
        doubtful = [
            text for text in texts if len({parse_hours(text, m) or parse_number(text, m) for m in MARKS}) > 1
        ]
        others = (text for other in NUMERIC if other != field for text in self._texts(other))
        if not doubtful or (mark := _evident_mark(others)):
            return mark or "."
        if all("," not in text for text in doubtful) and (
            self._separator == "," or field in {"hours", "share"}
        ):
            return "."
        if field in {"hours", "share"} or (self._separator == "," and field == "seats"):
            return "." if field == "seats" else ","
        place = self.where(self.columns[field].index(doubtful[0]), field)
        one, other = (f"{parse_number(doubtful[0], mark) or 0:g}" for mark in MARKS)
        self.findings.problem(
            place,
            f"'{doubtful[0]}' is {one} with files.decimal='.' and {other} with files.decimal=','. Set one.",
        )
        return "."

    def _one_currency(self, field: str) -> None:
        signs = {currency_of(text): text for text in reversed(self._texts(field))}
        signs.pop("", None)
        if len(signs) > 1:
            place = self.where(max(self.columns[field].index(text) for text in signs.values()), field)
            self.findings.problem(place, f"the column mixes currencies ({', '.join(sorted(signs))}).")


def _share_or_number(text: str, field: str, decimal: Decimal) -> float | None:
    if field == "share" and text.endswith("%"):
        return None if (value := parse_number(text[:-1], decimal)) is None else value / 100
    return parse_number(text, decimal)


def _evident_mark(texts: Iterable[str]) -> Decimal | None:
    """The decimal mark that most of the texts which allow only one call for."""
    votes = dict.fromkeys(MARKS, 0)
    for text in texts:
        if "." in text or "," in text:
            text = text.strip().removeprefix("'").removesuffix("%")
            fits = [m for m in MARKS if parse_number(text, m) is not None or parse_hours(text, m) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return None if not any(votes.values()) else "." if votes["."] >= votes[","] else ","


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
        odd = (
            not lead
            or lead[0] in "#-="
            or lead == headers[first]
            or not all(str(cells[k]).strip() for k in needed)
        )
        if odd and _is_no_data(cells, headers):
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
    filled = [
        text for text in texts if text.strip("\x1a-=_` ") and not re.fullmatch(r"[(\[].*[)\]]|```\w*", text)
    ]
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
