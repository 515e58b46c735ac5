"""Maximum likelihood of the choice model, one departure at a time, with what was told as a weak prior.

What earlier departures showed is kept as a normal distribution around the estimate (a Laplace approximation), so
time and memory do not grow with their number. Given the shared parameters, pairs are taken as independent.
"""

from dataclasses import dataclass, replace

import numpy as np

from railyield.policies.forecasters.independent import open_shares
from railyield.policies.forecasters.likelihood import (
    CURVE,
    ELASTICITY,
    LEVEL,
    THETA,
    TODAY,
    WEEKDAYS,
    Sales,
    Told,
    score,
)
from railyield.sim.arrays import Floats, ratio
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, believing, known
from railyield.sim.history import Departure
from railyield.sim.model.curves import ReshapedCurve

MOST_CELLS = 30_000_000  # pairs times the square of the most products on one


@dataclass(frozen=True)
class Prior:
    """Standard deviations, each of a logarithm except the elasticity's."""

    elasticity: float = 0.7
    theta: float = 0.25
    level: float = 0.3
    drift: float = 0.02  # of the level, from one departure to the next
    weekday: float = 0.15
    curve: float = 0.4
    pair: float = 0.15
    product: float = 0.15


class Estimator:
    """`edges` are the days that cut the booking curve into parts, from 0 to departure."""

    def __init__(self, told: Forecast, edges: Floats, prior: Prior) -> None:
        network = known(told).network
        self._edges, self._prior, self._pair = edges, prior, network.pair
        self._place = np.arange(len(network.fare)) - network.pair_start[network.pair]
        pairs, n = len(network.pairs), int(self._place.max()) + 2
        spreads = [
            prior.elasticity,
            prior.theta,
            1,
            prior.level,
            *[prior.weekday] * 7,
            *[prior.curve] * (len(edges) - 1),
        ]
        if pairs * (n + len(spreads)) ** 2 > MOST_CELLS:
            raise InputError(
                f"{pairs:,} pairs of up to {n - 1:,} products are too many to estimate together."
            )
        self.shared, self.covariance = np.zeros(len(spreads)), np.diag(np.square(spreads) + 1e-12)
        # A pair's own parameters are own + tilt·(the error in the shared ones), with this covariance beyond that.
        self._own, self._tilt = np.zeros((pairs, n)), np.zeros((pairs, n, len(spreads)))
        self._spread = np.tile(prior.product**2 * np.eye(n) + prior.pair**2, (pairs, 1, 1))
        self._least_elasticity = min(0.05 - told.elasticity, 0)

    def observe(self, departure: Departure) -> None:
        told, sales = self._arrays(departure)
        self._new_day(departure.forecast)
        n, eye = self._own.shape[1], np.eye(self._own.shape[1])
        precision, start = np.linalg.inv(self.covariance), self.shared
        moved, errors = np.zeros_like(start), np.zeros_like(self._own)
        for _ in range(12):  # Gauss–Newton, with each pair's own parameters eliminated
            own_moved = self._tilt @ moved + errors
            slope, curvature = score(told, sales, self._own + own_moved, start + moved)
            at = np.concatenate([own_moved, np.broadcast_to(moved, (len(errors), len(moved)))], axis=1)
            slope += (curvature @ at[..., None])[..., 0]  # the slope at the start, were it quadratic
            across = curvature[..., n:] + curvature[..., :n] @ self._tilt  # (P, n + D, D)
            spread = np.linalg.solve(eye + self._spread @ curvature[:, :n, :n], self._spread)
            answer, own_slope = spread @ across[:, :n], slope[:, :n, None]
            tilt = self._tilt - answer
            flat, linked = tilt.reshape(-1, len(moved)), across[:, :n].reshape(-1, len(moved))
            information = precision + across[:, n:].sum(axis=0) + flat.T @ linked
            best = np.linalg.solve(information, slope[:, n:].sum(axis=0) + flat.T @ own_slope.ravel())
            best[ELASTICITY] = max(best[ELASTICITY], self._least_elasticity - start[ELASTICITY])
            step, own_step = best - moved, (spread @ own_slope)[..., 0] - answer @ best - errors
            largest = max(np.abs(step).max(), np.abs(own_step).max() / 2)
            moved, errors = moved + step / max(largest, 1), errors + own_step / max(largest, 1)
            if largest < 0.1:
                break
        self._own = self._own + self._tilt @ moved + errors
        self._tilt = tilt
        self._spread = (spread + spread.swapaxes(1, 2)) / 2
        self.shared, self.covariance = start + moved, np.linalg.inv((information + information.T) / 2)

    def _new_day(self, told: Forecast) -> None:
        """Forget yesterday's own factors, and let the level drift."""
        old, kept = self.covariance, np.ones(len(self.shared))
        kept[TODAY] = self.shared[TODAY] = 0
        new = old * kept * kept[:, None]
        new[TODAY, TODAY] = max(told.cv, 0.02) ** 2
        new[LEVEL, LEVEL] += self._prior.drift**2
        back = np.linalg.solve(new, old * kept[:, None]).T  # the old parameters, given the new
        self._spread = self._spread + self._tilt @ (old - back @ (old * kept[:, None])) @ self._tilt.swapaxes(
            1, 2
        )
        self._tilt, self.covariance = self._tilt @ back, new
        self._own[:, -1] = self._tilt[:, -1] = self._spread[:, -1] = self._spread[:, :, -1] = 0
        self._spread[:, -1, -1] = told.market_cv**2

    def _arrays(self, departure: Departure) -> tuple[Told, Sales]:
        model, days = known(departure.forecast), departure.days
        timeline, clumping, choices = model.timeline, model.demand.clumping, model.timeline.choices
        spell = np.array(timeline.starts).searchsorted(days[:-1], side="right") - 1
        coming, edges = timeline.passengers(days) / clumping, model.share_by(self._edges)
        parts = model.share_by(days)[:, None].clip(edges[:-1], edges[1:])
        parts, theirs = parts[1:] - parts[:-1], np.zeros(coming.shape)
        for t in range(len(spell)) if model.demand.rivals else ():
            on_sale = departure.rival_days_open[t] / (days[t + 1] - days[t])
            theirs[t] = choices[spell[t]].outside(departure.rival_prices[t], on_sale)
        share, eta, per_fare = (
            np.array(each, order="C")
            for each in zip(*((c.share, c.eta, ratio(1, c.mean_fare)) for c in choices), strict=True)
        )
        parts = ratio(parts, parts.sum(axis=1, keepdims=True))
        told = Told(
            model.network.pair_start.copy(),
            spell,
            np.ascontiguousarray(coming),
            share,
            eta,
            per_fare,
            theirs,
            parts,
            float(model.demand.theta),
        )
        markup = departure.prices - model.network.fare
        return told, Sales(
            markup, open_shares(departure), departure.sold / clumping, departure.date.weekday()
        )

    @property
    def elasticity_error(self) -> float:
        return float(self.covariance[ELASTICITY, ELASTICITY] ** 0.5)

    def own_elasticity(self, revised: Forecast) -> tuple[float, float]:
        """Of our tickets to our prices alone, with its standard error. `revised` is from `revise`.

        It counts those lost to rivals too. Sales can show the sum clearly while showing little of either part.
        """
        model = known(revised)
        if not model.demand.rivals:
            return revised.elasticity, self.elasticity_error
        choice = model.timeline.base
        ours = model.network.sum_by_pair(choice.share)
        weights = ratio(choice.size * ours, (choice.size * ours).sum())
        along = np.zeros(len(self.shared))
        along[ELASTICITY] = (weights * ours).sum()
        along[THETA] = to_rivals = (weights * (1 - ours) * choice.theta * choice.mean_fare).sum()
        stay_home = (weights * ours * choice.eta * choice.mean_fare).sum()
        return float(stay_home + to_rivals), float((along @ self.covariance @ along) ** 0.5)

    @property
    def products(self) -> Floats:
        """The factor on each product's passengers (J,)."""
        return np.asarray(np.exp(self._own[self._pair, self._place]))

    def revise(self, told: Forecast, weekday: int) -> Forecast:
        """What was told of a day, corrected. Its cv takes in what is still unknown of the level."""
        model, shared, paces = known(told), self.shared, np.exp(self.shared[CURVE:])
        demand, curves, totals = model.demand, [], []
        for curve in demand.curves:
            before = curve.share(self._edges)
            after = np.append(0, ((before[1:] - before[:-1]) * paces).cumsum())
            curves.append(ReshapedCurve(curve, tuple(before.tolist()), tuple((after / after[-1]).tolist())))
            totals.append(after[-1])
        level = np.exp(shared[LEVEL] + shared[WEEKDAYS + weekday] + told.cv**2 / 2)
        demand = demand.scaled(level * self.products * demand.by_row(totals)[:, None], model.network)
        # The gradient of the logarithm of the whole line's demand.
        weights, along = np.zeros(self._own.shape), np.zeros(len(shared))
        weights[self._pair, self._place] = ratio(demand.passengers.sum(axis=0), demand.passengers.sum())
        along[LEVEL], along[WEEKDAYS + weekday], along[CURVE:] = 1, 1, np.diff(curves[0].after)
        along += np.einsum("pn,pnd->d", weights, self._tilt)
        unknown = along @ self.covariance @ along + np.einsum("pn,pnm,pm->", weights, self._spread, weights)
        choice = model.timeline.base
        eta = np.maximum(choice.eta + shared[ELASTICITY] * ratio(1, choice.mean_fare), 0)
        theta = demand.theta * float(np.exp(shared[THETA]))
        cv = float(np.sqrt(told.cv**2 + max(unknown, 0) + self._prior.drift**2))
        return believing(told, replace(demand, eta=eta, theta=theta, curves=tuple(curves), cv=min(cv, 2)))
