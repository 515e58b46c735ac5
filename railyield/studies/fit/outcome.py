"""The outcome of `fit`."""

from functools import cached_property
from typing import Any

import numpy as np

from railyield.reporting.display import Grid, amount, count, interval, percent
from railyield.reporting.output import Output
from railyield.reporting.statistics import Estimate, deviation, uplift
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.sales.bookings import Bookings
from railyield.sim.arrays import Floats, ratio
from railyield.studies.fit.fitting import CURVE_GAP, Fitting
from railyield.studies.fit.holdout import Holdout, predict
from railyield.studies.fit.replay import MOST_SHOPPERS, Replay, replay
from railyield.studies.fit.warnings import size_of_a_test, warnings_of

MOST_MARKETS = 10
PRICE_GAP = 0.1  # on a weekday, that is worth a warning
ELASTICITIES = (0.5, 1.5, 2.0)  # tried beside the one assumed


class FitOutcome(Output):
    _sometimes = ("holdout", "elasticities")

    def __init__(self, fitting: Fitting, later: Bookings | None) -> None:
        self._fitting, self._later, estimate = fitting, later, fitting.estimate
        self.scenario = fitting.scenario
        self._reading = fitting.cells.bookings.reading
        spreads = {
            key: None if np.isnan(value := getattr(fitting.setting.patterns, key)) else value
            for key in ("cv", "market_cv")
        }
        self.estimates: dict[str, Any] = {
            "elasticity": None if fitting.obstacle else estimate.elasticity,
            "elasticity_error": None if fitting.obstacle else estimate.elasticity_error,
            "booking_tau": estimate.tau,
            "curve": "empirical" if fitting.curve_gap > CURVE_GAP else "exponential",
            "curve_gap": fitting.curve_gap,
            "curve_extrapolated": estimate.extrapolated,
            "bookings_used": float(estimate.used),
            **spreads,
            "cancel_rate": self.scenario.get("demand.cancel_rate")
            if fitting.cells.bookings.cancels
            else None,
            "weekdays": fitting.setting.weekdays.tolist(),
        }
        """By name; None for what could not be estimated."""

    @cached_property
    def _proof(self) -> Replay:
        return replay(self.scenario, "current", self._fitting.cells.edges, 600, seed=0)

    @cached_property
    def _holdout(self) -> Holdout | None:
        return predict(self._fitting, self._proof, self._later) if self._later else None

    @cached_property
    def _elasticities(self) -> list[dict[str, float]]:
        """If it is assumed: what `adaptive` would add to `current`, with the sales read at each of a few values."""
        fitting, found = self._fitting, []
        every = int(
            np.ceil(len(fitting.cells.dates) / np.clip(0.1 * MOST_SHOPPERS / self.scenario.passengers, 2, 30))
        )
        every += every % 7 == 0  # or it would be one weekday
        for value in sorted({fitting.estimate.elasticity, *ELASTICITIES}) if fitting.obstacle else ():
            scenario = (
                self.scenario
                if value == fitting.estimate.elasticity
                else fitting.at_elasticity(value).scenario
            )
            own, base = (
                replay(scenario, each, fitting.cells.edges, 30, 3, every).takings.sum(axis=2).ravel()
                for each in ("adaptive", "current")
            )
            found.append(
                {
                    "elasticity": value,
                    **dict(zip(("uplift", "uplift_low", "uplift_high"), uplift(own, base), strict=True)),
                }
            )
        return found

    def _lacks(self) -> set[str]:
        return {*(() if self._later else ["holdout"]), *(() if self._fitting.obstacle else ["elasticities"])}

    def _against_actual(self, products: Any, dates: Any) -> dict[str, float]:
        """Means a date over some products and dates, as sold and as simulated under `current`."""

        def measures(tickets: Floats, takings: Floats) -> dict[str, float]:
            sold, earned = (each[:, dates][..., products].sum(axis=2).ravel() for each in (tickets, takings))
            return {
                "tickets": sold.mean(),
                "revenue": earned.mean(),
                "mean_price": float(ratio(earned.sum(), sold.sum(), np.nan)),
                "spread": deviation(sold),
            }

        actual = measures(self._fitting.kept[None], self._fitting.takings[None])
        simulated = measures(*self._proof[:2])
        return {
            key: float(value)
            for name in actual
            for key, value in ((name, actual[name]), (f"simulated_{name}", simulated[name]))
        }

    @cached_property
    def _proof_rows(self) -> list[dict[str, Any]]:
        """For the line and each pair, on all days and on each weekday."""
        network, weekday = self._fitting.cells.network, (self._fitting.cells.dates - 1) % 7
        markets = [
            (("all", "all"), slice(None)),
            *((pair, slice(*network.pair_start[p : p + 2])) for p, pair in enumerate(network.pairs)),
        ]
        days = [("all", slice(None)), *((WEEKDAYS[day], weekday == day) for day in np.unique(weekday))]
        return [
            {"origin": a, "destination": b, "weekday": day, **self._against_actual(products, dates)}
            for (a, b), products in markets
            for day, dates in (days if len(markets) <= 50 or a == "all" else days[:1])
        ]

    def _title(self) -> str:
        return self._name

    def _subtitle(self) -> str:
        cells = self._fitting.cells
        return f"demand from {cells.bookings.seats.clip(0).sum():,} tickets for {len(cells.dates):,} departure dates"

    @property
    def verdict(self) -> str:
        """Demand against sales, and how well the fit gives them back and predicts others."""
        fitted, sold = (sum(each[key] for each in self._markets()) for key in ("passengers", "booked"))
        whole = self._proof_rows[0]
        gaps = [
            percent(float(ratio(whole[f"simulated_{key}"], whole[key], np.nan)) - 1, 1)
            for key in ("tickets", "revenue")
        ]
        text = (
            f"Demand at the fares is {fitted:,.0f} passengers a day, against {sold:,.0f} "
            f"booked ({percent(fitted / sold - 1, 1)}). "
            f"Simulated under current, tickets are {gaps[0]} and revenue {gaps[1]} from the real ones."
        )
        if self._holdout:
            found = self._holdout.summary()
            text += (
                f" On the dates held out, the error is {found['error']:.1%}, "
                f"against {found['naive_error']:.1%} for the naive forecast."
            )
        return text

    def _warnings(self) -> list[str]:
        days = [row for row in self._proof_rows[1:] if row["origin"] == "all" and row["tickets"] >= 100]
        gaps = {row["weekday"]: row["simulated_mean_price"] / row["mean_price"] - 1 for row in days}
        missed = ", ".join(f"{day} {gap:+.0%}" for day, gap in gaps.items() if abs(gap) > PRICE_GAP)
        warning = (
            f"current misses the real mean price on some weekdays ({missed}). The operator knows more than the days "
            "left and the load, so part of any gain over current may be earned already."
        )
        return [*[warning] * bool(missed), *warnings_of(self._fitting)]

    def _markets(self) -> list[dict[str, Any]]:
        """On a mean date, counting each train only as often as it ran."""
        fitting, network = self._fitting, self._fitting.cells.network
        booked, fitted = (
            network.sum_by_pair(each * fitting.cells.offered.mean(axis=0))
            for each in (fitting.estimate.booked, fitting.setting.flows)
        )
        markets = [
            {"origin": a, "destination": b, "booked": booked[p], "passengers": fitted[p]}
            for p, (a, b) in enumerate(network.pairs)
        ]
        return sorted(markets, key=lambda market: -market["passengers"])

    def _grids(self) -> list[Grid]:
        found = self.estimates

        def shown(key: str) -> str:
            return "not identified" if found[key] is None else f"{found[key]:.3g}"

        error = "" if found["elasticity"] is None else f" ± {1.96 * found['elasticity_error']:.2f}"
        estimates = [
            ["Booking curve", found["curve"]],
            *([f"demand.{key}", shown(key)] for key in ("booking_tau", "cv", "market_cv", "cancel_rate")),
            ["demand.elasticity", shown("elasticity") + error],
            ["season.weekdays", ", ".join(f"{each:.2f}" for each in found["weekdays"])],
            ["Sold before any risk of a sell-out", f"{found['bookings_used']:.0%}"],
        ]
        markets = sorted(
            (row for row in self._proof_rows[1:] if row["weekday"] == "all"), key=lambda row: -row["revenue"]
        )
        grids = [
            Grid("", ["Estimate", "Value"], estimates, 2),
            _proof_grid("Market", [(f"{r['origin']}–{r['destination']}", r) for r in markets[:MOST_MARKETS]]),
        ]
        if self._holdout:
            held = self._holdout.summary()
            rows = [
                [name, percent(held[key], 1, "")]
                for name, key in (
                    ("Error of the fit", "error"),
                    ("Error of the naive forecast", "naive_error"),
                    ("Inside their 95% intervals", "coverage"),
                )
            ]
            grids.append(
                Grid(
                    f"The {held['trains']:,} trains held out (absolute error over tickets sold)",
                    ["", "Share"],
                    rows,
                )
            )
        if self._elasticities:
            rows = [
                [
                    f"{e['elasticity']:g}",
                    percent(e["uplift"], 1),
                    interval(Estimate(e["uplift"], e["uplift_low"], e["uplift_high"])),
                ]
                for e in self._elasticities
            ]
            grids.append(
                Grid(
                    "What adaptive, told the truth, would add to current",
                    ["If the elasticity is", "Uplift", "95% interval"],
                    rows,
                )
            )
        return grids

    def _more(self) -> list[Grid | str]:
        days = [(row["weekday"], row) for row in self._proof_rows[1:] if row["origin"] == "all"]
        tuned = (
            "current.csv and the demand were adjusted until the simulation met the sales: each market's totals, and "
            "if the elasticity is assumed, each train's weekdays and the spread. So these are no test of the "
            "model. The booking curve, the revenue by weekday and --holdout are."
        )
        return [
            _proof_grid("Weekday", days),
            *[tuned] * bool(self._fitting.calibrated),
            "The spread is the standard deviation of a date's tickets. proof.csv has each market by weekday.",
        ]

    def _data(self) -> dict[str, Any]:
        cells = self._fitting.cells
        return {
            "bookings": int(cells.bookings.parties.sum()),
            "tickets": int(cells.bookings.seats.clip(0).sum()),
            "departures": len(cells.dates),
            "estimates": self.estimates,
            "markets": self._markets(),
            "proof": [row for row in self._proof_rows if "all" in (row["origin"], row["weekday"])],
            "elasticities": self._elasticities,
            "price_test_dates": size_of_a_test(self._fitting) if self._fitting.obstacle else None,
            "holdout": self._holdout.summary() if self._holdout else None,
        }


def _proof_grid(label: str, rows: list[tuple[str, dict[str, Any]]]) -> Grid:
    cells = [
        [
            name * (not k),
            "simulated" if k else "actual",
            count(row[f"{prefix}tickets"]),
            amount(row[f"{prefix}revenue"]),
            amount(row[f"{prefix}mean_price"]),
            count(row[f"{prefix}spread"]),
        ]
        for name, row in rows
        for k, prefix in enumerate(("", "simulated_"))
    ]
    return Grid(
        "A date's sales: actual, and simulated under current",
        [label, "", "Tickets", "Revenue", "Mean price", "Spread"],
        cells,
        2,
    )
