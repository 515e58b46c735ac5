"""A table once read: its cells as names and numbers, with every fault placed by row and column."""

import re
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import is_per_cent
from railyield.scenarios.files.numbers import (
    Decimal,
    cell_hours,
    currency_of,
    dotted_time,
    parse_hours,
    parse_number,
    parse_time,
)
from railyield.scenarios.files.sheets import Sheet
from railyield.scenarios.files.text import PerCent, fault_in, tidy
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import UNLIMITED, Files
from railyield.sim.arrays import Bools, Ints

BLANKS = {"", "-", "–", "—", "--", "na", "n/a", "#n/a", "nan", "null", "none"}  # in place of a number
MOST_VALUES = 20_000  # of a column that are looked at to tell what it holds; one with more has ids or times
NOT_AVAILABLE = ("#N/A",)
FACTORS = ("multiple", "factor", "demand")  # of which +10% is 1.1
SHARES = ("share", "load", *FACTORS)  # which may be per cents
DURATIONS = ("hours", "minutes")
LEAST_INDEX = 10  # demand is seldom ten times the usual, so a factor of this size may be a per cent
COUNTDOWN = re.compile(r"[DJT] ?[-−–] ?([\d.,]+)|([\d.,]+) ?(?:d|days?|天)", re.IGNORECASE)  # D-3, 3 days
YES = {"1", "true", "t", "yes", "y", "x", "ja", "oui", "wahr", "是"}
NO = {"0", "false", "f", "no", "n", "nein", "non", "falsch", "否"}
FOOTER = re.compile(r"(grand |sub)?totals?\b|(sum|summe|gesamt)\b|合计|总计", re.IGNORECASE)
MARKS: tuple[Decimal, Decimal] = (".", ",")
NUMERIC = (
    "fare",
    "price",
    "hours",
    "minutes",
    "passengers",
    "market_passengers",
    "seats",
    "share",
    "day",
    "factor",
    "days_before",
    "load",
    "multiple",
    "limit",
    "floor",
    "ceiling",
    "demand",
)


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


@dataclass(eq=False)
class Column:
    """A column that has no field yet. `guess` is the field that its header suggests, if any."""

    header: str
    guess: str | None
    cells: Cells[Any]

    @property
    def whole(self) -> bool:
        """Whether `values` has them all."""
        return len(self.cells.values) <= MOST_VALUES

    @cached_property
    def values(self) -> list[Any]:
        """Its different cells, without the blank ones."""
        return [
            cell for cell in self.cells.values[:MOST_VALUES] if str(cell).strip().casefold() not in BLANKS
        ]

    @cached_property
    def labels(self) -> list[str]:
        """The same as text, each once whatever its letter case."""
        return list({cell_text(cell).casefold(): cell_text(cell) for cell in self.values}.values())


class Table:
    """Columns of cells by field. A cell that cannot be read is reported to `findings` and comes back None."""

    def __init__(self, sheet: Sheet, headers: dict[str, str], files: Files, findings: Findings) -> None:
        self.name = sheet.name
        self.headers = headers  # field → the file's own header
        self.columns: dict[str, Cells[Any]] = {field: Cells.of([]) for field in headers}
        self.spare: list[Column] = []
        self.row_numbers: Ints = np.zeros(0, np.int64)
        self.files = files
        self.findings = findings
        self._separator = sheet.separator

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, field: str) -> bool:
        return field in self.columns

    def use(self, column: Column, field: str) -> None:
        """Take a spare column as this field."""
        self.spare.remove(column)
        self.headers[field], self.columns[field] = column.header, column.cells

    def keep(self, wanted: Bools) -> None:
        """Drop every row that is not `wanted`."""
        if wanted.all():
            return
        self.row_numbers = self.row_numbers[wanted]
        self.columns = {field: cells.only(wanted) for field, cells in self.columns.items()}
        self.spare = [Column(column.header, column.guess, column.cells.only(wanted)) for column in self.spare]

    def column(self, field: str) -> Column:
        return Column(self.headers[field], field, self.columns[field])

    def values(self, field: str) -> list[Any]:
        """The different cells of a column; none if it is absent."""
        return self.columns[field].values if field in self.columns else []

    def without_findings(self) -> "Table":
        """The same cells, for a first look whose faults are not to be reported."""
        quiet = copy(self)
        quiet.findings = Findings()
        return quiet

    def where(self, index: int, field: str | None = None) -> str:
        """The place of a row or a cell, for a message."""
        column = f", column '{self.headers[field]}'" if field in self.headers else ""
        return f"{self.name}, row {self.row_numbers[index]}{column}"

    def convert(self, field: str, read: Callable[[Any], Any], gaps: bool = False) -> Cells[Any]:
        """`read` applied to each cell, once for each distinct value. Its ValueErrors become problems.

        So do a spreadsheet's errors, except that with `gaps`, #N/A is passed on.
        """
        cells = self.columns.get(field)
        if cells is None:
            return Cells.all(None, len(self))
        values, faults = [], {}
        for code, cell in enumerate(cells.values):
            try:
                if (fault := fault_in(cell)) and not (gaps and cell in NOT_AVAILABLE):
                    raise ValueError(fault)
                values.append(read(cell))
            except ValueError as error:
                values.append(None)
                faults[code] = str(error)
        if faults:
            for index in np.flatnonzero(np.isin(cells.codes, list(faults))).tolist():
                self.findings.problem(self.where(index, field), faults[int(cells.codes[index])])
        return Cells(values, cells.codes)

    def names(self, field: str, spell: Callable[[str], str] = str, required: bool = True) -> Cells[str]:
        """A column of names; empty strings if it is absent."""

        def read(cell: Any) -> str:
            if not (text := cell_text(cell)) and required:
                raise ValueError(f"the {field} is missing.")
            return spell(text)

        return self.convert(field, read).map(lambda name: name or "")

    def numbers(
        self,
        field: str,
        required: bool = True,
        positive: bool = False,
        most: float = 1e12,
        signed: bool = False,
    ) -> Cells[float | None]:
        """A column of numbers from 0 to `most`. Hours may be written as times, and `minutes` gives hours."""
        decimal = self._decimal(field)
        self._one_currency(field)
        per_cents = field in SHARES and self._holds_per_cents(field, decimal)
        label = field.replace("_", " ")

        def read(cell: Any) -> float | None:
            if isinstance(cell, str) and tidy(cell).casefold() in BLANKS:
                if required:
                    raise ValueError(f"the value for {label} is missing.")
                if cell in NOT_AVAILABLE:
                    self.findings.note(f"{self.name}: {cell} for {label} was read as blank.")
                return None
            if field == "seats" and not signed and cell_text(cell).casefold() in UNLIMITED:
                return most
            value = _number_in(cell, field, decimal, per_cents)
            if value is None:
                kind = "time" if field in DURATIONS else "number"
                other = isinstance(cell, str) and any(parse_number(cell, mark) is not None for mark in MARKS)
                hint = f" with '{decimal}' as the decimal mark (see files.decimal)" if other else ""
                raise ValueError(f"'{cell_text(cell)[:40]}' is not a {kind}{hint}.")
            if (value < 0 and not signed) or (positive and value == 0):
                kind = "negative" if value < 0 else "zero"
                raise ValueError(f"{label} must not be {kind}; found {cell_text(cell)}.")
            if abs(value) > most:
                raise ValueError(f"{cell_text(cell)} is over the limit of {most:,.0f}.")
            return float(value)

        return self.convert(field, read, gaps=True)

    def _holds_per_cents(self, field: str, decimal: Decimal) -> bool:
        """Whether the bare numbers of a column are per cents: by its header, and by their size."""
        header = self.headers.get(field, "")
        bare = [cell for cell in self.values(field) if "%" not in str(cell)]
        numbers = (_number_in(cell, field, decimal, per_cents=False) for cell in bare)
        sizes = sorted(abs(number) for number in numbers if number)
        if not sizes:
            return False
        if is_per_cent(header):
            if sizes[-1] <= 1:
                self.findings.note(f"{self.name}: '{header}' has nothing over 1, so 1 was read as 100%.")
            return sizes[-1] > 1
        if field == "load":
            per_cents = sizes[0] > 1 and sizes[-1] <= 100
        else:
            large = field == "factor" and sizes[len(sizes) // 2] >= LEAST_INDEX
            per_cents = large and "index" in header.casefold()
            if large and not per_cents and field not in self.files.columns:
                self.findings.problem(
                    f"{self.name}, column '{header}'",
                    f"is {sizes[-1]:g} a per cent? If so, head the column '{header} (%)'. If it means "
                    f"{sizes[-1]:g} times the demand, set files.columns.factor to this header.",
                )
        if per_cents:
            self.findings.note(f"{self.name}: '{header}' was read as per cents.")
        return per_cents

    def times(self, field: str) -> Cells[float | None]:
        """A column of times of day, in hours; None where blank."""
        dotted = self._has_dotted_times(field)

        def read(cell: Any) -> float | None:
            text = cell_text(cell).removeprefix("'")
            if dotted and (hours := dotted_time(cell)) is not None:
                return hours
            hours = parse_time(text if isinstance(cell, str) else cell)
            if hours is None and text.casefold() not in BLANKS:
                raise ValueError(f"'{text[:40]}' is not a time of day, such as 6:34, 6:34 pm or 25:10.")
            return hours

        return self.convert(field, read)

    def _has_dotted_times(self, field: str) -> bool:
        """Whether times are written as 7.10. If all of them end in .25 or .50, they may be decimal hours."""
        times = (dotted_time(cell) for cell in self.values(field))
        minutes = {round(60 * hours) % 60 for hours in times if hours is not None} - {0}
        if minutes and minutes <= {25, 50}:
            self.findings.problem(
                f"{self.name}, column '{self.headers[field]}'",
                "a time such as 7.50 could be 07:50 or half past seven. Write it with a colon.",
            )
        elif minutes:
            self.findings.note(f"{self.name}: in '{self.headers[field]}', a time such as 7.10 is 07:10.")
        return any(dotted_time(cell) is not None for cell in self.values(field))

    def _texts(self, field: str) -> list[str]:
        cells = self.values(field)
        return [cell for cell in cells if isinstance(cell, str) and not isinstance(cell, PerCent)]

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
            self._separator == "," or field in {"hours", *SHARES}
        ):
            return "."
        if field in {"hours", *SHARES} or (self._separator == "," and field == "seats"):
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


def _number_in(cell: Any, field: str, decimal: Decimal, per_cents: bool) -> float | None:
    """The number in a cell, in the unit of its field; None if there is none."""
    per_hour = 60 if field == "minutes" else 1
    if isinstance(cell, int | float):
        return cell / 100 if per_cents else cell / per_hour
    if not isinstance(cell, str):
        return cell_hours(cell) if field in DURATIONS else None
    text = cell_text(cell).removeprefix("'")
    if field in DURATIONS:
        return parse_hours(text, decimal, per_hour)
    if field == "days_before" and (countdown := COUNTDOWN.fullmatch(text)):
        return parse_number(countdown[1] or countdown[2], decimal)
    if field in SHARES and (per_cents or text.endswith("%")):
        value = parse_number(text.removesuffix("%"), "." if isinstance(cell, PerCent) else decimal)
        if value is None:
            return None
        is_change = field in FACTORS and text[0] in "+-−"
        return 1 + value / 100 if is_change else value / 100
    return parse_number(text, decimal)


def _evident_mark(texts: Iterable[str]) -> Decimal | None:
    """The decimal mark that most of the texts which allow only one call for."""
    votes = dict.fromkeys(MARKS, 0)
    for text in texts:
        if re.search("[.,．，]", text):
            text = text.strip().removeprefix("'").removesuffix("%")
            fits = [m for m in MARKS if parse_number(text, m) is not None or parse_hours(text, m) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    if not any(votes.values()):
        return None
    return "." if votes["."] >= votes[","] else ","
