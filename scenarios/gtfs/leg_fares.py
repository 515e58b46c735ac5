"""Fares by network, area and time, from `fare_leg_rules.txt` and the files it refers to (Fares v2)."""

import re
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from itertools import product
from statistics import fmean
from zoneinfo import ZoneInfo

from railyield.scenarios.files.numbers import parse_number
from railyield.scenarios.gtfs.calendar import running_services
from railyield.scenarios.gtfs.calls import Call, clock
from railyield.scenarios.gtfs.fares import Fare, Ride
from railyield.scenarios.gtfs.feed import Feed, rows

RULES = "fare_leg_rules.txt"
KEYS = ("network_id", "from_area_id", "to_area_id")
ADULT = re.compile(r"(adult|regular|standard|full)\w*( fare)?", re.IGNORECASE)
TIMES = ("from_timeframe_group_id", "to_timeframe_group_id")


class LegFares:
    """With a `rule_priority` column, a blank key matches anything and the highest priority wins.

    Without one, a blank key matches only what no rule names in that column.
    """

    def __init__(self, feed: Feed, day: date) -> None:
        table = feed.optional_table(RULES, ("fare_product_id",), (*KEYS, *TIMES, "rule_priority"))
        self._ranked = table is not None and "rule_priority" in table
        self._rules: dict[tuple[str, ...], list[tuple[str, str, str, float]]] = defaultdict(list)
        if table:
            ranks = table.numbers("rule_priority", required=False)
            for row, rank in zip(rows(table, *KEYS, *TIMES, "fare_product_id"), ranks, strict=True):
                self._rules[row[:3]].append((row[3], row[4], row[5], rank or 0))
        self._named = [{key[k] for key in self._rules} - {""} for k in range(3)]
        self._products = _products(feed) if table else {}
        self._network = {row[0]: row[1] for row in feed.rows("routes.txt", "route_id", "network_id")}
        self._network |= {row[0]: row[1] for row in feed.rows("route_networks.txt", "route_id", "network_id")}
        self._areas: dict[str, list[str]] = defaultdict(list)
        for stop, area in feed.rows("stop_areas.txt", "stop_id", "area_id"):
            self._areas[stop].append(area)
        self._running = cache(lambda later: running_services(feed, day + timedelta(later), required=False))
        self._day, self._findings = day, feed.findings
        self._agency_zone = (
            next((row[1] for row in feed.rows("agency.txt", "agency_name", "agency_timezone")), "")
            if table
            else ""
        )
        self._frames: dict[str, list[tuple[str, float, float]]] = defaultdict(list)
        if frames := feed.optional_table(
            "timeframes.txt", ("timeframe_group_id", "service_id"), ("start_time", "end_time")
        ):
            spans = zip(frames.convert("start_time", clock), frames.convert("end_time", clock), strict=True)
            for (group, service), (start, end) in zip(
                rows(frames, "timeframe_group_id", "service_id"), spans, strict=True
            ):
                self._frames[group].append((service, start or 0, end or 24))

    def find(self, ride: Ride) -> list[Fare]:
        """Every fare that applies."""
        wanted = ([self._network.get(ride.route, "")], self._areas_of(ride.start), self._areas_of(ride.end))
        choices = [
            [*own, ""] if self._ranked else [value for value in own if value in named] or [""]
            for own, named in zip(wanted, self._named, strict=True)
        ]
        matched = [
            (rank, Fare(amount, currency, _kind(key, bool(start or end))))
            for key in product(*choices)
            for start, end, fare, rank in self._rules.get(key, ())
            if self._within(start, ride.start, ride.start.leaves)
            and self._within(end, ride.end, ride.end.arrives)
            for amount, currency in self._products.get(fare, ())
        ]
        highest = max((rank for rank, _ in matched), default=0)
        return [fare for rank, fare in matched if rank == highest]

    def _areas_of(self, call: Call) -> list[str]:
        """A platform's own areas, or else its station's."""
        return next((self._areas[stop] for stop in call.stop.ids if stop in self._areas), [])

    def _within(self, group: str, call: Call, hours: float) -> bool:
        if not group:
            return True
        later, hour = divmod(self._local(hours, call.stop.timezone), 24)
        frames = self._frames.get(group, ())
        return any(
            start <= hour < end and service in self._running(int(later)) for service, start, end in frames
        )

    def _local(self, hours: float, zone: str) -> float:
        """Stop times are in the agency's zone, and timeframes in the stop's own. Both count from the service day."""
        if not zone or not self._agency_zone or zone == self._agency_zone:
            return hours
        try:
            # GTFS counts from twelve hours before noon, which differs from midnight when the clocks change.
            noon = datetime.combine(self._day, time(12), ZoneInfo(self._agency_zone)).astimezone(UTC)
            local = (noon + timedelta(hours=hours - 12)).astimezone(ZoneInfo(zone))
        except (KeyError, ValueError, OSError):
            self._findings.note(
                f"'{zone}' or '{self._agency_zone}' is no time zone, so they are taken as one."
            )
            return hours
        return (local.replace(tzinfo=None) - datetime.combine(self._day, time())) / timedelta(hours=1)


def _products(feed: Feed) -> dict[str, list[tuple[float, str]]]:
    """The amounts of each fare product for the usual kind of rider; concessions would undercut them."""
    by_rider: dict[str, list[tuple[str, float, str]]] = defaultdict(list)
    listed = feed.rows("fare_products.txt", "fare_product_id", "amount", "currency", "rider_category_id")
    for fare, text, currency, rider in listed:
        if (amount := parse_number(text, ".")) is None:
            feed.findings.problem(
                f"fare_products.txt, product {fare}", f"the amount '{text[:40]}' is not a number."
            )
        elif amount >= 0:
            by_rider[rider].append((fare, amount, currency.upper()))
    usual = _usual_riders(feed, by_rider)
    if by_rider.keys() - usual:
        feed.findings.note("Fares for other riders than the feed's default, such as children, are not used.")
    products = defaultdict(list)
    for rider in usual & by_rider.keys():
        for fare, amount, currency in by_rider[rider]:
            products[fare].append((amount, currency))
    return products


def _usual_riders(feed: Feed, by_rider: dict[str, list[tuple[str, float, str]]]) -> set[str]:
    """Anyone (a blank category) and the default. With no default: the adult, or else whoever pays most."""
    riders = feed.rows(
        "rider_categories.txt", "rider_category_id", "is_default_fare_category", "rider_category_name"
    )
    usual = {rider for rider, default, _ in riders if default == "1" and rider in by_rider}
    if usual or not (priced := sorted(by_rider.keys() - {""})):
        return {"", *usual}
    names = {rider: name for rider, _, name in riders}

    def mean_fare(rider: str) -> float:
        return fmean(amount for _, amount, _ in by_rider[rider])

    adults = [rider for rider in priced if ADULT.fullmatch(rider) or ADULT.fullmatch(names.get(rider, ""))]
    chosen = max(adults or priced, key=mean_fare)
    if not adults and "" in by_rider and mean_fare("") >= mean_fare(chosen):
        return {""}  # the fares for anyone are the full ones
    feed.findings.note(f"The feed has no default kind of rider, so the fares for '{chosen}' are used.")
    return {"", chosen}


def _kind(key: tuple[str, ...], timed: bool) -> str:
    parts = {"network": key[0], "areas": key[1] or key[2], "time": timed}
    return "a Fares v2 rule on " + (
        " and ".join(name for name, given in parts.items() if given) or "all legs"
    )
