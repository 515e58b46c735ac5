"""The demand model of the engine, for whole days of sale: by how much prices multiply each train's sales.

For one market (see `docs/model.md`), with w = exp(−θ·(price − fare)) for a train that is open,

    effect = w · Σ over the bands of the day of  k · G,        k the share of the train's passengers in the band
    G = (1 − φ)·W^(a−1) + φ · mean over the three runs of dates of U^(a−1),        a = η/θ.

If early and late shoppers differ, G is a mixture of one such term for each. At the fares, every effect is 1.
"""

from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.markets import Market
from railyield.sim.arrays import Floats, ratio
from railyield.sim.model.choice import REACH, RUN

LATE_POWER = 1.5  # with a share F of the passengers come, F^1.5 of those now coming are late shoppers
LATE_SHARE = 1 / (LATE_POWER + 1)  # of all passengers
ELASTICITY, SWITCHING, FLEXIBLE, GAP = range(4)


class Response(NamedTuple):
    elasticity: float  # η times the market's mean fare, as a mean over the segments
    switching: float  # θ times the line's mean fare
    flexible: float = 0.0  # φ
    gap: float = 0.0  # by which the early shoppers' elasticity is above the late ones'

    @property
    def early(self) -> float:
        return self.elasticity + LATE_SHARE * self.gap

    @property
    def late(self) -> float:
        return self.elasticity - (1 - LATE_SHARE) * self.gap


NONE = Response(0.0, 1e-6)
USUAL = Response(0.94, 4.8)  # the defaults of a scenario


def late_shares(pace: Floats) -> Floats:
    """Of each step's passengers (T,), given the share of all passengers who come in each."""
    by_then = np.append(0, pace.cumsum() / pace.sum())
    return ratio(LATE_SHARE * np.diff(by_then ** (LATE_POWER + 1)), np.diff(by_then), 0).clip(0, 1)


def effects(market: Market, response: Response, levels: Floats, pace: Floats) -> Floats:
    """The effect (D, T, K) of the market's own prices. `levels` (D, K) are each train's passengers at the fares."""
    weights = weights_at(market, response, market.price)
    rate, offered = band_sums(market, levels, weights * market.is_open)
    rates = rate * pace[:, None]
    around = None
    if response.flexible:
        around = [(_shifted(rates, market, k), _shifted(offered * pace[:, None], market, k)) for k in OTHERS]
    return weights * _by_train(market, response, rates, offered * pace[:, None], around, late_shares(pace))


OTHERS = [later for later in range(-REACH, REACH + 1) if later]


def weights_at(market: Market, response: Response, prices: Floats) -> Floats:
    """w at these prices (D, T, K)."""
    exponent = -response.switching / market.line_fare * (prices - market.fare[:, None])
    return np.asarray(np.exp(exponent.clip(-30, 30)))


def band_sums(market: Market, levels: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each band's passengers at the fares (D, 1, B), and those times W (D, T, B)."""
    by_band = levels[:, :, None] * market.bands
    return by_band.sum(axis=1)[:, None], weights @ by_band


def _shifted(values: Floats, market: Market, later: int) -> Floats:
    """For each date and day of sale, what the date so many days `later` had on the same calendar day."""
    other = np.searchsorted(market.dates, market.dates + later).clip(max=len(market.dates) - 1)
    exists = market.dates[other] == market.dates + later
    steps = values.shape[1]
    moved = np.zeros(values.shape)
    if abs(later) < steps:
        ours, theirs = (
            slice(max(later, 0), steps + min(later, 0)),
            slice(max(-later, 0), steps - max(later, 0)),
        )
        moved[exists, ours] = values[other[exists], theirs]
    return moved


def _by_train(
    market: Market,
    response: Response,
    rates: Floats,
    offered: Floats,
    around: list[tuple[Floats, Floats]] | None,
    late: Floats,
) -> Floats:
    """Σ k·G (D, T, K). `around` has the `rates` and `offered` (D, T, B) of the other dates, from the earliest."""
    looks = [(1 - response.flexible if around else 1.0, _log_weight(offered, rates))]
    if around:
        dates = [*around[:REACH], (rates, offered), *around[REACH:]]
        for first in range(RUN):
            run = dates[first : first + RUN]
            run_rates, run_offered = sum(date[0] for date in run), sum(date[1] for date in run)
            looks.append((response.flexible / RUN, _log_weight(run_offered, run_rates)))

    segments = [(np.ones(len(late)), response.elasticity)]
    if response.gap:
        segments = [(1 - late, response.early), (late, response.late)]
    by_band = np.zeros(offered.shape)
    for share, elasticity in segments:
        power = elasticity / market.mean_fare / (response.switching / market.line_fare)
        for chance, log_weight in looks:
            by_band += chance * share[:, None] * np.exp(((power - 1) * log_weight).clip(-30, 30))
    return np.maximum(by_band @ market.bands.swapaxes(1, 2), 1e-12)


def _log_weight(offered: Floats | int, rates: Floats | int) -> Floats:
    """log W, or log U; 0 where nothing is open, since nothing sells there anyway."""
    return np.asarray(np.log((offered + 1e-100) / (rates + 1e-100)) * (np.asarray(offered) > 0))
