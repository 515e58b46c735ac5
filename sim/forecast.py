"""What a policy may know before the sale opens."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Bools, Floats, Ints, Names, frozen
from railyield.sim.model.model import Model
from railyield.sim.shared import Shared


class Forecast(Shared):
    """The line, the rules and the expected demand, with announced shocks and without hidden ones.

    Arrays are read-only. By product: `fares`, `floor`, `ceiling`, `hours`, `trains`, `origins`,
    `destinations`, `cabins`, `classes`, `full_trip`. By resource (a leg, or one cabin on it): `seats`.
    Also `days`, `period_starts`, and the spread of the demand level, `cv` and `market_cv`.
    """

    def __init__(self, model: Model) -> None:
        self._model = replace(model, shocks=tuple(shock for shock in model.shocks if shock.announced))
        products = model.network.products
        self.fares: Floats = model.network.fare
        self.floor: Floats = model.floor
        self.ceiling: Floats = model.ceiling
        self.hours: Floats = frozen(np.array([p.hours for p in products]))
        self.trains: Names = frozen(np.array([p.train for p in products]))
        self.origins: Names = frozen(np.array([p.origin for p in products]))
        self.destinations: Names = frozen(np.array([p.destination for p in products]))
        self.cabins: Names = frozen(np.array([p.cabin for p in products]))
        self.classes: Names = frozen(np.array([p.fare_class for p in products]))
        self.full_trip: Bools = frozen(np.array([p.full_trip for p in products]))
        self.seats: Ints = model.network.seats
        self.days: float = model.rules.days
        self.period_starts: Floats = model.period_starts
        self.cv: float = model.demand.cv
        self.market_cv: float = model.demand.market_cv

    def demand(
        self,
        prices: ArrayLike | None = None,
        closed: ArrayLike | None = None,
        start: float = 0.0,
        end: float | None = None,
    ) -> Floats:
        """Expected tickets of each product from day `start` to `end`, if no seat or quota runs out.

        `prices` defaults to the fares. `closed` is true for products that are not on sale.
        """
        posted = self.fares if prices is None else np.asarray(prices, dtype=float)
        shut = np.asarray(False if closed is None else closed, dtype=bool)
        timeline = self._model.timeline
        total = np.zeros(len(self.fares))
        for a, b in steady_spans(self._model, start, self.days if end is None else end):
            gone = a >= self.days - self._model.network.advance
            total += timeline.choices[timeline.spell(a)].buyers(
                timeline.passengers(a, b), posted, shut | gone
            )
        return total

    def load(self, tickets: ArrayLike) -> Floats:
        """The seats that `tickets` of each product take on each resource."""
        return self._model.network.load(np.asarray(tickets, dtype=float))

    def max_over_legs(self, values: ArrayLike) -> Floats:
        """For each product, the largest of `values` (one a resource) over the resources it uses."""
        return self._model.network.max_over_legs(np.asarray(values, dtype=float))

    def sum_over_legs(self, values: ArrayLike) -> Floats:
        """For each product, the sum of `values` (one a resource) over the resources it uses."""
        return self._model.network.sum_over_legs(np.asarray(values, dtype=float))

    def day_at(self, share: ArrayLike) -> Floats:
        """The day by which each `share` of the passengers is expected to have come."""
        return self._model.day_at(share)


def known(forecast: Forecast) -> Model:
    """The model behind a forecast, without the hidden shocks. For the engine and the built-in policies."""
    return forecast._model


def steady_spans(model: Model, start: float, end: float) -> list[tuple[float, float]]:
    """The span from `start` to `end`, cut wherever a shock starts or ends or a product goes off sale."""
    cuts = {day for day in (*model.timeline.starts, *model.withdrawals) if start < day < end}
    return list(pairwise([start, *sorted(cuts), end]))
