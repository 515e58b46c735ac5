"""The tickets in a sales export, and an account of how it was read."""

import datetime
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.sim.arrays import Bools, Floats, Ints

BY_ROW = (
    *("departure", "lead", "order", "price", "paid", "kept", "own_fare", "seats", "given"),
    *("cancelled", "cancelled_on", "capacity", "holiday"),
)
PUBLIC_HOLIDAY = 1  # the bits of `Bookings.holiday`
SCHOOL_HOLIDAY = 2


@dataclass(frozen=True)
class TicketType:
    """A kind of ticket, such as Child or Flex. All kinds share the cabin's seats."""

    name: str
    share: float  # of the tickets paid for
    multiple: float | None  # of the posted price; None if the type has a fare of its own


@dataclass(frozen=True)
class Reading:
    """What was found in an export, for its user to check against their own totals."""

    file: str
    rows: int
    columns: dict[str, str]  # header → what it was read as
    tickets: int  # sold, later cancellations and free tickets included
    returned: int  # cancelled or refunded
    free: int
    money: float | None  # taken for `tickets`; None if the export has no prices
    money_returned: float | None
    currency: str
    dates: int  # of departure
    first_date: datetime.date | None
    last_date: datetime.date | None
    trains: list[str]
    pairs: int
    ticket_types: list[TicketType] = field(default_factory=list)  # empty if all pay the posted price
    # The days of sale of the whole file, with any rows from after `Wanted.today`.
    first_sale: datetime.date | None = None
    last_sale: datetime.date | None = None


@dataclass(frozen=True)
class Bookings:
    """The arrays have one value a row, except `untold`. Dates are day numbers, and 0 where the export gives none.

    Neither the services nor the rows are in the export's order. Services are sorted by train, origin, destination
    and cabin. Rows are sorted by service, departure, day of sale and `order`.
    """

    reading: Reading
    services: list[Service]  # each train, pair and cabin, with its commonest seats, and no fare yet
    untold: Bools  # by service: whether its posted price cannot be told, so that every `price` of it is NaN
    daily: bool  # whether a row is a day's count, so that its tickets are single bookings
    cancels: bool  # whether the export says which bookings were cancelled or refunded
    holidays_given: bool  # whether the export says which dates are holidays
    service: Ints
    departure: Ints
    lead: Ints  # calendar days before departure
    order: Floats  # larger for a later sale within one day; all 0 if the export has no times of sale
    price: Floats  # posted for that train, journey and cabin when the row was sold; NaN if it is not known
    paid: Floats  # for one seat; NaN on a day without sales that gives no price
    kept: Floats  # of `paid`, what was not returned when the booking was cancelled; otherwise 0
    own_fare: Bools  # whether the ticket's type has a fare of its own, and so no `price`
    seats: Ints  # paid for; negative for a refund
    given: Ints  # seats given away, which say nothing of demand at any price; see `free`
    cancelled: Bools
    cancelled_on: (
        Floats  # the day number, as also of a refund row after its journey; otherwise or if unknown, NaN
    )
    capacity: Floats  # the seats of that train, date and cabin; NaN if they are not known
    holiday: Ints  # what the departure date is: 0, or the bits PUBLIC_HOLIDAY and SCHOOL_HOLIDAY

    @property
    def parties(self) -> Ints:
        return self.seats.clip(0) if self.daily else (self.seats > 0).astype(np.int64)

    @property
    def free(self) -> Ints:
        """The seats that were given away and not cancelled."""
        return self.given * ~self.cancelled

    @property
    def has_zeros(self) -> bool:
        """Whether a day without sales has a row."""
        return self.daily and bool((self.seats == 0).any())

    @property
    def day_of_sale(self) -> Ints:
        return self.departure - self.lead

    @property
    def cancel_lead(self) -> Floats:
        """Calendar days before departure at which a booking was cancelled, from 0 to `lead`; NaN if not known."""
        return np.clip(self.departure - self.cancelled_on, 0, self.lead)

    def as_of(self, today: int) -> "Bookings":
        """What was known by the end of that day. A cancellation without a date counts from the day of sale.

        `reading`, the ticket types and the usual seats stay as they were judged. `Wanted.today` keeps later rows
        out of those too.
        """
        is_later_refund = (self.seats < 0) & (self.cancelled_on > today)
        known = self.only((self.day_of_sale <= today) & ~is_later_refund)
        is_later = known.cancelled_on > today
        return replace(
            known,
            cancelled=known.cancelled & ~is_later,
            cancelled_on=np.where(is_later, np.nan, known.cancelled_on),
            kept=np.where(is_later, 0.0, known.kept),
        )

    def between(self, first: float, last: float) -> "Bookings":
        """The rows that depart on these dates."""
        return self.only((self.departure >= first) & (self.departure <= last))

    def only(self, wanted: Bools | Ints) -> "Bookings":
        """Some of the rows, by a mask or by their places, and their services."""
        service = self.service[wanted]
        is_used = np.bincount(service, minlength=len(self.services)) > 0
        rows: dict[str, Any] = {name: getattr(self, name)[wanted] for name in BY_ROW}
        return replace(
            self,
            services=[self.services[k] for k in np.flatnonzero(is_used)],
            untold=self.untold[is_used],
            service=(np.cumsum(is_used) - 1)[service],
            **rows,
        )
