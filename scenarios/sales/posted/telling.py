"""The posted price of each row, from what it paid and from its ticket type."""

from dataclasses import replace

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.sales.bookings import Bookings, TicketType
from railyield.scenarios.sales.grouping import highest, nearest_in_group, numbered, one_of_each
from railyield.scenarios.sales.posted.labelled import multiples_of
from railyield.scenarios.sales.posted.likeliest import multiple_paid
from railyield.scenarios.sales.posted.odd import without_odd_prices
from railyield.scenarios.sales.posted.rounding import coin_of_reductions, slack_of, to_coins
from railyield.scenarios.sales.posted.sightings import Sales, Sightings
from railyield.scenarios.sales.posted.unlabelled import own_fares, recurring_multiples
from railyield.sim.arrays import Bools, Floats, sum_by

WIDE = 1.15  # between the lowest and the highest price of one day, from which it matters which was posted
MUDDLED = (
    0.35  # of a service's days with several tickets; with more that are wide and no step, it cannot be told
)
FEWEST_DAYS = 10  # with several tickets, to judge a service by its own


def with_posted_prices(bookings: Bookings, labels: Cells[str], findings: Findings) -> Bookings:
    """With `price`, `own_fare`, `untold` and the ticket types. So far, `price` is what was paid, where that tells."""
    rows = _Rows(bookings)
    multiple = np.ones(len(bookings.price))
    if len(labels.values) > 1:
        multiple = multiples_of(
            labels.values, labels.codes[rows.sold].astype(np.int64), rows.sales(bookings.price), rows.coin
        )
        multiple = multiple[labels.codes]
    unnamed = rows.unnamed_multiples(rows.put_back(multiple))
    multiple = multiple * unnamed

    types = _ticket_types(bookings, labels, multiple, unnamed)
    _note_unnamed(bookings.reading.file, unnamed, findings)
    told = replace(
        bookings,
        reading=replace(bookings.reading, ticket_types=types),
        price=rows.put_back(multiple),
        own_fare=np.isnan(multiple),
    )
    told = without_odd_prices(told, findings)
    untold = rows.untold(told.price)
    if untold.any():
        names = some(service for service, is_untold in zip(told.services, untold, strict=True) if is_untold)
        findings.note(
            f"{bookings.reading.file}: the posted price cannot be told for {names}. Their tickets have fares of their "
            "own, or paid different amounts on one day with no steady ratio. They get no advice. A column of ticket "
            "types, or of the adult price, would show it."
        )
    return replace(told, untold=untold, price=np.where(untold[told.service], np.nan, told.price))


def _note_unnamed(file: str, unnamed: Floats, findings: Findings) -> None:
    found = np.unique(unnamed[unnamed != 1])
    if len(found):
        amounts = some("a fare of their own" if np.isnan(value) else f"{value:g} times it" for value in found)
        findings.note(
            f"{file}: on the same train and day, some tickets keep paying another amount than the posted price "
            f"({amounts}). They are read as ticket types, such as a child's. Add a column of types to be sure."
        )


class _Rows:
    """The bookings, with numbers for each row's market, journey and day of sale."""

    def __init__(self, bookings: Bookings) -> None:
        self._bookings = bookings
        markets = Cells.of(
            (one.origin, one.destination, one.cabin, one.fare_class) for one in bookings.services
        )
        self._market = markets.codes.astype(np.int64)  # by service
        self._journey = numbered(bookings.service, bookings.departure)
        self._day = numbered(self._journey, bookings.day_of_sale)
        self.sold = (bookings.price > 0) & (bookings.seats > 0)
        self.coin = coin_of_reductions(bookings.price)

    def sales(self, price: Floats) -> Sales:
        """The rows that were sold and have such a price."""
        rows = self.sold & (price > 0)
        every_row = (
            self._bookings.service,
            self._journey,
            self._day,
            price,
            self._bookings.seats.astype(float),
        )
        return Sales._make(values[rows] for values in every_row)

    def put_back(self, multiple: Floats) -> Floats:
        """What was paid over its `multiple`. A reduced fare is rounded, so the nearest full price is taken for it."""
        paid = self._bookings.price
        price = paid / multiple
        rows = np.flatnonzero((multiple != 1) & (price > 0))
        if not len(rows):
            return price
        full = np.flatnonzero((multiple == 1) & (price > 0))
        wanted = price[rows]
        price[rows] = to_coins(wanted, coin_of_reductions(paid[full]))
        for group in (self._market[self._bookings.service], self._bookings.service, self._day):
            mate = nearest_in_group(group[rows], wanted, group[full], paid[full])
            found = np.where(mate >= 0, paid[full[mate]] if len(full) else np.nan, np.nan)
            is_near = np.abs(found / wanted - 1) <= slack_of(paid[rows], self.coin)
            price[rows[is_near]] = found[is_near]
        return price

    def unnamed_multiples(self, price: Floats) -> Floats:
        """By row, the multiple of any type that the labels do not show; NaN for a fare of its own."""
        multiple = np.ones(len(price))
        rows = self.sold & (price > 0)
        seen = Sightings(self.sales(price), self._market)
        if not seen.is_mixed.any():
            return multiple
        multiple[rows] = np.where(own_fares(seen), np.nan, 1.0)[seen.of_row]
        rows &= multiple == 1
        seen = Sightings(self.sales(price * multiple), self._market)
        if multiples := recurring_multiples(seen, self.coin):
            multiple[rows] = multiple_paid(seen, multiples, self.coin)[seen.of_row]
        return multiple

    def untold(self, price: Floats) -> Bools:
        """By service, whether it shows no posted price, or too often several that no step explains."""
        bookings, services = self._bookings, len(self._bookings.services)
        has_sold = sum_by(bookings.service, self.sold, services) > 0
        shows_none = has_sold & (sum_by(bookings.service, price > 0, services) == 0)
        seen = Sightings(self.sales(price), self._market)
        if not seen.is_mixed.any():
            return np.asarray(shows_none)

        lowest = -highest(seen.day, -seen.price, seen.days)
        step = seen.steps(np.arange(seen.days), lowest, seen.top)
        is_judged = (np.bincount(seen.day, seen.tickets) > 1) & ~np.isnan(step)
        is_muddled = is_judged & (seen.top > WIDE * lowest) & (step == 0)
        service = seen.service[one_of_each(seen.day)]
        judged = sum_by(service, is_judged, services)
        muddled = sum_by(service, is_muddled, services)
        # A thin service is taken to be like the export as a whole.
        mostly = judged.sum() >= FEWEST_DAYS and muddled.sum() > MUDDLED * judged.sum()
        return np.asarray(
            shows_none | np.where(judged >= FEWEST_DAYS, muddled > MUDDLED * judged, mostly & has_sold)
        )


def _ticket_types(
    bookings: Bookings, labels: Cells[str], multiple: Floats, unnamed: Floats
) -> list[TicketType]:
    """The commonest first; none if every ticket paid the posted price."""
    if (multiple == 1).all():
        return []
    tickets: dict[tuple[str, float | None], int] = {}
    kind = numbered(labels.codes, unnamed)
    for row, count in zip(one_of_each(kind), np.bincount(kind, bookings.seats.clip(0)), strict=True):
        pays = None if np.isnan(multiple[row]) else float(f"{multiple[row]:.3g}")
        if count:
            tickets[_name(labels[row], float(unnamed[row])), pays] = int(count)
    types = [TicketType(name, count / sum(tickets.values()), pays) for (name, pays), count in tickets.items()]
    return sorted(types, key=lambda kind: (-kind.share, kind.name))


def _name(label: str, unnamed: float) -> str:
    if unnamed == 1:
        return label or "Full price"
    return f"{label or 'Unnamed'} at {'a fare of its own' if np.isnan(unnamed) else format(unnamed, '.0%')}"
