"""Tickets that an export shows more than once: in two overlapping exports pasted together, or in running totals."""

import datetime

import numpy as np

from railyield.scenarios.files.columns import simplify, words_of
from railyield.scenarios.files.spare import is_ignored
from railyield.scenarios.files.tables import BLANKS, Column, Table
from railyield.scenarios.sales.amounts import Amounts, count_field
from railyield.scenarios.sales.grouping import count_of, is_first, numbered, one_of_each, packed
from railyield.sim.arrays import Bools, Floats, Ints, Records, ratio
from railyield.sim.errors import InputError

ID_WORDS = {"id", "no", "nr", "number", "ref", "reference", "code"}
ID_OF = {"ticket", "booking", "order", "transaction", "sale", "reservation"}
ID_HEADERS = {"id", "ref", "reference", "pnr", "locator", "recordlocator", "订单号", "票号"}
FEWEST_WITH_ID = 20  # different rows in a run of days, all repeated; parties of two do not come so by chance
FEWEST_WITHOUT = 50
MOSTLY_SINGLE = (
    0.98  # of the references elsewhere have one row, if a reference is a ticket's and not a party's
)

FEWEST_CHANGES = 50  # of a count from one day to the next, to judge by
FEWEST_STEPS = 4  # from one day to the next, in the mean journey
SELDOM_FALLS = 0.1  # of the changes; daily counts fall about four times in ten
ROUGH = (
    0.3  # the variance that rounding a smooth curve cannot reach, as a multiple of the mean rise (at least 1)
)


def take_reference(table: Table) -> None:
    """Take as the field `reference` a column that numbers the tickets or the bookings, the finest if several do."""
    found = [column for column in table.spare if _is_reference(column, table)]
    if found:
        table.use(max(found, key=lambda column: len(column.cells.values)), "reference")


def _is_reference(column: Column, table: Table) -> bool:
    words = set(words_of(column.header))
    is_named = simplify(column.header) in ID_HEADERS or bool(words & ID_WORDS and words & ID_OF)
    is_fine = len(column.cells.values) > len(table) / 10
    return is_named and is_fine and not column.guess and not is_ignored(column.header, table.files)


def first_copies(table: Table, same: list[Records], days: dict[str, Ints], cancelled: Bools) -> Bools:
    """The rows to keep, where every row of a run of days is there twice or more.

    Rows are copies if they agree in their reference and in all of `same`. A party's rows may do so too, but then other
    rows of that day stand alone. `days` has each kind of date by which an export may have been cut. Of two copies, a
    cancelled one is the later, and is kept.
    """
    has_id = "reference" in table
    kind = numbered(*same, *([table.columns["reference"].codes] if has_id else []))
    rows = one_of_each(kind)
    copies = np.bincount(kind)
    if copies.max() == 1:
        return np.ones(len(kind), bool)
    for name, day in days.items():
        times = _times_pasted(day[rows], copies, FEWEST_WITH_ID if has_id else FEWEST_WITHOUT)
        pasted = day[rows][times > 1]
        if not len(pasted):
            continue
        if not has_id and (times > 1).all():
            table.findings.note(
                f"{table.name}: every row is there at least twice, and all of them count. If the export was pasted in "
                "twice, remove the copy."
            )
            break
        wanted = copies // times
        # An export may have been cut in the middle of a day.
        is_near = np.isin(day[rows], [pasted - 1, pasted, pasted + 1])
        if has_id and (~is_near).any() and (copies[~is_near] == 1).mean() >= MOSTLY_SINGLE:
            is_blank = (
                table.columns["reference"].only(rows).where(lambda cell: str(cell).casefold() in BLANKS)
            )
            wanted[is_near & ~is_blank] = 1
        kept = _place_among_copies(kind, cancelled) < wanted[kind]
        first, last = (datetime.date.fromordinal(end) for end in (pasted.min(), pasted.max()))
        table.findings.note(
            f"{table.name}: every row {name} from {first} to {last} is repeated, as when two exports overlap. "
            f"The {(~kept).sum():,} copies are not used."
        )
        return kept
    _note_repeated_tickets(table, copies)
    return np.ones(len(kind), bool)


def _times_pasted(day: Ints, copies: Ints, fewest: int) -> Ints:
    """For each different row, how many times its whole day is there, if that day is in a long enough run."""
    number = numbered(day)
    times = np.zeros(count_of(number), np.int64)
    np.gcd.at(times, number, copies)
    run = np.cumsum(is_first(times > 1)) - 1
    is_long = np.bincount(run[number])[run] >= fewest
    return np.where(is_long, times, 1)[number]


def _place_among_copies(kind: Ints, cancelled: Bools) -> Ints:
    order = np.argsort(packed(kind, ~cancelled), kind="stable")
    place = np.empty(len(kind), np.int64)
    place[order] = np.arange(len(kind)) - np.flatnonzero(is_first(kind[order]))[kind[order]]
    return place


def _note_repeated_tickets(table: Table, copies: Ints) -> None:
    if "reference" in table:
        table.findings.note(
            f"{table.name}: {(copies - 1).sum():,} rows repeat another, with the same '{table.headers['reference']}'. "
            "They count as further tickets of a party. If they are copies, remove them."
        )


def without_running_totals(table: Table, amounts: Amounts, series: Ints, booked: Floats) -> Amounts:
    """With each day's own sales, if the counts are totals so far. `series` numbers each row's journey and type.

    Raises InputError with a question if they look so, and `files.running_totals` does not say.
    """
    if count_field(table) not in table or table.files.running_totals is False:
        return amounts
    header = table.headers[count_field(table)]
    order = np.argsort(packed(series, booked, amounts.tickets), kind="stable")
    is_start = is_first(series[order])

    def rises(totals: Records) -> Records:
        own = np.empty_like(totals)
        own[order] = np.where(is_start, totals[order], np.diff(totals[order], prepend=0))
        return own

    tickets = rises(amounts.tickets)
    if not table.files.running_totals:
        is_one_a_day = is_first(series[order], np.floor(booked[order])).mean() > MOSTLY_SINGLE
        if is_one_a_day and _seldom_fall(tickets[order], is_start):
            _ask(table, header, is_rough=_are_rough(tickets[order], is_start))
        return amounts
    table.findings.note(
        f"{table.name}: '{header}' is the total sold so far, so a day's tickets are its rise."
    )
    if not amounts.totals:
        return amounts._replace(tickets=tickets)
    money = rises(np.nan_to_num(amounts.price) * amounts.tickets)
    return amounts._replace(tickets=tickets, price=np.abs(ratio(money, tickets, np.nan)))


def _seldom_fall(rises: Ints, is_start: Bools) -> bool:
    changes = rises[~is_start & (rises != 0)]
    is_long = (~is_start).sum() >= FEWEST_STEPS * is_start.sum()
    return bool(is_long and len(changes) >= FEWEST_CHANGES and (changes < 0).mean() <= SELDOM_FALLS)


def _are_rough(rises: Ints, is_start: Bools) -> bool:
    """Whether the rises jump about as a day's sales do. Those of a forecast's smooth curve do not."""
    inside = ~is_start[:-2] & ~is_start[1:-1] & ~is_start[2:]
    bends = np.diff(rises, 2)[inside]  # of independent counts, these have six times the variance
    return bool(inside.any() and (bends**2).mean() / 6 > ROUGH * max(1, rises[~is_start].mean()))


def _ask(table: Table, header: str, is_rough: bool) -> None:
    seen = f"{table.name}, column '{header}': the counts hardly ever fall during a sale."
    cure = "If each is the total sold so far, add --set files.running_totals=true."
    if is_rough:
        raise InputError(f"{seen} {cure} If each is one day's sales, add --set files.running_totals=false.")
    table.findings.note(f"{seen} Each was read as one day's sales. {cure}")
