"""The tickets still to come, learnt from how the operator's own past departures finished.

On real trains, early sales say little of late ones, and an operator reacts in ways that no table holds. So where an
export has weeks of departures that have left, they are the better guide. With h days to go:

    tickets to come = usual · exp(β · signs)

`usual` is what like trains on the same weekday still sold from there. Each sign is the logarithm of a ratio to what is
usual by then, such as of the tickets so far or of the price. β is a ridge Poisson regression on the past departures, at
numbers of days near h.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Floats, ratio

FEWEST_DATES = 21  # that have left
# These were chosen on five days of one real market.
MEMORY = 80  # days over which a past date's weight falls by e
NEAR = 0.5  # hours over which another train's weight falls by e
OTHER_WEEKDAYS = 0.015  # their weight in the usual
RIDGE = 1.5
BANDWIDTH = 0.5  # of the weights on the logarithm of h
FEW = 10  # tickets added to both sides of a ratio
UNFORESEEN = 1.3  # the errors on later dates, over those on the dates that were fitted
WEEK = 7


class Picked(NamedTuple):
    """By product, for one date."""

    tickets: Floats
    spread: Floats  # of their logarithm


class Table(NamedTuple):
    """For every date and product (D, J), with some number of days to go."""

    usual: Floats
    signs: Floats  # (D, J, k)
    to_come: Floats  # of the dates that have left


class Pickup:
    def __init__(self, cells: Cells, today: int) -> None:
        self._cells, network = cells, cells.network
        self._so_far = cells.sold.cumsum(axis=1)
        self._is_past = (
            cells.offered & cells.has_left[:, None] & cells.by_date(cells.opened[:, -1] * 1.0).astype(bool)
        )
        self._age = np.exp(np.minimum(cells.dates - today, 0) / MEMORY) * cells.has_left
        self._other_dates = self._age * (1 - np.eye(len(cells.dates)))  # (D, D); no date is its own usual
        self._same_weekday = cells.weekday[:, None] == cells.weekday
        self.markets = [
            np.flatnonzero((network.pair == pair) & (network.labels("cabin") == cabin))
            for pair, cabin in dict.fromkeys(
                zip(network.pair.tolist(), network.labels("cabin").tolist(), strict=True)
            )
        ]
        self._table = lru_cache(16)(self._new_table)
        self._fit = cache(self._new_fit)
        self.usual_so_far = cache(self._usual_so_far)
        self._trained_at = np.unique(np.geomspace(1, max(cells.steps - 1, 1), 12).round().astype(int))

    @staticmethod
    def has_enough(cells: Cells) -> bool:
        return bool(cells.has_left.sum() >= FEWEST_DATES)

    def of(self, d: int, days_to_go: int) -> Picked:
        """For the date with this place in the cells."""
        table, (coefficients, relative_variance) = self._table(days_to_go), self._fit(days_to_go)
        tickets = (
            table.usual[d] * np.exp((table.signs[d] @ coefficients).clip(-3, 3)) * self._cells.offered[d]
        )
        variance = UNFORESEEN**2 * relative_variance + 1 / np.maximum(tickets, 0.25)
        return Picked(tickets, np.sqrt(np.log1p(variance)))

    def _usual_so_far(self, days_to_go: int) -> Floats:
        """(D, J)"""
        so_far = self._cells.by_date(self._so_far[:, self._cells.steps - 1 - days_to_go])
        return self._mean(so_far, self._same_weekday + OTHER_WEEKDAYS, by_time=True)

    def _mean(self, values: Floats, weekdays: Floats | float, by_time: bool) -> Floats:
        """For each date and product, the mean of `values` (D, J) over the past trains of its market."""
        dates, departs = self._other_dates * weekdays + 1e-9 * self._age, self._cells.network.departs
        sums = dates @ np.array([values * self._is_past, self._is_past])
        mean = np.zeros(values.shape)
        for market in self.markets:
            alike = np.ones((len(market), len(market)))
            if by_time:
                apart = np.abs(departs[market, None] - departs[market])
                alike = np.maximum(np.nan_to_num(np.exp(-apart / NEAR)), np.eye(len(market))) + 0.003
            mean[:, market] = ratio(*(sums[..., market] @ alike))
        return mean

    def _new_table(self, days_to_go: int) -> Table:
        cells, network = self._cells, self._cells.network
        step = cells.steps - 1 - days_to_go
        so_far, price = cells.by_date(self._so_far[:, step]), cells.by_date(cells.price[:, step])
        lately = so_far - cells.by_date(
            self._so_far[:, step - WEEK] if step >= WEEK else 0 * self._so_far[:, 0]
        )
        price_before = cells.by_date(cells.price[:, max(step - WEEK, 0)])
        to_come = cells.by_date(self._so_far[:, -1]) - so_far
        weekdays = self._same_weekday + OTHER_WEEKDAYS

        def against_usual(values: Floats, few: float, weekdays: Floats | float, by_time: bool) -> Floats:
            return np.log((values + few) / (self._mean(values, weekdays, by_time) + few))

        def of_the_date(sign: Floats) -> Floats:
            return ratio(
                network.sum_by_pair(sign * cells.offered), network.sum_by_pair(cells.offered.astype(float))
            )[:, network.pair]

        usual = self._mean(to_come, weekdays, by_time=True) + 0.02
        wider = [(1.0 * self._same_weekday, False), (1.0, True), (1.0, False)]
        own = [
            against_usual(values, few, weekdays, True)
            for values, few in ((so_far, FEW), (lately, FEW / 2), (price, 1e-6))
        ]
        signs = [
            np.ones(usual.shape),
            *(np.log((self._mean(to_come, *over) + 0.1) / (usual + 0.08)) for over in wider),
            *own,
            *map(of_the_date, own),
            *(
                against_usual(values, few, 1.0, False)
                for values, few in ((so_far, FEW), (lately, FEW / 2), (price, 1e-6))
            ),
            np.log(ratio(price, price_before, 1)),
        ]
        return Table(usual, np.stack(signs, axis=2) * cells.offered[..., None], to_come)

    def _new_fit(self, days_to_go: int) -> tuple[Floats, float]:
        """β, and the squared relative error that is left beyond Poisson's."""
        nearness = np.exp(-0.5 * (np.log(self._trained_at / days_to_go) / BANDWIDTH) ** 2)
        tables = [
            (self._table(int(h)), weight)
            for h, weight in zip(self._trained_at, nearness, strict=True)
            if weight > 0.05
        ]
        past, age = self._is_past, np.broadcast_to(self._age[:, None], self._is_past.shape)[self._is_past]
        usual, signs, sold = (np.concatenate([table[k][past] for table, _ in tables]) for k in range(3))
        weights = np.concatenate([age * weight for _, weight in tables]) / (usual + 2 * FEW)
        coefficients = np.zeros(signs.shape[1])
        for _ in range(4):
            mean = usual * np.exp((signs @ coefficients).clip(-3, 3))
            curvature = signs.T @ (signs * (weights * mean)[:, None]) + RIDGE * np.eye(len(coefficients))
            coefficients += np.linalg.solve(
                curvature, signs.T @ (weights * (sold - mean)) - RIDGE * coefficients
            )
        by_size = weights / (mean + 2 * FEW)
        return coefficients, max(float(ratio(by_size @ ((sold - mean) ** 2 - mean), by_size @ mean**2)), 0.0)
