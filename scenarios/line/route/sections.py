"""The length of each leg, in km or in sections of the line."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError
from itertools import pairwise

from railyield.scenarios.findings import Findings
from railyield.scenarios.line.route.track import Edge, Order, Track
from railyield.scenarios.line.services import Service

NO_KM = "Stations have no km, so load factors count every section alike."


def direction(pattern: Sequence[str], order: Order) -> int:
    """Positive if `pattern` runs with `order`, negative if against it, and 0 if they share too little."""
    shared = [stop for stop in pattern if stop in order.earlier]
    return sum((a in order.earlier[b]) - (b in order.earlier[a]) for a, b in pairwise(shared))


def line_order(stops: Mapping[str, list[str]], services: Sequence[Service]) -> tuple[list[str], Order | None]:
    """All stations in one direction, where no list gives them. Running times place those that no train orders."""
    patterns = sorted({tuple(calls) for calls in stops.values()}, key=lambda calls: (-len(calls), calls))
    edges: list[Edge] = []
    order = Order(edges)
    try:
        while patterns:
            pattern = next((calls for calls in patterns[:50] if direction(calls, order)), patterns[0])
            patterns.remove(pattern)
            legs = pairwise(pattern if direction(pattern, order) >= 0 else pattern[::-1])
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


def leg_lengths(
    stops: Mapping[str, list[str]],
    kms: Mapping[str, list[float]],
    track: Track,
    inferred: tuple[list[str], Order | None],
    findings: Findings,
) -> dict[str, list[float]]:
    if kms and not track.in_km and (bare := stops.keys() - kms.keys()):
        findings.problem(f"trains.{min(bare)}.km", "give km for every train or for none.")
    if not kms and not track.in_km:
        findings.note(NO_KM)
    lengths = {}
    for train, calls in stops.items():
        if train in kms:
            lengths[train] = [b - a for a, b in pairwise(kms[train])]
        elif track.neighbours:
            lengths[train] = [track.distance(a, b) for a, b in pairwise(calls)]
        else:
            lengths[train] = [_sections(a, b, *inferred) for a, b in pairwise(calls)]
        if len(lengths[train]) != len(calls) - 1 or not all(0 <= x < float("inf") for x in lengths[train]):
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
    return 1.0 + sum(
        bool(order.earlier[s] & upstream) and any(s in passed for passed in onward) for s in between
    )
