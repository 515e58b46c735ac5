"""Which train each row of an export is on, where the export does not say so plainly.

A `Ride` is a different combination of train, stations and time. There are few beside the rows, so the work is
done on them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.route.track import Order
from railyield.scenarios.line.services import Service

LONGEST_STOP = 1 / 3  # hours that a train waits at a station
LONGEST_RUN = 8.0  # hours between two stops of one train, where running times are not known
LEAST_STEP_BACK = 6.0  # hours; a later stop that seems so much earlier in the day is after midnight


class Ride(NamedTuple):
    train: str  # empty if the export names none
    origin: str
    destination: str
    departs: float | None  # hours after midnight


class Call(NamedTuple):
    """A train leaving a station, and where its tickets from there go."""

    origin: str
    departs: float
    destinations: frozenset[str]


Sizes = Mapping[tuple[str, str], float]  # by pair of stations: a price, which grows with the distance


def name_trains(
    rides: Sequence[Ride], hours: Mapping[Ride, float], sizes: Sizes, findings: Findings
) -> list[str]:
    """A name for the train of each ride, from its first station and its time."""
    calls = _calls(rides, sizes)
    earlier = _earlier_calls(calls, hours, findings)
    names: dict[Ride, str] = {}
    for call in calls:
        first = call
        while first in earlier:
            first = earlier[first]
        same_time = [c for c in calls if c[:2] == first[:2]] if len(first.destinations) > 1 else []
        if len(first.destinations) == 1 or len(same_time) > 1:
            end = max(sorted(first.destinations), key=lambda stop: sizes.get((first.origin, stop), 0))
            name = f"{first.origin}-{end} {clock_text(first.departs)}"
        else:
            name = f"{first.origin} {clock_text(first.departs)}"
        names |= {Ride("", call.origin, stop, call.departs): name for stop in call.destinations}
    if joined := [names[ride] for ride in rides if not names[ride].startswith(f"{ride.origin}-")]:
        findings.note(
            f"The sales name no trains, so tickets from one station at one time are taken to share a train: "
            f"{some(joined, 3)}. If they do not, add a train column."
        )
    return [names[ride] for ride in rides]


def _calls(rides: Sequence[Ride], sizes: Sizes) -> list[Call]:
    """The rides that leave a station together, unless they go opposite ways."""
    leaving = defaultdict(list)
    for ride in rides:
        leaving[ride.origin, ride.departs or 0.0].append(ride.destination)
    calls = []
    for (origin, departs), destinations in leaving.items():
        ways: list[set[str]] = []
        for stop in sorted(destinations):
            way = next(
                (w for w in ways if not any(_lies_between(origin, stop, other, sizes) for other in w)), None
            )
            if way is None:
                ways.append(way := set())
            way.add(stop)
        calls += [Call(origin, departs, frozenset(way)) for way in ways]
    return calls


def _lies_between(station: str, one: str, other: str, sizes: Sizes) -> bool:
    """If so, a ticket from `one` to `other` costs more than one from `station` to either."""
    across = sizes.get((one, other)) or sizes.get((other, one), 0)
    return across > max(sizes.get((station, one), np.inf), sizes.get((station, other), np.inf))


def _earlier_calls(
    calls: Sequence[Call], hours: Mapping[Ride, float], findings: Findings
) -> dict[Call, Call]:
    """For each call that is a later stop of a train, a call before it."""
    from_station = defaultdict(list)
    for call in calls:
        from_station[call.origin].append(call)
    # For two stations: the calls at the first that serve the second and go on, and the second's own calls.
    through = defaultdict(list)
    for call in calls:
        for stop in sorted(call.destinations) if len(call.destinations) > 1 else ():
            through[call.origin, stop].append(call)
    earlier: dict[Call, Call] = {}
    unsure = []
    for (_, stop), arriving in through.items():
        onward = [c for c in from_station[stop] if any(c.destinations & a.destinations for a in arriving)]
        if links := _by_running_time(arriving, onward, hours) or _by_order(arriving, onward):
            earlier |= {later: call for later, call in links.items() if not _follows(call, later, earlier)}
        elif onward:
            unsure.append(stop)
    if earlier:
        later, call = next(iter(earlier.items()))
        findings.note(
            f"Later stops were matched to their trains by time: the {clock_text(later.departs)} from "
            f"{later.origin} is the {clock_text(call.departs)} from {call.origin}."
        )
    if unsure:
        findings.note(
            f"Departures from {some(unsure)} may be later stops of other trains, but the times do not show it. "
            "Each is taken as a train with its own seats, which hides sell-outs. Add a train column to be sure."
        )
    return earlier


def _follows(call: Call, other: Call, earlier: Mapping[Call, Call]) -> bool:
    while call != other and call in earlier:
        call = earlier[call]
    return call == other


def _by_running_time(
    arriving: list[Call], onward: list[Call], hours: Mapping[Ride, float]
) -> dict[Call, Call]:
    links = {}
    for call in arriving:
        for later in onward:
            running = hours.get(Ride("", call.origin, later.origin, call.departs), np.nan)
            if (later.departs - call.departs - running + 0.01) % 24 <= LONGEST_STOP:
                links[later] = call
    return links


def _by_order(arriving: list[Call], onward: list[Call]) -> dict[Call, Call]:
    """Without running times, trains are matched only if every one is followed by a call, about as long after."""
    if len(arriving) != len(onward):
        return {}
    links = {min(onward, key=lambda later: (later.departs - call.departs) % 24): call for call in arriving}
    gaps = [(later.departs - call.departs) % 24 for later, call in links.items()]
    regular = 0 < min(gaps) <= max(gaps) <= min(LONGEST_RUN, 1.2 * min(gaps) + LONGEST_STOP)
    return links if regular and len(links) == len(arriving) else {}


def midnights_passed(rides: Sequence[Ride]) -> dict[tuple[str, str], int]:
    """By train and station, for the stops after midnight: how many days the train has then been under way."""
    by_train = defaultdict(list)
    for ride in rides:
        by_train[ride.train].append(ride)
    passed = {}
    for train, own in by_train.items():
        leaves = {ride.origin: ride.departs for ride in own if ride.departs is not None}
        try:
            order = Order((ride.origin, ride.destination) for ride in own)
        except CycleError:
            continue
        since_start: dict[str, float] = {}
        for stop in (stop for stop in order.sequence if stop in leaves):
            latest = max((since_start[s] for s in order.earlier[stop] if s in since_start), default=0.0)
            days = max(int((latest - LEAST_STEP_BACK - leaves[stop]) // 24) + 1, 0)
            since_start[stop] = leaves[stop] + 24 * days
            if days:
                passed[train, stop] = days
    return passed


def likely_stops(services: Sequence[Service]) -> list[str]:
    """One train's stops in the order that its rides require, and otherwise by its running times or its fares."""
    stops = list(dict.fromkeys(stop for s in services for stop in (s.origin, s.destination)))
    timed = all(service.hours for service in services)
    # Least squares on: place of the destination − place of the origin = length of the ride.
    steps = np.zeros((len(services), len(stops)))
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for row, service in zip(steps, services, strict=True):
        row[stops.index(service.origin)], row[stops.index(service.destination)] = -1, 1
        sorter.add(service.destination, service.origin)
    lengths = np.array([service.hours if timed else service.fare for service in services], float)
    place = dict(zip(stops, np.linalg.lstsq(steps, lengths)[0], strict=True))
    sorter.prepare()
    ready: list[str] = []
    order: list[str] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=place.__getitem__)
        order.append(ready.pop(0))
        sorter.done(order[-1])
    return order
