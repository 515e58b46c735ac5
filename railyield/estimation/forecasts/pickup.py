"""The tickets still to come, learnt from how the operator's own past departures finished.

On real trains, early sales say little of late ones, and an operator reacts in ways that no table holds. So where an
export has weeks of departures that have left, they are the better guide. With h days to go:

    tickets to come = event · usual · exp(β · signs)

`usual` is what like trains on the same weekday still sold from there. Each sign is the logarithm of a ratio to what is
usual by then, such as of the tickets so far or of the price. β is a ridge Poisson regression on the past departures, at
numbers of days near h. An `event` is a factor that the analyst has given one date; all sales are first divided by it.
School holidays are no sign: a few months have too few of them, and on two real markets they made the forecasts worse.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.scenarios.sales.bookings import PUBLIC_HOLIDAY
from railyield.sim.arrays import Floats, ratio

FEWEST_DATES = 21  # that have left
# These were chosen on some days of two real markets.
MEMORY = 55  # days over which a past date's weight falls by e
NEAR = 0.5  # hours over which another train's weight falls by e
OTHER_WEEKDAYS = 0.015  # their weight in the usual
OTHER_TRAINS = 0.003  # likewise, however far in time
RIDGE = 1.5
BANDWIDTH = 0.5  # of the weights on the logarithm of h
FEW = 10  # tickets added to both sides of a ratio
UNFORESEEN = 1.3  # the errors on later dates, over those on the dates that were fitted
HORIZONS = 12  # values of h at which the past is looked at
WEEK = 7


class Picked(NamedTuple):
    """By product, for one date."""

    tickets: Floats
    spread: Floats  # of their logarithm
    usual_so_far: Floats


class Likeness(NamedTuple):
    """Which past trains of its market a mean is taken over."""

    same_weekday: bool
    same_time: bool


LIKE_TRAINS = Likeness(same_weekday=True, same_time=True)
ON_ITS_WEEKDAY = Likeness(same_weekday=True, same_time=False)
AT_ITS_TIME = Likeness(same_weekday=False, same_time=True)
ALL_TRAINS = Likeness(same_weekday=False, same_time=False)


class Horizon(NamedTuple):
    """For every date and product (D, Q), with some number of days to go."""

    usual: Floats
    signs: Floats  # (D, Q, k)
    to_come: Floats  # of the dates that have left
    usual_so_far: Floats


class Pickup:
    def __init__(self, cells: Cells, today: int, events: Floats) -> None:
        """`events` are (D, trains)."""
        self._cells = cells
        self._events = events[:, cells.train]
        self._so_far = cells.sold.cumsum(axis=1) / self._events[cells.date, cells.product, None].clip(0.05)
        was_open = cells.by_date(cells.opened[:, -1].astype(float)) > 0
        self._is_past = cells.offered & cells.has_left[:, None] & was_open
        self._age = np.exp(np.minimum(cells.dates - today, 0) / MEMORY) * cells.has_left

        network = cells.network
        same_market = cells.market[:, None] == cells.market
        near = np.nan_to_num(np.exp(-np.abs(network.departs[:, None] - network.departs) / NEAR))
        self._products = {False: 1.0 * same_market}
        self._products[True] = same_market * (np.maximum(near, np.eye(len(near))) + OTHER_TRAINS)
        other_dates = (
            self._age * (1 - np.eye(len(cells.dates))) + 1e-9 * self._age
        )  # no date is its own usual
        same_weekday = cells.weekday[:, None] == cells.weekday
        self._dates = {False: other_dates, True: other_dates * (same_weekday + OTHER_WEEKDAYS)}

        self._horizon = lru_cache(HORIZONS + 4)(self._new_horizon)
        self._weights_in = cache(lambda like: self._sums(np.ones(self._is_past.shape), like))
        self._trained_at = np.unique(np.geomspace(1, max(cells.steps - 1, 1), HORIZONS).round().astype(int))

    @staticmethod
    def has_enough(cells: Cells) -> bool:
        return bool(cells.has_left.sum() >= FEWEST_DATES)

    def of(self, d: int, days_to_go: int) -> Picked:
        """For the date with this place in the cells."""
        days_to_go = min(days_to_go, self._cells.steps - 1)
        coefficients, relative_variance = self._regression(days_to_go)
        horizon = self._horizon(days_to_go)
        tickets = self._events[d] * horizon.usual[d] * np.exp((horizon.signs[d] @ coefficients).clip(-3, 3))
        variance = UNFORESEEN**2 * relative_variance + 1 / np.maximum(tickets, 0.25)
        return Picked(tickets, np.sqrt(np.log1p(variance)), horizon.usual_so_far[d])

    def _sums(self, values: Floats, like: Likeness) -> Floats:
        return np.asarray(
            self._dates[like.same_weekday] @ (values * self._is_past) @ self._products[like.same_time]
        )

    def _mean(self, values: Floats, like: Likeness) -> Floats:
        """For each date and product, the mean of `values` (D, Q) over past trains."""
        return ratio(self._sums(values, like), self._weights_in(like))

    def _new_horizon(self, days_to_go: int) -> Horizon:
        cells = self._cells
        network = cells.network
        step = cells.steps - 1 - days_to_go
        so_far = cells.by_date(self._so_far[:, step])
        last_week = so_far - (cells.by_date(self._so_far[:, step - WEEK]) if step >= WEEK else 0)
        to_come = cells.by_date(self._so_far[:, -1]) - so_far
        price = cells.by_date(cells.multiple[:, step])
        price_a_week_ago = cells.by_date(cells.multiple[:, max(step - WEEK, 0)])
        usual = self._mean(to_come, LIKE_TRAINS) + 0.02

        def against(values: Floats, few: float, like: Likeness) -> Floats:
            return np.log((values + few) / (self._mean(values, like) + few))

        def wider_usual(like: Likeness) -> Floats:
            return np.log((self._mean(to_come, like) + 0.1) / (usual + 0.08))

        def of_its_date(sign: Floats) -> Floats:
            mean = ratio(
                network.sum_by_pair(sign * cells.offered), network.sum_by_pair(cells.offered.astype(float))
            )
            return mean[:, network.pair]

        is_holiday = (cells.holiday & PUBLIC_HOLIDAY > 0)[:, None] * np.ones(usual.shape)
        ahead = against(so_far, FEW, LIKE_TRAINS)
        ahead_lately = against(last_week, FEW / 2, LIKE_TRAINS)
        dearer = against(price, 1e-6, LIKE_TRAINS)
        signs = {
            "constant": np.ones(usual.shape),
            "what all trains sell on its weekday": wider_usual(ON_ITS_WEEKDAY),
            "what trains at its time sell on any day": wider_usual(AT_ITS_TIME),
            "what any train sells": wider_usual(ALL_TRAINS),
            "tickets so far, against like trains": ahead,
            "tickets in the last week, against like trains": ahead_lately,
            "price, against like trains": dearer,
            "its date's tickets so far": of_its_date(ahead),
            "its date's tickets in the last week": of_its_date(ahead_lately),
            "its date's prices": of_its_date(dearer),
            "tickets so far, against all trains": against(so_far, FEW, ALL_TRAINS),
            "tickets in the last week, against all trains": against(last_week, FEW / 2, ALL_TRAINS),
            "price, against all trains": against(price, 1e-6, ALL_TRAINS),
            "rise in price over the last week": np.log(ratio(price, price_a_week_ago, 1)),
            "public holiday": is_holiday - self._mean(is_holiday, LIKE_TRAINS),
        }
        stacked = np.stack(list(signs.values()), axis=2) * cells.offered[..., None]
        return Horizon(usual, stacked, to_come, self._mean(so_far, LIKE_TRAINS))

    def _regression(self, days_to_go: int) -> tuple[Floats, float]:
        """β, and the squared relative error that is left beyond Poisson's."""
        nearness = np.exp(-0.5 * (np.log(self._trained_at / max(days_to_go, 1)) / BANDWIDTH) ** 2)
        is_near = nearness > 0.05
        horizons = [self._horizon(days) for days in self._trained_at[is_near].tolist()]
        past = self._is_past
        usual = np.concatenate([horizon.usual[past] for horizon in horizons])
        signs = np.concatenate([horizon.signs[past] for horizon in horizons])
        sold = np.concatenate([horizon.to_come[past] for horizon in horizons])
        age = np.broadcast_to(self._age[:, None], past.shape)[past]
        weights = np.outer(nearness[is_near], age).ravel() / (usual + 2 * FEW)

        coefficients = np.zeros(signs.shape[1])
        for _ in range(4):
            mean = usual * np.exp((signs @ coefficients).clip(-3, 3))
            curvature = signs.T @ (signs * (weights * mean)[:, None]) + RIDGE * np.eye(len(coefficients))
            coefficients += np.linalg.solve(
                curvature, signs.T @ (weights * (sold - mean)) - RIDGE * coefficients
            )
        by_size = weights / (mean + 2 * FEW)
        return coefficients, max(float(ratio(by_size @ ((sold - mean) ** 2 - mean), by_size @ mean**2)), 0.0)
