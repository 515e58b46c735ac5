"""What the sales so far say about the demand still to come, within one sale.

The tickets k of a stretch are Poisson with mean λ·x. The exposure x is what the forecast would have sold at the prices
and closures that were really posted, and λ is the unknown level. A gamma prior on λ updates in closed form:

    shape ← shape + k,    rate ← rate + x,    mean = shape / rate,    squared spread = 1 / shape.

One such prior would be slow to believe a surprise. So several hypotheses are kept side by side, each with its own
gamma, and each weighted by the negative binomial chance that it gave the sales so far (Bayes' rule):

- the forecast is right, to within its stated spread;
- its level is wrong by more than that;
- people are booking earlier or later than forecast, so that a rush now means a lull later;
- the level changed at one of the reviews so far.

The line's level is then shared out among the pairs, as far as their own sales differ by more than chance. Counts are of
parties, since the tickets of one party are not independent.
"""

import math
from copy import copy

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model.model import Model

WIDE = 0.3  # the spread of a level that the forecast says nothing about
NARROWEST = 1e-3  # the spread of a forecast that claims to have none, since a gamma needs some
SLUMP = 1 - WIDE  # of the expected demand
# the log odds that each party brings against a slump, if there is none
SLUMP_EVIDENCE = SLUMP - 1 - math.log(SLUMP)
PACES = (1 / 2, 2 / 3, 4 / 5, 5 / 4, 3 / 2, 2)  # how much further ahead people may be booking
CLEAR = 4  # standard errors by which the pairs must differ, so that hundreds of reviews raise no false alarm

LOG_WEIGHT, SHAPE, RATE, PACE = range(4)  # the columns of a hypothesis
SOLD, DUE = range(2)  # the rows of a tally by pair: parties sold, and those due had it kept the line's pace


class Belief:
    """`doubt` is the prior chance of each of the three ways in which the forecast may be wrong."""

    def __init__(self, model: Model, doubt: float, reviews: int, doubts_pace: bool = True) -> None:
        self.level = 1.0
        """The demand to come, as a multiple of the forecast."""
        self.spread = stated_spread(model)
        """The coefficient of variation of `level`."""
        self._doubt = doubt
        self._clumping = float(model.demand.clumping)
        self._market_variance = float(model.demand.market_cv**2)
        self._exposure = 0.0  # so far, on the whole line
        self._levels = np.ones(len(model.network.pairs))
        # The hypotheses of a change come last, and each is taken into use as its review passes.
        self._hypotheses = _priors(self.spread, doubt, reviews, PACES if doubts_pace else ())
        self._first_change = len(self._hypotheses) - reviews
        self._in_use = self._first_change
        # The tally by pair so far, and then as it stood at each possible change.
        self._tallies = np.zeros((1 + reviews, 2, len(model.network.pairs)))

    def __deepcopy__(self, memo: dict[int, object]) -> "Belief":
        twin = copy(self)
        twin._hypotheses = self._hypotheses.copy()
        twin._tallies = self._tallies.copy()
        return twin

    def observe(self, tickets: Floats, exposure: Floats, start: float, end: float) -> None:
        """Take in the tickets and exposure of each pair (P,) between two shares of the forecast's bookings."""
        tickets, exposure = np.ascontiguousarray(tickets, float), np.ascontiguousarray(exposure, float)
        if self._doubt and 0 < start < end and self._in_use < len(self._hypotheses):
            self._suspect_a_change(chance=self._doubt * (end - start))
        hypotheses = self._hypotheses[: self._in_use]
        exposed, self.level, self.spread = _update(
            hypotheses, self._tallies[0], tickets, exposure, self._clumping, float(start), float(end)
        )
        self._exposure += exposed
        self._levels = np.empty(len(tickets))
        _share_out(
            hypotheses,
            self._first_change,
            self._tallies,
            self._market_variance,
            self._doubt > 0,
            self.level,
            self._levels,
        )

    def _suspect_a_change(self, chance: float) -> None:
        """Add the hypothesis that the level has just changed, so that the sales before say nothing of it."""
        self._hypotheses[self._in_use, LOG_WEIGHT] = math.log(chance)
        self._in_use += 1
        self._tallies[self._in_use - self._first_change] = self._tallies[0]

    def slump(self) -> tuple[float, float]:
        """A level well under both the forecast and `level`, and how much likelier it makes the sales so far."""
        usual = min(self.level, 1)
        parties = self._tallies[0, SOLD].sum()
        log_ratio = parties * math.log(SLUMP) + (1 - SLUMP) * usual * self._exposure  # of two Poisson chances
        return SLUMP * usual, math.exp(min(log_ratio, 50))

    def by_pair(self) -> Floats:
        """The level of each pair (P,)."""
        return self._levels


def stated_spread(model: Model) -> float:
    """The coefficient of variation that the forecast gives for the whole line's demand."""
    flows = model.network.sum_by_pair(model.demand.passengers)
    # The markets' own spreads are independent, so they partly cancel: by the root of the sum of squared shares.
    concentration = float((flows**2).sum() / max(flows.sum() ** 2, 1e-300))
    return max(math.hypot(model.demand.cv, model.demand.market_cv * concentration**0.5), NARROWEST)


def _priors(spread: float, doubt: float, reviews: int, paces: tuple[float, ...]) -> Floats:
    """A row for each hypothesis, in the order of the list above. Each gamma has a mean of 1."""

    def hypothesis(chance: float, cv: float, pace: float = 1.0) -> tuple[float, ...]:
        return math.log(chance) if chance else -math.inf, cv**-2, cv**-2, pace

    wide = math.hypot(spread, WIDE)
    other_paces = [hypothesis(doubt / len(paces), spread, pace) for pace in paces]
    changes = [hypothesis(0.0, wide)] * reviews
    return np.array([hypothesis(1 - 3 * doubt, spread), hypothesis(doubt, wide), *other_paces, *changes])


@one_signature
@kernel
def _update(
    hypotheses: Floats,
    tally: Floats,
    tickets: Floats,
    expected: Floats,
    clumping: float,
    start: float,
    end: float,
) -> tuple[float, float, float]:
    """Bayes' rule on every hypothesis. Returns the exposure, and the mean and relative spread of the level to come."""
    sold = exposure = 0.0
    for pair in range(len(tickets)):
        sold += tickets[pair] / clumping
        exposure += expected[pair] / clumping
    if exposure:
        for pair in range(len(tickets)):
            tally[SOLD, pair] += tickets[pair] / clumping
            tally[DUE, pair] += expected[pair] * sold / exposure / clumping

    heaviest = -math.inf
    for hypothesis in hypotheses:
        if exposure > 0 and end > start:
            _take_in(hypothesis, sold, exposure * _pace(hypothesis, start, end))
        heaviest = max(heaviest, hypothesis[LOG_WEIGHT])

    # The first two moments of the mixture. A gamma's second moment is mean² · (1 + 1/shape).
    total = first = second = 0.0
    for hypothesis in hypotheses:
        weight = math.exp(hypothesis[LOG_WEIGHT] - heaviest)
        level = _pace(hypothesis, end, 1.0) * hypothesis[SHAPE] / hypothesis[RATE]
        total += weight
        first += weight * level
        second += weight * level**2 * (1 + 1 / hypothesis[SHAPE])
    for hypothesis in hypotheses:  # so that the weights add up to 1 again
        hypothesis[LOG_WEIGHT] -= heaviest + math.log(total)
    return exposure, first / total, math.sqrt(max(second * total / first**2 - 1, 0.0))


@inlined
def _pace(hypothesis: Floats, start: float, end: float) -> float:
    """The bookings that a hypothesis expects between two shares of the forecast's, as a multiple of those.

    Its booking curve is F^(1/pace), where F is the forecast's.
    """
    power = 1 / hypothesis[PACE]
    if power == 1:
        return 1.0
    if start >= 1 - 1e-9:  # nothing is left, so take the slope at the end
        return float(power)
    return float((end**power - start**power) / (end - start))


@inlined
def _take_in(hypothesis: Floats, sold: float, exposure: float) -> None:
    """Weigh a hypothesis by the negative binomial chance of the sales, and update its gamma."""
    shape, rate = hypothesis[SHAPE], hypothesis[RATE]
    hypothesis[LOG_WEIGHT] += math.lgamma(shape + sold) - math.lgamma(shape)
    hypothesis[LOG_WEIGHT] += sold * math.log(exposure / (rate + exposure)) - shape * math.log1p(
        exposure / rate
    )
    hypothesis[SHAPE] = shape + sold
    hypothesis[RATE] = rate + exposure


@one_signature
@kernel
def _share_out(
    hypotheses: Floats,
    first_change: int,
    tallies: Floats,
    stated: float,
    doubtful: bool,
    line: float,
    levels: Floats,
) -> None:
    """Fill in each pair's level: the `line`'s times (1 + v·sold) / (1 + v·due), under a gamma prior of variance v.

    That variance is as `stated`, unless the pairs have differed far more since the level last changed. By the method
    of moments, it is then Σ((sold − due)² − sold) / Σ due².
    """
    likeliest = 0
    for k in range(len(hypotheses)):
        if hypotheses[k, LOG_WEIGHT] > hypotheses[likeliest, LOG_WEIGHT]:
            likeliest = k
    since = max(likeliest - first_change + 1, 0)  # the tally at the change, or 0 if there was none

    excess = squares = 0.0
    for pair in range(len(levels)):
        sold, due = _counts_since(tallies, since, pair)
        excess += (sold - due) * (sold - due) - sold
        squares += due * due
    is_clear = excess > CLEAR * math.sqrt(2 * squares) > 0
    variance = excess / squares if doubtful and is_clear else 0.0
    if variance <= 4 * stated:  # the spread is not even twice that stated
        variance, since = stated, 0

    for pair in range(len(levels)):
        sold, due = _counts_since(tallies, since, pair)
        levels[pair] = (1 + variance * sold) / (1 + variance * due) * line


@inlined
def _counts_since(tallies: Floats, since: int, pair: int) -> tuple[float, float]:
    """The parties sold and due on a pair since tally number `since` was taken; over the whole sale if that is 0."""
    sold, due = tallies[0, SOLD, pair], tallies[0, DUE, pair]
    if since:
        return sold - tallies[since, SOLD, pair], due - tallies[since, DUE, pair]
    return sold, due
