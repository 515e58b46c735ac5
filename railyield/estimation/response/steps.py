"""The evidence, as an analyst would look at it: a train's sales in the days around a step in its price."""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.posted import last_known
from railyield.estimation.response.panel import Panel
from railyield.estimation.response.regression import Fitted
from railyield.sim.arrays import Floats, ratio

DAYS = 6  # before and after
LEAST_STEP = 0.03  # of the mean fare
FEWEST_STEPS = 10  # of one direction, to be shown
RARE = 0.05  # of all the steps; so few may be no more than errors in the prices of days without a sale


class AroundSteps(NamedTuple):
    """One day from all the steps of one direction. The last two are shares of the tickets had the price stayed."""

    step: str  # rise or cut
    steps: int
    size: float  # of a mean step, as a share of the mean fare
    day: int  # from the step
    tickets: float
    actual: float
    fitted: float


def around_steps(panel: Panel, fitted: Fitted) -> list[AroundSteps]:
    """Only the train's own price is held; the others' move."""
    rows = []
    found = {"rise": _sums(panel, fitted, 1), "cut": _sums(panel, fitted, -1)}
    in_all = sum(len(sizes) for _, sizes in found.values())
    for direction, (sums, sizes) in found.items():
        if len(sizes) < max(FEWEST_STEPS, RARE * in_all):
            continue
        for day, (sold, mean, unmoved) in enumerate(sums, -DAYS):
            if unmoved > 0.2 * np.median(sums[:, 2]):  # an export may lack the day before a step
                rows.append(
                    AroundSteps(
                        direction, len(sizes), sizes.mean(), day, sold, sold / unmoved, mean / unmoved
                    )
                )
    return rows


def _sums(panel: Panel, fitted: Fitted, sign: int) -> tuple[Floats, Floats]:
    """For each day from a step: the tickets sold, fitted, and had the price stayed. Then the size of each step."""
    response = fitted.response
    sums = np.zeros((2 * DAYS, 3))
    sizes = []
    for market, mean in zip(panel.markets, panel.spread(fitted.mean), strict=True):
        dates, steps, places = mean.shape
        by_run = np.where(market.usable, market.markup, np.nan).swapaxes(1, 2).reshape(-1, steps)
        last_seen = last_known(by_run)[0].reshape(dates, places, steps).swapaxes(1, 2)
        change = market.markup[:, 1:] - last_seen[:, :-1]
        date, eve, place = np.nonzero((sign * change > LEAST_STEP) & market.usable[:, 1:])
        sizes.append(change[date, eve, place])
        before = last_seen[date, eve, place]

        # A train with the share s of its market loses θ·(1 − s) + η·s of its passengers for each unit of price.
        share = ratio(mean, mean.sum(axis=2, keepdims=True))
        slope = response.switching * (1 - share) + response.elasticity * share
        for row, day in enumerate(range(-DAYS, DAYS)):
            inside = (eve + 1 + day >= 0) & (eve + 1 + day < steps)
            cell = date[inside], eve[inside] + 1 + day, place[inside]
            unmoved = mean[cell] * np.exp(slope[cell] * (market.markup[cell] - before[inside]))
            sums[row] += (market.sold[cell] * market.usable[cell]).sum(), mean[cell].sum(), unmoved.sum()
    return sums, np.concatenate(sizes)
