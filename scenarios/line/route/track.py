"""Where stations lie: as a scenario lists them, or as far as the trains imply."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.schema import Settings

Edge = tuple[str, str]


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

    def has_two_ends(self) -> bool:
        """Whether every stop lies between one first and one last."""
        first, *others = self.sequence
        one_first = all(first in self.earlier[stop] for stop in others)
        return one_first and len(self.earlier[others[-1]]) == len(others)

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
            if any((b - a) * (places[-1] - places[0]) <= 0 for a, b in pairwise(places)):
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
