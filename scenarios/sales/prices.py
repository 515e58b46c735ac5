"""The fares, the band and the ladders that an export shows."""

from dataclasses import replace
from typing import Any

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import medians, numbered, one_of_each
from railyield.scenarios.sales.posted.ladders import Ladders, market_of
from railyield.scenarios.sales.posted.odd import is_far_off
from railyield.scenarios.sales.posted.rounding import tidied
from railyield.scenarios.schema import SaleSettings
from railyield.sim.arrays import Bools, Floats, sum_by
from railyield.sim.errors import InputError

FARE_DIGITS = 6  # of a fare that is a mean
WIDEST_BAND = (0.001, 100)  # that a scenario may have


def with_fares(bookings: Bookings) -> tuple[list[Service], dict[str, Any]]:
    """The services with a fare each, and the keys of [sale] that cover the prices posted.

    Where prices climb a ladder, the fare is a rung near the mean price. Elsewhere it is the median, over departures,
    of the mean price. Raises InputError if nothing was paid.
    """
    is_posted = (bookings.price > 0) & (bookings.seats > 0) & ~is_far_off(bookings)
    posted = bookings.only(_as_paid(bookings, is_posted))
    mean_fares = _mean_fares(bookings, np.where(is_posted, bookings.price, np.nan))
    fares = dict(zip(bookings.services, mean_fares, strict=True))
    ladders = Ladders(posted)
    fares |= {service: fare for service in bookings.services if (fare := ladders.fare_of(service))}

    is_free = np.array([not ladders.fare_of(service) for service in posted.services], bool)
    multiples = posted.price / np.array([fares[service] for service in posted.services])[posted.service]
    ends = [1.0, *ladders.multiples()]
    if is_free.any() or not len(is_free):
        ends += [*SaleSettings().price_band, *np.unique(multiples[is_free[posted.service]])]
    services = [replace(service, fare=fares[service], passengers=1.0) for service in bookings.services]
    return services, {"price_band": _band(min(ends), max(ends)), **ladders.keys()}


def _as_paid(bookings: Bookings, is_posted: Bools) -> Bools:
    """The rows that paid the posted price itself, since one that was worked out may be a coin off.

    A market with none of those keeps its others.
    """
    markets = Cells.of(map(market_of, bookings.services))
    market = markets.codes.astype(np.int64)[bookings.service]
    is_exact = is_posted & (bookings.price == bookings.paid)
    has_exact = sum_by(market, is_exact, len(markets.values)) > 0
    return np.where(has_exact[market], is_exact, is_posted)


def _mean_fares(bookings: Bookings, posted: Floats) -> list[float]:
    """By service, from the `posted` prices; or for one that has none, from what was paid."""
    has_posted = sum_by(bookings.service, posted > 0, len(bookings.services)) > 0
    price = np.where(has_posted[bookings.service], posted, bookings.paid)
    rows = np.flatnonzero((price > 0) & (bookings.seats > 0))
    if not len(rows):
        raise InputError("Every price in the sales is 0.")
    journey = numbered(bookings.service[rows], bookings.departure[rows])
    seats = bookings.seats[rows]
    means = np.bincount(journey, price[rows] * seats) / np.bincount(journey, seats)
    fares = medians(bookings.service[rows][one_of_each(journey)], means, len(bookings.services))
    return list(tidied(np.where(np.isnan(fares), np.median(means), fares), FARE_DIGITS).tolist())


def _band(low: float, high: float) -> list[float]:
    """Rounded outwards to three decimals."""
    thousandths = [np.floor(round(1000 * low, 6)), np.ceil(round(1000 * high, 6))]
    return list(np.clip(np.divide(thousandths, 1000), *WIDEST_BAND).tolist())
