"""A grid of cells, and how to get one from text, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from railyield.scenarios import limits
from railyield.scenarios.files.arrow import text_block
from railyield.scenarios.files.cells import Block, Row
from railyield.scenarios.files.text import find_encoding
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError

HEAD = 60  # rows in which to look for the header
LONG = 5_000  # lines, from which it pays to load Arrow
SEPARATORS = "\t;|,"


@dataclass(frozen=True)
class Sheet:
    """One grid of cells. `rows` starts from the top each time it is called.

    `block(header, width)` is a quicker way to the rows below the header, where it does not return None.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str = ""
    block: Callable[[int, int], Block | None] | None = None


def text_sheet(data: bytes, name: str, files: Files, findings: Findings, header_first: bool = False) -> Sheet:
    """The rows of delimited text. With `header_first`, the first line alone shows the separator."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.at_most(lines - 1, limits.ROWS, "rows", name)
    encoding = find_encoding(data, name, files.encoding, findings)

    def text() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)

    head = [line for line in text().read(200_000).split("\n")[:HEAD] if line.strip()]
    declared = re.fullmatch(r'"?sep=(.)"?', head[0], re.IGNORECASE) if head else None
    telling_lines = head[:1] if header_first else head
    separator = files.separator or (declared[1] if declared else _find_separator(telling_lines))

    def rows() -> Iterator[Row]:
        source = text()
        spaced = (re.sub(r" {2,}" if "  " in line.strip() else " ", "\t", line.strip()) for line in source)
        reader = csv.reader(
            spaced if separator == " " else source,
            delimiter=separator.replace(" ", "\t"),
            skipinitialspace=True,
        )
        start = 1
        try:
            for cells in reader:
                if len(cells) > limits.COLUMNS:
                    limits.at_most(len(cells), limits.COLUMNS, "columns", f"{name}, row {start}")
                if reader.line_num > start and cells[-1].count(separator) > 2 and cells[-1].endswith("\n"):
                    raise csv.Error("a quote is opened and never closed")
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, row {start}: cannot be read ({error}).") from None

    def block(header: int, width: int) -> Block | None:
        if lines < LONG or separator == " ":
            return None
        in_utf8 = data if encoding.startswith("utf-8") else data.decode(encoding).encode()
        return text_block(in_utf8, separator, header, width)

    return Sheet(name, rows, separator, block=block)


def _find_separator(lines: list[str]) -> str:
    """The separator that gives the most rows the same number of cells; a comma loses a tie."""

    def agreement(separator: str) -> int:
        widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
        return max((rows for width, rows in widths.items() if width), default=0)

    present = {separator: sum(separator in line for line in lines) for separator in SEPARATORS}
    for separator in SEPARATORS[:-1]:  # on nearly every line, it cannot be chance, even if rows are ragged
        if present[separator] >= max(2, 0.8 * len(lines)) and present[separator] >= present[","]:
            return separator
    best = max(SEPARATORS, key=agreement)
    return " " if not agreement(best) and all(" " in line.strip() for line in lines) else best
