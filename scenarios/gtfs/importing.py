"""A day's trips as a scenario, with placeholders for what a timetable does not hold."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from railyield.scenarios import limits
from railyield.scenarios.findings import Findings
from railyield.scenarios.gtfs.fares import Fares
from railyield.scenarios.gtfs.feed import Feed
from railyield.scenarios.gtfs.placeholders import NO_FARE, PLACEHOLDERS, SEATS, filled_in, lacking
from railyield.scenarios.gtfs.trips import Trip, read_trips
from railyield.scenarios.line.service_reader import ServiceReader
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.stops import span
from railyield.scenarios.scenario import TABLE_KEYS, Scenario
from railyield.scenarios.settings import apply, validate
from railyield.scenarios.writing import scenario_files
from railyield.sim.errors import InputError

MANY_PRODUCTS = 2000  # from which the scenario asks for fewer replications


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
    km = _journeys(feed, trips, fares)
    keys: dict[str, Any] = {
        "name": f"{_agency(feed)}, {day}",
        "currency": "" if given.fares else fares.currency,
    }
    keys = apply(keys | _line_keys(trips, km), overrides)
    settings = validate(keys, "options", findings)
    services = ServiceReader(settings, Path(), findings).complete(list(km))
    findings.stop_if_any()
    missing = lacking(given, settings, services)
    services = filled_in(services, list(km.values()), settings)
    keys["made_up"] = [*settings.made_up, *missing]
    keys = {key: value for key, value in keys.items() if key not in TABLE_KEYS and value not in ("", [])}
    files = scenario_files(_comments(feed, day, missing), keys, services)
    return Scenario(keys, feed.name, Path(), services, findings), files


def _journeys(feed: Feed, trips: list[Trip], fares: Fares) -> dict[Service, float]:
    """Everything that the trips can sell, with its km. Raises InputError if that is nothing, or too much."""
    pairs = sum(len(trip.calls) * (len(trip.calls) - 1) // 2 for trip in trips)
    limits.at_most(
        pairs, limits.PRODUCTS, "products (choose a route, a direction or some stations)", feed.name
    )
    km = {service: length for trip in trips for service, length in _services(trip, fares)}
    feed.findings.stop_if_any()
    if not km:
        raise InputError(f"{feed.name}: no chosen trip picks up at one station and sets down at a later one.")
    return km


def _line_keys(trips: list[Trip], journeys: Collection[Service]) -> dict[str, Any]:
    selling = {service.train for service in journeys}
    trains = {
        trip.name: {
            "stops": [call.stop.station for call in trip.calls],
            "km": [round(call.km - trip.calls[0].km, 2) for call in trip.calls],
        }
        for trip in trips
        if trip.name in selling
    }
    run = {"run": {"replications": 100}} if len(journeys) > MANY_PRODUCTS else {}
    return {"made_up": [], "capacity": SEATS, **run, "trains": trains}


def _comments(feed: Feed, day: date, missing: list[str]) -> list[str]:
    source = f"Imported from the GTFS feed {feed.name} for {day:%A} {day}. Distances are straight lines between stops."
    advice = ["Replace the placeholders with real figures, then take them out of made_up."] if missing else []
    return [source, *(PLACEHOLDERS[name] for name in missing), *advice]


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
            shortest = not revisits or span(names, names[i], names[j]) == (i, j)
            if start.picks_up and end.sets_down and names[i] != names[j] and shortest:
                fare = fares.price(trip.route, start.stop.zone, end.stop.zone, zones) or NO_FARE
                hours, km = round(end.arrives - start.leaves, 4), end.km - start.km
                yield Service(trip.name, names[i], names[j], hours, fare, where=f"trip {trip.name}"), km
