"""A made-up day on the whole Beijing–Shanghai line, generated from a seed.

The stations and the 1,318 km are the line's own, and the distances between are approximate. The weights,
timetable, fares and passengers are invented, at about the scale that Wu et al. (2019) give for the line.
"""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings

SEED = 2019
TRAINS = 120
PASSENGERS = 250_000
# How much travel each station draws, from Shanghai to Beijing.
WEIGHTS = (100, 12, 30, 24, 16, 4, 9, 55, 6, 3, 12, 5, 26, 7, 6, 11, 11, 42, 9, 8, 24, 10, 6, 110)
HUBS = (0, 7, 12, 17, 23)


def generate(settings: Settings) -> list[Service]:
    """The services. Only `random.random` is used, whose sequence Python keeps the same in every version."""
    rng = random.Random(SEED)
    names = [station.name for station in settings.stations or ()]
    km = [station.km or 0.0 for station in settings.stations or ()]
    trips: dict[tuple[int, int], list[tuple[str, float, float]]] = defaultdict(list)
    departs: dict[tuple[str, int], float] = {}
    for number in range(TRAINS):
        stops, appeal = _stops(rng, number), 0.75 + 0.5 * rng.random()
        for i, stop in enumerate(stops if settings.demand.flexibility else ()):
            hours = _first_departure(number) + (km[stop] - km[stops[0]]) / 300 + 0.1 * i
            departs[f"G{2 * number + 2}", stop] = round(60 * hours) / 60
        for (i, a), (j, b) in combinations(enumerate(stops), 2):
            hours = (km[b] - km[a]) / 300 + 0.1 * (j - i)
            trips[a, b].append(
                (f"G{2 * number + 2}", hours, appeal * (0.85 + 0.3 * rng.random()) / len(stops))
            )

    # A gravity model between the stations; each pair's passengers favour popular trains with few stops.
    pull = {(a, b): WEIGHTS[a] * WEIGHTS[b] / (km[b] - km[a] + 40) ** 0.75 for a, b in trips}
    services = []
    for (a, b), options in trips.items():
        fare = round(2 * 0.62 * (km[b] - km[a]) ** 0.945) / 2
        per_appeal = PASSENGERS * pull[a, b] / sum(pull.values()) / sum(appeal for _, _, appeal in options)
        services += [
            Service(
                train,
                names[a],
                names[b],
                round(hours, 2),
                fare,
                round(per_appeal * appeal, 2),
                where="generated",
                departs=departs.get((train, a)),
            )
            for train, hours, appeal in options
        ]
    return services


def _first_departure(number: int) -> float:
    """From 06:00 to 19:00, closer together in the morning and the late afternoon."""
    share = number / (TRAINS - 1)
    return 6 + 13 * (share - 0.04 * math.sin(2 * math.pi * share))


def _stops(rng: random.Random, number: int) -> Sequence[int]:
    """Five trains in six run the whole line. Each has its own readiness to stop at small stations."""
    first, last = (
        (0, len(WEIGHTS) - 1) if number % 6 else [(0, 12), (0, 17), (7, 23), (12, 23)][number // 6 % 4]
    )
    readiness = 0.25 + rng.random()
    chance = [0.9 if k in HUBS else readiness * (weight / 60) ** 0.5 for k, weight in enumerate(WEIGHTS)]
    return [first, *(k for k in range(first + 1, last) if rng.random() < chance[k]), last]
