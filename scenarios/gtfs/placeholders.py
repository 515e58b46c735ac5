"""Made-up seats, fares and passengers, for what neither a timetable nor the user gives."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.route.stops import span
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Floats

SEATS = 400
LOAD = 0.95  # of each train's fullest leg
BASE_FARE, FARE_PER_KM = 3.0, 0.15
NO_FARE = -1.0
PLACEHOLDERS = {
    "seats": f"capacity is a placeholder of {SEATS} seats a train.",
    "demand": (
        "Passengers are a placeholder that falls with distance and peaks at 08:00 and 17:30. "
        f"It fills the busiest train's fullest leg to {LOAD:.0%}."
    ),
}


def lacking(given: Settings, settings: Settings, services: list[Service]) -> list[str]:
    """What has to be made up. `given` holds only what the user set."""
    needed = {
        "seats": given.capacity is None and any(train.seats is None for train in settings.trains.values()),
        "fares": any(service.fare == NO_FARE for service in services),
        "demand": not settings.passengers,
    }
    return [name for name in needed if needed[name]]


def filled_in(
    services: list[Service], km: list[float], settings: Settings, findings: Findings
) -> list[Service]:
    """`services`, with a fare and passengers wherever they have none."""
    fares, lengths = np.array([service.fare for service in services], float), np.array(km)
    if (gaps := fares == NO_FARE).any():
        fares[gaps], how = _stand_ins(lengths[gaps], lengths[~gaps], fares[~gaps])
        listed = (
            f"{s.origin}–{s.destination} {fare:g}"
            for s, fare, gap in zip(services, fares, gaps, strict=True)
            if gap
        )
        findings.note(
            f"{gaps.sum():,} of {len(gaps):,} journeys have no fare, and get a stand-in {how}: {some(listed)}."
        )
    priced = [replace(service, fare=fare) for service, fare in zip(services, fares.tolist(), strict=True)]
    return priced if settings.passengers else _with_demand(priced, (lengths + 10) ** -0.5, settings)


def _stand_ins(km: Floats, known_km: Floats, known: Floats) -> tuple[Floats, str]:
    """Fares for these distances, and how they were made."""
    if not len(known):
        return (BASE_FARE + FARE_PER_KM * km).round(2), f"of {BASE_FARE:g} plus {FARE_PER_KM:g} a km"
    known_km, km = known_km + 1, km + 1
    slope = np.polyfit(np.log(known_km), np.log(known), 1)[0] if np.ptp(np.log(known_km)) > 0.1 else 0.8
    slope = min(max(slope, 0), 1)
    fares = np.exp(np.mean(np.log(known) - slope * np.log(known_km))) * km**slope
    return np.maximum(fares.round(0 if known.min() >= 100 else 2), 0.01), "from the known fares, by distance"


def _with_demand(services: list[Service], weights: Floats, settings: Settings) -> list[Service]:
    loads: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for service, weight in zip(services, weights.tolist(), strict=True):
        for train, origin, destination in service.rides:
            for leg in range(*span(settings.trains[train].stops or [], origin, destination) or (0, 0)):
                loads[train][leg] += weight
    times: dict[str, list[float]] = defaultdict(list)
    for service in services:
        for train, _, _ in service.rides:
            times[train].append(service.departs or 0)
    busy = {train: _busyness(float(np.mean(hours))) for train, hours in times.items()}
    scale = {
        train: LOAD * busy[train] / max(busy.values()) * _seats(train, settings) / max(load.values())
        for train, load in loads.items()
    }
    return [
        replace(service, passengers=round(weight * min(scale[ride[0]] for ride in service.rides), 3))
        for service, weight in zip(services, weights.tolist(), strict=True)
    ]


def _busyness(hour: float) -> float:
    """1 at the two peaks of the day, and 0.4 far from them."""
    return 0.4 + 0.6 * max(float(np.exp(-(((hour % 24 - peak) / 2) ** 2))) for peak in (8, 17.5))


def _seats(train: str, settings: Settings) -> int:
    own = settings.trains[train].seats
    if isinstance(own, dict):
        return sum(own.values())
    return (settings.capacity or 0) if own is None else own
