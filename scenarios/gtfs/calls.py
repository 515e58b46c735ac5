"""Where and when each trip calls, from `stop_times.txt`."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from railyield.scenarios.files.numbers import CLOCK, parse_hours, parse_number
from railyield.scenarios.files.tables import cell_text
from railyield.scenarios.findings import some
from railyield.scenarios.gtfs.feed import Feed, flags
from railyield.scenarios.gtfs.stations import Stop, distance, read_stops
from railyield.sim.arrays import Floats

ASSUMED_SPEED = 80  # km/h, where stops have no coordinates
REQUIRED = ("trip_id", "stop_id", "stop_sequence")
OPTIONAL = ("arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled")
ON_DEMAND = ("location_id", "location_group_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")
NOT_ALLOWED = "1"  # as a pickup_type or drop_off_type


@dataclass(frozen=True)
class Call:
    stop: Stop
    arrives: float  # hours after the start of the service day
    leaves: float
    km: float
    picks_up: bool
    sets_down: bool
    zones: frozenset[str] = frozenset()  # called at since the call before, this one's included
    route: str = ""  # on which the train leaves


@dataclass(frozen=True)
class Trip:
    name: str
    id: str
    calls: tuple[Call, ...]


def clock(cell: Any) -> float | None:
    """Hours from HH:MM:SS, which may pass 24; None if blank."""
    if (text := cell_text(cell)) and not CLOCK.fullmatch(text):
        raise ValueError(f"'{text[:40]}' is not a time such as 25:35:00.")
    return parse_hours(text, ".")


class StopTimes:
    """The file without the rows of `other_trips`, and the `stops` that it uses. Faults go to the findings."""

    def __init__(self, feed: Feed, other_trips: Collection[str]) -> None:
        self._table = table = feed.table(
            "stop_times.txt", REQUIRED, OPTIONAL + ON_DEMAND, ("trip_id", other_trips)
        )
        self._stop_ids = table.names("stop_id", required=False)
        self.stops = read_stops(feed, set(self._stop_ids))
        self._pickup, self._drop_off = (flags(table, field, "0123") for field in OPTIONAL[2:4])
        self._sequence = [number or 0 for number in table.numbers("stop_sequence")]
        along = table.convert(
            "shape_dist_traveled", lambda c: parse_number(cell_text(c).replace(",", "."), ".")
        )
        self._along = np.array(along, dtype=float)
        times = np.array([table.convert(field, clock) for field in OPTIONAL[:2]], dtype=float).T
        self._times = np.where(np.isnan(times), times[:, ::-1], times)  # (rows, 2) arrival and departure

    def calls(self, trips: Collection[str]) -> Iterator[tuple[str, list[Call]]]:
        """Each trip's calls in order. Raises InputError if any row is at fault."""
        table, by_trip = self._table, self._rows_by_trip(trips)
        table.findings.stop_if_any()
        marks = [cells for field, cells in table.columns.items() if field in ON_DEMAND]
        on_demand = {
            trip
            for trip, *cells in zip(table.names("trip_id"), *marks, strict=True)
            if any(map(cell_text, cells))
        }
        noted: dict[str, list[str]] = defaultdict(list)
        for trip in trips:
            rows = sorted(by_trip.get(trip, ()), key=self._sequence.__getitem__)
            if trip in on_demand:
                noted["Trips that run on demand, with no fixed times or stops, are left out"].append(trip)
            elif len(rows) < 2:
                noted["Trips with fewer than two calls are left out"].append(trip)
            elif fault := _fault_in(self._times[rows]):
                table.findings.problem(table.where(rows[0]), f"trip {trip} {fault}.")
            else:
                for what in self._assumed(rows):
                    noted[what].append(trip)
                yield trip, self._calls(rows)
        for what, names in noted.items():
            table.findings.note(f"{what}: {some(names, 3)}.")

    def _assumed(self, rows: list[int]) -> Iterator[str]:
        if np.isnan(self._times[rows]).any():
            yield "Blank times are interpolated by distance, on trips"
        if len({self._sequence[row] for row in rows}) < len(rows):
            yield "Calls with the same stop_sequence are taken in the file's order, on trips"
        if not all(self.stops[self._stop_ids[row]].place for row in rows):
            yield f"Stops have no coordinates, so distances assume {ASSUMED_SPEED} km/h, on trips"

    def _rows_by_trip(self, trips: Collection[str]) -> dict[str, list[int]]:
        table = self._table
        by_trip = defaultdict(list)
        orphans = []
        for row, (trip, stop) in enumerate(zip(table.names("trip_id"), self._stop_ids, strict=True)):
            if trip not in trips:
                orphans.append((trip, row))
            elif stop in self.stops:
                by_trip[trip].append(row)
            elif stop:
                table.findings.problem(table.where(row, "stop_id"), f"'{stop}' is not in stops.txt.")
        if orphans:
            first = f"'{orphans[0][0]}' at {table.where(orphans[0][1])}"
            table.findings.note(
                f"{len(orphans):,} calls were left out, as trips.txt lacks their trip: first {first}."
            )
        return by_trip

    def _calls(self, rows: list[int]) -> list[Call]:
        stops = [self.stops[self._stop_ids[row]] for row in rows]
        steps = [distance(a, b) if a and b else np.nan for a, b in pairwise(stop.place for stop in stops)]
        km = np.array([0.0, *accumulate(steps)])
        measures = (self._along[rows], km, np.arange(len(rows), dtype=float))
        times = _interpolated(
            self._times[rows], next(measure for measure in measures if (np.diff(measure) > 0).all())
        )
        if np.isnan(km[-1]):
            km = ASSUMED_SPEED * (times[:, 0] - times[0, 0])
        return [
            Call(
                stop,
                arrives,
                leaves,
                run,
                self._pickup[row] != NOT_ALLOWED,
                self._drop_off[row] != NOT_ALLOWED,
            )
            for row, stop, (arrives, leaves), run in zip(
                rows, stops, times.tolist(), km.tolist(), strict=True
            )
        ]


def _fault_in(times: Floats) -> str:
    """What is wrong with one trip's times (calls, 2), if anything."""
    if np.isnan(times[[0, -1]]).any():
        return "needs a time at its first and last stops"
    if (np.diff(times[~np.isnan(times)]) < 0).any():
        return "goes back in time; write 25:00:00 for 01:00 next day"
    return ""


def _interpolated(times: Floats, distances: Floats) -> Floats:
    """`times` (calls, 2), with the blank ones filled in by distance."""
    known = ~np.isnan(times[:, 0])
    between = np.interp(distances, np.repeat(distances[known], 2), times[known].ravel())
    return np.where(known[:, None], times, between[:, None])
