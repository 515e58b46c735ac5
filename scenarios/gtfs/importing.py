"""A day's trips as a scenario, with placeholders for what a timetable does not hold."""

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from railyield.scenarios.findings import Findings, some
from railyield.scenarios.gtfs.agencies import with_operators
from railyield.scenarios.gtfs.calls import Trip
from railyield.scenarios.gtfs.feed import Feed
from railyield.scenarios.gtfs.journeys import Tariff, journeys_of, priced
from railyield.scenarios.gtfs.placeholders import PLACEHOLDERS, SEATS, filled_in, lacking
from railyield.scenarios.gtfs.trips import read_trips
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.service_reader import ServiceReader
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
    operator: str | None = None,
) -> tuple[Scenario, dict[str, str]]:
    """The scenario and its files. `overrides` may name tables of `fares` and `passengers`, and set any key."""
    findings = Findings()
    given = validate(apply({}, overrides), "options", findings)
    findings.stop_if_any()
    feed = Feed(path, given.files, findings)
    trips, links = read_trips(feed, day, routes, direction, stations)
    journeys = journeys_of(feed, trips, links)
    services, currency = priced(journeys, Tariff(feed, day), findings)
    findings.stop_if_any()
    keys: dict[str, Any] = {"name": f"{_agency(feed)}, {day}", "currency": "" if given.fares else currency}
    if operator is not None:
        services, keys["operators"] = with_operators(feed, journeys, services, operator)
    keys["demand"] = {"flexibility": 1}
    if "demand.flexibility" not in overrides:
        findings.note(
            "demand.flexibility = 1 is an assumption: a train an hour from the wanted time has 37% of its pull."
        )
    settings = validate(apply(keys | _line_keys(trips, services), overrides), "options", findings)
    km = {_key(journey.service): journey.calls[-1].km - journey.calls[0].km for journey in journeys}
    services = _without_free_rides(ServiceReader(settings, Path(), findings).complete(services), findings)
    findings.stop_if_any()
    missing = lacking(given, settings, services)
    services = filled_in(services, [km[_key(service)] for service in services], settings, findings)
    keys = apply(keys | _line_keys(trips, services), overrides)
    keys["made_up"] = [*settings.made_up, *missing]
    keys["notes"] = [
        *settings.notes,
        *findings.notes,
        *(PLACEHOLDERS[name] for name in missing if name != "fares"),
    ]
    keys = {key: value for key, value in keys.items() if key not in TABLE_KEYS and value not in ("", [], {})}
    files = scenario_files(_comments(feed, day, missing), keys, services)
    return Scenario(keys, feed.name, Path(), services, findings), files


def _key(service: Service) -> tuple[str, str, str]:
    return service.train, service.origin, service.destination


def _without_free_rides(services: list[Service], findings: Findings) -> list[Service]:
    if free := [f"{service.origin}–{service.destination}" for service in services if service.fare == 0]:
        findings.note(f"Free journeys earn nothing and are left out ({len(free):,}): {some(free)}.")
    if len(free) == len(services):
        raise InputError("Every journey is free in this feed. Give fares of your own with --fares.")
    return [service for service in services if service.fare != 0]


def _line_keys(trips: list[Trip], journeys: Collection[Service]) -> dict[str, Any]:
    selling = {ride[0] for service in journeys for ride in service.rides}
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
    advice = (
        ["Replace the placeholders with real figures, then take them out of made_up and notes."]
        if missing
        else []
    )
    return [source, *advice]


def _agency(feed: Feed) -> str:
    table = feed.optional_table("agency.txt", ("agency_name",))
    return table.names("agency_name", required=False)[0] if table and len(table) == 1 else feed.name
