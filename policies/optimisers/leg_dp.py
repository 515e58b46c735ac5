"""The dynamic programme of one leg: V(t, x) = V(t+1, x) + Σ p·max(0, fare − [V(t+1, x) − V(t+1, x−1)])."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import allocating, compiled
from railyield.sim.model.model import Model

FARE_CLASSES = 40
MOST_STATES = 128  # of one leg; more seats than this are counted in lots


class Leg(NamedTuple):
    """The sale is cut into stages, and each stage into equal steps with at most one request."""

    demand: Floats  # (stages, products) expected requests
    fare: Floats  # (stages, products)
    steps: Ints  # (stages,)
    seats: int


@compiled
def solve_leg(leg: Leg) -> tuple[float, Floats, Floats]:
    """The best expected revenue; and for each stage, by seats left (stages, seats + 1), the value of the last
    of them in the stage's middle, and the chance of having so many."""
    value, seat_values, needs = _backward(leg)
    return value, seat_values, _forward(leg, needs)


@allocating
def _backward(leg: Leg) -> tuple[float, Floats, Ints]:
    """Also gives the fewest seats left at which each product is accepted in each step."""
    stages, products = leg.demand.shape
    value = np.zeros(leg.seats + 1)
    seat_values = np.full((stages, leg.seats + 1), np.inf)
    needs = np.full((leg.steps.sum(), products), leg.seats + 1)
    t = len(needs)
    order = np.arange(products)
    for stage in range(stages - 1, -1, -1):
        fare = leg.fare[stage]
        for k in range(1, products):  # dearest first; the last stage's order is nearly right
            moved, place = order[k], k
            while place and fare[order[place - 1]] < fare[moved]:
                order[place], place = order[place - 1], place - 1
            order[place] = moved
        for step in range(leg.steps[stage] - 1, -1, -1):
            t -= 1
            # Each further seat is worth less, so the products accepted only grow as x does.
            taken = 0
            chance = 0.0
            income = 0.0
            below = value[0]
            for x in range(1, leg.seats + 1):
                worth, below = value[x] - below, value[x]
                while taken < products and fare[order[taken]] > worth:
                    j = order[taken]
                    chance += leg.demand[stage, j] / leg.steps[stage]
                    income += leg.demand[stage, j] / leg.steps[stage] * fare[j]
                    needs[t, j] = x
                    taken += 1
                value[x] += income - chance * worth
                if step == leg.steps[stage] // 2:
                    seat_values[stage, x] = worth
    return value[leg.seats], seat_values, needs


@allocating
def _forward(leg: Leg, needs: Ints) -> Floats:
    """Follow the distribution of seats left through the sale."""
    by_stage = np.zeros((len(leg.steps), leg.seats + 1))
    left, opens = np.zeros(leg.seats + 1), np.zeros(leg.seats + 2)
    left[leg.seats] = 1.0
    t = 0
    for stage in range(len(leg.steps)):
        for step in range(leg.steps[stage]):
            if step == leg.steps[stage] // 2:
                for x in range(leg.seats + 1):
                    by_stage[stage, x] = left[x]
            for j in range(needs.shape[1]):
                opens[needs[t, j]] += leg.demand[stage, j] / leg.steps[stage]
            chance = 0.0
            for x in range(1, leg.seats + 1):
                chance, opens[x] = chance + opens[x], 0.0
                sold = left[x] * chance if left[x] > 1e-30 else 0.0  # tinier numbers are slow
                left[x] -= sold
                left[x - 1] += sold
            t += 1
    return by_stage


@compiled
def requests(users: Ints, demand: Floats, margins: Floats, own: Floats) -> tuple[Floats, Floats]:
    """A leg's requests and their net fares (stages, kinds): one kind for each product and quantile of the other
    legs' bid prices. Where those are many, similar fares are pooled.

    `demand` is (J, stages), `margins` (J, stages, quantiles) over all legs' bid prices, and `own` this leg's.
    """
    stages, levels = own.shape
    pooled, dearest = len(users) * levels > 2 * FARE_CLASSES, 1e-300
    chance = np.zeros((stages, FARE_CLASSES if pooled else len(users) * levels))
    fare = np.zeros((stages, FARE_CLASSES if pooled else len(users) * levels))
    for j in users:
        for stage in range(stages):
            dearest = max(dearest, margins[j, stage, 0] + own[stage, 0])
    for k, j in enumerate(users):
        for stage in range(stages):
            for level in range(levels):
                net = margins[j, stage, level] + own[stage, level]
                if net > 0:  # the classes are narrower at low fares, which decide who is refused
                    kind = (
                        min(int(FARE_CLASSES * np.sqrt(net / dearest)), FARE_CLASSES - 1)
                        if pooled
                        else k * levels + level
                    )
                    chance[stage, kind] += demand[j, stage] / levels
                    fare[stage, kind] += demand[j, stage] / levels * net
    for stage in range(stages):
        for kind in range(fare.shape[1]):
            fare[stage, kind] = fare[stage, kind] / chance[stage, kind] if chance[stage, kind] else 0.0
    return chance, fare


@compiled
def quantiles(values: Floats, chances: Floats, shares: Floats) -> Floats:
    """The value of the last seat (stages, shares) at these quantiles of the seats left."""
    found = np.empty((len(values), len(shares)))
    for stage in range(len(values)):
        left, below = 0, chances[stage, 0]
        for k in range(len(shares)):
            while below < shares[k] and left + 1 < values.shape[1]:
                left += 1
                below += chances[stage, left]
            found[stage, k] = values[stage, left]
    return found


class Lots:
    """The seats of each resource as a programme counts them: singly, or on large trains in lots."""

    def __init__(self, model: Model) -> None:
        self.kept = 1 - model.demand.cancel_rate
        self.seats = planning_seats(model) * self.kept
        self.size = max(1, int(np.ceil(self.seats.max() / MOST_STATES)))
        self.counts = np.ceil(self.seats / self.size - 1e-9).astype(int)
        self._slotted = model.demand.slots > 0

    def steps(self, requests: Floats) -> Ints:
        """Steps in each stage, with at most one request a step.

        A chance p a step gives 1 − p of the Poisson variance, and a lot of b seats multiplies it by b.
        So lots use p = 1 − 1/b, and single seats a p small enough not to matter.
        """
        chance = 1.0 if self._slotted else max(1 - 1 / self.size, 0.03)
        return np.maximum(np.ceil(requests / chance - 1e-9), 1).astype(np.int64)


def stages_of(model: Model, review_days: list[float]) -> tuple[list[float], list[int]]:
    """The days that cut the sale into stages, and for each review the stage in the middle of its interval."""
    ends = [*review_days, model.rules.days]
    cuts = np.linspace(0, model.rules.days, model.demand.slots + 1).tolist() if model.demand.slots else ends
    return cuts, [bisect_right(cuts, (a + b) / 2) - 1 for a, b in pairwise(ends)]
