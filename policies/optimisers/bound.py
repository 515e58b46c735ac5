"""An upper bound on the mean revenue of every policy: the fluid optimum.

Any bid prices give an upper bound, so three searches take turns and the lowest bound found stands. Newton's
method on a rounded problem (see `fluid`) comes close. Subgradient steps on the real one help in markets of
many trains, which share their time among many offers. Column generation (see `offers`) finishes, and gives a
plan that keeps to the seats, which shows how far the bound can still be from the optimum.

That lets each segment and band have its own prices and open products. Where prices are fixed and the pools are
small, the choice-based linear programme gives them all the same instead.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.choice_lp import solve_choice_lp
from railyield.policies.optimisers.fluid import WORK_ROWS, Problem, approach, exact_dual, legs_of
from railyield.policies.optimisers.market_prices import Markets, Ranges, new_response
from railyield.policies.optimisers.offer_sets import units_of
from railyield.policies.optimisers.offers import Offers
from railyield.policies.optimisers.outlook import Outlook, outlook
from railyield.sim.arrays import Floats, starts, sum_by
from railyield.sim.forecast import steady_days
from railyield.sim.model.choice import capped_exp, log_weights
from railyield.sim.model.model import Model

MOST_IN_A_SET = 16  # products of one pool whose subsets are all tried
MOST_UNITS = 5_000  # markets, beyond which none is given a common set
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
    # whether some markets that must share their prices or open products were let choose their own
    relaxed: bool


def fluid_optimum(model: Model) -> FluidOptimum:
    """The best revenue if demand came exactly as expected, every shock were known, and rivals stayed at their fares."""
    kept = max(1 - model.demand.cancel_rate, 1e-9)
    seats = model.rules.sellable(model.timeline.seats[-1]) / kept
    ahead = outlook(model, steady_days(model, 0, model.rules.days))
    outside, pools = np.array([choice.outside() for choice in model.timeline.choices]), ahead.pools
    # the sizes of pools with several markets
    shared = np.diff(pools.start)[np.diff(pools.row_start)[pools.group] > 1]
    if (
        (model.floor == model.ceiling).all()
        and (shared <= MOST_IN_A_SET).any()
        and ahead.coming.size <= MOST_UNITS
    ):
        units, _ = units_of(
            ahead, ahead.coming, np.arange(len(ahead.spell)), outside, model.floor, MOST_IN_A_SET
        )
        bound, attained, bids, offers = solve_choice_lp(
            model.network, units, model.floor.copy(), seats, MOST_IN_A_SET
        )
        shared = shared[shared > MOST_IN_A_SET]
    else:
        search = Search(model, _markets(model, ahead, outside), seats)
        attained = search.run()
        bound = search.bound
        bids = search.bids
        offers = search.offers
    net = 1 - model.demand.cancel_rate * model.rules.refund
    tickets, takings = kept * offers.plan()
    return FluidOptimum(
        net * bound, net * min(attained, bound), net * bids / kept, tickets, takings, len(shared) > 0
    )


def _markets(model: Model, ahead: Outlook, outside: Floats) -> Markets:
    """One for each step, row and pair that has any demand."""
    pair, steps = model.network.pair, np.arange(len(ahead.spell))[:, None, None]
    buys = (
        (ahead.constant[ahead.spell] > -np.inf)
        & (ahead.coming[..., pair] > 1e-12)
        & (steps < ahead.steps_on_sale)
    )
    step, row, product = np.nonzero(buys)
    used, market = np.unique(
        np.ravel_multi_index((step, row, pair[product]), ahead.coming.shape), return_inverse=True
    )
    theta, power, theirs = (
        by_spell[ahead.spell].ravel()[used] for by_spell in (ahead.theta, ahead.power, outside)
    )
    with np.errstate(divide="ignore"):
        theirs = np.log(theirs)
    constant, size = ahead.constant[ahead.spell[step], row, product], ahead.coming.ravel()[used]
    return Markets(
        starts(market, len(used)), product.copy(), constant, size, theta, power, theirs, 0 * constant
    )


class Search:
    """The lowest `bound` so far, its `bids`, and the `offers` met on the way."""

    def __init__(self, model: Model, markets: Markets, seats: Floats) -> None:
        self._network = network = model.network
        ranges = Ranges(model.floor.copy(), model.ceiling.copy(), 0 * model.floor)
        fares, entries = network.fare[markets.product], np.diff(markets.start)
        at_fares = log_weights(markets.constant, np.repeat(markets.theta, entries), fares)
        flows = np.repeat(markets.size, entries) * capped_exp(at_fares)
        stiffness = (
            network.load(sum_by(markets.product, flows / fares, len(ranges.low))) + 1e-3 / network.fare.max()
        )
        self._exact = Problem(
            markets,
            ranges,
            legs_of(network),
            seats,
            1e-4 * seats + 1e-6,
            stiffness,
            np.zeros(len(seats) + 1),
            np.zeros((WORK_ROWS, len(seats))),
        )
        self._out = new_response(markets, len(model.floor), np.zeros(len(markets.size)))
        self.offers = Offers(network, markets.start, markets.product, seats)
        self.bound = np.inf
        self.bids = np.zeros(len(seats))

    def run(self) -> float:
        """Returns the revenue of the best plan."""
        self.newton()
        if self.offers.solve()[0] < (1 - 1e-4) * self.bound:
            self.subgradient()
        return self.generate_columns()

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
            approach(rounded, self._out, bids, EVALUATIONS)
            self.offers.add(self._sold())  # partly open products can be had by sharing time between offers
            self._try(bids)

    def subgradient(self) -> None:
        """Ever shorter steps. The mean of each run of answers is an offer too."""
        markets = self._exact.markets
        bids = self.bids
        products = len(self._network.fare)
        if np.diff(markets.start).max(initial=0) < MANY_PRODUCTS:
            return
        steps = min(SUBGRADIENT_WORK // len(markets.product), 4000) // RUNS
        for run in range(RUNS if steps else 0):
            mean = np.zeros((2, len(markets.product)))
            for k in range(run * steps, (run + 1) * steps):
                mean += (sold := self._try(bids)) / steps
                excess = self._network.load(sum_by(markets.product, sold[0], products)) - self._exact.seats
                bids = np.maximum(bids + 0.03 / np.sqrt(1 + k / 10) * excess / self._exact.stiffness, 0)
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
