"""What the trains can sell, and at which of the feed's fares."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise, product
from typing import NamedTuple

from railyield.scenarios import limits
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.gtfs.calls import Call, Trip
from railyield.scenarios.gtfs.fares import Fare, Ride, ZoneFares
from railyield.scenarios.gtfs.feed import Feed
from railyield.scenarios.gtfs.leg_fares import LegFares
from railyield.scenarios.gtfs.links import joined
from railyield.scenarios.gtfs.placeholders import NO_FARE
from railyield.scenarios.line.route.stops import span
from railyield.scenarios.line.services import Service
from railyield.sim.errors import InputError


class Journey(NamedTuple):
    service: Service
    calls: Sequence[Call]


def journeys_of(feed: Feed, trips: list[Trip], links: list[tuple[Trip, Trip]]) -> list[Journey]:
    """Raises InputError if there are none, or too many."""
    pairs = sum(len(trip.calls) * (len(trip.calls) - 1) // 2 for trip in trips)
    pairs += sum(len(a.calls) * len(b.calls) for a, b in links)
    limits.at_most(
        pairs, limits.PRODUCTS, "products (choose a route, a direction or some stations)", feed.name
    )
    found = [journey for trip in trips for journey in _direct(trip)] + [
        journey for link in links for journey in _through(*link)
    ]
    if not found:
        raise InputError(f"{feed.name}: no chosen trip picks up at one station and sets down at a later one.")
    if twice := [
        trip.name for trip in trips if len({call.stop.station for call in trip.calls}) < len(trip.calls)
    ]:
        feed.findings.note(
            f"Where a train calls at a station twice, only the shortest ride is sold: {some(twice, 3)}."
        )
    return found


def _journey(train: str, calls: Sequence[Call], via: str = "") -> Journey:
    start, end = calls[0], calls[-1]
    hours = round(end.arrives - start.leaves, 4)
    return Journey(
        Service(
            train,
            start.stop.station,
            end.stop.station,
            hours,
            via=via,
            where=f"trip {train}",
            departs=start.leaves,
        ),
        calls,
    )


def _direct(trip: Trip) -> Iterator[Journey]:
    names = [call.stop.station for call in trip.calls]
    revisits = len(set(names)) < len(names)
    for i, start in enumerate(trip.calls):
        for j, end in enumerate(trip.calls[i + 1 :], i + 1):
            shortest = not revisits or span(names, names[i], names[j]) == (i, j)
            if start.picks_up and end.sets_down and names[i] != names[j] and shortest:
                yield _journey(trip.name, trip.calls[i : j + 1])


def _through(first: Trip, second: Trip) -> Iterator[Journey]:
    """From the first train onto the second, between stations that neither serves alone."""
    calls, change = joined(first, second), len(first.calls) - 1
    names = [call.stop.station for call in calls]
    for i, j in product(range(change), range(change + 1, len(calls))):
        once = names.count(names[i]) == names.count(names[j]) == 1 and "+" not in first.name + second.name
        if once and calls[i].picks_up and calls[j].sets_down:
            yield _journey(f"{first.name}+{second.name}", calls[i : j + 1], names[change])


class Tariff:
    """The feed's fares: by Fares v2 where that gives one, as the reference advises, and otherwise by v1."""

    def __init__(self, feed: Feed, day: date) -> None:
        self._sources = LegFares(feed, day), ZoneFares(feed)

    def find(self, calls: Sequence[Call]) -> list[Fare]:
        """Over several routes: a fare that holds on all of them, or else the sum of the parts' cheapest."""
        routes = list(dict.fromkeys(call.route for call in calls[:-1]))
        zones = frozenset({calls[0].stop.zone}).union(*(call.zones for call in calls[1:]))
        first, *others = (self._on(Ride(calls[0], calls[-1], route, zones)) for route in routes)
        if not others or (shared := [fare for fare in first if all(fare in on_route for on_route in others)]):
            return shared if others else first
        cuts = [
            0,
            *(k for k in range(1, len(calls) - 1) if calls[k].route != calls[k - 1].route),
            len(calls) - 1,
        ]
        parts = [min(self.find(calls[a : b + 1]), default=None) for a, b in pairwise(cuts)]
        found = [part for part in parts if part]
        if len(found) < len(parts) or len({part.currency for part in found}) > 1:
            return []
        return [
            Fare(
                round(sum(part.amount for part in found), 6),
                found[0].currency,
                "the sum of their routes' fares",
            )
        ]

    def _on(self, ride: Ride) -> list[Fare]:
        return self._sources[0].find(ride) or self._sources[1].find(ride)


def priced(journeys: list[Journey], tariff: Tariff, findings: Findings) -> tuple[list[Service], str]:
    """Each journey at its cheapest fare in the currency that prices most of them, or `NO_FARE`; and that currency."""
    found = [tariff.find(journey.calls) for journey in journeys]
    currencies = Counter(unit for fares in found for unit in sorted({fare.currency for fare in fares}))
    currency = max(currencies, key=currencies.__getitem__, default="")
    if len(currencies) > 1:
        findings.note(
            f"Only fares in {currency} are used, not those in {some(sorted(currencies.keys() - {currency}))}."
        )
    own = [[fare for fare in fares if fare.currency == currency] for fares in found]
    chosen = [min(fares, default=None) for fares in own]
    if rules := Counter(fare.rule for fare in chosen if fare):
        findings.note(
            f"Fares from the feed: {'; '.join(f'{n:,} by {rule}' for rule, n in rules.most_common())}."
        )
    if several := sum(len({fare.amount for fare in fares}) > 1 for fares in own):
        findings.note(f"More than one fare applies to {several:,} journeys. The cheapest is used.")
    pairs = zip(journeys, chosen, strict=True)
    return [
        replace(journey.service, fare=fare.amount if fare else NO_FARE) for journey, fare in pairs
    ], currency
