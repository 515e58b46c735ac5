"""What a trial can detect, found by rehearsing it: arms are drawn again and again on sales whose truth is known.

With σ the standard deviation of the estimate and t Student's quantiles, the least gain found 4 times in 5 is

    (t[1 − miss/2] + t[0.8]) · σ,        which is about 2.9 σ in a long trial, and more in one with few pairs of blocks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.estimation.trial.arms import WEEK, Arms, draw_arms, share_beside
from railyield.estimation.trial.effect import FALSE_WIN, FEWEST_PAIRS, SPENT_EARLY, on_every_date
from railyield.estimation.trial.takings import Takings
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model.choice import REACH

STAND_IN = 0.1  # a rehearsal's treatment is a rise in all prices by this share
POWER = 0.8
BLOCKS = (4, 5, 7, 14)  # dates; a shorter block has too little inside it to learn from
USUAL_BLOCK = 4  # where nothing is simulated
REHEARSALS = 400  # which give σ to within 4%
FEWEST_WEEKS = 4
MOST_WEEKS = 156
WEEKS_FOR_NOISE = 6  # of real sales; with fewer, the coefficients leave too few dates to show it
YEAR = 52  # weeks
COEFFICIENTS = 12  # seven weekdays, two exposures and three foretellers


class Truth(NamedTuple):
    """Revenue (G, D) with no date treated, and with all; and what passes between the arms."""

    untreated: Floats
    treated: Floats
    spill: Sequence[
        float
    ] = ()  # on a date's revenue if both dates 1, 2, … days away are treated and it is not

    def under(self, arms: Arms) -> Floats:
        revenue = np.where(arms.treated, self.treated, self.untreated)
        gaps = _gaps(arms.treated)
        return np.asarray(
            revenue * (1 + sum(share * gap for share, gap in zip(self.spill, gaps, strict=False)))
        )


def _gaps(treated: Bools) -> list[Floats]:
    """At each distance, the share of the dates that are treated, less the date's own arm."""
    everywhere = np.pad(np.ones_like(treated), ((0, 0), (REACH, REACH)))
    return [share_beside(treated, everywhere, distance) - treated for distance in range(1, REACH + 1)]


def truth_from(untreated: Floats, treated: Floats, mixed: Floats, arms: Arms) -> Truth:
    """From three sales to the same shoppers: with no date treated, with all, and with these `arms`."""
    alone = np.where(arms.treated, treated, untreated)
    columns = np.column_stack([(gap * alone).ravel() for gap in _gaps(arms.treated)])
    spill = np.linalg.lstsq(columns, (mixed - alone).ravel())[0]
    return Truth(untreated, treated, spill.tolist())


class Rehearsal(NamedTuple):
    """How the estimate behaves with blocks of one length."""

    block: int
    dates: int  # that were rehearsed on
    groups: int
    deviation: float  # infinite if the effect could not be told
    bias: float

    def deviation_in(self, weeks: int) -> float:
        """The variance falls as the dates grow that are left over once the coefficients are fitted."""
        return self.deviation * math.sqrt(max(self.dates - COEFFICIENTS, 1) / (WEEK * weeks - COEFFICIENTS))

    def detectable(self, weeks: int) -> float:
        from scipy.special import stdtrit

        pairs = self.groups * math.ceil(WEEK * weeks / (2 * self.block))
        if pairs < FEWEST_PAIRS:
            return math.inf
        errors = stdtrit(pairs - 1, [1 - (FALSE_WIN - SPENT_EARLY) / 2, POWER]).sum()
        return float(errors * self.deviation_in(weeks))


def _shuffled_weeks(dates: int, rng: np.random.Generator) -> Ints:
    """An order of the dates in which whole weeks, cut on any weekday, change places."""
    weeks = np.roll(np.arange(dates), rng.integers(WEEK)).reshape(-1, WEEK)
    return np.asarray(rng.permutation(weeks).ravel())


def rehearse(
    takings: Takings, truth: Truth, block: int, rng: np.random.Generator, times: int = REHEARSALS
) -> Rehearsal:
    """On whole weeks. They are shuffled, so that the answer does not hang on which happen to be neighbours."""
    groups, dates = takings.revenue.shape
    true = np.log(ratio(truth.treated.sum(), truth.untreated.sum(), 1))
    errors = []
    for _ in range(times):
        arms = draw_arms(groups, dates, block, rng)
        order = _shuffled_weeks(dates, rng)
        shuffled = takings.in_order(order)
        revenue = Truth(truth.untreated[:, order], truth.treated[:, order], truth.spill).under(arms)
        errors.append(on_every_date(revenue, shuffled, arms, shuffled.has_rows).log_ratio() - true)
    told = np.array(errors)[np.isfinite(errors)]
    if len(told) < POWER * times:
        return Rehearsal(block, dates, groups, math.inf, 0.0)
    return Rehearsal(block, dates, groups, float(told.std()), float(told.mean()))


def noise_of(takings: Takings, times: int = REHEARSALS) -> float:
    """The noise of one date: σ·√(dates − coefficients), for a treatment that does nothing. Infinite if not told."""
    nothing = Truth(takings.revenue, takings.revenue)
    # Each length of block feels other ups and downs of the same dates, so their mean is steadier than any one.
    blocks = [block for block in BLOCKS if block <= WEEK]
    rng = np.random.default_rng(0)
    deviations = [rehearse(takings, nothing, block, rng, times // len(blocks)).deviation for block in blocks]
    return float(np.mean(deviations)) * math.sqrt(max(takings.revenue.shape[1] - COEFFICIENTS, 1))


def best_for(rehearsals: Sequence[Rehearsal], weeks: int) -> Rehearsal:
    """The one that detects the least gain, once its bias is added. A tie goes to the first."""
    return min(rehearsals, key=lambda one: one.detectable(weeks) + abs(one.bias))


def weeks_needed(rehearsals: Sequence[Rehearsal], gain: float) -> int | None:
    """To find this gain 4 times in 5. None if `MOST_WEEKS` would not do."""
    for weeks in range(FEWEST_WEEKS, MOST_WEEKS + 1):
        if best_for(rehearsals, weeks).detectable(weeks) <= gain:
            return weeks
    return None
