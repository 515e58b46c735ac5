"""A feed's agencies as operators."""

from dataclasses import replace

from railyield.scenarios.gtfs.feed import Feed
from railyield.scenarios.gtfs.journeys import Journey
from railyield.scenarios.line.services import Service
from railyield.sim.errors import InputError, suggest


def with_operators(
    feed: Feed, journeys: list[Journey], services: list[Service], ours: str
) -> tuple[list[Service], dict[str, dict[str, str]]]:
    """The services with their agencies' names, and the [operators] table that makes all but `ours` rivals."""
    names = {
        agency: name
        for name, agency in (row[:2] for row in feed.rows("agency.txt", "agency_name", "agency_id"))
    }
    only = next(iter(names.values()), "")
    by_route = {
        row[0]: names.get(row[1], row[1] or only) for row in feed.rows("routes.txt", "route_id", "agency_id")
    }
    owner: dict[str, str] = {}  # a train that runs on under another agency stays with the first
    for journey in journeys:
        owner.setdefault(journey.service.rides[0][0], by_route[journey.calls[0].route])
    running = list(dict.fromkeys(owner.values()))
    if not (
        own := next((name for name in running if names.get(ours, ours).casefold() == name.casefold()), "")
    ):
        raise InputError(f"operator: no chosen trip is run by '{ours}'. {suggest(ours, running)}")
    kept = [service for service in services if len({owner.get(ride[0]) for ride in service.rides}) == 1]
    if len(kept) < len(services):
        feed.findings.note(
            f"{len(services) - len(kept):,} through journeys across two agencies are not sold."
        )
    if rivals := {name: {"policy": "fixed"} for name in running if name != own}:
        feed.findings.note(
            "The other agencies are rivals that stay at their fares. Set operators.NAME.policy to change that."
        )
    return [replace(service, operator=owner[service.rides[0][0]]) for service in kept], rivals
