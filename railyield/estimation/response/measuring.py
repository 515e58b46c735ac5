"""From the sales to a response, how sure it is, and what they cannot show.

1. Regress daily sales on the changes of price during each sale (`regression`), with all of a market's trains alike as
   substitutes. The elasticity then rests on a market's whole sales against its mean price, and on nothing else.
2. Keep early and late shoppers apart only if they differ.
3. With that elasticity fixed, find how readily people change their time of day. Measured together, the two go wrong:
   whoever moves to a train hours away would be taken to have stayed at home.

If prices never moved during a sale, but differed between dates without regard to demand, dates are compared instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railyield.estimation.demand import FittedDemand
from railyield.estimation.history.evidence import Evidence
from railyield.estimation.price_effect import (
    ELASTICITY,
    FLEXIBLE,
    GAP,
    LATE_SHARE,
    SWITCHING,
    USUAL,
    Response,
)
from railyield.estimation.response.levels import Levels, between_dates, usual_demand
from railyield.estimation.response.panel import Panel, labels
from railyield.estimation.response.regression import Fitted, fit_response
from railyield.sim.arrays import Bools, Floats, ratio

MOST_CELLS = 1_500_000  # in the regression, from the busiest markets down
MOST_CELLS_BY_TIME = 150_000  # in that for the time of day, which needs far fewer
FLEXIBILITIES = (1.0, 4.0, 24.0)  # hours; those tried where trains have times
LIKELIER = 3.0  # by which the logarithm of the likelihood must rise for a wider flexibility to be taken
FULL_TRAINS = 0.5  # the share of a market that may be at risk of filling while its other trains still count
LEAST_GAP = 0.15  # by which the elasticities of early and late shoppers must differ, to be worth two segments
# The standard error from which an estimate is not worth using.
TOO_WIDE = Response(elasticity=0.45, switching=1.5, flexible=0.2, gap=np.inf)
# A further error, from the shape of the choice: about the bias seen on made-up railways with other shoppers.
DOUBT_OF_FORM = Response(elasticity=0.08, switching=0.15, flexible=0.05, gap=0.2)
MOST_NOISE = 0.3  # see `_shares_of_noise`
FIRST_SWITCHING = 2.5  # from which to search; with a high one, a dear train is expected to sell nothing
FEWEST_WEEKS = 12  # the intervals take the errors to be at least as sure as so many weeks would make them

UNKNOWN_RANGE = (0.5, 2.0)  # of the elasticity
GIVEN = "The elasticity is the one given."
NO_VARIATION = "Prices did not vary, so the elasticity cannot be estimated."
NOT_TOLD = "The export does not show which prices were posted, so the elasticity cannot be estimated."
TOO_LITTLE = (
    "Prices varied too little, or only with the days to departure, so the elasticity cannot be told from the "
    "booking curve."
)
TOO_THIN = (
    "Most journeys sell too little to show their own price each day, and those of one train are not priced alike, so "
    "the elasticity cannot be estimated."
)
FOLLOWED_DEMAND = (
    "Prices were higher on busy dates, and hardly moved during a sale, so they do not show the elasticity."
)


class Interval(NamedTuple):
    """An estimate with its 95% interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Measured:
    response: Response  # with the usual values for what the sales cannot show
    flexibility: float | None
    obstacle: str = ""  # why the elasticity is not measured
    shown: tuple[int, ...] = ()  # the parameters that are
    covariance: Floats | None = None  # (4, 4)
    spread: float = 1.96  # standard errors in half a 95% interval
    between_dates: bool = False
    regression: tuple[Panel, Fitted] | None = None

    def error(self, parameter: int) -> float:
        assert self.covariance is not None
        return float(np.sqrt(self.covariance[parameter, parameter]))

    def estimate(self, parameter: int) -> Interval | None:
        if parameter not in self.shown:
            return None
        found = self.weighted(np.eye(len(self.response))[parameter])
        return found._replace(high=min(found.high, 1.0)) if parameter == FLEXIBLE else found

    def weighted(self, weights: Floats) -> Interval:
        """Of a weighted sum of the parameters, which cannot be negative."""
        assert self.covariance is not None
        mean = float(weights @ self.response)
        half = self.spread * float(np.sqrt(weights @ self.covariance @ weights))
        return Interval(mean, max(mean - half, 0.0), mean + half)

    def alternatives(self) -> tuple[Response, Response]:
        """At each end of the elasticity's interval. Early and late shoppers each go to the end of their own."""
        response = self.response
        if self.covariance is None or ELASTICITY not in self.shown:
            low = min(UNKNOWN_RANGE[0], response.elasticity / 2)
            high = max(UNKNOWN_RANGE[1], 1.25 * response.elasticity)
            return response._replace(elasticity=low), response._replace(elasticity=high)
        along = self.spread * self.covariance[ELASTICITY] / self.error(ELASTICITY)
        along[GAP] = 0.0
        if response.gap:
            weights = np.array([[1, 0, 0, LATE_SHARE], [1, 0, 0, LATE_SHARE - 1]])
            early, late = self.spread * np.sqrt((weights @ self.covariance @ weights.T).diagonal())
            along[ELASTICITY] = (1 - LATE_SHARE) * early + LATE_SHARE * late
            along[GAP] = early - late
        weak = _allowed(np.array(response) - along)
        strong = _allowed(np.array(response) + along)
        if response.gap and not weak.gap:  # both are at zero; an alternative must still have both segments
            weak = weak._replace(gap=1e-9)
        return weak, strong


def measure(
    evidence: Evidence, demand: FittedDemand, given: Mapping[int, float], flexibilities: list[float | None]
) -> Measured:
    """`given` has the parameters that the user has fixed. `demand` is a first estimate."""
    assumed = Response(*(given.get(k, usual) for k, usual in enumerate(USUAL)))
    unmeasured = Measured(assumed, flexibilities[0], GIVEN if ELASTICITY in given else "")
    free = [k for k in (ELASTICITY, SWITCHING, FLEXIBLE) if k not in given]
    if len(evidence.cells.dates) < 7 and FLEXIBLE in free:
        free.remove(FLEXIBLE)
    if (obstacle := obstacle_in_prices(evidence)) or not free:
        return replace(unmeasured, obstacle=unmeasured.obstacle or obstacle)

    usable = usable_for_the_response(evidence, demand)
    panel = panel_of(evidence, usable, demand.curve.pace, None, MOST_CELLS)
    if not _moved_during_sales(evidence, usable):  # the regression would take dear dates for a response
        return unmeasured if ELASTICITY in given else _between_dates(panel, unmeasured, demand)
    levels = Levels(usual_demand(panel))
    start = assumed if SWITCHING in given else assumed._replace(switching=FIRST_SWITCHING)
    if ELASTICITY in free:
        free.append(GAP)
        start = start._replace(gap=0.01)
    fitted = fit_response(panel, levels, start, free, controlled=True)
    is_blurred = _shares_of_noise(evidence, panel, fitted) > MOST_NOISE
    if is_blurred[ELASTICITY]:
        unmeasured = replace(unmeasured, obstacle=TOO_THIN)
    errors = np.sqrt(fitted.covariance.diagonal())
    shown = tuple(k for k in free if 0 < errors[k] < TOO_WIDE[k] and not is_blurred[k])
    if ELASTICITY not in shown and SWITCHING not in shown:
        return unmeasured if unmeasured.obstacle else _between_dates(panel, unmeasured, demand)

    found = _settled(panel, fitted, shown, unmeasured)
    if SWITCHING in free and flexibilities[0]:
        return _with_time_of_day(found, evidence, usable, flexibilities)
    return found


def _shares_of_noise(evidence: Evidence, panel: Panel, fitted: Fitted) -> Floats:
    """(4,) of the variation in price on which each parameter rests. Its estimate is too low by about this share.

    A pool's price is the mean over the n tickets that happened to sell. If its journeys differ with a variance σ², that
    mean errs by σ²/n, and weighs n in the regression. So each of a market's days adds σ² to what seems to be known
    of η, and each further train that sold on that day adds as much for θ.
    """
    cells = evidence.cells
    has_sales = cells.pools.is_pooled[panel.product] & (panel.sold > 0)
    if not has_sales.any():
        return np.zeros(len(USUAL))
    days = labels(panel.market[has_sales], panel.date[has_sales], panel.step[has_sales]).max() + 1
    sightings = Response(elasticity=days, switching=has_sales.sum() - days, flexible=days)
    return np.asarray(np.array(sightings) * cells.scatter_in_pools * fitted.covariance.diagonal())


def obstacle_in_prices(evidence: Evidence) -> str:
    cells = evidence.cells
    if not cells.has_prices.any():
        return NOT_TOLD
    return "" if cells.prices_varied else NO_VARIATION


def _moved_during_sales(evidence: Evidence, usable: Bools) -> bool:
    """Whether more than a few tickets are from sales whose price moved by more than a rounding."""
    cells = evidence.cells
    highest = np.where(usable, cells.multiple, -np.inf).max(axis=1)
    lowest = np.where(usable, cells.multiple, np.inf).min(axis=1)
    tickets = (cells.sold * usable).sum(axis=1)
    return bool(tickets[highest - lowest > 0.005].sum() > 0.005 * tickets.sum())


def usable_for_the_response(evidence: Evidence, demand: FittedDemand) -> Bools:
    """More than those from which demand is read: the model allows for a full train beside this one."""
    return evidence.usable(demand.at_risk, FULL_TRAINS) & evidence.cells.has_prices[:, None]


def panel_of(
    evidence: Evidence, usable: Bools, pace: Floats, flexibility: float | None, most_cells: int
) -> Panel:
    """Of the busiest markets, until there are `most_cells`."""
    cells = evidence.cells
    market = cells.market[cells.product]
    tickets = np.bincount(market, (cells.sold * usable).sum(axis=1))
    busiest = np.argsort(-tickets, kind="stable")[: max((tickets > 0).sum(), 1)]
    sizes = np.bincount(market, usable.sum(axis=1))[busiest]
    chosen = busiest[sizes.cumsum() - sizes < most_cells]
    return Panel(list(evidence.markets(chosen.tolist(), usable, flexibility)), pace)


def _settled(panel: Panel, fitted: Fitted, shown: tuple[int, ...], unmeasured: Measured) -> Measured:
    """The regression's estimates, as a scenario can hold them."""
    from scipy.special import stdtrit

    is_free = fitted.covariance.diagonal() > 0
    covariance = fitted.covariance + np.diag(np.square(DOUBT_OF_FORM) * is_free)
    values = np.array(fitted.response)

    def move(parameter: int, to: float) -> None:
        """Whatever chance took this one from there has moved the others too."""
        values[:] -= (values[parameter] - to) * covariance[parameter] / covariance[parameter, parameter]
        values[parameter] = to

    if is_free[FLEXIBLE]:
        move(FLEXIBLE, float(np.clip(values[FLEXIBLE], 0, 1)))
    if is_free[ELASTICITY] and is_free[SWITCHING]:
        values[:] = _with_switching_the_greater(values, fitted.covariance)
    has_two_segments = ELASTICITY in shown and abs(values[GAP]) > LEAST_GAP
    if not has_two_segments:
        values[GAP] = 0.0
        shown = tuple(k for k in shown if k != GAP)
    obstacle = unmeasured.obstacle
    if ELASTICITY not in shown:
        values[ELASTICITY] = unmeasured.response.elasticity
        obstacle = obstacle or TOO_LITTLE
    weeks = len(np.unique(panel.date // 7))
    return Measured(
        response=_allowed(values),
        flexibility=unmeasured.flexibility,
        obstacle=obstacle,
        shown=shown,
        covariance=covariance,
        spread=float(stdtrit(max(weeks, FEWEST_WEEKS) - 1, 0.975)),
        regression=(panel, fitted),
    )


def _with_switching_the_greater(values: Floats, covariance: Floats) -> Floats:
    """The likeliest values at which θ is at least the early shoppers' η, as the model needs. The less sure gives way.

    For the excess aᵀ·values > 0 and the covariance Σ, they are  values − excess · Σ·a / (aᵀ·Σ·a).
    """
    early_less_switching = np.array(Response(elasticity=1, switching=-1, gap=LATE_SHARE), float)
    excess = max(float(early_less_switching @ values), 0.0)
    along = covariance @ early_less_switching
    return np.asarray(values - excess * along / (early_less_switching @ along))


def _with_time_of_day(
    found: Measured, evidence: Evidence, usable: Bools, flexibilities: list[float | None]
) -> Measured:
    """With θ measured again under each flexibility. The narrowest is kept unless a wider is clearly likelier."""
    assert found.regression and found.covariance is not None
    pace = found.regression[0].pace
    best = None
    chosen = flexibilities[0]
    for hours in flexibilities:
        panel = panel_of(evidence, usable, pace, hours, MOST_CELLS_BY_TIME)
        fitted = fit_response(
            panel, Levels(usual_demand(panel)), found.response, [SWITCHING], controlled=True
        )
        if best and fitted.likelihood < best.likelihood + LIKELIER:
            break
        best = fitted
        chosen = hours
    assert best
    covariance = found.covariance.copy()
    variance = best.covariance[SWITCHING, SWITCHING] + DOUBT_OF_FORM.switching**2
    covariance[SWITCHING, SWITCHING] = max(covariance[SWITCHING, SWITCHING], variance)
    return replace(
        found, response=_allowed(np.array(best.response)), flexibility=chosen, covariance=covariance
    )


def _between_dates(panel: Panel, unmeasured: Measured, rough: FittedDemand) -> Measured:
    """Refused if dear dates were also the busy ones, since the operator then priced by demand."""
    cv = float(np.nan_to_num(np.hypot(rough.patterns.cv, rough.patterns.market_cv), nan=0.15))
    levels = Levels(between_dates(panel, max(cv, 0.03)))
    fitted = fit_response(panel, levels, unmeasured.response, [ELASTICITY], controlled=False)

    date = labels(panel.date)
    pace = panel.pace[panel.step]
    exposure = np.bincount(date, pace)
    demand = np.log(ratio(np.bincount(date, fitted.mean / np.exp(fitted.log_effect)), exposure).clip(1e-9))
    dearness = -ratio(np.bincount(date, pace * fitted.log_effect), exposure)
    demand -= demand.mean()
    dearness -= dearness.mean()
    correlation = ratio(demand @ dearness, np.linalg.norm(demand) * np.linalg.norm(dearness) + 1e-9)

    if not fitted.covariance[ELASTICITY, ELASTICITY] < 0.3**2:
        return replace(unmeasured, obstacle=TOO_LITTLE)
    if fitted.response.elasticity <= 0.06 or correlation > max(0.4, 3 / np.sqrt(len(demand))):
        return replace(unmeasured, obstacle=FOLLOWED_DEMAND)
    response = _allowed(np.array(fitted.response))
    return Measured(
        response, unmeasured.flexibility, "", (ELASTICITY,), fitted.covariance, between_dates=True
    )


def _allowed(values: Floats) -> Response:
    """Inside the model's bounds: no segment's elasticity is negative, and θ is at least η."""
    response = Response(*values.tolist())
    early = max(response.early, 0.0)
    late = max(response.late, 0.0)
    return Response(
        elasticity=(1 - LATE_SHARE) * early + LATE_SHARE * late if response.gap else early,
        switching=max(response.switching, early, late, 0.05),
        flexible=float(np.clip(response.flexible, 0, 1)),
        gap=early - late,
    )
