"""Trips that run on as other trips, with their passengers seated: `transfer_type` 4 in `transfers.txt`."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from railyield.scenarios.findings import Findings, some
from railyield.scenarios.gtfs.calls import Call, Trip
from railyield.scenarios.gtfs.feed import Feed

Link = tuple[str, str]  # the ids of a trip and of the one that it becomes


def read_links(feed: Feed, trips: Collection[str]) -> list[Link]:
    listed = feed.rows("transfers.txt", "transfer_type", "from_trip_id", "to_trip_id")
    return list(
        dict.fromkeys((a, b) for kind, a, b in listed if kind == "4" and a != b and a in trips and b in trips)
    )


def joined(first: Trip, second: Trip) -> tuple[Call, ...]:
    """The calls of both as one run. The second leaves a day later if it would otherwise leave too early."""
    last, start = first.calls[-1], second.calls[0]
    later, further = 24 * (start.leaves < last.arrives), last.km - start.km
    rest = [
        replace(c, arrives=c.arrives + later, leaves=c.leaves + later, km=c.km + further)
        for c in second.calls
    ]
    return (
        *first.calls[:-1],
        replace(last, leaves=rest[0].leaves, picks_up=start.picks_up, route=start.route),
        *rest[1:],
    )


def run_through(trips: list[Trip], links: list[Link], findings: Findings) -> tuple[list[Trip], list[Link]]:
    """Make one train of each plain chain. Returns the trains, and the links at which they divide, join or loop."""
    trains, home = {trip.id: trip for trip in trips}, {trip.id: trip.id for trip in trips}
    links = [(a, b) for a, b in links if a in trains and b in trains]
    if apart := [
        (a, b) for a, b in links if trains[a].calls[-1].stop.station != trains[b].calls[0].stop.station
    ]:
        findings.note(
            f"Linked trips that do not meet end to end are not sold through: {some(map('→'.join, apart), 3)}."
        )
    links = sorted(set(links) - set(apart), key=lambda link: (trains[link[0]].calls[0].leaves, link))
    onward = Counter(a for a, _ in links)
    back = Counter(b for _, b in links)
    others = []
    merged = set()
    for a, b in links:
        first, second = trains[home[a]], trains[home[b]]
        stations = [call.stop.station for call in joined(first, second)]
        if onward[a] == back[b] == 1 and len(set(stations)) == len(stations):
            name = first.name if second.name in first.name.split("/") else f"{first.name}/{second.name}"
            trains[first.id] = Trip(name, first.id, joined(first, second))
            home = {trip: first.id if train == second.id else train for trip, train in home.items()}
            merged.add(second.id)
        else:
            others.append((a, b))
    if merged:
        findings.note(f"Trips that run on from another are part of its train: {some(sorted(merged), 3)}.")
    if others:
        findings.note("Where trains divide, join or loop, a through journey is sold as one with a change.")
    linked = {a for a, _ in links}
    kept = [trains[trip.id] if trip.id in linked else trip for trip in trips if trip.id not in merged]
    return kept, [(home[a], home[b]) for a, b in others if home[a] != home[b]]
