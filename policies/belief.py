"""What the sales so far say about the demand still to come.

Tickets are Poisson around a level times their exposure: what the forecast would have sold at the prices and
closures that were really posted. A gamma prior on the level then updates in closed form. Several such
accounts of the sale are kept side by side, each weighted by how well it has predicted:

- the forecast is right, to within its stated spread;
- its level is wrong by more than that;
- people are booking earlier or later than forecast, so that a rush now means a lull later;
- the level changed at one of the reviews so far.
"""

import math

import numpy as np

from sim.arrays import Floats
from sim.jit import compiled
from sim.model import Model

WIDE = 0.3  # the spread of a level that the forecast says nothing about
PACES = (1 / 2, 2 / 3, 4 / 5, 5 / 4, 3 / 2, 2)  # how much further ahead people may be booking
LOG_WEIGHT, SHAPE, RATE, PACE = range(4)


class Belief:
    """`doubt` is the prior chance of each of the three ways in which the forecast may be wrong."""

    def __init__(self, model: Model, doubt: float, reviews: int) -> None:
        demand = model.demand
        flows = model.network.sum_by_pair(demand.passengers)
        concentration = float((flows**2).sum() / max(flows.sum() ** 2, 1e-300))
        spread = max(math.hypot(demand.cv, demand.market_cv * concentration**0.5), 1e-3)
        wide = math.hypot(spread, WIDE)
        priors = [
            (1 - 3 * doubt, spread, 1),
            (doubt, wide, 1),
            *((doubt / len(PACES), spread, pace) for pace in PACES),
        ]
        priors += [(0, wide, 1)] * reviews
        self._accounts = np.array(
            [(math.log(w) if w else -math.inf, cv**-2, cv**-2, pace) for w, cv, pace in priors]
        )
        self._unused, self._doubt, self._clumping = len(priors) - reviews, doubt, demand.clumping
        self._market_shape = demand.clumping / demand.market_cv**2 if demand.market_cv > 1e-9 else None
        self._sold, self._exposure = np.zeros((2, len(model.network.pairs)))
        self.level, self.spread = 1.0, spread
        """The demand to come as a multiple of the forecast, and its coefficient of variation."""

    def observe(self, sold: Floats, exposure: Floats, start: float, end: float) -> None:
        """Take in the tickets and exposure of each pair (P,) between two shares of the forecast's bookings."""
        if self._doubt and 0 < start < end and self._unused < len(self._accounts):
            self._accounts[self._unused, LOG_WEIGHT] = math.log(self._doubt * (end - start))
            self._unused += 1
        counts = (sold.sum() / self._clumping, exposure.sum() / self._clumping)
        self.level, self.spread = _update(self._accounts[: self._unused], *counts, start, end)
        if self._market_shape:
            self._sold += sold
            self._exposure += exposure

    def by_pair(self) -> Floats:
        """The level of each pair (P,): the line's, corrected by the pair's own sales as `market_cv` allows."""
        if not self._market_shape or not self._exposure.any():
            return np.full(len(self._sold), self.level)
        expected = self._exposure * self._sold.sum() / self._exposure.sum()
        return np.asarray(self.level * (self._market_shape + self._sold) / (self._market_shape + expected))


@compiled
def _update(accounts: Floats, sold: float, exposure: float, start: float, end: float) -> tuple[float, float]:
    """Bayes' rule on every account. Returns the mean and the relative spread of the level still to come."""
    for each in accounts:
        if exposure > 0 and end > start:
            paced = exposure * (end ** (1 / each[PACE]) - start ** (1 / each[PACE])) / (end - start)
            shape, rate = each[SHAPE], each[RATE]
            each[LOG_WEIGHT] += math.lgamma(shape + sold) - math.lgamma(shape)  # the negative binomial
            each[LOG_WEIGHT] += sold * math.log(paced / (rate + paced)) - shape * math.log1p(paced / rate)
            each[SHAPE], each[RATE] = shape + sold, rate + paced
    best, total, mean, square = -math.inf, 0.0, 0.0, 0.0
    for each in accounts:
        best = max(best, each[LOG_WEIGHT])
    for each in accounts:
        weight = math.exp(each[LOG_WEIGHT] - best)
        left = (1 - end ** (1 / each[PACE])) / (1 - end) if end < 1 - 1e-9 else 1 / each[PACE]
        level = left * each[SHAPE] / each[RATE]
        total, mean, square = (
            total + weight,
            mean + weight * level,
            square + weight * level**2 * (1 + 1 / each[SHAPE]),
        )
    for each in accounts:
        each[LOG_WEIGHT] -= best + math.log(total)
    return mean / total, math.sqrt(max(square * total / mean**2 - 1, 0.0))
