"""A policy written as a table: each row says which products, from when, and what holds for them.

Prices, closures and limits are each settled on their own, by the most specific row in force. Rows are ranked:

1. by how many of train, origin, destination, cabin and class they name. A date or a weekday counts as one more,
   and a date beats a weekday;
2. then by the fewest `days_before`;
3. then by the highest `load`.

So "G2, 3 days before" beats "any train, 1 day before", even on the last day.
"""

import datetime
from collections.abc import Hashable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.table_rules import Catalogue, Row, Rules, products_of
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, date_of, known
from railyield.sim.model.network import Product
from railyield.sim.policy import Controls, Policy, State


class Lookups(NamedTuple):
    """Kept for one line, since a season plans the same table for many forecasts of it."""

    products: tuple[Product, ...]
    catalogue: Catalogue
    rules: dict[Hashable, tuple[Rules, Rules, Rules]]


@dataclass
class PriceTable(Policy):
    """Prices, closures and limits from a spreadsheet, by days left and load. Use it as --policy FILE.csv."""

    file: str = ""
    """A CSV file or a workbook, beside the scenario."""
    rows: tuple[Row, ...] = ()
    """The same, once read."""
    reviews: Reviews = 100
    """How often loads are looked at, if any row has one."""
    hold: bool | None = None
    """Without markdowns, a price that a row would lower on a train that has begun to fill is held, with a warning.
    True holds it without one, and false refuses the table."""

    def __deepcopy__(self, memo: dict[int, object]) -> "PriceTable":
        return copy(self)  # a sale changes nothing in it

    def __post_init__(self) -> None:
        self._by_date: dict[datetime.date | None, list[Row]] = {None: []}
        for number, row in enumerate(self.rows, 1):
            self._by_date.setdefault(row.date, []).append(row if row.row else replace(row, row=number))
        self._lookups: list[Lookups] = []  # one at most, which all copies share
        self._undated: dict[int | None, list[Row]] = {}  # by weekday
        self._has_weekdays = any(row.weekdays for row in self.rows)

    def _rows_on(self, date: datetime.date | None) -> list[Row]:
        weekday = date.weekday() if date else None
        if weekday not in self._undated:
            self._undated[weekday] = [row for row in self._by_date[None] if row.holds_on(date)]
        dated = self._by_date.get(date, []) if date else []
        return self._undated[weekday] + [row for row in dated if row.holds_on(date)]

    def rows_not_for(self, dates: Sequence[datetime.date | None]) -> list[Row]:
        """The rows that hold on none of these dates."""
        listed = set(dates)
        one_of_each_weekday = {date and date.weekday(): date for date in dates}.values()

        def is_used(row: Row) -> bool:
            if row.date:
                return row.date in listed and row.holds_on(row.date)
            return any(map(row.holds_on, one_of_each_weekday))

        return [row for row in self.rows if not is_used(row)]

    def _kind_of_date(self, date: datetime.date) -> datetime.date | int | None:
        """Dates of one kind have the same rows, and so share a plan."""
        if date in self._by_date:
            return date
        return date.weekday() if self._has_weekdays else None

    def plan(self, forecast: Forecast) -> None:
        """Look up each row's products. Raises InputError for rows that clash or break the rules of the sale."""
        date = date_of(forecast)
        model = known(forecast)
        if not self._lookups or self._lookups[0].products is not model.network.products:
            self._lookups[:] = [Lookups(model.network.products, Catalogue(model.network), {})]
        _, catalogue, made = self._lookups[0]
        kind = date and self._kind_of_date(date)
        key = kind, date is None, model.rules
        rules = made.get(key) or self._rules(self._rows_on(date), catalogue, forecast)
        if not isinstance(kind, datetime.date):
            made[key] = rules
        self.prices, self.closures, self.limits = rules

    def _rules(self, rows: list[Row], catalogue: Catalogue, forecast: Forecast) -> tuple[Rules, Rules, Rules]:
        try:
            products = products_of(rows, catalogue)
            prices = Rules("price", rows, products, forecast)
            prices.check_band(forecast)
            if fall := prices.forbidden_fall(forecast, at_every_load=self.hold is False):
                raise InputError(f"{fall}, but sale.markdowns is false.")
            return (
                prices,
                Rules("closure", rows, products, forecast),
                Rules("limit", rows, products, forecast),
            )
        except InputError as error:
            raise InputError(f"{self.file}: {error}" if self.file else str(error)) from None

    def held_price(self, forecast: Forecast, dates: Sequence[datetime.date | None]) -> str | None:
        """The first fall in a price that will be held on one of these dates, if the user is to be warned of it."""
        if self.hold is not None or not any(row.load for row in self.rows):
            return None
        catalogue = Catalogue(known(forecast).network)
        for date in {date and self._kind_of_date(date): date for date in dates}.values():
            with suppress(InputError):  # planning will report it, in the policy's name
                prices, _, _ = self._rules(self._rows_on(date), catalogue, forecast)
                if fall := prices.forbidden_fall(forecast, at_every_load=True):
                    return fall
        return None

    def review_days(self, forecast: Forecast) -> list[float]:
        rows = self._rows_on(date_of(forecast))
        days = {max(forecast.days - row.days_before, 0) for row in rows if row.days_before is not None}
        if any(row.load for row in rows):
            days.update(review_days(forecast, self.reviews))
        return sorted(days)

    def review(self, state: State) -> Controls | None:
        forecast = state.forecast
        days_left = forecast.days - state.day
        load = forecast.max_over_legs(state.load)
        # A cancellation may take the load back under a step, but cannot bring a price down unless the rules allow it.
        prices = np.maximum(self.prices.in_force(days_left, load, forecast.fares), state.lowest)
        if self.closures.is_empty and self.limits.is_empty:
            return None if (prices == state.prices).all() else Controls(prices=prices)
        closed = self.closures.in_force(days_left, load, np.zeros(len(prices))) > 0
        limits = self.limits.in_force(days_left, load, np.full(len(prices), np.inf))
        return Controls(prices=prices, closed=closed, total_limits=limits)
