"""The fluid problem: the best prices and open products if demand came exactly as expected.

For any bid prices λ ≥ 0, λ·seats plus what every market can earn over its costs is an upper bound on
revenue, and the lowest such bound is the optimum. It is convex in λ, and is minimised here by Newton's
method. The solver is compiled because `adaptive` calls it dozens of times a sale, where SciPy's
optimisers spend longer on one iteration than this does on a whole solve.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.market_prices import (
    Markets,
    Ranges,
    Response,
    best_prices,
    highest_peak,
    make_offer,
)
from railyield.sim.arrays import Floats, Ints, as_place, starts
from railyield.sim.jit import compiled, inlined, inner, kernel
from railyield.sim.model.network import Network

MOST_FAILURES = 3  # ever shorter steps in one direction, before Newton's method is taken to have stalled
HOVERS = 24
WORK_ROWS = 8


class Legs(NamedTuple):
    """A product's resources are one or two runs of consecutive numbers, so its cost is a difference of running sums."""

    run_start: Ints  # (J + 1,) into the runs
    first: Ints  # the first resource of each run
    end: Ints  # and the one after its last


def legs_of(network: Network) -> Legs:
    product, resource = network.use_product, network.use_resource
    begins = np.flatnonzero(np.append(True, (np.diff(product) != 0) | (np.diff(resource) != 1)))
    return Legs(
        starts(product[begins], len(network.fare)),
        resource[begins],
        resource[np.append(begins[1:], 0) - 1] + 1,
    )


class Problem(NamedTuple):
    markets: Markets
    ranges: Ranges
    legs: Legs
    seats: Floats  # (R,)
    slack: Floats  # (R,) a load this near the seats is near enough
    stiffness: Floats  # (R,) about how many seats a unit of money on the bid price frees; scales the steps
    sums: Floats  # (R + 1,) this and the next are scratch space
    work: Floats  # (WORK_ROWS, R)


@inner
def sum_over_legs(legs: Legs, by_resource: Floats, by_product: Floats, sums: Floats) -> None:
    sums[0] = 0.0
    for r in range(len(by_resource)):
        sums[r + 1] = sums[r] + by_resource[r]
    for j in range(len(by_product)):
        run = as_place(legs.run_start[j])
        by_product[j] = sums[as_place(legs.end[run])] - sums[as_place(legs.first[run])]
        for other in range(run + 1, legs.run_start[j + 1]):
            by_product[j] += sums[legs.end[other]] - sums[legs.first[other]]
    for r in range(len(sums)):
        sums[r] = 0.0


@inlined
def mark_legs(legs: Legs, product: int, amount: float, sums: Floats) -> None:
    """Note an amount on a product's resources, for `add_marks`. `sums` must start as zeros."""
    for run in range(
        as_place(legs.run_start[as_place(product)]), as_place(legs.run_start[as_place(product + 1)])
    ):
        sums[as_place(legs.first[run])] += amount
        sums[as_place(legs.end[run])] -= amount


@inlined
def add_marks(sums: Floats, by_resource: Floats) -> None:
    running = 0.0
    for r in range(len(by_resource)):
        running += sums[r]
        by_resource[r] += running


@inner
def rounded_dual(problem: Problem, out: Response, bids: Floats, spare: Floats) -> float:
    """The bound at `bids`. Fills in its gradient, the `spare` seats."""
    markets, value = problem.markets, 0.0
    sum_over_legs(problem.legs, bids, out.cost, problem.sums)
    for r in range(len(bids)):
        spare[r] = problem.seats[r]
        value += bids[r] * problem.seats[r]
    for m in range(len(markets.size)):
        value += best_prices(markets, problem.ranges, out, m)
    for e in range(len(markets.product)):
        mark_legs(problem.legs, markets.product[e], -out.tickets[e], problem.sums)
    add_marks(problem.sums, spare)
    return value


@inner
def _curve(problem: Problem, out: Response, move: Floats, change: Floats) -> None:
    """Add the Hessian times `move` to `change`. Uses `out.cost` as scratch space."""
    markets = problem.markets
    sum_over_legs(problem.legs, move, out.cost, problem.sums)
    for m in range(len(markets.size)):
        h0 = out.curvature[m, 0]
        h1 = out.curvature[m, 1]
        h2 = out.curvature[m, 2]
        h3 = out.curvature[m, 3]
        entries = range(as_place(markets.start[m]), as_place(markets.start[m + 1]))
        along_pull = 0.0
        along_slope = 0.0
        for e in entries:
            along_pull += out.pull[e] * out.cost[as_place(markets.product[e])]
            along_slope += out.slope[e] * out.cost[as_place(markets.product[e])]
        by_slope = h2 * (along_slope - h3 * along_pull)
        by_pull = h1 * along_pull - h3 * by_slope
        for e in entries:
            amount = (
                out.slope[e] * (h0 * out.cost[as_place(markets.product[e])] + by_slope)
                + out.pull[e] * by_pull
            )
            mark_legs(problem.legs, markets.product[e], amount, problem.sums)
    add_marks(problem.sums, change)


@inner
def _newton_step(
    problem: Problem, out: Response, bids: Floats, spare: Floats, damping: float, evaluations: int
) -> None:
    """A damped Newton step in the bid prices that are free to move, by conjugate gradients. It is left in `work[0]`."""
    size, stiffness = len(bids), problem.stiffness
    step = problem.work[0]
    residual = problem.work[1]
    direction = problem.work[2]
    change = problem.work[3]
    free, norm = problem.work[4], 0.0
    for r in range(size):
        step[r] = residual[r] = direction[r] = free[r] = 0.0
        if spare[r] > 0 and bids[r] * stiffness[r] <= 0.02 * spare[r]:
            step[r] = -bids[r]
        else:
            free[r] = 1.0
            residual[r] = -spare[r]
            direction[r] = -spare[r] / stiffness[r]
            norm += residual[r] * direction[r]
    enough = 0.003 * norm
    for _ in range(min(30, 2 * evaluations)):
        for r in range(size):
            change[r] = damping * stiffness[r] * direction[r]
        _curve(problem, out, direction, change)
        bend = 0.0
        for r in range(size):
            bend += direction[r] * change[r]
        if not bend > 0:
            break
        length = norm / bend
        last = norm
        norm = 0.0
        for r in range(size):
            step[r] += length * direction[r]
            residual[r] -= length * change[r] * free[r]
            norm += residual[r] ** 2 / stiffness[r]
        if norm <= enough:
            break
        for r in range(size):
            direction[r] = residual[r] / stiffness[r] + norm / last * direction[r]


@inlined
def _settled(problem: Problem, bids: Floats, spare: Floats) -> bool:
    """Whether no resource is overfull, and every one with a bid price is full. Of many, a few may be further off."""
    squares = 0.0
    for r in range(len(bids)):
        off = (abs(spare[r]) if bids[r] > 0 else max(-spare[r], 0.0)) / problem.slack[r]
        squares += off * off if off > 1 else 0.0
    return squares <= len(bids) // 20


@inner
def minimise(problem: Problem, out: Response, bids: Floats, evaluations: int) -> float:
    """Move `bids` towards the optimum, and leave the markets' answer to them in `out`. Returns the bound."""
    spare = problem.work[5]
    trial = problem.work[6]
    trial_spare = problem.work[7]
    value = rounded_dual(problem, out, bids, spare)
    damping = 0.3
    failures = 0
    step = problem.work[0]
    for _ in range(evaluations):
        if failures == 0:
            if _settled(problem, bids, spare):
                return value
            _newton_step(problem, out, bids, spare, damping, evaluations)
        for r in range(len(bids)):
            trial[r] = max(bids[r] + step[r] / 3**failures, 0.0)
        found = rounded_dual(problem, out, trial, trial_spare)
        if found < value:
            value = found
            damping = max(damping / (1 if failures else 3), 1e-6)
            failures = 0
            for r in range(len(bids)):
                bids[r], spare[r] = trial[r], trial_spare[r]
        elif failures < MOST_FAILURES:
            damping, failures = 3 * damping, failures + 1
        else:
            return _hover(problem, out, bids, evaluations)
    return rounded_dual(problem, out, bids, spare) if failures else value


@inner
def _hover(problem: Problem, out: Response, bids: Floats, evaluations: int) -> float:
    """Finish at a corner of the bound, where Newton's method stalls.

    There a market flips between two quite different offers, and the optimum shares its time between them.
    Ever shorter steps, taken whether or not they help, circle the corner; the answer is their average.
    """
    spare = problem.work[5]
    mean = out.mean
    value = 0.0
    for e in range(len(out.price)):
        mean[0, e] = mean[1, e] = mean[2, e] = 0.0
    hovers = min(HOVERS, evaluations)
    for k in range(hovers):
        found = rounded_dual(problem, out, bids, spare)
        weight = 2 * (k + 1) / (hovers * (hovers + 1))  # later steps count more
        value += weight * found
        for e in range(len(out.price)):
            mean[0, e] += weight * out.tickets[e]
            mean[1, e] += weight * out.open_share[e]
            mean[2, e] += weight * out.price[e]
        _newton_step(problem, out, bids, spare, 1.0, evaluations)
        for r in range(len(bids)):
            bids[r] = max(bids[r] + problem.work[0, r] / (2 + k / 2), 0.0)
    for e in range(len(out.price)):
        out.tickets[e] = mean[0, e]
        out.open_share[e] = mean[1, e]
        out.price[e] = mean[2, e]
    return value


@compiled
def exact_dual(problem: Problem, out: Response, bids: Floats) -> float:
    """The bound at `bids`, with each market searched for its highest peak. Valid for any `bids` ≥ 0."""
    sum_over_legs(problem.legs, bids, out.cost, problem.sums)
    value = 0.0
    for r in range(len(bids)):
        value += bids[r] * problem.seats[r]
    for m in range(len(problem.markets.size)):
        value += highest_peak(problem.markets, problem.ranges, out, m)
        make_offer(problem.markets, problem.ranges, out, m)
    return float(value)


@kernel
def approach(problem: Problem, out: Response, bids: Floats, evaluations: int) -> None:
    """`minimise`, and leave in `out` the markets' own answer to the bid prices reached, not an average."""
    minimise(problem, out, bids, evaluations)
    rounded_dual(problem, out, bids, problem.work[5])
