"""The outcome of `fit`."""

import datetime
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from railyield.advising.morning import Where
from railyield.estimation.demand import plain_means
from railyield.estimation.price_effect import ELASTICITY
from railyield.estimation.response.measuring import Interval
from railyield.estimation.response.reported import reported_response
from railyield.estimation.response.steps import AroundSteps, around_steps
from railyield.reporting.display import Grid, percent, rounded
from railyield.reporting.files import Content
from railyield.reporting.outcome import Outcome
from railyield.running.briefing import ADVICE
from railyield.running.naming import PolicyLike
from railyield.scenarios.scenario import settings_of
from railyield.scenarios.writing import INPUTS
from railyield.studies.fit import grids
from railyield.studies.fit.checks import NEGLIGIBLE, Check, remarks_on, warnings_of
from railyield.studies.fit.fitting import CURRENT, DATES, Fitting
from railyield.studies.fit.gains import (
    Gain,
    dates_a_year,
    dates_to_follow,
    gains_of_the_advice,
    simulated_gains,
)
from railyield.studies.fit.holdout import Holdout
from railyield.studies.fit.price_test import ON_TRIAL, price_test
from railyield.studies.fit.proof import Replay
from railyield.studies.fit.readings import CURVE_GAP

if TYPE_CHECKING:
    from railyield.reporting.style import Chart

PLOT = "booking_curve.png"


class FitOutcome(Outcome):
    """The gains are worked out when they are first asked for."""

    sometimes = ("holdout", "elasticities", "steps", "backtest")
    warns_of_the_fit = True

    def __init__(
        self,
        fitting: Fitting,
        checks: list[Check],
        proof: Replay,
        proof_rows: list[dict[str, Any]],
        holdout: Holdout | None,
        flat: Gain,
        policies: Sequence[PolicyLike],
        where: Where,
    ) -> None:
        self.fitting = fitting
        self.scenario = fitting.scenario
        self.reading = fitting.cells.bookings.reading
        self.checks = checks
        self.proof = proof
        self.proof_rows = proof_rows
        self.holdout = holdout
        self._flat = flat
        self._policies = [policy for policy in policies if policy != "current"]
        self._where = where
        self._dates = dates_to_follow(fitting.cells)

    @cached_property
    def estimates(self) -> dict[str, Any]:
        """By name; None for what could not be estimated."""
        cells = self.fitting.cells
        measured = self.fitting.measured
        main = self.fitting.main
        curve = main.demand.curve
        patterns = main.demand.patterns
        is_measured = ELASTICITY in measured.shown
        return {
            "elasticity": main.response.elasticity if is_measured else None,
            "elasticity_error": measured.error(ELASTICITY) if is_measured else None,
            "booking_tau": curve.tau,
            "curve": "empirical" if main.curve_gap > CURVE_GAP or main.response.gap else "exponential",
            "curve_gap": main.curve_gap,
            "curve_extrapolated": curve.extrapolated,
            "bookings_used": float((cells.sold * main.demand.usable).sum() / cells.sold.sum()),
            "cv": None if np.isnan(patterns.cv) else patterns.cv,
            "market_cv": None if np.isnan(patterns.market_cv) else patterns.market_cv,
            "cancel_rate": self.scenario.get("demand.cancel_rate") if cells.bookings.cancels else None,
            "weekdays": patterns.weekdays.tolist(),
        }

    @cached_property
    def response(self) -> dict[str, Interval | None]:
        return reported_response(
            self.fitting.measured, self.fitting.cells, self.fitting.main.demand.curve.pace
        )

    @cached_property
    def _mean_revenue(self) -> float:
        """Of a date, with what the export lacks put back."""
        cells = self.fitting.cells
        takings = cells.takings / cells.by_date(cells.recorded_share).clip(0.1)
        return float(takings.sum(axis=1)[cells.has_left].mean())

    @property
    def revenue_a_year(self) -> float:
        return self._mean_revenue * dates_a_year(self.fitting.cells)

    @cached_property
    def _advice(self) -> tuple[Gain, Gain] | None:
        return (
            gains_of_the_advice(self.scenario, self._dates, self._where) if ADVICE in self._policies else None
        )

    @cached_property
    def gains(self) -> list[Gain]:
        """Of the policies that were asked for; `advice` first."""
        others = [policy for policy in self._policies if policy != ADVICE]
        return [*(self._advice or ())[:1], *simulated_gains(self.scenario, others, self._dates, self._where)]

    @cached_property
    def steps(self) -> list[AroundSteps]:
        regression = self.fitting.measured.regression
        return around_steps(*regression) if regression else []

    @property
    def elasticities(self) -> list[dict[str, float]]:
        """What the first policy would add to `current`, with the sales read at each elasticity."""
        readings = [self.fitting.main, *self.fitting.alternatives.values()]
        rows = [
            {
                "elasticity": reading.response.elasticity,
                "uplift": mean,
                "uplift_low": low,
                "uplift_high": high,
            }
            for gain in self.gains[:1]
            for reading, (mean, low, high) in zip(readings, gain.uplifts.values(), strict=False)
        ]
        return sorted(rows, key=lambda row: row["elasticity"])

    def lacks(self) -> set[str]:
        has = {
            "holdout": self.holdout,
            "steps": self.steps,
            "backtest": self.holdout and self.holdout.on_sale,
        }
        return {name for name, found in has.items() if not found}

    def title(self) -> str:
        return "What do your sales say?"

    def subtitle(self) -> str:
        cells = self.fitting.cells
        first, last = (datetime.date.fromordinal(cells.dates[end]) for end in (0, -1))
        return f"fitted to {len(cells.dates):,} dates, {first} to {last}"

    @property
    def verdict(self) -> str:
        """Whether the fit can be trusted, and what the advice, or the best of the policies, would add."""
        passed = [check.passed for check in self.checks if check.passed is not None]
        trust = f"The fit passes {sum(passed)} of its {len(passed)} checks" + (
            "." if all(passed) else ": see those marked NO."
        )
        if not self.fitting.seats.any_known:
            return f"Without the seats, no gain can be judged. {trust}"
        if not self.gains:
            return trust
        if not self._advice:
            best = max(self.gains, key=lambda gain: gain.mean)
            return f"{trust} {best.policy} would change revenue by {self._a_year(best)}.{_risk_in(best)}"
        as_set, keeping = self._advice
        verdict = (
            f"{trust} Followed every morning, the advice would change revenue by {self._a_year(as_set)}, "
            f"with {_passengers_of(as_set)}.{_risk_in(as_set)}"
        )
        if as_set.tickets > -NEGLIGIBLE:
            return verdict
        return (
            f"{verdict} Set to keep passengers, it would change revenue by {self._a_year(keeping)}, "
            f"with {_passengers_of(keeping)}."
        )

    def _a_year(self, gain: Gain) -> str:
        money = f"{rounded(gain.mean * self.revenue_a_year)} {self.scenario.currency}".strip()
        low, high = (percent(end, 1) for end in gain.range)
        return f"{money} a year ({percent(gain.mean, 1)}; it may be {low} to {high})"

    def warnings(self) -> list[str]:
        return warnings_of(self.fitting, self.checks, self._flat)

    def remarks(self) -> list[str]:
        return remarks_on(self.fitting)

    def markets(self) -> list[dict[str, Any]]:
        """On a mean date, counting each train only as often as it ran."""
        cells = self.fitting.cells
        how_often = cells.runs.mean(axis=0)[cells.line.product_train]
        booked = cells.line.sum_by_pair(cells.pools.spread(plain_means(cells)) * how_often)
        fitted = cells.line.sum_by_pair(cells.pools.spread(self.fitting.main.demand.flows) * how_often)
        markets = [
            {"origin": origin, "destination": destination, "booked": booked[p], "passengers": fitted[p]}
            for p, (origin, destination) in enumerate(cells.line.pairs)
        ]
        return sorted(markets, key=lambda market: -market["passengers"])

    def grids(self) -> list[Grid]:
        gains = [*self.gains, self._flat]
        if self._advice and self._advice[0].tickets <= -NEGLIGIBLE:
            gains.insert(1, self._advice[1])
        return [
            grids.checks_grid(self.checks),
            grids.gains_grid(
                gains,
                len(self._dates),
                self.revenue_a_year,
                self.scenario.currency,
                self.fitting.seats.any_known,
            ),
            grids.response_grid(self.response, self.fitting),
        ]

    def more(self) -> list[Grid | str]:
        return [
            "The advice's gain is worked out on dates that have left, against the prices that you really charged. It "
            "has to learn each date's demand as tickets sell, and passengers are taken to tire of a higher price "
            "sooner than in the scenario. So a simulated season of the scenario shows a larger gain than this.",
            ON_TRIAL,
            grids.estimates_grid(self.estimates),
            *grids.proof_grids(self.proof_rows),
            "Nothing was adjusted to meet these totals. Only days that the export has are counted. The spread is the "
            "standard deviation of a date's tickets. proof.csv has each market by weekday.",
        ]

    def data(self) -> dict[str, Any]:
        cells = self.fitting.cells
        gains = [gain.data(self.revenue_a_year) for gain in (*self.gains, self._flat)]
        if self._advice:
            gains[0]["keeping_passengers"] = self._advice[1].data(self.revenue_a_year)
        promised = (self.gains or [self._flat])[0].mean
        noise = settings_of(self.scenario).fitted.trial_noise
        test = price_test(self.fitting, self._dates, self._mean_revenue, noise, promised, self._where)
        return {
            "bookings": int(cells.bookings.parties.sum()),
            "tickets": int(cells.bookings.seats.clip(0).sum()),
            "departures": len(cells.dates),
            "missing_days": cells.missing_days,
            "checks": [check._asdict() | {"question": check.question} for check in self.checks],
            "response": {name: found and found._asdict() for name, found in self.response.items()},
            "gains": gains,
            "estimates": self.estimates,
            "markets": self.markets(),
            "proof": [row for row in self.proof_rows if "all" in (row["origin"], row["weekday"])],
            "elasticities": self.elasticities,
            "price_test": test,
            "price_test_dates": test["dates_needed"],
            "holdout": self.holdout and self.holdout.summary(),
        }

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), *INPUTS, CURRENT, DATES, PLOT]

    def inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return self.fitting.files([*self.warnings(), *self.remarks()])

    def files(self) -> dict[str, Content]:
        plot = cast("Chart", self.figure("booking_curve"))
        return super().files() | {PLOT: plot._repr_png_()}


def _passengers_of(gain: Gain) -> str:
    if abs(gain.tickets) < NEGLIGIBLE:
        return "as many passengers as now"
    return f"{abs(gain.tickets):.1%} {'more' if gain.tickets > 0 else 'fewer'} passengers"


def _risk_in(gain: Gain) -> str:
    """A sentence to follow the gain, unless its whole range is one."""
    if round(gain.range[0], 3) >= 0:
        return ""
    if gain.mean < 0:
        return " So it is more likely to lose money than to gain any."
    return " So it could lose money: prove it in a trial before you rely on it."
