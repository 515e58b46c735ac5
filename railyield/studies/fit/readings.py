"""From a response, and the demand that it implies, to the keys and tables of a scenario."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from railyield.estimation.demand import FittedDemand
from railyield.estimation.forecasts.under_way import SILENT, unless_withdrawn
from railyield.estimation.history.cells import Cells
from railyield.estimation.patterns import sum_by_train
from railyield.estimation.price_effect import LATE_SHARE, Response, late_shares
from railyield.scenarios.line.services import Service
from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.model.curves import ExponentialCurve

CURVE_GAP = 0.02  # between the exponential and the empirical curve, beyond which the empirical one is used
SINGLE_DAYS, WIDER_STEPS = 30, 10  # in a curve's table: the last days each have a point, and the rest so many
LEAST_ELASTICITY = 0.01  # at 0, passengers' surplus does not exist


@dataclass(frozen=True, eq=False)
class Reading:
    """One account of the sales."""

    cells: Cells
    response: Response
    demand: FittedDemand
    is_full: Bools  # (N, T)

    @cached_property
    def curve(self) -> Floats:
        """(T + 1,) the share of the passengers who have come."""
        return np.append(0, self.demand.curve.pace.cumsum()).clip(0, 1)

    @property
    def curve_gap(self) -> float:
        edges = self.cells.edges
        return float(
            np.abs(ExponentialCurve(edges[-1], self.demand.curve.tau).share(edges) - self.curve).max()
        )

    def keys(self) -> dict[str, Any]:
        """By dotted path."""
        demand, response = self.demand, self.response
        keys: dict[str, Any] = {
            "demand.elasticity": _elasticity(response.elasticity),
            "demand.theta": float(f"{response.switching / self.cells.mean_fare:.4g}"),
            "demand.booking_tau": round(demand.curve.tau, 2),
            "season.weekdays": demand.patterns.weekdays.round(4).tolist(),
        }
        if response.flexible:
            keys["demand.flexible_dates"] = round(response.flexible, 3)
        if np.isfinite(demand.patterns.cv):
            keys["demand.cv"] = round(demand.patterns.cv, 3)
            keys["demand.market_cv"] = round(demand.patterns.market_cv, 3)
        pace = demand.curve.pace
        if not response.gap and self.curve_gap > CURVE_GAP:
            keys["demand.booking_curve"] = self._curve_table(pace)
        return keys | self._segments()

    def _segments(self) -> dict[str, Any]:
        """Early and late shoppers if they differ; and those of each cabin apart, as they were measured."""
        response = self.response
        pace = self.demand.curve.pace
        late = late_shares(pace)
        timings: dict[str, tuple[float, dict[str, Any]]] = {"": (1.0, {})}
        if response.gap:
            early_keys = {
                "elasticity": _elasticity(response.early),
                "booking_curve": self._curve_table(pace * (1 - late)),
            }
            late_keys = {
                "elasticity": _elasticity(response.late),
                "booking_curve": self._curve_table(pace * late),
            }
            timings = {"early": (1 - LATE_SHARE, early_keys), "late": (LATE_SHARE, late_keys)}
        names, cabin = np.unique(self.cells.network.labels("cabin"), return_inverse=True)
        tickets = np.bincount(cabin, self.cells.kept_tickets.sum(axis=0).clip(0) + 1)
        cabins = (
            dict(zip(names.tolist(), (tickets / tickets.sum()).tolist(), strict=True))
            if len(names) > 1
            else {"": 1.0}
        )

        keys: dict[str, Any] = {}
        for (cabin_name, of_cabin), (timing, (of_timing, own)) in product(cabins.items(), timings.items()):
            if name := f"{cabin_name} {timing}".strip().replace('"', ""):
                segment = f'segments."{name}"' if cabin_name else f"segments.{name}"
                own = (
                    own
                    | {"share": round(of_cabin * of_timing, 9)}
                    | ({"cabins": {cabin_name: 1}} if cabin_name else {})
                )
                keys |= {f"{segment}.{key}": value for key, value in own.items()}
        return keys

    def _curve_table(self, pace: Floats) -> list[list[float]]:
        edges = self.cells.edges
        days = int(edges[-1])
        wide = np.geomspace(SINGLE_DAYS, max(days, SINGLE_DAYS), WIDER_STEPS + 1).round()
        points = np.unique((days - np.append(np.arange(SINGLE_DAYS), wide)).clip(0))
        shares = np.interp(points, edges, np.append(0, pace.cumsum() / pace.sum()))
        return [[int(day), round(float(share), 5)] for day, share in zip(points, shares, strict=True)]

    def services(self, of_the_line: list[Service]) -> list[Service]:
        products = zip(
            self.cells.line.products, self.cells.pools.spread(self.demand.flows).tolist(), strict=True
        )
        flows = {(p.train, p.origin, p.destination, p.cabin): round(flow, 3) for p, flow in products}
        return [replace(s, passengers=flows[s.train, s.origin, s.destination, s.cabin]) for s in of_the_line]

    def _share(self, part: Bools, whole: Bools | bool = True) -> Floats:
        """(D, trains) of each train's demand in the cells `whole`, the share in `part`."""
        cells, weights = self.cells, self.demand.levels + 1e-9
        sums = [
            sum_by_train(
                cells.by_date(weights * (np.broadcast_to(mask, part.shape) @ self.demand.curve.pace)), cells
            )
            for mask in (part & whole, whole)
        ]
        return ratio(sums[0], sums[1], 1).clip(0, 1)

    @cached_property
    def opened(self) -> Floats:
        """(D, trains) the share of the demand that came after the sale had opened."""
        return self._share(self.cells.opened)

    @cached_property
    def not_closed(self) -> Floats:
        """(D, trains) of that, the share on days on which the train was not off sale. Being full is another matter."""
        return self._share(~self.cells.closed | self.is_full, self.cells.opened)

    @property
    def share_in_gaps(self) -> float:
        return float(self._share(self.cells.gap & ~self.is_full)[self.cells.runs].mean())

    @property
    def share_on_days_lacking(self) -> float:
        cells = self.cells
        return float(self._share(cells.opened & cells.past & ~cells.gap & ~cells.recorded)[cells.runs].mean())

    def dates(self) -> list[dict[str, Any]]:
        """The rows of `season.dates`: one a date, or one for each train on it if they differ."""
        cells, patterns = self.cells, self.demand.patterns
        # A simulated train is never off sale. So it loses its closed days here, and gains from its neighbours'.
        closures = self.not_closed * self.demand.from_closed
        columns = {
            "factor": patterns.trend[:, None] * patterns.by_weekday[:, cells.weekday].T * closures,
            "luck": patterns.luck,
            "on_sale": self.opened,
        }
        columns = {
            name: values.clip(0, 100).round(4)
            for name, values in columns.items()
            if name == "factor" or np.abs(values - 1)[cells.runs].max() > 0.005
        }
        columns["as_fitted"] = columns["factor"]
        runs = cells.runs | _yet_to_sell(cells)
        by_train = not runs.all() or any(np.ptp(values, axis=1).max() > 0.001 for values in columns.values())
        return [
            {"date": datetime.date.fromordinal(cells.dates[d])}
            | ({"train": cells.network.trains[k]} if by_train else {})
            | {name: float(values[d, k]) for name, values in columns.items()}
            for d, k in np.argwhere(runs if by_train else runs[:, :1])
        ]


def _yet_to_sell(cells: Cells) -> Bools:
    """(D, trains) those that mostly ran on the date's weekday, and whose sale is too young to need a row.

    It rests on the sales alone, since every reading of them must list the same trains.
    """
    same_weekday = ((cells.weekday[:, None] == cells.weekday) & cells.has_left).astype(float)
    times_run = same_weekday @ cells.runs
    is_usual = 2 * times_run > same_weekday.sum(axis=1, keepdims=True)
    usual_tickets = ratio(same_weekday @ sum_by_train(cells.kept_tickets, cells), times_run)
    come = ratio(np.bincount(cells.date, cells.past @ cells.booked_pace), np.bincount(cells.date))
    is_young = (usual_tickets * come[:, None] < SILENT) & ~cells.has_left[:, None]
    return unless_withdrawn(is_usual & is_young & (not cells.bookings.has_zeros), cells.runs, cells.dates)


def _elasticity(value: float) -> float:
    return round(max(value, LEAST_ELASTICITY), 3)
