"""The outcome of `fit`."""

from typing import Any

from railyield.reporting.display import Grid, amount, percent
from railyield.reporting.output import Output
from railyield.scenarios.sales.estimates import History
from railyield.sim.arrays import ratio

MOST_MARKETS = 10


class FitOutcome(Output):
    """The numbers of a `Fit`, and how they read."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.scenario = history.scenario
        self.estimates: dict[str, Any] = history.estimates
        """By name; None for what could not be estimated."""

    def _title(self) -> str:
        return self._name

    def _subtitle(self) -> str:
        return f"demand from {len(self._history.cells.step):,} bookings"

    @property
    def verdict(self) -> str:
        """Demand against sales, in one sentence."""
        fitted, sold = self._history.flows.sum(), self._history.raw_flows.sum()
        return (
            f"Demand at the fares is {fitted:,.0f} passengers a day, against "
            f"{sold:,.0f} booked ({percent(fitted / sold - 1, 1)})."
        )

    def _warnings(self) -> list[str]:
        return self._history.warnings

    def _markets(self) -> list[dict[str, Any]]:
        history, network = self._history, self._history.cells.network
        columns = zip(
            network.pairs,
            network.sum_by_pair(history.raw_flows),
            network.sum_by_pair(history.flows),
            strict=True,
        )
        markets = [
            {"origin": a, "destination": b, "booked": raw, "passengers": fitted}
            for (a, b), raw, fitted in columns
        ]
        return sorted(markets, key=lambda market: -market["passengers"])

    def _grids(self) -> list[Grid]:
        found = self.estimates

        def shown(key: str) -> str:
            return "not identified" if found[key] is None else f"{found[key]:.3g}"

        error = "" if found["elasticity"] is None else f" ± {1.96 * found['elasticity_error']:.2f}"
        estimates = [
            ["Booking curve", found["curve"]],
            ["Largest gap from the exponential curve", f"{found['curve_gap']:.1%}"],
            *([f"demand.{key}", shown(key)] for key in ("booking_tau", "cv", "market_cv", "cancel_rate")),
            ["demand.elasticity", shown("elasticity") + error],
            ["Bookings made before any risk of a sell-out", f"{found['bookings_used']:.0%}"],
        ]
        markets = [
            [
                f"{m['origin']}–{m['destination']}",
                amount(m["booked"], 1000),
                amount(m["passengers"], 1000),
                percent(float(ratio(m["passengers"], m["booked"])) - 1, 1),
            ]
            for m in self._markets()[:MOST_MARKETS]
        ]
        return [
            Grid("", ["Estimate", "Value"], estimates, 2),
            Grid("The main markets, a day", ["Market", "Booked", "Demand", "Difference"], markets),
        ]

    def _data(self) -> dict[str, Any]:
        cells = self._history.cells
        return {
            "bookings": len(cells.step),
            "departures": len(cells.dates),
            "estimates": self.estimates,
            "markets": self._markets(),
        }
