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
from railyield.sim.arrays import Floats, Ints
from railyield.sim.jit import compiled, inlined, kernel

MOST_FAILURES = 3  # ever shorter steps in one direction, before Newton's method is taken to have stalled
HOVERS = 24


class Legs(NamedTuple):
    use_start: Ints  # (J + 1,)
    use_resource: Ints  # (U,)
    stiffness: Floats  # (R,) about how many seats a unit of money on the bid price frees; scales the steps


class Problem(NamedTuple):
    markets: Markets
    ranges: Ranges
    legs: Legs
    seats: Floats  # (R,)
    slack: Floats  # (R,) a load this near the seats is near enough


@inlined
def _costs(legs: Legs, by_resource: Floats, by_product: Floats) -> None:
    for j in range(len(by_product)):
        total = 0.0
        for use in range(legs.use_start[j], legs.use_start[j + 1]):
            total += by_resource[legs.use_resource[use]]
        by_product[j] = total


@inlined
def _add_on_legs(legs: Legs, product: int, amount: float, by_resource: Floats) -> None:
    for use in range(legs.use_start[product], legs.use_start[product + 1]):
        by_resource[legs.use_resource[use]] += amount


@kernel
def rounded_dual(problem: Problem, out: Response, bids: Floats, spare: Floats) -> float:
    """The bound at `bids`. Fills in its gradient, the `spare` seats."""
    markets, value = problem.markets, 0.0
    _costs(problem.legs, bids, out.cost)
    for r in range(len(bids)):
        spare[r] = problem.seats[r]
        value += bids[r] * problem.seats[r]
    for m in range(len(markets.size)):
        value += best_prices(markets, problem.ranges, out, m)
    for e in range(len(markets.product)):
        _add_on_legs(problem.legs, markets.product[e], -out.tickets[e], spare)
    return value


@kernel
def _curve(problem: Problem, out: Response, move: Floats, change: Floats) -> None:
    """Add the Hessian times `move` to `change`. Uses `out.cost` as scratch space."""
    markets = problem.markets
    _costs(problem.legs, move, out.cost)
    for m in range(len(markets.size)):
        h, along_pull, along_z = out.curvature[m], 0.0, 0.0
        for e in range(markets.start[m], markets.start[m + 1]):
            along_pull += out.pull[e] * out.cost[markets.product[e]]
            along_z += (out.slope[e] - h[3] * out.pull[e]) * out.cost[markets.product[e]]
        for e in range(markets.start[m], markets.start[m + 1]):
            amount = h[0] * out.slope[e] * out.cost[markets.product[e]] + h[1] * out.pull[e] * along_pull
            amount += h[2] * (out.slope[e] - h[3] * out.pull[e]) * along_z
            _add_on_legs(problem.legs, markets.product[e], amount, change)


@compiled
def _newton_step(problem: Problem, out: Response, bids: Floats, spare: Floats, damping: float) -> Floats:
    """A damped Newton step in the bid prices that are free to move, by conjugate gradients."""
    size, stiffness = len(bids), problem.legs.stiffness
    step, residual, direction, change = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    free, norm = np.zeros(size), 0.0
    for r in range(size):
        if spare[r] > 0 and bids[r] * stiffness[r] <= 0.02 * spare[r]:
            step[r] = -bids[r]
        else:
            free[r], residual[r], direction[r] = 1.0, -spare[r], -spare[r] / stiffness[r]
            norm += residual[r] * direction[r]
    enough = 0.003 * norm
    for _ in range(30):
        for r in range(size):
            change[r] = damping * stiffness[r] * direction[r]
        _curve(problem, out, direction, change)
        bend = 0.0
        for r in range(size):
            bend += direction[r] * change[r]
        if not bend > 0:
            break
        length, last, norm = norm / bend, norm, 0.0
        for r in range(size):
            step[r] += length * direction[r]
            residual[r] -= length * change[r] * free[r]
            norm += residual[r] ** 2 / stiffness[r]
        if norm <= enough:
            break
        for r in range(size):
            direction[r] = residual[r] / stiffness[r] + norm / last * direction[r]
    return step


@inlined
def _settled(problem: Problem, bids: Floats, spare: Floats) -> bool:
    """Whether no resource is overfull, and every one with a bid price is full."""
    settled = True
    for r in range(len(bids)):
        settled &= (abs(spare[r]) if bids[r] > 0 else -spare[r]) <= problem.slack[r]
    return settled


@compiled
def minimise(problem: Problem, out: Response, bids: Floats, evaluations: int) -> float:
    """Move `bids` towards the optimum, and leave the markets' answer to them in `out`. Returns the bound."""
    spare, trial, trial_spare = np.empty_like(bids), np.empty_like(bids), np.empty_like(bids)
    value, damping, failures = rounded_dual(problem, out, bids, spare), 0.3, 0
    step = np.zeros_like(bids)
    for _ in range(evaluations):
        if failures == 0:
            if _settled(problem, bids, spare):
                return value
            step = _newton_step(problem, out, bids, spare, damping)
        for r in range(len(bids)):
            trial[r] = max(bids[r] + step[r] / 3**failures, 0.0)
        found = rounded_dual(problem, out, trial, trial_spare)
        if found < value:
            value, damping, failures = found, max(damping / (1 if failures else 3), 1e-6), 0
            for r in range(len(bids)):
                bids[r], spare[r] = trial[r], trial_spare[r]
        elif failures < MOST_FAILURES:
            damping, failures = 3 * damping, failures + 1
        else:
            break
    return _hover(problem, out, bids)


@compiled
def _hover(problem: Problem, out: Response, bids: Floats) -> float:
    """Finish at a corner of the bound, where Newton's method stalls.

    There a market flips between two quite different offers, and the optimum shares its time between them.
    Ever shorter steps, taken whether or not they help, circle the corner; the answer is their average.
    """
    spare, mean, value = np.empty_like(bids), np.zeros((3, len(out.price))), 0.0
    for k in range(HOVERS):
        found = rounded_dual(problem, out, bids, spare)
        weight = 2 * (k + 1) / (HOVERS * (HOVERS + 1))  # later steps count more
        value += weight * found
        for e in range(len(out.price)):
            mean[0, e] += weight * out.tickets[e]
            mean[1, e] += weight * out.open_share[e]
            mean[2, e] += weight * out.price[e]
        step = _newton_step(problem, out, bids, spare, 1.0)
        for r in range(len(bids)):
            bids[r] = max(bids[r] + step[r] / (2 + k / 2), 0.0)
    for e in range(len(out.price)):
        out.tickets[e], out.open_share[e], out.price[e] = mean[0, e], mean[1, e], mean[2, e]
    return value


@compiled
def exact_dual(problem: Problem, out: Response, bids: Floats) -> float:
    """The bound at `bids`, with each market searched for its highest peak. Valid for any `bids` ≥ 0."""
    _costs(problem.legs, bids, out.cost)
    value = (bids * problem.seats).sum()
    for m in range(len(problem.markets.size)):
        value += highest_peak(problem.markets, problem.ranges, out, m)
        make_offer(problem.markets, problem.ranges, out, m)
    return float(value)
