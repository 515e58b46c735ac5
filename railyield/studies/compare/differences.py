"""What differs between two offers, in words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from railyield.scenarios.findings import some
from railyield.scenarios.line.carrying import identity
from railyield.scenarios.scenario import Scenario, built_of, line_of, services_of
from railyield.sim.model.network import Product

KEYS = ("sale", "train_cost", "operators")


def differences(base: Scenario, offer: Scenario) -> list[tuple[str, str]]:
    """Each difference as what it concerns (a train or a key) and what changed."""
    was, now = (built_of(each).world for each in (base, offer))
    old, new = (_by_train(each.network.products) for each in (was, now))
    seats = [{(r.train, r.cabin): r.seats for r in each.network.resources} for each in (was, now)]
    likes = {each.train: each.like for each in services_of(offer) if each.like}
    found = [(train, "taken away") for train in old if train not in new]
    for train in (
        train for train in (*now.network.trains, *new.keys() - set(now.network.trains)) if train in new
    ):
        stops = [line_of(each).stops.get(train, []) for each in (base, offer)]
        if train not in old:
            found.append(
                (
                    train,
                    "added"
                    + (f", like {likes[train]}" if train in likes else "")
                    + f": {' → '.join(stops[1])}" * bool(stops[1]),
                )
            )
            continue
        changes = [
            f"stops at {some(added)}" for added in [[s for s in stops[1] if s not in stops[0]]] if added
        ]
        changes += [
            f"no longer stops at {some(lost)}"
            for lost in [[s for s in stops[0] if s not in stops[1]]]
            if lost
        ]
        changes += list(_products(old[train], new[train], counted=not changes))
        changes += [
            f"{cabin} seats {seats[0].get((t, cabin), 0):,} → {n:,}".strip()
            for (t, cabin), n in seats[1].items()
            if t == train and seats[0].get((t, cabin)) != n
        ]
        costs = [(each.train_costs or {}).get(train) for each in (was, now)]
        changes += [f"cost {costs[0]} → {costs[1]}"] * (
            costs[0] != costs[1] and base.get("train_cost") == offer.get("train_cost")
        )
        found += [(train, "; ".join(changes))] * bool(changes)
    return found + [change for key in KEYS for change in _keys(key, base.get(key), offer.get(key))]


def _by_train(products: tuple[Product, ...]) -> dict[str, dict[tuple[str, ...], Product]]:
    found: dict[str, dict[tuple[str, ...], Product]] = defaultdict(dict)
    for product in products:
        found[product.train][identity(product)] = product
    return dict(found)


def _products(
    old: dict[tuple[str, ...], Product], new: dict[tuple[str, ...], Product], counted: bool
) -> Iterator[str]:
    both = [(old[key], each) for key, each in new.items() if key in old]
    if counted and not len(both) == len(old) == len(new):
        yield f"{len(new) - len(both)} products added and {len(old) - len(both)} taken away"
    for label, form, changes in (
        ("fares", "{:+.1%}", [b.fare / a.fare - 1 for a, b in both]),
        ("running times", "{:+.0f} min", [60 * (b.hours - a.hours) for a, b in both]),
        ("departs", "{:+.0f} min", [60 * (b.departs - a.departs) for a, b in both]),
    ):
        if moved := [change for change in changes if abs(change) > 1e-6]:
            span = " to ".join(dict.fromkeys(map(form.format, (min(moved), max(moved)))))
            yield f"{label} {span}" + f" on {len(moved)} of {len(both)} products" * (len(moved) < len(both))


def _keys(key: str, old: Any, new: Any) -> Iterator[tuple[str, str]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _keys(f"{key}.{name}", old.get(name), new.get(name))
    elif old != new:
        yield key, f"{old} → {new}".replace("None", "not set")
