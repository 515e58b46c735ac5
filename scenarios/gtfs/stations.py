"""From a feed's stops and platforms to stations."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from railyield.scenarios.files.numbers import parse_number
from railyield.scenarios.gtfs.feed import Feed, rows
from railyield.sim.errors import InputError, suggest

SAME_STATION_KM = 1.0  # stops with one name and no parent are platforms of one station if this close
Place = tuple[float, float]


class Stop(NamedTuple):
    station: str
    station_id: str
    zone: str
    place: Place | None  # latitude and longitude


def distance(a: Place, b: Place) -> float:
    """Great-circle km."""
    (lat1, lon1), (lat2, lon2) = (map(math.radians, place) for place in (a, b))
    haversine = (
        math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6371 * math.asin(min(1, math.sqrt(haversine)))


def read_stops(feed: Feed, used: Collection[str]) -> dict[str, Stop]:
    """The stops in `used`, by id. Distinct stations that share a name get their ids added to it."""
    columns = ("stop_id", "stop_name", "parent_station", "zone_id", "stop_lat", "stop_lon")
    listed = {row[0]: row for row in rows(feed.table("stops.txt", columns[:1], columns[1:]), *columns)}
    stops: dict[str, Stop] = {}
    namesakes: dict[str, list[Stop]] = defaultdict(list)
    for stop_id in (each for each in listed if each in used):
        chain = [listed[stop_id]]
        while chain[-1][2] in listed and len(chain) < 3:  # boarding area, platform, station
            chain.append(listed[chain[-1][2]])
        name = chain[-1][1] or chain[0][1] or chain[-1][0]
        place = next(filter(None, (_place(*row[4:]) for row in reversed(chain))), None)
        stop = Stop(name, chain[-1][0], next((row[3] for row in chain if row[3]), ""), place)
        others = namesakes[name.casefold()]
        same = next((other for other in others if _one_station(stop, other)), None)
        stops[stop_id] = stop._replace(station=same.station, station_id=same.station_id) if same else stop
        others += [] if same else [stop]
    return {
        stop_id: stop._replace(station=f"{stop.station} ({stop.station_id})")
        if len(namesakes[stop.station.casefold()]) > 1
        else stop
        for stop_id, stop in stops.items()
    }


def _place(latitude: str, longitude: str) -> Place | None:
    north, east = (parse_number(text.replace(",", "."), ".") for text in (latitude, longitude))
    return None if north is None or east is None or north == east == 0 else (north, east)


def _one_station(a: Stop, b: Stop) -> bool:
    return (
        a.station_id == b.station_id
        or not (a.place and b.place)
        or distance(a.place, b.place) < SAME_STATION_KM
    )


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
