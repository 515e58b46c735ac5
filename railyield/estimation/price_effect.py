"""The demand model of the engine, for whole days of sale: by how much prices multiply each train's sales.

For one market, with G as in `sim.model.choice`, and k the share of a train's passengers in a band of the day,

    effect = exp(−θ·(price − fare)) · Σ over the bands of k·G

If early and late shoppers differ, G is a mixture of one such term for each. At the fares, every effect is 1.
Money is counted in the market's mean fare, so that one response serves short and long journeys.
"""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.markets import Market
from railyield.sim.arrays import Floats, ratio
from railyield.sim.model import choice

LATE_POWER = 1.5  # with a share F of the passengers come, F^1.5 of those now coming are late shoppers
LATE_SHARE = 1 / (LATE_POWER + 1)  # of all passengers, which follows from that
ELASTICITY, SWITCHING, FLEXIBLE, GAP = range(4)


class Response(NamedTuple):
    elasticity: float  # η times the mean fare, as a mean over the segments
    switching: float  # θ times the mean fare
    flexible: float = 0.0  # φ
    gap: float = 0.0  # by which the early shoppers' elasticity is above the late ones'

    @property
    def early(self) -> float:
        return self.elasticity + LATE_SHARE * self.gap

    @property
    def late(self) -> float:
        return self.elasticity - (1 - LATE_SHARE) * self.gap


NONE = Response(elasticity=0.0, switching=1e-6)
USUAL = Response(elasticity=0.94, switching=4.8)  # the defaults of a scenario


def late_shares(pace: Floats) -> Floats:
    """The share of late shoppers in each step (T,), given the share of all passengers who come in each."""
    by_then = np.append(0, pace.cumsum() / pace.sum())
    return ratio(LATE_SHARE * np.diff(by_then ** (LATE_POWER + 1)), np.diff(by_then), 0).clip(0, 1)


def effects(market: Market, response: Response, levels: Floats, pace: Floats, markup: Floats) -> Floats:
    """The effect (D, T, K) of these prices. `levels` (D, K) are each train's passengers at the fares."""
    weights = choice.weights(1.0, response.switching, markup)
    by_band = levels[:, :, None] * market.bands
    passengers = by_band.sum(axis=1)[:, None]
    whole = ratio((weights * market.is_open) @ by_band, passengers)  # (D, T, B) W
    if response.flexible:
        near = range(-choice.REACH, choice.REACH + 1)
        rates = np.stack(
            [_on_the_same_day(passengers * pace[:, None], market, later) for later in near], axis=-1
        )
        wholes = np.stack([_on_the_same_day(whole, market, later) for later in near], axis=-1)
        of_runs = choice.run_weights(rates, wholes)

    def pull(elasticity: float) -> Floats:
        """G"""
        power = elasticity / response.switching
        if response.flexible:
            return choice.with_date_choice(whole, of_runs, power, response.flexible)
        return choice.buyers_per_weight(whole, power)

    late = late_shares(pace)[:, None]
    mixed = (
        (1 - late) * pull(response.early) + late * pull(response.late)
        if response.gap
        else pull(response.early)
    )
    return np.maximum(weights * (mixed @ market.bands.swapaxes(1, 2)), 1e-12)


def _on_the_same_day(values: Floats, market: Market, later: int) -> Floats:
    """For each date and day of sale, what the date so many days `later` had on the same calendar day."""
    other = np.searchsorted(market.dates, market.dates + later).clip(max=len(market.dates) - 1)
    exists = market.dates[other] == market.dates + later
    steps = values.shape[1]
    moved = np.zeros(values.shape)
    if abs(later) < steps:
        ours = slice(max(later, 0), steps + min(later, 0))
        theirs = slice(max(-later, 0), steps - max(later, 0))
        moved[exists, ours] = values[other[exists], theirs]
    return moved
