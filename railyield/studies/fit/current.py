"""`current`: the operator's own pricing, as a price table. From the most specific rows to the least:

1. On each fitted date that has left, each train has the prices that it really had, day by day.
2. On any other date, it has its usual prices for that weekday, by the days left and the load.
3. A typical day, or a new train, has the market's usual prices by the days left and the load.
"""

import datetime
from typing import Any

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.posted import last_known
from railyield.estimation.usual_prices import LOADS, UsualPrices
from railyield.scenarios.schema import SaleSettings
from railyield.sim.arrays import Bools, Floats

MOST_ROWS = 40_000  # by date, and again by weekday
STEPS_WORTH_A_ROW = (0.002, 0.02, 0.05, 0.1, 0.2)  # tried in turn, until the rows by date are few enough
LEAST_SHIFT = 0.03  # by which a train's prices on a weekday must differ from the usual to get rows

Rows = list[dict[str, Any]]


def current_rows(cells: Cells, charged: Floats, usual: UsualPrices, rules: SaleSettings) -> Rows:
    """`charged` (N, T) is each day's multiple of the fare."""
    if not cells.prices_varied:
        return [{"multiple": 1.0}]
    rows = []
    for group, table in enumerate(usual.tables):
        rows += _table_rows(table, usual, rules, _pair_of(cells, usual, group))
    return [*rows, *_by_weekday(cells, usual, rules), *_by_date(cells, charged, rules)]


def _pair_of(cells: Cells, usual: UsualPrices, group: int) -> dict[str, Any]:
    if len(usual.tables) == 1:
        return {}
    origin, destination = cells.network.pairs[group]
    return {"origin": origin, "destination": destination}


def _table_rows(multiples: Floats, usual: UsualPrices, rules: SaleSettings, names: dict[str, Any]) -> Rows:
    """The rows for one table (stages, LOADS)."""
    if not rules.markdowns:  # a price reached at a low load stays, so none may be higher than a later one
        multiples = np.minimum.accumulate(multiples[:, ::-1], axis=1)[:, ::-1]
        multiples[:, 0] = np.minimum.accumulate(multiples[::-1, 0])[::-1]
    multiples = _allowed(multiples.round(3), rules)
    return [
        names
        | {"days_before": float(usual.days_before[stage]), "load": load / LOADS, "multiple": float(multiple)}
        for (stage, load), multiple in np.ndenumerate(multiples)
        if not load or multiple != multiples[stage, load - 1]
    ]


def _by_weekday(cells: Cells, usual: UsualPrices, rules: SaleSettings) -> Rows:
    if np.abs(usual.shift - 1).max() < LEAST_SHIFT:
        return []
    rows = []
    ran = np.unique(
        [cells.train[cells.product], cells.weekday[cells.date], usual.group[cells.product]], axis=1
    )
    for train, weekday, group in ran.T.tolist():
        names = {"weekdays": [weekday], "train": cells.network.trains[train]} | _pair_of(cells, usual, group)
        rows += _table_rows(usual.unshifted[group] * usual.shift[train, weekday], usual, rules, names)
    return rows if len(rows) <= MOST_ROWS else []


def _by_date(cells: Cells, charged: Floats, rules: SaleSettings) -> Rows:
    """For as many of the last dates as `MOST_ROWS` allows, at the largest step that is worth a row."""
    # In a gap, the price is a mean of two. The step there is put on the day after.
    multiples = last_known(np.where(cells.gap, np.nan, charged))[0]
    multiples = np.where(np.isnan(multiples), charged, multiples)
    if not rules.markdowns:
        multiples = np.maximum.accumulate(multiples, axis=1)
    multiples = _allowed(multiples.round(6), rules)
    for least in STEPS_WORTH_A_ROW:
        is_new = _changes(multiples, least) & cells.past[:, -1:] & cells.has_prices[:, None]
        if is_new.sum() <= MOST_ROWS:
            break
    else:
        is_new = _changes(multiples, STEPS_WORTH_A_ROW[1]) & cells.past[:, -1:] & cells.has_prices[:, None]
        from_then_on = np.bincount(cells.date, is_new.sum(axis=1))[::-1].cumsum()[::-1]
        is_new &= (from_then_on <= MOST_ROWS)[cells.date, None]
    return [_dated_row(cells, run, step, multiples[run, step]) for run, step in np.argwhere(is_new)]


def _dated_row(cells: Cells, run: int, step: int, multiple: float) -> dict[str, Any]:
    product = cells.network.products[cells.product[run]]
    row: dict[str, Any] = {
        "date": datetime.date.fromordinal(cells.dates[cells.date[run]]),
        "train": product.train,
    }
    if not cells.pools.is_pooled[cells.product[run]]:
        row |= {"origin": product.origin, "destination": product.destination}
    if product.cabin:
        row["cabin"] = product.cabin
    return row | {"days_before": float(cells.edges[-1] - cells.edges[step]), "multiple": float(multiple)}


def _changes(multiples: Floats, least: float) -> Bools:
    """The cells in which a run's price has moved by more than `least` since its last row."""
    is_new = np.ones(multiples.shape, bool)
    posted = multiples[:, 0]
    for step in range(1, multiples.shape[1]):
        is_new[:, step] = np.abs(multiples[:, step] / posted - 1) > least
        posted = np.where(is_new[:, step], multiples[:, step], posted)
    return is_new


def _allowed(multiples: Floats, rules: SaleSettings) -> Floats:
    multiples = multiples.clip(*rules.price_band)
    if not rules.price_levels:
        return multiples
    levels = np.sort(rules.price_levels)
    return np.asarray(levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, multiples)])
