"""What kind of values a column holds, whatever its header says.

A column is of a kind if most of its different values are, so that one slip is reported as a faulty cell and
does not change what the column is taken for.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from railyield.scenarios.files.columns import words_of
from railyield.scenarios.files.dates import cell_date
from railyield.scenarios.files.numbers import (
    CURRENCY,
    cell_hours,
    currency_of,
    dotted_time,
    parse_number,
    parse_time,
)
from railyield.scenarios.files.tables import MARKS, NO, YES, Column, cell_text

SAMPLE = 200  # different values that are looked at
WIDEST_GAP = 3.0  # hours by which two trains' running times between the same stations may differ
LONGEST_SURE = 4.0  # hours; hardly a train leaves before 04:00, so smaller times are running times


def mostly(column: Column, test: Callable[[Any], object]) -> bool:
    values = column.values[:SAMPLE]
    return 2 * sum(bool(test(value)) for value in values) > len(values)


def readings(cell: Any) -> list[float]:
    """The numbers that a cell could hold, with either decimal mark."""
    if isinstance(cell, int | float):
        return [float(cell)]
    numbers = (parse_number(cell_text(cell).removeprefix("'"), mark) for mark in MARKS)
    return [number for number in numbers if number is not None]


def holds_numbers(column: Column) -> bool:
    return mostly(column, lambda cell: readings(cell_text(cell).removesuffix("%")))


def holds_counts(column: Column) -> bool:
    """Whole numbers with no currency sign."""
    return mostly(
        column,
        lambda cell: any(number.is_integer() for number in readings(cell)) and not currency_of(str(cell)),
    )


def holds_dates(column: Column) -> bool:
    return mostly(column, lambda cell: cell_date(cell, "dmy") or cell_date(cell, "mdy"))


def holds_clock_times(column: Column) -> bool:
    """Times such as 17:40, with no date. They may be times of day or running times."""

    def is_clock_time(cell: Any) -> bool:
        written = (
            re.search(r"\d[:h时]\d\d|\d ?[ap]\.?m", str(cell), re.IGNORECASE) and parse_time(cell) is not None
        )
        return bool(written) or cell_hours(cell) is not None

    return not holds_dates(column) and mostly(column, is_clock_time)


def holds_times_of_day(column: Column) -> bool:
    """Anything that could be one, bare numbers such as 1740 and 17.40 included."""
    return not holds_dates(column) and mostly(
        column, lambda cell: parse_time(cell) is not None or dotted_time(cell) is not None
    )


def holds_yes_or_no(column: Column) -> bool:
    return all(label.casefold() in YES | NO for label in column.labels[:SAMPLE])


def holds_currencies(column: Column) -> bool:
    if {"currency", "ccy", "währung", "devise", "币种"} & set(words_of(column.header)):
        return not holds_numbers(column)
    return mostly(column, lambda cell: re.fullmatch(CURRENCY, cell_text(cell)))


def are_times_of_day(
    times: Sequence[Any], trains: Iterable[Any], origins: Iterable[Any], destinations: Iterable[Any]
) -> bool | None:
    """Whether a column headed only `time` says when trains leave, and not how long they take. None if unclear.

    A train leaves a station at one time whatever the destination, and takes longer to a further one. And two
    trains between the same stations take about as long, though they leave hours apart.
    """
    by_call, by_pair = defaultdict(set), defaultdict(set)
    for cell, train, origin, destination in set(zip(times, trains, origins, destinations, strict=True)):
        if (hours := parse_time(cell)) is not None:
            by_call[train, origin].add((destination, hours))
            by_pair[origin, destination].add(hours)
    if any(max(hours) - min(hours) > max(WIDEST_GAP, min(hours) / 2) for hours in by_pair.values()):
        return True
    for rides in by_call.values():
        if len({destination for destination, _ in rides}) > 1:
            return len({hours for _, hours in rides}) == 1
    if all(max(hours) < LONGEST_SURE for hours in by_pair.values()):
        return False
    return None
