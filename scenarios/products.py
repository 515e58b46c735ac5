"""From services to a network: seats for every train and cabin, and a product for every cabin and class."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from scenarios import limits
from scenarios.findings import Findings
from scenarios.line import Line, span
from scenarios.schema import Cabin, FareClass, Settings, Variety
from scenarios.services import Service
from scenarios.text import Spellings
from sim.errors import suggest
from sim.network import Network, Product, Resource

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
    seats = _seats(settings, services, list(cabins), list(line.stops), source, findings)
    if not line.lengths:
        findings.stop_if_any()
    expansion = (1 if services[0].cabin else len(cabins)) * (1 if services[0].fare_class else len(classes))
    rides = {ride: span(line.stops[ride[0]], *ride[1:]) or (0, 0) for s in services for ride in s.rides}
    uses = sum(rides[ride][1] - rides[ride][0] for s in services for ride in s.rides)
    limits.at_most(len(services) * expansion, limits.PRODUCTS, "products", source)
    limits.at_most(uses * expansion, limits.USES, "legs over all products", source)

    resources: list[Resource] = []
    first: dict[tuple[str, str], int] = {}
    for (train, cabin), count in seats.items():
        first[train, cabin] = len(resources)
        legs = zip(pairwise(line.stops[train]), line.lengths[train], strict=True)
        resources += [Resource(train, cabin, a, b, count, length) for (a, b), length in legs]

    # One order whatever the order of the rows and of the stations' list, so that a seed means one thing.
    ordered = sorted(services, key=lambda s: (s.origin, s.destination, s.train, s.via, s.cabin, s.fare_class))
    products, service_of = [], []
    for number, service in enumerate(ordered):
        spans = [(ride[0], *rides[ride]) for ride in service.rides]
        train, start, end = spans[0]
        for cabin in [service.cabin] if service.cabin else cabins:
            if not all((ridden, cabin) in first for ridden, _, _ in spans):
                continue
            used = tuple(first[ridden, cabin] + leg for ridden, a, b in spans for leg in range(a, b))
            for name in [service.fare_class] if service.fare_class else classes:
                fare = (service.fare or 1) * (cabins[cabin].fare or 1) * (classes[name].fare or 1)
                full_trip = not service.via and start == 0 and end == len(line.stops[train]) - 1
                journey = (service.train, service.origin, service.destination, fare, service.hours or 0.0)
                products.append(Product(*journey, used, full_trip, cabin, name, classes[name].advance_days))
                service_of.append(number)
        if service_of[-1:] != [number]:
            findings.problem(service.where, f"no cabin has seats for {service}.")
            findings.stop_if_any()
    return Catalogue(Network(line.stations, resources, products, line.branched), ordered, service_of)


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


def _seats(
    settings: Settings,
    services: Sequence[Service],
    cabins: list[str],
    trains: list[str],
    source: str,
    findings: Findings,
) -> dict[tuple[str, str], int]:
    """Seats by train and cabin: from [trains], else the table, else [cabins], else `capacity`."""
    found = _seats_in_table(services, cabins, findings)
    spell_train, spell_cabin = Spellings(trains), Spellings(cabins)
    for name, given in ((name, each.seats) for name, each in settings.trains.items()):
        where = f"{source}: trains.{name}.seats"
        if isinstance(given, int) and len(cabins) > 1:
            findings.problem(where, f"give seats by cabin, as in {{ {cabins[0]} = {given} }}.")
        elif given is not None:
            for cabin, count in ({cabins[0]: given} if isinstance(given, int) else given).items():
                found[spell_train(name), spell_cabin(cabin)] = count
                if spell_cabin(cabin) not in cabins:
                    findings.problem(
                        where, f"there is no cabin '{cabin}'. {suggest(cabin, filter(None, cabins))}"
                    )
    usual = {
        spell_cabin(name): each.seats for name, each in settings.cabins.items() if each.seats is not None
    }
    sold = {(train, s.cabin) for s in services for train, _, _ in s.rides}
    seats, by_capacity = {}, False
    for train in sorted(trains, key=_natural):
        for cabin in cabins:
            if not {(train, cabin), (train, "")} & sold:
                continue
            own = found.get((train, cabin), usual.get(cabin))
            by_capacity |= own is None
            if (number := settings.capacity if own is None else own) is None:
                whose = f" of {train} {cabin}".rstrip() if found or usual else ""
                findings.problem(
                    source, f"the seats{whose} are not given. Set capacity, as in --set capacity=500."
                )
            if number != 0 or (train, cabin) in sold or len(cabins) == 1:
                seats[train, cabin] = number or 0
    if settings.capacity is not None and not by_capacity:
        findings.note("capacity is not used: every train and cabin has its own seats.")
    return seats


def _seats_in_table(
    services: Sequence[Service], cabins: list[str], findings: Findings
) -> dict[tuple[str, str], int]:
    found: dict[tuple[str, str], int] = {}
    for service in services:
        if service.seats is None or service.via:
            continue
        known = found.setdefault((service.train, service.cabin or cabins[0]), int(service.seats))
        if len(cabins) > 1 and not service.cabin:
            findings.problem(service.where, "seats in the table need a cabin column when there are cabins.")
        elif service.seats != known:
            cause = f"{service.seats:g} seats, but {service.train} has one whole number of them: {known}."
            findings.problem(service.where, cause)
    return found


def _natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts G2 before G12."""
    return [(len(part), part) if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", name)]
