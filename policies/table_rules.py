"""The rows of a price table, and how they are turned into arrays that a review can read at once."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import ConfigDict, Field

from railyield.sim.arrays import Floats, Ints
from railyield.sim.errors import InputError, suggest
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.network import Network
from railyield.sim.shared import Shared

NAMES = ("train", "origin", "destination", "cabin", "fare_class")
MOST_ENTRIES = 20_000_000  # rows times the products that each matches
ROUNDING = 1e-9  # by which a price, a day or a load may be off in its last digits
Amount = Annotated[float, Field(ge=0)]


@dataclass(frozen=True, slots=True)
class Row(Shared):
    """One row of a table. A blank name matches every product."""

    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)

    row: int = 0  # its number in its file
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
    date: datetime.date | None = None
    weekdays: tuple[Annotated[int, Field(ge=0, le=6)], ...] = ()  # from 0 for Monday; empty for all

    def holds_on(self, date: datetime.date | None) -> bool:
        """Whether it is for departures on this date. A typical day, which has none, takes no row that needs one."""
        if date is None:
            return not (self.date or self.weekdays)
        return self.date in (None, date) and (not self.weekdays or date.weekday() in self.weekdays)

    def value_of(self, setting: str) -> float | None:
        """What the row sets the price, the closure or the limit to, if anything. A price may be a multiple."""
        if setting == "price":
            return self.price if self.multiple is None else self.multiple
        if setting == "closure":
            return self.closed
        return np.inf if self.unlimited else self.limit

    @property
    def rank(self) -> float:
        """How specific it is: one for each of `NAMES`, and one for naming days. Of those, fewer days rank higher."""
        by_time = self.departs is not None and not self.train
        names = sum(
            map(bool, (self.train, self.origin, self.destination, self.cabin, self.fare_class, by_time))
        )
        if self.date:
            return names + 1.9
        return names + 1 + (7 - len(self.weekdays)) / 10 if self.weekdays else names


class Rules(Shared):
    """All that a table says of one setting, as entries: one for each row and each product that the row matches.

    The arrays have a value for each entry. They are sorted by product, and then with the most specific last.
    """

    def __init__(
        self, setting: str, rows: Sequence[Row], products: Sequence[Ints], forecast: Forecast
    ) -> None:
        """`products` has those of each row. Raises InputError if two rows clash."""
        places = [k for k, row in enumerate(rows) if row.value_of(setting) is not None]
        chosen = [rows[k] for k in places]
        counts = np.array([len(products[k]) for k in places], np.int64)

        def by_entry(by_row: Sequence[float | None]) -> Floats:
            return np.repeat(np.array(by_row, float), counts)

        product = np.concatenate([np.zeros(0, np.int64), *(products[k] for k in places)])
        names = by_entry([row.rank for row in chosen])
        days = np.fmin(by_entry([row.days_before for row in chosen]), forecast.days)  # None is the whole sale
        load = by_entry([row.load for row in chosen])
        values = by_entry([row.value_of(setting) for row in chosen])
        if setting == "price":
            is_multiple = by_entry([row.multiple is not None for row in chosen]) > 0
            values = np.where(is_multiple, values * forecast.fares[product], values)

        order = np.lexsort((load, -days, names, product))
        self.product = product[order]
        self.days = days[order]
        self.load = load[order]
        self.values = values[order]
        self.row = by_entry([rows[k].row or k + 1 for k in places])[order].astype(int)
        self.is_empty = not len(order)
        self._check_clashes(setting, names[order], known(forecast).network)

    def _check_clashes(self, setting: str, names: Floats, network: Network) -> None:
        same_rank = (np.diff([self.product, names, self.days, self.load]) == 0).all(axis=0)
        clashes = np.flatnonzero(same_rank & ~np.isclose(self.values[1:], self.values[:-1], rtol=ROUNDING))
        if len(clashes):
            k = clashes[0]
            first, second = sorted(self.row[k : k + 2])
            raise InputError(
                f"rows {first} and {second} clash: both set the {setting} of {network.products[self.product[k]]} "
                "from the same moment, and neither is more specific."
            )

    def of_products(self, products: Ints) -> "Rules":
        """The entries of these products, which are in rising order, and are numbered anew from 0."""
        kept = np.isin(self.product, products)
        some = copy(self)
        some.product = products.searchsorted(self.product[kept])
        some.days = self.days[kept]
        some.load = self.load[kept]
        some.values = self.values[kept]
        some.row = self.row[kept]
        some.is_empty = not kept.any()
        return some

    def in_force(self, days_left: float, load: Floats, otherwise: Floats) -> Floats:
        """The value for each product (J,) at its `load`, or `otherwise` where no row holds."""
        holds = (days_left <= self.days + ROUNDING) & (load[self.product] >= self.load - ROUNDING)
        values = otherwise.copy()
        values[self.product[holds]] = self.values[holds]  # of several for one product, the last stays
        return values

    def check_band(self, forecast: Forecast) -> None:
        """Raise InputError for a price outside the band."""
        model, fares = known(forecast), forecast.fares[self.product]
        low, high = model.rules.price_band
        lowest = np.minimum(low * fares, forecast.floor[self.product])
        highest = np.maximum(high * fares, forecast.ceiling[self.product])
        outside = (self.values < lowest * (1 - ROUNDING)) | (self.values > highest * (1 + ROUNDING))
        if outside.any():
            k = outside.argmax()
            raise InputError(
                f"row {self.row[k]}: the price {self.values[k]:g} for {model.network.products[self.product[k]]} is "
                f"outside sale.price_band, {lowest[k]:g} to {highest[k]:g}."
            )

    def forbidden_fall(self, forecast: Forecast, at_every_load: bool) -> str | None:
        """The first row that lowers a price where none may fall: on an empty train, or else `at_every_load`."""
        if known(forecast).rules.markdowns:
            return None
        loads = np.unique([0.0, *self.load]) if at_every_load else np.zeros(1)
        # the prices at each load, before this day's rows
        earlier = np.zeros((len(loads), len(forecast.fares)))
        for days in np.unique([forecast.days, *self.days])[::-1]:
            emptier = np.zeros(len(forecast.fares))
            for step, load in enumerate(loads):
                prices = self.in_force(days, np.full(len(emptier), load), forecast.fares)
                before = np.maximum(earlier[step], emptier)
                falls = prices < before * (1 - ROUNDING)
                if falls.any():
                    j = falls.argmax()
                    row = self.row[(self.product == j) & (self.days >= days) & (self.load <= load)][-1]
                    when = f" at a load of {load:.0%}" if load else ""
                    product = known(forecast).network.products[j]
                    return f"row {row} lowers {product} from {before[j]:g} to {prices[j]:g}{when}"
                earlier[step] = emptier = prices
        return None


def products_of(rows: Sequence[Row], catalogue: "Catalogue") -> list[Ints]:
    """The products that each row matches. Raises InputError for a row that matches none."""
    matched, entries = [], 0
    for place, row in enumerate(rows, 1):
        if not (products := catalogue.find(row)):
            raise InputError(f"row {row.row or place} matches no product.{catalogue.hint(row)}")
        if (entries := entries + len(products)) > MOST_ENTRIES:
            raise InputError(f"the rows match more than the limit of {MOST_ENTRIES:,} products in all.")
        matched.append(np.array(products))
    return matched


class Catalogue:
    """Finds products by any of their names, whatever the letter case and the dashes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._labels: dict[str, list[str]] = {
            name: [_plain(label) for label in network.labels(name).tolist()] for name in NAMES
        }
        sets_out: dict[str, float] = {}
        for train, departs in zip(self._labels["train"], network.departs.tolist(), strict=True):
            sets_out[train] = min(departs, sets_out.get(train, np.inf))
        self._trains = set(sets_out)
        self._found: dict[tuple[object, ...], list[int]] = {}
        self._labels["departs"] = [_minute(sets_out[train]) for train in self._labels["train"]]
        # For each combination of names that some row uses: the products by their values of those names.
        self._indices: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}

    def _wanted(self, row: Row) -> dict[str, str]:
        wanted = {name: _plain(getattr(row, name)) for name in NAMES if getattr(row, name)}
        if row.departs is not None and wanted.get("train") not in self._trains:
            wanted.pop("train", None)
            wanted["departs"] = _minute(row.departs)
        return wanted

    def find(self, row: Row) -> list[int]:
        key = row.train, row.departs, row.origin, row.destination, row.cabin, row.fare_class
        if key not in self._found:
            self._found[key] = self._search(row)
        return self._found[key]

    def _search(self, row: Row) -> list[int]:
        wanted = self._wanted(row)
        names = tuple(wanted)
        if names not in self._indices:
            self._indices[names] = defaultdict(list)
            for j in range(len(self._network.fare)):
                self._indices[names][tuple(self._labels[name][j] for name in names)].append(j)
        return self._indices[names].get(tuple(wanted.values()), [])

    def hint(self, row: Row) -> str:
        """A sentence on the first name in `row` that no product has, if there is one."""
        for name, label in self._wanted(row).items():
            if name in NAMES and label not in self._labels[name]:
                given = getattr(row, name)
                valid = filter(None, self._network.labels(name).tolist())
                return f" There is no {name.removeprefix('fare_')} '{given}'. {suggest(given, valid)}"
        return ""


def _plain(name: str) -> str:
    return name.lower().replace("–", "-")


def _minute(hours: float) -> str:
    return f"{60 * hours:.0f}"
