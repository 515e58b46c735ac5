"""An upper bound on the mean revenue of every policy: the fluid optimum.

Newton's method on a rounded problem (see `fluid`) finds bid prices near the best. Column generation then
works on the real one: a linear programme shares each market's time among the offers found so far, and its
duals suggest better offers. Every round gives an upper bound, and the programme a plan that nearly earns it.
"""

from typing import NamedTuple

import numpy as np

from policies.fluid import Problem, exact_dual, minimise
from policies.lp import new_highs
from policies.market_prices import Ranges, Response, new_response
from policies.outlook import legs_of, outlook
from sim.arrays import Floats, sum_by
from sim.forecast import steady_spans
from sim.model import Model
from sim.network import Network

WIDTHS = (0.1, 0.03, 0.01)  # of the rounded corners, as shares of the fare
EVALUATIONS = 150  # at each width
GAP = 1e-6  # between bound and plan, at which the search ends
WORK = 1.5e6  # entries that the programme may come to hold; a very large line ends with a wider gap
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
    network, kept = model.network, max(1 - model.demand.cancel_rate, 1e-9)
    ahead = outlook(model, steady_spans(model, 0, model.rules.days), pooled=False)
    seats = model.rules.sellable(model.timeline.seats[-1]) / kept
    legs, out, bids = (
        legs_of(model, ahead),
        new_response(ahead.markets, len(network.fare)),
        np.zeros(len(seats)),
    )

    def problem(width: float) -> Problem:
        ranges = Ranges(model.floor.copy(), model.ceiling.copy(), width * network.fare)
        return Problem(ahead.markets, ranges, legs, seats, 1e-4 * seats + 1e-6)

    for width in WIDTHS:
        minimise(problem(width), out, bids, EVALUATIONS)
    exact = problem(0)
    offers, tried, revenue, attained = Offers(network, exact), bids, np.inf, 0.0
    for _ in range(MOST_ROUNDS):
        if (found := exact_dual(exact, out, tried)) < revenue:
            revenue, bids = found, tried
        offers.add(out)
        attained, duals = offers.solve()
        if revenue - attained <= GAP * revenue or offers.entries > WORK:
            break
        tried = STEADYING * bids + (1 - STEADYING) * duals
    net = 1 - model.demand.cancel_rate * model.rules.refund
    tickets, takings = kept * offers.plan()
    return FluidOptimum(net * revenue, net * min(attained, revenue), net * bids / kept, tickets, takings)


class Offers:
    """The linear programme. A column is one market under one set of prices and open products."""

    def __init__(self, network: Network, problem: Problem) -> None:
        self._network, self._markets = network, problem.markets
        self._market = np.repeat(np.arange(len(problem.markets.size)), np.diff(problem.markets.start))
        self._unit = float(network.fare.max())
        self._highs = new_highs(np.concatenate([problem.seats, np.ones(len(problem.markets.size))]))
        self._highs.setOptionValue("simplex_strategy", 4)  # primal, which new columns leave feasible
        self._sold: list[Floats] = []
        self.entries = 0

    def add(self, out: Response) -> None:
        """Add the offer that each market makes in `out`."""
        from scipy.sparse import csr_array, eye_array, hstack

        network, markets, count = self._network, self._markets, len(self._markets.size)
        uses = csr_array(
            (np.ones(len(network.use_resource)), network.use_resource.copy(), network.use_start.copy()),
            (len(network.fare), len(network.seats)),
        )
        tickets = csr_array((out.tickets, markets.product, markets.start), (count, len(network.fare)))
        columns = csr_array(hstack([tickets @ uses, eye_array(count)]))
        self._sold.append(np.array([out.tickets, out.tickets * out.price * (out.tickets > 0)]))
        cost = -sum_by(self._market, self._sold[-1][1], count) / self._unit
        starts, rows = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32)
        self._highs.addCols(
            count, cost, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, columns.data
        )
        self.entries += len(rows)

    def solve(self) -> tuple[float, Floats]:
        """The best revenue from the offers so far, and the bid prices at it."""
        self._highs.run()
        duals = np.array(self._highs.getSolution().row_dual)[: len(self._network.seats)]
        return -self._unit * self._highs.getObjectiveValue(), np.maximum(-self._unit * duals, 0)

    def plan(self) -> Floats:
        """Tickets and takings (2, J) in the last solution."""
        time = np.reshape(self._highs.getSolution().col_value, (len(self._sold), len(self._markets.size)))
        mixed = np.einsum("ke,kie->ie", time[:, self._market], np.array(self._sold))
        return np.array([sum_by(self._markets.product, each, len(self._network.fare)) for each in mixed])
