"""Demand at the fares, read from the sales at the prices that were really charged. Nothing is tuned to meet a total.

    expected seats in a cell = the run's level · the step's pace · the effect of prices (see `price_effect`)

Only usable cells count: those that are recorded, and safe from a sell-out. Which are safe rests on the estimate, and
the effect of prices on each train's share, so the steps below are repeated a few times.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.evidence import Evidence
from railyield.estimation.patterns import Patterns, find_patterns, sum_by_train
from railyield.estimation.price_effect import Response, effects
from railyield.sim.arrays import Bools, Floats, ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.curves import ExponentialCurve

PASSES = 4  # a further one moves the flows by under 0.5%
SWEEPS = 30  # of iterative proportional fitting, in one pass
HIDDEN = (
    0.03  # a step with less than this share of its demand in usable cells is read off the exponential curve
)
EARLY = 0.3  # of the passengers: those whose luck is set against that of the rest
FULL_TRAINS = 0.1  # the share of a market that may be at risk of filling while its other trains still count


class Curve(NamedTuple):
    pace: Floats  # (T,) the share of the passengers who come in each step
    tau: float  # of the nearest exponential curve
    extrapolated: float  # the share of the passengers that is read off that curve


class FittedDemand(NamedTuple):
    """Products are those of the cells, in which thin journeys are pooled."""

    flows: Floats  # (Q,) passengers at the fares on a mean date
    curve: Curve
    patterns: Patterns
    day_cv: float  # the spread of what a date sells on one day, beyond Poisson's
    lasting: float  # the power of a train's early luck that is still there late in its sale
    levels: Floats  # (N,) each run's passengers at the fares
    at_risk: Bools  # (N, T) of being full
    usable: Bools  # (N, T)
    too_thin: Bools  # (Q,) products that sold too little in usable cells, and keep their plain means
    # (D, trains) sales over what they would have been, had the trains beside it never been taken off sale
    from_closed: Floats | float = 1.0


def estimate_demand(
    evidence: Evidence, response: Response, flexibility: float | None, start: FittedDemand | None = None
) -> FittedDemand:
    """From an earlier estimate as the `start`, the usable cells stay as they are."""
    cells = evidence.cells
    levels = start.levels if start else plain_means(cells)[cells.product]
    pace = start.curve.pace if start else cells.booked_pace + 1e-9
    at_risk = start.at_risk if start else evidence.at_risk(None)
    for number in range(PASSES - bool(start)):
        effect = _effects(evidence, response, flexibility, levels + 1e-3, pace)
        if number and not start:
            at_risk = evidence.at_risk(levels[:, None] * pace * effect)
        found = _one_pass(evidence, effect, at_risk, pace, levels + 1e-3)
        levels = found.levels
        pace = found.curve.pace
    if cells.closed.any():
        weights = (levels[:, None] + 1e-3) * pace * evidence.is_open
        as_sold, all_open = (
            sum_by_train(
                cells.by_date(
                    (weights * _effects(seen, response, flexibility, levels + 1e-3, pace)).sum(axis=1)
                ),
                cells,
            )
            for seen in (evidence, replace(evidence, never_closed=True))
        )
        found = found._replace(from_closed=ratio(as_sold, all_open, 1))
    return found


def plain_means(cells: Cells) -> Floats:
    """(Q,) the seats booked on a mean date on which the product runs."""
    weight = np.where(cells.has_left, 1, 1e-6)  # a date still on sale counts only if the product has no other
    return ratio(weight @ cells.by_date(cells.sold.sum(axis=1)), weight @ cells.offered)


def _effects(
    evidence: Evidence, response: Response, flexibility: float | None, levels: Floats, pace: Floats
) -> Floats:
    """(N, T) as the scenario will have them: it has one θ per unit of money, on short and long journeys alike."""
    cells = evidence.cells
    if not evidence.prices_matter:
        return np.ones(cells.sold.shape)
    found = []
    for market in evidence.markets(range(cells.market.max() + 1), cells.recorded, flexibility):
        switching = max(
            response.switching * market.mean_fare / cells.mean_fare, response.early, response.late
        )
        own = response._replace(switching=switching)
        found.append(market.by_run(effects(market, own, market.placed(levels), pace, market.markup)))
    return np.concatenate(found)


def _one_pass(
    evidence: Evidence, effect: Floats, at_risk: Bools, pace: Floats, levels: Floats
) -> FittedDemand:
    """`levels` (N,) are those with which the `effect` was worked out."""
    cells = evidence.cells
    usable = evidence.usable(at_risk, FULL_TRAINS)
    counts = cells.sold * usable
    exposure = effect * usable
    if not counts.any():
        raise InputError(
            "Trains were full or nearly full from the first day on sale, so demand cannot be estimated."
        )
    # A popular train is also a dear one. Without each run's own level, the cheap ones would count for too much.
    size, of_date = _sizes(cells, counts, levels[:, None] * exposure, pace)
    level = levels * size[cells.product] * of_date[cells.date]
    curve = _curve(cells.edges, counts.sum(axis=0), level @ exposure, level @ (effect * cells.recorded))

    sold = cells.by_date(counts.sum(axis=1))
    exposed = cells.by_date(exposure @ curve.pace)
    size = ratio(cells.by_date(level).sum(axis=0), cells.offered.sum(axis=0))
    size *= ratio(sold.sum(), (cells.by_date(level) * exposed).sum())
    come = ratio(sum_by(cells.date, cells.past @ curve.pace, len(sold)), sum_by(cells.date, None, len(sold)))
    patterns = find_patterns(sold, size * exposed, come, cells, evidence.clumping)
    factors = patterns.foreseen(cells) * patterns.luck
    flows = ratio(sold.sum(axis=0), (factors[:, cells.train] * exposed).sum(axis=0))

    booked = plain_means(cells)
    recorded = cells.by_date((effect * cells.recorded) @ curve.pace)
    too_thin = (booked * exposed.sum(axis=0) < 1) & (exposed.sum(axis=0) < 0.5 * recorded.sum(axis=0))
    flows = np.where(too_thin, booked, flows)
    levels = flows[cells.product] * factors[cells.date, cells.train[cells.product]]
    day_cv = _day_cv(
        cells, counts / evidence.clumping, levels[:, None] * curve.pace * exposure / evidence.clumping
    )
    foreseen = flows[cells.product] * patterns.foreseen(cells)[cells.date, cells.train[cells.product]]
    lasting = _lasting(cells, counts, foreseen[:, None] * curve.pace * exposure, curve.pace)
    return FittedDemand(flows, curve, patterns, day_cv, lasting, levels, at_risk, usable, too_thin)


def _day_cv(cells: Cells, counts: Floats, expected: Floats) -> float:
    """By moments, from  Var(a date's count on a day) = μ + (cv·μ)²."""
    sold, mean = np.zeros((2, len(cells.dates), cells.steps))
    np.add.at(sold, cells.date, counts)
    np.add.at(mean, cells.date, expected)
    weight = 1 / (1 + 0.03 * mean) ** 2  # so that the busiest days do not drown the rest
    variance = ratio((weight * ((sold - mean) ** 2 - mean)).sum(), (weight * mean**2).sum())
    return float(np.sqrt(variance.clip(0, 1)))


def _lasting(cells: Cells, counts: Floats, expected: Floats, pace: Floats) -> float:
    """The slope of a train's late luck on its early luck, Poisson noise apart. It is 1 if it cannot be told."""
    is_early = pace.cumsum() <= EARLY
    halves = []
    for half in (is_early, ~is_early):
        sold = sum_by_train(cells.by_date(counts @ half), cells)[cells.has_left]
        due = sum_by_train(cells.by_date(expected @ half), cells)[cells.has_left]
        halves.append((ratio(sold, due, 1) - 1, due))
    (early, early_due), (late, late_due) = halves
    weight = 1 / (0.05 + ratio(1, early_due, np.inf) + ratio(1, late_due, np.inf)) ** 2
    variance = (weight * (early**2 - ratio(1, early_due))).sum()
    doubt = (
        3 * np.sqrt(2 * (weight**2 * ratio(1, early_due) ** 2).sum()) + 1e-9
    )  # three standard errors of that
    return float(np.clip(((weight * early * late).sum() + doubt) / (max(variance, 0) + doubt), 0.1, 1))


def _sizes(cells: Cells, counts: Floats, exposure: Floats, pace: Floats) -> tuple[Floats, Floats]:
    """A size for each product and each date that, with a pace for each step, meet the sums of each."""
    dates, products = cells.offered.shape
    by_run = counts.sum(axis=1)
    by_step = counts.sum(axis=0)
    of_date = np.ones(dates)
    for _ in range(SWEEPS):
        exposed = exposure @ pace
        size = ratio(
            sum_by(cells.product, by_run, products),
            sum_by(cells.product, exposed * of_date[cells.date], products),
        )
        expected = sum_by(cells.date, exposed * size[cells.product], dates)
        of_date = (sum_by(cells.date, by_run, dates) + 1) / (expected + 1)
        pace = ratio(by_step, (size[cells.product] * of_date[cells.date]) @ exposure) + 1e-12
    return size, of_date


def _curve(edges: Floats, counts: Floats, seen: Floats, whole: Floats) -> Curve:
    """From each step's seats sold, and its exposure in usable cells and in all recorded ones."""
    from scipy.optimize import minimize_scalar

    def shares(log_tau: float) -> Floats:
        return np.diff(ExponentialCurve(edges[-1], np.exp(log_tau)).share(edges)) + 1e-300

    def loss(log_tau: float) -> float:
        """Minus the logarithm of the multinomial likelihood."""
        return float(counts.sum() * np.log(shares(log_tau) @ seen) - counts @ np.log(shares(log_tau)))

    log_tau = minimize_scalar(loss, bounds=(np.log(0.05), np.log(1e4)), method="bounded").x
    exponential = shares(log_tau) * counts.sum() / (shares(log_tau) @ seen)
    hidden = seen <= HIDDEN * whole
    pace = np.where(hidden, exponential, ratio(counts, seen)) + 1e-12
    return Curve(pace / pace.sum(), float(np.exp(log_tau)), float(pace[hidden].sum() / pace.sum()))
