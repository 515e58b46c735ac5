"""Fares by route and zone, from `fare_attributes.txt` and `fare_rules.txt` (Fares v1)."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

from railyield.scenarios.gtfs.calls import Call
from railyield.scenarios.gtfs.feed import Feed, rows

NO_RULE = "a fare with no rule"


class Ride(NamedTuple):
    start: Call
    end: Call
    route: str
    zones: frozenset[str]  # called at, from start to end


class Fare(NamedTuple):
    amount: float
    currency: str
    rule: str  # the kind of rule that gave it, in words


class ZoneFares:
    """A fare applies to its agency's rides that match one of its rules; if it has none, to those that match no fare."""

    def __init__(self, feed: Feed) -> None:
        self._agency = {row[0]: row[1] for row in feed.rows("routes.txt", "route_id", "agency_id")}
        self._fares: dict[str, tuple[float, str, str]] = {}
        if table := feed.optional_table(
            "fare_attributes.txt", ("fare_id", "price"), ("currency_type", "agency_id")
        ):
            listed = zip(
                rows(table, "fare_id", "currency_type", "agency_id"), table.numbers("price"), strict=True
            )
            self._fares = {
                fare: (price or 0.0, unit.upper(), agency) for (fare, unit, agency), price in listed
            }
        rules = feed.rows(
            "fare_rules.txt", "fare_id", "route_id", "origin_id", "destination_id", "contains_id"
        )
        self._by_rule: dict[tuple[str, ...], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for fare, route, origin, destination, through in (rule for rule in rules if any(rule[1:])):
            self._by_rule[route, origin, destination][fare].update({through} - {""})
        ruled = {rule[0] for rule in rules if any(rule[1:])} - {
            rule[0] for rule in rules if not any(rule[1:])
        }
        self._unruled = [fare for fare in self._fares if fare not in ruled]

    def find(self, ride: Ride) -> list[Fare]:
        """Every fare that applies. A rule with `contains_id` must list exactly the zones called at."""
        matched = [
            (fare, _kind(*rule, bool(through)))
            for rule in product((ride.route, ""), (ride.start.stop.zone, ""), (ride.end.stop.zone, ""))
            for fare, through in self._by_rule.get(rule, {}).items()
            if not through or through == ride.zones - {""}
        ]
        return self._own(matched, ride) or self._own([(fare, NO_RULE) for fare in self._unruled], ride)

    def _own(self, fares: list[tuple[str, str]], ride: Ride) -> list[Fare]:
        agency = self._agency.get(ride.route, "")
        found = ((self._fares[fare], rule) for fare, rule in fares if fare in self._fares)
        return [
            Fare(price, unit, rule)
            for (price, unit, whose), rule in found
            if not agency or whose in ("", agency)
        ]


def _kind(route: str, origin: str, destination: str, contains: bool) -> str:
    parts = {"route": route, "origin zone": origin, "destination zone": destination, "zones passed": contains}
    return "a rule on " + " and ".join(name for name, given in parts.items() if given)
