"""Which departure dates of an export are holidays, where it has a column for that."""

import re
from typing import Any

import numpy as np

from railyield.scenarios.files.columns import words_of
from railyield.scenarios.files.kinds import holds_numbers, readings
from railyield.scenarios.files.spare import is_ignored
from railyield.scenarios.files.tables import BLANKS, NO, Column, Table, cell_text
from railyield.scenarios.sales.bookings import PUBLIC_HOLIDAY, SCHOOL_HOLIDAY
from railyield.scenarios.sales.grouping import count_of, different
from railyield.sim.arrays import Ints

HOLIDAY = re.compile(r"holiday|feiertag|ferien|f[eé]ri[eé]|vacances|festivo|假", re.IGNORECASE)
SCHOOL = re.compile(r"school|schul|ferien|vacances|scolaire|[寒暑]假", re.IGNORECASE)
OF_THE_SALE = {"sale", "booking", "booked", "purchase"}
DISTANCE = {"days", "to", "until", "since", "next", "last"}  # as in "days to next holiday"
STEADY = 0.95  # of the journeys have one value in a column that describes the departure date


def read_holidays(table: Table, journey: Ints) -> Ints | None:
    """By row, the bits of `Bookings.holiday`; None if no column gives them. `journey` numbers service and date."""
    found = None
    for column in list(table.spare):
        if not _is_named(column) or is_ignored(column.header, table.files):
            continue
        is_holiday = column.cells.where(_is_zero if _counts_days(column) else _is_marked)
        kinds = different(journey, is_holiday, count_of(journey))
        if (kinds == 1).mean() < STEADY:
            continue  # it describes the day of sale
        is_school = bool(SCHOOL.search(column.header))
        table.use(column, f"{'school' if is_school else 'public'} holiday {len(table.columns)}")
        marked = (np.bincount(journey, is_holiday) > 0)[journey] * (
            SCHOOL_HOLIDAY if is_school else PUBLIC_HOLIDAY
        )
        found = marked if found is None else found | marked
    return found


def _is_named(column: Column) -> bool:
    return bool(HOLIDAY.search(column.header)) and not OF_THE_SALE & set(words_of(column.header))


def _counts_days(column: Column) -> bool:
    return bool(DISTANCE & set(words_of(column.header))) and holds_numbers(column)


def _is_zero(cell: Any) -> bool:
    return 0 in readings(cell)


def _is_marked(cell: Any) -> bool:
    """By a yes, or by the holiday's name."""
    return cell_text(cell).casefold() not in NO | BLANKS and not _is_zero(cell)
