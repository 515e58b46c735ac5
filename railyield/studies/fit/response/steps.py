"""The evidence, as an analyst would look at it: a train's sales in the days around a step in its price."""

from typing import Any

import numpy as np

from railyield.sim.arrays import ratio
from railyield.studies.fit.response.regression import Fitted, Panel

DAYS = 6  # before and after
LEAST_STEP = 0.03  # of the price


def around_steps(panel: Panel, fitted: Fitted) -> list[dict[str, Any]]:
    """For rises and for cuts, and each day from the step: tickets sold, fitted, and had the price stayed as it was.

    All three are shares of the last, so 1 means no change. Only the train's own price is held; the others' move.
    """
    means, theta = panel.spread(fitted.mean), fitted.response.switching / panel.markets[0].line_fare
    rows = []
    for direction, sign in (("rise", 1), ("cut", -1)):
        sums, steps, size = np.zeros((2 * DAYS, 3)), 0, 0.0
        for market, mean in zip(panel.markets, means, strict=True):
            change = np.diff(np.log(market.price), axis=1)
            is_step = (sign * change > LEAST_STEP) & market.usable[:, 1:]
            d, t, k = is_step.nonzero()
            before = _last_usable_price(market.price, market.usable)[d, t, k]
            steps, size = steps + len(d), size + float(np.log(market.price[d, t + 1, k] / before).sum())
            share = ratio(mean, mean.sum(axis=2, keepdims=True))
            slope = theta * (1 - share) + fitted.response.elasticity / market.mean_fare * share
            for row, later in enumerate(range(-DAYS, DAYS)):
                inside = (t + 1 + later >= 0) & (t + 1 + later < mean.shape[1])
                cell = d[inside], t[inside] + 1 + later, k[inside]
                unmoved = mean[cell] * np.exp(slope[cell] * (market.price[cell] - before[inside]))
                sums[row] += (market.sold * market.usable)[cell].sum(), mean[cell].sum(), unmoved.sum()
        rows += [
            {"step": direction, "steps": steps, "size": np.expm1(size / steps), "day": later}
            | {"tickets": sold, "actual": sold / unmoved, "fitted": mean / unmoved}
            for later, (sold, mean, unmoved) in zip(range(-DAYS, DAYS), sums, strict=True)
            if steps >= 10
            and unmoved > 0.2 * np.median(sums[:, 2])  # an export may lack the day before a step
        ]
    return rows


def _last_usable_price(price: np.ndarray, usable: np.ndarray) -> np.ndarray:
    steps = np.arange(price.shape[1])[:, None]
    return np.take_along_axis(price, np.maximum.accumulate(np.where(usable, steps, 0), axis=1), axis=1)
