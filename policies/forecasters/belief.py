"""What the sales so far say about the demand still to come.

Tickets are Poisson around a level times their exposure: what the forecast would have sold at the prices and
closures that were really posted. A gamma prior on the level then updates in closed form. Several such
accounts of the sale are kept side by side, each weighted by how well it has predicted:

- the forecast is right, to within its stated spread;
- its level is wrong by more than that;
- people are booking earlier or later than forecast, so that a rush now means a lull later;
- the level changed at one of the reviews so far.

The line's level is then shared out among the pairs, as far as their own sales differ by more than chance.
"""

import math

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.jit import compiled, inlined
from railyield.sim.model.model import Model

WIDE = 0.3  # the spread of a level that the forecast says nothing about
SLUMP = 1 - WIDE  # of the expected demand
SLUMP_EVIDENCE = SLUMP - 1 - math.log(SLUMP)  # that each party brings against a slump, if there is none
PACES = (1 / 2, 2 / 3, 4 / 5, 5 / 4, 3 / 2, 2)  # how much further ahead people may be booking
LOG_WEIGHT, SHAPE, RATE, PACE = range(4)  # the columns of an account


class Belief:
    """`doubt` is the prior chance of each of the three ways in which the forecast may be wrong."""

    def __init__(self, model: Model, doubt: float, reviews: int) -> None:
        self.level, self.spread = 1.0, stated_spread(model)
        """The demand to come as a multiple of the forecast, and its coefficient of variation."""
        self._accounts = _prior_accounts(self.spread, doubt, reviews)
        self._in_use = self._first_change = len(self._accounts) - reviews
        self._doubt, self._clumping = doubt, model.demand.clumping
        self._market_variance = model.demand.market_cv**2
        self._exposure = 0.0  # in parties, on the whole line
        self._pairs = np.zeros((2, len(model.network.pairs)))  # parties sold, and due at the line's pace
        self._pairs_at_change: list[Floats] = []

    def observe(self, tickets: Floats, exposure: Floats, start: float, end: float) -> None:
        """Take in the tickets and exposure of each pair (P,) between two shares of the forecast's bookings."""
        if self._doubt and 0 < start < end and self._in_use < len(self._accounts):
            self._accounts[self._in_use, LOG_WEIGHT] = math.log(self._doubt * (end - start))
            self._pairs_at_change.append(self._pairs)
            self._in_use += 1
        sold, exposed = tickets.sum() / self._clumping, exposure.sum() / self._clumping
        self.level, self.spread = _update(self._accounts[: self._in_use], sold, exposed, start, end)
        self._exposure += exposed
        if exposed:
            self._pairs = self._pairs + np.array([tickets, exposure * (sold / exposed)]) / self._clumping

    def slump(self) -> tuple[float, float]:
        """A level well under both the forecast and `level`, and how much likelier it makes the sales so far."""
        usual = min(self.level, 1)
        log_ratio = self._pairs[0].sum() * math.log(SLUMP) + (1 - SLUMP) * usual * self._exposure
        return SLUMP * usual, math.exp(min(log_ratio, 50))

    def by_pair(self) -> Floats:
        """The level of each pair (P,), under a gamma prior around the line's.

        Its variance is `market_cv` squared, unless the pairs have differed far more since the level last changed.
        """
        change = int(self._accounts[: self._in_use, LOG_WEIGHT].argmax()) - self._first_change
        recent = self._pairs - self._pairs_at_change[change] if change >= 0 else self._pairs
        variance = _variance_between(recent) if self._doubt else 0.0
        if variance <= 4 * self._market_variance:
            recent, variance = self._pairs, self._market_variance
        return np.asarray(self.level * (1 + variance * recent[0]) / (1 + variance * recent[1]))


def stated_spread(model: Model) -> float:
    """The coefficient of variation that the forecast gives for the whole line's demand."""
    flows = model.network.sum_by_pair(model.demand.passengers)
    concentration = float((flows**2).sum() / max(flows.sum() ** 2, 1e-300))
    return max(math.hypot(model.demand.cv, model.demand.market_cv * concentration**0.5), 1e-3)


def _prior_accounts(spread: float, doubt: float, reviews: int) -> Floats:
    """A row for each account. Those of a change at a review come last, with no weight until it has passed."""
    wide = math.hypot(spread, WIDE)
    priors = [(1 - 3 * doubt, spread, 1.0), (doubt, wide, 1.0)]
    priors += [(doubt / len(PACES), spread, pace) for pace in PACES]
    priors += [(0.0, wide, 1.0)] * reviews
    return np.array([(math.log(w) if w else -math.inf, cv**-2, cv**-2, pace) for w, cv, pace in priors])


@compiled
def _variance_between(pairs: Floats) -> float:
    """The variance of the pairs' levels by the method of moments; 0 unless it is four standard errors clear."""
    excess = squares = 0.0
    for pair in range(pairs.shape[1]):
        sold, due = pairs[0, pair], pairs[1, pair]
        excess += (sold - due) ** 2 - sold
        squares += due**2
    return excess / squares if excess > 4 * math.sqrt(2 * squares) > 0 else 0.0


@compiled
def _update(accounts: Floats, sold: float, exposure: float, start: float, end: float) -> tuple[float, float]:
    """Bayes' rule on every account. Returns the mean and the relative spread of the level still to come."""
    best = -math.inf
    for each in accounts:
        if exposure > 0 and end > start:
            _take_in(each, sold, exposure * _pace(each, start, end))
        best = max(best, each[LOG_WEIGHT])
    total = mean = square = 0.0
    for each in accounts:
        weight, level = math.exp(each[LOG_WEIGHT] - best), _pace(each, end, 1.0) * each[SHAPE] / each[RATE]
        total += weight
        mean += weight * level
        square += weight * level**2 * (1 + 1 / each[SHAPE])
    for each in accounts:
        each[LOG_WEIGHT] -= best + math.log(total)
    return mean / total, math.sqrt(max(square * total / mean**2 - 1, 0.0))


@inlined
def _pace(account: Floats, start: float, end: float) -> float:
    """The bookings that an account expects between two shares of the forecast's, as a multiple of those."""
    power = 1 / account[PACE]
    return float((end**power - start**power) / (end - start) if start < 1 - 1e-9 else power)


@inlined
def _take_in(account: Floats, sold: float, exposure: float) -> None:
    """Weigh an account by the negative binomial chance of the sales, and update its gamma."""
    shape, rate = account[SHAPE], account[RATE]
    account[LOG_WEIGHT] += math.lgamma(shape + sold) - math.lgamma(shape)
    account[LOG_WEIGHT] += sold * math.log(exposure / (rate + exposure)) - shape * math.log1p(exposure / rate)
    account[SHAPE], account[RATE] = shape + sold, rate + exposure
