"""Demand at the fares, read from the sales at the prices that were really charged. Nothing is tuned to meet a total.

    expected seats in a cell = the run's level · the step's pace · the effect of prices (see `response.model`)

Only usable cells count: those that are recorded, and safe from a sell-out. Which are safe rests on the estimate, and
the effect of prices on each train's share, so the steps below are repeated a few times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.sales.markets import Market, market_of
from railyield.sim.arrays import Bools, Floats, ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.curves import ExponentialCurve
from railyield.studies.fit.patterns import Patterns, find_patterns
from railyield.studies.fit.price_effect import Response, effects
from railyield.studies.fit.seats import Seats

PASSES = 3
SWEEPS = 30  # of iterative proportional fitting, in one pass
THIN = (
    0.03  # a step with less than this share of its demand in usable cells is read off the exponential curve
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a fit rests on."""

    cells: Cells
    seats: Seats
    clumping: float  # the variance of a count of seats over its mean

    @cached_property
    def is_full(self) -> Bools:
        """(N, T)"""
        return (
            self.cells.full(self.seats.known)
            if self.seats.any_known
            else np.zeros(self.cells.sold.shape, bool)
        )

    @cached_property
    def is_open(self) -> Bools:
        return np.asarray(self.cells.opened & ~self.cells.closed & ~self.is_full)

    @cached_property
    def prices_matter(self) -> bool:
        """Whether any price differed from its fare, or any train was off sale while it could have sold."""
        cells = self.cells
        at_fares = np.abs(cells.price / cells.network.fare[cells.product, None] - 1).max() < 1e-3
        return not (at_fares and cells.opened.all() and not cells.closed.any())

    def markets(
        self, usable: Bools, flexibility: float | None, pairs: list[int] | None = None
    ) -> Iterator[Market]:
        for pair in range(len(self.cells.network.pairs)) if pairs is None else pairs:
            yield market_of(self.cells, pair, self.is_open, usable, flexibility)

    def usable(self, expected: Floats | None) -> Bools:
        if not self.seats.any_known:
            return self.cells.recorded
        return self.cells.recorded & self.cells.unconstrained(self.seats.known, self.clumping, expected)


class Curve(NamedTuple):
    pace: Floats  # (T,) the share of the passengers who come in each step
    tau: float  # of the nearest exponential curve
    extrapolated: float  # the share of the passengers that is read off that curve


class Demand(NamedTuple):
    flows: Floats  # (J,) passengers at the fares on a mean date
    curve: Curve
    patterns: Patterns
    levels: Floats  # (N,) each run's passengers at the fares
    usable: Bools  # (N, T)
    too_thin: Bools  # (J,) products that sold too little in usable cells, and keep their plain means


def estimate_demand(
    evidence: Evidence, response: Response, flexibility: float | None, start: Demand | None = None
) -> Demand:
    """From an earlier estimate as the `start`, the usable cells stay as they are."""
    cells = evidence.cells
    booked = plain_means(cells)
    levels = start.levels if start else booked[cells.product] + 1e-3
    pace = start.curve.pace if start else cells.booked_pace + 1e-9
    usable = start.usable if start else evidence.usable(None)
    for number in range(PASSES - bool(start)):
        effect = _effects(evidence, response, flexibility, levels, pace)
        if number and not start:
            usable = evidence.usable(levels[:, None] * pace * effect)
        found = _one_pass(evidence, effect, usable, pace)
        levels, pace = found.levels + 1e-3, found.curve.pace
    return found


def plain_means(cells: Cells) -> Floats:
    """(J,) the seats booked on a mean date on which the product runs."""
    weight = np.where(cells.has_left, 1, 1e-6)  # a date still on sale counts only if the product has no other
    return ratio(weight @ cells.by_date(cells.sold.sum(axis=1)), weight @ cells.offered)


def _effects(
    evidence: Evidence, response: Response, flexibility: float | None, levels: Floats, pace: Floats
) -> Floats:
    cells = evidence.cells
    if not evidence.prices_matter:
        return np.ones(cells.sold.shape)
    markets = evidence.markets(cells.recorded, flexibility)
    return np.concatenate([m.by_run(effects(m, response, m.placed(levels), pace)) for m in markets])


def _one_pass(evidence: Evidence, effect: Floats, usable: Bools, pace: Floats) -> Demand:
    cells = evidence.cells
    counts, exposure = cells.sold * usable, effect * usable
    if not counts.any():
        raise InputError(
            "Trains were full or nearly full from the first day on sale, so demand cannot be estimated."
        )
    by_run, by_step = counts.sum(axis=1), counts.sum(axis=0)

    # A size for each product and each date, and a pace for each step, so that the sums of each are met.
    products, dates = cells.offered.shape[::-1]
    size, of_date = np.ones(products), np.ones(dates)
    for _ in range(SWEEPS):
        exposed = exposure @ pace
        size = ratio(
            sum_by(cells.product, by_run, products),
            sum_by(cells.product, exposed * of_date[cells.date], products),
        )
        expected = sum_by(cells.date, exposed * size[cells.product], dates)
        of_date = (sum_by(cells.date, by_run, dates) + 1) / (expected + 1)
        level = size[cells.product] * of_date[cells.date]
        pace = ratio(by_step, level @ exposure) + 1e-12
    curve = _curve(cells.edges, by_step, level @ exposure, level @ (effect * cells.recorded))

    exposed, whole = (cells.by_date(part @ curve.pace) for part in (exposure, effect * cells.recorded))
    sold = cells.by_date(by_run)
    size = ratio(sold.sum(axis=0), of_date @ exposed)
    patterns = find_patterns(sold, size * exposed, cells, evidence.clumping)
    factors = patterns.foreseen(cells) * patterns.luck
    flows = ratio(sold.sum(axis=0), (factors[:, cells.train] * exposed).sum(axis=0))

    booked = plain_means(cells)
    too_thin = (booked * exposed.sum(axis=0) < 1) & (exposed.sum(axis=0) < 0.5 * whole.sum(axis=0))
    flows = np.where(too_thin, booked, flows)
    levels = flows[cells.product] * factors[cells.date, cells.train[cells.product]]
    return Demand(flows, curve, patterns, levels, usable, too_thin)


def _curve(edges: Floats, counts: Floats, seen: Floats, whole: Floats) -> Curve:
    """From each step's seats sold, and its exposure in usable cells and in all recorded ones."""
    from scipy.optimize import minimize_scalar

    def shares(log_tau: float) -> Floats:
        return np.diff(ExponentialCurve(edges[-1], np.exp(log_tau)).share(edges)) + 1e-300

    def loss(log_tau: float) -> float:
        return float(counts.sum() * np.log(shares(log_tau) @ seen) - counts @ np.log(shares(log_tau)))

    log_tau = minimize_scalar(loss, bounds=(np.log(0.05), np.log(1e4)), method="bounded").x
    exponential = shares(log_tau) * counts.sum() / (shares(log_tau) @ seen)
    hidden = seen <= THIN * whole
    pace = np.where(hidden, exponential, ratio(counts, seen)) + 1e-12
    return Curve(pace / pace.sum(), float(np.exp(log_tau)), float(pace[hidden].sum() / pace.sum()))
