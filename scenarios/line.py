"""The shape of the line: the order of each train's stops, and the length of its legs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from scenarios import limits
from scenarios.findings import Findings
from scenarios.schema import Settings
from scenarios.services import Service
from scenarios.text import Spellings
from sim.errors import suggest

NO_KM = "Stations have no km, so load factors count each section between stations alike."
Edge = tuple[str, str]


@dataclass(frozen=True)
class Line:
    stations: list[str]
    stops: dict[str, list[str]]  # by train, in running order
    lengths: dict[str, list[float]]  # by train, of each leg; empty if some stops are not settled


def span(stops: Sequence[str], origin: str, destination: str) -> tuple[int, int] | None:
    """Where a ride starts and ends in `stops`: the shortest, if a station is called at twice."""
    best, start = None, None
    for place, stop in enumerate(stops):
        if stop == destination and start is not None and (not best or place - start < best[1] - best[0]):
            best = start, place
        if stop == origin:
            start = place
    return best


class Order:
    """What a set of "a comes before b" implies. Raises CycleError if it contradicts itself."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        before: dict[str, list[str]] = defaultdict(list)
        for a, b in edges:
            before[b].append(a)
        self.sequence = list(TopologicalSorter(before).static_order())
        self.earlier: dict[str, set[str]] = {}
        for stop in self.sequence:
            self.earlier[stop] = set(before[stop]).union(*(self.earlier[a] for a in before[stop]))

    def open_pair(self, stops: Sequence[str]) -> Edge | None:
        """Two of `stops`, taken from `sequence`, that could come in either order."""
        return next(((a, b) for a, b in pairwise(stops) if a not in self.earlier[b]), None)


class Track:
    """The stations and branches that a scenario lists, as distances along the rails."""

    def __init__(self, settings: Settings, spell: Spellings, findings: Findings) -> None:
        self.neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        self._distances: dict[str, dict[str, float]] = {}
        lines = [line for line in (settings.stations, *settings.branches) if line]
        measured = {station.km is not None for line in lines for station in line}
        self.in_km = measured == {True}
        if len(measured) > 1:
            findings.problem("stations", "give km for every station or for none.")
        for line in lines:
            names = [spell(station.name) for station in line]
            places = (
                [station.km or 0.0 for station in line] if self.in_km else list(map(float, range(len(line))))
            )
            if len(set(names)) < len(names):
                findings.problem("stations", f"'{max(names, key=names.count)}' is listed twice.")
            if (
                len({(b > a) - (b < a) for a, b in pairwise(places)} | {1 if places[-1] > places[0] else -1})
                > 1
            ):
                findings.problem("stations", "km must rise, or fall, from each station to the next.")
            for (a, here), (b, there) in pairwise(zip(names, places, strict=True)):
                self.neighbours[a][b] = self.neighbours[b][a] = abs(there - here)

    def distance(self, a: str, b: str) -> float:
        """The shortest way from `a` to `b`; infinite if there is none."""
        if a not in self._distances:
            found, queue = {a: 0.0}, [a]
            for here in queue:
                for there, step in self.neighbours[here].items():
                    if found[here] + step < found.get(there, float("inf")):
                        found[there] = found[here] + step
                        queue.append(there)
            self._distances[a] = found
        return self._distances[a].get(b, float("inf"))

    def order(self, edges: Sequence[Edge]) -> list[str] | None:
        """The stops of `edges` along one path, in the direction of the first; None if no path holds them."""
        stops = list(dict.fromkeys(stop for edge in edges for stop in edge))
        end = max(stops, key=lambda stop: self.distance(stops[0], stop))
        stops.sort(key=lambda stop: self.distance(end, stop))
        length = sum(self.distance(a, b) for a, b in pairwise(stops))
        if length == float("inf") or length > self.distance(stops[0], stops[-1]) * (1 + 1e-9):
            return None
        forward = sum(stops.index(a) < stops.index(b) for a, b in edges)
        return stops if 2 * forward >= len(edges) else stops[::-1]


def lay_out(settings: Settings, services: Sequence[Service], source: str, findings: Findings) -> Line:
    """Settle every train's stops. What cannot be settled is a problem: the order is never guessed."""
    rides: dict[str, dict[Edge, Service]] = defaultdict(dict)
    for service in services:
        for train, origin, destination in service.rides:
            rides[train].setdefault((origin, destination), service)
    served = list(dict.fromkeys(stop for edges in rides.values() for edge in edges for stop in edge))
    limits.at_most(len(rides), limits.TRAINS, "trains", source)
    limits.at_most(max(len(served), len(settings.stations or ())), limits.STATIONS, "stations", source)
    spell, earlier = Spellings(served), findings.count
    track = Track(settings, spell, findings)
    spell_train = Spellings(rides)
    given = {spell_train(name): train for name, train in settings.trains.items()}
    for name in given.keys() - rides.keys():
        findings.problem(f"{source}: trains.{name}", f"no service has this train. {suggest(name, rides)}")

    stops: dict[str, list[str]] = {}
    for train, edges in rides.items():
        if train in given and (listed := given[train].stops):
            stops[train] = [spell(stop) for stop in listed]
        elif track.neighbours:
            stops[train] = _along_track(train, edges, track, findings)
    unsettled = {train: edges for train, edges in rides.items() if train not in stops}
    stops |= _from_rows(unsettled, stops, findings)
    stops = {train: stops.get(train, []) for train in rides}
    for train, edges in rides.items():
        _check_rides(train, stops[train], edges, findings)
    if findings.count > earlier:
        return Line(served, stops, {})

    kms = {train: each.km for train, each in given.items() if each.km}
    stations = list(track.neighbours) or _line_order(stops, services)[0]
    stations = list(dict.fromkeys([*stations, *(stop for each in stops.values() for stop in each)]))
    lengths = _lengths(stops, kms, track, services, findings)
    return Line(stations, stops, lengths if findings.count == earlier else {})


def _along_track(train: str, edges: Mapping[Edge, Service], track: Track, findings: Findings) -> list[str]:
    unknown = {stop: row for edge, row in edges.items() for stop in edge if stop not in track.neighbours}
    for stop, row in unknown.items():
        findings.problem(row.where, f"'{stop}' is not in stations. {suggest(stop, track.neighbours)}")
    order = [] if unknown else track.order(list(edges))
    if order is None:
        where = next(iter(edges.values())).where
        findings.problem(where, f"the stops of {train} are not on one path. Set trains.{train}.stops.")
    return order or []


def _from_rows(
    rides: Mapping[str, Mapping[Edge, Service]], known: Mapping[str, list[str]], findings: Findings
) -> dict[str, list[str]]:
    """Orders that each train's own rows settle, or failing that, its rows and the other trains together."""
    settled, doubtful = {}, {}
    for train, edges in rides.items():
        try:
            order = Order(edges)
        except CycleError as error:
            loop = error.args[1]
            row = max((edges[edge] for edge in pairwise(loop)), key=list(edges.values()).index)
            cause = (
                f"{train} would run {' → '.join(loop)}. Check this row, or name each direction's train apart."
            )
            findings.problem(row.where, cause)
            continue
        if order.open_pair(order.sequence):
            doubtful[train] = order
        else:
            settled[train] = order.sequence
    patterns = {tuple(each) for each in (*known.values(), *settled.values())}
    for train, own in doubtful.items():
        try:
            order = Order([*rides[train], *_aligned(sorted(patterns), own)])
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


def _direction(pattern: Sequence[str], order: Order) -> int:
    """Positive if `pattern` runs with `order`, negative if against it, and 0 if they share too little."""
    shared = [stop for stop in pattern if stop in order.earlier]
    return sum((a in order.earlier[b]) - (b in order.earlier[a]) for a, b in pairwise(shared))


def _aligned(patterns: Iterable[Sequence[str]], order: Order) -> list[Edge]:
    """The legs of the patterns whose direction is known, turned to run with `order`."""
    turned = ((pattern, _direction(pattern, order)) for pattern in patterns)
    return [leg for pattern, way in turned if way for leg in pairwise(pattern if way > 0 else pattern[::-1])]


def _check_rides(train: str, stops: list[str], edges: Mapping[Edge, Service], findings: Findings) -> None:
    for (origin, destination), row in edges.items() if stops else ():
        if not span(stops, origin, destination):
            route = " → ".join(stops) if len(stops) < 10 else f"{stops[0]} → … → {stops[-1]}"
            findings.problem(row.where, f"{train} runs {route}, so it cannot sell {origin}–{destination}.")


def _line_order(
    stops: Mapping[str, list[str]], services: Sequence[Service]
) -> tuple[list[str], Order | None]:
    """All stations in one direction, where no list gives them. Running times place those that no train orders."""
    patterns = sorted({tuple(each) for each in stops.values()}, key=lambda each: (-len(each), each))
    edges: list[Edge] = []
    order = Order(edges)
    try:
        while patterns:
            pattern = next((each for each in patterns[:50] if _direction(each, order)), patterns[0])
            patterns.remove(pattern)
            legs = pairwise(pattern if _direction(pattern, order) >= 0 else pattern[::-1])
            if new := [(a, b) for a, b in legs if a not in order.earlier.get(b, ())]:
                edges += new
                order = Order(edges)
    except CycleError:
        return [], None
    hours = {
        edge: s.hours
        for s in services
        if s.hours
        for edge in ((s.origin, s.destination), (s.destination, s.origin))
    }
    reached = dict.fromkeys(order.sequence, 0.0)
    rank = {stop: i for i, stop in enumerate(order.sequence)}
    for a, b in sorted(edges, key=lambda edge: rank[edge[0]]):
        reached[b] = max(reached[b], reached[a] + hours.get((a, b), 0.0) + 1e-6)
    return sorted(order.sequence, key=reached.__getitem__), order


def _lengths(
    stops: Mapping[str, list[str]],
    kms: Mapping[str, list[float]],
    track: Track,
    services: Sequence[Service],
    findings: Findings,
) -> dict[str, list[float]]:
    if kms and not track.in_km and (bare := stops.keys() - kms.keys()):
        findings.problem(f"trains.{min(bare)}.km", "give km for every train or for none.")
    if not kms and not track.in_km:
        findings.note(NO_KM)
    sequence, order = ([], None) if track.neighbours or kms else _line_order(stops, services)
    lengths = {}
    for train, each in stops.items():
        if train in kms:
            lengths[train] = [b - a for a, b in pairwise(kms[train])]
        elif track.neighbours:
            lengths[train] = [track.distance(a, b) for a, b in pairwise(each)]
        else:
            lengths[train] = [_sections(a, b, sequence, order) for a, b in pairwise(each)]
        if len(lengths[train]) != len(each) - 1 or not all(0 <= x < float("inf") for x in lengths[train]):
            findings.problem(f"trains.{train}", "each stop needs a rising km, or a place in stations.")
    return lengths


def _sections(a: str, b: str, sequence: list[str], order: Order | None) -> float:
    """Sections from `a` to `b`. A station between them in `sequence` counts unless it is on another branch."""
    if order is None:
        return 1.0
    first, last = sorted((sequence.index(a), sequence.index(b)))
    upstream = order.earlier[sequence[first]] | {sequence[first]}
    onward = [
        order.earlier[s] for s in sequence[last:] if s == sequence[last] or sequence[last] in order.earlier[s]
    ]
    between = sequence[first + 1 : last]
    return 1.0 + sum(bool(order.earlier[s] & upstream) and any(s in each for each in onward) for s in between)
