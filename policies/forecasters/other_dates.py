"""What the dates around a departure had on offer, stretch by stretch.

A flexible shopper looks at a run of three dates, whose mean weight is U = Σ r·W / Σ r (see `sim.model.choice`). For
the likelihood of one date's sales, that is split into the date's own part and the rest: U = ρ·W + R.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.policies.forecasters.independent import open_shares
from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import known
from railyield.sim.history import Departure
from railyield.sim.model.choice import REACH, sums_by_run, weights
from railyield.sim.model.model import Model


class Offered(NamedTuple):
    """One departure's sale in T stretches."""

    date: int  # as a day number
    model: Model
    days: Floats  # (T + 1,)
    shares: Floats  # (T + 1,) of the bookings, by those days
    size: Floats  # (S, P) passengers at the fares, as told
    sums: Floats  # (T, 3, S, P) the size times 1, times W, and times Σ w·markup; each a mean over the stretch


class Around(NamedTuple):
    """For each stretch, market and run (T, S, P, runs)."""

    own_part: Floats  # ρ
    weight: Floats  # R
    markup: Floats  # the mean over the products in R, by their weights
    theta_factor: float  # on the θ that was told, at which R was worked out


def alone(stretches: int, rows: int, pairs: int) -> Around:
    """For sales that do not overlap."""
    no_runs = np.zeros((stretches, rows, pairs, 0))
    return Around(no_runs, no_runs, no_runs, 1.0)


def offered(departure: Departure, theta_factor: float) -> Offered:
    model, days = known(departure.forecast), departure.days
    network, choice = model.network, model.timeline.base
    markup = (departure.prices - network.fare)[:, None]
    theta = theta_factor * choice.theta[:, network.pair]
    by_product = weights(choice.share, theta, markup, open_shares(departure)[:, None])
    weight, marked_up = np.add.reduceat([by_product, by_product * markup], network.pair_start[:-1], axis=3)
    if model.demand.rivals:
        on_sale = departure.rival_days_open / np.diff(days)[:, None]
        weight += [choice.outside(*offer) for offer in zip(departure.rival_prices, on_sale, strict=True)]
    sums = choice.size * np.stack([np.ones(weight.shape), weight, marked_up], axis=1)
    return Offered(departure.date.toordinal(), model, days, model.share_by(days), choice.size, sums)


def around(own: Offered, others: Sequence[Offered], theta_factor: float) -> Around:
    """`others` are the dates within reach."""
    stretches = len(own.sums)
    by_date = np.zeros((*own.sums.shape, 2 * REACH + 1))
    for other in others:
        later = other.date - own.date
        # The share of the other date's bookings that came in each of our stretches and each of its own.
        ours = other.model.share_by((own.days - later).clip(0, other.days[-1]))
        together = np.diff(ours[:, None].clip(other.shares[:-1], other.shares[1:]), axis=0)
        by_date[..., REACH + later] = (together @ other.sums.reshape(len(other.sums), -1)).reshape(
            own.sums.shape
        )
    rate, weight, marked_up = np.moveaxis(sums_by_run(by_date), 1, 0)
    own_rate = np.diff(own.shares).reshape(stretches, 1, 1, 1) * own.size[..., None]
    whole = rate + own_rate
    return Around(1 - ratio(rate, whole), ratio(weight, whole), ratio(marked_up, weight), theta_factor)
