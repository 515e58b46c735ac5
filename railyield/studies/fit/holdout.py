"""Tests on dates that a fit has not seen: of its forecasts, and of its response to price."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.advising.morning import Morning
from railyield.advising.reading import matched_to
from railyield.estimation.demand import estimate_demand
from railyield.estimation.forecasts.scoring import Tested, plain_mean
from railyield.estimation.forecasts.under_way import HISTORY
from railyield.estimation.forecasts.usual import usual_tickets
from railyield.estimation.history.cells import products_of
from railyield.estimation.history.evidence import Evidence
from railyield.estimation.history.pools import OTHERS
from railyield.estimation.price_effect import NONE, USUAL, Response
from railyield.estimation.response.measuring import (
    FLEXIBILITIES,
    MOST_CELLS_BY_TIME,
    obstacle_in_prices,
    panel_of,
)
from railyield.estimation.response.regression import deviance
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.scenario import Scenario
from railyield.sim.arrays import Bools, ratio
from railyield.sim.errors import InputError
from railyield.studies.fit.fitting import Fitting

PICKUP_WEEKS = 8  # of departures, over which additive pickup takes its mean
NEAREST = 2  # days from the day of the forecast to the first departure that is scored
FURTHEST = 29


class Holdout(NamedTuple):
    trains: Tested  # their whole tickets
    on_sale: Tested | None  # those still to come as the last fitted date left
    response_gain: float | None  # the share of the deviance that the fitted response removes
    default_response_gain: float | None

    def summary(self) -> dict[str, Any]:
        score = self.trains.score()
        on_sale = self.on_sale and self.on_sale.score()
        return {
            "error": score.error,
            "naive_error": score.plain_error,
            "coverage": score.coverage,
            "trains": score.trains,
            "response_gain": self.response_gain,
            "default_response_gain": self.default_response_gain,
            "on_sale": on_sale
            and {
                "trains": on_sale.trains,
                "error": on_sale.error,
                "pickup_error": on_sale.plain_error,
                "coverage": on_sale.coverage,
            },
        }


def rows_of(tested: Tested, plain: str) -> list[dict[str, Any]]:
    """A row for each train and pair that was scored. `plain` is the name of the rule of thumb."""
    cells = tested.cells
    columns = {"actual": tested.actual, "predicted": tested.predicted, "low": tested.low, "high": tested.high}
    columns[plain] = tested.plain
    rows = []
    for d, q in np.argwhere(tested.counts):
        product = cells.network.products[q]
        row: dict[str, Any] = {"date": datetime.date.fromordinal(cells.dates[d]), "train": product.train}
        row |= {
            "origin": product.origin,
            "destination": "" if product.origin == OTHERS else product.destination,
        }
        row |= {"cabin": product.cabin} if product.cabin else {}
        rows.append(row | {name: float(values[d, q]) for name, values in columns.items()})
    return rows


def hold_out(fitting: Fitting, everything: Bookings) -> Holdout:
    """`everything` has the fitted dates, and later ones that have left."""
    evidence = fitting.evidence_of(everything)
    cells = evidence.cells
    last_fitted = int(fitting.cells.dates[-1])
    is_known = cells.dates <= last_fitted
    counts = cells.offered & ~is_known[:, None]
    plain = plain_mean(cells, cells.kept_tickets, is_known)
    trains = Tested(cells, counts, cells.kept_tickets, *usual_tickets(cells, is_known), plain)
    on_sale = backtest(fitting.scenario, everything, datetime.date.fromordinal(last_fitted))
    return Holdout(trains, on_sale, *_response_gains(fitting, evidence, ~is_known[cells.date]))


def backtest(scenario: Scenario, bookings: Bookings, day: datetime.date) -> Tested | None:
    """`plan --today`'s forecasts of that `day`. The `scenario` must rest on nothing from after it."""
    today = day.toordinal()
    # The export does not say how a later date's sale ended. A sale may end on the eve of its departure.
    last = min(bookings.departure.max(), bookings.day_of_sale.max() + 1, today + FURTHEST)
    missing_days = (scenario.get("sales") or {}).get("missing_days")
    export = matched_to(scenario, bookings.between(today - HISTORY + 1, today + FURTHEST), missing_days, [])
    try:
        morning = Morning(scenario, export._replace(bookings=export.bookings.as_of(today)), day, [])
    except InputError:  # nothing was on sale
        return None
    cells = morning.cells
    work = morning.within((today + NEAREST, last))
    if not work.dates:
        return None

    predicted, low, high, actual, plain = np.zeros((5, *cells.offered.shape))
    later = export.bookings.only(export.bookings.day_of_sale > today)
    is_scored = np.isin(cells.dates, [sales.date.toordinal() for sales in work.dates])
    pool = cells.pools.of_product
    pool_of_row = pool[products_of(later, cells.line)] if len(later.seats) else np.zeros(0, np.int64)
    is_recent = cells.has_left & (cells.dates > today - 7 * PICKUP_WEEKS)
    for sales in work.dates:
        d = int(cells.dates.searchsorted(sales.date.toordinal()))
        found = work.forecast(sales, work.standing(sales))
        mean = np.bincount(pool[found.products], found.to_come.mean, cells.pools.count)
        predicted[d] = mean * morning.under_way.share_recorded
        for ends, own in ((low, found.to_come.low), (high, found.to_come.high)):
            # The errors of a pool's journeys are taken as independent.
            away = np.sqrt(
                np.bincount(pool[found.products], (own - found.to_come.mean) ** 2, cells.pools.count)
            )
            ends[d] = (mean + (away if ends is high else -away)).round(6).clip(
                0
            ) * morning.under_way.share_recorded
        is_its = later.departure == sales.date.toordinal()
        actual[d] = np.bincount(pool_of_row[is_its], later.seats[is_its].clip(0), cells.pools.count)
        still_sold = cells.by_date(
            cells.sold[:, int(cells.step_at(cells.dates[d] - today - 1)) :].sum(axis=1)
        )
        plain[d] = plain_mean(cells, still_sold, is_recent)[d]
    return Tested(cells, cells.offered & is_scored[:, None], actual, predicted, low, high, plain)


def _response_gains(
    fitting: Fitting, evidence: Evidence, is_later: Bools
) -> tuple[float | None, float | None]:
    """Against no response at all, with every level fitted anew each time. None where the prices cannot tell."""
    if obstacle_in_prices(fitting.evidence):
        return None, None
    demand = estimate_demand(evidence, NONE, None)
    usable = demand.usable & (is_later & evidence.cells.has_prices)[:, None]
    if not (evidence.cells.sold * usable).any():  # such as trains that were all full at once
        return None, None
    is_timed = fitting.line.is_timed and np.isfinite(evidence.cells.network.departs).all()
    scale = (
        evidence.cells.mean_fare / fitting.cells.mean_fare
    )  # per unit of money, the response stays as fitted

    def deviance_of(response: Response, flexibility: float | None) -> float:
        panel = panel_of(
            evidence, usable, demand.curve.pace, flexibility if is_timed else None, MOST_CELLS_BY_TIME
        )
        return deviance(panel, Response(*(np.array(response) * [scale, scale, 1, scale])))

    without = deviance_of(NONE, None)
    fitted = deviance_of(fitting.main.response, fitting.measured.flexibility)
    by_default = deviance_of(USUAL, FLEXIBILITIES[0])
    return float(ratio(without - fitted, without)), float(ratio(without - by_default, without))
