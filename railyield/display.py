"""Numbers and tables as people read them, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from io import StringIO
from typing import NamedTuple

from railyield.statistics import Estimate
from scenarios.text import tidy

WIDTH = 80


class Grid(NamedTuple):
    """A table of text. The first `labels` columns are names, and the rest are numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


def amount(value: float, like: float | None = None) -> str:
    """Money or a count: whole if it (or `like`) is large, and to the cent if small."""
    if not math.isfinite(value):
        return "n/a"
    size = abs(value if like is None else like)
    return f"{value:,.0f}" if size >= 1000 or size == 0 else f"{value:,.2f}"


def count(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 or value == 0 else f"{value:.1f}"


def percent(value: float, digits: int = 2, sign: str = "+") -> str:
    return f"{value:{sign}.{digits}%}" if math.isfinite(value) else "n/a"


def digits_for(estimate: Estimate) -> int:
    """Decimals of a per cent that show on which side of zero an interval ends."""
    nearest = min(abs(estimate.low), abs(estimate.high))
    return 3 if 0 < nearest < 5e-5 else 2


def interval(estimate: Estimate) -> str:
    """The interval of a fraction."""
    if not math.isfinite(estimate.low):
        return "n/a"
    return f"{percent(estimate.low, digits_for(estimate))} to {percent(estimate.high, digits_for(estimate))}"


def render(parts: Sequence[Grid | str]) -> str:
    """Tables and paragraphs as plain text that fits 80 columns. Nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(
        file=StringIO(), width=WIDTH, color_system=None, force_jupyter=False, legacy_windows=False
    )
    pieces = []
    for part in parts:
        with console.capture() as captured:
            if isinstance(part, str):
                console.print(Text(tidy(part)))
            else:
                table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
                for k, header in enumerate(part.headers):
                    widest = max((len(row[k]) for row in part.rows), default=0)
                    if k < part.labels:
                        table.add_column(Text(tidy(header)), overflow="fold")
                    else:
                        least = max(widest, *(min(len(word), 9) for word in f"{header} .".split()))
                        table.add_column(Text(tidy(header)), justify="right", overflow="fold", width=least)
                for row in part.rows:
                    table.add_row(*(Text(tidy(cell)) for cell in row))
                if part.title:
                    console.print(Text(tidy(part.title)))
                console.print(table)
        pieces.append("\n".join(line.rstrip() for line in captured.get().splitlines()))
    return "\n\n".join(pieces)
