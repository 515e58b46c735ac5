"""What the sales show from date to date, beyond an average day: a trend, each train's weekdays, and the spread."""

from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.model.network import Network

WIDTHS = (28, 14, 7)  # days over which a trend may be smoothed
FEWEST_DEPARTURES = 5  # for a spread


class Patterns(NamedTuple):
    trend: Floats  # (D,)
    by_weekday: Floats  # (trains, 7)
    level: Floats  # (D,) the best guess at each date's own demand, with its trend and its luck
    cv: float
    market_cv: float


def find_patterns(
    sold: Floats, expected: Floats, dates: Ints, network: Network, train: Ints, clumping: float
) -> Patterns:
    """From the seats sold and expected (D, J) in the usable cells. `train` (J,) is that of each product."""
    sold, expected = sold / clumping, expected / clumping
    total, exposure = sold.sum(axis=1), expected.sum(axis=1)
    found, noise, variance = ratio(total, exposure), ratio(1, exposure, np.inf), 0.04
    for _ in range(4):
        weight = 1 / (variance + noise)
        trend, unexplained = _trend(found, weight, dates)
        excess = unexplained - ratio(np.where(weight > 0, noise, 0), trend)
        variance = (
            max(float(np.average(excess, weights=weight**2)), 1e-6)
            if (weight > 0).sum() >= FEWEST_DEPARTURES
            else 0.04
        )
    level = (total + 1 / variance) / (exposure + ratio(1 / variance, trend, 1e9))
    members = np.eye(len(network.trains))[train] if len(network.trains) < 3000 else None
    weekday, by_weekday = (dates - 1) % 7, np.ones((len(network.trains), 7))
    if members is not None:
        by_weekday = _train_weekdays(
            sold @ members, level[:, None] * expected @ members, weekday, likeness(network, train, 0.75)
        )
    by_pair = network.sum_by_pair(expected * by_weekday[train][:, weekday].T)
    own, concentration = _market_variance(
        network.sum_by_pair(sold), by_pair * ratio(total, by_pair.sum(axis=1))[:, None]
    )
    known = (weight > 0).sum() >= FEWEST_DEPARTURES
    spreads = (max(variance - own * concentration, 0) ** 0.5, own**0.5) if known else (np.nan, np.nan)
    return Patterns(trend, by_weekday, level, min(spreads[0], 2), min(spreads[1], 2))


def _trend(found: Floats, weight: Floats, dates: Ints) -> tuple[Floats, Floats]:
    """The smoothest curve that clearly predicts a date left out; and each date's squared relative error from it."""
    best: tuple[float, Floats, Floats] | None = None
    for width in (np.inf, *WIDTHS) if len(dates) > 14 else (np.inf,):
        near = np.exp(-0.5 * ((dates[:, None] - dates) / width) ** 2) * weight + 1e-9 * weight
        trend = np.maximum(ratio(near @ found, near.sum(axis=1), 1), 1e-6)
        without = ratio(near @ found - near.diagonal() * found, near.sum(axis=1) - near.diagonal(), 1)
        error = float(weight @ (found - without) ** 2)
        if best is None or error < (1 - 4 / len(dates) - 0.02) * best[0]:
            best = error, trend, np.abs((found - without) * (found - trend)) / trend**2
    return (best[1], best[2]) if best else (found, found)


def likeness(network: Network, train: Ints, hours: float) -> Floats:
    """(trains, trains): 1 for itself, and less for another from the same station, by the time between them."""
    first = np.zeros(len(network.trains), np.int64)
    order = np.argsort(-np.nan_to_num(network.departs), kind="stable")
    first[train[order]] = order
    departs, origin = network.departs[first], network.labels("origin")[first]
    close = np.nan_to_num(np.exp(-(((departs[:, None] - departs) / hours) ** 2))) * (
        origin[:, None] == origin
    )
    return np.asarray(np.maximum(close, np.eye(len(first))))


def _train_weekdays(sold: Floats, expected: Floats, weekday: Ints, alike: Floats) -> Floats:
    """Each train's own factor on each weekday, shrunk towards 1 as far as it may be chance. Inputs are (D, trains)."""
    seen = expected >= 5
    gap, days = np.where(seen, ratio(sold, expected) - 1, 0), np.eye(7)[weekday]
    sums, counts = gap.T @ days, seen.T @ days
    cells, spare = int((counts > 0).sum()), int(seen.sum() - (counts > 0).sum())
    if spare < 20:
        return np.ones(sums.shape)
    between = float(ratio(sums**2, counts).sum())
    within = ((gap**2).sum() - between) / spare
    if between / cells <= within * (1 + 4 * np.sqrt(2 / cells)):
        return np.ones(sums.shape)
    own = (between - cells * within) / counts.sum()
    return np.asarray((1 + alike @ sums / (alike @ counts + within / own)).clip(0.05))


def _market_variance(sold: Floats, expected: Floats) -> tuple[float, float]:
    """What each pair's counts (D, P) vary beyond the line's, if that is clear; and how concentrated the line is."""
    weight = ratio(expected, expected.sum(axis=1, keepdims=True))
    concentration = (weight**2).sum(axis=1, keepdims=True)
    # The day's level was fitted to these same counts, which takes up part of each pair's own variation.
    excess = ((sold - expected) ** 2 - expected * (1 - weight)).sum()
    room = (expected**2 * (1 - 2 * weight + concentration)).sum()
    clear = excess > 3 * np.sqrt(2 * (expected**2).sum()) and room > 1e-6
    return float(excess / room) if clear else 0.0, float(concentration.mean())
