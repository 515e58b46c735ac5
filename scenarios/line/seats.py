"""The seats of each train and cabin, from wherever a scenario gives them."""

import re
from collections.abc import Sequence

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.operators import operators_by_train
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings
from railyield.sim.errors import suggest

ByCabin = dict[tuple[str, str], int]  # by train and cabin


def seats_by_cabin(
    settings: Settings,
    services: Sequence[Service],
    cabins: list[str],
    trains: list[str],
    source: str,
    findings: Findings,
) -> ByCabin:
    """From [trains], else the table, else [cabins], else `capacity`. A cabin with none is left out if it can be."""
    found = _in_table(services, cabins, findings) | _in_trains(settings, cabins, trains, source, findings)
    spell = Spellings(cabins)
    for train, name in operators_by_train(settings, services).items():
        if name in settings.operators and (count := settings.operators[name].seats) is not None:
            found = {(train, cabin): count for cabin in cabins} | found
    usual = {spell(name): keys.seats for name, keys in settings.cabins.items() if keys.seats is not None}
    sold = {(train, s.cabin) for s in services for train, _, _ in s.rides}
    wanted = [(t, c) for t in sorted(trains, key=_natural) for c in cabins if {(t, c), (t, "")} & sold]
    unstated = [key for key in wanted if key not in found and key[1] not in usual]
    for train, cabin in unstated if settings.capacity is None else ():
        whose = f" of {train} {cabin}".rstrip() if found or usual else ""
        findings.problem(source, f"the seats{whose} are not given. Set capacity, as in --set capacity=500.")
    if settings.capacity is not None and not unstated:
        findings.note("capacity is not used: every train and cabin has its own seats.")
    seats = {key: found.get(key, usual.get(key[1], settings.capacity)) for key in wanted}
    return {key: count or 0 for key, count in seats.items() if count != 0 or key in sold or len(cabins) == 1}


def _in_trains(
    settings: Settings, cabins: list[str], trains: list[str], source: str, findings: Findings
) -> ByCabin:
    spell_train = Spellings(trains)
    spell_cabin = Spellings(cabins)
    found = {}
    for name, train in settings.trains.items():
        where, given = f"{source}: trains.{name}.seats", train.seats
        if isinstance(given, int) and len(cabins) > 1:
            findings.problem(where, f"give seats by cabin, as in {{ {cabins[0]} = {given} }}.")
            continue
        for cabin, count in ({cabins[0]: given} if isinstance(given, int) else given or {}).items():
            found[spell_train(name), spell_cabin(cabin)] = count
            if spell_cabin(cabin) not in cabins:
                findings.problem(
                    where, f"there is no cabin '{cabin}'. {suggest(cabin, filter(None, cabins))}"
                )
    return found


def _in_table(services: Sequence[Service], cabins: list[str], findings: Findings) -> ByCabin:
    found: ByCabin = {}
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
