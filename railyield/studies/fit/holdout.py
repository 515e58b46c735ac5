"""Predicting the trains of dates that the fit has not seen, beside a naive forecast."""

import datetime
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.scenario import built_of
from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.replay import Replay, replay

RECENT = 14  # days over which a fitted date's weight in the level carried forward falls by e


class Holdout(NamedTuple):
    """A row for each date, train and pair."""

    rows: list[dict[str, Any]]

    def summary(self) -> dict[str, Any]:
        actual, predicted, naive, low, high = (
            np.array([row[key] for row in self.rows])
            for key in ("actual", "predicted", "naive", "low", "high")
        )
        errors = {
            name: float(ratio(np.abs(each - actual).sum(), actual.sum(), np.nan))
            for name, each in (("error", predicted), ("naive_error", naive))
        }
        return errors | {
            "coverage": float(((low <= actual) & (actual <= high)).mean()),
            "trains": len(actual),
        }


def predict(fitting: Fitting, proof: Replay, later: Bookings) -> Holdout:
    """The fitted scenario is simulated on the later dates' timetable. Nothing else of them is used."""
    cells, network = fitting.cells, fitting.cells.network
    cell, row = np.unique(later.departure * len(later.services) + later.service, return_inverse=True)
    dates, service = np.divmod(cell, len(later.services))
    actual = sum_by(row, later.seats * ~later.cancelled, len(cell))
    known = {(p.train, p.origin, p.destination): j for j, p in enumerate(network.products)}
    weights = np.array([_likeness(each, fitting, known) for each in later.services])  # (services, J)
    services = [
        replace(
            each,
            fare=float(
                w @ network.fare if w.max() < 1 and np.ptp(network.fare) else network.fare[w.argmax()]
            ),
            passengers=float(w @ fitting.setting.flows),
            departs=each.departs if np.isfinite(network.departs).all() else None,
        )
        for each, w in zip(later.services, weights, strict=True)
    ]
    recent = np.exp((cells.dates - cells.dates[-1]) / RECENT)
    usual = _usual_factors(fitting, recent)[cells.train]
    factors = {
        (int(day), services[k].train): weights[k] @ usual[:, (day - 1) % 7]
        for day, k in zip(dates, service, strict=True)
    }
    listed = [
        {"date": datetime.date.fromordinal(day), "train": train, "factor": min(float(factor), 100)}
        for (day, train), factor in factors.items()
    ]
    trains = {
        name: each
        for name, each in fitting.scenario.get("trains").items()
        if name in {s.train for s in services}
    }
    pairs = {(each.origin, each.destination) for each in services}
    current = [
        each
        for each in fitting.scenario.get("policies.current.rows")
        if "origin" not in each or (each["origin"], each["destination"]) in pairs
    ]
    changes = {
        "demand.cv": 0,
        "demand.market_cv": 0,
        "trains": trains,
        "policies.current.rows": current,
        "capacity": fitting.scenario.get("capacity") or int(fitting.seats.to_use.max()),
    }
    scenario = fitting.scenario_for(listed, services, **changes)
    place = {
        (p.train, p.origin, p.destination): j
        for j, p in enumerate(built_of(scenario).every_train.network.products)
    }
    columns = np.array([place[each.train, each.origin, each.destination] for each in services])
    predicted = replay(scenario, "current", cells.edges, 200, seed=2).tickets.mean(axis=0)[
        np.unique(dates, return_inverse=True)[1], columns[service]
    ]
    predicted *= ratio(recent @ fitting.kept.sum(axis=1), recent @ proof.tickets.mean(axis=0).sum(axis=1), 1)
    low, high = _interval(fitting, proof, predicted)
    naive = _naive(fitting, later, dates, service)
    return Holdout(
        [
            {
                "date": str(datetime.date.fromordinal(day)),
                "train": services[k].train,
                "origin": services[k].origin,
                "destination": services[k].destination,
            }
            | dict(zip(("actual", "predicted", "low", "high", "naive"), map(float, numbers), strict=True))
            for day, k, *numbers in zip(dates, service, actual, predicted, low, high, naive, strict=True)
        ]
    )


def _usual_factors(fitting: Fitting, recent: Floats) -> Floats:
    """(trains, 7): what dates.csv would hold for a further date, at the level of the `recent` ones."""
    cells, patterns = fitting.cells, fitting.setting.patterns
    recorded = ratio((fitting.recorded * cells.runs).sum(axis=1), cells.runs.sum(axis=1))
    weekday, on_sale = np.eye(7)[(cells.dates - 1) % 7], fitting.on_sale * cells.runs
    shares = (on_sale.T @ weekday + on_sale.sum() / cells.runs.sum()) / (cells.runs.T @ weekday + 1)
    # A late opening or a gap in the export is taken to pass.
    level = np.average(patterns.trend, weights=recent) * max(
        np.average(recorded, weights=recent), np.median(recorded)
    )
    return np.asarray(level * patterns.by_weekday * shares)


def _likeness(service: Service, fitting: Fitting, known: dict[tuple[str, str, str], int]) -> Floats:
    """Weights on the fitted products: the same one, or else those of its pair, by nearness in time and dates run."""
    network, runs = fitting.cells.network, fitting.cells.offered.sum(axis=0)
    weights = np.zeros(len(runs))
    if (own := known.get((service.train, service.origin, service.destination))) is not None:
        weights[own] = 1
        return weights
    alike = (network.labels("origin") == service.origin) & (
        network.labels("destination") == service.destination
    )
    apart = np.nan_to_num(np.abs(network.departs - (np.nan if service.departs is None else service.departs)))
    weights = (alike if alike.any() else 1) * runs * (np.exp(-apart / 0.75) + 0.01)
    return np.asarray(weights / weights.sum())


def _interval(fitting: Fitting, proof: Replay, predicted: Floats) -> tuple[Floats, Floats]:
    """95%: Poisson noise, the relative errors on the fitted dates, and how far the level has wandered in four weeks."""
    mean, actual = (each[fitting.cells.offered] for each in (proof.tickets.mean(axis=0), fitting.kept))
    relative = max(float(((actual - mean) ** 2 - mean).sum() / max((mean**2).sum(), 1e-9)), 0)
    dates, trend = fitting.cells.dates, np.log(fitting.setting.patterns.trend)
    wander = float(np.mean((trend - np.interp(dates - 28, dates, trend)) ** 2))
    spread = 1.96 * np.sqrt(np.log1p(relative + wander + 1 / np.maximum(predicted, 0.5)))
    return np.floor(predicted * np.exp(-spread)), np.ceil(np.maximum(predicted, 0.5) * np.exp(spread))


def _naive(fitting: Fitting, later: Bookings, dates: np.ndarray, service: np.ndarray) -> Floats:
    """The mean tickets of a train in the same market on the same weekday; or failing that, on any."""
    cells, network = fitting.cells, fitting.cells.network
    weekday = np.eye(7)[(cells.dates - 1) % 7].T
    sold, ran = (weekday @ network.sum_by_pair(each) for each in (fitting.kept, cells.offered.astype(float)))
    means = np.where(ran > 0, ratio(sold, ran), ratio(sold.sum(axis=0), ran.sum(axis=0)))
    means = np.column_stack([means, np.full(7, sold.sum() / ran.sum())])
    number = {pair: p for p, pair in enumerate(network.pairs)}
    pair = np.array([number.get((each.origin, each.destination), -1) for each in later.services])
    return np.asarray(means[(dates - 1) % 7, pair[service]])
