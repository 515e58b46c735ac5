"""Fares by route and zone, from `fare_attributes.txt` and `fare_rules.txt`."""

from collections import defaultdict
from itertools import product

from railyield.scenarios.gtfs.feed import Feed, rows

Rule = tuple[str, ...]  # route, origin zone, destination zone; blank for any


class Fares:
    """A fare applies if one of its rules matches, or if it has none. The cheapest that applies is taken."""

    def __init__(self, feed: Feed) -> None:
        self.currency = ""
        self._by_rule: dict[Rule, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._price: dict[str, float] = {}
        if not (
            table := feed.optional_table("fare_attributes.txt", ("fare_id", "price"), ("currency_type",))
        ):
            if "fare_products.txt" in feed:
                feed.findings.note("The feed's fares are in the GTFS-Fares v2 files, which are not read.")
            return
        fares = rows(table, "fare_id", "currency_type")
        self.currency = fares[0][1]
        prices = zip(fares, table.numbers("price"), strict=True)
        self._price = {
            fare: price for (fare, currency), price in prices if price and currency == self.currency
        }
        if any(currency != self.currency for _, currency in fares):
            feed.findings.note(f"Only the feed's fares in {self.currency} are used.")
        columns = ("fare_id", "route_id", "origin_id", "destination_id", "contains_id")
        listed = feed.optional_table("fare_rules.txt", columns[:1], columns[1:])
        rules = rows(listed, *columns) if listed else []
        unruled = self._price.keys() - {rule[0] for rule in rules}
        for fare, route, origin, destination, through in (
            *rules,
            *((fare, "", "", "", "") for fare in unruled),
        ):
            self._by_rule[route, origin, destination][fare].update({through} - {""})

    def price(self, route: str, origin: str, destination: str, zones: frozenset[str]) -> float | None:
        """The fare of a ride through `zones`. A rule with `contains_id` must list exactly those."""
        found = (
            self._price[fare]
            for rule in product((route, ""), (origin, ""), (destination, ""))
            for fare, through in self._by_rule.get(rule, {}).items()
            if fare in self._price and (not through or through == zones - {""})
        )
        return min(found, default=None)
