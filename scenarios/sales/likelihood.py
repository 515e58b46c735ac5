"""Maximum likelihood for the counts that no sell-out has cut.

Bookings in a cell are Poisson with mean  level[departure] × pace[step] × size[pair] × exp(−elasticity × x),
where x is the relative price. The levels are gamma with mean 1 and are integrated out, so that a price which
changes only from one departure to the next still says something of the elasticity.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from railyield.sim.arrays import Bools, Floats, ratio

SHAPES = (0.25, 1e6)  # of the gamma: a cv from 2 to 0.001


class Fitted(NamedTuple):
    level: Floats  # (D,) posterior means
    pace: Floats  # (T,) 0 where no cell is usable
    size: Floats  # (P,)
    cv: float
    elasticity: float
    log_likelihood: float


def price_effect(usable: Bools, prices: Floats, elasticity: float) -> Floats:
    """(D, T, P), and 0 in the cells that are not usable."""
    return np.asarray(np.exp(np.float32(-elasticity) * prices.clip(-1, 5)) * usable)


def fit_counts(counts: Floats, usable: Bools, prices: Floats, elasticity: float) -> Fitted:
    """The best pace, sizes and cv for one elasticity."""
    seen = counts * usable
    likelihood = _Likelihood(seen, price_effect(usable, prices, elasticity).astype(float))
    options: Any = {"ftol": 1e-14, "gtol": 1e-3, "maxiter": 500}
    found = minimize(
        likelihood.loss,
        likelihood.start(),
        jac=True,
        method="L-BFGS-B",
        bounds=likelihood.bounds,
        options=options,
    )
    pace, size, shape = likelihood.unpack(found.x)
    level = (shape + likelihood.by_departure) / (shape + likelihood.effect @ size @ pace)
    from_prices = -elasticity * float((seen * prices.clip(-1, 5)).sum(dtype=float))
    return Fitted(level, pace, size, shape**-0.5, elasticity, from_prices - found.fun)


class _Likelihood:
    """Of the counts `seen`, in x: the logs of the paces, the sizes and the gamma's shape, each times a scale."""

    def __init__(self, seen: Floats, effect: Floats) -> None:
        self.effect = effect
        self.by_departure, self._by_step, self._by_pair = (
            seen.sum(axis=axes, dtype=float) for axes in ((1, 2), (0, 2), (0, 1))
        )
        self._totals = np.concatenate([self._by_step, self._by_pair])
        self._scale = np.sqrt(np.append(self._totals, len(seen)) + 1)  # makes the curvature alike all round
        self.bounds = [*[(-np.inf, np.inf)] * len(self._totals), tuple(np.log(SHAPES) * self._scale[-1])]

    def start(self) -> Floats:
        pace = ratio(self._by_step, self.effect.sum(axis=0) @ self._by_pair) + 1e-30
        size = ratio(self._by_pair, pace @ self.effect.sum(axis=0)) + 1e-30
        logs = np.log(np.concatenate([pace / pace.sum(), size * pace.sum(), [25.0]]))
        return np.asarray(logs.clip(-50, 50) * self._scale)

    def unpack(self, x: Floats) -> tuple[Floats, Floats, float]:
        values, steps = np.exp(np.clip(x / self._scale, -60, 60)), len(self._by_step)
        return values[:steps] * (self._by_step > 0), values[steps:-1] * (self._by_pair > 0), float(values[-1])

    def loss(self, x: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        (pace, size, shape), sold = self.unpack(x), self.by_departure
        by_day_and_step = self.effect @ size
        exposure = by_day_and_step @ pace
        level, log_growth = (shape + sold) / (shape + exposure), np.log1p(exposure / shape)
        value = self._totals @ (x / self._scale)[:-1] + (gammaln(shape + sold) - gammaln(shape)).sum()
        value -= (shape * log_growth + sold * np.log(shape + exposure)).sum()
        in_steps = pace * (level @ by_day_and_step)
        in_pairs = size * (np.outer(level, pace).ravel() @ self.effect.reshape(-1, len(size)))
        in_shape = (digamma(shape + sold) - digamma(shape) - log_growth + 1 - level).sum()
        return -value, -np.append(
            self._totals - np.append(in_steps, in_pairs), shape * in_shape
        ) / self._scale


def fit_elasticity(counts: Floats, usable: Bools, prices: Floats) -> tuple[float, float]:
    """The elasticity and its standard error, from parabolas through the profile likelihood."""
    best, step, error = 1.0, 0.5, np.inf
    for _ in range(3):
        below, here, above = (
            fit_counts(counts, usable, prices, best + k * step).log_likelihood for k in (-1, 0, 1)
        )
        curvature = (2 * here - below - above) / step**2
        if not curvature > 1:
            return best, np.inf
        move = float(np.clip((above - below) / (2 * step) / curvature, -3, 3))
        best, error = best + move, curvature**-0.5
        step = max(2 * error, 0.05)
        if abs(move) < error / 2:
            break
    return best, error
