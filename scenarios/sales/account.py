"""The account of an export that every answer begins with: what its columns were read as, and its totals."""

import datetime
from dataclasses import replace

import numpy as np

from railyield.scenarios.files.numbers import currency_of
from railyield.scenarios.files.tables import Table
from railyield.scenarios.sales.amounts import count_field, money_field
from railyield.scenarios.sales.bookings import Bookings, Reading
from railyield.scenarios.sales.posted.rounding import tidied

MEANINGS = {
    "booking_date": "date of sale",
    "booking_time": "time of sale",
    "departure_date": "date of departure",
    "departs": "time of departure",
    "hours": "running time",
    "minutes": "running time in minutes",
    "capacity": "seats on the train",
    "class": "fare class",
    "cancellation_date": "date of cancellation",
    "cancelled": "status",
    "reference": "reference of the ticket or booking",
    "refund": "money returned on cancellation",
    "type in cabin": "ticket type",
    "fee": "money kept on cancellation",
    "total": "money for the row, as a check",
}
MONEY_DIGITS = 11  # which keep the cents of a sum of millions, and drop the computer's own rounding


def described(table: Table, totals: bool, daily: bool) -> Reading:
    """What the columns were read as. The counts are left at nothing, for `with_totals`."""
    meanings = dict(MEANINGS)
    meanings[count_field(table)] = "tickets, as a count" if daily else "tickets in one booking"
    meanings[money_field(table)] = "money for all the row's tickets" if totals else "price of one ticket"
    columns: dict[str, str] = {}
    for field, header in table.headers.items():
        name = field.rstrip(" 0123456789")  # there may be several statuses, types and holidays
        columns[header] = " and ".join(filter(None, (columns.get(header), meanings.get(name, name))))
    return Reading(
        file=table.name,
        rows=0,
        columns=columns
        | {column.header: "not used" for column in table.spare if column.header not in columns},
        tickets=0,
        returned=0,
        free=0,
        money=None,
        money_returned=None,
        currency=_currency(table),
        dates=0,
        first_date=None,
        last_date=None,
        trains=[],
        pairs=0,
    )


def _currency(table: Table) -> str:
    """From its own column, or else from the signs on the prices."""
    if "currency" in table:
        return max(table.names("currency", required=False).values)
    cells = table.values(money_field(table))[:100]
    return max((currency_of(cell) for cell in cells if isinstance(cell, str)), default="")


def with_totals(bookings: Bookings) -> Bookings:
    """With the counts of its `reading`."""
    sold = bookings.seats.clip(0) + bookings.given
    returned = sold * bookings.cancelled - bookings.seats.clip(max=0)
    has_prices = not np.isnan(bookings.paid).all()
    money = np.nansum(sold * bookings.paid)
    money_returned = np.nansum(returned * (bookings.paid - bookings.kept))
    days = [datetime.date.fromordinal(day) for day in np.unique(bookings.departure).tolist() if day > 0]
    reading = replace(
        bookings.reading,
        rows=len(sold),
        tickets=int(sold.sum()),
        returned=int(returned.sum()),
        free=int(bookings.given.sum()),
        money=float(tidied(money, MONEY_DIGITS)) if has_prices else None,
        money_returned=float(tidied(money_returned, MONEY_DIGITS)) if has_prices else None,
        dates=len(days),
        first_date=min(days, default=None),
        last_date=max(days, default=None),
        trains=sorted({service.train for service in bookings.services}),
        pairs=len({(service.origin, service.destination) for service in bookings.services}),
    )
    return replace(bookings, reading=reading)
