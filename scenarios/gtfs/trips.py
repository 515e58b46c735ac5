"""The trains of one day: which trips are chosen, when each leaves, and its name."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from itertools import groupby

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.findings import some
from railyield.scenarios.gtfs.calendar import running_services
from railyield.scenarios.gtfs.calls import Call, StopTimes, Trip, clock
from railyield.scenarios.gtfs.feed import Feed, by_id, flags, rows
from railyield.scenarios.gtfs.links import read_links, run_through
from railyield.scenarios.gtfs.stations import pick_stations
from railyield.sim.errors import InputError, suggest

RAIL = {0, 1, 2, 5, 7, 12, *range(100, 118), *range(400, 406), *range(900, 907)}  # route types


def read_trips(
    feed: Feed, day: date, routes: Collection[str], direction: int | None, stations: Collection[str]
) -> tuple[list[Trip], list[tuple[Trip, Trip]]]:
    """The day's trains that pass the filters, each under a name of its own; and the pairs that divide or join."""
    chosen, others = _chosen_trips(feed, day, routes, direction)
    stop_times = StopTimes(feed, others)
    wanted = pick_stations(stop_times.stops, stations)
    starts = _frequencies(feed, others)
    links = read_links(feed, chosen.keys() - starts.keys())
    trips, linked = [], {trip for link in links for trip in link}
    for trip_id, calls in stop_times.calls(chosen):
        name, route = chosen[trip_id]
        ends = {calls[0].stop.station, calls[-1].stop.station} if trip_id in linked else set()
        if len(kept := _at_stations(calls, wanted, ends)) > 1:
            for start in starts.get(trip_id, [calls[0].leaves]):
                shift = start - calls[0].leaves
                moved = tuple(
                    replace(call, arrives=call.arrives + shift, leaves=call.leaves + shift, route=route)
                    for call in kept
                )
                trips.append(Trip(name, trip_id, moved))
                limits.at_most(len(trips), limits.TRAINS, "trains (choose a route or a direction)", feed.name)
    feed.findings.stop_if_any()
    if not trips:
        raise InputError(f"{feed.name}: no trip on {day} calls at two of the chosen stations.")
    trips, links = run_through(trips, links, feed.findings)
    trips = _named(sorted(trips, key=lambda trip: trip.calls[0].leaves))
    named = {trip.id: trip for trip in trips}
    return trips, [(named[a], named[b]) for a, b in links]


def _chosen_trips(
    feed: Feed, day: date, routes: Collection[str], direction: int | None
) -> tuple[dict[str, tuple[str, str]], set[str]]:
    """Name and route by trip id, and the ids of all other trips."""
    services, route_ids = running_services(feed, day), _chosen_routes(feed, routes)
    columns = ("trip_id", "route_id", "service_id", "trip_short_name")
    table = feed.table("trips.txt", columns[:3], (columns[3], "direction_id"))
    ways = flags(table, "direction_id", "01")
    listed = by_id(
        feed, "trips.txt", ((*row, way) for row, way in zip(rows(table, *columns), ways, strict=True))
    )
    today = [row for row in listed.values() if row[2] in services]
    routes = {row[0] for row in feed.rows("routes.txt", "route_id")}
    if lost := [trip for trip, route, *_ in today if route not in routes]:
        feed.findings.note(f"Trips whose route is not in routes.txt are left out: {some(lost, 3)}.")
    if direction is not None and (lost := [row[0] for row in today if row[1] in route_ids and not row[4]]):
        feed.findings.note(f"Trips with no direction_id are left out: {some(lost, 3)}.")
    chosen = {
        trip: (name or trip, route)
        for trip, route, _, name, way in today
        if route in route_ids and (direction is None or way == str(direction))
    }
    if not chosen:
        way = "" if direction is None else f" with direction_id {direction}"
        raise InputError(f"{feed.name}: no trip of the chosen routes runs on {day}{way}.")
    return chosen, listed.keys() - chosen.keys()


def _chosen_routes(feed: Feed, wanted: Collection[str]) -> set[str]:
    columns = ("route_id", "route_short_name", "route_long_name", "route_type")
    routes = rows(feed.table("routes.txt", columns[:1], columns[1:]), *columns)
    chosen: set[str] = set()
    for name in wanted:
        found = {r[0] for r in routes if name == r[0]} or {
            r[0] for r in routes if name.casefold() in map(str.casefold, r[:3])
        }
        if not found:
            hint = suggest(name, (label for route in routes for label in route[:3] if label))
            raise InputError(f"route: the feed has no route '{name}'. {hint}")
        chosen |= found
    rail = {route[0] for route in routes if route[3].isdecimal() and int(route[3]) in RAIL}
    if not wanted and 0 < len(rail) < len(routes):
        feed.findings.note(
            f"Routes that are not rail are left out, unless named: "
            f"{some(r[1] or r[0] for r in routes if r[0] not in rail)}."
        )
    return chosen or rail or {route[0] for route in routes}


def _at_stations(calls: list[Call], wanted: set[str], ends: set[str]) -> list[Call]:
    """The calls at wanted stations where anyone may board or alight, and at `ends`. Two in a row become one."""
    kept: list[Call] = []
    zones: set[str] = set()
    for station, group in groupby(calls, key=lambda call: call.stop.station):
        same = list(group)
        zones |= {call.stop.zone for call in same}
        on, off = any(call.picks_up for call in same), any(call.sets_down for call in same)
        on, off = on and station in wanted, off and station in wanted
        if on or off or station in ends:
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
    if starts:
        feed.findings.note(f"Trips that run at a headway became one train for each: {some(starts, 3)}.")
    return starts


def _named(trips: list[Trip]) -> list[Trip]:
    """Trips that share a name are told apart by their departure time, and then by a number."""
    shared = Counter(trip.name.casefold() for trip in trips)
    seen: Counter[str] = Counter()
    named = []
    for trip in trips:
        hours, minutes = divmod(round(trip.calls[0].leaves * 60), 60)
        name = trip.name[:180]
        if shared[trip.name.casefold()] > 1:
            name += f" {hours:02}:{minutes:02}"
        seen[name.casefold()] += 1
        if (number := seen[name.casefold()]) > 1:
            name += f" ({number})"
        named.append(replace(trip, name=name))
    return named
