"""What each group of trains took on each date of a trial, and what foretold that without the treatment's help."""

from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by
from railyield.sim.model.choice import REACH

EARLY_SHARE = (
    0.25  # of the tickets are sold before the treatment: enough to tell a busy date from a quiet one
)
ORDINARY_TICKETS = (
    30  # added to each day of sale, so that a day with few early sales counts as an ordinary one
)
SWEEPS = 20  # of proportional fitting; the factors have settled by then


class Rows(NamedTuple):
    """Sales, with one value a row."""

    group: Ints
    departure: Ints  # day number
    lead: Ints  # calendar days before departure
    sold: Floats  # later cancellations included, since the treatment may have caused those
    price: Floats  # posted, over the fare; NaN if it is not known
    tickets: Floats  # kept
    revenue: Floats  # net of refunds

    @classmethod
    def of(cls, bookings: Bookings, group: Ints, fare: Floats) -> "Rows":
        """From an export, with each row's group and fare. The rows of group −1 are left out."""
        per_seat = np.where(bookings.cancelled, bookings.kept, np.nan_to_num(bookings.paid))
        rows = cls(
            group=group,
            departure=bookings.departure,
            lead=bookings.lead,
            sold=1.0 * bookings.seats.clip(0),
            price=ratio(bookings.price, fare, np.nan),
            tickets=1.0 * bookings.seats * ~bookings.cancelled,
            revenue=np.asarray(bookings.seats * per_seat, float),
        )
        return rows.only(group >= 0)

    def only(self, wanted: Bools) -> "Rows":
        return Rows._make(column[wanted] for column in self)


class Takings(NamedTuple):
    """Each array is (G, D), unless it says otherwise. A price is NaN where no ticket shows it."""

    revenue: Floats
    tickets: Floats
    runs: Bools  # (G, D + 2·REACH) whether the export has the date, from before the trial to after it
    early_tickets: Floats  # before any treatment could be felt, as they would be on ordinary days of sale
    early_price: Floats
    selling_days: Floats  # how good the days of its sale were, judged by the early sales of other dates
    late_price: Floats  # from `days_before` on
    late_spread: Floats  # the standard deviation of those prices

    @property
    def has_rows(self) -> Bools:
        return self.runs[:, REACH:-REACH]

    @property
    def foretellers(self) -> list[Floats]:
        """What the treatment cannot have moved; the most telling first."""
        return [self.early_tickets, self.selling_days, self.early_price]

    def in_order(self, order: Ints) -> "Takings":
        """With the dates rearranged, and none before or after them."""
        runs = np.pad(self.has_rows[:, order], ((0, 0), (REACH, REACH)))
        return Takings._make(table[:, order] for table in self)._replace(runs=runs)


def days_before_for(rows: Rows) -> int:
    """When to start the treatment, so that `EARLY_SHARE` of the tickets are sold by then."""
    by_lead = np.bincount(rows.lead, rows.sold)
    return max(int(np.searchsorted(by_lead.cumsum(), (1 - EARLY_SHARE) * by_lead.sum())), 1)


def takings_of(rows: Rows, groups: int, first: int, dates: int, days_before: int) -> Takings:
    """For so many `dates` from the day number `first`. Rows of other dates help to judge the days of sale."""
    place = rows.departure - first
    is_inside = (place >= 0) & (place < dates)
    cell = (rows.group * dates + place)[is_inside]

    def total(by_row: Floats) -> Floats:
        return sum_by(cell, by_row[is_inside], groups * dates).reshape(groups, dates)

    def mean(by_row: Floats, wanted: Bools) -> Floats:
        weight = rows.sold * wanted * np.isfinite(by_row)
        return ratio(total(weight * np.nan_to_num(by_row)), total(weight), np.nan)

    # An earlier date's treatment starts sooner, and sends passengers from up to REACH days away.
    is_early = rows.lead > days_before + REACH
    is_late = rows.lead <= days_before
    early_days, all_days = _days_of_sale(rows, is_early, first, dates)
    late_price = mean(rows.price, is_late)

    runs = np.zeros((groups, dates + 2 * REACH), bool)
    is_near = (place >= -REACH) & (place < dates + REACH)
    runs[rows.group[is_near], place[is_near] + REACH] = True
    return Takings(
        revenue=total(rows.revenue),
        tickets=total(rows.tickets),
        runs=runs,
        early_tickets=total(rows.sold * is_early) / early_days,
        early_price=mean(rows.price, is_early),
        selling_days=np.tile(all_days, (groups, 1)),
        late_price=late_price,
        late_spread=np.sqrt((mean(rows.price**2, is_late) - late_price**2).clip(0)),
    )


def _days_of_sale(rows: Rows, is_early: Bools, first: int, dates: int) -> tuple[Floats, Floats]:
    """(D,) how good each date's early days of sale were, and all of them, where 1 is ordinary.

    A good day, such as a pay day, lifts all the dates on sale. It shows in those not yet treated, by fitting

        early tickets[date, lead] = level[date] · pace[lead] · goodness[date − lead].
    """
    if not rows.sold[is_early].any():
        return np.ones(dates), np.ones(dates)
    leads = int(rows.lead.max()) + 1
    start = first - leads
    span = dates + 2 * leads
    place = rows.departure - start
    is_used = is_early & (place >= 0) & (place < span)
    early = sum_by((place * leads + rows.lead)[is_used], rows.sold[is_used], span * leads)
    early = early.reshape(span, leads)

    day = (
        np.arange(span)[:, None] - np.arange(leads) + leads
    )  # of each cell's sale, counted from start − leads
    day_of_row = place - rows.lead + leads
    is_covered = (day >= day_of_row.min()) & (day <= day_of_row.max())
    sold_on_day = sum_by(day.ravel(), early.ravel(), span + leads)
    pace = early.sum(axis=0)
    goodness = np.ones(span + leads)
    for _ in range(SWEEPS):
        exposure = is_covered * goodness[day]
        level = ratio(early.sum(axis=1), exposure @ pace)
        pace = ratio(early.sum(axis=0), level @ exposure)
        due_on_day = sum_by(day.ravel(), (is_covered * np.outer(level, pace)).ravel(), span + leads)
        goodness = (sold_on_day + ORDINARY_TICKETS) / (due_on_day + ORDINARY_TICKETS)

    met = goodness[day[leads : leads + dates]]
    # The weight of each lead is taken from the dates whose sales are over.
    is_over = rows.departure - rows.lead.min() <= (rows.departure - rows.lead).max()
    revenue = sum_by(rows.lead, rows.revenue.clip(0) * is_over, leads)
    return ratio(met @ pace, pace.sum(), 1), ratio(met @ revenue, revenue.sum(), 1)
