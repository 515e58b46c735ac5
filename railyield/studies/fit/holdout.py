"""Two tests on dates that the fit has not seen: its forecast of each train, and its response to price."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import ratio, sum_by
from railyield.sim.errors import InputError
from railyield.studies.fit.demand import estimate_demand
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.price_effect import NONE, USUAL, Response
from railyield.studies.fit.readings import line_fare
from railyield.studies.fit.response.measuring import FLEXIBILITIES, busiest_pairs, obstacle_in_prices
from railyield.studies.fit.response.regression import Panel, deviance
from railyield.studies.fit.usual import Usual, naive


class Holdout(NamedTuple):
    rows: list[dict[str, Any]]  # one for each date, train and pair
    response_gain: float | None  # the share of the deviance that the fitted response removes
    default_response_gain: float | None

    def summary(self) -> dict[str, Any]:
        actual, predicted, by_the_mean, low, high = (
            np.array([row[key] for row in self.rows])
            for key in ("actual", "predicted", "naive", "low", "high")
        )
        return {
            "error": float(ratio(np.abs(predicted - actual).sum(), actual.sum(), np.nan)),
            "naive_error": float(ratio(np.abs(by_the_mean - actual).sum(), actual.sum(), np.nan)),
            "coverage": float(((low <= actual) & (actual <= high)).mean()),
            "trains": len(actual),
            "response_gain": self.response_gain,
            "default_response_gain": self.default_response_gain,
        }


def hold_out(fitting: Fitting, later: Bookings) -> Holdout:
    return Holdout(_forecasts(fitting, later), *_response_gains(fitting, later))


def _forecasts(fitting: Fitting, later: Bookings) -> list[dict[str, Any]]:
    """Of the later dates, only the timetable is used."""
    cells, services = fitting.cells, later.services
    runs, run = np.unique(later.departure * len(services) + later.service, return_inverse=True)
    dates, service = np.divmod(runs, len(services))
    usual, predicted = Usual(cells, cells.kept[0]), np.zeros(len(runs))
    for k, one in enumerate(services):
        predicted[service == k] = usual.of(one, dates[service == k])
    low, high = usual.interval(predicted)
    columns = {
        "actual": sum_by(run, later.seats * ~later.cancelled, len(runs)),
        "predicted": predicted,
        "low": low,
        "high": high,
        "naive": naive(cells, services, service, dates),
    }
    return [
        {"date": str(datetime.date.fromordinal(day)), "train": one.train}
        | {"origin": one.origin, "destination": one.destination}
        | ({"cabin": one.cabin} if one.cabin else {})
        | {name: float(values[row]) for name, values in columns.items()}
        for row, (day, one) in enumerate(zip(dates, (services[k] for k in service), strict=True))
    ]


def _response_gains(fitting: Fitting, later: Bookings) -> tuple[float | None, float | None]:
    """Against no response at all, with every level fitted anew each time. None where the prices cannot tell."""
    if obstacle_in_prices(fitting.evidence):
        return None, None
    try:
        evidence = fitting.evidence_of(later)
        demand = estimate_demand(evidence, NONE, None)
    except InputError:  # such as trains that were all full at once
        return None, None
    pairs, scale = busiest_pairs(evidence, demand), line_fare(evidence.cells) / line_fare(fitting.cells)
    is_timed = fitting.line.is_timed and np.isfinite(evidence.cells.network.departs).all()

    def deviance_of(response: Response, flexibility: float | None) -> float:
        elasticity, switching, flexible, gap = response  # per unit of money, they stay as fitted
        markets = evidence.markets(demand.usable, flexibility if is_timed else None, pairs)
        return deviance(
            Panel(list(markets), demand.curve.pace),
            Response(scale * elasticity, scale * switching, flexible, scale * gap),
        )

    without = deviance_of(NONE, None)
    fitted = deviance_of(fitting.main.response, fitting.measured.flexibility)
    return float(ratio(without - fitted, without)), float(
        ratio(without - deviance_of(USUAL, FLEXIBILITIES[0]), without)
    )
