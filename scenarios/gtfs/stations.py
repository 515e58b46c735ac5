"""From a feed's stops and platforms to stations."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from railyield.scenarios.files.numbers import parse_number
from railyield.scenarios.findings import some
from railyield.scenarios.gtfs.feed import Feed, by_id, rows
from railyield.sim.errors import InputError, suggest

SAME_STATION_KM = 1.0  # stops with one name and no parent are platforms of one station if this close
Place = tuple[float, float]


class Stop(NamedTuple):
    station: str
    station_id: str
    zone: str
    place: Place | None  # latitude and longitude
    ids: tuple[str, ...]  # its own, and then its parents'
    declared: bool  # whether the feed says which station it belongs to
    timezone: str = ""  # its station's, where the feed gives one


def distance(a: Place, b: Place) -> float:
    """Great-circle km."""
    (lat1, lon1), (lat2, lon2) = (map(math.radians, place) for place in (a, b))
    haversine = (
        math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6371 * math.asin(min(1, math.sqrt(haversine)))


def read_stops(feed: Feed, used: Collection[str]) -> dict[str, Stop]:
    """The stops in `used`, by id. Distinct stations that share a name get their ids added to it."""
    columns = (
        "stop_id",
        "stop_name",
        "parent_station",
        "zone_id",
        "stop_lat",
        "stop_lon",
        "location_type",
        "stop_timezone",
    )
    listed = by_id(feed, "stops.txt", rows(feed.table("stops.txt", columns[:1], columns[1:]), *columns))
    stops: dict[str, Stop] = {}
    namesakes: dict[str, list[Stop]] = defaultdict(list)
    merged, zoned_parents = [], []
    for stop_id in (candidate for candidate in listed if candidate in used):
        chain = [listed[stop_id]]
        while chain[-1][2] in listed and len(chain) < 3:  # boarding area, platform, station
            chain.append(listed[chain[-1][2]])
        stop = _stop(chain)
        zoned_parents += [stop.station] if chain[-1][3] and not stop.zone else []
        others = namesakes[stop.station.casefold()]
        same = next((other for other in others if _one_station(stop, other)), None)
        stops[stop_id] = stop._replace(station=same.station, station_id=same.station_id) if same else stop
        merged += [stop.station] if same and same.station_id != stop.station_id else []
        others += [] if same else [stop]
    shared = [alike[0].station for alike in namesakes.values() if len(alike) > 1]
    for names, what in (
        (merged, "Stops that share a name, lie close and have no parent station count as one station"),
        (shared, "Stations that share a name are told apart by their ids"),
        (zoned_parents, "GTFS ignores a parent station's zone_id, so these stations' platforms have no zone"),
    ):
        if names:
            feed.findings.note(f"{what}: {some(names)}.")
    return {
        stop_id: stop._replace(station=f"{stop.station} ({stop.station_id})")
        if len(namesakes[stop.station.casefold()]) > 1
        else stop
        for stop_id, stop in stops.items()
    }


def _stop(chain: list[tuple[str, ...]]) -> Stop:
    """From the rows of a stop and of its parents."""
    own, top = chain[0], chain[-1]
    place = next(filter(None, (_place(*row[4:6]) for row in reversed(chain))), None)
    zone = next((row[3] for row in chain[:-1] or chain if row[3]), "")
    declared = bool(own[2]) or top[6] == "1"
    return Stop(
        top[1] or own[1] or top[0],
        top[2] or top[0],
        zone,
        place,
        tuple(row[0] for row in chain),
        declared,
        top[7],
    )


def _place(latitude: str, longitude: str) -> Place | None:
    north, east = (parse_number(text.replace(",", "."), ".") for text in (latitude, longitude))
    return None if north is None or east is None or north == east == 0 else (north, east)


def _one_station(a: Stop, b: Stop) -> bool:
    if a.station_id == b.station_id or (a.declared and b.declared):
        return a.station_id == b.station_id
    return not (a.place and b.place) or distance(a.place, b.place) < SAME_STATION_KM


def pick_stations(stops: dict[str, Stop], wanted: Collection[str]) -> set[str]:
    """The stations named in `wanted` by name or id, or all of them. Raises InputError for an unknown one."""
    known = {
        key.casefold(): stop.station for stop_id, stop in stops.items() for key in (stop_id, stop.station_id)
    }
    known |= {stop.station.casefold(): stop.station for stop in stops.values()}
    names = [
        part.strip() for text in wanted for part in ([text] if text.casefold() in known else text.split(","))
    ]
    for name in names:
        if name.casefold() not in known:
            hint = suggest(name, (stop.station for stop in stops.values()))
            raise InputError(f"station: no chosen trip calls at '{name}'. {hint}")
    return {known[name.casefold()] for name in names} or set(known.values())
