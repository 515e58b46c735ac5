"""Maximum likelihood of the choice model, one departure at a time, with what was told as a weak prior.

There are D shared parameters s, and n of each pair's own, u (see `likelihood`). What earlier departures showed is kept
as a normal distribution around the estimate (a Laplace approximation), so time and memory do not grow with their
number. It is an extended Kalman filter. Given s, the pairs are taken as independent:

    s = shared + δ,               δ ~ N(0, covariance)
    u = own + tilt·δ + e,         e ~ N(0, spread),    for each pair.

A departure's log-likelihood is taken as quadratic, with slope b and curvature H, each in blocks for u and for s. Let
A = H·(tilt, I)ᵀ be the curvature along δ. Then each pair's e can be solved for and removed:

    spread′ = (spread⁻¹ + H_uu)⁻¹             tilt′ = tilt − spread′·A_u            e = spread′·(b_u − A_u·δ)
    covariance′⁻¹ = covariance⁻¹ + Σ (A_s + tilt′ᵀ·A_u)          δ = covariance′ · Σ (b_s + tilt′ᵀ·b_u)

That takes P small solves and one of size D, in place of one of size P·n + D. The likelihood is not really quadratic, so
the step is repeated from its own answer (Gauss–Newton).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railyield.policies.forecasters.independent import open_shares
from railyield.policies.forecasters.likelihood import (
    CURVE,
    ELASTICITY,
    FLEXIBLE,
    LEVEL,
    THETA,
    TODAY,
    WEEKDAYS,
    Sales,
    Told,
    score,
)
from railyield.policies.forecasters.other_dates import Around, alone
from railyield.sim.arrays import Floats, ratio
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, believing, known
from railyield.sim.history import Departure
from railyield.sim.model.curves import Curve, ReshapedCurve
from railyield.sim.model.demand import DemandModel

MOST_CELLS = 30_000_000  # pairs times the square of the most parameters on one; 240 MB of curvature
MOST_STEPS = 12  # of Gauss–Newton; two or three are usual
SETTLED = 0.1  # a step this small leaves an error of about its square, which the next departure mends
LEAST_ELASTICITY = 0.05  # to which the estimate may fall; at 0 the best price has no limit
LEAST_FLEXIBLE = 0.08
LEAST_CV = 0.02  # no two days are exactly alike, whatever the forecast says


@dataclass(frozen=True)
class Prior:
    """Standard deviations, each of a logarithm except the first two."""

    elasticity: float = 0.7
    flexible: float = 0.25  # the share of shoppers who choose between dates
    theta: float = 0.25
    level: float = 0.3
    drift: float = 0.02  # of the level, from one departure to the next
    weekday: float = 0.15
    curve: float = 0.4
    pair: float = 0.15
    product: float = 0.15


class Posterior(NamedTuple):
    """The answer to one quadratic likelihood, in the symbols above."""

    delta: Floats  # (D,)
    errors: Floats  # (P, n) e
    information: Floats  # (D, D) covariance′⁻¹
    tilt: Floats  # (P, n, D)
    spread: Floats  # (P, n, n)


class Estimator:
    """`edges` are the days that cut the booking curve into parts, from 0 to departure."""

    def __init__(self, told: Forecast, edges: Floats, prior: Prior) -> None:
        network = known(told).network
        self._edges, self._prior = edges, prior
        # Product j's parameter is `own[pair[j], place[j]]`.
        self._pair = network.pair
        self._place = np.arange(len(network.fare)) - network.pair_start[network.pair]
        pairs, most_products = len(network.pairs), int(self._place.max()) + 1
        n = most_products + 1  # the last is the pair's factor for the day

        deviations = np.empty(CURVE + len(edges) - 1)
        deviations[ELASTICITY] = prior.elasticity
        deviations[FLEXIBLE] = prior.flexible
        deviations[THETA] = prior.theta
        deviations[TODAY] = 1  # each departure sets it anew
        deviations[LEVEL] = prior.level
        deviations[WEEKDAYS:CURVE] = prior.weekday
        deviations[CURVE:] = prior.curve
        if pairs * (n + len(deviations)) ** 2 > MOST_CELLS:
            raise InputError(
                f"{pairs:,} pairs of up to {most_products:,} products are too many to estimate together."
            )

        self.shared = np.zeros(len(deviations))
        self.covariance = np.diag(np.square(deviations) + 1e-12)
        self._own = np.zeros((pairs, n))
        self._tilt = np.zeros((pairs, n, len(deviations)))
        # A pair's products are each a little off, and also off together.
        self._spread = np.tile(prior.product**2 * np.eye(n) + prior.pair**2, (pairs, 1, 1))
        self._lowest_correction = min(LEAST_ELASTICITY - told.elasticity, 0)

    def observe(self, departure: Departure, around: Around | None = None) -> None:
        """Update the estimate with the sales of one departure, and what was on sale `around` it if anything.

        No array is changed in place, so a shallow copy of an estimator goes its own way.
        """
        told = self._as_told(departure, around)
        sales = _sales_of(departure)
        self._start_a_new_day(departure.forecast)
        precision = _inverse(self.covariance)
        delta, errors = np.zeros_like(self.shared), np.zeros_like(self._own)
        for _ in range(MOST_STEPS):
            slope, curvature = self._quadratic_around(delta, errors, told, sales)
            posterior = self._solve(slope, curvature, precision)
            step, own_step = posterior.delta - delta, posterior.errors - errors
            # Far from the answer the quadratic misleads, so no shared parameter moves by more than 1 at a time.
            length = max(np.abs(step).max(), np.abs(own_step).max() / 2)
            delta = delta + step / max(length, 1)
            errors = errors + own_step / max(length, 1)
            if length < SETTLED:
                break
        self.shared = self.shared + delta
        self.covariance = _inverse(_symmetric(posterior.information))
        self._own = self._own + self._tilt @ delta + errors
        self._tilt = posterior.tilt
        self._spread = _symmetric(posterior.spread)

    def _quadratic_around(
        self, delta: Floats, errors: Floats, told: Told, sales: Sales
    ) -> tuple[Floats, Floats]:
        """The b and H of the quadratic that touches the log-likelihood at this δ and e."""
        own_move = self._tilt @ delta + errors
        slope, curvature = score(told, sales, self._own + own_move, self.shared + delta)
        move = np.concatenate([own_move, np.broadcast_to(delta, (len(errors), len(delta)))], axis=1)
        return slope + (curvature @ move[..., None])[
            ..., 0
        ], curvature  # b is its slope back at the prior's mean

    def _solve(self, slope: Floats, curvature: Floats, precision: Floats) -> Posterior:
        """The equations at the top of this module."""
        n, size = self._own.shape[1], len(self.shared)
        b_own, b_shared = slope[:, :n, None], slope[:, n:]
        along_delta = curvature[..., n:] + curvature[..., :n] @ self._tilt
        a_own, a_shared = along_delta[:, :n], along_delta[:, n:]

        # Written so that a spread of zero needs no inverse.
        spread: Floats = np.asarray(
            np.linalg.solve(np.eye(n) + self._spread @ curvature[:, :n, :n], self._spread), float
        )
        pull_back = spread @ a_own
        tilt = self._tilt - pull_back

        stacked_tilt = tilt.reshape(-1, size)  # so that one product of matrices sums over the pairs
        information = precision + a_shared.sum(axis=0) + stacked_tilt.T @ a_own.reshape(-1, size)
        delta = np.linalg.solve(information, b_shared.sum(axis=0) + stacked_tilt.T @ b_own.ravel())
        delta[ELASTICITY] = max(delta[ELASTICITY], self._lowest_correction - self.shared[ELASTICITY])
        errors = (spread @ b_own)[..., 0] - pull_back @ delta
        return Posterior(delta, errors, information, tilt, spread)

    def _start_a_new_day(self, told: Forecast) -> None:
        """Forget the last departure's own factors, and let the level drift: the filter's prediction step."""
        carried = np.ones(len(self.shared))
        carried[TODAY] = 0
        old = self.covariance
        cross = old * carried[:, None]  # the covariance of the new parameters with the old
        new = old * carried * carried[:, None]
        new[TODAY, TODAY] = max(told.cv, LEAST_CV) ** 2
        new[LEVEL, LEVEL] += self._prior.drift**2
        self.shared = self.shared * carried
        self.covariance = new

        # The pairs were tilted on the old parameters. Regress those on the new; what is left adds to the spread.
        regression = np.linalg.solve(new, cross).T
        unexplained = old - regression @ cross
        self._spread = self._spread + self._tilt @ unexplained @ self._tilt.swapaxes(1, 2)
        self._tilt = self._tilt @ regression

        # Each pair's factor for the day starts afresh too.
        self._own = self._own.copy()
        self._own[:, -1] = self._tilt[:, -1] = self._spread[:, -1] = self._spread[:, :, -1] = 0
        self._spread[:, -1, -1] = told.market_cv**2

    def _as_told(self, departure: Departure, around: Around | None) -> Told:
        model, days = known(departure.forecast), departure.days
        choices = model.timeline.choices
        spell = np.array(model.timeline.starts).searchsorted(days[:-1], side="right") - 1
        coming = model.timeline.passengers(days) / model.demand.clumping

        edges = model.share_by(self._edges)
        in_parts = np.diff(model.share_by(days)[:, None].clip(edges[:-1], edges[1:]), axis=0)

        rivals = np.zeros(coming.shape)
        if model.demand.rivals:
            for t in range(len(spell)):
                on_sale = departure.rival_days_open[t] / (days[t + 1] - days[t])
                rivals[t] = choices[spell[t]].outside(departure.rival_prices[t], on_sale)
        return Told(
            pair_start=model.network.pair_start.copy(),
            spell=spell,
            coming=np.ascontiguousarray(coming),
            share=np.array([choice.share for choice in choices], order="C"),
            eta=np.array([choice.eta for choice in choices], order="C"),
            per_fare=np.array([ratio(1, choice.mean_fare) for choice in choices], order="C"),
            outside=rivals,
            parts=ratio(in_parts, in_parts.sum(axis=1, keepdims=True)),
            theta=float(model.demand.theta),
            flexible=np.array(model.demand.flexible_by_row, float),
            around=around or alone(*coming.shape),
        )

    @property
    def theta_factor(self) -> float:
        return float(np.exp(self.shared[THETA]))

    @property
    def elasticity_error(self) -> float:
        """The standard error of the markets' elasticity."""
        return float(self.covariance[ELASTICITY, ELASTICITY] ** 0.5)

    def own_elasticity(self, revised: Forecast) -> tuple[float, float]:
        """The elasticity of our tickets to our prices alone, and its standard error. `revised` is from `revise`.

        With a share s of a market, it is fare · (s·η + (1 − s)·θ): some stay at home, and some go to a rival. Sales
        can show that sum clearly while showing little of either part.
        """
        model = known(revised)
        if not model.demand.rivals:
            return revised.elasticity, self.elasticity_error
        choice = model.timeline.base
        our_share = model.network.sum_by_pair(choice.share)
        weights = ratio(choice.size * our_share, (choice.size * our_share).sum())
        stay_home = (weights * our_share * choice.eta * choice.mean_fare).sum()
        to_rivals = (weights * (1 - our_share) * choice.theta * choice.mean_fare).sum()
        gradient = np.zeros(len(self.shared))
        gradient[ELASTICITY] = (weights * our_share).sum()
        gradient[THETA] = to_rivals
        return float(stay_home + to_rivals), float((gradient @ self.covariance @ gradient) ** 0.5)

    @property
    def products(self) -> Floats:
        """The factor on each product's passengers (J,)."""
        return np.asarray(np.exp(self._own[self._pair, self._place]))

    def revise(self, told: Forecast, weekday: int) -> Forecast:
        """What was told of a day, corrected. Its cv takes in what is still unknown of the level."""
        model, shared = known(told), self.shared
        curves, growth = zip(*map(self._reshaped, model.demand.curves), strict=True)
        # The day's own factor is lognormal, so its mean is above its median by exp(cv²/2).
        level = np.exp(shared[LEVEL] + shared[WEEKDAYS + weekday] + told.cv**2 / 2)
        demand = model.demand.scaled(
            level * self.products * model.demand.by_row(growth)[:, None], model.network
        )

        choice = model.timeline.base
        eta = np.maximum(choice.eta + shared[ELASTICITY] * ratio(1, choice.mean_fare), 0)
        theta = demand.theta * self.theta_factor
        unknown = self._variance_of_level(demand, curves[0], weekday)
        cv = float(np.sqrt(told.cv**2 + max(unknown, 0) + self._prior.drift**2))
        demand = replace(demand, eta=eta, theta=theta, curves=curves, cv=min(cv, 2))
        return believing(told, replace(demand, flexible_dates=self._flexible_shares(demand)))

    def _flexible_shares(self, told: DemandModel) -> tuple[float, ...]:
        """By segment. Planning for other dates takes time, so a share too small to matter counts as none."""
        if not self._prior.flexible:
            return told.flexible_dates
        shares = np.array(told.flexible_dates or [0.0] * len(told.segments)) + self.shared[FLEXIBLE]
        return tuple(np.where(shares < LEAST_FLEXIBLE, 0.0, np.minimum(shares, 1)).tolist())

    def _reshaped(self, curve: Curve) -> tuple[ReshapedCurve, float]:
        """A booking curve with each part at its own pace, and the factor by which that changes the whole."""
        before = curve.share(self._edges)
        after = np.append(0, (np.diff(before) * np.exp(self.shared[CURVE:])).cumsum())
        return ReshapedCurve(curve, tuple(before.tolist()), tuple((after / after[-1]).tolist())), after[-1]

    def _variance_of_level(self, demand: DemandModel, curve: ReshapedCurve, weekday: int) -> float:
        """The variance of the logarithm of the whole line's demand, by the delta method."""
        by_own = np.zeros(self._own.shape)
        by_own[self._pair, self._place] = ratio(demand.passengers.sum(axis=0), demand.passengers.sum())
        by_shared = np.zeros(len(self.shared))
        by_shared[LEVEL] = by_shared[WEEKDAYS + weekday] = 1
        by_shared[CURVE:] = np.diff(curve.after)
        by_shared += np.einsum("pn,pnd->d", by_own, self._tilt)
        from_pairs = np.einsum("pn,pnm,pm->", by_own, self._spread, by_own)
        return float(by_shared @ self.covariance @ by_shared + from_pairs)


def _sales_of(departure: Departure) -> Sales:
    model = known(departure.forecast)
    return Sales(
        markup=departure.prices - model.network.fare,
        open_share=open_shares(departure),
        sold=departure.sold / model.demand.clumping,
        weekday=departure.date.weekday(),
    )


def _inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), float)


def _symmetric(matrices: Floats) -> Floats:
    """Without the slight asymmetry that rounding leaves, which would grow from one departure to the next."""
    return (matrices + matrices.swapaxes(-1, -2)) / 2
