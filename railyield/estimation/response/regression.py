"""A Poisson regression of daily sales on the price effect.

    log μ = Z·levels + C·γ + log effect(response)

Z is in `levels`, and C in `controls`. With X the derivatives of log effect, A = [X C], and Ã all that the levels cannot
explain of A (Frisch, Waugh and Lovell), the response and γ take the Gauss–Newton step

    (Ãᵀ·W·Ã + prior precision)⁻¹ · (Ãᵀ·w·(sold − μ) − prior pull),        W = w·μ,  w = 1 / (1 + NOISE·μ).

Where prices move within a day, a day's mean price rises with its own luck. The Ã on the left of each product is then
that of the prices with which the day began, as an instrument.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.estimation.price_effect import (
    FLEXIBLE,
    LATE_SHARE,
    SWITCHING,
    USUAL,
    Response,
    late_shares,
)
from railyield.estimation.response import controls
from railyield.estimation.response.levels import Levels, each_sale
from railyield.estimation.response.panel import Panel, labels
from railyield.sim.arrays import Floats, ratio

MOST_STEPS = 20
SETTLED = 0.02  # the squared length of a step, in standard errors, below which it is the last
STEPS_WITH_NEW_CONTROLS = (
    3  # they depend a little on the response, so they are made again as it nears its best
)
LONGEST_STEP = 2.5  # in any parameter of the response
NOISE = 0.03  # the squared relative noise of a busy day, beyond Poisson's, which keeps such days from counting too much
CONTROL_SPREAD = 3.0  # of the prior on each γ
FEWEST_CLUSTERS = 6  # for a sandwich estimate

# Rail elasticities are seldom beyond 0 to 2.7. For the gap, see `usual_gap`. The other priors only keep a poor
# export's estimates finite.
PRIOR_MEAN = Response(elasticity=1.1, switching=USUAL.switching, flexible=0.2)
PRIOR_SPREAD = Response(elasticity=0.8, switching=3.0, flexible=0.35, gap=0.35)
LEAST_GAP = 0.2  # of the elasticity, in the prior of an operator whose prices do not rise
MOST_RISE = 0.5  # of the fare; a steeper rise is taken to be for seats, not for late shoppers
# Wider than the model allows, so that an estimate near an edge is not pushed one way.
LOWEST = Response(elasticity=-3, switching=0.2, flexible=-0.4, gap=-6)
HIGHEST = Response(elasticity=12, switching=40, flexible=1.2, gap=6)


class Fitted(NamedTuple):
    response: Response
    covariance: Floats  # (4, 4); zero for what is not free
    mean: Floats  # (N,) μ
    log_effect: Floats  # (N,)
    likelihood: float  # its logarithm, over the dispersion


class Step(NamedTuple):
    coefficients: Floats  # of the free parameters, and then of γ
    levels: Floats
    curvature: Floats
    instruments: Floats  # (N, k) Ã


def usual_gap(panel: Panel) -> float:
    """The prior mean of the gap, over the elasticity.

    Late shoppers commonly respond less than early ones, and an operator whose prices rise through a sale says so. If
    each price were right, the elasticity η·price would be the same throughout, so η would fall as prices rise.
    """
    lateness = late_shares(panel.pace)[panel.step] - LATE_SHARE
    markup = panel.flat([market.markup for market in panel.markets])
    weight = panel.pace[panel.step]
    lateness = lateness - np.average(lateness, weights=weight)
    rise = float(ratio((weight * lateness) @ markup, weight @ lateness**2))
    return LEAST_GAP + float(np.clip(rise, 0, MOST_RISE))


def fit_response(
    panel: Panel, levels: Levels, start: Response, free: Sequence[int], controlled: bool
) -> Fitted:
    """The likeliest values of the `free` parameters. If not `controlled`, there is no C."""
    free = list(free)
    response = start
    gap = usual_gap(panel)
    usual = levels.copy()  # fitted without C, to say what each cell was expected to sell
    log_effect = panel.log_effect(response, panel.train_levels(np.zeros(len(panel.sold))))
    known = np.zeros((len(panel.sold), 0))
    for number in range(MOST_STEPS):
        train_levels = panel.train_levels(log_effect)
        log_effect = panel.log_effect(response, train_levels)
        slopes = panel.slopes(response, train_levels, free)
        foreseen = (
            panel.slopes(response, train_levels, free, at_opening=True)
            if panel.moves_within_a_day
            else slopes
        )
        if number < STEPS_WITH_NEW_CONTROLS:
            expected = usual.approach(panel.sold, log_effect, sweeps=3 if number else 6)
            weight = 1 / (1 + NOISE * expected)
            if controlled:
                known = _controls(panel, expected, foreseen, free, train_levels)
        if number == 0:
            levels.values = usual.values.copy()
            gamma = np.zeros(known.shape[1])
            precision = np.append(np.take(PRIOR_SPREAD, free), np.full(len(gamma), CONTROL_SPREAD)) ** -2.0

        mean = np.exp((log_effect + known @ gamma + levels.matrix @ levels.values).clip(-30, 30))
        prior = PRIOR_MEAN._replace(gap=gap * max(response.elasticity, 0))
        from_prior = np.append(np.subtract(response, prior)[free], gamma)
        columns = np.column_stack([slopes, known])
        instruments = np.column_stack([foreseen, known]) if panel.moves_within_a_day else columns
        step = _gauss_newton(levels, columns, instruments, weight, mean, panel.sold, precision, from_prior)
        length = step.coefficients @ step.curvature @ step.coefficients
        if number >= STEPS_WITH_NEW_CONTROLS and abs(length) < SETTLED:
            break
        share = min(LONGEST_STEP / np.abs(step.coefficients[: len(free)]).max(initial=1e-9), 1)
        values = np.array(response)
        values[free] += share * step.coefficients[: len(free)]
        response = Response(*np.clip(values, LOWEST, HIGHEST).tolist())
        gamma += share * step.coefficients[len(free) :]
        levels.values += (share * step.levels).clip(-2, 2)

    residual = weight * (panel.sold - mean)
    dispersion = max(float((residual**2).sum() / (weight * mean).sum()), 1.0)
    covariance = np.zeros((len(response), len(response)))
    of_all = _covariance(panel, step, residual, dispersion * weight * mean, precision)
    covariance[np.ix_(free, free)] = of_all[: len(free), : len(free)]
    return Fitted(
        response, covariance, mean, log_effect, -_deviance(panel.sold, mean, weight) / 2 / dispersion
    )


def _controls(
    panel: Panel, expected: Floats, slopes: Floats, free: list[int], train_levels: list[Floats]
) -> Floats:
    """C. What scattered prices and full trains do to a market's sales depends on how people choose, so is free."""
    of_switching = slopes[:, np.isin(free, (SWITCHING, FLEXIBLE))]
    return np.column_stack(
        [
            *controls.luck_so_far(panel, expected),
            *controls.prices_so_far(panel, expected, slopes),
            *controls.by_lateness(panel, of_switching),
            panel.scatter_of_prices(train_levels),
            panel.share_open(train_levels),
        ]
    )


def _gauss_newton(
    levels: Levels,
    columns: Floats,
    instruments: Floats,
    weight: Floats,
    mean: Floats,
    sold: Floats,
    precision: Floats,
    from_prior: Floats,
) -> Step:
    weights = weight * mean
    residual = weight * (sold - mean)
    factors = levels.factorised(weights)
    explained = levels.explain(factors, weights, columns)
    explained_instruments = (
        explained if instruments is columns else levels.explain(factors, weights, instruments)
    )
    unexplained = instruments - levels.matrix @ explained_instruments
    curvature = unexplained.T @ (weights[:, None] * columns) + np.diag(precision)

    level_step = levels.newton_step(factors, residual)
    score = instruments.T @ (residual - weights * (levels.matrix @ level_step))
    coefficients = np.linalg.solve(curvature, score - precision * from_prior)
    return Step(coefficients, level_step - explained @ coefficients, curvature, unexplained)


def _covariance(panel: Panel, step: Step, residual: Floats, variance: Floats, precision: Floats) -> Floats:
    """The sandwich estimate B·M·Bᵀ, with B the inverse curvature.

    M is that of overdispersed counts, or comes from how much whole dates or whole weeks disagree. Each parameter gets
    the widest of the three.
    """
    middles = [step.instruments.T @ (variance[:, None] * step.instruments)]
    for cluster in (labels(panel.date), labels(panel.date // 7)):
        scores = np.column_stack([np.bincount(cluster, column * residual) for column in step.instruments.T])
        if len(scores) >= FEWEST_CLUSTERS:
            middles.append(len(scores) * np.atleast_2d(np.cov(scores.T)))
    bread = np.linalg.inv(step.curvature)
    candidates = [bread @ (middle + np.diag(precision)) @ bread.T for middle in middles]
    # The plain inverse also has the doubt about levels with a prior, such as each date's own.
    candidates.append((bread + bread.T) / 2 if not panel.moves_within_a_day else candidates[0])
    widest = max(candidates, key=lambda candidate: candidate[0, 0])
    stretch = np.sqrt(np.max([candidate.diagonal() for candidate in candidates], axis=0) / widest.diagonal())
    return np.asarray(widest * stretch * stretch[:, None])


def _deviance(sold: Floats, mean: Floats, weight: Floats | float = 1.0) -> float:
    from scipy.special import xlogy

    return 2 * float((weight * (xlogy(sold, ratio(sold, mean, 1)) - sold + mean)).sum())


def deviance(panel: Panel, response: Response) -> float:
    """Of the Poisson model with this response, and a level fitted for each sale."""
    levels = Levels(each_sale(panel))
    log_effect = panel.log_effect(response, panel.train_levels(np.zeros(len(panel.sold))))
    log_effect = panel.log_effect(response, panel.train_levels(log_effect))
    for _ in range(2):
        mean = levels.approach(panel.sold, log_effect, sweeps=5)
        levels.values += levels.newton_step(levels.factorised(mean), panel.sold - mean).clip(-2, 2)
    return _deviance(panel.sold, levels.approach(panel.sold, log_effect, sweeps=2))
