"""Prices that are both rare and far from all others: a staff ticket, a slip or a promotion."""

from dataclasses import replace

import numpy as np

from railyield.scenarios.findings import Findings, some
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import commonest, count_of, different, medians, numbered, one_of_each
from railyield.sim.arrays import Bools, Ints, sum_by

RARE = 0.01  # of the tickets, at either end of the prices
GAP = 1.5  # between one price and the next, over which a rare price is not part of the operator's range
ALONE = 0.8  # of a promotion's tickets are sold on days when their train has no other price
FEWEST_TICKETS = 5  # at one price, that make a promotion of a single train and day


def is_far_off(bookings: Bookings) -> Bools:
    """By row, whether its price is among the rare ones beyond a gap. Prices count as multiples of their median."""
    is_sold = (bookings.price > 0) & (bookings.seats > 0)
    if not is_sold.any():
        return is_sold
    amount = numbered(bookings.service[is_sold], bookings.price[is_sold])
    rows = np.flatnonzero(is_sold)[one_of_each(amount)]
    tickets = sum_by(amount, bookings.seats[is_sold], len(rows))
    usual = medians(bookings.service[rows], bookings.price[rows], len(bookings.services), tickets)
    multiple = bookings.price / usual[bookings.service]

    order = np.argsort(multiple[rows])
    rising = multiple[rows][order]
    share_below = np.cumsum(tickets[order])[:-1] / tickets.sum()
    is_gap = rising[1:] > GAP * rising[:-1] * (1 + 1e-9)
    lowest = rising[1:][is_gap & (share_below <= RARE)].max(initial=rising[0])
    highest = rising[:-1][is_gap & (share_below >= 1 - RARE)].min(initial=rising[-1])
    return np.asarray(is_sold & ((multiple < lowest) | (multiple > highest)))


def without_odd_prices(bookings: Bookings, findings: Findings) -> Bookings:
    """With each far-off price replaced by that of its train and day, unless it is a promotion's."""
    is_far = is_far_off(bookings)
    if not is_far.any():
        return bookings
    day = numbered(bookings.service, bookings.departure, bookings.day_of_sale)
    ordinary = (bookings.seats > 0) & ~is_far
    of_the_day = commonest(day[ordinary], bookings.price[ordinary], count_of(day), bookings.seats[ordinary])

    rows = np.flatnonzero(is_far)
    is_promotion = _are_promotions(bookings, rows, day[rows], is_alone=np.isnan(of_the_day[day[rows]]))
    odd = rows[~is_promotion]
    if is_promotion.any():
        findings.note(
            f"{bookings.reading.file}: rare prices that were the only ones on their trains and days "
            f"({_listed(bookings, rows[is_promotion])}) are read as promotions. They do not widen the price band."
        )
    if len(odd):
        findings.note(
            f"{bookings.reading.file}: rare prices far from all others ({_listed(bookings, odd)}) are not taken "
            "as posted prices. Their tickets and their money still count."
        )
    price = bookings.price.copy()
    price[odd] = of_the_day[day[odd]]
    return replace(bookings, price=price)


def _are_promotions(bookings: Bookings, rows: Ints, day: Ints, is_alone: Bools) -> Bools:
    """A promotion is alone on its days, and those lie together: on one departure date, or one day of sale."""
    amount = numbered(bookings.price[rows])
    amounts = count_of(amount)
    tickets = sum_by(amount, bookings.seats[rows], amounts)
    alone = sum_by(amount, bookings.seats[rows] * is_alone, amounts)
    days = different(amount, day, amounts)
    departures = different(amount, bookings.departure[rows], amounts)
    days_of_sale = different(amount, bookings.day_of_sale[rows], amounts)
    lie_together = 2 * np.minimum(departures, days_of_sale) <= days
    is_busy = tickets >= FEWEST_TICKETS * days
    return np.asarray(((alone >= ALONE * tickets) & (lie_together | is_busy))[amount] & is_alone)


def _listed(bookings: Bookings, rows: Ints) -> str:
    prices = some(f"{price:g}" for price in np.unique(bookings.price[rows]))
    return f"{prices}; tickets: {bookings.seats[rows].sum():,}"
