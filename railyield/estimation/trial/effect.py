"""What would have changed had every date been treated. It assumes nothing about demand or the treatment.

For a group of trains on a date, with y its revenue over the mean of that group and weekday,

    y = a[group, weekday] + β·own arm + γ·share of the dates near it that are treated + c·foretellers + noise.

β alone counts as lost the passengers who only moved to an untreated date. With every date treated they have nowhere to
go, so the effect is β + γ. The foretellers (see `takings`) cannot depend on the arms, so they only take out noise. Rows
are weighted by the weekday's mean, which makes the effect a share of the total. The error is the jackknife's, leaving
out one pair of blocks at a time: the pairs are what was drawn at random.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.estimation.trial.arms import WEEK, Arms, share_nearby
from railyield.estimation.trial.takings import Takings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

FALSE_WIN = 0.05  # the chance of naming a winner where there is none, over all the readings of a trial
SPENT_EARLY = 0.005  # of that, on the readings before the end: Haybittle and Peto's rule
FEWEST_PAIRS = 3  # with fewer, the noise cannot be judged
MOST_REFITS = 60  # beyond that, several pairs are left out at a time
SPARE_DATES = 5  # beyond the weekdays' means, that each coefficient needs
NEGLIGIBLE = 1e-9  # a column that varies less than this, beside the others, is rounding


class Effect(NamedTuple):
    """A ratio of treated to untreated, as its logarithm. All is NaN if it cannot be told."""

    log: float = np.nan
    error: float = np.nan
    freedom: float = np.nan  # degrees of

    def within(self, miss: float) -> tuple[float, float, float]:
        """The change as a fraction, and the ends of an interval that misses the truth with this chance."""
        from scipy.special import stdtrit

        half = stdtrit(self.freedom, 1 - miss / 2) * self.error
        with np.errstate(over="ignore"):
            mean, low, high = np.expm1(self.log + np.array([0, -half, half])).tolist()
        return mean, low, high


def miss_allowed(weeks_read: int, weeks: int) -> float:
    """The share of `FALSE_WIN` that the reading after so many whole weeks may use."""
    return FALSE_WIN - SPENT_EARLY if weeks_read >= weeks else SPENT_EARLY / max(weeks - 1, 1)


class Regression:
    """Of one outcome on the arms. The N rows are the groups and dates that are used."""

    def __init__(
        self, outcome: Floats, exposures: Sequence[np.ndarray], foretellers: Sequence[Floats], used: Bools
    ) -> None:
        """The arrays are (G, D). Each of the `exposures` is 1 if every date is treated, and 0 if none is."""
        self.used = used & np.isfinite(outcome)
        group, date = self.used.nonzero()
        self._stratum = group * WEEK + date % WEEK
        self._outcome = outcome[self.used]
        self._exposures = np.column_stack([exposure[self.used] for exposure in exposures]).astype(float)
        self.spare = len(date) - len(np.unique(self._stratum))
        room = max(self.spare // SPARE_DATES - len(exposures), 0)
        relative = [self._relative(column[self.used]) for column in foretellers[:room]]
        self._columns = np.column_stack([self._exposures, *relative])

    def _means(self, values: Floats, counted: Bools) -> Floats:
        """(N,) the mean of the `counted` values in each row's group and weekday."""
        strata = int(self._stratum.max(initial=0)) + 1
        sums = sum_by(self._stratum, np.where(counted, values, 0), strata)
        return np.asarray(ratio(sums, sum_by(self._stratum, 1.0 * counted, strata))[self._stratum])

    def _relative(self, values: Floats) -> Floats:
        """Over the weekday's mean. What is not known counts as ordinary."""
        is_known = np.isfinite(values)
        return np.where(is_known, ratio(values, self._means(values, is_known), 1), 1)

    def _fit(self, kept: Bools) -> tuple[float, Floats]:
        """The logarithm of the ratio, and (N,) y − 1 without the part that was foretold."""
        usual = self._means(self._outcome, kept).clip(0)
        weight = usual * kept
        y = ratio(self._outcome, usual, 1) - 1
        centred = np.column_stack([column - self._means(column, kept) for column in self._columns.T])
        root = np.sqrt(weight)
        slopes = np.linalg.lstsq(centred * root[:, None], y * root, rcond=NEGLIGIBLE)[0]
        count = self._exposures.shape[1]
        adjusted = y - centred[:, count:] @ slopes[count:]
        untreated = 1 - float(ratio(weight @ self._exposures @ slopes[:count], weight.sum()))
        treated = untreated + slopes[:count].sum()
        is_told = min(treated, untreated) > 0 and (centred[:, 0] * root).any()
        return float(np.log(treated / untreated)) if is_told else np.nan, adjusted

    def log_ratio(self) -> float:
        return self._fit(np.ones(len(self._outcome), bool))[0]

    def adjusted(self) -> Floats:
        """(G, D) by how much each outcome was above what its weekday and the foretellers led one to expect."""
        table = np.full(self.used.shape, np.nan)
        table[self.used] = self._fit(np.ones(len(self._outcome), bool))[1]
        return table

    def effect(self, pairs: Ints) -> Effect:
        """With its error, from the `pairs` (G, D) of blocks."""
        part = np.unique(pairs[self.used], return_inverse=True)[1] % MOST_REFITS
        parts = len(np.unique(part))
        if parts < FEWEST_PAIRS or self.spare < SPARE_DATES * self._exposures.shape[1]:
            return Effect()
        without = np.array([self._fit(part != left_out)[0] for left_out in range(parts)])
        error = float(np.sqrt((parts - 1) * without.var()))
        return Effect(self.log_ratio(), max(error, NEGLIGIBLE), parts - 1) if np.isfinite(error) else Effect()


def on_every_date(outcome: Floats, takings: Takings, arms: Arms, used: Bools) -> Regression:
    """The regression that this module opens with."""
    exposures = [arms.treated, share_nearby(arms.treated, takings.runs)]
    return Regression(outcome, exposures, takings.foretellers, used)


def between_arms(outcome: Floats, arms: Arms, used: Bools, foretellers: Sequence[Floats] = ()) -> Effect:
    """The plain gap between the arms, on like weekdays."""
    return Regression(outcome, [arms.treated], foretellers, used).effect(arms.pairs)
