"""What differs between two offers, in words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import Any

from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.findings import some
from railyield.scenarios.line.carrying import identity
from railyield.scenarios.scenario import Scenario, built_of, line_of, services_of
from railyield.sim.model.network import Product

KEYS = ("sale", "train_cost", "operators")
EVERY_DAY = "every day"


def differences(base: Scenario, offer: Scenario) -> list[tuple[str, str]]:
    """Each difference as what it concerns (a train or a key) and what changed."""
    network = built_of(offer).world.network
    old, new = _by_train(built_of(base).world.network.products), _by_train(network.products)
    likes = {service.train: service.like for service in services_of(offer) if service.like}
    old_days, new_days = running_days(base), running_days(offer)
    found = [(train, "taken away") for train in old if train not in new]
    with_a_change = sorted(new.keys() - set(network.trains))  # tickets on two trains
    for train in (*(train for train in network.trains if train in new), *with_a_change):
        stops = line_of(offer).stops.get(train, [])
        if train not in old:
            like = f", like {likes[train]}" if train in likes else ""
            route = f": {' → '.join(stops)}" if stops else ""
            days = "" if new_days.get(train, EVERY_DAY) == EVERY_DAY else f" on {new_days[train]}"
            found.append((train, f"added{days}{like}{route}"))
            continue
        changes = list(_stops(line_of(base).stops.get(train, []), stops))
        changes += _products(old[train], new[train], counted=not changes)
        changes += _seats_and_cost(train, base, offer)
        if old_days.get(train) != new_days.get(train):
            changes.append(f"runs {old_days[train]} → {new_days[train]}")
        if changes:
            found.append((train, "; ".join(changes)))
    return found + [change for key in KEYS for change in _keys(key, base.get(key), offer.get(key))]


def running_days(scenario: Scenario) -> dict[str, str]:
    """The weekdays on which each train may run, in words."""
    built = built_of(scenario)
    return {
        train: EVERY_DAY if days.all() else ", ".join(day[:3] for day in compress(WEEKDAYS, days))
        for train, days in zip(built.every_train.network.trains, built.weekdays, strict=True)
    }


def _stops(old: list[str], new: list[str]) -> Iterator[str]:
    if added := [stop for stop in new if stop not in old]:
        yield f"stops at {some(added)}"
    if lost := [stop for stop in old if stop not in new]:
        yield f"no longer stops at {some(lost)}"


def _seats_and_cost(train: str, base: Scenario, offer: Scenario) -> Iterator[str]:
    was, now = built_of(base).every_train, built_of(offer).every_train
    old_seats = {leg.cabin: leg.seats for leg in was.network.resources if leg.train == train}
    new_seats = {leg.cabin: leg.seats for leg in now.network.resources if leg.train == train}
    for cabin, seats in new_seats.items():
        if old_seats.get(cabin) != seats:
            yield f"{cabin} seats {old_seats.get(cabin, 0):,} → {seats:,}".strip()
    old_cost, new_cost = (was.train_costs or {}).get(train), (now.train_costs or {}).get(train)
    if old_cost != new_cost and base.get("train_cost") == offer.get("train_cost"):  # that key has its own row
        yield f"cost {old_cost} → {new_cost}"


def _by_train(products: tuple[Product, ...]) -> dict[str, dict[tuple[str, ...], Product]]:
    found: dict[str, dict[tuple[str, ...], Product]] = defaultdict(dict)
    for product in products:
        found[product.train][identity(product)] = product
    return dict(found)


def _products(
    old: dict[tuple[str, ...], Product], new: dict[tuple[str, ...], Product], counted: bool
) -> Iterator[str]:
    both = [(old[key], product) for key, product in new.items() if key in old]
    if counted and not len(both) == len(old) == len(new):
        yield f"{len(new) - len(both)} products added and {len(old) - len(both)} taken away"
    for label, form, changes in (
        ("fares", "{:+.1%}", [b.fare / a.fare - 1 for a, b in both]),
        ("running times", "{:+.0f} min", [60 * (b.hours - a.hours) for a, b in both]),
        ("departs", "{:+.0f} min", [60 * (b.departs - a.departs) for a, b in both]),
    ):
        if moved := [change for change in changes if abs(change) > 1e-6]:
            span = " to ".join(dict.fromkeys(map(form.format, (min(moved), max(moved)))))
            where = f" on {len(moved)} of {len(both)} products" if len(moved) < len(both) else ""
            yield f"{label} {span}{where}"


def _keys(key: str, old: Any, new: Any) -> Iterator[tuple[str, str]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _keys(f"{key}.{name}", old.get(name), new.get(name))
    elif old != new:
        yield key, f"{old} → {new}".replace("None", "not set")
