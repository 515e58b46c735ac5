"""From services to a network: a resource for every leg and cabin, and a product for every cabin and class."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from railyield.scenarios import limits
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.route.stops import Line, span
from railyield.scenarios.line.seats import ByCabin, seats_by_cabin
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Cabin, FareClass, Settings, Variety
from railyield.sim.errors import suggest
from railyield.sim.model.network import Network, Product, Resource

V = TypeVar("V", bound=Variety)


class Catalogue(NamedTuple):
    network: Network
    services: list[Service]  # sorted by pair
    service_of: list[int]  # by product


def build_network(
    settings: Settings, services: Sequence[Service], line: Line, source: str, findings: Findings
) -> Catalogue:
    """Faults become problems in `findings`. Raises InputError, with all so far, if no network can be built."""
    cabins = _varieties("cabins", settings.cabins, [s.cabin for s in services], Cabin(), source, findings)
    classes = _varieties(
        "classes", settings.classes, [s.fare_class for s in services], FareClass(), source, findings
    )
    seats = seats_by_cabin(settings, services, list(cabins), list(line.stops), source, findings)
    if not line.lengths:
        findings.stop_if_any()
    expansion = (1 if services[0].cabin else len(cabins)) * (1 if services[0].fare_class else len(classes))
    rides = {ride: span(line.stops[ride[0]], *ride[1:]) or (0, 0) for s in services for ride in s.rides}
    uses = sum(rides[ride][1] - rides[ride][0] for s in services for ride in s.rides)
    limits.at_most(len(services) * expansion, limits.PRODUCTS, "products", source)
    limits.at_most(uses * expansion, limits.USES, "legs over all products", source)

    resources, first = _resources(line, seats)
    # One order whatever the order of the rows and of the stations' list, so that a seed means one thing.
    ordered = sorted(services, key=lambda s: (s.origin, s.destination, s.train, s.via, s.cabin, s.fare_class))
    products, service_of = [], []
    for number, service in enumerate(ordered):
        own = list(
            _products(service, [rides[ride] for ride in service.rides], line, first, (cabins, classes))
        )
        if not own:
            findings.problem(service.where, f"no cabin has seats for {service}.")
            findings.stop_if_any()
        products += own
        service_of += [number] * len(own)
    return Catalogue(Network(line.stations, resources, products, line.branched), ordered, service_of)


def _resources(line: Line, seats: ByCabin) -> tuple[list[Resource], ByCabin]:
    """Every leg of every cabin, and the number of each cabin's first leg."""
    resources: list[Resource] = []
    first = {}
    for (train, cabin), count in seats.items():
        first[train, cabin] = len(resources)
        legs = zip(pairwise(line.stops[train]), line.lengths[train], strict=True)
        resources += [Resource(train, cabin, a, b, count, length) for (a, b), length in legs]
    return resources, first


def _products(
    service: Service,
    spans: list[tuple[int, int]],
    line: Line,
    first: ByCabin,
    varieties: tuple[Mapping[str, Cabin], Mapping[str, FareClass]],
) -> Iterator[Product]:
    """A service in each class, and each cabin that all its trains have. `spans` are its rides' stops."""
    (cabins, classes), trains = varieties, [ride[0] for ride in service.rides]
    full_trip = not service.via and spans[0] == (0, len(line.stops[trains[0]]) - 1)
    for cabin in [service.cabin] if service.cabin else cabins:
        if not all((train, cabin) in first for train in trains):
            continue
        used = tuple(
            first[t, cabin] + leg for t, stops in zip(trains, spans, strict=True) for leg in range(*stops)
        )
        for name in [service.fare_class] if service.fare_class else classes:
            fare = (service.fare or 1) * (cabins[cabin].fare or 1) * (classes[name].fare or 1)
            journey = (service.train, service.origin, service.destination, fare, service.hours or 0.0)
            yield Product(
                *journey,
                used,
                full_trip,
                cabin,
                name,
                classes[name].advance_days,
                math.nan if service.departs is None else service.departs,
            )


def _varieties(
    key: str, listed: Mapping[str, V], in_table: Sequence[str], plain: V, source: str, findings: Findings
) -> dict[str, V]:
    """The cabins or classes: those in the table's column if it has one, or else those listed."""
    named = sorted(set(in_table) - {""})
    if not named:
        return dict(listed) or {"": plain}
    spell = Spellings(named)
    listed = {spell(name): variety for name, variety in listed.items()}
    for name, variety in listed.items():
        if name not in named:
            findings.problem(f"{source}: {key}.{name}", f"no service has it. {suggest(name, named)}")
        elif variety.fare is not None or variety.share is not None:
            findings.problem(
                f"{source}: {key}.{name}", "the table gives its fares and passengers; remove fare and share."
            )
    return {name: listed.get(name, plain) for name in named}
