"""The trains of one day: which trips are chosen, when each leaves, and its name."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.gtfs.calendar import running_services
from railyield.scenarios.gtfs.calls import Call, StopTimes, clock
from railyield.scenarios.gtfs.feed import Feed, flags, rows
from railyield.scenarios.gtfs.stations import pick_stations
from railyield.sim.errors import InputError, suggest

RAIL = {0, 1, 2, 5, 7, 12, *range(100, 118), *range(400, 406), *range(900, 907)}  # route types


@dataclass(frozen=True)
class Trip:
    name: str
    route: str
    calls: tuple[Call, ...]


def read_trips(
    feed: Feed, day: date, routes: Collection[str], direction: int | None, stations: Collection[str]
) -> list[Trip]:
    """The trips of the service day that pass the filters, each under a name of its own."""
    chosen, others = _chosen_trips(feed, day, routes, direction)
    stop_times = StopTimes(feed, others)
    wanted = pick_stations(stop_times.stops, stations)
    starts = _frequencies(feed, others)
    trips = []
    for trip_id, calls in stop_times.calls(chosen):
        name, route = chosen[trip_id]
        if len(kept := _at_stations(calls, wanted)) > 1:
            for start in starts.get(trip_id, [calls[0].leaves]):
                shift = start - calls[0].leaves
                moved = tuple(
                    replace(call, arrives=call.arrives + shift, leaves=call.leaves + shift) for call in kept
                )
                trips.append(Trip(name, route, moved))
                limits.at_most(len(trips), limits.TRAINS, "trains (choose a route or a direction)", feed.name)
    feed.findings.stop_if_any()
    if not trips:
        raise InputError(f"{feed.name}: no trip on {day} calls at two of the chosen stations.")
    return _named(sorted(trips, key=lambda trip: trip.calls[0].leaves))


def _chosen_trips(
    feed: Feed, day: date, routes: Collection[str], direction: int | None
) -> tuple[dict[str, tuple[str, str]], set[str]]:
    """Name and route by trip id, and the ids of all other trips."""
    services, route_ids = running_services(feed, day), _chosen_routes(feed, routes)
    columns = ("trip_id", "route_id", "service_id", "trip_short_name")
    table = feed.table("trips.txt", columns[:3], (columns[3], "direction_id"))
    listed = rows(table, *columns)
    chosen = {
        trip: (name or trip, route)
        for (trip, route, service, name), way in zip(listed, flags(table, "direction_id", "01"), strict=True)
        if service in services and route in route_ids and (direction is None or way == str(direction))
    }
    if not chosen:
        way = "" if direction is None else f" with direction_id {direction}"
        raise InputError(f"{feed.name}: no trip of the chosen routes runs on {day}{way}.")
    return chosen, {row[0] for row in listed} - chosen.keys()


def _chosen_routes(feed: Feed, wanted: Collection[str]) -> set[str]:
    columns = ("route_id", "route_short_name", "route_long_name", "route_type")
    routes = rows(feed.table("routes.txt", columns[:1], columns[1:]), *columns)
    chosen: set[str] = set()
    for name in wanted:
        found = {r[0] for r in routes if name == r[0]} or {
            r[0] for r in routes if name.casefold() in map(str.casefold, r[:3])
        }
        if not found:
            hint = suggest(name, (each for route in routes for each in route[:3] if each))
            raise InputError(f"route: the feed has no route '{name}'. {hint}")
        chosen |= found
    rail = {route[0] for route in routes if route[3].isdecimal() and int(route[3]) in RAIL}
    if not wanted and 0 < len(rail) < len(routes):
        feed.findings.note(
            f"{len(routes) - len(rail)} routes that are not rail were left out. Name one to include it."
        )
    return chosen or rail or {route[0] for route in routes}


def _at_stations(calls: list[Call], wanted: set[str]) -> list[Call]:
    """The calls at wanted stations where anyone may board or alight. Two in a row at one station become one."""
    kept: list[Call] = []
    zones: set[str] = set()
    for station, group in groupby(calls, key=lambda call: call.stop.station):
        same = list(group)
        zones |= {call.stop.zone for call in same}
        on, off = any(call.picks_up for call in same), any(call.sets_down for call in same)
        if station in wanted and (on or off):
            call = replace(
                same[0], leaves=same[-1].leaves, picks_up=on, sets_down=off, zones=frozenset(zones)
            )
            kept, zones = [*kept, call], set()
    return kept


def _frequencies(feed: Feed, others: Collection[str]) -> dict[str, list[float]]:
    """The start times of trips that run at a headway: from `start_time`, and before `end_time`."""
    starts: dict[str, list[float]] = defaultdict(list)
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    if table := feed.optional_table("frequencies.txt", columns, skip=("trip_id", others)):
        spans = zip(
            table.convert("start_time", clock),
            table.convert("end_time", clock),
            table.numbers("headway_secs", positive=True),
            strict=True,
        )
        for k, (trip, (first, last, headway)) in enumerate(zip(table.names("trip_id"), spans, strict=True)):
            if first is None or last is None or last < first:
                feed.findings.problem(table.where(k), "start_time and end_time are needed, in that order.")
            elif headway:
                limits.at_most((last - first) * 3600 / headway, limits.TRAINS, "trains", table.where(k))
                starts[trip] += (np.arange(round(first * 3600), round(last * 3600), headway) / 3600).tolist()
    return starts


def _named(trips: list[Trip]) -> list[Trip]:
    """Trips that share a name are told apart by their departure time, and then by a number."""
    shared = Counter(trip.name.casefold() for trip in trips)
    seen: Counter[str] = Counter()
    named = []
    for trip in trips:
        hours, minutes = divmod(round(trip.calls[0].leaves * 60), 60)
        name = trip.name[:180] + f" {hours:02}:{minutes:02}" * (shared[trip.name.casefold()] > 1)
        seen[name.casefold()] += 1
        named.append(replace(trip, name=name + f" ({seen[name.casefold()]})" * (seen[name.casefold()] > 1)))
    return named
