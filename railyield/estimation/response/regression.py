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
MOST_HALVINGS = 8
WORSE = (
    0.002  # by which a step may raise the deviance; with an instrument, the answer is not quite its lowest
)
NOISE = 0.03  # the squared relative noise of a busy day, beyond Poisson's, which keeps such days from counting too much
CONTROL_SPREAD = 3.0  # of the prior on each γ
FEWEST_CLUSTERS = 6  # for a sandwich estimate
LEAST_SWITCHING = 0.3  # θ − η, below which the sales cannot show who changes date

# Rail elasticities are seldom beyond 0 to 2.7. For the gap, see `Search._usual_gap`; its prior is a firm one, since on
# made-up railways the sales' own estimate erred by twice its standard error. The other priors only keep a poor export's
# estimates finite.
PRIOR_MEAN = Response(elasticity=1.1, switching=USUAL.switching, flexible=0.2)
PRIOR_SPREAD = Response(elasticity=0.8, switching=3.0, flexible=0.35, gap=0.3)
LEAST_GAP = 0.05  # of the elasticity, in the prior
MOST_GAP = 0.7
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


def rise_in_prices(panel: Panel) -> float:
    """From the start of a sale to its end, in fares."""
    lateness = late_shares(panel.pace)[panel.step] - LATE_SHARE
    markup = panel.flat([market.markup for market in panel.markets])
    weight = panel.pace[panel.step]
    lateness = lateness - np.average(lateness, weights=weight)
    return float(ratio((weight * lateness) @ markup, weight @ lateness**2))


def fit_response(
    panel: Panel, levels: Levels, start: Response, free: Sequence[int], controlled: bool
) -> Fitted:
    """The likeliest values of the `free` parameters. If not `controlled`, there is no C.

    The share φ with flexible dates acts only through φ·(θ − η). If hardly anyone leaves a dear train for another, φ
    would wander and drag η along, so the search starts again with φ held at 0.
    """
    search = Search(panel, levels, start, list(free), controlled)
    for number in range(MOST_STEPS):
        so_far = search.response
        if number > 1 and FLEXIBLE in free and so_far.switching - so_far.elasticity < LEAST_SWITCHING:
            others = [k for k in free if k != FLEXIBLE]
            return fit_response(panel, levels, so_far._replace(flexible=0.0), others, controlled)
        if 0 < number < STEPS_WITH_NEW_CONTROLS:
            search.renew_controls()
        step = search.next_step()
        length = abs(step.coefficients @ step.curvature @ step.coefficients)
        if number >= STEPS_WITH_NEW_CONTROLS and length < SETTLED:
            break
        search.take(step)
    return search.result(step)


class Search:
    """Where the search for the likeliest response stands."""

    def __init__(
        self, panel: Panel, levels: Levels, start: Response, free: list[int], controlled: bool
    ) -> None:
        self._panel = panel
        self._levels = levels
        self._free = free
        self._controlled = controlled
        self._rise = rise_in_prices(panel)
        self._has_choice = controlled and SWITCHING in free and any(m.run.shape[1] > 1 for m in panel.markets)
        self._usual = levels.copy()  # fitted without C, to say what each cell was expected to sell
        self.response = start
        self._log_effect = panel.log_effect(start, panel.train_levels(np.zeros(len(panel.sold))))
        self.renew_controls()
        levels.values = self._usual.values.copy()
        self._gamma = np.zeros(self._known.shape[1])
        self._precision = np.append(np.take(PRIOR_SPREAD, free), CONTROL_SPREAD + self._gamma) ** -2.0

    def renew_controls(self) -> None:
        """And the trains' shares and the weights. All three depend a little on the response."""
        panel = self._panel
        self._train_levels = panel.train_levels(self._log_effect)
        self._log_effect = panel.log_effect(self.response, self._train_levels)
        expected = self._usual.approach(panel.sold, self._log_effect, sweeps=4)
        self._weight = 1 / (1 + NOISE * expected)
        self._known = np.zeros((len(expected), 0))
        if self._controlled:
            slopes = panel.slopes(self.response, self._train_levels, self._free, at_opening=True)
            self._known = _controls(panel, expected, slopes, self._free, self._train_levels)

    def _mean(self) -> Floats:
        """μ"""
        log_mean = self._log_effect + self._known @ self._gamma + self._levels.matrix @ self._levels.values
        return np.asarray(np.exp(log_mean.clip(-30, 30)))

    def _usual_gap(self) -> float:
        """The prior mean of the gap, over the elasticity.

        Sales show the gap poorly, but they show well by how much less readily late shoppers change train. Late shoppers
        are taken to mind the price less in that proportion. With no choice of train, the operator is trusted: if each
        of its prices were right, η·price would be the same throughout, so η would fall as prices rise.
        """
        share = -self._gamma[0] / self.response.switching if self._has_choice else self._rise
        return LEAST_GAP + float(np.clip(share, 0, MOST_GAP))

    def _from_prior(self) -> Floats:
        prior = PRIOR_MEAN._replace(gap=self._usual_gap() * max(self.response.elasticity, 0))
        return np.append(np.subtract(self.response, prior)[self._free], self._gamma)

    def _loss(self) -> float:
        """The deviance, with that of the priors."""
        levels = self._levels
        of_priors = self._precision @ self._from_prior() ** 2 + levels.precision @ levels.values**2
        return _deviance(self._panel.sold, self._mean(), self._weight) + float(of_priors)

    def next_step(self) -> Step:
        panel = self._panel
        levels = self._levels
        mean = self._mean()
        weights = self._weight * mean
        residual = self._weight * (panel.sold - mean)
        factors = levels.factorised(weights)

        columns = np.column_stack([panel.slopes(self.response, self._train_levels, self._free), self._known])
        explained = levels.explain(factors, weights, columns)
        instruments = columns
        explained_instruments = explained
        if panel.moves_within_a_day:
            foreseen = panel.slopes(self.response, self._train_levels, self._free, at_opening=True)
            instruments = np.column_stack([foreseen, self._known])
            explained_instruments = levels.explain(factors, weights, instruments)
        unexplained = instruments - levels.matrix @ explained_instruments
        curvature = unexplained.T @ (weights[:, None] * columns) + np.diag(self._precision)

        level_step = levels.newton_step(factors, residual)
        score = instruments.T @ (residual - weights * (levels.matrix @ level_step))
        coefficients = np.linalg.solve(curvature, score - self._precision * self._from_prior())
        return Step(coefficients, level_step - explained @ coefficients, curvature, unexplained)

    def take(self, step: Step) -> None:
        """Far from the best, a whole step may overshoot. It is halved until the fit is not much worse for it."""
        free = len(self._free)
        allowed = self._loss() * (1 + WORSE)
        response = np.array(self.response)
        gamma = self._gamma
        levels = self._levels.values
        for share in 0.5 ** np.arange(MOST_HALVINGS):
            moved = response.copy()
            moved[self._free] += share * step.coefficients[:free]
            self.response = Response(*np.clip(moved, LOWEST, HIGHEST).tolist())
            self._gamma = gamma + share * step.coefficients[free:]
            self._levels.values = levels + (share * step.levels).clip(-2, 2)
            self._log_effect = self._panel.log_effect(self.response, self._train_levels)
            if self._loss() <= allowed:
                return

    def result(self, last_step: Step) -> Fitted:
        sold = self._panel.sold
        mean = self._mean()
        residual = self._weight * (sold - mean)
        dispersion = max(float((residual**2).sum() / (self._weight * mean).sum()), 1.0)
        of_all = _covariance(
            self._panel, last_step, residual, dispersion * self._weight * mean, self._precision
        )
        free = len(self._free)
        covariance = np.zeros((len(self.response), len(self.response)))
        covariance[np.ix_(self._free, self._free)] = of_all[:free, :free]
        likelihood = -_deviance(sold, mean, self._weight) / 2 / dispersion
        return Fitted(self.response, covariance, mean, self._log_effect, likelihood)


def _controls(
    panel: Panel, expected: Floats, slopes: Floats, free: list[int], train_levels: list[Floats]
) -> Floats:
    """C. What scattered prices and full trains do to a market's sales depends on how people choose, so is free."""
    of_switching = slopes[:, np.isin(free, (SWITCHING, FLEXIBLE))]
    return np.column_stack(
        [
            *controls.by_lateness(panel, of_switching),  # first, for `Search._usual_gap`
            *controls.luck_so_far(panel, expected),
            *controls.prices_so_far(panel, expected, slopes),
            panel.scatter_of_prices(train_levels),
            panel.share_open(train_levels),
        ]
    )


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
