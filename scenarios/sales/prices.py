"""The fares, the band and the price levels that an export shows."""

from dataclasses import replace
from typing import Any

import numpy as np

from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.schema import SaleSettings
from railyield.sim.arrays import sum_by
from railyield.sim.errors import InputError

MOST_LEVELS = 40
RARE = 0.01  # of the rows, at either end of the prices
GAP = 1.5  # between one price and the next, over which a rare price is not part of the operator's range


def without_odd_prices(bookings: Bookings, findings: Findings) -> Bookings:
    """With each price that is both rare and far from all others replaced by its train's median.

    A staff ticket or a slip would otherwise widen the band in which every policy may price.
    """
    rows = np.flatnonzero((bookings.price > 0) & (bookings.seats > 0))
    if not len(rows):
        return bookings
    service, price = bookings.service[rows], bookings.price[rows]
    order = np.argsort(service, kind="stable")
    parts = np.split(price[order], np.cumsum(np.bincount(service))[:-1])
    medians = np.array([np.median(part) if len(part) else np.nan for part in parts])[service]
    multiples, rare = np.sort(price / medians), int(RARE * len(rows))
    gaps = np.flatnonzero(multiples[1:] > GAP * multiples[:-1])  # each lies after this place
    lowest = multiples[max((gap + 1 for gap in gaps if gap < rare), default=0)]
    highest = multiples[min((gap for gap in gaps if gap >= len(rows) - 1 - rare), default=-1)]
    odd = (price / medians < lowest) | (price / medians > highest)
    if not odd.any():
        return bookings
    findings.note(
        f"{bookings.reading.file}: rare prices far from all others ({some(f'{p:g}' for p in price[odd])}; rows: "
        f"{odd.sum():,}) count at their train's usual price, so that they do not widen the price band."
    )
    prices = bookings.price.copy()
    prices[rows[odd]] = medians[odd]
    return replace(bookings, price=prices)


def with_fares(bookings: Bookings) -> tuple[list[Service], dict[str, Any]]:
    """The services with a fare each, and the keys of [sale] that cover the prices paid.

    A fare is the median, over departures, of the mean price paid. Where all trains share one ladder of prices,
    they share its level nearest to the mean.
    """
    paid = (bookings.price > 0) & (bookings.seats > 0)
    if not paid.any():
        raise InputError("Every price in the sales is 0.")
    service = bookings.service[paid]
    price = bookings.price[paid]
    seats = bookings.seats[paid]
    days = int(np.ptp(bookings.departure)) + 1
    groups, group = np.unique(
        service * days + (bookings.departure - bookings.departure.min())[paid], return_inverse=True
    )
    means = sum_by(group, price * seats, len(groups)) / sum_by(group, seats, len(groups))
    parts = np.split(means, np.searchsorted(groups // days, np.arange(1, len(bookings.services))))
    fares = np.maximum(np.round([np.median(part if len(part) else means) for part in parts], 2), 0.01)
    levels, level = np.unique(price.round(2), return_inverse=True)
    pairs = np.unique(
        [f"{sold.origin}\t{sold.destination}\t{sold.cabin}" for sold in bookings.services],
        return_inverse=True,
    )[1][service]
    shared = len(np.unique(pairs * len(levels) + level)) >= 0.6 * len(levels) * len(np.unique(pairs))
    each_varies = len(np.unique(service * len(levels) + level)) >= 2 * len(np.unique(service))
    one_cabin = len({sold.cabin for sold in bookings.services}) == 1
    if ladder := 3 <= len(levels) <= MOST_LEVELS and shared and each_varies and one_cabin:
        fares[:] = levels[np.abs(levels - np.average(price, weights=seats)).argmin()]
    multiples = np.unique((price.round(2) / fares[service]).clip(1e-3, 100).round(9))
    low, high = (1.0, 1.0) if ladder else SaleSettings().price_band
    keys: dict[str, Any] = {"price_levels": multiples.tolist()} if ladder else {}
    band = [
        min(low, float(np.floor(multiples[0] * 1000) / 1000)),
        max(high, float(np.ceil(multiples[-1] * 1000) / 1000)),
    ]
    services = [
        replace(sold, fare=fare, passengers=1.0)
        for sold, fare in zip(bookings.services, fares.tolist(), strict=True)
    ]
    return services, {"price_band": band, **keys}
