"""The fares, the band and the ladders that an export shows."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import medians, numbered, one_of_each
from railyield.scenarios.sales.posted.levels import shared_ladder
from railyield.scenarios.sales.posted.odd import is_far_off, without_odd_prices
from railyield.scenarios.sales.posted.rounding import smallest_coin, tidied, to_coins
from railyield.scenarios.sales.posted.tariffs import Tariff, tariffs_of
from railyield.scenarios.schema import SaleSettings
from railyield.sim.arrays import Bools, Floats, sum_by
from railyield.sim.errors import InputError

__all__ = ["with_fares", "without_odd_prices"]

FARE_DIGITS = 6  # of a fare that is a mean
THIN = 20  # sightings, under which a tariff that is off the others' ladder says nothing against it
WIDEST_BAND = (0.001, 100)  # that a scenario may have


def with_fares(bookings: Bookings) -> tuple[list[Service], dict[str, Any]]:
    """The services with a fare each, and the keys of [sale] that cover the prices posted.

    Where prices climb a ladder, the fare is a rung near the mean price. Elsewhere it is the median, over departures,
    of the mean price. Raises InputError if nothing was paid.
    """
    is_posted = (bookings.price > 0) & (bookings.seats > 0) & ~is_far_off(bookings)
    posted = bookings.only(_as_paid(bookings, is_posted))
    fares = dict(
        zip(
            bookings.services, _mean_fares(bookings, np.where(is_posted, bookings.price, np.nan)), strict=True
        )
    )
    ladders = _Ladders(posted)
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
    markets = Cells.of(map(_market, bookings.services))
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
    means = np.bincount(journey, price[rows] * bookings.seats[rows]) / np.bincount(
        journey, bookings.seats[rows]
    )
    fares = medians(bookings.service[rows][one_of_each(journey)], means, len(bookings.services))
    return list(tidied(np.where(np.isnan(fares), np.median(means), fares), FARE_DIGITS).tolist())


def _band(low: float, high: float) -> list[float]:
    """Rounded outwards to three decimals."""
    thousandths = [np.floor(round(1000 * low, 6)), np.ceil(round(1000 * high, 6))]
    return list(np.clip(np.divide(thousandths, 1000), *WIDEST_BAND).tolist())


class _Ladders:
    """The ladder of multiples that tariffs share, and the ladders in money of those that do not."""

    def __init__(self, posted: Bookings) -> None:
        self._services = posted.services
        self._coin = smallest_coin(posted.price)
        tariffs = tariffs_of(posted)
        shared = shared_ladder(posted, tariffs, self._coin)
        self._levels = np.zeros(0)
        self._fares: dict[Tariff, float] = {}
        self._own: dict[Tariff, Floats] = {}
        if shared:
            self._fares = dict(shared.fares)
            self._own = dict(shared.exceptions)
        for tariff in tariffs:
            if tariff.is_ladder and tariff not in self._fares:
                self._own[tariff] = tariff.amounts
                mean = np.average(tariff.amounts, weights=tariff.sightings)
                self._fares[tariff] = float(
                    tariff.amounts[np.abs(tariff.amounts / mean - 1).round(9).argmin()]
                )
        # Multiples bind every journey, so they cannot stand beside a market that is seen to have no ladder.
        if shared and all(tariff in self._fares or len(tariff.rows) < THIN for tariff in tariffs):
            self._levels = shared.levels
        elif shared:
            worked_out = {
                one: to_coins(fare * shared.levels, self._coin) for one, fare in shared.fares.items()
            }
            self._own = worked_out | self._own

        self._tariffs_in = Counter(_market(self._services[tariff.services[0]]) for tariff in tariffs)
        self._by_service = {self._services[k]: tariff for tariff in tariffs for k in tariff.services}
        self._by_market = {_market(self._services[one.services[0]]): one for one in reversed(tariffs)}

    def fare_of(self, service: Service) -> float | None:
        """None if it has no ladder. A train that showed no price takes the fare of the others on its journey."""
        tariff = self._by_service.get(service) or self._by_market.get(_market(service))
        return self._fares.get(tariff) if tariff else None

    def multiples(self) -> list[float]:
        """Every rung, as a multiple of its fare."""
        found: list[float] = self._levels.tolist()
        for tariff, fare in self._fares.items():
            rungs = self._own[tariff] if tariff in self._own else to_coins(fare * self._levels, self._coin)
            found += (rungs / fare).tolist()
        return found

    def keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if len(self._levels):
            keys["price_levels"] = self._levels.tolist()
            keys |= {"price_step": self._coin} if self._coin else {}
        if self._own:
            rows = [row for tariff, rungs in self._own.items() for row in self._rows(tariff, rungs)]
            keys["ladders"] = sorted(rows, key=str)
        return keys

    def _rows(self, tariff: Tariff, rungs: Floats) -> list[dict[str, Any]]:
        """The entries of `sale.ladders`: one for the pair, or one a train where the pair has several tariffs."""
        services = [self._services[k] for k in tariff.services]
        origin, destination, cabin = _market(services[0])
        where = {"origin": origin, "destination": destination} | ({"cabin": cabin} if cabin else {})
        if self._tariffs_in[origin, destination, cabin] == 1:
            return [where | {"prices": rungs.tolist()}]
        return [where | {"train": service.train, "prices": rungs.tolist()} for service in services]


def _market(service: Service) -> tuple[str, str, str]:
    return service.origin, service.destination, service.cabin
