"""One dynamic programme a leg, for independent demand, with each leg answering the others' bid prices in turn."""

from itertools import pairwise

import numpy as np

from railyield.policies.optimisers.leg_dp import Leg, Lots, quantiles, requests, solve_leg
from railyield.policies.optimisers.lp import SeatProgramme
from railyield.sim.arrays import Floats, starts
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.model import Model

QUANTILES = np.array([1, 3, 5, 7]) / 8  # at which the distribution of a bid price is kept
WORK = 1.2e8  # state updates that further rounds may take, about a second's worth


def decompose(forecast: Forecast, cuts: list[float], rounds: int) -> "Decomposition":
    """After so many rounds, or fewer on a large network. The days in `cuts` divide the sale into stages."""
    demand = np.array([forecast.demand(start=a, end=b) for a, b in pairwise(cuts)])
    legs = Decomposition(known(forecast), demand)
    work = legs.take_turns()
    for _ in range(min(rounds - 1, int(WORK / work))):
        legs.take_turns()
    return legs


class Decomposition:
    """The legs of a network, and what each expects of the others in each stage of the sale."""

    def __init__(self, model: Model, demand: Floats) -> None:
        self.network = network = model.network
        self.lots = lots = Lots(model)
        self.demand = np.ascontiguousarray(demand.T * lots.kept / lots.size)  # (J, stages) requests
        duals = SeatProgramme(network).solve(lots.kept * demand.sum(axis=0), lots.seats)[1]
        shape = (1, len(demand), len(QUANTILES))
        self.bids = np.tile(duals[:, None, None], shape)  # (R, stages, quantiles)
        # (J, stages, quantiles)
        self.margins = np.tile((network.fare - network.sum_over_legs(duals))[:, None, None], shape)
        self.seat_values = np.zeros((len(demand), len(lots.seats), lots.counts.max() + 1))
        by_resource = network.use_product[np.argsort(network.use_resource, kind="stable")]
        self._users = np.split(by_resource, starts(network.use_resource, len(duals))[1:-1])

    def take_turns(self) -> int:
        """Solve each leg in turn, and move its bid prices halfway to what it finds. Returns the work done."""
        work, dearest = 0, self.network.fare.max()
        for resource, (seats, users) in enumerate(zip(self.lots.counts.tolist(), self._users, strict=True)):
            own = self.bids[resource]
            demand, net_fare = requests(users, self.demand, self.margins, own)
            steps = self.lots.steps(self.demand[users].sum(axis=0))
            _, values, chances = solve_leg(Leg(demand, net_fare, steps, seats))
            self.seat_values[:, resource, : seats + 1] = values
            change = (np.minimum(quantiles(values, chances, QUANTILES), dearest) - own) / 2
            self.bids[resource] += change
            self.margins[users] -= change
            work += int(steps.sum()) * (seats + demand.shape[1]) + 100 * len(users) + 10_000
        return work
