"""The shape of the line: the order of each train's stops."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError
from itertools import pairwise

from railyield.scenarios import limits
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.route.sections import direction, leg_lengths, line_order
from railyield.scenarios.line.route.track import Edge, Order, Track
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings
from railyield.sim.errors import suggest

Rides = Mapping[str, Mapping[Edge, Service]]  # by train: each ride that it sells, and the first row to do so


@dataclass(frozen=True)
class Line:
    stations: list[str]
    stops: dict[str, list[str]]  # by train, in running order
    lengths: dict[str, list[float]]  # by train, of each leg; empty if some stops are not settled
    branched: bool = False  # if so, `stations` is not an order along one line


def span(stops: Sequence[str], origin: str, destination: str) -> tuple[int, int] | None:
    """Where a ride starts and ends in `stops`: the shortest, if a station is called at twice."""
    best, start = None, None
    for place, stop in enumerate(stops):
        if stop == destination and start is not None and (not best or place - start < best[1] - best[0]):
            best = start, place
        if stop == origin:
            start = place
    return best


def lay_out(settings: Settings, services: Sequence[Service], source: str, findings: Findings) -> Line:
    """Settle every train's stops. What cannot be settled is a problem: the order is never guessed."""
    rides = _rides(services)
    served = list(dict.fromkeys(stop for edges in rides.values() for edge in edges for stop in edge))
    limits.at_most(len(rides), limits.TRAINS, "trains", source)
    limits.at_most(max(len(served), len(settings.stations or ())), limits.STATIONS, "stations", source)
    _note_lookalikes("stations", served, findings)
    _note_lookalikes("trains", rides, findings)
    spell, earlier = Spellings(served), findings.count
    track = Track(settings, spell, findings)
    spell_train = Spellings(rides)
    given = {spell_train(name): train for name, train in settings.trains.items()}
    for name in given.keys() - rides.keys():
        findings.problem(f"{source}: trains.{name}", f"no service has this train. {suggest(name, rides)}")

    listed = {
        name: list(map(spell, keys.stops)) for name, keys in given.items() if keys.stops and name in rides
    }
    stops = _stops(rides, listed, track, findings)
    if findings.count > earlier:
        return Line(served, stops, {})

    kms = {train: keys.km for train, keys in given.items() if keys.km}
    sequence, order = ([], None) if track.neighbours else line_order(stops, services)
    stations = list(
        dict.fromkeys([*track.neighbours, *sequence, *(stop for calls in stops.values() for stop in calls)])
    )
    branched = bool(settings.branches) if track.neighbours else not (order and order.has_two_ends())
    lengths = leg_lengths(stops, kms, track, (sequence, order), findings)
    return Line(stations, stops, lengths if findings.count == earlier else {}, branched)


def _rides(services: Sequence[Service]) -> Rides:
    rides: dict[str, dict[Edge, Service]] = defaultdict(dict)
    for service in services:
        for train, origin, destination in service.rides:
            rides[train].setdefault((origin, destination), service)
    return rides


def _note_lookalikes(kind: str, names: Iterable[str], findings: Findings) -> None:
    """Names that differ only in spaces and punctuation are kept apart, but may be a slip."""
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", name.casefold()) or name, name)
        if other != name:
            findings.note(
                f"'{other}' and '{name}' are taken as two {kind}. If they are one, spell them alike."
            )


def _stops(
    rides: Rides, listed: Mapping[str, list[str]], track: Track, findings: Findings
) -> dict[str, list[str]]:
    """Each train's stops: as listed, or else along the listed stations, or else as its rows imply."""
    stops, unlisted = dict(listed), {train: edges for train, edges in rides.items() if train not in listed}
    if track.neighbours:
        stops |= {train: _along_track(train, edges, track, findings) for train, edges in unlisted.items()}
    else:
        stops |= _from_rows(unlisted, listed, findings)
    for train, edges in rides.items():
        _check_rides(train, stops.get(train, []), edges, findings)
    return {train: stops.get(train, []) for train in rides}


def _along_track(train: str, edges: Mapping[Edge, Service], track: Track, findings: Findings) -> list[str]:
    unknown = {stop: row for edge, row in edges.items() for stop in edge if stop not in track.neighbours}
    for stop, row in unknown.items():
        findings.problem(row.where, f"'{stop}' is not in stations. {suggest(stop, track.neighbours)}")
    order = [] if unknown else track.order(list(edges))
    if order is None:
        where = next(iter(edges.values())).where
        findings.problem(where, f"the stops of {train} are not on one path. Set trains.{train}.stops.")
    return order or []


def _from_rows(rides: Rides, known: Mapping[str, list[str]], findings: Findings) -> dict[str, list[str]]:
    """Orders that each train's own rows settle, or failing that, its rows and the other trains together."""
    orders = {train: order for train, edges in rides.items() if (order := _own_order(train, edges, findings))}
    settled = {
        train: order.sequence for train, order in orders.items() if not order.open_pair(order.sequence)
    }
    patterns = sorted({tuple(calls) for calls in (*known.values(), *settled.values())})
    for train, own in [(train, order) for train, order in orders.items() if train not in settled]:
        try:
            order = Order([*rides[train], *_aligned(patterns, own)])
        except CycleError:
            order = own
        stops = [stop for stop in order.sequence if stop in own.earlier]
        if pair := order.open_pair(stops):
            findings.problem(
                next(row.where for edge, row in rides[train].items() if pair[1] in edge),
                f"the table does not say whether {train} stops at {pair[0]} before or after {pair[1]}. List the "
                f"stations in order (stations = [...] in the scenario, or with --set), or set trains.{train}.stops.",
            )
        else:
            settled[train] = stops
    return settled


def _own_order(train: str, edges: Mapping[Edge, Service], findings: Findings) -> Order | None:
    """What a train's own rows imply, or None if they go round in a loop."""
    try:
        return Order(edges)
    except CycleError as error:
        loop = error.args[1]
        row = max((edges[edge] for edge in pairwise(loop)), key=list(edges.values()).index)
        cause = f"{train} would run {' → '.join(loop)}. Check this row, or name each direction's train apart."
        findings.problem(row.where, cause)
        return None


def _aligned(patterns: Iterable[Sequence[str]], order: Order) -> list[Edge]:
    """The legs of the patterns whose direction is known, turned to run with `order`."""
    turned = ((pattern, direction(pattern, order)) for pattern in patterns)
    return [leg for pattern, way in turned if way for leg in pairwise(pattern if way > 0 else pattern[::-1])]


def _check_rides(train: str, stops: list[str], edges: Mapping[Edge, Service], findings: Findings) -> None:
    for (origin, destination), row in edges.items() if stops else ():
        if not span(stops, origin, destination):
            route = " → ".join(stops) if len(stops) < 10 else f"{stops[0]} → … → {stops[-1]}"
            findings.problem(row.where, f"{train} runs {route}, so it cannot sell {origin}–{destination}.")
