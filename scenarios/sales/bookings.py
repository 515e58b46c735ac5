"""The tickets in a sales export, and an account of how it was read."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.sim.arrays import Bools, Floats, Ints

BY_ROW = ("departure", "lead", "price", "seats", "free", "cancelled", "cancel_lead")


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


@dataclass(frozen=True)
class Bookings:
    """The arrays have one value a row. Dates are day numbers, and are 0 where the export gives none."""

    reading: Reading
    services: list[Service]  # each train and pair in the export, with no fare or passengers yet
    daily: bool  # whether a row is a day's count, so that its tickets are single bookings
    cancels: bool  # whether the export says which bookings were cancelled or refunded
    service: Ints
    departure: Ints
    lead: Ints  # whole days before departure
    price: Floats  # of one seat; NaN on a day without sales that gives none
    seats: Ints  # paid for; negative for a refund
    free: Ints  # seats given away, which say nothing of demand at any price
    cancelled: Bools
    cancel_lead: Floats  # whole days before departure; NaN if not known

    @property
    def parties(self) -> Ints:
        return self.seats.clip(0) if self.daily else (self.seats > 0).astype(np.int64)

    @property
    def has_zeros(self) -> bool:
        """Whether a day without sales has a row."""
        return self.daily and bool((self.seats == 0).any())

    @property
    def day_of_sale(self) -> Ints:
        return self.departure - self.lead

    def as_of(self, today: int) -> "Bookings":
        """What was known by the end of that day. A cancellation without a date counts once its train has left."""
        known = self.only(self.day_of_sale <= today)
        cancelled_on = known.departure - np.nan_to_num(known.cancel_lead)
        is_up_to_date = self.day_of_sale.max() <= today
        return replace(known, cancelled=known.cancelled & ((cancelled_on <= today) | is_up_to_date))

    def between(self, first: float, last: float) -> "Bookings":
        """Those that depart on these dates."""
        return self.only((self.departure >= first) & (self.departure <= last))

    def only(self, kept: Bools) -> "Bookings":
        """Some of the rows, and their services."""
        used, service = np.unique(self.service[kept], return_inverse=True)
        rows: dict[str, Any] = {name: getattr(self, name)[kept] for name in BY_ROW}
        return replace(self, services=[self.services[k] for k in used], service=service, **rows)
