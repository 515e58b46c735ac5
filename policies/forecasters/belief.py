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
from copy import copy

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model.model import Model

WIDE = 0.3  # the spread of a level that the forecast says nothing about
SLUMP = 1 - WIDE  # of the expected demand
SLUMP_EVIDENCE = SLUMP - 1 - math.log(SLUMP)  # that each party brings against a slump, if there is none
PACES = (1 / 2, 2 / 3, 4 / 5, 5 / 4, 3 / 2, 2)  # how much further ahead people may be booking
LOG_WEIGHT, SHAPE, RATE, PACE = range(4)  # the columns of an account


class Belief:
    """`doubt` is the prior chance of each of the three ways in which the forecast may be wrong."""

    def __init__(self, model: Model, doubt: float, reviews: int, doubts_pace: bool = True) -> None:
        self.level, self.spread = 1.0, stated_spread(model)
        """The demand to come as a multiple of the forecast, and its coefficient of variation."""
        self._accounts = _prior_accounts(self.spread, doubt, reviews, PACES if doubts_pace else ())
        self._in_use = self._first_change = len(self._accounts) - reviews
        self._doubt, self._clumping = doubt, float(model.demand.clumping)
        self._market_variance = float(model.demand.market_cv**2)
        self._exposure = 0.0  # in parties, on the whole line
        # Parties sold, and due at the line's pace, on each pair: so far, and as they stood at each possible change.
        self._pairs = np.zeros((1 + reviews, 2, len(model.network.pairs)))
        self._levels = np.ones(len(model.network.pairs))

    def __deepcopy__(self, memo: dict[int, object]) -> "Belief":
        twin = copy(self)
        twin._accounts, twin._pairs = self._accounts.copy(), self._pairs.copy()
        return twin

    def observe(self, tickets: Floats, exposure: Floats, start: float, end: float) -> None:
        """Take in the tickets and exposure of each pair (P,) between two shares of the forecast's bookings."""
        tickets, exposure = np.ascontiguousarray(tickets, float), np.ascontiguousarray(exposure, float)
        if self._doubt and 0 < start < end and self._in_use < len(self._accounts):
            self._accounts[self._in_use, LOG_WEIGHT] = math.log(self._doubt * (end - start))
            self._in_use += 1
            self._pairs[self._in_use - self._first_change] = self._pairs[0]
        accounts, self._levels = self._accounts[: self._in_use], np.empty(len(tickets))
        exposed, self.level, self.spread = _update(
            accounts, self._pairs[0], tickets, exposure, self._clumping, float(start), float(end)
        )
        self._exposure += exposed
        _share_out(
            accounts, self._first_change, self._pairs, self._market_variance, self._doubt > 0, self._levels
        )
        self._levels *= self.level

    def slump(self) -> tuple[float, float]:
        """A level well under both the forecast and `level`, and how much likelier it makes the sales so far."""
        usual = min(self.level, 1)
        log_ratio = self._pairs[0, 0].sum() * math.log(SLUMP) + (1 - SLUMP) * usual * self._exposure
        return SLUMP * usual, math.exp(min(log_ratio, 50))

    def by_pair(self) -> Floats:
        """The level of each pair (P,)."""
        return self._levels


def stated_spread(model: Model) -> float:
    """The coefficient of variation that the forecast gives for the whole line's demand."""
    flows = model.network.sum_by_pair(model.demand.passengers)
    concentration = float((flows**2).sum() / max(flows.sum() ** 2, 1e-300))
    return max(math.hypot(model.demand.cv, model.demand.market_cv * concentration**0.5), 1e-3)


def _prior_accounts(spread: float, doubt: float, reviews: int, paces: tuple[float, ...]) -> Floats:
    """A row for each account. Those of a change at a review come last, with no weight until it has passed."""
    wide = math.hypot(spread, WIDE)
    priors = [(1 - 3 * doubt, spread, 1.0), (doubt, wide, 1.0)]
    priors += [(doubt / len(PACES), spread, pace) for pace in paces]
    priors += [(0.0, wide, 1.0)] * reviews
    return np.array([(math.log(w) if w else -math.inf, cv**-2, cv**-2, pace) for w, cv, pace in priors])


@one_signature
@kernel
def _share_out(
    accounts: Floats, first_change: int, pairs: Floats, stated: float, doubtful: bool, levels: Floats
) -> None:
    """Each pair's level over the line's, under a gamma prior.

    Its variance is as `stated`, unless the pairs have differed far more since the level last changed. That is found
    by the method of moments, and counts only if it is four standard errors clear.
    """
    likeliest = 0
    for k in range(len(accounts)):
        likeliest = k if accounts[k, LOG_WEIGHT] > accounts[likeliest, LOG_WEIGHT] else likeliest
    then, changed = pairs[max(likeliest - first_change + 1, 0)], 1.0 * (likeliest >= first_change)
    excess = squares = 0.0
    for pair in range(len(levels)):
        sold, due = pairs[0, 0, pair] - changed * then[0, pair], pairs[0, 1, pair] - changed * then[1, pair]
        excess += (sold - due) * (sold - due) - sold
        squares += due * due
    variance = excess / squares if doubtful and excess > 4 * math.sqrt(2 * squares) > 0 else 0.0
    if variance <= 4 * stated:
        variance, changed = stated, 0.0
    for pair in range(len(levels)):
        sold, due = pairs[0, 0, pair] - changed * then[0, pair], pairs[0, 1, pair] - changed * then[1, pair]
        levels[pair] = (1 + variance * sold) / (1 + variance * due)


@one_signature
@kernel
def _update(
    accounts: Floats,
    pairs: Floats,
    tickets: Floats,
    expected: Floats,
    clumping: float,
    start: float,
    end: float,
) -> tuple[float, float, float]:
    """Bayes' rule on every account. Returns the exposure, and the mean and relative spread of the level to come."""
    sold = exposure = 0.0
    for pair in range(len(tickets)):
        sold, exposure = sold + tickets[pair] / clumping, exposure + expected[pair] / clumping
    for pair in range(len(tickets) if exposure else 0):
        pairs[0, pair] += tickets[pair] / clumping
        pairs[1, pair] += expected[pair] * sold / exposure / clumping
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
    return exposure, mean / total, math.sqrt(max(square * total / mean**2 - 1, 0.0))


@inlined
def _pace(account: Floats, start: float, end: float) -> float:
    """The bookings that an account expects between two shares of the forecast's, as a multiple of those."""
    power = 1 / account[PACE]
    if power == 1:
        return 1.0
    return float((end**power - start**power) / (end - start) if start < 1 - 1e-9 else power)


@inlined
def _take_in(account: Floats, sold: float, exposure: float) -> None:
    """Weigh an account by the negative binomial chance of the sales, and update its gamma."""
    shape, rate = account[SHAPE], account[RATE]
    account[LOG_WEIGHT] += math.lgamma(shape + sold) - math.lgamma(shape)
    account[LOG_WEIGHT] += sold * math.log(exposure / (rate + exposure)) - shape * math.log1p(exposure / rate)
    account[SHAPE], account[RATE] = shape + sold, rate + exposure
