"""A table once read: its cells as names and numbers, with every fault placed by row and column."""

import re
from array import array
from collections.abc import Callable, Iterable
from typing import Any

from railyield.scenarios.files.numbers import (
    Decimal,
    cell_hours,
    currency_of,
    parse_hours,
    parse_number,
    parse_time,
)
from railyield.scenarios.files.sheets import Sheet
from railyield.scenarios.files.text import fault_in, tidy
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import UNLIMITED, Files

BLANKS = {"", "-", "–", "—", "--", "na", "n/a", "#n/a", "nan", "null", "none"}  # in place of a number
NOT_AVAILABLE = ("#N/A",)
SHARES = ("share", "load", "multiple", "factor")  # which may be per cents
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

    def convert(self, field: str, read: Callable[[Any], Any], gaps: bool = False) -> list[Any]:
        """`read` applied to each cell, once for each distinct value. Its ValueErrors become problems.

        So do a spreadsheet's errors, except that with `gaps`, #N/A is passed on.
        """
        cells = self.columns.get(field)
        if cells is None:
            return [None] * len(self)
        values, faults = {}, {}
        for cell in dict.fromkeys(cells):
            try:
                if (fault := fault_in(cell)) and not (gaps and cell in NOT_AVAILABLE):
                    raise ValueError(fault)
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
        self,
        field: str,
        required: bool = True,
        positive: bool = False,
        most: float = 1e12,
        signed: bool = False,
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
                if cell in NOT_AVAILABLE:
                    self.findings.note(f"{self.name}: {cell} for {label} was read as blank.")
                return None
            if field == "seats" and cell_text(cell).casefold() in UNLIMITED:
                return most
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
            if (value < 0 and not signed) or (positive and value == 0):
                kind = "negative" if value < 0 else "zero"
                raise ValueError(f"{label} must not be {kind}; found {cell_text(cell)}.")
            if abs(value) > most:
                raise ValueError(f"{cell_text(cell)} is over the limit of {most:,.0f}.")
            return float(value)

        return self.convert(field, read, gaps=True)

    def times(self, field: str) -> list[float | None]:
        """A column of times of day, in hours; None where blank."""

        def read(cell: Any) -> float | None:
            text = cell_text(cell).removeprefix("'")
            if (
                hours := parse_time(text if isinstance(cell, str) else cell)
            ) is None and text.casefold() not in BLANKS:
                raise ValueError(f"'{text[:40]}' is not a time of day, such as 6:34, 6:34 pm or 25:10.")
            return hours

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


def _share_or_number(text: str, field: str, decimal: Decimal) -> float | None:
    if field in SHARES and text.endswith("%"):
        change = field in {"multiple", "factor"} and text[0] in "+-−"  # +10% is 1.1
        return None if (value := parse_number(text[:-1], decimal)) is None else value / 100 + change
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
    return None if not any(votes.values()) else "." if votes["."] >= votes[","] else ","
