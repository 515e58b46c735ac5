"""A Poisson regression of daily sales on the price effect, with many levels that absorb everything else.

    log μ = Z·levels + log effect(response)

Z is sparse: each cell has one level of each kind, such as its train and date, or its day of sale. The levels are found
by Newton's method. The response then takes a Gauss–Newton step along X̃, the derivatives of log effect less all that
the levels can explain of them (Frisch, Waugh and Lovell).
"""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from railyield.scenarios.sales.markets import Market
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.studies.fit.price_effect import Response, effects

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

FREE = (
    0.01  # the precision of the prior on a level that may be anything; it only keeps the equations solvable
)
NUDGE = 1e-4  # of a parameter, for its derivative
MOST_STEPS = 25
USUAL_DRIFT = 0.06  # the prior spread of a train's or a date's demand from one stage to another
DRIFTS = (0, 2)  # the places of those two kinds of level in `Panel.within_sales`
STAGES = 5  # of a sale, each with an equal share of the bookings


class Kind(NamedTuple):
    """One kind of level."""

    labels: Ints  # of each cell; those with the same label share a level
    precision: float = FREE


class Panel:
    """The usable cells of some markets, as flat arrays (N,)."""

    def __init__(self, markets: Sequence[Market], pace: Floats) -> None:
        self.markets, self.pace = markets, pace
        places = [np.nonzero(market.usable) for market in markets]
        self.market = np.repeat(np.arange(len(markets)), [len(d) for d, _, _ in places])
        self.step = np.concatenate([t for _, t, _ in places])
        self.date = np.concatenate(
            [market.dates[d] for market, (d, _, _) in zip(markets, places, strict=True)]
        )
        self.product = np.concatenate([m.product[d, k] for m, (d, _, k) in zip(markets, places, strict=True)])
        self.sold = self.flat([market.sold for market in markets])
        self.stage = (STAGES * (pace.cumsum() - pace / 2) / pace.sum()).astype(np.int64)[self.step]
        self.weekday = (self.date - 1) % 7

    def with_markets(self, markets: Sequence[Market]) -> "Panel":
        """The same cells, with other prices and sales."""
        other = copy(self)
        other.markets, other.sold = markets, self.flat([market.sold for market in markets])
        return other

    def flat(self, by_market: Sequence[Floats]) -> Floats:
        return np.concatenate(
            [values[market.usable] for market, values in zip(self.markets, by_market, strict=True)]
        )

    def spread(self, values: Floats) -> list[Floats]:
        """The reverse of `flat`, with 0 in the cells that are not usable."""
        by_market = [np.zeros(market.sold.shape) for market in self.markets]
        for number, (market, own) in enumerate(zip(self.markets, by_market, strict=True)):
            own[market.usable] = values[self.market == number]
        return by_market

    def within_sales(self) -> list[Kind]:
        """Levels that leave only the changes of price during a sale to measure the response by."""
        return [
            Kind(labels(self.product, self.date, self.stage), 1 / USUAL_DRIFT**2),
            Kind(labels(self.product, self.date)),
            Kind(labels(self.market, self.date, self.stage), 1 / USUAL_DRIFT**2),
            Kind(labels(self.market, self.step)),
            Kind(labels(self.market, self.weekday, self._lead_bins())),
            Kind(labels(self.product, self.stage)),
            Kind(labels(self.date + self.step)),  # the day of sale
        ]

    def between_dates(self, cv: float) -> list[Kind]:
        """Levels under which a dear date is set against a cheap one. That is sound only in a price test."""
        return [
            Kind(labels(self.product, self.date), 1 / 0.05**2),
            Kind(labels(self.date), 1 / cv**2),
            Kind(labels(self.date // 28), 1 / 0.3**2),
            Kind(labels(self.product, self.weekday)),
            Kind(labels(self.market, self.step)),
        ]

    def _lead_bins(self) -> Ints:
        """Each of the last seven days, and then each week."""
        lead = len(self.pace) - 1 - self.step
        return np.where(lead < 7, lead, 6 + lead // 7)

    def log_effect(self, response: Response, levels: Sequence[Floats]) -> Floats:
        by_market = zip(self.markets, levels, strict=True)
        return np.log(self.flat([effects(market, response, own, self.pace) for market, own in by_market]))

    def slopes(self, response: Response, levels: Sequence[Floats], free: Sequence[int]) -> Floats:
        """X (N, len(free)): the derivatives of log effect by the `free` parameters."""
        here = self.log_effect(response, levels)
        nudged = (Response(*(np.array(response) + NUDGE * np.eye(len(response))[k])) for k in free)
        return np.column_stack([(self.log_effect(other, levels) - here) / NUDGE for other in nudged])

    def train_levels(self, log_effect: Floats) -> list[Floats]:
        """Each train's passengers at the fares (D, K), roughly. They set its share of the market."""
        exposure = self.spread(np.exp(log_effect) * self.pace[self.step])
        levels = []
        for market, own in zip(self.markets, exposure, strict=True):
            sold, exposed = (market.sold * market.usable).sum(axis=1), own.sum(axis=1)
            usual = max(sold.sum(), 1.0) / max(exposed.sum(), 1e-9)
            levels.append((sold + 2) / (exposed + 2 / usual) * (market.product >= 0))
        return levels


def labels(*columns: Ints) -> Ints:
    """A number from 0 for each different combination."""
    combined = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        combined = combined * (np.ptp(column) + 1) + column - column.min()
    return np.unique(combined, return_inverse=True)[1]


class Levels:
    """Z, and the levels as last fitted."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        from scipy.sparse import csr_array

        self._kinds = kinds
        counts = [int(kind.labels.max()) + 1 for kind in kinds]
        self._starts = np.cumsum([0, *counts])
        columns = np.column_stack(
            [kind.labels + start for kind, start in zip(kinds, self._starts, strict=False)]
        )
        rows = np.arange(0, columns.size + 1, len(kinds))
        self.matrix = csr_array((np.ones(columns.size), columns.ravel(), rows), (len(columns), sum(counts)))
        self._transposed = self.matrix.T.tocsr()
        self._precision = np.repeat([kind.precision for kind in kinds], counts)
        self.values = np.zeros(sum(counts))

    def copy(self) -> "Levels":
        other = copy(self)
        other.values = self.values.copy()
        return other

    def only(self, kinds: Sequence[int], values: Floats) -> Floats:
        """These levels, with those of other kinds set to zero."""
        return np.asarray(values * np.repeat(np.isin(range(len(self._kinds)), kinds), np.diff(self._starts)))

    def approach(self, sold: Floats, offset: Floats, sweeps: int) -> Floats:
        """Move the levels towards their best, one kind at a time, which is safe from far away. Returns μ."""
        mean = np.exp(offset + self.matrix @ self.values)
        for _ in range(sweeps):
            for kind, start in zip(self._kinds, self._starts, strict=False):
                actual, expected = np.bincount(kind.labels, sold), np.bincount(kind.labels, mean)
                own = self.values[start : start + len(actual)]
                pull = kind.precision * own
                step = np.log1p(((actual - expected - pull) / (expected + kind.precision)).clip(-0.95, 1e3))
                own += step
                mean *= np.exp(step)[kind.labels]
        return np.asarray(mean)

    def factorised(self, mean: Floats) -> "SuperLU[np.float64]":
        """Of Zᵀ·diag(μ)·Z plus the priors' precisions, which is symmetric and positive."""
        from scipy.sparse import csr_array, diags_array
        from scipy.sparse.linalg import splu

        z = self.matrix
        weighted = csr_array((np.repeat(mean, len(self._kinds)), z.indices, z.indptr), z.shape)
        curvature = (self._transposed @ weighted + diags_array(self._precision)).tocsc()
        return splu(curvature, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def explain(self, factors: "SuperLU[np.float64]", mean: Floats, columns: Floats) -> Floats:
        """The levels that best explain each column (N, k), weighted by μ."""
        return np.asarray(factors.solve(self._transposed @ (mean[:, None] * columns)))

    def newton_step(self, factors: "SuperLU[np.float64]", residual: Floats) -> Floats:
        return np.asarray(factors.solve(self._transposed @ residual - self._precision * self.values))

    def prior_information(self, explained: Floats) -> Floats:
        """What the priors on the levels add to the information on the response."""
        return np.asarray(explained.T @ (self._precision[:, None] * explained))


class Fitted(NamedTuple):
    response: Response
    mean: Floats  # (N,) μ
    base: Floats  # (N,) μ at the fares
    train_levels: list[Floats]
    explained: Floats  # the levels that explain each column of X
    unexplained: Floats  # (N, k) X̃
    information: Floats  # (k, k) on the free parameters, if the counts were Poisson


def fit_response(
    panel: Panel, levels: Levels, start: Response, free: Sequence[int], prior: tuple[Floats, Floats]
) -> Fitted:
    """The response of greatest likelihood. `prior` has a mean and a precision for each `free` parameter."""
    response, (usual, precision) = start, prior
    log_effect = np.zeros(len(panel.sold))
    log_effect = panel.log_effect(response, panel.train_levels(log_effect))
    for number in range(MOST_STEPS):
        train_levels = panel.train_levels(log_effect)
        log_effect = panel.log_effect(response, train_levels)
        mean = levels.approach(panel.sold, log_effect, sweeps=2 if number else 6)
        factors, slopes = levels.factorised(mean), panel.slopes(response, train_levels, free)
        explained = levels.explain(factors, mean, slopes)
        unexplained = slopes - levels.matrix @ explained
        information = unexplained.T @ (mean[:, None] * unexplained) + levels.prior_information(explained)

        level_step = levels.newton_step(factors, panel.sold - mean)
        values = np.array(response)
        score = slopes.T @ (panel.sold - mean - mean * (levels.matrix @ level_step))
        curvature = information + np.diag(precision)
        step = np.linalg.solve(curvature, score - precision * (values[free] - usual))
        if number and step @ curvature @ step < 0.05:  # well within the standard error
            break
        step /= max(np.abs(step).max() / 1.5, 1)
        values[free] += step
        before, response = response, within_reason(Response(*values))
        levels.values += (level_step - explained @ np.subtract(response, before)[free]).clip(-2, 2)
    return Fitted(
        response, mean, mean / np.exp(log_effect), train_levels, explained, unexplained, information
    )


def within_reason(response: Response) -> Response:
    """Wider than the model allows, so that an estimate near an edge is not pushed one way."""
    return Response(*np.clip(response, (-3, 0.2, -0.4, -6), (12, 40, 1.2, 6)).tolist())


def deviance(panel: Panel, response: Response) -> float:
    """Of the Poisson model with this response, and all the levels fitted anew."""
    from scipy.special import xlogy

    levels, log_effect = Levels(panel.within_sales()), np.zeros(len(panel.sold))
    for _ in range(3):
        log_effect = panel.log_effect(response, panel.train_levels(log_effect))
        mean = levels.approach(panel.sold, log_effect, sweeps=4)
        levels.values += levels.newton_step(levels.factorised(mean), panel.sold - mean).clip(-2, 2)
    mean = levels.approach(panel.sold, log_effect, sweeps=2)
    return 2 * float((xlogy(panel.sold, ratio(panel.sold, mean, 1)) - panel.sold + mean).sum())
