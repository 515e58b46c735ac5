"""The rest of one date's sale as a fluid, in a few stages, around the prices that its operator would usually post.

Sales show the response only near the prices that were seen. So in each stage, demand is described from the usual
price u, at which a product would sell D. A price p acts in the logit as u + z would, where

    z = (p − u) + bend · (p − u)² / 2u.

With a bend of 0 this is the scenario's own exponential curve, and with 1 it is close to a straight line. The greater
the bend, the less is gained by going far from u, in either direction.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railyield.estimation.forecasts.daily import DailyDemand, Running
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model import choice

STAGES = 8  # at most, each with about as many passengers; tomorrow is one of its own before them
SPILLS = 5  # rounds in which those who find a train full turn to the others

PriceRule = Callable[[float, Floats], Floats]
"""From the days left and each product's load (..., J) to its price."""


class Stages(NamedTuple):
    """K stages, J products and P markets. `tickets` take a level with any leading axes."""

    running: Running
    days_left: Floats  # (K + 1,) as each starts, and 0
    usual: Floats  # (K, J) u
    shares: Floats  # (K, J) D over its market's
    passengers: Floats  # (K, P) Σ D
    eta: Floats  # (K, P), or with leading axes
    theta: Floats  # (K, P)
    first_days: Ints  # (K,) the numbers of the days on which they start

    def after(self, stages: int) -> "Stages":
        return self.between(stages, len(self.usual))

    def between(self, first: int, end: int) -> "Stages":
        own = slice(first, end)
        return Stages(
            self.running,
            self.days_left[first : end + 1],
            self.usual[own],
            self.shares[own],
            self.passengers[own],
            self.eta[..., own, :],
            self.theta[own],
            self.first_days[own],
        )

    def tickets(self, prices: Floats, bend: Floats | float, level: Floats, is_open: Floats | Bools) -> Floats:
        """(..., K, J) were there seats for all. `level` and `is_open` are (..., 1, J)."""
        rise = prices - self.usual
        felt = rise * np.maximum(1 + bend * rise / (2 * self.usual), 0.25)
        theta = np.maximum(self.theta, self.eta)
        shares = self.shares * level
        growth = self.running.sum_by_market(shares)
        weights = choice.weights(shares, theta.take(self.running.market, axis=-1), felt, is_open)
        weights /= np.maximum(growth, 1e-12).take(self.running.market, axis=-1)
        return self.running.buyers(self.passengers * growth, weights, self.eta / theta)


def served(running: Running, wanted: Callable[[Floats], Floats], seats_left: Floats, noise: float) -> Floats:
    """The tickets sold in one stage. `wanted` gives them from the share of the stage for which each product is open.

    A leg with s seats, of which x are wanted on average, sells E min(X, s). X is taken as logistic, with the variance
    of a Poisson count plus (noise·x)², which gives  x − b·log(1 + exp((x − s)/b))  with b = 0.55 standard deviations.
    """
    is_open = (running.min_over_legs(seats_left) >= 0.5).astype(float)
    tickets = wanted(is_open)
    asked = running.load(tickets)
    scale = 0.55 * np.sqrt(asked + (noise * asked) ** 2) + 1e-9
    if (asked + 8 * scale < seats_left).all():
        return tickets
    open_share = is_open
    for _ in range(SPILLS):
        if_always_open = running.load(ratio(tickets, open_share))
        scale = 0.55 * np.sqrt(if_always_open + (noise * if_always_open) ** 2) + 1e-9
        sold = if_always_open - scale * np.logaddexp(0, (if_always_open - seats_left) / scale)
        open_share = is_open * running.min_over_legs(ratio(sold, if_always_open, 1).clip(1e-3, 1))
        tickets = wanted(open_share)
    return np.asarray(tickets * running.min_over_legs(ratio(seats_left, running.load(tickets), 1).clip(0, 1)))


def middle_of(days_left: Floats, stage: int) -> float:
    """The days left as the middle day of a stage starts. The whole stage has that day's prices."""
    return float(days_left[stage] - (days_left[stage] - days_left[stage + 1]) // 2)


def over_a_stage(rule: PriceRule, days_left: Floats, stage: int, load: Floats, rise: Floats) -> Floats:
    """The mean price by a `rule`, while the load (..., J) rises by so much."""
    middle = middle_of(days_left, stage)
    return np.asarray(np.mean([rule(middle, load + share * rise) for share in (1 / 6, 1 / 2, 5 / 6)], axis=0))


def stage_starts(demand: DailyDemand, day: int) -> Ints:
    """The days on which the stages start, from `day`; and the end of the sale."""
    days = len(demand.passengers)
    later = np.append(0, demand.passengers[day + 1 :].sum(axis=(1, 2)).cumsum())
    wanted = later[-1] * np.arange(1, STAGES) / STAGES
    cuts = day + 1 + np.abs(later[:, None] - wanted).argmin(axis=0)
    return np.unique([day, day + 1, *cuts, days])


def stages_from(
    demand: DailyDemand, day: int, level: Floats, seats: Floats, taken: Floats, usual_prices: PriceRule
) -> Stages:
    """Follow the operator's rule to the end, to find each stage's usual prices. `level` (J,) is in the result."""
    running = demand.running
    starts = stage_starts(demand, day)
    days_left = demand.edges[-1] - demand.edges[starts]
    usual, by_segment = [], []
    for number, (start, end) in enumerate(pairwise(starts)):
        passengers = demand.passengers[start:end].sum(axis=0)
        on_offer = demand.on_offer[start:end].mean(axis=0)
        load = running.max_over_legs(ratio(taken, seats, 1))
        prices = usual_prices(days_left[number], load)
        more = running.load(demand.by_segment(passengers, prices, on_offer, level).sum(axis=0))
        prices = over_a_stage(
            usual_prices, days_left, number, load, running.max_over_legs(ratio(more, seats))
        )
        usual.append(prices)
        by_segment.append(demand.by_segment(passengers, prices, on_offer, level))
        taken = np.minimum(taken + running.load(by_segment[-1].sum(axis=0)), seats)

    tickets = np.sum(by_segment, axis=1)
    buyers = running.sum_by_market(np.array(by_segment)) + 1e-12  # (K, S, P)
    return Stages(
        running=running,
        days_left=days_left,
        usual=np.array(usual),
        shares=ratio(tickets, running.sum_by_market(tickets)[:, running.market]),
        passengers=running.sum_by_market(tickets),
        eta=(buyers * demand.eta).sum(axis=1) / buyers.sum(axis=1),
        theta=(buyers * demand.theta).sum(axis=1) / buyers.sum(axis=1),
        first_days=starts[:-1],
    )
