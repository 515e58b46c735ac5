"""Finding an export's trains in a scenario, and adding those that are new."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from railyield.scenarios.findings import some
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.so_far import candidates_for
from railyield.scenarios.scenario import Scenario, built_of, services_of, with_services
from railyield.sim.errors import InputError

NEAR = 1.0  # hours over which a neighbour's weight falls by e


def matched(bookings: Bookings, scenario: Scenario, notes: list[str]) -> tuple[Bookings, list[Service]]:
    """The bookings under the scenario's own names, without those that it cannot place; and the new trains' services."""
    network = built_of(scenario).every_train.network
    sold_on = {
        (service.origin.casefold(), service.destination.casefold()) for service in services_of(scenario)
    }
    known_trains = {train.casefold() for train in network.trains}
    services: list[Service] = []
    new, unplaced = [], []
    is_ambiguous = False
    for service, found in zip(bookings.services, candidates_for(bookings, network), strict=True):
        is_on_a_known_pair = (service.origin.casefold(), service.destination.casefold()) in sold_on
        if len(found) == 1:
            product = network.products[found[0]]
            names = {
                name: getattr(product, name)
                for name in ("train", "origin", "destination", "cabin", "fare_class")
            }
            service = replace(service, **names)
        elif not found and is_on_a_known_pair and service.train.casefold() not in known_trains:
            new.append(service := like_its_neighbours(service, scenario))
        else:
            unplaced.append(len(services))
            is_ambiguous |= len(found) > 1
        services.append(service)
    if is_ambiguous and len(unplaced) == len(services):
        raise InputError(
            f"{bookings.reading.file}: the scenario has several cabins or classes, and the export does not tell them "
            "apart. Export all of them, with the column that names each, as for the fit."
        )
    if len(unplaced) == len(services) or (new and len(new) + len(unplaced) == len(services)):
        raise InputError(
            f"{bookings.reading.file}: the scenario has none of its trains ({some(services)}). It has "
            f"{some(network.trains)}."
        )
    if unplaced:
        notes.append(
            f"Left out, as no single ticket of the scenario matches: {some(services[k] for k in unplaced)}."
        )
    if new:
        trains = some(dict.fromkeys(service.train for service in new))
        notes.append(
            f"The scenario lacks {trains}. Each is forecast from the trains nearest in time, with their seats."
        )
    return replace(bookings, services=services).only(~np.isin(bookings.service, unplaced)), new


def like_its_neighbours(new: Service, scenario: Scenario) -> Service:
    """With the fare of the nearest train on its pair, and the mean passengers of those near it."""
    pair = new.origin.casefold(), new.destination.casefold()
    others = [s for s in services_of(scenario) if (s.origin.casefold(), s.destination.casefold()) == pair]
    others = [s for s in others if s.cabin.casefold() == new.cabin.casefold()] or others
    apart = np.array([abs((s.departs or 0) - (new.departs or 0)) for s in others])
    nearest = others[int(apart.argmin())]
    weights = np.exp(-apart / NEAR) + 1e-3
    flows = [s.passengers for s in others]
    is_timed = nearest.departs is not None and new.departs is not None
    return replace(
        nearest,
        train=new.train,
        like=nearest.train,
        departs=new.departs if is_timed else nearest.departs,
        passengers=None if None in flows else float(np.average(np.array(flows, float), weights=weights)),
    )


def with_new_trains(scenario: Scenario, new: list[Service]) -> Scenario:
    """Each has the seats of the train that it is like."""
    if not new:
        return scenario
    seats: dict[str, dict[str, int]] = defaultdict(dict)
    for leg in built_of(scenario).every_train.network.resources:
        seats[leg.train][leg.cabin] = leg.seats
    keys = {f'trains."{s.train}".seats': seats[s.like].get("", seats[s.like]) for s in new}
    return with_services(
        scenario, [*services_of(scenario), *(replace(s, like="", seats=None) for s in new)], keys
    )
