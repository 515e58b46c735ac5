"""The tables of a fit as people read them."""

from collections.abc import Mapping, Sequence
from typing import Any

from railyield.estimation.response.measuring import Interval
from railyield.reporting.display import Grid, amount, count, percent, rounded
from railyield.studies.fit.checks import Check
from railyield.studies.fit.fitting import Fitting
from railyield.studies.fit.gains import Gain

MOST_MARKETS = 10
RESULTS = {True: "yes", False: "NO", None: "not run"}
RESPONSE = {
    "elasticity": "% of tickets lost if all prices rise 1% (elasticity)",
    "eta": "Share of tickets lost if every price is 1 (of your money) higher",
    "theta": "Share that a train loses, at most, if only its own price is",
    "flexible_dates": "Share who would shift a day",
}
ESTIMATES = {
    "booking_tau": "Days ahead that people book, about",
    "cv": "How much demand varies by date",
    "market_cv": "And by pair of stations",
    "cancel_rate": "Share of bookings cancelled",
}


def checks_grid(checks: list[Check]) -> Grid:
    rows = [[check.question, RESULTS[check.passed], check.finding] for check in checks]
    return Grid("Can this fit be trusted?", ["Check", "Answer", "Finding"], rows, 3)


def gains_grid(
    gains: Sequence[Gain], dates: int, revenue_a_year: float, currency: str, has_seats: bool
) -> Grid:
    rows = [
        [
            f"one price: {gain.policy}" if gain.is_control else gain.policy,
            percent(gain.mean, 1),
            " to ".join(percent(end, 1) for end in gain.range),
            percent(gain.tickets, 1),
            rounded(gain.mean * revenue_a_year) if has_seats else "",
        ]
        for gain in gains
    ]
    title = f"What it would have added to your own prices, on the last {dates} dates"
    headers = ["Pricing", "Revenue", "It may be", "Passengers", f"A year {currency}".strip()]
    return Grid(title if has_seats else f"{title}, if no train could fill", headers, rows)


def response_grid(response: Mapping[str, Interval | None], fitting: Fitting) -> Grid:
    rows = [
        [
            label,
            *([f"{found.mean:.3g}", f"{found.low:.3g} to {found.high:.3g}"] if found else ["not shown", ""]),
        ]
        for name, label in RESPONSE.items()
        for found in [response[name]]
    ]
    fitted = fitting.main.response
    if response["elasticity"]:
        label = "The elasticity at the fares, and not the prices paid (demand.elasticity)"
        rows.append([label, f"{fitted.elasticity:.2f}", ""])
    if fitted.gap:
        rows.append(
            ["The same for early bookers; for late ones", f"{fitted.early:.2f}; {fitted.late:.2f}", ""]
        )
    if fitting.measured.regression and fitting.measured.flexibility:
        rows.append(["Hours by which people readily change train", f"{fitting.measured.flexibility:g}", ""])
    return Grid("The response to price", ["", "Estimate", "95% interval"], rows)


def estimates_grid(estimates: Mapping[str, Any]) -> Grid:
    rows = [["Booking curve", estimates["curve"]]]
    for key, label in ESTIMATES.items():
        rows.append(
            [f"{label} (demand.{key})", "not shown" if estimates[key] is None else f"{estimates[key]:.3g}"]
        )
    rows.append(
        [
            "Demand from Monday to Sunday (season.weekdays)",
            ", ".join(f"{factor:.2f}" for factor in estimates["weekdays"]),
        ]
    )
    rows.append(["Sold before any risk of a sell-out", f"{estimates['bookings_used']:.0%}"])
    return Grid("Other estimates", ["Estimate", "Value"], rows, 2)


def proof_grids(proof: list[dict[str, Any]]) -> list[Grid]:
    markets = sorted((row for row in proof[1:] if row["weekday"] == "all"), key=lambda row: -row["revenue"])
    return [
        _proof_grid(
            "Market", {f"{row['origin']}–{row['destination']}": row for row in markets[:MOST_MARKETS]}
        ),
        _proof_grid("Weekday", {row["weekday"]: row for row in proof[1:] if row["origin"] == "all"}),
    ]


def _proof_grid(label: str, rows: Mapping[str, dict[str, Any]]) -> Grid:
    cells = [
        [
            "" if prefix else name,
            "simulated" if prefix else "actual",
            count(row[f"{prefix}tickets"]),
            amount(row[f"{prefix}revenue"]),
            amount(row[f"{prefix}mean_price"]),
            count(row[f"{prefix}spread"]),
        ]
        for name, row in rows.items()
        for prefix in ("", "simulated_")
    ]
    title = f"A date's sales by {label.lower()}: actual, and simulated at your own prices"
    return Grid(title, [label, "", "Tickets", "Revenue", "Mean price", "Spread"], cells, 2)
