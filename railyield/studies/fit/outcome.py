"""The outcome of `fit`."""

import datetime
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from railyield.reporting.display import Grid, percent, rounded
from railyield.reporting.files import Content
from railyield.reporting.outcome import Outcome
from railyield.reporting.statistics import Estimate
from railyield.running.naming import PolicyLike
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.writing import INPUTS
from railyield.studies.fit import grids
from railyield.studies.fit.checks import Check, checks_of, remarks_on, warnings_of
from railyield.studies.fit.demand import plain_means
from railyield.studies.fit.fitting import CURRENT, DATES, Fitting, table_csv
from railyield.studies.fit.gains import Gains, simulate_gains
from railyield.studies.fit.holdout import Holdout, hold_out
from railyield.studies.fit.price_effect import ELASTICITY, FLEXIBLE, SWITCHING
from railyield.studies.fit.price_test import SIZE, PriceTest, dates_needed, price_test
from railyield.studies.fit.proof import Replay, proof_rows, replay
from railyield.studies.fit.readings import CURVE_GAP, line_fare
from railyield.studies.fit.response.steps import around_steps
from railyield.studies.on_sale.backtest import backtest, summary_of

if TYPE_CHECKING:
    from railyield.reporting.style import Chart

PLOT = "booking_curve.png"
TEST = "price-test.csv"


class FitOutcome(Outcome):
    """Whatever needs a simulation is worked out when it is first asked for."""

    sometimes = ("holdout", "elasticities", "steps", "backtest")

    def __init__(
        self, fitting: Fitting, later: Bookings | None, everything: Bookings, policies: Sequence[PolicyLike]
    ) -> None:
        self.fitting, self._later, self._policies = fitting, later, policies
        self._everything = everything
        self.scenario = fitting.scenario
        self.reading = fitting.cells.bookings.reading
        cells, measured, main = fitting.cells, fitting.measured, fitting.main
        curve, patterns, is_measured = main.demand.curve, main.demand.patterns, ELASTICITY in measured.shown
        self.estimates: dict[str, Any] = {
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
        """By name; None for what could not be estimated."""

    @cached_property
    def response(self) -> dict[str, Estimate | None]:
        """η and θ are per unit of money, and the elasticity is at the mean price paid."""
        measured, cells = self.fitting.measured, self.fitting.cells
        network, (tickets, takings) = cells.network, (values.sum(axis=0).clip(1e-9) for values in cells.kept)
        sold, at_fares, paid = network.sum_by_pair(np.array([tickets, tickets * network.fare, takings]))
        per_money = float(np.average(sold / at_fares, weights=sold))
        scales = {
            "eta": (ELASTICITY, per_money),
            "theta": (SWITCHING, 1 / line_fare(cells)),
            "elasticity": (ELASTICITY, float(np.average(paid / at_fares, weights=sold))),
            "flexible_dates": (FLEXIBLE, 1.0),
        }
        return {
            name: Estimate(*(scale * value for value in found))
            if (found := measured.estimate(parameter))
            else None
            for name, (parameter, scale) in scales.items()
        }

    @cached_property
    def proof(self) -> Replay:
        return replay(self.scenario, self.fitting.cells)

    @cached_property
    def proof_rows(self) -> list[dict[str, Any]]:
        return proof_rows(self.fitting.cells, self.proof)

    @cached_property
    def holdout(self) -> Holdout | None:
        return hold_out(self.fitting, self._later) if self._later else None

    @cached_property
    def backtest(self) -> list[dict[str, Any]]:
        """Of the sales that were under way as the last fitted date left."""
        cells = self.fitting.cells
        day = datetime.date.fromordinal(cells.dates[-1])
        return backtest(self.scenario, self._everything, day, cells.missing_days) if self._later else []

    @property
    def _held_out(self) -> dict[str, Any] | None:
        if not self.holdout:
            return None
        return self.holdout.summary() | {"on_sale": summary_of(self.backtest) if self.backtest else None}

    @property
    def _mean_revenue(self) -> float:
        """Of a date, with what the export lacks put back."""
        cells = self.fitting.cells
        return float(
            (cells.kept[1] / cells.by_date(cells.recorded_share).clip(0.1)).sum(axis=1)[cells.has_left].mean()
        )

    @cached_property
    def gains(self) -> Gains:
        return simulate_gains(self.scenario, self._policies, self._mean_revenue)

    @cached_property
    def price_test(self) -> PriceTest:
        return price_test(self.fitting, self._mean_revenue)

    @cached_property
    def steps(self) -> list[dict[str, Any]]:
        regression = self.fitting.measured.regression
        return around_steps(*regression) if regression else []

    @cached_property
    def _checks(self) -> list[Check]:
        return checks_of(self.fitting, self.proof_rows, self._held_out, self.gains)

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
            for gain in self.gains.policies[:1]
            for reading, (mean, low, high) in zip(readings, gain.uplifts.values(), strict=False)
        ]
        return sorted(rows, key=lambda row: row["elasticity"])

    def lacks(self) -> set[str]:
        return {
            name
            for name, has in (("holdout", self._later), ("steps", self.steps), ("backtest", self.backtest))
            if not has
        }

    def title(self) -> str:
        return f"What do the sales of {self.name} say?"

    def subtitle(self) -> str:
        cells = self.fitting.cells
        return f"demand from {cells.bookings.seats.clip(0).sum():,} tickets for {len(cells.dates):,} departure dates"

    @property
    def verdict(self) -> str:
        """Whether the fit can be trusted, and what the best of the policies would add."""
        run = [check for check in self._checks if check.passed is not None]
        failed = [check for check in run if not check.passed]
        trust = f"The fit passes {len(run) - len(failed)} of its {len(run)} checks" + (
            ": read the warnings." if failed else "."
        )
        if not self.fitting.seats.all_known:
            return f"Without the seats, no gain can be judged. {trust}"
        if not self.gains.policies:
            return trust
        best = max(self.gains.policies, key=lambda gain: gain.mean)
        mean, (low, high) = best.mean * best.revenue_a_year, (end * best.revenue_a_year for end in best.range)
        money = f"{rounded(mean)} {self.scenario.currency}".strip()
        doubt = ", so it is not sure to gain" if low <= 0 < high else ""
        return (
            f"{trust} {best.policy} would change revenue by {money} a year ({percent(best.mean, 1)}). Across the "
            f"alternatives, that is {rounded(low)} to {rounded(high)}{doubt}."
        )

    def warnings(self) -> list[str]:
        return warnings_of(self.fitting, self._checks, self.gains, dates_needed(self.fitting))

    def remarks(self) -> list[str]:
        return remarks_on(self.fitting)

    def markets(self) -> list[dict[str, Any]]:
        """On a mean date, counting each train only as often as it ran."""
        cells, network = self.fitting.cells, self.fitting.cells.network
        booked, fitted = (
            network.sum_by_pair(flows * cells.offered.mean(axis=0))
            for flows in (plain_means(cells), self.fitting.main.demand.flows)
        )
        markets = [
            {"origin": origin, "destination": destination, "booked": booked[p], "passengers": fitted[p]}
            for p, (origin, destination) in enumerate(network.pairs)
        ]
        return sorted(markets, key=lambda market: -market["passengers"])

    def grids(self) -> list[Grid]:
        return [
            grids.checks_grid(self._checks),
            grids.gains_grid(self.gains, self.scenario.currency, self.fitting.seats.all_known),
            grids.response_grid(self.response, self.fitting),
        ]

    def more(self) -> list[Grid | str]:
        test, currency = self.price_test, self.scenario.currency
        cost = f"{rounded(-test.cost)} {currency}".strip()
        about_the_test = (
            f"To halve the doubt about the elasticity, load price-test.csv. It moves each market's usual prices "
            f"{SIZE:.0%} up or down in each half of a sale, on {test.dates:,} dates from {test.first}. Simulated, it "
            f"changes their revenue by {cost} ({percent(-test.cost_share, 1)})."
        )
        if test.dates < test.dates_needed:
            about_the_test += (
                f" Halving the doubt takes {test.dates_needed:,} dates, so the test must be repeated."
            )
        return [
            about_the_test,
            grids.estimates_grid(self.estimates),
            *grids.proof_grids(self.proof_rows),
            "Nothing was adjusted to meet these totals. Only days that the export has are counted. The spread is the "
            "standard deviation of a date's tickets. proof.csv has each market by weekday.",
        ]

    def data(self) -> dict[str, Any]:
        cells, gains = self.fitting.cells, self.gains
        return {
            "bookings": int(cells.bookings.parties.sum()),
            "tickets": int(cells.bookings.seats.clip(0).sum()),
            "departures": len(cells.dates),
            "missing_days": cells.missing_days,
            "checks": [check._asdict() for check in self._checks],
            "response": {name: found and found._asdict() for name, found in self.response.items()},
            "gains": [gain.data() for gain in (*gains.policies, gains.control) if gain],
            "estimates": self.estimates,
            "markets": self.markets(),
            "proof": [row for row in self.proof_rows if "all" in (row["origin"], row["weekday"])],
            "elasticities": self.elasticities,
            "price_test": self.price_test.data(),
            "price_test_dates": self.price_test.dates_needed,
            "holdout": self._held_out,
        }

    @classmethod
    def file_names(cls) -> list[str]:
        return [*super().file_names(), *INPUTS, CURRENT, DATES, PLOT, TEST]

    def inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return self.fitting.files([*self.warnings(), *self.remarks()])

    def files(self) -> dict[str, Content]:
        plot = cast("Chart", self.figure("booking_curve"))
        return super().files() | {PLOT: plot._repr_png_(), TEST: table_csv(self.price_test.rows)}
