"""What was known of each cell as its day began, as columns of a regression.

Prices follow sales: a train that sells well climbs its ladder. A level for each train, fitted to its whole sale, takes
that luck for demand, and the ordinary sales that follow then look like a response to the higher price (Nickell, 1981).
So each day is instead forecast from the days before it alone. Given the past, the price is settled, and cannot depend
on that day's luck.

An operator may also know from the start that a date will be busy, and price it higher. The prices so far show that
knowledge, so they are columns too (Mundlak, 1978). What is left to measure the response by is a change of price.
"""

import numpy as np

from railyield.estimation.price_effect import LATE_SHARE, late_shares
from railyield.estimation.response.panel import Panel, labels
from railyield.sim.arrays import Floats, ratio

# Both were chosen on made-up railways. From 20 to 60 tickets, the elasticity moves by about 0.05.
FEW = 30  # tickets added to both sides of a ratio, so that a few sales move it little
LATELY = 5  # days over which a day's weight falls by e, to follow demand that drifts


def luck_so_far(panel: Panel, expected: Floats) -> list[Floats]:
    """log(sold / expected), ever and lately: of the run, of its market, of its train and of its date."""
    groups = [labels(panel.product, panel.date), labels(panel.market, panel.date)]
    if len(panel.markets) > 1:
        groups += [labels(panel.train, panel.date), labels(panel.date)]
    return [
        np.log(
            (panel.sum_before(group, panel.sold, memory) + FEW)
            / (panel.sum_before(group, expected, memory) + FEW)
        )
        for group in groups
        for memory in (np.inf, LATELY)
    ]


def prices_so_far(panel: Panel, expected: Floats, slopes: Floats) -> list[Floats]:
    """For each column of `slopes`, its run's mean on earlier days; the same, fading as sales tell more; and lately."""
    run = labels(panel.product, panel.date)
    seen = panel.sum_before(run, expected)
    seen_lately = panel.sum_before(run, expected, LATELY)
    columns = []
    for slope in slopes.T:
        usual = ratio(np.bincount(panel.step, expected * slope), np.bincount(panel.step, expected))
        unusual = slope - usual[panel.step]
        mean = np.where(seen > 0, ratio(panel.sum_before(run, expected * unusual), seen), unusual)
        lately = panel.sum_before(run, expected * unusual, LATELY) / (seen_lately + FEW)
        columns += [mean, mean * FEW / (FEW + seen), lately]
    return columns


def by_lateness(panel: Panel, slopes: Floats) -> list[Floats]:
    """Late shoppers may also change train or date less readily. That must not be taken for a lower elasticity."""
    lateness = late_shares(panel.pace)[panel.step] - LATE_SHARE
    return [slope * lateness for slope in slopes.T]
