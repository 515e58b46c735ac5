"""What a date's sales so far say of its demand, by the same `Belief` that `adaptive` keeps during a sale."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railyield.policies.adaptive import Adaptive
from railyield.policies.forecasters.belief import Belief
from railyield.policies.forecasters.other_dates import Around, around, offered
from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import known
from railyield.sim.history import Departure
from railyield.sim.model.choice import REACH
from railyield.studies.on_sale.sales import Progress

LATELY = 7  # days


class Expected(NamedTuple):
    """By the scenario, for one date's sale so far."""

    tickets: Floats  # (T, J) in the cells that are recorded
    unrecorded: Floats  # (J,) in the others that were on sale
    from_other_dates: Floats  # (J,) the factor that the dates around have lately put on its demand


def expectations(sales: list[Progress]) -> list[Expected]:
    if not sales or not any(known(sales[0].departure.forecast).demand.flexible_dates):
        return [_expected(progress, None) for progress in sales]
    offers = [offered(progress.departure, 1.0) for progress in sales]
    found = []
    for k, (progress, own) in enumerate(zip(sales, offers, strict=True)):
        near = [
            other
            for other in offers[max(k - REACH, 0) : k + REACH + 1]
            if 0 < abs(other.date - own.date) <= REACH
        ]
        found.append(_expected(progress, around(own, near, 1.0)))
    return found


def _expected(progress: Progress, others: Around | None) -> Expected:
    alone, together = _tickets(progress.departure, others)
    factor = ratio(together[-LATELY:].sum(axis=0), alone[-LATELY:].sum(axis=0), 1)
    return Expected(together * progress.recorded, (together * ~progress.recorded).sum(axis=0), factor)


def _tickets(departure: Departure, others: Around | None) -> tuple[Floats, Floats]:
    """(T, J) at the prices posted: without the choice of date, and with it."""
    model = known(departure.forecast)
    network, choice, pair = model.network, model.timeline.base, model.network.pair
    is_open = (departure.days_open > 1e-6) & (departure.days[:-1, None] < model.rules.days - network.advance)
    markup = (departure.prices - network.fare)[:, None]
    weights = choice.share * np.exp((-choice.theta[:, pair] * markup).clip(max=300)) * is_open[:, None]
    whole = np.maximum(network.sum_by_pair(weights), 1e-100)
    coming = model.timeline.passengers(departure.days)
    alone = together = whole ** (choice.power - 1)
    if others is not None:
        flexible, seen = (
            model.demand.flexible_by_row[:, None],
            others.own_part * whole[..., None] + others.weight,
        )
        of_runs = (np.maximum(seen, 1e-100) ** (choice.power[..., None] - 1)).mean(axis=-1)
        together = (1 - flexible) * alone + flexible * of_runs
    return ((coming * alone)[..., pair] * weights).sum(axis=1), (
        (coming * together)[..., pair] * weights
    ).sum(axis=1)


def belief_after(progress: Progress, expected: Expected) -> Belief:
    """It takes the sale in the stretches that `adaptive` would, to the nearest day."""
    departure, adaptive = progress.departure, Adaptive()
    model, reviews = known(departure.forecast), adaptive.review_days(departure.forecast)
    last = len(departure.days) - 1
    ends = np.unique(
        np.append(np.searchsorted(departure.days, np.subtract(reviews, 0.5)).clip(0, last), last)
    )
    shares, belief = model.share_by(departure.days), Belief(model, adaptive.doubt, len(reviews))
    sold, due = (
        model.network.sum_by_pair(values)
        for values in (np.where(progress.recorded, departure.sold, 0.0), expected.tickets)
    )
    for start, end in pairwise(ends):
        exposure = due[start:end].sum(axis=0)
        belief.observe(sold[start:end].sum(axis=0) * (exposure > 0), exposure, shares[start], shares[end])
    return belief


def spread_of(belief: Belief, progress: Progress, to_come: Floats) -> Floats:
    """(J,) the standard deviation of the logarithm of the tickets to come."""
    model = known(progress.departure.forecast)
    network, clumping, of_pairs = model.network, model.demand.clumping, model.demand.market_cv**2
    parties = network.sum_by_pair(progress.departure.sold.sum(axis=0) / clumping)[network.pair]
    variance = belief.spread**2 + of_pairs / (1 + of_pairs * parties) + clumping / np.maximum(to_come, 0.25)
    return np.asarray(np.sqrt(np.log1p(variance)))
