"""How well tickets were forecast, beside the rule of thumb that a forecast must beat."""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.sim.arrays import Bools, Floats, ratio


class Score(NamedTuple):
    """An error is Σ|predicted − actual| / Σ actual. Forecasting no tickets at all has an error of 1."""

    trains: int
    error: float
    plain_error: float  # of the rule of thumb
    coverage: float  # the share of the intervals that held


class Tested(NamedTuple):
    """Forecasts of the dates and products (D, Q) of some cells, of which those in `counts` are scored."""

    cells: Cells
    counts: Bools
    actual: Floats
    predicted: Floats
    low: Floats
    high: Floats
    plain: Floats

    def score(self) -> Score:
        actual = self.actual[self.counts]

        def error(predicted: Floats) -> float:
            return float(ratio(np.abs(predicted[self.counts] - actual).sum(), actual.sum(), np.nan))

        held = (self.low[self.counts] <= actual) & (actual <= self.high[self.counts])
        return Score(len(actual), error(self.predicted), error(self.plain), float(held.mean()))


def plain_mean(cells: Cells, tickets: Floats, is_known: Bools) -> Floats:
    """(D, Q) the mean `tickets` (D, Q) of a train of the same pair and cabin, on the known dates of the same weekday.

    Failing that it is over any weekday, and then over the whole line. Of the tickets that were still to come with some
    days left, this is additive pickup.
    """
    same_market = 1.0 * (cells.market[:, None] == cells.market)
    on_weekday = np.eye(7)[cells.weekday].T * is_known
    sold = on_weekday @ (tickets * cells.offered) @ same_market
    ran = on_weekday @ cells.offered @ same_market
    on_any_day = ratio(sold.sum(axis=0), ran.sum(axis=0), float(ratio(sold.sum(), ran.sum())))
    return np.asarray(np.where(ran > 0, ratio(sold, ran), on_any_day)[cells.weekday])
