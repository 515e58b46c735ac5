"""What each column of a sales export holds.

A header only suggests a meaning. The values must bear it out: a count is not a date, and money is not a count.
Where two columns could serve, the user is asked. A column named in `files.columns` is taken as named.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from railyield.scenarios.files import kinds
from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import simplify, words_of
from railyield.scenarios.files.spare import is_ignored, quoted
from railyield.scenarios.files.tables import Column, Table, cell_text
from railyield.scenarios.findings import some
from railyield.scenarios.line.tables.vocabulary import vocabulary
from railyield.scenarios.sales.grouping import count_of, numbered, one_of_each
from railyield.scenarios.sales.holidays import HOLIDAY
from railyield.scenarios.sales.statuses import ENDING
from railyield.sim.arrays import Floats
from railyield.sim.errors import InputError

COLUMNS = vocabulary(
    *("train", "origin", "destination", "hours", "minutes", "cabin", "class", "operator"),
    booking_date=(
        "booked, booked on, booked at, booking, booking time, booking day, book date, date booked, purchase "
        "date, purchased, sale date, sold, sold on, sold at, order date, issue date, issued, issued on, issued at, "
        "date of issue, date of sale, transaction date, 购票日期, 售票日期"
    ),
    booking_time="",
    departure_date=(
        "departure, departure day, depart date, dep date, travel date, journey date, service date, 乘车日期, 发车日期"
    ),
    departs="departure time, dep time, depart time, od origin time, 发车时间",
    tickets="demand, tickets sold, sales, count, daily sales",
    seats="passengers, pax, quantity, qty, party, party size, group size, 张数",
    capacity="",
    price="fare, price paid, paid, amount paid, fare paid, ticket price, unit price, amount, preis, prix, 票价",
    total="revenue, total price, total amount, total paid",
    currency="",
    cancelled="canceled, cancellation, cancel, is cancelled, is canceled, refunded, status, 退票",
    cancellation_date=(
        "cancel date, cancelled on, canceled on, cancelled at, canceled at, cancelled date, refund date, 退票日期"
    ),
) | {"bookingtime": "booking_date"}
BY_HEADER = ("train", "origin", "destination")  # any text could be a name, so values cannot bear these out
BY_VALUES = set(COLUMNS.values()) - set(BY_HEADER) | {"booking_time"}

HOLDS: dict[str, Callable[[Column], bool]] = {
    "booking_date": kinds.holds_dates,
    "booking_time": kinds.holds_clock_times,
    "departure_date": kinds.holds_dates,
    "departs": lambda column: kinds.holds_times_of_day(column) or kinds.holds_counts(column),
    "tickets": kinds.holds_counts,
    "seats": kinds.holds_counts,
    "price": kinds.holds_numbers,
    "total": kinds.holds_numbers,
}
OTHERWISE = {  # what a column may be instead, if its values are not of the kind that its header suggests
    "booking_date": "booking_time",
    "departure_date": "departs",
    "departs": "departure_date",
    "tickets": "total",
}
DATE_OR_COUNT = {"sold", "booked", "purchased"}  # "sold" is when, or how many
NEVER_MONEY = {"demand", "passengers", "pax", "quantity", "qty"}  # however round their numbers are
NEARLY_ALL = 0.95  # of the rows; the rest may be slips
LARGEST_PARTY = 9  # that is usual; a larger number that never changes on a train is its seats


def settle_meanings(table: Table) -> None:
    """Move each spare column whose meaning is clear into its field. Raises InputError where it is not clear."""
    candidates: dict[str, list[Column]] = defaultdict(list)
    for column in table.spare:
        if column.guess:
            candidates[_by_kind(column, table)].append(column)
    _tell_running_time_from_departure(table, candidates)
    _tell_money_from_counts(table, candidates)
    _tell_capacity_from_counts(table, candidates)
    candidates.pop("cancelled", None)  # there may be several; see `statuses`
    if "departure_date" in candidates and not candidates.get("departs"):
        # Beside a plain date, a second column with a date and a time gives the time.
        timed = [c for c in candidates["departure_date"] if c.guess == "departs"]
        if 0 < len(timed) < len(candidates["departure_date"]):
            candidates["departs"] = timed
            candidates["departure_date"] = [c for c in candidates["departure_date"] if c not in timed]
    for field, columns in candidates.items():
        if columns:
            table.use(_one_of(table, columns, field), field)
    _ask_about_unnamed_counts(table)


def _is_named(table: Table, column: Column) -> bool:
    return simplify(table.files.columns.get(column.guess or "", "")) == simplify(column.header)


def _by_kind(column: Column, table: Table) -> str:
    """The field that the header suggests, unless the values fit another and not that one."""
    guess = column.guess or ""
    may_be_count = simplify(column.header) in DATE_OR_COUNT and not _is_named(table, column)
    if may_be_count and kinds.holds_counts(column) and not kinds.holds_dates(column):
        return "tickets"
    if guess == "departs" and kinds.holds_dates(column):
        return "departure_date"
    other = OTHERWISE.get(guess)
    if other and not _is_named(table, column) and not HOLDS[guess](column) and HOLDS[other](column):
        return other
    return guess


def _one_of(table: Table, columns: list[Column], field: str) -> Column:
    """Of several columns: the one named by the user, or that alone has such values, or the field's own name."""
    tests: list[Callable[[Column], bool]] = [
        lambda column: _is_named(table, column),
        HOLDS.get(field, lambda column: True),
        lambda column: simplify(column.header) == simplify(field),
    ]
    for test in tests:
        columns = [column for column in columns if test(column)] or columns
    if not all(column.cells.same_as(columns[0].cells) for column in columns[1:]):
        raise InputError(_which(table, columns, field))
    return columns[0]


def _which(table: Table, columns: list[Column], field: str) -> str:
    both = " and ".join(f"'{column.header}'" for column in columns)
    return (
        f"{table.name}: the columns {both} could each be the {field.replace('_', ' ')}. Say which, as in "
        f"--set {quoted(f'files.columns.{field}={columns[0].header}')}."
    )


def _tell_running_time_from_departure(table: Table, candidates: dict[str, list[Column]]) -> None:
    """A column headed only `time` may be when the train leaves, how long it takes, or when the ticket was sold."""
    for column in list(candidates.get("hours", ())):
        if simplify(column.header) not in ("time", "hour") or _is_named(table, column):
            continue
        if not kinds.holds_clock_times(column) and not kinds.holds_dates(column):
            continue
        candidates["hours"].remove(column)
        journeys = [table.columns.get(field, Cells.all("", len(table))) for field in BY_HEADER]
        rows = one_of_each(numbered(column.cells.codes, *(cells.codes for cells in journeys)))
        times_each = len(rows) / _combinations(journeys)
        verdict = kinds.are_times_of_day(*(cells.only(rows) for cells in (column.cells, *journeys)))
        if kinds.holds_dates(column) or times_each > max(5, 0.2 * min(len(table), 1440)):
            continue  # too many to be a timetable's
        if "train" in table and times_each > 5:
            continue
        if verdict is False or (verdict is None and candidates.get("departs")):
            candidates["hours"].append(column)
        elif verdict or "train" not in table:
            candidates["departs"] = candidates["departs"] or [column]
        else:
            raise InputError(
                f"{table.name}, column '{column.header}': is {column.labels[0]} when the train leaves, or how long "
                f"it takes? Set files.columns.departs or files.columns.hours to this header."
            )


def _combinations(columns: list[Cells[Any]]) -> int:
    """How many different rows these columns have together."""
    return count_of(numbered(*(cells.codes for cells in columns)))


def _sizes(column: Column) -> Floats:
    """The size of each row's number, for comparing columns; NaN where there is none."""
    return np.array(column.cells.map(lambda cell: abs(next(iter(kinds.readings(cell)), np.nan))))


def _tell_money_from_counts(table: Table, candidates: dict[str, list[Column]]) -> None:
    """A count that is a whole multiple of the price in nearly every row is the row's money."""
    counts = [(field, column) for field in ("tickets", "seats") for column in candidates.get(field, ())]
    for field, column in counts:
        if _is_named(table, column) or simplify(column.header) in NEVER_MONEY:
            continue
        is_money = any(_is_multiple(column, price) for price in candidates.get("price", ()))
        # With no price at all, "sales" beside a count can only be the money.
        only_money = len(counts) > 1 and not candidates.get("price") and not candidates.get("total")
        beside_a_count = "sales" in words_of(column.header) and len(counts) > 1
        larger = beside_a_count and all(
            np.nansum(_sizes(column)) > 2 * np.nansum(_sizes(other))
            for _, other in counts
            if other is not column
        )
        if is_money or (larger and (only_money or _is_near_product(column, counts, candidates))):
            candidates[field].remove(column)
            candidates["total"].append(column)


def _is_multiple(column: Column, price: Column) -> bool:
    amounts, prices = _sizes(column), _sizes(price)
    rows = (amounts > 0) & (prices > 1)
    if not rows.any():
        return False
    tickets = amounts[rows] / prices[rows]
    is_whole = (np.abs(tickets - tickets.round()) < 0.01) & (tickets > 0.5)
    # In a few rows a count may be a multiple by chance, as 120 tickets at 40 are. That is not so with another count.
    return bool(is_whole.mean() >= NEARLY_ALL and rows.sum() >= 10)


def _is_near_product(
    column: Column, counts: list[tuple[str, Column]], candidates: dict[str, list[Column]]
) -> bool:
    """Whether it is about the price times another count, as it is with fees or discounts."""
    money = np.nansum(_sizes(column))
    return any(
        0.7 * money <= np.nansum(_sizes(price) * _sizes(count)) <= 1.4 * money
        for price in candidates.get("price", ())
        for _, count in counts
        if count is not column
    )


def _tell_capacity_from_counts(table: Table, candidates: dict[str, list[Column]]) -> None:
    """`seats` is the train's if it never changes on a train and is large. Two counts that differ are asked about."""
    for column in list(candidates.get("seats", ())):
        if simplify(column.header) == "seats" and not _is_named(table, column):
            others = [c for field in ("tickets", "seats") for c in candidates[field] if c is not column]
            if _is_capacity(table, column, others, candidates):
                candidates["seats"].remove(column)
                candidates["capacity"].append(column)
    if candidates.get("tickets") and candidates.get("seats"):
        columns = candidates["tickets"] + candidates["seats"]
        named = [column for column in columns if _is_named(table, column)]
        if not named and not all(column.cells.same_as(columns[0].cells) for column in columns):
            raise InputError(_which(table, columns, "tickets"))
        candidates.pop("tickets" if named and named[0].guess == "seats" else "seats")


def _is_capacity(
    table: Table, column: Column, counts: list[Column], candidates: dict[str, list[Column]]
) -> bool:
    seats = _sizes(column)
    marks = [table.columns.get("train", table.columns["origin"])]
    marks += [
        c.cells
        for field in ("departure_date", "departs", "cabin", "class")
        for c in candidates.get(field, ())
    ]
    trains = _combinations(marks)
    if _combinations([*marks, column.cells]) > trains or not np.nanmin(seats, initial=np.inf) > LARGEST_PARTY:
        return False
    if counts:
        return all(
            not column.cells.same_as(count.cells) and not (_sizes(count) > 1.5 * seats).any()
            for count in counts
        )
    return len(seats) >= 5 * trains


def _ask_about_unnamed_counts(table: Table) -> None:
    """With no count, each row is one ticket. That is not assumed beside a column that looks like a count."""
    if "tickets" in table or "seats" in table:
        return
    fields = (*BY_HEADER, "departure_date", "departs", "booking_date")
    keys = [table.columns[field] for field in fields if field in table]
    for column in table.spare:
        if column.guess or is_ignored(column.header, table.files) or not column.whole:
            continue
        if HOLIDAY.search(column.header) or ENDING.search(column.header):
            continue
        if not kinds.holds_counts(column) or kinds.holds_dates(column):
            continue
        sizes = _sizes(column)
        is_serial = len(column.values) == len(table) and np.ptp(sizes) < 2 * len(table)
        is_id = is_serial or bool({"id", "no", "nr", "ref", "coach", "seat"} & set(words_of(column.header)))
        mostly_ones = (sizes == 1).mean() > 0.5 and (sizes > 2).any()
        if not is_id and 1 < np.nanmax(sizes) < 10_000 and (mostly_ones or _combinations(keys) == len(table)):
            header = column.header
            raise InputError(
                f"{table.name}, column '{header}': is this the number of tickets "
                f"({some(map(cell_text, column.values), 4)})? If so, add --set "
                f"{quoted(f'files.columns.tickets={header}')}. If each row is one ticket, add --set "
                f"{quoted(f'files.ignore={header}')}."
            )
