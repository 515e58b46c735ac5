"""How a departure's offer compared with those of the dates around it, stretch by stretch.

A flexible shopper sets a date's weight W against the mean U of a run of three dates (see `sim.selling.dates`). So the
likelihood needs log(W/U) for each stretch, market and run, and the history has what that takes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.policies.forecasters.independent import open_shares
from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import known
from railyield.sim.history import Departure
from railyield.sim.model.model import Model
from railyield.sim.selling.dates import REACH, RUN

IN_RUN = np.array(
    [[first <= place < first + RUN for place in range(2 * REACH + 1)] for first in range(RUN)], float
)


class Offered(NamedTuple):
    """One departure's sale in T stretches."""

    date: int  # as a day number
    model: Model
    days: Floats  # (T + 1,)
    shares: Floats  # (T + 1,) of the bookings, by those days
    size: Floats  # (S, P) passengers at the fares, as told
    weight: Floats  # (T, S, P) W, as a mean over the stretch
    while_open: Floats  # (T, S, P) W, as those who could buy from us saw it


def offered(departure: Departure, theta_factor: float) -> Offered:
    """With θ as told, times `theta_factor`."""
    model, days = known(departure.forecast), departure.days
    network, choice = model.network, model.timeline.base
    markup = departure.prices - network.fare
    exponent = -theta_factor * choice.theta[:, network.pair] * markup[:, None]
    open_share = open_shares(departure)
    by_product = choice.share * np.exp(np.minimum(exponent, 300)) * open_share[:, None]
    ours = np.add.reduceat(by_product, network.pair_start[:-1], axis=2)
    most_open = np.maximum.reduceat(open_share, network.pair_start[:-1], axis=1)[:, None]
    rivals = np.zeros(ours.shape)
    if model.demand.rivals:
        on_sale = departure.rival_days_open / np.diff(days)[:, None]
        rivals = np.array(
            [choice.outside(*offer) for offer in zip(departure.rival_prices, on_sale, strict=True)]
        )
    return Offered(
        date=departure.date.toordinal(),
        model=model,
        days=days,
        shares=model.share_by(days),
        size=choice.size,
        weight=ours + rivals,
        while_open=ratio(ours, most_open) + rivals,
    )


def advantages(own: Offered, others: Sequence[Offered]) -> Floats:
    """log(W/U) for each stretch, market and run (T, S, P, 3). `others` are the dates within reach."""
    rates = np.zeros((*own.weight.shape, 2 * REACH + 1))
    offers = np.zeros(rates.shape)
    rates[..., REACH] = np.diff(own.shares)[:, None, None] * own.size
    offers[..., REACH] = rates[..., REACH] * own.while_open
    for other in others:
        later = other.date - own.date
        # The share of the other date's bookings that came in each of our stretches and each of its own.
        ours = other.model.share_by((own.days - later).clip(0, other.days[-1]))
        together = np.diff(ours[:, None].clip(other.shares[:-1], other.shares[1:]), axis=0)
        rates[..., REACH + later] = together.sum(axis=1)[:, None, None] * other.size
        offers[..., REACH + later] = np.tensordot(together, other.weight, 1) * other.size
    over_the_mean = ratio(own.while_open[..., None] * (rates @ IN_RUN.T), offers @ IN_RUN.T, 1)
    return np.log(np.where(over_the_mean > 0, over_the_mean, 1))
