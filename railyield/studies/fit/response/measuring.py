"""From the sales to a response, how sure it is, and what they cannot show.

1. Regress the busiest markets' daily sales on the changes of price during each sale (`regression`).
2. Keep the time of day, and separate early and late shoppers, only where those clearly explain more.
3. Take off the bias that comes from prices following sales (`feedback`).
4. Take the variance from how much whole weeks disagree, and add the doubt about step 3.

If prices never moved during a sale, but differed between dates without regard to demand, dates are compared instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railyield.reporting.statistics import Estimate
from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.studies.fit.demand import Demand, Evidence
from railyield.studies.fit.price_effect import (
    ELASTICITY,
    FLEXIBLE,
    GAP,
    LATE_SHARE,
    SWITCHING,
    USUAL,
    Response,
)
from railyield.studies.fit.response.feedback import feedback_bias
from railyield.studies.fit.response.regression import Fitted, Levels, Panel, fit_response, labels

MOST_CELLS, MOST_MARKETS = 150_000, 12  # in the regression
FLEXIBILITIES = (1.0, 4.0, 24.0)  # hours; those tried where trains have times
# By parameter: the prior's mean and spread, and the standard error from which an estimate is not worth using.
PRIOR_MEAN = np.array([1.0, USUAL.switching, 0.2, 0.0])
PRIOR_SPREAD = np.array([3.0, 3.0, 0.35, 2.0])
TOO_WIDE = np.array([0.45, 1.5, 0.2, np.inf])
CLEAR = 3.0  # standard errors by which early and late shoppers must differ
DOUBT_OF_BIAS = 0.25  # the share of the bias by which its estimate may be off
# By parameter: a further error from simulating few sales, and from the shapes of the drift and of the segments.
DOUBT_OF_FORM = np.array([0.08, 0.06, 0.04, 0.25])

UNKNOWN_RANGE = (0.5, 2.0)  # of the elasticity
NO_VARIATION = "Prices did not vary, so the elasticity cannot be estimated."
WITHIN_CELLS = (
    "Prices vary mostly between tickets for one train sold on one day, as with classes or railcards, so the "
    "elasticity cannot be estimated."
)
TOO_LITTLE = (
    "Prices varied too little, or only with the days to departure, so the elasticity cannot be told from the "
    "booking curve."
)
FOLLOWED_DEMAND = (
    "Prices were higher on busy dates, and hardly moved during a sale, so they do not show the elasticity."
)


@dataclass(frozen=True, eq=False)
class Measured:
    response: Response  # with the usual values for what the sales cannot show
    flexibility: float | None
    obstacle: str = ""  # why the elasticity is not measured
    shown: tuple[int, ...] = ()  # the parameters that are
    covariance: Floats | None = None  # (4, 4)
    spread: float = 1.96  # standard errors in half a 95% interval
    raw: Response | None = None  # before the bias was taken off
    between_dates: bool = False
    regression: tuple[Panel, Fitted] | None = None

    def error(self, parameter: int) -> float:
        assert self.covariance is not None
        return float(np.sqrt(self.covariance[parameter, parameter]))

    def estimate(self, parameter: int) -> Estimate | None:
        if parameter not in self.shown:
            return None
        mean, half = self.response[parameter], self.spread * self.error(parameter)
        most = 1.0 if parameter == FLEXIBLE else np.inf
        return Estimate(mean, max(mean - half, 0.0), min(mean + half, most))

    def alternatives(self) -> tuple[Response, Response]:
        """At each end of the elasticity's interval, with the other parameters at their likeliest there."""
        if self.covariance is None or ELASTICITY not in self.shown:
            usual = self.response.elasticity
            low, high = min(UNKNOWN_RANGE[0], usual / 2), max(UNKNOWN_RANGE[1], 1.25 * usual)
            return self.response._replace(elasticity=low), self.response._replace(elasticity=high)
        along = self.spread * self.covariance[ELASTICITY] / self.error(ELASTICITY)
        if self.response.gap:  # each segment goes to the end of its own interval
            weights = np.array([[1, 0, 0, LATE_SHARE], [1, 0, 0, LATE_SHARE - 1]])
            early, late = self.spread * np.sqrt((weights @ self.covariance @ weights.T).diagonal())
            along[ELASTICITY], along[GAP] = (1 - LATE_SHARE) * early + LATE_SHARE * late, early - late
        weak, strong = (_allowed(np.array(self.response) + sign * along) for sign in (-1, 1))
        return weak, strong


class Attempt(NamedTuple):
    panel: Panel
    levels: Levels
    free: list[int]
    fitted: Fitted
    covariance: Floats  # (4, 4); zero for what is not free

    @property
    def curvature(self) -> Floats:
        return np.asarray(self.fitted.information + np.diag(PRIOR_SPREAD[self.free] ** -2))

    def is_sure_of(self, parameter: int) -> bool:
        return parameter in self.free and bool(
            self.covariance[parameter, parameter] < TOO_WIDE[parameter] ** 2
        )


def measure(
    evidence: Evidence, demand: Demand, given: Mapping[int, float], flexibilities: list[float | None]
) -> Measured:
    """`given` has the parameters that the user has fixed. `demand` is a first estimate."""
    cells = evidence.cells
    assumed = Response(*(given.get(k, usual) for k, usual in enumerate(USUAL)))
    unmeasured = Measured(
        assumed, flexibilities[0], "The elasticity is the one given." if ELASTICITY in given else ""
    )
    if (obstacle := obstacle_in_prices(evidence)) or {ELASTICITY, SWITCHING, FLEXIBLE} <= given.keys():
        return Measured(assumed, flexibilities[0], unmeasured.obstacle or obstacle)

    pairs = busiest_pairs(evidence, demand)
    panels = {
        hours: Panel(list(evidence.markets(demand.usable, hours, pairs)), demand.curve.pace)
        for hours in flexibilities
    }
    free = [
        k
        for k in (ELASTICITY, SWITCHING, FLEXIBLE)
        if k not in given and (k != FLEXIBLE or len(cells.dates) > 6)
    ]
    first = _attempt(panels[flexibilities[0]], assumed, free) if free else None
    if first is None or not (first.is_sure_of(ELASTICITY) or first.is_sure_of(SWITCHING)):
        return (
            unmeasured
            if ELASTICITY in given
            else _between_dates(panels[flexibilities[0]], unmeasured, demand)
        )

    flexibility, best = _best_flexibility(panels, first)
    if best.is_sure_of(ELASTICITY):
        split = _attempt(
            best.panel, best.fitted.response._replace(gap=0.01), [*free, GAP], best.levels.copy()
        )
        if abs(split.fitted.response.gap) > CLEAR * np.sqrt(split.covariance[GAP, GAP]):
            best = split
    return _corrected(best, assumed, flexibility, unmeasured.obstacle)


def busiest_pairs(evidence: Evidence, demand: Demand) -> list[int]:
    cells = evidence.cells
    pair, count = cells.network.pair[cells.product], len(cells.network.pairs)
    tickets = sum_by(pair, (cells.sold * demand.usable).sum(axis=1), count)
    order = np.argsort(-tickets, kind="stable")[: min(MOST_MARKETS, (tickets > 0).sum())]
    sizes = sum_by(pair, demand.usable.sum(axis=1), count)[order]
    return sorted(order[sizes.cumsum() - sizes < MOST_CELLS].tolist())


def obstacle_in_prices(evidence: Evidence) -> str:
    cells = evidence.cells
    off_the_fare = np.abs(cells.price / cells.network.fare[cells.product, None] - 1)
    if cells.has_mixed_prices:
        return WITHIN_CELLS
    return NO_VARIATION if (cells.sold * off_the_fare).sum() <= 0.005 * cells.sold.sum() else ""


def _attempt(panel: Panel, start: Response, free: list[int], levels: Levels | None = None) -> Attempt:
    levels = levels or Levels(panel.within_sales())
    fitted = fit_response(panel, levels, start, free, (PRIOR_MEAN[free], PRIOR_SPREAD[free] ** -2))
    covariance = np.zeros((len(start), len(start)))
    covariance[np.ix_(free, free)] = _covariance(panel, fitted, PRIOR_SPREAD[free] ** -2)
    return Attempt(panel, levels, free, fitted, covariance)


def _covariance(panel: Panel, fitted: Fitted, precision: Floats) -> Floats:
    """The sandwich estimate, by dates or by weeks, or the plain one for overdispersed counts: whichever is widest."""
    residual = panel.sold - fitted.mean
    dispersion = max(float((residual**2).sum() / fitted.mean.sum()), 1.0)
    fillings = [fitted.information * min(dispersion, float(np.mean(residual**2 / (fitted.mean + 0.1))) + 1)]
    for cluster in (labels(panel.date), labels(panel.date // 7)):
        scores = np.column_stack([np.bincount(cluster, column * residual) for column in fitted.unexplained.T])
        if len(scores) >= 6:
            fillings.append(len(scores) * np.atleast_2d(np.cov(scores.T)))
    bread = np.linalg.inv(fitted.information + np.diag(precision))
    candidates = [bread @ (filling + np.diag(precision)) @ bread for filling in fillings]
    widest, errors = (
        max(candidates, key=lambda c: c[0, 0]),
        np.sqrt(np.max([c.diagonal() for c in candidates], axis=0)),
    )
    stretch = errors / np.sqrt(widest.diagonal())
    return np.asarray(widest * stretch * stretch[:, None])


def _best_flexibility(panels: Mapping[float | None, Panel], first: Attempt) -> tuple[float | None, Attempt]:
    """The first is kept unless another is clearly likelier."""
    from scipy.special import xlogy

    def likelihood(attempt: Attempt) -> float:
        return float((xlogy(attempt.panel.sold, attempt.fitted.mean) - attempt.fitted.mean).sum())

    dispersion = float(((first.panel.sold - first.fitted.mean) ** 2).sum() / first.fitted.mean.sum())
    (chosen, *others), best = panels, first
    for hours in others:
        attempt = _attempt(panels[hours], best.fitted.response, best.free, best.levels.copy())
        if likelihood(attempt) < likelihood(best) + 3 * max(dispersion, 1):
            break
        chosen, best = hours, attempt
    return chosen, best


def _corrected(attempt: Attempt, assumed: Response, flexibility: float | None, obstacle: str) -> Measured:
    from scipy.special import stdtrit

    panel, free, fitted = attempt.panel, attempt.free, attempt.fitted
    bias = np.zeros(len(assumed))
    bias[free] = feedback_bias(panel, attempt.levels, fitted, free, attempt.curvature)
    doubt = (DOUBT_OF_BIAS * bias) ** 2 + DOUBT_OF_FORM**2 * np.isin(range(len(bias)), free)
    values, covariance = np.array(fitted.response) - bias, attempt.covariance + np.diag(doubt)
    if FLEXIBLE in free:  # a share outside 0 to 1 is chance, and that chance has moved the others too
        excess = values[FLEXIBLE] - np.clip(values[FLEXIBLE], 0, 1)
        values -= excess * covariance[FLEXIBLE] / covariance[FLEXIBLE, FLEXIBLE]

    shown = tuple(k for k in free if attempt.is_sure_of(k))
    if ELASTICITY not in shown:
        values[ELASTICITY], obstacle = assumed.elasticity, obstacle or TOO_LITTLE
    weeks = len(np.unique(panel.date // 7))
    spread = float(stdtrit(max(weeks, 12) - 1, 0.975))
    return Measured(
        _allowed(values),
        flexibility,
        obstacle,
        shown,
        covariance,
        spread,
        fitted.response,
        False,
        (panel, fitted),
    )


def _between_dates(panel: Panel, unmeasured: Measured, rough: Demand) -> Measured:
    cv = float(np.nan_to_num(np.hypot(rough.patterns.cv, rough.patterns.market_cv), nan=0.15))
    attempt = _attempt(panel, unmeasured.response, [ELASTICITY], Levels(panel.between_dates(max(cv, 0.03))))
    date, fitted = labels(panel.date), attempt.fitted
    exposure = np.bincount(date, panel.pace[panel.step])
    demand = np.log(ratio(np.bincount(date, fitted.base), exposure).clip(1e-9))
    price = ratio(np.bincount(date, panel.pace[panel.step] * np.log(fitted.base / fitted.mean)), exposure)
    demand, price = demand - demand.mean(), price - price.mean()
    correlation = ratio(demand @ price, np.linalg.norm(demand) * np.linalg.norm(price) + 1e-9)

    obstacle = ""
    if not attempt.covariance[ELASTICITY, ELASTICITY] < 0.3**2:
        obstacle = TOO_LITTLE
    elif fitted.response.elasticity <= 0.06 or correlation > max(0.4, 3 / np.sqrt(len(demand))):
        obstacle = FOLLOWED_DEMAND
    if obstacle:
        return Measured(unmeasured.response, unmeasured.flexibility, obstacle)
    response = _allowed(np.array(fitted.response))
    return Measured(
        response, unmeasured.flexibility, "", (ELASTICITY,), attempt.covariance, between_dates=True
    )


def _allowed(values: Floats) -> Response:
    """Inside the model's bounds: no segment's elasticity is negative, and θ is at least η."""
    response = Response(*values.tolist())
    early, late = max(response.early, 0.0), max(response.late, 0.0)
    gap = early - late if response.gap else 0.0
    elasticity = late + (response.elasticity - response.late) / response.gap * gap if response.gap else late
    return Response(
        elasticity, max(response.switching, early, late, 0.05), float(np.clip(response.flexible, 0, 1)), gap
    )
