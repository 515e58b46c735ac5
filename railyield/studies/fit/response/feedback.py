"""The bias that comes from prices following sales, found by simulating the sales again.

A train that sells well by luck climbs its ladder early. The regression takes that luck for its level, so the ordinary
sales that follow look like a response to the higher price. Demand that drifts during a sale has the opposite effect.

To measure both, each train is sold again from the fitted model, with as much noise as the real residuals have. It
keeps its own ladder: after so many tickets it has the price that it really had after so many. So whatever its
operator knew in advance stays in. The regression's score on these sales has a mean that is not zero, and that mean
over the information is the bias.

That is done without drift, with a drift in each train's demand, and with one in each date's. The three are mixed so as
to give the drift that the regression found in the export. This is indirect inference (Gouriéroux et al., 1993).

Not every real step was caused by sales. The bias is scaled by how closely steps followed lucky days in the export,
against how closely they do in the simulation.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.markets import Market
from railyield.sim.arrays import Floats, ratio
from railyield.studies.fit.price_effect import Response
from railyield.studies.fit.response.regression import DRIFTS, Fitted, Levels, Panel

DRIFT = 0.25  # of the logarithm of demand over a whole sale, in the simulations that have any
CELLS_TO_SIMULATE = 200_000  # of each of the three kinds
MOST_PAIRS = 4  # of runs, whose drifts mirror each other
RECENT = 3  # days of sales that a step may be an answer to
LATELY = 8  # days over which luck that lasts is taken for drift
DOUBT_OF_FEEDBACK = 0.3  # the prior spread of the share of steps that sales caused, around all of them


class Noise(NamedTuple):
    """The variance of a day's count is clumping·μ + (of_train + of_date)·μ²."""

    clumping: float  # above 1 where people travel in parties
    of_train: float  # from one train's good and bad days
    of_date: float  # from those that a date's trains share


class Signs(NamedTuple):
    """What one set of sales shows."""

    drifts: Floats  # (2,) how far luck lasts from day to day, for a train and for a date
    following: float  # how closely steps in price followed lucky days
    following_error: float


class Resold(NamedTuple):
    """One market, sold again. Arrays are (D, T, K)."""

    market: Market
    foreseen: Market  # with the prices that could be expected as each day began
    steady: Floats  # μ at the new prices, without drift
    expected: Floats  # μ with the drift


def feedback_bias(panel: Panel, levels: Levels, fitted: Fitted, free: list[int], curvature: Floats) -> Floats:
    """The bias in each `free` parameter. `curvature` is the information, with the prior's."""
    resale = Resale(panel, levels, fitted, free, curvature)
    real = _signs(panel, resale.steady, panel.sold - resale.steady)
    count = 2 * int(np.clip(CELLS_TO_SIMULATE / len(panel.sold) / 2, 1, MOST_PAIRS))
    by_kind = [
        [resale.run(drifts, seed) for seed in range(count)] for drifts in ((0, 0), (DRIFT, 0), (0, DRIFT))
    ]
    scores = np.array([[score for score, _ in runs] for runs in by_kind]).mean(axis=1)
    drifts = np.array([[signs.drifts for _, signs in runs] for runs in by_kind]).mean(axis=1)
    following = np.array([[signs.following for _, signs in runs] for runs in by_kind]).mean(axis=1)

    amounts = _amounts_of_drift(real.drifts - drifts[0], (drifts[1:] - drifts[0]).T)
    mixture = np.append(1 - amounts.sum(), amounts)
    expected = float(mixture @ following)
    weight = (DOUBT_OF_FEEDBACK * expected) ** 2
    share = 1 + ratio(weight, weight + real.following_error**2) * (ratio(real.following, expected, 1) - 1)
    return np.asarray(np.linalg.solve(curvature, mixture @ scores) * np.clip(share, 0, 1.1))


def _amounts_of_drift(wanted: Floats, by_kind: Floats) -> Floats:
    from scipy.optimize import nnls

    scale = np.abs(by_kind).max(axis=1) + 1e-12
    return np.asarray(nnls(by_kind / scale[:, None], wanted / scale)[0].clip(max=4))


def _signs(panel: Panel, mean: Floats, residual: Floats) -> Signs:
    """From the residuals around a fit whose drifts have been taken out again."""
    following, own, shared = [], 0.0, 0.0
    for market, luck, expected in zip(panel.markets, panel.spread(residual), panel.spread(mean), strict=True):
        steps = np.diff(np.log(market.price), axis=1)
        just_before = (_recent(luck, RECENT) / np.sqrt(_recent(expected, RECENT) + 1))[:, :-1]
        following.append((steps * just_before).sum(axis=(1, 2)))

        surprise = luck / (1 + expected / 10)  # so that the busiest days do not drown the rest
        today, lately = surprise[:, 1:], _recent(surprise, LATELY)[:, :-1]
        own += (today * lately).sum()
        shared += (today.sum(axis=2) * lately.sum(axis=2)).sum()
    by_date = np.concatenate(following)
    return Signs(np.array([own, shared]), float(by_date.sum()), float(by_date.std() * np.sqrt(len(by_date))))


def _recent(values: Floats, days: int) -> Floats:
    """The sum over so many days, up to each."""
    sums = values.cumsum(axis=1)
    sums[:, days:] -= sums[:, :-days].copy()
    return sums


class Resale:
    """Sells the panel's trains again."""

    def __init__(
        self, panel: Panel, levels: Levels, fitted: Fitted, free: list[int], curvature: Floats
    ) -> None:
        self._panel, self._levels, self._fitted = panel, levels, fitted
        self._free, self._curvature = free, curvature
        self.steady = fitted.mean / np.exp(levels.matrix @ levels.only(DRIFTS, levels.values))
        self._noise = noise_in(panel, fitted.mean)

    def run(self, drifts: tuple[float, float], seed: int) -> tuple[Floats, Signs]:
        """The regression's score at the true response, and the signs."""
        panel, levels, fitted = self._panel, self._levels, self._fitted
        rng = np.random.default_rng(seed // 2)
        if seed % 2 and any(drifts):
            drifts = (-drifts[0], -drifts[1])
        elif seed % 2:
            rng = np.random.default_rng([seed, 1])
        resold = [
            _sell_again(market, mean, fitted.response, drifts, self._noise, rng)
            for market, mean in zip(panel.markets, panel.spread(self.steady), strict=True)
        ]
        again = panel.with_markets([one.market for one in resold])
        mean = panel.flat([one.steady for one in resold])
        residual = again.sold - mean
        slopes = again.slopes(fitted.response, fitted.train_levels, self._free)
        factors = levels.factorised(mean)
        values = levels.explain(factors, np.ones(len(mean)), residual[:, None])[:, 0]
        score = slopes.T @ (residual - mean * (levels.matrix @ values))

        # The signs are read from what a fit would leave, so take one step of it.
        step, explained = np.linalg.solve(self._curvature, score), levels.explain(factors, mean, slopes)
        values -= explained @ step
        change = slopes @ step + levels.matrix @ (values - levels.only(DRIFTS, values))
        signs = _signs(again, mean, residual - mean * change)

        # Nobody could foresee a day's surprise, so this term has a mean of zero. It has most of the score's noise.
        # A day's mean price rises with that very surprise, so the term must use the price that was foreseen.
        if any(market.moves_within_a_day for market in panel.markets):
            foreseen = panel.with_markets([one.foreseen for one in resold])
            slopes = foreseen.slopes(fitted.response, fitted.train_levels, self._free)
        surprise = again.sold - panel.flat([one.expected for one in resold])
        return score - (slopes - levels.matrix @ fitted.explained).T @ surprise, signs


def noise_in(panel: Panel, mean: Floats) -> Noise:
    """Measured on the differences between consecutive days, which neither drift nor a level touches."""
    from scipy.optimize import nnls

    squares, sizes, together, apart = [], [], 0.0, 1e-9
    for market, expected in zip(panel.markets, panel.spread(mean), strict=True):
        both = market.usable[:, 1:] & market.usable[:, :-1]
        change = np.diff(ratio(market.sold, expected), axis=1) * both
        size = 2 * ratio(expected[:, 1:] * expected[:, :-1], expected[:, 1:] + expected[:, :-1]) * both
        squares.append((change**2 * size / 2)[both])
        sizes.append(size[both])
        weight = size / (1 + size / 10)
        together += _sum_over_two_trains(weight * change) / 2
        apart += _sum_over_two_trains(weight)
    square, size = np.concatenate(squares), np.concatenate(sizes)
    if len(size) < 10:
        return Noise(1.0, 0.0, 0.0)
    weight = np.sqrt(size / (size + 1)) / (1 + size / 20)
    clumping, relative = nnls(np.column_stack([weight, weight * size]), weight * square)[0]
    of_date = float(np.clip(together / apart, 0, relative))
    return Noise(max(float(clumping), 1.0), float(relative) - of_date, of_date)


def _sum_over_two_trains(values: Floats) -> float:
    """Of the products of the values (D, T, K) of two different trains on one date and day."""
    return float((values.sum(axis=2) ** 2).sum() - (values**2).sum())


def _sell_again(
    market: Market,
    mean: Floats,
    response: Response,
    drifts: tuple[float, float],
    noise: Noise,
    rng: np.random.Generator,
) -> Resold:
    """Only the changes from the real prices act on `mean`, so a plain logit is close enough."""
    dates, days, places = mean.shape
    walks = rng.normal(size=(dates, days, places + 1)).cumsum(axis=1) / np.sqrt(days)
    drift = np.exp(drifts[0] * walks[..., 1:] + drifts[1] * walks[..., :1])
    drift /= drift.mean(axis=(0, 2), keepdims=True)
    theta = response.switching / market.line_fare
    power = response.elasticity / market.mean_fare / theta
    ladder, held = Ladder(market, rng), np.zeros((dates, places))
    sold, price, steady = market.sold.copy(), market.price.copy(), mean.copy()
    foreseen = price.copy()
    for t in range(days):
        price[:, t] = ladder.price_after(held)
        pull = mean[:, t] * np.exp((-theta * (price[:, t] - market.price[:, t])).clip(-5, 5))
        steady[:, t] = pull * ratio(pull.sum(axis=1), mean[:, t].sum(axis=1), 1)[:, None] ** (power - 1)
        expected = steady[:, t] * drift[:, t] + 1e-12
        shape = expected / (noise.clumping - 1 + noise.of_train * expected + 1e-6)
        good_day = rng.gamma(1 / (noise.of_date + 1e-6), noise.of_date + 1e-6, (dates, 1))
        drawn = rng.poisson(good_day * rng.gamma(shape, expected / shape))
        sold[:, t] = np.where(market.usable[:, t], drawn, market.sold[:, t])
        if market.moves_within_a_day:
            foreseen[:, t] = ladder.mean_price(held, expected, price[:, t])
            price[:, t] = ladder.mean_price(held, sold[:, t], price[:, t])
        held += sold[:, t]
    again = replace(market, sold=sold, price=price)
    return Resold(again, replace(again, price=foreseen), steady, steady * drift)


class Ladder:
    """Each train's price by the tickets that it has sold. All trains' steps are kept in one sorted array."""

    def __init__(self, market: Market, rng: np.random.Generator) -> None:
        sold, price = (values.swapaxes(1, 2) for values in (market.sold, market.price))  # (D, K, T)
        by_then = sold.cumsum(axis=2)
        # A day's price was reached at some ticket of the day before; a day's mean price, at one of either day.
        starts = by_then - sold
        if market.moves_within_a_day:
            starts[..., 1:] += (sold[..., 1:] - sold[..., :-1]) / 4
        else:
            starts[..., 1:] -= np.floor(rng.random(sold[..., 1:].shape) * sold[..., :-1])
        self._span = 4 * float(by_then.max()) + 10
        self._first = self._span * np.arange(sold[..., 0].size).reshape(sold.shape[:2])
        self._starts = (np.maximum.accumulate(starts.clip(0), axis=2) + self._first[..., None]).ravel()
        self._prices = price.ravel()

    def price_after(self, tickets: Floats) -> Floats:
        places = self._first + np.minimum(tickets, self._span - 1)
        return np.asarray(self._prices[self._starts.searchsorted(places, side="right") - 1])

    def mean_price(self, held: Floats, sold: Floats, opening: Floats) -> Floats:
        """Of the next tickets `sold`."""
        paid = [self.price_after(held + np.floor(share * sold)) for share in (1 / 6, 1 / 2, 5 / 6)]
        return np.where(sold > 0, np.mean(paid, axis=0), opening)
