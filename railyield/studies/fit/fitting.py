"""A scenario fitted to a sales export, with what the export cannot show said plainly."""

import csv
import datetime
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from graphlib import CycleError
from pathlib import Path
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.tables import as_text
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.route.sections import NO_KM
from railyield.scenarios.line.route.stops import lay_out
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.sales.prices import with_fares
from railyield.scenarios.sales.trains import likely_stops
from railyield.scenarios.scenario import TABLE_KEYS, Scenario, model_of
from railyield.scenarios.settings import apply, validate
from railyield.scenarios.writing import scenario_files
from railyield.sim.arrays import ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.curves import ExponentialCurve
from railyield.studies.fit.calibrating import Calibration, Setting
from railyield.studies.fit.estimating import Estimate
from railyield.studies.fit.pricing import current_rows, obstacle_in_estimate, obstacle_in_prices, study_prices
from railyield.studies.fit.replay import Replay, replay
from railyield.studies.fit.seats import settle_seats

CURRENT, DATES = "current.csv", "dates.csv"
CURVE_GAP = 0.02  # between the exponential and the empirical curve, beyond which the empirical one is used


class Fitting:
    """`overrides` gives the seats (`capacity`, `trains`), any `stations` and `files`, and keys to pass on."""

    def __init__(
        self, bookings: Bookings, overrides: Mapping[str, Any], source: str, notes: Sequence[str]
    ) -> None:
        self._overrides, self._source, self.notes = dict(overrides), source, list(notes)
        given = apply({}, overrides)
        self._services, sale = with_fares(bookings)
        self._keys: dict[str, Any] = {"name": Path(source).stem, "sale": sale, "demand": _habits(bookings)}
        if bookings.reading.currency:
            self._keys["currency"] = bookings.reading.currency[:12]
        given = self._with_what_the_export_shows(given)
        network = model_of(self._template(given)).network
        self.cells = cells = Cells(bookings, network, source)
        self.kept, self.takings = cells.kept()
        self.seats = settle_seats(network, self.kept, "capacity" in given)
        self._set_aside_free_seats()
        self._keys["sale"] = {"days": int(cells.edges[-1]), **sale}
        self.estimate = Estimate(cells, model_of(self._template(given)), self.seats.known)
        self.pricing = study_prices(cells, self.seats.to_use, self.estimate.booked_pace)
        self._keys["sale"] |= {"markdowns": True} if self.pricing.falls else {}
        self.assumed = "elasticity" in given.get("demand", {})
        self.obstacle = (
            "The elasticity is the one given." if self.assumed else obstacle_in_prices(cells, self.pricing)
        )
        self._estimate()

    def _with_what_the_export_shows(self, given: dict[str, Any]) -> dict[str, Any]:
        """The keys given, and for each train the seats and the order of stops that they leave open."""
        found: dict[str, Any] = {}
        seats = {service.train: int(service.seats) for service in self._services if service.seats}
        self._services = [replace(service, seats=None) for service in self._services]
        if "capacity" not in given:
            found |= {f'trains."{train}".seats': count for train, count in seats.items()}
        elif set(seats.values()) - {given["capacity"]}:
            self.notes.append(f"The seats in {self._source} ({some(seats.values())}) give way to --capacity.")
        if "stations" not in given:
            settings = validate(given, "options", Findings())
            known = lay_out(settings, self._services, self._source, Findings()).stops
            for train in (train for train, stops in known.items() if not stops):
                with suppress(CycleError):  # which the scenario then reports
                    found[f'trains."{train}".stops'] = likely_stops(
                        [s for s in self._services if s.train == train]
                    )
            if guessed := [" → ".join(stops) for key, stops in found.items() if key.endswith(".stops")]:
                self.notes.append(
                    f"The sales leave the order of some stops open. It was taken from running times or fares: "
                    f"{some(guessed, 2)}. To give it, set stations."
                )
        self._keys = apply(self._keys, found)
        return apply(apply({}, found), self._overrides)

    def _set_aside_free_seats(self) -> None:
        """Free tickets are no demand at any price, but the seats that they take on a mean date cannot be sold."""
        cells, network, free = self.cells, self.cells.network, self.cells.bookings.free
        if not free.any():
            return
        by_product = ratio(sum_by(cells.product, free, len(network.fare)), cells.offered.sum(axis=0))
        taken, aside = network.load(by_product).round(), {}
        for k, train in enumerate(network.trains):
            own = network.resource_train == k
            if taken[own].any() and self.seats.known[own][0] < limits.SEATS:
                aside[train] = int(taken[own].max())
                self.seats.keys[f'trains."{train}".seats'] = max(
                    int(self.seats.known[own][0]) - aside[train], 0
                )
        seats = some(f"{count} on {train}" for train, count in aside.items())
        self.notes.append(
            f"{free.sum():,} free tickets are left out of demand and revenue."
            + (f" The seats that they take on a mean date are not for sale: {seats}." if aside else "")
        )

    def _template(self, given: Mapping[str, Any]) -> Scenario:
        """The line alone. Seats that are not given are as many as can be."""
        keys = {"capacity": limits.SEATS, "sale": self._keys["sale"], "demand": self._keys["demand"]}
        keys |= {key: given[key] for key in ("stations", "branches", "trains", "capacity") if key in given}
        if timed := all(each.departs is not None for each in self._services):
            self._keys["demand"]["flexibility"] = 1
        keys["demand"] = keys["demand"] | {
            key: value
            for key, value in given.get("demand", {}).items()
            if key in ("elasticity", "theta", "flexibility")
        }
        try:
            return Scenario(keys, self._source, Path(), self._services)
        except InputError:
            if all(each.departs is None for each in self._services):
                raise
        self._services = [replace(each, departs=None) for each in self._services]
        self._keys["demand"].pop("flexibility", None)
        self.notes.append(
            f"The times of day {'contradict each other' if timed else 'are incomplete'}, and are not used."
        )
        return self._template(given)

    def _estimate(self) -> None:
        estimate = self.estimate
        for _ in range(2 if self.seats.any_known else 1):
            estimate.improve()
            if self.seats.any_known:
                estimate.rule_out_risks()
        if not self.obstacle:
            trial = copy(estimate)
            for _ in range(2):
                trial.improve(elasticity=True)
            prices = ratio(self.takings.sum(axis=1), self.kept @ self.cells.network.fare, 1)
            self.obstacle = obstacle_in_estimate(
                trial.elasticity, trial.elasticity_error, trial.patterns.level, prices
            )
            self.estimate = estimate if self.obstacle else trial
        self._finish()

    def _finish(self) -> None:
        self.estimate.improve()
        self.recorded, self.on_sale, on_sale_by_step = self.estimate.shares_on_sale()
        edges, pace = self.cells.edges, self.estimate.pace * on_sale_by_step + 1e-12
        self.curve = np.append(0, pace.cumsum() / pace.sum())
        self.curve_gap = float(
            np.abs(ExponentialCurve(edges[-1], self.estimate.tau).share(edges) - self.curve).max()
        )
        estimate = self.estimate
        shift = np.ones(len(self.pricing.multiples))
        self.setting = Setting(estimate.flows, estimate.weekdays, estimate.patterns, shift)
        self.calibrated = self.pricing.varied and self.kept.sum() > 1000
        if self.calibrated:
            self._calibrate()
        self.scenario = self.scenario_for(self.dates(), self._fitted_services())

    def at_elasticity(self, elasticity: float) -> "Fitting":
        """The same sales, read with another elasticity."""
        other = copy(self)
        other.estimate = copy(self.estimate)
        other._overrides = self._overrides | {"demand.elasticity": elasticity}
        other.estimate.elasticity = elasticity
        if self.pricing.varied:
            other._finish()
        else:
            other.scenario = other.scenario_for(self.dates(), self._fitted_services())
        return other

    def _calibrate(self) -> None:
        """Where trains sold out, tickets say little of demand, so only the prices are adjusted."""

        def simulate(setting: Setting, sales: int) -> Replay:
            self.setting = setting
            scenario = self.scenario_for(self.dates(), self._fitted_services())
            return replay(scenario, "current", self.cells.edges, sales, seed=1)

        calibration = Calibration(self.cells, self.recorded, self.estimate.elasticity, simulate)
        never_full = self.estimate.used > 0.9
        if never_full and self.obstacle:
            self.setting = calibration.patterns(self.setting)
        self.setting = calibration.totals(self.setting, never_full)

    def _fitted_services(self) -> list[Service]:
        products = zip(self.cells.network.products, self.setting.flows.tolist(), strict=True)
        flows = {(p.train, p.origin, p.destination): round(flow, 3) for p, flow in products}
        return [
            replace(each, passengers=flows[each.train, each.origin, each.destination])
            for each in self._services
        ]

    def dates(self) -> list[dict[str, Any]]:
        """The rows of `season.dates`: one a date, or one for each train on it if they differ."""
        cells, patterns, rows = self.cells, self.setting.patterns, list[dict[str, Any]]()
        factors = patterns.trend[:, None] * patterns.by_weekday[:, (cells.dates - 1) % 7].T * self.on_sale
        by_train = (
            not cells.runs.all()
            or np.ptp(factors, axis=1).max() > 1e-6
            or np.ptp(self.recorded, axis=1).max() > 0.005
        )
        for d, day in enumerate(cells.dates):
            for k in np.flatnonzero(cells.runs[d]) if by_train else [0]:
                row = {
                    "date": datetime.date.fromordinal(day),
                    "factor": round(min(float(factors[d, k]), 100), 4),
                }
                row |= (
                    {"on_sale": round(float(self.recorded[d, k]), 4)}
                    if self.recorded[cells.runs].min() < 0.9995
                    else {}
                )
                rows.append(row | ({"train": cells.network.trains[k]} if by_train else {}))
        return rows

    def _fitted_keys(self) -> dict[str, Any]:
        estimate, edges = self.estimate, self.cells.edges
        demand = {"booking_tau": round(estimate.tau, 2), **self._keys["demand"]}
        demand |= {} if self.obstacle else {"elasticity": round(estimate.elasticity, 3)}
        demand |= {
            key: round(value, 3)
            for key in ("cv", "market_cv")
            if np.isfinite(value := getattr(self.setting.patterns, key))
        }
        if self.curve_gap > CURVE_GAP:
            demand["booking_curve"] = [
                [int(day), round(float(share), 5)] for day, share in zip(edges, self.curve, strict=True)
            ]
        keys = self._keys | {
            "description": f"Fitted to the sales of {len(self.cells.dates):,} departure dates.",
            "demand": demand,
        }
        keys |= {
            "season": {
                "weekdays": self.setting.weekdays.round(4).tolist(),
                "dates": DATES,
                "only_listed": True,
            }
        }
        keys |= {
            "policies": {"current": {"type": "price-table", "file": CURRENT, "reviews": 40}},
            "run": {"policies": ["current", "fixed", "adaptive"]},
        }
        keys = apply(apply(keys, self._overrides), self.seats.keys)
        return {key: value for key, value in keys.items() if key not in TABLE_KEYS}

    def _current(self) -> list[dict[str, Any]]:
        sale = validate({"sale": self._fitted_keys()["sale"]}, "options", findings := Findings()).sale
        findings.stop_if_any()
        return current_rows(self.pricing, sale, self.cells.network.pairs, self.setting.shift)

    def scenario_for(self, dates: list[dict[str, Any]], services: list[Service], **changes: Any) -> Scenario:
        tables = {"season.dates": dates, "policies.current.rows": self._current(), "notes": self._notes()}
        return Scenario(
            apply(self._fitted_keys(), tables | changes), self._source, Path(), services, Findings()
        )

    def _notes(self) -> list[str]:
        assumed = (
            f"The elasticity of {self.estimate.elasticity:g} is assumed, not fitted. To "
            f"assume another, fit again with it."
        )
        timed = "demand.flexibility = 1 is assumed: the sales do not show how readily people take another time of day."
        flexible = "flexibility" in self._keys["demand"] and "demand.flexibility" not in self._overrides
        return [
            *(note for note in self.notes if note != NO_KM),
            *[assumed] * bool(self.obstacle),
            *[timed] * flexible,
        ]

    def files(self, warnings: Sequence[str]) -> dict[str, str]:
        files = scenario_files(
            [f"Fitted to {self._source}.", *warnings],
            self._fitted_keys() | {"notes": self._notes()},
            self._fitted_services(),
        )
        return files | {CURRENT: _csv(self._current()), DATES: _csv(self.dates())}


def _habits(bookings: Bookings) -> dict[str, Any]:
    """The keys of [demand] that can simply be counted."""
    keys, seats = dict[str, Any](), bookings.seats
    if bookings.cancels:
        keys["cancel_rate"] = round(
            min(
                float((seats[bookings.cancelled].sum() - seats.clip(None, 0).sum()) / seats.clip(0).sum()), 1
            ),
            4,
        )
    if not bookings.daily and seats.max() > 1:
        up_to = np.bincount(seats[seats > 0]).cumsum() / (seats > 0).sum()
        keys["groups"] = np.diff(up_to.round(5)).round(5).tolist()
    return keys


def _csv(rows: list[dict[str, Any]]) -> str:
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {key: as_text(value) if isinstance(value, str) else value for key, value in row.items()}
        for row in rows
    )
    return text.getvalue()
