"""The many levels of a Poisson regression, which absorb all that is not price.

    log μ = offset + Z·levels

Z is sparse: each cell has one level of each kind, such as that of its day of sale. Each level has a normal prior
around 0. The levels are found by Newton's method.
"""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from railyield.estimation.response.panel import Panel, labels
from railyield.sim.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

FREE = 10.0  # the prior spread of a level that may be anything; it only keeps the equations solvable
WIDE = 0.3  # that of a level which the sales should settle, unless they are very few
DRIFT = 0.06  # that of a train's or a date's demand from one stage of its sale to another


class Kind(NamedTuple):
    """One kind of level."""

    labels: Ints  # of each cell; those with the same label share a level
    spread: float = FREE


def usual_demand(panel: Panel) -> list[Kind]:
    """What an operator could foresee of any date, and the good and bad days of sale.

    A market's weekdays are free. Busy weekdays are also the dear ones, so any part of their demand that a prior held
    back would be credited to the price, and lower the elasticity.
    """
    return [
        Kind(labels(panel.product, panel.stage), WIDE),
        Kind(labels(panel.product, panel.weekday), WIDE),
        Kind(labels(panel.market, panel.weekday)),
        Kind(labels(panel.product)),
        Kind(labels(panel.market, panel.step)),
        Kind(labels(panel.market, panel.weekday, _lead_bins(panel)), WIDE),
        Kind(labels(panel.date + panel.step)),
    ]


def each_sale(panel: Panel) -> list[Kind]:
    """A level for every train on every date too, so that only the changes during a sale are left to explain."""
    return [
        Kind(labels(panel.product, panel.date, panel.stage), DRIFT),
        Kind(labels(panel.product, panel.date)),
        Kind(labels(panel.market, panel.date, panel.stage), DRIFT),
        Kind(labels(panel.market, panel.step)),
        Kind(labels(panel.market, panel.weekday, _lead_bins(panel))),
        Kind(labels(panel.product, panel.stage)),
        Kind(labels(panel.date + panel.step)),
    ]


def between_dates(panel: Panel, cv: float) -> list[Kind]:
    """Levels under which a dear date is set against a cheap one. That is sound only in a price test."""
    return [
        Kind(labels(panel.product, panel.date), DRIFT),
        Kind(labels(panel.date), cv),
        Kind(labels(panel.date // 28), WIDE),
        Kind(labels(panel.product, panel.weekday)),
        Kind(labels(panel.market, panel.step)),
    ]


def _lead_bins(panel: Panel) -> Ints:
    """Each of the last seven days, and then each week."""
    lead = len(panel.pace) - 1 - panel.step
    return np.where(lead < 7, lead, 6 + lead // 7)


class Levels:
    """Z as `matrix`, and the levels as last fitted as `values`."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        from scipy.sparse import csr_array

        self._kinds = kinds
        counts = [int(kind.labels.max()) + 1 for kind in kinds]
        self._starts = np.cumsum([0, *counts[:-1]])
        columns = np.column_stack([kind.labels for kind in kinds]) + self._starts
        rows = np.arange(0, columns.size + 1, len(kinds))
        self.matrix = csr_array((np.ones(columns.size), columns.ravel(), rows), (len(columns), sum(counts)))
        self._transposed = self.matrix.T.tocsr()
        self.precision: Floats = np.repeat([kind.spread**-2 for kind in kinds], counts)
        self.values = np.zeros(sum(counts))

    def copy(self) -> "Levels":
        other = copy(self)
        other.values = self.values.copy()
        return other

    def approach(self, sold: Floats, offset: Floats, sweeps: int) -> Floats:
        """Move the levels towards their best, one kind at a time, which is safe from far away. Returns μ."""
        mean = np.exp(offset + self.matrix @ self.values)
        for _ in range(sweeps):
            # The loosest first, so that they take up the overall size.
            for number in np.argsort([-kind.spread for kind in self._kinds], kind="stable"):
                kind = self._kinds[number]
                actual = np.bincount(kind.labels, sold)
                expected = np.bincount(kind.labels, mean)
                own = self.values[self._starts[number] :][: len(actual)]
                precision = kind.spread**-2
                step = np.log1p(
                    ((actual - expected - precision * own) / (expected + precision)).clip(-0.95, 1e3)
                )
                own += step
                mean *= np.exp(step)[kind.labels]
        return np.asarray(mean)

    def factorised(self, weights: Floats) -> "SuperLU[np.float64]":
        """Zᵀ·diag(weights)·Z plus the priors' precisions, which is symmetric and positive."""
        from scipy.sparse import csr_array, diags_array
        from scipy.sparse.linalg import splu

        z = self.matrix
        weighted = csr_array((np.repeat(weights, len(self._kinds)), z.indices, z.indptr), z.shape)
        curvature = (self._transposed @ weighted + diags_array(self.precision)).tocsc()
        return splu(curvature, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def explain(self, factors: "SuperLU[np.float64]", weights: Floats, columns: Floats) -> Floats:
        """The levels that best explain each column (N, k)."""
        return np.asarray(factors.solve(self._transposed @ (weights[:, None] * columns)))

    def newton_step(self, factors: "SuperLU[np.float64]", residual: Floats) -> Floats:
        return np.asarray(factors.solve(self._transposed @ residual - self.precision * self.values))
