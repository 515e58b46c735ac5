"""What a policy may know before the sale opens, and of its rivals during it."""

import datetime
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Bools, Floats, Ints, Names, frozen, ratio
from railyield.sim.errors import InputError
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model
from railyield.sim.shared import Shared

LABELS = ("train", "origin", "destination", "cabin", "fare_class")


@dataclass(frozen=True, eq=False)
class Rivals:
    """What other operators offer on your own pairs, with one value for each of their products."""

    operators: Names
    trains: Names
    origins: Names
    destinations: Names
    cabins: Names
    classes: Names
    fares: Floats
    prices: Floats
    on_sale: Bools
    since: Floats  # the day on which the price last changed


class Forecast(Shared):
    """The line, the rules and the demand that a policy is told, with announced shocks and without hidden ones.

    Arrays are read-only. By product: `fares`, `floor`, `ceiling`, `hours`, `departs`, `trains`, `origins`,
    `destinations`, `cabins`, `classes`, `full_trip`. By resource (a leg, or one cabin on it): `seats`.
    Also `days`, `period_starts`, the spread of the demand level, `cv` and `market_cv`, and `rivals`.

    Example:
        >>> forecast = ry.Sale().state.forecast
        >>> bool(forecast.demand(prices=1.1 * forecast.fares).sum() < forecast.demand().sum())
        True
    """

    def __init__(self, model: Model) -> None:
        network, announced = model.network, tuple(shock for shock in model.shocks if shock.announced)
        self.fares: Floats = network.fare
        self.floor: Floats = model.floor
        self.ceiling: Floats = model.ceiling
        self.hours: Floats = network.hours
        self.departs: Floats = network.departs
        self.trains, self.origins, self.destinations, self.cabins, self.classes = map(network.labels, LABELS)
        self.full_trip: Bools = network.labels("full_trip")
        self.seats: Ints = network.seats
        self.days: float = model.rules.days
        self.period_starts: Floats = model.period_starts
        demand = model.told or model.demand
        self.cv: float = demand.cv
        self.market_cv: float = demand.market_cv
        self._model = replace(
            model, demand=demand, told=None, shoppers=None, shocks=announced, period_days=self.period_starts
        )
        self.rivals: Rivals = _at_their_fares(demand)
        self._date: datetime.date | None = model.date
        self._schedule: Forecast | None = None

    @cached_property
    def elasticity(self) -> float:
        """The mean over the markets, weighted by their passengers."""
        choice = self._model.timeline.base
        return float(ratio((choice.size * choice.eta * choice.mean_fare).sum(), choice.size.sum()))

    @cached_property
    def _outside(self) -> Floats:
        prices, on_sale = self.rivals.prices, self.rivals.on_sale
        return np.array(
            [choice.outside(prices, on_sale) for choice in self._model.timeline.choices], order="C"
        )

    def demand(
        self,
        prices: ArrayLike | None = None,
        closed: ArrayLike | None = None,
        start: float = 0.0,
        end: float | None = None,
    ) -> Floats:
        """Expected tickets of each product from day `start` to `end`, if no seat or quota runs out.

        `prices` defaults to the fares. `closed` is true for products that are not on sale. Rivals stay as now posted.
        """
        posted = self.fares if prices is None else np.asarray(prices, dtype=float)
        shut = np.asarray(False if closed is None else closed, dtype=bool)
        timeline, total = self._model.timeline, np.zeros(len(self.fares))
        days = steady_days(self._model, start, self.days if end is None else end)
        for day, passengers in zip(days, timeline.passengers(days), strict=False):
            spell, gone = timeline.spell(day), day >= self.days - self._model.network.advance
            total += timeline.choices[spell].buyers(passengers, posted, shut | gone, outside(self)[spell])
        return total

    def revised(
        self, *, scale: ArrayLike = 1.0, elasticity: float | None = None, cv: float | None = None
    ) -> "Forecast":
        """A changed copy, for `Policy.learn` to return.

        Args:
            scale: Multiplies the passengers: one number, or one for each product.
            elasticity: In place of every segment's own.
            cv: The spread of the level of demand, as a share of it.
        """
        factor, demand = np.asarray(scale, dtype=float), self._model.demand
        if factor.shape not in {(), self.fares.shape} or not (np.isfinite(factor) & (factor >= 0)).all():
            raise InputError(
                f"revised: scale must be one number or {len(self.fares)}, each 0 or more and finite."
            )
        if not (0 <= (elasticity or 0) <= 100 and 0 <= (cv or 0) <= 2):
            raise InputError(
                f"revised: elasticity must be from 0 to 100 and cv from 0 to 2; found {elasticity} and {cv}."
            )
        demand = replace(demand.scaled(factor, self._model.network), cv=demand.cv if cv is None else cv)
        if elasticity is not None:
            by_segment = np.full(len(demand.segments), float(elasticity))
            demand = replace(demand, elasticity=by_segment, eta=by_segment * np.nan)
        return believing(self, demand)

    def cheapest_rival(self) -> Floats:
        """For each product, the lowest price at which a rival now sells the same journey; NaN if none does.

        Where a rival sells it in the same cabin and class, only those count.
        """
        network, theirs = self._model.network, self._model.demand.rivals
        if not theirs:
            return np.full(len(self.fares), np.nan)
        on_pair, alike = np.full(len(network.pairs), np.nan), np.full(len(theirs.kinds), np.nan)
        prices = np.where(self.rivals.on_sale, self.rivals.prices, np.nan)
        np.fmin.at(on_pair, theirs.pair, prices)
        np.fmin.at(alike, theirs.kinds[len(self.fares) :], prices)
        lowest = alike[theirs.kinds[: len(self.fares)]]
        return np.where(np.isnan(lowest), on_pair[network.pair], lowest)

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


def _at_their_fares(demand: DemandModel) -> Rivals:
    theirs, none = demand.rivals, frozen(np.zeros(0, str))
    if not theirs:
        no_numbers = np.zeros(0)
        return Rivals(
            none, none, none, none, none, none, no_numbers, no_numbers, np.zeros(0, bool), no_numbers
        )
    train, origin, destination, cabin, fare_class = map(theirs.network.labels, LABELS)
    operators, fares = frozen(np.array(theirs.operators)), theirs.network.fare
    return Rivals(
        operators, train, origin, destination, cabin, fare_class, fares, fares, fares > 0, 0 * fares
    )


# The rest is for the engine and the built-in policies.


def known(forecast: Forecast) -> Model:
    """The model behind a forecast: the demand as told, without the hidden shocks."""
    return forecast._model


def believing(forecast: Forecast, demand: DemandModel) -> Forecast:
    """The same line and rules, with this demand."""
    changed = _copy(forecast, "elasticity")
    changed._model = replace(forecast._model, demand=demand)
    changed.cv, changed.market_cv = demand.cv, demand.market_cv
    return changed


def facing(forecast: Forecast, prices: Floats, on_sale: Bools, since: Floats) -> Forecast:
    """The same forecast, with the rivals' offers as given."""
    changed = _copy(forecast)
    changed.rivals = replace(
        forecast.rivals, prices=frozen(prices), on_sale=frozen(on_sale), since=frozen(since)
    )
    return changed


def dated(forecast: Forecast, date: datetime.date) -> Forecast:
    """The same forecast, for the departure on this date."""
    changed = copy(forecast)
    changed._date = date
    return changed


def date_of(forecast: Forecast) -> datetime.date | None:
    """The date of departure; None for a typical day."""
    return forecast._date


def on_the_schedule_of(old: Forecast, new: Forecast) -> Forecast:
    """`new`, for a sale whose reviews were set by `old` as it opened, and cannot be moved."""
    changed = copy(new)
    changed._schedule = schedule_of(old)
    return changed


def schedule_of(forecast: Forecast) -> Forecast:
    """The forecast by which to set the days of reviews."""
    return forecast._schedule or forecast


def _copy(forecast: Forecast, *outdated: str) -> Forecast:
    changed = copy(forecast)
    for name in ("_outside", *outdated):
        vars(changed).pop(name, None)
    return changed


def outside(forecast: Forecast) -> Floats:
    """The weight of the rivals' offers in each spell and market (spells, S, P)."""
    return forecast._outside


def steady_days(model: Model, start: float, end: float) -> list[float]:
    """`start`, `end`, and the days between on which a shock starts or ends or a product goes off sale."""
    return [
        start,
        *sorted({day for day in (*model.timeline.starts, *model.withdrawals) if start < day < end}),
        end,
    ]
