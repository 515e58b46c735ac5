"""What is for sale: resources (seats on a leg) and the products that use them."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railyield.sim.arrays import Floats, Ints, frozen, starts, sum_by


class Resource(NamedTuple):
    """The seats of one cabin of one train between two consecutive stops."""

    train: str
    cabin: str
    origin: str
    destination: str
    seats: int
    length: float  # km, or sections where the stations have no km


@dataclass(frozen=True)
class Product:
    """A ticket: a reference fare and the resources it takes a seat on."""

    train: str
    origin: str
    destination: str
    fare: float
    hours: float
    resources: tuple[int, ...]
    full_trip: bool = False  # from its train's first stop to its last
    cabin: str = ""
    fare_class: str = ""
    advance: float = 0.0  # goes off sale this many days before departure
    departs: float = math.nan  # hours after midnight, at the origin

    def __str__(self) -> str:
        parts = (self.train, f"{self.origin}–{self.destination}", self.cabin, self.fare_class)
        return " ".join(part for part in parts if part)


class Network:
    """Resources and products as read-only arrays. The products of one pair must be next to each other."""

    def __init__(
        self,
        stations: Sequence[str],
        resources: Sequence[Resource],
        products: Sequence[Product],
        branched: bool = False,
    ) -> None:
        self._labels: dict[str, NDArray[Any]] = {}
        self.branched = branched  # if not, `stations` are in order along one line
        self.stations = tuple(stations)
        self.resources = tuple(resources)
        self.products = tuple(products)
        self.trains = tuple(dict.fromkeys(r.train for r in resources))
        self.pairs = tuple(dict.fromkeys((p.origin, p.destination) for p in products))
        train_number = {train: i for i, train in enumerate(self.trains)}
        pair_number = {pair: i for i, pair in enumerate(self.pairs)}

        self.seats: Ints = frozen(np.array([r.seats for r in resources], dtype=np.int64))
        self.length: Floats = frozen(np.array([r.length for r in resources], dtype=float))
        self.resource_train: Ints = frozen(
            np.array([train_number[r.train] for r in resources], dtype=np.int64)
        )

        self.fare: Floats = frozen(np.array([p.fare for p in products], dtype=float))
        self.advance: Floats = frozen(np.array([p.advance for p in products], dtype=float))
        self.departs: Floats = frozen(np.array([p.departs for p in products], dtype=float))
        self.hours: Floats = frozen(np.array([p.hours for p in products], dtype=float))
        self.pair: Ints = frozen(np.array([pair_number[p.origin, p.destination] for p in products]))
        self.pair_start: Ints = frozen(starts(self.pair, len(self.pairs)))

        uses = np.array([(j, r) for j, p in enumerate(products) for r in p.resources], dtype=np.int64)
        self.use_product: Ints = frozen(uses[:, 0].copy())
        self.use_resource: Ints = frozen(uses[:, 1].copy())
        self.use_start: Ints = frozen(starts(self.use_product, len(products)))

    @property
    def product_train(self) -> Ints:
        """(J,) the train of each product; of the first leg, if it has a change."""
        return self.resource_train[self.use_resource[self.use_start[:-1]]]

    def with_seats(self, seats: Ints) -> "Network":
        changed = copy(self)
        changed.seats = frozen(seats.astype(np.int64))
        changed.resources = tuple(
            r._replace(seats=n) for r, n in zip(self.resources, seats.tolist(), strict=True)
        )
        return changed

    def labels(self, field: str) -> NDArray[Any]:
        """One field of every product (J,)."""
        if field not in self._labels:
            self._labels[field] = frozen(np.array([getattr(p, field) for p in self.products]))
        return self._labels[field]

    def load(self, tickets: Floats) -> Floats:
        """Seats taken on each resource (R,) by `tickets` of each product (J,)."""
        return sum_by(self.use_resource, tickets[self.use_product], len(self.resources))

    def by_train(self, money: Floats) -> Floats:
        """Sums of `money` (J,) over each train. A ticket on two trains is shared between them by distance."""
        product, train, share = self._train_shares
        return sum_by(train, money[product] * share, len(self.trains))

    @cached_property
    def _train_shares(self) -> tuple[Ints, Ints, Floats]:
        rides, ride = np.unique(
            self.use_product * len(self.trains) + self.resource_train[self.use_resource], return_inverse=True
        )
        (product, train) = np.divmod(rides, len(self.trains))
        length = sum_by(ride, self.length[self.use_resource] + 1e-9, len(rides))
        return product, train, length / sum_by(product, length, len(self.fare))[product]

    def sum_over_legs(self, values: Floats) -> Floats:
        """For each product (J,), the sum of `values` (R,) over its resources."""
        return np.add.reduceat(values[self.use_resource], self.use_start[:-1])

    def max_over_legs(self, values: Floats) -> Floats:
        """For each product (J,), the largest of `values` (R,) over its resources."""
        return np.maximum.reduceat(values[self.use_resource], self.use_start[:-1])

    def sum_by_pair(self, values: Floats) -> Floats:
        """Sums of (..., J) over the products of each pair: (..., P)."""
        return np.add.reduceat(values, self.pair_start[:-1], axis=-1)
