"""The usable cells of some markets as flat arrays, and what was known of each as its day began."""

from collections.abc import Sequence

import numpy as np

from railyield.estimation.history.markets import Market
from railyield.estimation.price_effect import Response, effects
from railyield.sim.arrays import Floats, Ints, ratio, sum_by

STAGES = 5  # of a sale, each with an equal share of the bookings
DENSE = 4  # possible labels for each cell, up to which counting them is quicker than sorting
NUDGE = 1e-4  # of a parameter, for its derivative
PRIOR_TICKETS = 20  # at the level of a wider group, added to each group so that a few tickets move it little


class Panel:
    """Arrays are (N,), a value for each usable cell."""

    def __init__(self, markets: Sequence[Market], pace: Floats) -> None:
        self.markets = markets
        self.pace = pace
        self.market = self._for_all([np.array(number) for number in range(len(markets))])
        self.step = self._for_all([np.arange(len(pace))[:, None]] * len(markets))
        self.date = self._for_all([market.dates[:, None, None] for market in markets])
        self.product = self._for_all([market.product[:, None] for market in markets])
        self.train = self._for_all([market.train[:, None] for market in markets])
        self.sold = self.flat([market.sold for market in markets])
        self.stage = (STAGES * (pace.cumsum() - pace / 2) / pace.sum()).astype(np.int64)[self.step]
        self.weekday = (self.date - 1) % 7
        self.moves_within_a_day = any(market.opening_markup is not market.markup for market in markets)

    def _for_all(self, by_market: Sequence[Ints]) -> Ints:
        """`flat`, for labels that broadcast."""
        pairs = zip(self.markets, by_market, strict=True)
        return np.concatenate(
            [np.broadcast_to(own, market.usable.shape)[market.usable] for market, own in pairs]
        )

    def flat(self, by_market: Sequence[Floats]) -> Floats:
        """From (D, T, K) for each market to (N,)."""
        pairs = zip(self.markets, by_market, strict=True)
        return np.concatenate([values[market.usable] for market, values in pairs])

    def spread(self, values: Floats) -> list[Floats]:
        """The reverse of `flat`, with 0 in the cells that are not usable."""
        ends = np.cumsum([market.usable.sum() for market in self.markets])
        by_market = [np.zeros(market.sold.shape) for market in self.markets]
        for market, laid_out, own in zip(self.markets, by_market, np.split(values, ends[:-1]), strict=True):
            laid_out[market.usable] = own
        return by_market

    def log_effect(self, response: Response, levels: Sequence[Floats], at_opening: bool = False) -> Floats:
        """Of each day's mean prices, or of those with which it began."""
        found = [
            effects(market, response, own, self.pace, market.opening_markup if at_opening else market.markup)
            for market, own in zip(self.markets, levels, strict=True)
        ]
        return np.log(self.flat(found))

    def slopes(
        self, response: Response, levels: Sequence[Floats], free: Sequence[int], at_opening: bool = False
    ) -> Floats:
        """X (N, len(free)): the derivatives of log effect by the `free` parameters."""
        here = self.log_effect(response, levels, at_opening)
        nudged = (Response(*(np.array(response) + NUDGE * np.eye(len(response))[k])) for k in free)
        return np.column_stack(
            [(self.log_effect(other, levels, at_opening) - here) / NUDGE for other in nudged]
        )

    def train_levels(self, log_effect: Floats) -> list[Floats]:
        """Each train's usual passengers at the fares on that weekday (D, K). They set its share of the market."""
        exposure = np.exp(log_effect) * self.pace[self.step]
        products = max(int(market.product.max()) for market in self.markets) + 1

        def level(group: Ints, groups: int, otherwise: Floats | float) -> Floats:
            sold = sum_by(group, self.sold, groups) + PRIOR_TICKETS
            return sold / (sum_by(group, exposure, groups) + PRIOR_TICKETS / otherwise)

        of_product = level(self.product, products, max(self.sold.sum(), 1) / exposure.sum())
        on_weekday = level(self.product * 7 + self.weekday, products * 7, np.repeat(of_product, 7))
        return [
            on_weekday[market.product * 7 + (market.dates[:, None] - 1) % 7] * (market.product >= 0)
            for market in self.markets
        ]

    def scatter_of_prices(self, levels: Sequence[Floats]) -> Floats:
        """The variance of the markups among the open trains of each cell's market and date, as the day began."""
        found = []
        for market, own in zip(self.markets, levels, strict=True):
            weight = own[:, None] * market.is_open
            weight = ratio(weight, weight.sum(axis=2, keepdims=True))
            mean = (weight * market.opening_markup).sum(axis=2, keepdims=True)
            variance = (weight * (market.opening_markup - mean) ** 2).sum(axis=2, keepdims=True)
            found.append(np.broadcast_to(variance, weight.shape))
        return self.flat(found)

    def share_open(self, levels: Sequence[Floats]) -> Floats:
        """The logarithm of the share of each cell's market and date that is on sale."""
        found = []
        for market, own in zip(self.markets, levels, strict=True):
            share = ratio((own[:, None] * market.is_open).sum(axis=2), own.sum(axis=1)[:, None])
            found.append(np.broadcast_to(np.log(share.clip(1e-3))[..., None], market.sold.shape))
        return self.flat(found)

    def sum_before(self, group: Ints, values: Floats, memory: float = np.inf) -> Floats:
        """For each cell, the sum of `values` over its group's cells on earlier days of the sale.

        A day's weight falls by e over `memory` days.
        """
        steps = np.arange(len(self.pace))
        days_ago = steps - steps[:, None] - 1  # from the day of the row to the eve of the day of the column
        weights = np.exp(-days_ago.clip(0) / memory) * (days_ago >= 0)
        place = group * len(steps) + self.step
        by_step = sum_by(place, values, (group.max() + 1) * len(steps)).reshape(-1, len(steps))
        return np.asarray((by_step @ weights).ravel()[place])


def labels(*columns: Ints) -> Ints:
    """A number from 0 for each different combination."""
    combined = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        combined = combined * (np.ptp(column) + 1) + column - column.min()
    if combined.max() > DENSE * len(combined):
        return np.unique(combined, return_inverse=True)[1]
    is_used = np.bincount(combined) > 0
    return np.asarray((is_used.cumsum() - 1)[combined])
