"""The ladders of prices that an export shows, as the keys of [sale] give them."""

from collections import Counter
from typing import Any

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.posted.levels import ExpectedLevels, fullest, shared_ladder
from railyield.scenarios.sales.posted.rounding import to_coins
from railyield.scenarios.sales.posted.tariffs import Tariff, tariffs_of
from railyield.sim.arrays import Floats

THIN = 20  # sightings, under which a tariff that is off the others' ladder says nothing against it


class Ladders:
    """The ladder of multiples that tariffs share, and the ladders in money of those that do not."""

    def __init__(self, posted: Bookings) -> None:
        self._services = posted.services
        tariffs = tariffs_of(posted)
        shared = shared_ladder(posted, tariffs)
        self._coin = shared.coin if shared else 0.0
        self._levels = np.zeros(0)
        self._fares: dict[Tariff, float] = {}
        self._own: dict[Tariff, Floats] = {}
        if shared:
            self._fares = dict(shared.fares)
            self._own = dict(shared.exceptions)
        apart = [tariff for tariff in tariffs if tariff.is_ladder and tariff not in self._fares]
        self._own |= {tariff: tariff.amounts for tariff in apart}
        self._fares = _with_like_fares(posted, self._fares, apart)
        # Multiples bind every journey, so they cannot stand beside a market that is seen to have no ladder.
        if shared and all(tariff in self._fares or len(tariff.rows) < THIN for tariff in tariffs):
            self._levels = shared.levels
        elif shared:
            worked_out = {
                one: to_coins(fare * shared.levels, self._coin) for one, fare in shared.fares.items()
            }
            self._own = worked_out | self._own

        self._tariffs_in = Counter(market_of(self._services[tariff.services[0]]) for tariff in tariffs)
        self._by_service = {self._services[k]: tariff for tariff in tariffs for k in tariff.services}
        self._by_market = {market_of(self._services[one.services[0]]): one for one in reversed(tariffs)}

    def fare_of(self, service: Service) -> float | None:
        """None if it has no ladder. A train that showed no price takes the fare of the others on its journey."""
        tariff = self._by_service.get(service) or self._by_market.get(market_of(service))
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
        origin, destination, cabin = market_of(services[0])
        where = {"origin": origin, "destination": destination} | ({"cabin": cabin} if cabin else {})
        if self._tariffs_in[origin, destination, cabin] == 1:
            return [where | {"prices": rungs.tolist()}]
        return [where | {"train": service.train, "prices": rungs.tolist()} for service in services]


def _with_like_fares(
    posted: Bookings, fares: dict[Tariff, float], apart: list[Tariff]
) -> dict[Tariff, float]:
    """Each tariff that stands `apart` takes the rung that it has while its trains sell the others at their fares.

    Thin journeys are read together, as multiples of their fares. If one fare were a low rung and another a high one,
    a train's price would seem to jump with whichever journey happened to sell.
    """
    if not apart:
        return fares
    first = fullest(apart)
    fares = fares or {first: _rung_near(first, np.average(first.amounts, weights=first.sightings))}
    expected = ExpectedLevels(posted, {tariff: float(np.log(fare)) for tariff, fare in fares.items()})
    return {tariff: _rung_near(tariff, expected.amount_at_level_zero(tariff)) for tariff in apart} | fares


def _rung_near(tariff: Tariff, price: float) -> float:
    """Never an end of the ladder, which would leave no price on one side of the fare."""
    inner = tariff.amounts[1:-1]
    return float(inner[np.abs(inner / price - 1).round(9).argmin()])


def market_of(service: Service) -> tuple[str, str, str]:
    return service.origin, service.destination, service.cabin
