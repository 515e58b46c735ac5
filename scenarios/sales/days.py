"""When each row of an export was sold, and how many days that was before its train left."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.dates import Order, dates
from railyield.scenarios.files.numbers import parse_time
from railyield.scenarios.files.tables import Table
from railyield.scenarios.sales.amounts import report
from railyield.scenarios.sales.grouping import different, numbered, one_of_each
from railyield.scenarios.sales.journeys import Journeys
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError

LONGEST_LEAD = 999
MANY_MOMENTS = 2_000  # different times of sale, from which it pays to read each hour only once
MINUTES = re.compile(r"(?<=\d):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
LATER_ROWS = "rows from after"  # in the note on the sales that are later than `today`
INSTANT = 1e-8  # days; a millisecond, which keeps a sum that should be midnight from falling short of it

FEW_LATE = 0.05  # of the rows; more sales after departure than this point to misread dates
LATEST = 31  # days after departure, by which tickets sold on board have been entered

FEW_EARLY = 0.01  # of the days on which a journey sold, that may be before the sale opened
FEWEST_DAYS = 30  # on which journeys sold, from which the opening of a sale is judged
ENOUGH = 30  # such days just inside the opening, to compare with the same span beyond it
CLIFF = 7  # times as many would be expected beyond it as there are
OPEN_DATE = 5  # early days of sale, with which a departure date was truly on sale


class Leads(NamedTuple):
    """By row."""

    lead: Ints  # calendar days before departure
    order: Floats  # days from the start of the day of sale
    moved: Bools  # to another day than the export gives, so that its price says nothing of that day


def by_the_hour(table: Table) -> Floats:
    """Cut times of sale down to the hour, so that few different cells are left. Returns the rest, in days."""
    cells = table.columns.get("booking_date")
    if cells is None or len(cells.values) < MANY_MOMENTS:
        return np.zeros(len(table))
    seconds = []

    def cut(cell: Any) -> Any:
        if isinstance(cell, datetime.datetime):
            seconds.append(60.0 * cell.minute + cell.second)
            return cell.replace(minute=0, second=0, microsecond=0)
        clock = MINUTES.search(cell) if isinstance(cell, str) else None
        seconds.append(60 * int(clock[1]) + float(clock[2] or 0) if clock else 0.0)
        return f"{cell[: clock.start()]}:00{cell[clock.end() :]}" if clock else cell

    table.columns["booking_date"] = Cells.of(map(cut, cells.values)).at(cells.codes)
    return np.asarray(np.array(seconds)[cells.codes] / 86_400)


def moments_of_sale(table: Table, order: Order, minutes: Floats) -> Floats:
    """By row, the day number of its sale with the time as a fraction; NaN where the cell is no date."""
    booked = np.array(dates(table.without_findings(), "booking_date", order), float) + minutes
    if "booking_time" in table and not (booked % 1 > 0).any():
        booked += np.nan_to_num(np.array(table.columns["booking_time"].map(parse_time), float)) % 24 / 24
    return np.asarray(np.where(booked % 1 > 1 - INSTANT, np.ceil(booked), booked))


def span_of_sales(table: Table, order: Order, booked: Floats) -> list[datetime.date | None]:
    """The first and the last day of sale. A sale after its departure counts on the day of departure."""
    leaves = np.array(dates(table.without_findings(), "departure_date", order), float)
    days = np.fmin(booked, leaves)[~np.isnan(booked)]
    return [datetime.date.fromordinal(int(end(days))) if len(days) else None for end in (np.min, np.max)]


def drop_later_rows(table: Table, booked: Floats, today: int, span: list[datetime.date | None]) -> None:
    """Raises InputError if that leaves none."""
    is_later = booked >= today + 1
    date = datetime.date.fromordinal(today)
    if is_later.all():
        raise InputError(
            f"today: {date} is before the first sale in {table.name}, whose sales run from {span[0]} to {span[1]}."
        )
    if is_later.any():
        table.findings.note(f"The {is_later.sum():,} {LATER_ROWS} {date} are not used.")
        table.keep(~is_later)


def read_leads(table: Table, order: Order, booked: Floats, journeys: Journeys, tickets: Ints) -> Leads:
    """A few sales after departure count on its day, and a few before the sale opened on its first day."""
    if "booking_date" not in table or "departure_date" not in table:
        return Leads(np.zeros(len(table), np.int64), np.zeros(len(table)), np.zeros(len(table), bool))
    dates(table, "booking_date", order)  # for its faults and its notes
    day = np.where(np.isnan(booked), journeys.date, np.floor(booked)).astype(np.int64)
    is_late = _late_sales(table, day, journeys, tickets)
    lead = (journeys.date - day).clip(0)

    longest = longest_lead(journeys.service, journeys.date, lead, tickets)
    is_early = lead > longest
    if (is_early & (tickets > 0)).any():
        table.findings.note(
            f"{table.name}: sales open {longest} days before departure, but {tickets[is_early].clip(0).sum():,} "
            f"tickets were sold up to {lead.max():,} days before. They count on the first day of their sale."
        )
    lead = lead.clip(max=longest)
    cause = f"the booking is more than {LONGEST_LEAD} days before its departure."
    report(table, lead > LONGEST_LEAD, "booking_date", cause)

    has_times = (booked % 1 > 0).any()
    within = (
        np.nan_to_num(booked - (journeys.date - lead)).clip(0).round(8) if has_times else np.zeros(len(table))
    )
    return Leads(lead, within, is_late | is_early)


def _late_sales(table: Table, day: Ints, journeys: Journeys, tickets: Ints) -> Bools:
    """The rows sold after their train had left. Unless they are few and soon after, they are problems."""
    under_way = np.array([int((service.departs or 0) // 24) for service in journeys.services])
    last_day = np.maximum(np.floor(journeys.boards), journeys.date + under_way[journeys.service])
    is_late = (day > last_day) & (tickets >= 0)  # a refund may come after the journey
    are_few = is_late.sum() <= max(1, FEW_LATE * len(table))
    is_wrong = is_late & ((day > last_day + LATEST) | ~are_few)
    report(table, is_wrong, "booking_date", "the booking is after its departure. Is files.dates right?")
    if is_late.any():
        table.findings.note(
            f"{table.name}: {tickets[is_late].sum():,} tickets were sold after their train had left, as those "
            "bought on board may be. They count on the day of departure."
        )
    return np.asarray(is_late)


def longest_lead(service: Ints, departure: Ints, lead: Ints, tickets: Ints) -> int:
    """How many days before departure the sale opens.

    That is the longest lead, unless only a few lie beyond a cliff or a long gap. A tail that thins out by degrees
    has neither. A day with a row of no tickets was on sale.
    """
    sold = np.flatnonzero(tickets > 0)
    known_open = int(lead[tickets == 0].max(initial=0))
    days = sold[one_of_each(numbered(service[sold], departure[sold], lead[sold]))]
    if len(days) < FEWEST_DAYS:
        return int(lead.max())
    leads = np.sort(lead[days])
    few = max(1, int(FEW_EARLY * len(leads)))
    for opening in np.unique(leads[-1 - few :].clip(known_open))[:-1].tolist():
        early = days[lead[days] > opening]
        date = numbered(departure[early])
        if _is_opening(leads, opening) and different(date, lead[early], 0).max() < OPEN_DATE:
            return int(opening)
    return max(int(leads[-1]), known_open)


def _is_opening(leads: Ints, opening: int) -> bool:
    """Whether the sorted `leads` stop short at this one. Some of them are longer."""
    end = int(np.searchsorted(leads, opening, side="right"))
    if leads[end] > 1.5 * opening + 14:
        return True
    span = opening + 1 - leads[max(end - ENOUGH, 0)]
    edges = np.searchsorted(leads, opening + span * np.array([-2, -1, 0, 1]), side="right")
    further_in, inside, beyond = np.diff(edges)
    # As many would lie beyond if the sales went on thinning out at the same pace, as far as they reach.
    expected = inside * min(1, inside / max(further_in, 1)) * min(1, (leads[-1] - opening) / span)
    return bool(expected >= CLIFF * max(beyond, 1))
