"""A column's cells, held as its different values and a code for each row.

A long table has few different values, so each is read once, and the rows are handled as arrays.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from railyield.sim.arrays import Bools, Ints, Records

Value = TypeVar("Value")
Other = TypeVar("Other")
Row = tuple[int, list[Any]]
"""The number that an editor shows for a row, and its cells: text, or a workbook's numbers and dates."""

CHUNK = 500  # rows that are turned into columns at once


class Cells(Sequence[Value]):
    """Row `i` holds `values[codes[i]]`. Every value is in some row, but after `map` two may be equal."""

    def __init__(self, values: list[Value], codes: NDArray[np.int32]) -> None:
        self.values = values
        self.codes = codes

    @staticmethod
    def of(cells: Iterable[Other]) -> "Cells[Other]":
        code_of: dict[Other, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(code_of.__getitem__, cells), np.int32)
        return Cells(list(code_of), codes)

    @staticmethod
    def all(value: Other, rows: int) -> "Cells[Other]":
        """The same value in every row."""
        return Cells([value] if rows else [], np.zeros(rows, np.int32))

    def __len__(self) -> int:
        return len(self.codes)

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> "Cells[Value]": ...
    def __getitem__(self, index: int | slice) -> "Value | Cells[Value]":
        return self.only(index) if isinstance(index, slice) else self.values[self.codes[index]]

    def __iter__(self) -> Iterator[Value]:
        return map(self.values.__getitem__, self.codes.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Records:
        return np.array(self.values, dtype)[self.codes]

    def map(self, change: Callable[[Value], Other]) -> "Cells[Other]":
        return Cells([change(value) for value in self.values], self.codes)

    def where(self, test: Callable[[Value], object]) -> Bools:
        """By row, whether its cell passes the test."""
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def only(self, rows: Bools | Ints | slice) -> "Cells[Value]":
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.values)) > 0
        if is_used.all():
            return Cells(self.values, codes)
        values = [self.values[k] for k in np.flatnonzero(is_used).tolist()]
        return Cells(values, (np.cumsum(is_used, dtype=np.int32) - 1)[codes])

    def at(self, places: Records) -> "Cells[Value]":
        """The cells at these places, which take in every one at least once."""
        return Cells(self.values, self.codes[places])

    def merged(self) -> "Cells[Value]":
        """With one code for equal values."""
        return Cells.of(self.values).at(self.codes)

    def sorted(self: "Cells[Any]") -> "Cells[Any]":
        """Merged, and with the values in order, so that the codes do not depend on the order of the rows."""
        values = sorted(set(self.values))
        code_of = {value: code for code, value in enumerate(values)}
        return Cells(values, np.array([code_of[value] for value in self.values], np.int32)[self.codes])

    def same_as(self, other: "Cells[Any]") -> bool:
        both = Cells.of([*self.values, *other.values]).codes
        return np.array_equal(both[self.codes], both[len(self.values) + other.codes])


class Block(NamedTuple):
    """Rows as columns."""

    numbers: Ints  # of the rows, as an editor shows them
    columns: list[Cells[Any]]
    beyond: Cells[tuple[Any, ...]]  # any cells to the right of the columns

    def only(self, rows: Bools) -> "Block":
        return Block(self.numbers[rows], [cells.only(rows) for cells in self.columns], self.beyond.only(rows))


def block_of(rows: Iterable[Row], width: int) -> Block:
    """The `rows`, each with at least `width` cells."""
    code_of: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in range(width + 1)]
    codes = [[np.zeros(0, np.int32)] for _ in code_of]
    numbers = [np.zeros(0, np.int64)]
    source = iter(rows)
    while chunk := list(islice(source, CHUNK)):
        numbers.append(np.array([number for number, _ in chunk]))
        columns = list(islice(zip(*(cells for _, cells in chunk), strict=False), width))
        columns.append(tuple(tuple(cells[width:]) for _, cells in chunk))
        for known, parts, column in zip(code_of, codes, columns, strict=True):
            parts.append(np.fromiter(map(known.__getitem__, column), np.int32, len(chunk)))
    *filled, beyond = (
        Cells(list(known), np.concatenate(parts)) for known, parts in zip(code_of, codes, strict=True)
    )
    return Block(np.concatenate(numbers), filled, beyond)
