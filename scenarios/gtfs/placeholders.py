"""Made-up seats, fares and passengers, for what neither a timetable nor the user gives."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.scenarios.line.stops import span
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Floats

SEATS = 400
LOAD = 0.95  # of each train's fullest leg
BASE_FARE, FARE_PER_KM = 3.0, 0.15
NO_FARE = -1.0
PLACEHOLDERS = {
    "seats": f"capacity is a placeholder of {SEATS} seats a train.",
    "fares": (
        "Fares that neither the feed nor a table gives are a placeholder: "
        f"{BASE_FARE:g} plus {FARE_PER_KM:g} a km."
    ),
    "demand": (
        "Passengers are a placeholder that falls with distance "
        f"and fills each train's fullest leg to {LOAD:.0%}."
    ),
}


def lacking(given: Settings, settings: Settings, services: list[Service]) -> list[str]:
    """Which of `PLACEHOLDERS` are needed. `given` holds only what the user set."""
    needed = {
        "seats": given.capacity is None and any(train.seats is None for train in settings.trains.values()),
        "fares": any(service.fare == NO_FARE for service in services),
        "demand": not settings.passengers,
    }
    return [name for name in PLACEHOLDERS if needed[name]]


def filled_in(services: list[Service], km: list[float], settings: Settings) -> list[Service]:
    """`services`, with a fare and passengers wherever they have none."""
    priced = [
        replace(each, fare=round(BASE_FARE + FARE_PER_KM * length, 2)) if each.fare == NO_FARE else each
        for each, length in zip(services, km, strict=True)
    ]
    return priced if settings.passengers else _with_demand(priced, (np.array(km) + 10) ** -0.5, settings)


def _with_demand(services: list[Service], weights: Floats, settings: Settings) -> list[Service]:
    loads: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for each, weight in zip(services, weights.tolist(), strict=True):
        stops = settings.trains[each.train].stops or []
        for leg in range(*span(stops, each.origin, each.destination) or (0, 0)):
            loads[each.train][leg] += weight
    scale = {train: LOAD * _seats(train, settings) / max(load.values()) for train, load in loads.items()}
    return [
        replace(each, passengers=round(weight * scale[each.train], 3))
        for each, weight in zip(services, weights.tolist(), strict=True)
    ]


def _seats(train: str, settings: Settings) -> int:
    own = settings.trains[train].seats
    if isinstance(own, dict):
        return sum(own.values())
    return (settings.capacity or 0) if own is None else own
