"""A first idea of a trial, from rehearsing one on the fitted sales themselves. `trial` designs it in full."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from railyield.advising.morning import Where
from railyield.advising.promise import PastDates, Pricer
from railyield.estimation.history.cells import Cells
from railyield.estimation.trial.arms import WEEK, groups_of
from railyield.estimation.trial.power import (
    COEFFICIENTS,
    MOST_WEEKS,
    STAND_IN,
    USUAL_BLOCK,
    WEEKS_FOR_NOISE,
    YEAR,
    Rehearsal,
    noise_of,
    weeks_needed,
)
from railyield.estimation.trial.takings import EARLY_SHARE, Rows, days_before_for, takings_of
from railyield.sim.arrays import ratio
from railyield.studies.fit.fitting import Fitting

REHEARSALS = 300  # which give the noise to within 4%
ON_TRIAL = (
    "No simulated gain should be trusted untested. `railyield trial` designs a live trial for this scenario, says how "
    "long it must run, and reads its result."
)


def trial_noise(cells: Cells) -> float | None:
    """Of the last year of dates that have left; see `noise_of`. None if they cannot show it."""
    over = cells.dates[cells.has_left]
    weeks = min((int(np.ptp(over)) + 1) // WEEK, YEAR) if len(over) else 0
    if weeks < WEEKS_FOR_NOISE:
        return None
    product = cells.journey_of_row
    group = groups_of(cells.line)
    rows = Rows.of(cells.bookings, group[cells.line.product_train[product]], cells.line.fare[product])
    first = int(over[-1]) + 1 - WEEK * weeks
    noise = noise_of(
        takings_of(rows, int(group.max()) + 1, first, WEEK * weeks, days_before_for(rows)), REHEARSALS
    )
    return max(round(noise, 4), 1e-4) if math.isfinite(noise) else None


def _weeks_needed(fitting: Fitting, noise: float | None, gain: float) -> int | None:
    if noise is None:
        return None
    groups = int(groups_of(fitting.cells.line).max()) + 1
    return weeks_needed([Rehearsal(USUAL_BLOCK, COEFFICIENTS + 1, groups, noise, bias=0.0)], gain)


def price_test(
    fitting: Fitting,
    dates: Sequence[datetime.date],
    mean_revenue: float,
    noise: float | None,
    gain: float,
    where: Where,
) -> dict[str, Any]:
    """A trial that is long enough to show this `gain`, or else the longest.

    It starts on the first date whose sale opens after the last fitted one has left. Its cost is that of raising the
    prices by `size` on half the dates, once their early tickets are sold.
    """
    treated_share = 1 - EARLY_SHARE
    pricers = [Pricer(), Pricer(on_baseline=1 + STAND_IN)]
    baseline, dearer = PastDates.of(fitting.scenario, dates).earned(pricers, where)
    cost_share = (1 - float(ratio(dearer.revenue[0], baseline.revenue[0], 1))) * treated_share / 2
    needed = WEEK * (_weeks_needed(fitting, noise, abs(gain) * treated_share) or MOST_WEEKS)
    return {
        "first": str(datetime.date.fromordinal(int(fitting.cells.dates[-1] + fitting.cells.edges[-1]))),
        "size": STAND_IN,
        "dates": needed,
        "dates_needed": needed,
        "cost": cost_share * mean_revenue * needed,
        "cost_share": cost_share,
    }
