"""Maximum likelihood for the counts that no sell-out has cut.

Bookings in a cell are Poisson with mean  level[departure] × pace[step] × size[pair] × exp(−elasticity × x),
where x is the relative price. The levels are gamma with mean 1 and are integrated out, so that a price which
changes only from one departure to the next still says something of the elasticity.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from sim.arrays import Bools, Floats, ratio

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
    seen, effect = counts * usable, price_effect(usable, prices, elasticity).astype(float)
    by_departure, by_step, by_pair = (seen.sum(axis=axes, dtype=float) for axes in ((1, 2), (0, 2), (0, 1)))
    totals = np.concatenate([by_step, by_pair])
    scale = np.sqrt(np.append(totals, len(counts)) + 1)  # makes the curvature alike in every direction
    steps = len(by_step)

    def unpack(x: Floats) -> tuple[Floats, Floats, float]:
        values = np.exp(np.clip(x / scale, -60, 60))
        return values[:steps] * (by_step > 0), values[steps:-1] * (by_pair > 0), float(values[-1])

    def loss(x: Floats) -> tuple[float, Floats]:
        pace, size, shape = unpack(x)
        by_day_and_step = effect @ size
        exposure = by_day_and_step @ pace
        level = (shape + by_departure) / (shape + exposure)
        value = totals @ (x / scale)[:-1] + (gammaln(shape + by_departure) - gammaln(shape)).sum()
        value -= (shape * np.log1p(exposure / shape) + by_departure * np.log(shape + exposure)).sum()
        expected = [
            pace * (level @ by_day_and_step),
            size * (np.outer(level, pace).ravel() @ effect.reshape(-1, len(size))),
        ]
        in_shape = (
            digamma(shape + by_departure) - digamma(shape) - np.log1p(exposure / shape) + 1 - level
        ).sum()
        return -value, -np.append(totals - np.concatenate(expected), shape * in_shape) / scale

    pace = ratio(by_step, effect.sum(axis=0) @ by_pair) + 1e-30
    size = ratio(by_pair, pace @ effect.sum(axis=0)) + 1e-30
    start = np.log(np.concatenate([pace / pace.sum(), size * pace.sum(), [25.0]])).clip(-50, 50) * scale
    bounds = [(-np.inf, np.inf)] * len(totals) + [
        (np.log(SHAPES[0]) * scale[-1], np.log(SHAPES[1]) * scale[-1])
    ]
    found = minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 1e-14, "gtol": 1e-3, "maxiter": 500},
    )
    pace, size, shape = unpack(found.x)
    level = (shape + by_departure) / (shape + effect @ size @ pace)
    from_prices = -elasticity * float((seen * prices.clip(-1, 5)).sum(dtype=float))
    return Fitted(level, pace, size, shape**-0.5, elasticity, from_prices - found.fun)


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
