"""How long a price test would take to halve the doubt about the elasticity, and what it would cost.

A whole market moves up or down by δ, at random, for each half of the sale. Setting one half against the other removes
the date's own level, which is most of the noise. With n tickets a date, whose variance is c times their number, and a
drift of σ between the halves, each date and market adds this to the precision of the elasticity:

    (2δ)² / (4·c/n + σ²),        or a quarter of that if prices may not fall, and so only step up or stay level.

Half the doubt needs three times the precision that there is now.
"""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from railyield.advising.morning import Where
from railyield.advising.promise import PastDates, Pricer
from railyield.estimation.price_effect import ELASTICITY
from railyield.estimation.response.measuring import UNKNOWN_RANGE
from railyield.studies.fit.fitting import Fitting

SIZE = 0.1  # δ
DRIFT = 0.08  # σ
BLOCK = 7  # dates


def dates_needed(fitting: Fitting) -> int:
    measured = fitting.measured
    error = measured.error(ELASTICITY) if ELASTICITY in measured.shown else float(np.ptp(UNKNOWN_RANGE)) / 4
    tickets = fitting.cells.network.sum_by_pair(fitting.cells.kept_tickets.mean(axis=0)).clip(1e-6)
    precision = ((2 * SIZE) ** 2 / (4 * fitting.evidence.clumping / tickets + DRIFT**2)).sum()
    if not fitting.rules.markdowns:
        precision /= 4
    return max(int(np.ceil(3 / error**2 / precision / BLOCK)) * BLOCK, 2 * BLOCK)


def price_test(
    fitting: Fitting, dates: Sequence[datetime.date], mean_revenue: float, where: Where
) -> dict[str, Any]:
    """It starts on the first date whose sale opens after the last fitted one has left."""
    pricers = [Pricer(), Pricer(on_baseline=1 - SIZE), Pricer(on_baseline=1 + SIZE)]
    baseline, *moved = PastDates.of(fitting.scenario, dates).earned(pricers, where)
    cost_share = 1 - float(np.mean([earned.revenue[0] for earned in moved]) / max(baseline.revenue[0], 1e-12))
    needed = dates_needed(fitting)
    return {
        "first": str(datetime.date.fromordinal(int(fitting.cells.dates[-1] + fitting.cells.edges[-1]))),
        "size": SIZE,
        "dates": needed,
        "dates_needed": needed,
        "cost": cost_share * mean_revenue * needed,
        "cost_share": cost_share,
    }
