"""The advice after tomorrow, as rungs that start on a day or at a load, for a system that is not loaded every day.

The advice was followed to departure with demand low, as expected and high. In each later stage, a train has the low
path's price until it has the load that tells it from that path. It has the high path's once it is fuller than the
expected path would be by the end of the stage.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.advice.projecting import Course
from railyield.sim.arrays import Floats, Ints

LOW, EXPECTED, HIGH = range(3)  # the first paths, on which the scenario is true
APART = 0.01  # two loads that are nearer than this cannot tell two paths apart


class NextRungs(NamedTuple):
    """Rows of a price table, in the order of the sale."""

    product: Ints  # among those that run
    days_before: Floats
    load: Floats
    price: Floats  # infinity where the product is closed


def next_rungs(course: Course, days_left: Floats, last_loads: Floats, horizon: float) -> NextRungs:
    """`course` has the three paths first, and they end at `last_loads`. Stages beyond `horizon` days are left out."""
    prices = np.where(course.is_open[:3], course.prices[:3], np.inf)
    loads = np.concatenate([course.loads[:3], last_loads[:3, None]], axis=1)
    in_force = np.array([prices[EXPECTED, 0]] * 3)  # the lowest, middle and highest rung
    found = [NextRungs(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))]
    for stage in range(1, prices.shape[1]):
        if days_left[0] - days_left[stage] > horizon:
            break
        middle = prices[EXPECTED, stage]
        to_middle = loads[[LOW, EXPECTED], stage].mean(axis=0).round(2)
        to_high = loads[[EXPECTED, HIGH], stage + 1].mean(axis=0).round(2)
        tells_low = (loads[EXPECTED, stage] - loads[LOW, stage] >= APART) & (to_middle > 0)
        tells_high = (to_high > to_middle) & (to_high < 1)
        low = np.where(tells_low, np.minimum(prices[LOW, stage], middle), middle)
        high = np.where(tells_high, np.maximum(prices[HIGH, stage], middle), middle)

        is_new = (low != high) | (in_force != low).any(axis=0)
        steps = [
            (0 * to_middle, low, is_new),
            (to_middle, middle, low < middle),
            (to_high, high, middle < high),
        ]
        for load, price, has_one in steps:
            days_before = np.full(has_one.sum(), days_left[stage])
            found.append(NextRungs(np.flatnonzero(has_one), days_before, load[has_one], price[has_one]))
        in_force = np.array([low, middle, high])
    return NextRungs(*(np.concatenate(column) for column in zip(*found, strict=True)))
