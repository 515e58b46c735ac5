"""The price test that would halve the doubt about the elasticity.

A whole market moves up or down by δ, at random, for each half of the sale. Setting one half against the other removes
the date's own level, which is most of the noise. With n tickets a date, whose variance is c times their number, and a
drift of σ between the halves, each date and market adds this to the precision of the elasticity:

    (2δ)² / (4·c/n + σ²),        or a quarter of that if prices may not fall, and so only step up or stay level.

Half the doubt needs three times the precision that there is now. Dates are tested alike in blocks, so that shoppers who
only change their date are not taken for lost.
"""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.scenarios.scenario import without_alternatives
from railyield.studies.fit.current import Rows
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.gains import dates_to_simulate, some_weeks, uplifts_in
from railyield.studies.fit.price_effect import ELASTICITY
from railyield.studies.fit.response.measuring import UNKNOWN_RANGE

SIZE = 0.1  # δ
DRIFT = 0.08  # σ
BLOCK = 7  # dates
FEWEST_DATES, MOST_DATES = 2 * BLOCK, 52 * BLOCK
MOST_ROWS = 60_000
MOST_MARKETS = 12  # with more, the whole line moves together


class PriceTest(NamedTuple):
    rows: Rows  # a whole price table: the usual prices, and the test's on its dates
    first: datetime.date
    dates: int
    dates_needed: int  # more than `dates` if the table would be too long
    cost: float  # the revenue that it gives up over all its dates; negative for a gain
    cost_share: float

    def data(self) -> dict[str, Any]:
        return {"first": str(self.first), "size": SIZE} | {
            name: getattr(self, name) for name in ("dates", "dates_needed", "cost", "cost_share")
        }


def dates_needed(fitting: Fitting) -> int:
    cells, measured = fitting.cells, fitting.measured
    error = measured.error(ELASTICITY) if ELASTICITY in measured.shown else float(np.ptp(UNKNOWN_RANGE)) / 4
    tickets = cells.network.sum_by_pair(cells.kept[0].mean(axis=0)).clip(1e-6)
    if len(tickets) > MOST_MARKETS:
        tickets = tickets.sum(keepdims=True)
    precision = ((2 * SIZE) ** 2 / (4 * fitting.evidence.clumping / tickets + DRIFT**2)).sum()
    if not fitting.rules.markdowns:
        precision /= 4
    return max(int(np.ceil(3 / error**2 / precision / BLOCK)) * BLOCK, FEWEST_DATES)


def price_test(fitting: Fitting, mean_revenue: float) -> PriceTest:
    """It starts on the first date whose sale opens after the last fitted one has left."""
    first = datetime.date.fromordinal(int(fitting.cells.dates[-1] + fitting.cells.edges[-1]))
    usual = [row for row in fitting.current if "date" not in row]
    needed, rng = dates_needed(fitting), np.random.default_rng(0)
    groups = fitting.cells.network.pairs if len(fitting.cells.network.pairs) <= MOST_MARKETS else [None]
    rows: Rows = []
    dates = 0
    while dates < min(needed, MOST_DATES) and len(rows) < MOST_ROWS:
        if dates % (2 * BLOCK) == 0:  # the next block has the opposite, so that the test is balanced
            is_up_first = rng.random(len(groups)) < 0.5
        for date in (first + datetime.timedelta(dates + day) for day in range(BLOCK)):
            for pair, is_up in zip(groups, is_up_first, strict=True):
                rows += fitting.pricing.moved(
                    date, pair, _halves(is_up, fitting.rules.markdowns), fitting.rules
                )
        dates, is_up_first = dates + BLOCK, ~is_up_first

    simulated = min(dates, max(dates_to_simulate(fitting.scenario), FEWEST_DATES))
    span = {"first": first, "last": first + datetime.timedelta(simulated - 1)}
    table = PriceTable(rows=tuple(_as_row(row) for row in (*usual, *rows)), reviews=30, hold=True)
    plain = without_alternatives(fitting.scenario)
    (change,) = uplifts_in(some_weeks(plain, {"current": "current", "test": table}, span), 1).values()
    return PriceTest([*usual, *rows], first, dates, needed, -change.mean * mean_revenue * dates, -change.mean)


def _halves(is_up_first: bool, markdowns: bool) -> tuple[float, float]:
    """The factors on the prices in the first and the second half of a sale."""
    if not is_up_first:
        return 1 - SIZE, 1 + SIZE
    return (1 + SIZE, 1 - SIZE) if markdowns else (1.0, 1.0)


def _as_row(row: dict[str, Any]) -> Row:
    fields: dict[str, Any] = row | {"weekdays": tuple(row.get("weekdays", ()))}
    return Row(**fields)
