"""A scenario fitted to a sales export.

1. Lay out the line, its seats, and the cells of the export.
2. Estimate demand roughly, to know which cells a sell-out may have cut short.
3. Measure the response to price.
4. Read demand from the sales with that response, and again at each end of its interval.
5. Write the operator's own prices as the policy `current`.
"""

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from railyield.estimation.demand import FittedDemand, estimate_demand
from railyield.estimation.history.cells import Cells
from railyield.estimation.history.evidence import Evidence
from railyield.estimation.history.line import Line
from railyield.estimation.history.seats import settle_seats
from railyield.estimation.price_effect import ELASTICITY, FLEXIBLE, SWITCHING, USUAL, Response
from railyield.estimation.response.measuring import FLEXIBILITIES, measure
from railyield.estimation.usual_prices import UsualPrices
from railyield.reporting.price_tables import as_csv
from railyield.scenarios.alternatives import service_rows
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.route.sections import NO_KM
from railyield.scenarios.line.services import services_csv
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.days import LATER_ROWS
from railyield.scenarios.scenario import TABLE_KEYS, Scenario, amended
from railyield.scenarios.schema import SaleSettings
from railyield.scenarios.settings import apply, validate
from railyield.scenarios.writing import scenario_files
from railyield.sim.arrays import ratio
from railyield.studies.fit.current import Rows, current_rows
from railyield.studies.fit.readings import Reading

CURRENT, DATES = "current.csv", "dates.csv"
ALTERNATIVES = ("weak", "strong")  # in their response to price
TABLES_OF_ALTERNATIVES = [f"{table}-{name}.csv" for name in ALTERNATIVES for table in ("services", "dates")]
# Where the user sets these keys, they hold for the scenario, but not for its alternatives.
RESPONSE_KEYS = ("demand.elasticity", "demand.eta")


class Fitting:
    """`overrides` gives the seats, any `stations` and `files`, what is known of the response, and keys to pass on."""

    def __init__(
        self,
        bookings: Bookings,
        overrides: Mapping[str, Any],
        notes: Sequence[str],
        today: int | None = None,
        total_prices: bool = False,
    ) -> None:
        self._today = today
        self._total_prices = total_prices
        self._overrides = dict(overrides)
        self._notes = list(notes)
        self._given = validate(apply({}, overrides), "options", Findings())
        self.source = Path(bookings.reading.file).name
        self.line = Line(bookings, overrides, self._notes)
        self.evidence = self._evidence(bookings, self.line, self._notes)
        self.cells = self.evidence.cells
        self.seats = self.evidence.seats

        given = self._given_response()
        flexibilities = self._flexibilities()
        assumed = Response(*(given.get(k, usual) for k, usual in enumerate(USUAL)))
        rough = estimate_demand(self.evidence, assumed, None)
        self.measured = measure(self.evidence, rough, given, flexibilities)
        self.main = self.reading(self.measured.response, rough)
        self.usual_prices = UsualPrices(
            self.cells, self.evidence.multiple, self.evidence.occupancy.loads(self.seats.to_use)
        )

    @property
    def _has_own_seats(self) -> bool:
        """Whether the user's seats come before those in the export."""
        return bool(self._given.capacity is not None or self._given.cabins)

    def _evidence(self, bookings: Bookings, line: Line, notes: list[str]) -> Evidence:
        cells = Cells(bookings, line.model.network, self._given.files.missing_days, self._today)
        seats = settle_seats(cells, bool(self._given.files.seats) or not self._has_own_seats, notes)
        return Evidence(cells, seats, line.model.demand.clumping)

    def evidence_of(self, other: Bookings) -> Evidence:
        """Other dates of the same export, read in the same way."""
        trains = {service.train for service in other.services}
        own = {name: keys for name, keys in self.line.given.get("trains", {}).items() if name in trains}
        overrides = self._overrides | ({"trains": own} if "trains" in self.line.given else {})
        return self._evidence(other, Line(other, overrides, []), [])

    def _given_response(self) -> dict[int, float]:
        demand = self._given.demand
        fare = self.cells.mean_fare
        known = {
            "elasticity": (ELASTICITY, demand.elasticity),
            "eta": (ELASTICITY, (demand.eta or 0) * fare),
            "theta": (SWITCHING, (demand.theta or 0) * fare),
            "flexible_dates": (FLEXIBLE, demand.flexible_dates),
        }
        return dict(value for key, value in known.items() if key in demand.model_fields_set)

    def _flexibilities(self) -> list[float | None]:
        if not self.line.is_timed:
            return [None]
        return [self._given.demand.flexibility] if self._given.demand.flexibility else list(FLEXIBILITIES)

    def reading(self, response: Response, start: FittedDemand) -> Reading:
        """A share with flexible dates that may be none is taken as none, since a season is then far simpler."""
        share = self.measured.estimate(FLEXIBLE)
        if "flexible_dates" not in self._given.demand.model_fields_set:
            is_clear = share is not None and share.low > 0
            response = response._replace(flexible=max(response.flexible, 0.01) if is_clear else 0.0)
        if self.evidence.prices_matter:
            start = estimate_demand(self.evidence, response, self.measured.flexibility, start)
        return Reading(self.cells, response, start, self.evidence.is_full)

    @cached_property
    def alternatives(self) -> dict[str, Reading]:
        ends = zip(ALTERNATIVES, self.measured.alternatives(), strict=True)
        return {name: self.reading(response, self.main.demand) for name, response in ends}

    @cached_property
    def _keys(self) -> dict[str, Any]:
        """The scenario, with its tables under their files' names."""
        keys = apply(
            {"name": Path(self.source).stem} | self.line.keys,
            {
                "description": f"Fitted to the sales of {len(self.cells.dates):,} departure dates.",
                "notes": self.notes,
                "sale.days": int(self.cells.edges[-1]),
                "sale.markdowns": self.usual_prices.may_fall or None,
                "demand.flexibility": self.measured.flexibility,
                **self.main.keys(),
                "sales": self._how_to_read_the_export(),
                "season.dates": DATES,
                "season.only_listed": True,
                "policies.current": {"type": "price-table", "file": CURRENT, "reviews": 30, "hold": True},
                "run.policies": ["current", "fixed", "adaptive"],
                "fitted": self._for_the_advice(),
                "alternatives": {name: self.differences(name) for name in ALTERNATIVES},
            },
        )
        keys = apply(apply(keys, self._overrides), self.seats.keys)
        return {key: value for key, value in keys.items() if key not in TABLE_KEYS}

    def _for_the_advice(self) -> dict[str, Any]:
        """The keys of [fitted]. A mean ticket pays  paid_share · the posted price + other_income · the fare."""
        bookings = self.cells.bookings
        seats = bookings.seats.clip(0)
        paid = seats * np.nan_to_num(bookings.paid)
        follows = np.isfinite(bookings.price)
        at_fares = seats * self.cells.line.fare[self.cells.journey_of_row]
        own_share = float(ratio(at_fares[bookings.own_fare].sum(), at_fares.sum()))
        of_posted = float(ratio(paid[follows].sum(), seats[follows] @ bookings.price[follows], 1))
        keys = {
            "last_sale": datetime.date.fromordinal(bookings.day_of_sale.max()),
            "train_cv": round(self.main.demand.patterns.train_cv, 3),
            "day_cv": round(self.main.demand.day_cv, 3),
            "lasting": round(self.main.demand.lasting, 2),
            "paid_share": round(max(of_posted * (1 - own_share), 0.01), 4),
            "other_income": round(float(ratio(paid[bookings.own_fare].sum(), at_fares.sum())), 4),
            "own_seats": self._has_own_seats and bool(np.isfinite(bookings.capacity).any()),
            "stand_ins": self.seats.stand_ins,
        }
        return {
            key: value
            for key, value in keys.items()
            if key.endswith("_cv") or (value and (key, value) != ("paid_share", 1))
        }

    def record(self, failed_checks: list[str], trial_noise: float | None) -> None:
        """Put these in the scenario, for the advice and for a trial, unless the user has given them."""
        found = {"failed_checks": failed_checks, "trial_noise": trial_noise}
        given = self._given.fitted.model_fields_set
        new = {key: value for key, value in found.items() if value and key not in given}
        if new:
            self._keys["fitted"] |= new
            self.scenario = amended(self.scenario, {f"fitted.{key}": value for key, value in new.items()})

    def _how_to_read_the_export(self) -> dict[str, Any]:
        """So that `plan` reads it as the fit did."""
        keys = self._given.files.model_dump(exclude_defaults=True)
        keys |= {"total_prices": True} if self._total_prices else {}
        return keys | ({"missing_days": self.cells.missing_days} if self.cells.bookings.has_zeros else {})

    def differences(self, name: str) -> dict[str, Any]:
        reading, main = self.alternatives[name], self.main.keys()
        kept = {key.lower() for key in self._overrides} - set(RESPONSE_KEYS)
        keys = {
            key: value for key, value in reading.keys().items() if main.get(key) != value and key not in kept
        }
        if self._given.demand.eta is not None:
            keys["demand.eta"] = reading.response.elasticity / self.cells.mean_fare
        if reading.demand is not self.main.demand:
            keys |= {"services": f"services-{name}.csv", "season.dates": f"dates-{name}.csv"}
        return keys or {"demand.elasticity": main["demand.elasticity"]}

    @cached_property
    def rules(self) -> SaleSettings:
        rules = validate({"sale": self._keys["sale"]}, "options", findings := Findings()).sale
        findings.stop_if_any()
        return rules

    @cached_property
    def current(self) -> Rows:
        return current_rows(self.cells, self.evidence.multiple, self.usual_prices, self.rules)

    @cached_property
    def scenario(self) -> Scenario:
        tables: dict[str, Any] = {"season.dates": self.main.dates(), "policies.current.rows": self.current}
        for name, reading in self.alternatives.items():
            if "services" in self._keys["alternatives"].get(name, ()):
                tables[f"alternatives.{name}.services"] = service_rows(reading.services(self.line.services))
                tables[f'alternatives.{name}."season.dates"'] = reading.dates()
        services = self.main.services(self.line.services)
        return Scenario(apply(self._keys, tables), self.source, Path(), services, Findings())

    @property
    def passing_notes(self) -> list[str]:
        """What is true of this export, but would mislead beside a later one."""
        return [note for note in self._notes if LATER_ROWS in note]

    @property
    def notes(self) -> list[str]:
        """What every later result must repeat."""
        notes = [note for note in self._notes if note not in (NO_KM, *self.passing_notes)]
        weak, strong = (f"{reading.response.elasticity:.2g}" for reading in self.alternatives.values())
        if self.measured.obstacle:
            notes.append(
                f"The elasticity of {self.main.response.elasticity:g} is assumed, not fitted. The alternatives have "
                f"{weak} and {strong}. To assume another, fit again with it."
            )
        if self.measured.flexibility and not self.measured.regression and not self._given.demand.flexibility:
            notes.append(
                "demand.flexibility = 1 is assumed: the sales do not show how readily people change their time."
            )
        if self.cells.bookings.reading.ticket_types:
            notes.append(
                "Prices are the posted ones, and a simulation sells every ticket at them. The gains of fit and of "
                "plan --today count what each type of ticket really pays."
            )
        return notes

    def files(self, warnings: Sequence[str]) -> dict[str, str]:
        services = self.main.services(self.line.services)
        files = scenario_files([f"Fitted to {self.source}.", *warnings], self._keys, services)
        files |= {CURRENT: as_csv(self.current), DATES: as_csv(self.main.dates())}
        for name, reading in self.alternatives.items():
            if "services" in self._keys["alternatives"].get(name, ()):
                files[f"services-{name}.csv"] = services_csv(reading.services(self.line.services))
                files[f"dates-{name}.csv"] = as_csv(reading.dates())
        return files
