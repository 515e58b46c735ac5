"""A day's trips as a scenario, with placeholders for what a timetable does not hold."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.gtfs.fares import Fares
from scenarios.gtfs.feed import Feed
from scenarios.gtfs.trips import Trip, read_trips
from scenarios.line import span
from scenarios.scenario import TABLE_KEYS, Scenario
from scenarios.schema import Settings
from scenarios.service_reader import ServiceReader
from scenarios.services import Service
from scenarios.settings import apply, validate
from scenarios.writing import scenario_files
from sim.errors import InputError

SEATS = 400
LOAD = 0.95  # of each train's fullest leg
BASE_FARE, FARE_PER_KM = 3.0, 0.15
NO_FARE = -1.0
MANY_PRODUCTS = 2000  # from which the scenario asks for fewer replications
PLACEHOLDERS = {
    "seats": f"capacity is a placeholder of {SEATS} seats a train.",
    "fares": (
        "Fares that neither the feed nor a table gives are a placeholder: "
        f"{BASE_FARE:g} plus {FARE_PER_KM:g} a km."
    ),
    "demand": (
        "Passengers are a placeholder that falls with distance "
        f"and fills each train's fullest leg to {LOAD:.0%}."
    ),
}


def import_feed(
    path: Path,
    day: date,
    routes: Collection[str],
    direction: int | None,
    stations: Collection[str],
    overrides: Mapping[str, Any],
) -> tuple[Scenario, dict[str, str]]:
    """The scenario and its files. `overrides` may name tables of `fares` and `passengers`, and set any key."""
    findings = Findings()
    given = validate(apply({}, overrides), "options", findings)
    findings.stop_if_any()
    feed = Feed(path, given.files, findings)
    trips, fares = read_trips(feed, day, routes, direction, stations), Fares(feed)
    pairs = sum(len(trip.calls) * (len(trip.calls) - 1) // 2 for trip in trips)
    limits.at_most(
        pairs, limits.PRODUCTS, "products (choose a route, a direction or some stations)", feed.name
    )
    km = {service: length for trip in trips for service, length in _services(trip, fares)}
    findings.stop_if_any()
    if not km:
        raise InputError(f"{feed.name}: no chosen trip picks up at one station and sets down at a later one.")

    selling = {service.train for service in km}
    trains = {
        trip.name: {
            "stops": [c.stop.station for c in trip.calls],
            "km": [round(c.km - trip.calls[0].km, 2) for c in trip.calls],
        }
        for trip in trips
        if trip.name in selling
    }
    keys = {
        "name": f"{_agency(feed)}, {day}",
        "currency": "" if given.fares else fares.currency,
        "made_up": [],
        "capacity": SEATS,
    }
    keys = apply(
        keys | ({"run": {"replications": 100}} if len(km) > MANY_PRODUCTS else {}) | {"trains": trains},
        overrides,
    )
    settings = validate(keys, "options", findings)
    services = ServiceReader(settings, Path(), findings).complete(list(km))
    findings.stop_if_any()

    seated = given.capacity is not None or all(train.seats is not None for train in settings.trains.values())
    missing = {
        "seats": not seated,
        "fares": any(s.fare == NO_FARE for s in services),
        "demand": not given.passengers,
    }
    keys["made_up"] = [*settings.made_up, *(name for name, lacking in missing.items() if lacking)]
    services = [
        replace(service, fare=round(BASE_FARE + FARE_PER_KM * length, 2))
        if service.fare == NO_FARE
        else service
        for service, length in zip(services, km.values(), strict=True)
    ]
    if missing["demand"]:
        services = _with_demand(services, list(km.values()), settings)
    keys = {key: value for key, value in keys.items() if key not in TABLE_KEYS and value not in ("", [])}
    comments = [
        f"Imported from the GTFS feed {feed.name} for {day:%A} {day}. Distances are straight lines between stops."
    ]
    comments += [text for name, text in PLACEHOLDERS.items() if missing[name]]
    comments += ["Replace the placeholders with real figures, then take them out of made_up."] * any(
        missing.values()
    )
    return Scenario(keys, feed.name, Path(), services, findings), scenario_files(comments, keys, services)


def _agency(feed: Feed) -> str:
    table = feed.optional_table("agency.txt", ("agency_name",))
    return table.names("agency_name", required=False)[0] if table and len(table) == 1 else feed.name


def _services(trip: Trip, fares: Fares) -> Iterator[tuple[Service, float]]:
    """Each journey that can be sold, with its km. Where a station is called at twice, the shortest ride counts."""
    names = [call.stop.station for call in trip.calls]
    revisits = len(set(names)) < len(names)
    for i, start in enumerate(trip.calls):
        zones = frozenset({start.stop.zone})
        for j, end in enumerate(trip.calls[i + 1 :], i + 1):
            zones |= end.zones
            if (
                start.picks_up
                and end.sets_down
                and names[i] != names[j]
                and (not revisits or span(names, names[i], names[j]) == (i, j))
            ):
                fare = fares.price(trip.route, start.stop.zone, end.stop.zone, zones) or NO_FARE
                hours = round(end.arrives - start.leaves, 4)
                yield (
                    Service(trip.name, names[i], names[j], hours, fare, where=f"trip {trip.name}"),
                    end.km - start.km,
                )


def _with_demand(services: list[Service], km: list[float], settings: Settings) -> list[Service]:
    weight = (np.array(km) + 10) ** -0.5
    loads: dict[str, Any] = defaultdict(lambda: np.zeros(limits.STATIONS))
    for service, each in zip(services, weight, strict=True):
        first, last = span(
            settings.trains[service.train].stops or [], service.origin, service.destination
        ) or (0, 0)
        loads[service.train][first:last] += each
    scale = {}
    for train, load in loads.items():
        own = settings.trains[train].seats
        seats = sum(own.values()) if isinstance(own, dict) else settings.capacity if own is None else own
        scale[train] = LOAD * (seats or 0) / load.max()
    return [
        replace(s, passengers=round(float(w * scale[s.train]), 3))
        for s, w in zip(services, weight, strict=True)
    ]
