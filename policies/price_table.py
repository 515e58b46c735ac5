"""A policy written as a table: each row says which products, from when, and what holds for them.

Prices, closures and limits are each settled on their own, by the most specific row in force: the one that names
most of train, origin, destination, cabin and class; then the one with the fewest `days_before`; then the one
with the highest `load`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import ConfigDict, Field

from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.sim.arrays import Floats, Ints
from railyield.sim.errors import InputError, suggest
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State
from railyield.sim.shared import Shared

NAMES = ("train", "origin", "destination", "cabin", "fare_class")
MOST_ENTRIES = 20_000_000  # rows times the products that each matches
Amount = Annotated[float, Field(ge=0)]


@dataclass(frozen=True, slots=True)
class Row(Shared):
    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)

    row: int = 0  # in its file
    train: str = ""
    departs: float | None = None  # in place of the train's name: when it leaves its first stop
    origin: str = ""
    destination: str = ""
    cabin: str = ""
    fare_class: str = ""
    days_before: Amount | None = None
    load: Annotated[float, Field(ge=0, le=1)] = 0.0
    price: Amount | None = None
    multiple: Amount | None = None
    closed: bool | None = None
    limit: Amount | None = None
    unlimited: bool = False  # lifts an earlier row's limit


@dataclass
class PriceTable(Policy):
    """Prices, closures and limits from a spreadsheet, by days left and load. Use it as --policy FILE.csv."""

    file: str = ""
    """A CSV file or a workbook, beside the scenario."""
    rows: tuple[Row, ...] = ()
    """The same, once read."""
    reviews: Reviews = 100
    """How often loads are looked at, if any row has one."""

    def __deepcopy__(self, memo: dict[int, object]) -> "PriceTable":
        return copy(self)  # a sale changes nothing in it

    def plan(self, forecast: Forecast) -> None:
        try:
            self._compile(forecast)
        except InputError as error:
            raise InputError(f"{self.file}: {error}".removeprefix(": ")) from None

    def _compile(self, forecast: Forecast) -> None:
        matches = list(_matches(self.rows, forecast))
        self.prices, self.closed, self.limits = (
            Entries(what, self.rows, matches, forecast) for what in ("price", "closed", "limit")
        )
        self.prices.check_band(forecast)

    def review_days(self, forecast: Forecast) -> list[float]:
        named = {max(forecast.days - row.days_before, 0) for row in self.rows if row.days_before is not None}
        return sorted(
            {*named, *(review_days(forecast, self.reviews) if any(row.load for row in self.rows) else ())}
        )

    def review(self, state: State) -> Controls | None:
        forecast = state.forecast
        now = forecast.days - state.day, forecast.max_over_legs(state.load)
        # A cancellation may take the load back under a step, but cannot bring a price down unless the rules allow it.
        prices = np.maximum(self.prices.in_force(*now, forecast.fares), state.lowest)
        if not len(self.closed.values) + len(self.limits.values):
            return None if (prices == state.prices).all() else Controls(prices=prices)
        none = np.zeros(len(prices))
        closed, limits = self.closed.in_force(*now, none) > 0, self.limits.in_force(*now, none + np.inf)
        return Controls(prices=prices, closed=closed, total_limits=limits)


class Entries(Shared):
    """One for each row that sets `what` and each product that it matches, with the most specific last."""

    def __init__(self, what: str, rows: Sequence[Row], matches: Sequence[Ints], forecast: Forecast) -> None:
        setting = [(k, row, value) for k, row in enumerate(rows) if (value := _value(row, what)) is not None]
        counts = [len(matches[k]) for k, _, _ in setting]
        product = np.concatenate([np.zeros(0, np.int64), *(matches[k] for k, _, _ in setting)])
        listed = [
            (
                _named(row),
                min(np.inf if row.days_before is None else row.days_before, forecast.days),
                row.load,
                value,
                row.row or k + 1,
                row.multiple is not None,
            )
            for k, row, value in setting
        ]
        named, days, load, values, number, relative = np.repeat(np.reshape(listed, (-1, 6)), counts, axis=0).T
        values = np.where((relative > 0) & (what == "price"), values * forecast.fares[product], values)
        order = np.lexsort((load, -days, named, product))
        self.product, self.days, self.load, self.values, self.row = (
            each[order] for each in (product, days, load, values, number)
        )
        alike = (np.diff([self.product, named[order], self.days, self.load]) == 0).all(axis=0)
        for k in np.flatnonzero(alike & ~np.isclose(self.values[1:], self.values[:-1], rtol=1e-9))[:1]:
            first, second = sorted(self.row[k : k + 2])
            raise InputError(
                f"rows {first:.0f} and {second:.0f} clash: both set the {what.replace('closed', 'closure')} of "
                f"{known(forecast).network.products[self.product[k]]} from the same "
                f"moment, and neither is more specific."
            )

    def in_force(self, days_left: float, load: Floats, otherwise: Floats) -> Floats:
        holds = (days_left <= self.days + 1e-9) & (load[self.product] >= self.load - 1e-9)
        values = otherwise.copy()
        values[self.product[holds]] = self.values[holds]  # of several for one product, the last stays
        return values

    def check_band(self, forecast: Forecast) -> None:
        """Raise InputError for a price outside the band, or one that falls with the days where none may."""
        model, fares = known(forecast), forecast.fares[self.product]
        products, (low, high) = model.network.products, model.rules.price_band
        lowest = np.minimum(low * fares, forecast.floor[self.product])
        highest = np.maximum(high * fares, forecast.ceiling[self.product])
        for k in np.flatnonzero((self.values < lowest * (1 - 1e-9)) | (self.values > highest * (1 + 1e-9)))[
            :1
        ]:
            raise InputError(
                f"row {self.row[k]:.0f}: the price {self.values[k]:g} for {products[self.product[k]]} is outside "
                f"sale.price_band, {lowest[k]:g} to {highest[k]:g}."
            )
        empty = before = np.zeros(len(products))
        for days in [] if model.rules.markdowns else np.unique([forecast.days, *self.days])[::-1]:
            prices = self.in_force(days, empty, forecast.fares)
            for j in np.flatnonzero(prices < before * (1 - 1e-9))[:1]:
                row = self.row[(self.product == j) & (self.days == days)][-1]
                raise InputError(
                    f"row {row:.0f} lowers {products[j]} from {before[j]:g} to "
                    f"{prices[j]:g}, but sale.markdowns is false."
                )
            before = prices


def _value(row: Row, what: str) -> float | None:
    if what == "price":
        return row.price if row.multiple is None else row.multiple
    return row.closed if what == "closed" else np.inf if row.unlimited else row.limit


def _named(row: Row) -> int:
    return sum(bool(getattr(row, name)) for name in NAMES) + (row.departs is not None and not row.train)


def _matches(rows: Sequence[Row], forecast: Forecast) -> Iterator[Ints]:
    """The products of each row. Raises InputError for a row that has none."""
    network, total = known(forecast).network, 0
    labels = {name: np.char.lower(network.labels(name)).tolist() for name in NAMES}
    trains, first = set(labels["train"]), dict[str, float]()
    for train, departs in zip(labels["train"], network.departs.tolist(), strict=True):
        first[train] = min(departs, first.get(train, np.inf))
    labels["departs"] = [f"{60 * first[train]:.0f}" for train in labels["train"]]
    indices: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
    for k, row in enumerate(rows):
        wanted = {name: getattr(row, name).lower() for name in NAMES if getattr(row, name)}
        if row.departs is not None and wanted.get("train") not in trains:
            wanted = {name: text for name, text in wanted.items() if name != "train"} | {
                "departs": f"{60 * row.departs:.0f}"
            }
        if (index := indices.get(tuple(wanted))) is None:
            index = indices[tuple(wanted)] = defaultdict(list)
            for j in range(len(network.fare)):
                index[tuple(labels[name][j] for name in wanted)].append(j)
        if not (found := index.get(tuple(wanted.values()))):
            unknown = next(
                (name for name in NAMES if wanted.get(name, labels[name][0]) not in labels[name]), None
            )
            names = filter(None, network.labels(unknown).tolist()) if unknown else ()
            hint = (
                f" There is no {unknown.removeprefix('fare_')} '{getattr(row, unknown)}'. "
                f"{suggest(getattr(row, unknown), names)}"
                if unknown
                else ""
            )
            raise InputError(f"row {row.row or k + 1} matches no product.{hint}")
        if (total := total + len(found)) > MOST_ENTRIES:
            raise InputError(f"the rows match more than the limit of {MOST_ENTRIES:,} products in all.")
        yield np.array(found)
