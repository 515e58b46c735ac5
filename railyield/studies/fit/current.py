"""`current`: the operator's own pricing, as a price table. From the most specific rows to the least:

1. On each fitted date that has left, each train has the prices that it really had, day by day.
2. On any other date, it has its usual prices for that weekday, by the days left and the load.
3. A typical day, or a new train, has the market's usual prices by the days left and the load.
"""

import datetime
from typing import Any

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.schema import SaleSettings
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

LOADS, STAGES = 8, 5  # steps of load, and of the days left
LINE_WEIGHT = 0.02  # of a stage's tickets
MOST_PAIRS = 12  # with more, one table of multiples serves them all
MOST_ROWS = 25_000  # by date, and again by weekday
STEPS_WORTH_A_ROW = (0.002, 0.02, 0.05, 0.1, 0.2)  # tried in turn, until the rows by date are few enough
LEAST_SHIFT = 0.03  # by which a train's prices on a weekday must differ from the usual to get rows
FEW_TICKETS = 20  # at the usual prices, added to each train and weekday

Rows = list[dict[str, Any]]


class Pricing:
    def __init__(self, cells: Cells, seats: Floats) -> None:
        self._cells, network = cells, cells.network
        self._multiple = cells.price / network.fare[cells.product, None]
        self.varied = bool((cells.sold * np.abs(self._multiple - 1)).sum() > 0.005 * cells.sold.sum())
        has_a_fall = (self._multiple[:, 1:] < 0.99 * self._multiple[:, :-1]).any(axis=1)
        tickets = cells.sold.sum(axis=1)
        self.falls = bool(self.varied and has_a_fall @ tickets > 0.1 * tickets.sum())
        self.study(cells.loads(seats))

    def study(self, loads: Floats) -> None:
        """Find the usual multiples (groups, stages, LOADS), and each train's shift from them on each weekday."""
        cells, network = self._cells, self._cells.network
        self._group = network.pair if len(network.pairs) <= MOST_PAIRS else np.zeros_like(network.pair)
        pace = ratio(cells.sold.sum(axis=0), cells.past.sum(axis=0))
        before = (pace.cumsum() - pace) / pace.sum()
        _, first_steps, stage = np.unique(
            (STAGES * before).astype(int), return_index=True, return_inverse=True
        )
        self._days_before = cells.edges[-1] - cells.edges[first_steps]
        shape = int(self._group.max()) + 1, len(first_steps), LOADS
        load = (loads * LOADS).astype(int).clip(0, LOADS - 1)
        place = np.ravel_multi_index(
            np.broadcast_arrays(self._group[cells.product, None], stage, load), shape
        )
        unit = cells.train[cells.product] * 7 + cells.weekday[cells.date]

        def sums(values: Floats) -> Floats:
            return sum_by(place.ravel(), values.ravel(), int(np.prod(shape))).reshape(shape)

        paid, units = cells.sold * self._multiple, 7 * len(network.trains)
        tickets = sums(cells.sold)
        self._usual = _smoothed(tickets, sums(paid))
        shift = np.ones(units)
        for _ in range(3):
            self._apart_from_shifts = _smoothed(tickets, sums(paid / shift[unit, None]))
            due = (cells.sold * self._apart_from_shifts.ravel()[place]).sum(axis=1)
            shift = (sum_by(unit, paid.sum(axis=1), units) + FEW_TICKETS) / (
                sum_by(unit, due, units) + FEW_TICKETS
            )
        self._shift = shift.reshape(-1, 7)

    def rows(self, rules: SaleSettings) -> Rows:
        if not self.varied:
            return [{"multiple": 1.0}]
        usual = [
            row for g, table in enumerate(self._usual) for row in self._ladder(table, rules, self._pair_of(g))
        ]
        return [*usual, *self.by_weekday(rules), *self._by_date(rules)]

    def moved(
        self,
        date: datetime.date,
        pair: tuple[str, str] | None,
        halves: tuple[float, float],
        rules: SaleSettings,
    ) -> Rows:
        """The usual rows of one pair, or of all, for this date, with a factor on each half of the sale."""
        cells, network = self._cells, self._cells.network
        group, weekday = network.pairs.index(pair) if pair else 0, date.weekday()
        tables = {"": self._usual[group] if self.varied else np.ones(self._usual[group].shape)}
        if pair and self._by_weekday_matters:
            runs = (network.pair[cells.product] == group) & (cells.weekday[cells.date] == weekday)
            trains = np.unique(cells.train[cells.product[runs]])
            tables |= {
                network.trains[k]: self._apart_from_shifts[group] * self._shift[k, weekday] for k in trains
            }
        stages = len(self._days_before)
        factors = np.where(np.arange(stages) < (stages + 1) // 2, *halves)[:, None]
        names: dict[str, Any] = {"date": date} | ({"origin": pair[0], "destination": pair[1]} if pair else {})
        return [
            row
            for train, table in tables.items()
            for row in self._ladder(table * factors, rules, names | ({"train": train} if train else {}))
        ]

    @property
    def _by_weekday_matters(self) -> bool:
        return self.varied and bool(np.abs(self._shift - 1).max() >= LEAST_SHIFT)

    def _pair_of(self, group: int) -> dict[str, Any]:
        pairs = self._cells.network.pairs
        return dict(zip(("origin", "destination"), pairs[group], strict=True)) if len(self._usual) > 1 else {}

    def _ladder(self, multiples: Floats, rules: SaleSettings, names: dict[str, Any]) -> Rows:
        """The rows for one table (stages, LOADS)."""
        if not rules.markdowns:  # a price reached at a low load stays, so none may be higher than a later one
            multiples = np.minimum.accumulate(multiples[:, ::-1], axis=1)[:, ::-1]
            multiples[:, 0] = np.minimum.accumulate(multiples[::-1, 0])[::-1]
        multiples = _allowed(multiples.round(3), rules)
        return [
            names
            | {
                "days_before": float(self._days_before[stage]),
                "load": load / LOADS,
                "multiple": float(multiple),
            }
            for (stage, load), multiple in np.ndenumerate(multiples)
            if not load or multiple != multiples[stage, load - 1]
        ]

    def by_weekday(self, rules: SaleSettings) -> Rows:
        cells, rows = self._cells, []
        if not self._by_weekday_matters:
            return []
        ran = np.unique(
            [cells.train[cells.product], cells.weekday[cells.date], self._group[cells.product]], axis=1
        )
        for train, weekday, group in ran.T.tolist():
            names = {"weekdays": [weekday], "train": cells.network.trains[train]} | self._pair_of(group)
            rows += self._ladder(self._apart_from_shifts[group] * self._shift[train, weekday], rules, names)
        return rows if len(rows) <= MOST_ROWS else []

    def _by_date(self, rules: SaleSettings) -> Rows:
        cells = self._cells
        multiples = self._multiple if rules.markdowns else np.maximum.accumulate(self._multiple, axis=1)
        # In a gap, the price is a mean of two. The step there is put on the day after.
        last_known = np.maximum.accumulate(np.where(cells.gap, 0, np.arange(cells.steps)), axis=1)
        multiples = _allowed(np.take_along_axis(multiples, last_known, axis=1).round(6), rules)
        if cells.has_mixed_prices:  # these are means over classes or railcards, and were never posted
            return []
        for least in STEPS_WORTH_A_ROW:
            if (is_new := _changes(multiples, least) & cells.past[:, -1:]).sum() <= MOST_ROWS:
                return [self._dated_row(run, step, multiples[run, step]) for run, step in np.argwhere(is_new)]
        return []

    def _dated_row(self, run: int, step: int, multiple: float) -> dict[str, Any]:
        cells = self._cells
        product = cells.network.products[cells.product[run]]
        names = {"train": product.train, "origin": product.origin, "destination": product.destination}
        names |= {"cabin": product.cabin} if product.cabin else {}
        when = {"days_before": float(cells.edges[-1] - cells.edges[step]), "multiple": float(multiple)}
        return {"date": datetime.date.fromordinal(cells.dates[cells.date[run]]), **names, **when}


def _changes(multiples: Floats, least: float) -> Bools:
    """The cells in which a run's price has moved by more than `least` since its last row."""
    is_new, posted = np.ones(multiples.shape, bool), multiples[:, 0]
    for step in range(1, multiples.shape[1]):
        is_new[:, step] = np.abs(multiples[:, step] / posted - 1) > least
        posted = np.where(is_new[:, step], multiples[:, step], posted)
    return is_new


def _allowed(multiples: Floats, rules: SaleSettings) -> Floats:
    multiples = multiples.clip(*rules.price_band)
    if not rules.price_levels:
        return multiples
    levels = np.sort(rules.price_levels)
    nearest: Ints = np.searchsorted((levels[1:] + levels[:-1]) / 2, multiples)
    return np.asarray(levels[nearest])


def _smoothed(tickets: Floats, paid: Floats) -> Floats:
    """The mean multiple (groups, stages, LOADS). It never falls as the load rises, and where few tickets were sold it
    is drawn towards a straight line in the load."""
    total = tickets.sum(axis=2, keepdims=True)
    overall = ratio(paid.sum(axis=(1, 2)), tickets.sum(axis=(1, 2)), 1)[:, None, None]
    of_stage = np.where(total > 0, ratio(paid.sum(axis=2, keepdims=True), total), overall)
    load = np.arange(LOADS) - ratio((tickets * np.arange(LOADS)).sum(axis=2, keepdims=True), total)
    slope = ratio((paid * load).sum(axis=(1, 2)), (tickets * load**2).sum(axis=(1, 2))).clip(0)
    line = (of_stage + slope[:, None, None] * load).clip(0.01)
    weight = LINE_WEIGHT * total + 1
    multiples = (paid + weight * line) / (tickets + weight)
    from_above = np.minimum.accumulate(multiples[..., ::-1], axis=2)[..., ::-1]
    return np.asarray((np.maximum.accumulate(multiples, axis=2) + from_above) / 2)
