"""An upper bound on the mean revenue of every policy: the fluid optimum.

Any bid prices give an upper bound, so three searches take turns and the lowest bound found stands. Newton's
method on a rounded problem (see `fluid`) comes close. Subgradient steps on the real one help in markets of
many trains, which share their time among many offers. Column generation (see `offers`) finishes, and gives a
plan that keeps to the seats, which shows how far the bound can still be from the optimum.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import Problem, exact_dual, minimise, rounded_dual
from railyield.policies.optimisers.market_prices import Ranges, new_response
from railyield.policies.optimisers.offers import Offers
from railyield.policies.optimisers.outlook import legs_of, outlook
from railyield.sim.arrays import Floats, sum_by
from railyield.sim.forecast import steady_spans
from railyield.sim.model.model import Model

WIDTHS = (0.3, 0.1, 0.03, 0.01, 0.003)  # of the rounded corners, as shares of the fare
EVALUATIONS = 150  # at each width
GAP = 1e-6  # between bound and plan, at which the search ends
MANY_PRODUCTS = 12  # in one market
SUBGRADIENT_WORK = 1_000_000  # steps times entries
RUNS = 20
MOST_ROUNDS = 400
STEADYING = 0.8  # the weight of the best bid prices so far in those tried next (Wentges, 1997)


class FluidOptimum(NamedTuple):
    revenue: float
    attained: float  # by a plan that keeps to the seats, so the optimum lies between the two
    bid_prices: Floats  # (R,)
    tickets: Floats  # (J,) of that plan, kept until departure
    takings: Floats  # (J,)


def fluid_optimum(model: Model) -> FluidOptimum:
    """The best revenue if demand came exactly as expected and every shock were known."""
    kept = max(1 - model.demand.cancel_rate, 1e-9)
    search = Search(model, model.rules.sellable(model.timeline.seats[-1]) / kept)
    search.newton()
    if search.offers.solve()[0] < (1 - 1e-4) * search.bound:
        search.subgradient()
    attained = min(search.generate_columns(), search.bound)
    net = 1 - model.demand.cancel_rate * model.rules.refund
    tickets, takings = kept * search.offers.plan()
    return FluidOptimum(net * search.bound, net * attained, net * search.bids / kept, tickets, takings)


class Search:
    """The lowest `bound` so far, its `bids`, and the `offers` met on the way."""

    def __init__(self, model: Model, seats: Floats) -> None:
        ahead = outlook(model, steady_spans(model, 0, model.rules.days), pooled=False)
        self._network = model.network
        ranges = Ranges(model.floor.copy(), model.ceiling.copy(), 0 * model.floor)
        self._exact = Problem(ahead.markets, ranges, legs_of(model, ahead), seats, 1e-4 * seats + 1e-6)
        self._out = new_response(ahead.markets, len(model.floor))
        self.offers, self.bound, self.bids = Offers(model.network, self._exact), np.inf, np.zeros(len(seats))

    def _sold(self) -> Floats:
        return np.array([self._out.tickets, self._out.tickets * self._out.price])

    def _try(self, bids: Floats) -> Floats:
        """Keep `bids` if they give a lower bound. Returns the tickets and takings (2, E) that answer them."""
        if (found := exact_dual(self._exact, self._out, bids)) < self.bound:
            self.bound, self.bids = found, bids.copy()
        return self._sold()

    def newton(self) -> None:
        bids = self.bids.copy()
        for width in WIDTHS:
            rounded = self._exact._replace(
                ranges=self._exact.ranges._replace(width=width * self._network.fare)
            )
            minimise(rounded, self._out, bids, EVALUATIONS)
            rounded_dual(rounded, self._out, bids, np.empty_like(bids))
            self.offers.add(self._sold())  # partly open products can be had by sharing time between offers
            self._try(bids)

    def subgradient(self) -> None:
        """Ever shorter steps. The mean of each run of answers is an offer too."""
        markets, bids, products = self._exact.markets, self.bids, len(self._network.fare)
        if np.diff(markets.start).max(initial=0) < MANY_PRODUCTS:
            return
        steps = min(SUBGRADIENT_WORK // len(markets.product), 4000) // RUNS
        for run in range(RUNS if steps else 0):
            mean = np.zeros((2, len(markets.product)))
            for k in range(run * steps, (run + 1) * steps):
                mean += (sold := self._try(bids)) / steps
                excess = self._network.load(sum_by(markets.product, sold[0], products)) - self._exact.seats
                bids = np.maximum(bids + 0.03 / np.sqrt(1 + k / 10) * excess / self._exact.legs.stiffness, 0)
            self.offers.add(mean)

    def generate_columns(self) -> float:
        """Returns the revenue of the best plan."""
        bids, attained = self.bids, 0.0
        for _ in range(MOST_ROUNDS):
            self.offers.add(self._try(bids))
            attained, duals = self.offers.solve()
            if self.bound - attained <= GAP * self.bound or self.offers.exhausted:
                break
            bids = STEADYING * self.bids + (1 - STEADYING) * duals
        return attained
