"""Numbers and tables as people read them, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from io import StringIO
from typing import Any, NamedTuple

from railyield.reporting.statistics import Estimate
from railyield.scenarios.files.text import tidy

WIDTH = 80
MOST_ROWS = 30


class Grid(NamedTuple):
    """A table of text. The first `labels` columns are names, and the rest are numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


def shortened(grid: Grid, whole: str, which: str = "") -> Grid:
    """Its first rows, if it is long. The title then says `which` those are, and where the `whole` is."""
    if len(grid.rows) <= MOST_ROWS:
        return grid
    shown = f"{which} {MOST_ROWS} of {len(grid.rows):,}".strip()
    return grid._replace(title=f"{grid.title} ({shown}; {whole} has all)", rows=grid.rows[:MOST_ROWS])


def amount(value: float, like: float | None = None) -> str:
    """Money or a count: whole if it (or `like`) is large, and to the cent if small."""
    if not math.isfinite(value):
        return "n/a"
    size = abs(value if like is None else like)
    return f"{value:,.0f}" if size >= 1000 or size == 0 else f"{value:,.2f}"


def money(value: float, currency: str) -> str:
    return f"{amount(value)} {currency}".strip()


def rounded(money: float) -> str:
    """A gain with its sign, to the three figures that a simulation can support."""
    if not (money and math.isfinite(money)):
        return "0" if money == 0 else "n/a"
    return f"{round(money, 2 - math.floor(math.log10(abs(money)))):+,.0f}"


def compact(value: float) -> str:
    """For a small cell: 950, 1.2k, 34k, 1.5M."""
    for size, mark in ((1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.{0 if abs(value) >= 10 * size else 1}f}{mark}"
    return f"{value:.0f}"


def count(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 or value == 0 else f"{value:.1f}"


def counted(number: int, noun: str) -> str:
    """As "1 train" or "1,200 trains"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def percent(value: float, digits: int = 2, sign: str = "+") -> str:
    return f"{value:{sign}.{digits}%}" if math.isfinite(value) else "n/a"


def digits_for(estimate: Estimate) -> int:
    """Decimals of a per cent that show on which side of zero an interval ends."""
    nearest = min(abs(estimate.low), abs(estimate.high))
    if 0 < nearest < 5e-5:
        return 3
    return 1 if nearest >= 0.1 else 2


def interval(estimate: Estimate) -> str:
    """The interval of a fraction."""
    if not math.isfinite(estimate.low):
        return "n/a"
    return f"{percent(estimate.low, digits_for(estimate))} to {percent(estimate.high, digits_for(estimate))}"


def leg_cells(leg: Mapping[str, Any]) -> list[str]:
    """The cells that start a leg's row: its train and cabin, its two stops, and its seats."""
    return [f"{leg['train']} {leg['cabin']}", f"{leg['origin']}–{leg['destination']}", f"{leg['seats']:,}"]


def render(parts: Sequence[Grid | str]) -> str:
    """Tables and paragraphs as plain text that fits 80 columns. Nothing in them is read as markup."""
    from rich.console import Console
    from rich.text import Text

    console = Console(
        file=StringIO(), width=WIDTH, color_system=None, force_jupyter=False, legacy_windows=False
    )
    pieces = []
    for part in parts:
        for k, piece in enumerate([Text(tidy(part))] if isinstance(part, str) else _tables(part)):
            with console.capture() as captured:
                if isinstance(part, Grid) and part.title and not k:
                    console.print(Text(tidy(part.title)))
                console.print(piece)
            pieces.append("\n".join(line.rstrip() for line in captured.get().splitlines()))
    return "\n\n".join(pieces)


def _tables(grid: Grid) -> Iterator[Any]:
    """A grid as Rich tables: several, each with the labels, if the numbers would not fit side by side."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    widths, labels = _widths(grid), range(grid.labels)
    for group in _side_by_side(widths, grid.labels):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for k in labels:
            table.add_column(Text(tidy(grid.headers[k])), overflow="fold")
        for k in group:
            table.add_column(Text(tidy(grid.headers[k])), justify="right", overflow="fold", width=widths[k])
        for row in grid.rows:
            table.add_row(*(Text(tidy(row[k])) for k in (*labels, *group)))
        yield table


def _widths(grid: Grid) -> list[int]:
    """What each column needs for its cells and its header, which is broken into words if space is short."""
    from rich.cells import cell_len

    headers = [
        max((min(cell_len(word), 20) for word in header.split()), default=1) for header in grid.headers
    ]
    tight = [max([least, *(cell_len(row[k]) for row in grid.rows)]) for k, least in enumerate(headers)]
    roomy = [max(width, cell_len(header)) for width, header in zip(tight, grid.headers, strict=True)]
    return roomy if sum(roomy) + 2 * len(roomy) - 2 <= WIDTH else tight


def _side_by_side(widths: list[int], labels: int) -> list[list[int]]:
    """The columns of numbers, in groups that fit beside the labels."""
    room = WIDTH - min(sum(width + 2 for width in widths[:labels]), 32) + 2
    groups: list[list[int]] = [[]]
    for k in range(labels, len(widths)):
        if groups[-1] and sum(widths[column] + 2 for column in (*groups[-1], k)) > room:
            groups.append([])
        groups[-1].append(k)
    return groups
