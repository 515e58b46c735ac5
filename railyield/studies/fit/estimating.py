"""Demand from the cells of an export, by the estimator that the `choice` forecaster uses.

That estimator corrects a forecast. Here the forecast starts as the plain means of the sales, and is replaced by
the corrected one a few times over. Which cells were safe from a sell-out rests on the estimate, so that too is
settled anew in each pass.
"""

import datetime
from dataclasses import replace

import numpy as np

from railyield.policies.forecasters.estimator import Estimator, Prior
from railyield.policies.forecasters.likelihood import CURVE, ELASTICITY, WEEKDAYS
from railyield.scenarios.sales.cells import Cells, Day
from railyield.sim.arrays import Floats, ratio
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast
from railyield.sim.history import Departure
from railyield.sim.model.calendar import on_timetable
from railyield.sim.model.curves import ExponentialCurve, TableCurve
from railyield.sim.model.model import Model
from railyield.sim.model.timing import spread
from railyield.studies.fit.patterns import Patterns, find_patterns

# a step with less than this share of its demand in usable cells is read off the exponential curve
THIN = 0.03
HELD = 1e-4  # the prior spread of what is not to be estimated


class Estimate:
    """`template` has the line, the assumed elasticity and the parties. Arrays are by product, step or date."""

    def __init__(self, cells: Cells, template: Model, seats: Floats) -> None:
        self.cells, self._template, self._seats = cells, template, seats
        self.elasticity, self.elasticity_error = float(template.demand.elasticity[0]), np.inf
        self.weekdays, self.tau, self.extrapolated = np.ones(7), 3.0, 0.0
        sold, dates = cells.bookings.seats.clip(0), len(cells.dates)
        self.booked = ratio(np.bincount(cells.product, sold, len(cells.train)), cells.offered.sum(axis=0))
        self.booked_pace = np.bincount(cells.step, sold, cells.steps) / sold.sum()
        self.flows, self.pace = self.booked.copy(), self.booked_pace + 1e-6
        self.patterns = Patterns(
            np.ones(dates), np.ones((len(cells.network.trains), 7)), np.ones(dates), 0.2, 0.0
        )
        self.usable = np.array(
            [cells.unconstrained(d, seats, template.demand.clumping, None) for d in range(dates)]
        )
        self._weekday = (cells.dates - 1) % 7
        self._days: dict[bytes, Forecast] = {}

    def factors(self, d: int) -> Floats:
        """On each train's demand on one date, beyond the trend."""
        return np.asarray(self.weekdays[self._weekday[d]] * self.patterns.by_weekday[:, self._weekday[d]])

    def _forecast(self, d: int) -> Forecast:
        """An average day, with the trains of date d."""
        if (key := self.cells.runs[d].tobytes()) not in self._days:
            self._days = {} if len(self._days) > 20 else self._days
            self._days[key] = Forecast(on_timetable(self._model, np.where(self.cells.runs[d], 1.0, np.nan)))
        return self._days[key]

    def _remodel(self) -> None:
        template = self._template
        cv = np.nan_to_num([self.patterns.cv, self.patterns.market_cv], nan=0.1).tolist()
        flows, timing = self.flows[None] + 1e-9, template.demand.timing
        timing = timing and spread(
            flows, template.network, timing.totals, timing.centres, timing.flexibility, 0 * timing.centres + 1
        )
        curve = TableCurve(
            tuple(self.cells.edges.tolist()),
            tuple(np.append(0, self.pace.cumsum() / self.pace.sum()).tolist()),
        )
        passengers = timing.passengers(template.network) if timing else flows
        elasticity = np.array([self.elasticity])
        demand = replace(
            template.demand,
            passengers=passengers,
            timing=timing,
            curves=(curve,),
            elasticity=elasticity,
            cv=cv[0],
            market_cv=cv[1],
        )
        self._model, self._days = replace(template, demand=demand, period_days=np.zeros(1)), {}

    def expected(self, d: int, day: Day) -> Floats:
        """(T, J) seats of an average day at that date's prices, were all its trains on sale throughout."""
        model = self._forecast(d)._model
        choice, network = model.timeline.base, model.network
        weights = choice.share * np.exp(
            np.minimum(-choice.theta[:, network.pair] * (day.prices - network.fare)[:, None], 300)
        )
        total = network.sum_by_pair(
            weights * np.where(day.on_sale > 0, 1, day.recorded.max(axis=1, keepdims=True) == 0)[:, None]
        )
        total = np.where(total > 0, total, network.sum_by_pair(weights))
        rate = choice.size * ratio(total**choice.power, total)
        return np.asarray(
            (rate[..., network.pair] * weights).sum(axis=1) * (self.pace / self.pace.sum())[:, None]
        )

    def improve(self, elasticity: bool = False) -> None:
        """One pass over the dates. With `elasticity`, that is estimated too."""
        cells, pair = self.cells, self.cells.network.pair
        self._remodel()
        prior = Prior(
            3 if elasticity else HELD,
            HELD,
            level=1,
            drift=0.03,
            weekday=0.3,
            curve=0.7,
            pair=0.3,
            product=0.3,
        )
        estimator, used = Estimator(self._forecast(0), cells.edges, prior), 0.0
        for d, date in enumerate(cells.dates):
            day = cells.day(d)
            seen = self.usable[d][:, pair] * day.on_sale
            sold, none = (day.seats * (seen > 0)).astype(np.int64), np.zeros((cells.steps, 0))
            used += sold.sum()
            days_open = seen * np.diff(cells.edges)[:, None]
            estimator.observe(
                Departure(
                    datetime.date.fromordinal(date),
                    self._forecast(d),
                    cells.edges,
                    day.prices,
                    days_open,
                    sold,
                    none,
                    none,
                )
            )
        if not used:
            raise InputError(
                "Trains were full or nearly full from the first day on sale, so demand cannot be estimated."
            )
        self.used = used / cells.bookings.seats.clip(0).sum()
        self.flows, self.pace = self.flows * estimator.products, self.pace * np.exp(estimator.shared[CURVE:])
        if elasticity:
            self.elasticity = self.elasticity + float(estimator.shared[ELASTICITY])
            self.elasticity_error = estimator.elasticity_error
        self.weekdays = _shrunk(
            estimator.shared[WEEKDAYS:CURVE],
            estimator.covariance[WEEKDAYS:CURVE, WEEKDAYS:CURVE],
            len(cells.dates),
        )
        self._level_out()

    def _level_out(self) -> None:
        """Set the flows to those of a mean date, find the patterns from date to date, and the safe cells."""
        cells, network, clumping = self.cells, self.cells.network, self._template.demand.clumping
        self._remodel()
        sold, expected, whole = np.zeros((3, len(cells.dates), len(self.flows)))
        by_step = np.zeros((3, cells.steps))
        for d in range(len(cells.dates)):
            day = cells.day(d)
            mean = self.expected(d, day) * self.weekdays[self._weekday[d]]
            safe = self.usable[d][:, network.pair]
            sold[d] = (day.seats * safe).sum(axis=0)
            expected[d] = (mean * safe * day.on_sale).sum(axis=0)
            whole[d] = (mean * day.on_sale).sum(axis=0)
            level = ratio(sold[d].sum() + 1, expected[d].sum() + 1)
            by_step += np.sum(
                [day.seats * safe, level * mean * safe * day.on_sale, level * mean * day.on_sale], axis=2
            )
        found = find_patterns(sold, expected, cells.dates, network, cells.train, clumping)
        scale = float(found.trend.mean())
        self.patterns = found._replace(trend=found.trend / scale, level=found.level / scale)
        exposure = (found.level[:, None] * expected * found.by_weekday[cells.train][:, self._weekday].T).sum(
            axis=0
        )
        self.too_thin = (exposure < 1) & (expected.sum(axis=0) < 0.5 * whole.sum(axis=0))
        self.flows = np.where(
            self.too_thin, self.booked, self.flows * scale * ratio(sold.sum(axis=0), exposure)
        )
        self._fit_exponential(by_step[0], by_step[1], by_step[2])

    def _fit_exponential(self, counts: Floats, seen: Floats, whole: Floats) -> None:
        """Find τ, and read off its curve the steps that sell-outs hide."""
        from scipy.optimize import minimize_scalar

        edges, pace = self.cells.edges, self.pace / self.pace.sum()
        exposure = seen / pace

        def shares(log_tau: float) -> Floats:
            return np.diff(ExponentialCurve(edges[-1], np.exp(log_tau)).share(edges)) + 1e-300

        def loss(log_tau: float) -> float:
            return float(counts.sum() * np.log(shares(log_tau) @ exposure) - counts @ np.log(shares(log_tau)))

        log_tau = minimize_scalar(loss, bounds=(np.log(0.05), np.log(1e4)), method="bounded").x
        hidden = seen <= THIN * whole
        found = np.where(
            hidden, shares(log_tau) * counts.sum() / (shares(log_tau) @ exposure), ratio(counts, exposure)
        )
        growth = found.sum() / (pace * counts.sum() / seen.sum()).sum()
        self.flows = np.where(self.too_thin, self.flows, self.flows * growth)
        self.pace, self.tau = found / found.sum() + 1e-9, float(np.exp(log_tau))
        self.extrapolated = float(self.pace[hidden].sum())

    def rule_out_risks(self) -> None:
        cells = self.cells
        self._remodel()
        for d in range(len(cells.dates)):
            mean = self.expected(d, cells.day(d)) * self.patterns.level[d] * self.factors(d)[cells.train]
            self.usable[d] = cells.unconstrained(d, self._seats, self._template.demand.clumping, mean)

    def shares_on_sale(self) -> tuple[Floats, Floats, Floats]:
        """Of each date's and train's demand (D, trains): the share recorded, and of that the share on sale.

        Also the share on sale of each step (T,), over all dates.
        """
        cells, trains = self.cells, len(self.cells.network.trains)
        shares, by_step = np.zeros((2, len(cells.dates), trains)), np.zeros((2, cells.steps))
        first = np.unique(cells.train, return_index=True)[1]
        for d in range(len(cells.dates)):
            both = np.array(cells.day(d)[3:])
            shares[:, d] = (self.pace / self.pace.sum()) @ both[..., first]
            by_step = by_step + both @ self.flows
        return shares[0].clip(0, 1), ratio(shares[1], shares[0], 1), ratio(by_step[1], by_step[0], 1)


def _shrunk(logs: Floats, covariance: Floats, dates: int) -> Floats:
    """Weekday factors with a mean of 1, drawn towards it as far as they may be chance (James and Stein)."""
    centre = np.eye(7) - 1 / 7
    spread, noise = float((centre @ logs) @ (centre @ logs)), float(np.trace(centre @ covariance @ centre))
    kept = 1 - noise / spread if dates >= 14 and spread > 2.5 * noise else 0.0
    return np.asarray(np.exp(kept * logs) / np.exp(kept * logs).mean())
