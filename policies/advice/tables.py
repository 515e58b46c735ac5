"""The operator's usual prices and the analyst's rules, looked up for one date."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railyield.policies.table_rules import ROUNDING, Catalogue, Row, Rules, products_of
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, date_of, known
from railyield.sim.model.network import Product
from railyield.sim.shared import Shared


@dataclass(frozen=True, slots=True)
class Rule(Row):
    """A row of `advice.rules`: a price table's conditions, and what the analyst wants where they hold."""

    floor: float | None = None
    ceiling: float | None = None
    frozen: bool | None = None
    demand: float | None = None

    def value_of(self, setting: str) -> float | None:
        value: float | None = getattr(self, setting)
        return value


class Lookup:
    """One setting of a table on one date, for the products that run."""

    def __init__(self, entries: Rules, products: Ints, otherwise: Floats) -> None:
        """`otherwise` (J,) holds where no row does."""
        self._entries = entries.of_products(products)
        self._otherwise = otherwise
        self._days = np.unique(self._entries.days)
        self._loads = np.unique(np.append(0, self._entries.load))
        self._by_load: dict[int, Floats] = {}  # (loads, J) for each span of days in which no row starts

    def at(self, days_left: float, load: Floats) -> Floats:
        """The value for each product at its `load` (..., J)."""
        if self._entries.is_empty:
            return np.broadcast_to(self._otherwise, load.shape)
        span = int(self._days.searchsorted(days_left - ROUNDING))
        if span not in self._by_load:
            same = np.ones(len(self._otherwise))
            values = [self._entries.in_force(days_left, step * same, self._otherwise) for step in self._loads]
            self._by_load[span] = np.array(values)
        step = self._loads.searchsorted(load + ROUNDING, side="right") - 1
        return np.asarray(self._by_load[span][step, np.arange(len(self._otherwise))])


class Table(Shared):
    """Rows whose entries are kept for each weekday, since a season asks for the same ones again and again."""

    def __init__(self, rows: Sequence[Row], name: str) -> None:
        self._name = name
        self._by_date: dict[datetime.date | None, list[Row]] = {None: []}
        for row in rows:
            self._by_date.setdefault(row.date, []).append(row)
        self._products: tuple[Product, ...] = ()
        self._kept: dict[tuple[str, int | None], Rules] = {}

    @property
    def dates(self) -> set[datetime.date]:
        """Those that have rows of their own."""
        return {date for date in self._by_date if date}

    def lookup(self, setting: str, forecast: Forecast, products: Ints, otherwise: Floats) -> Lookup:
        """Raises InputError for a row that matches no product, or for two that clash."""
        network = known(forecast).network
        if network.products is not self._products:
            self._products = network.products
            self._catalogue = Catalogue(network)
            self._kept = {}
        date = date_of(forecast)
        dated = self._by_date.get(date, []) if date else []
        key = setting, date.weekday() if date else None
        entries = None if dated else self._kept.get(key)
        if entries is None:
            rows = [row for row in (*self._by_date[None], *dated) if row.holds_on(date)]
            try:
                entries = Rules(setting, rows, products_of(rows, self._catalogue), forecast)
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from None
            if not dated:
                self._kept[key] = entries
        return Lookup(entries, products, otherwise)


class Ruling(NamedTuple):
    """What the rules say of each product on one day."""

    floor: Floats
    ceiling: Floats
    frozen: Bools
    demand: Floats

    @property
    def limits_the_price(self) -> Bools:
        return np.asarray((self.floor > 0) | np.isfinite(self.ceiling) | self.frozen)


class DateRules:
    def __init__(self, rules: Table, forecast: Forecast, products: Ints) -> None:
        defaults = {"floor": 0.0, "ceiling": np.inf, "frozen": 0.0, "demand": 1.0}
        self._lookups = [
            rules.lookup(setting, forecast, products, np.full(len(products), default))
            for setting, default in defaults.items()
        ]

    def at(self, days_left: float, load: Floats) -> Ruling:
        floor, ceiling, frozen, demand = (lookup.at(days_left, load) for lookup in self._lookups)
        return Ruling(np.minimum(floor, ceiling), ceiling, frozen > 0, demand)
