"""Each part of the demand as the sales show it, with a warning wherever they cannot."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.sales.likelihood import Fitted, fit_counts, fit_elasticity, price_effect
from railyield.scenarios.scenario import Scenario
from railyield.scenarios.schema import Demand
from railyield.sim.arrays import Bools, Floats, ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.curves import ExponentialCurve

WIDEST_ERROR = 0.3  # of an elasticity that is still worth using
CURVE_GAP = 0.02  # between the exponential and the empirical curve, beyond which the empirical one is used
THIN = 0.03  # a step with less than this share of its cells usable is read off the exponential curve
FEWEST_DEPARTURES = 5  # for a spread
BIAS = (
    "If prices followed demand (dearer on busy days or as trains filled), this elasticity is too low, and may be "
    "far too low. Only prices set apart from demand, as in a price test, identify it."
)


@dataclass
class History:
    """What was estimated. Arrays are by product of `scenario`, or by step of the sale."""

    cells: Cells
    raw_flows: Floats
    flows: Floats = field(init=False)
    raw_curve: Floats = field(init=False)  # cumulative shares at `cells.edges`
    curve: Floats = field(init=False)
    estimates: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scenario: Scenario = field(init=False)
    files: dict[str, str] = field(init=False)


def estimate_demand(history: History) -> dict[str, Any]:
    """Fill in `history`. Returns the scenario's [demand] table."""
    cells = history.cells
    recorded, prices = cells.recorded(), cells.relative_prices()
    usable = _usable(history, recorded, prices)
    demand = _elasticity(history, usable, prices)
    fitted = fit_counts(cells.counts, usable, prices, demand.get("elasticity", 0))
    pace = _pace(history, fitted, usable, recorded)
    history.curve = np.append(0, pace.cumsum()) / pace.sum()
    history.raw_curve = np.append(0, np.bincount(cells.step).cumsum()) / len(cells.step)
    seen = np.einsum("dtp,t->dp", price_effect(usable, prices, fitted.elasticity), pace / pace.sum())
    exposure = fitted.level[:, None] * seen
    history.flows = _flows(history, usable, exposure)
    demand |= _curve_keys(history)
    return demand | _spread(history, fitted, usable, exposure * fitted.size * pace.sum()) | _habits(history)


def _usable(history: History, recorded: Bools, prices: Floats) -> Bools:
    """The cells that were at no risk of a sell-out. The risk rests on a fit, so the two take turns."""
    cells, seats = history.cells, history.cells.network.seats.astype(float)
    usable = recorded & cells.unconstrained(seats, None)
    for _ in range(2):
        if not (cells.counts * usable).any():
            raise InputError(
                "Trains were full or nearly full from the first day on sale, so demand cannot be estimated."
            )
        rough = fit_counts(cells.counts, usable, prices, 0)
        pace = _pace(history, rough, usable, recorded)
        expected = np.einsum(
            "d,t,p->dtp", rough.level, pace, rough.size, dtype=np.float32, casting="same_kind"
        )
        usable = recorded & cells.unconstrained(seats, expected)
    return usable


def _flows(history: History, usable: Bools, exposure: Floats) -> Floats:
    """Each product's passengers: those in usable cells, over the share of a sale (D, P) that those cells hold."""
    cells, pair = history.cells, history.cells.network.pair
    counted = usable[cells.departure, cells.step, pair[cells.product]]
    history.estimates["bookings_used"] = float(counted.mean())
    seen, watched = sum_by(cells.product, counted, len(pair)), (exposure[:, pair] * cells.offered).sum(axis=0)
    party = ratio(sum_by(cells.product, cells.bookings.seats, len(pair)), np.bincount(cells.product))
    enough = (watched * history.raw_flows >= 1) | (watched >= 0.5 * cells.offered.sum(axis=0))
    if not enough.all():
        history.warnings.append(
            f"{(~enough).sum():,} products sold too little before their trains filled, and keep their plain means."
        )
    return np.where(enough, party * ratio(seen, watched), history.raw_flows)


def _pace(history: History, fitted: Fitted, usable: Bools, recorded: Bools) -> Floats:
    """The pace of each step, read off the best exponential curve where sell-outs hide the step."""
    edges = history.cells.edges
    exposure, whole = (
        np.einsum("d,dtp,p->t", fitted.level, mask, fitted.size) for mask in (usable, recorded)
    )
    counts = fitted.pace * exposure

    def shares(log_tau: float) -> Floats:
        return np.diff(ExponentialCurve(edges[-1], np.exp(log_tau)).share(edges)) + 1e-300

    def loss(log_tau: float) -> float:
        return float(counts.sum() * np.log(shares(log_tau) @ exposure) - counts @ np.log(shares(log_tau)))

    log_tau = minimize_scalar(loss, bounds=(np.log(0.05), np.log(1e4)), method="bounded").x
    hidden = exposure <= THIN * whole
    pace = np.where(hidden, shares(log_tau) * counts.sum() / (shares(log_tau) @ exposure), fitted.pace)
    history.estimates |= {
        "booking_tau": float(np.exp(log_tau)),
        "curve_extrapolated": float(pace[hidden].sum() / pace.sum()),
    }
    return pace


def _curve_keys(history: History) -> dict[str, Any]:
    edges, tau = history.cells.edges, history.estimates["booking_tau"]
    gap = float(np.abs(ExponentialCurve(edges[-1], tau).share(edges) - history.curve).max())
    history.estimates |= {"curve_gap": gap, "curve": "empirical" if gap > CURVE_GAP else "exponential"}
    if (hidden := history.estimates["curve_extrapolated"]) > 0.01:
        history.warnings.append(
            "Sell-outs hide the end of the booking curve on nearly every date. Its last "
            f"{hidden:.0%} is taken to be exponential, and the flows rest on that."
        )
    points = [[int(day), round(float(share), 5)] for day, share in zip(edges, history.curve, strict=True)]
    return {"booking_tau": round(tau, 2)} | ({"booking_curve": points} if gap > CURVE_GAP else {})


def _elasticity(history: History, usable: Bools, prices: Floats) -> dict[str, Any]:
    if not (obstacle := _fault_in_prices(history.cells, prices)):
        value, error = fit_elasticity(history.cells.counts, usable, prices)
        if not (obstacle := _fault_in_elasticity(value, error)):
            history.estimates |= {"elasticity": value, "elasticity_error": error}
            history.warnings.append(BIAS)
            return {"elasticity": round(value, 3)}
    history.estimates |= {"elasticity": None, "elasticity_error": None}
    history.warnings.append(
        f"{obstacle} The default of {Demand().elasticity} stands in; it is not from your data."
    )
    return {}


def _fault_in_prices(cells: Cells, prices: Floats) -> str:
    if np.average(np.abs(prices), weights=cells.counts) < 0.005:
        return "Prices did not vary, so the elasticity cannot be estimated."
    if cells.price_noise() > 0.5:
        return (
            "Prices vary mostly between tickets for one train sold on one day, as with "
            "classes or railcards, so the elasticity cannot be estimated."
        )
    return ""


def _fault_in_elasticity(value: float, error: float) -> str:
    if error > WIDEST_ERROR:
        return (
            "Prices varied too little, or only with the days to departure, so "
            "the elasticity cannot be told from the booking curve."
        )
    if value <= 0:
        return (
            "More was sold at higher prices: prices followed demand, so the elasticity cannot be estimated."
        )
    return ""


def _spread(history: History, fitted: Fitted, usable: Bools, expected: Floats) -> dict[str, Any]:
    """The line's cv from the likelihood, and each pair's from what its counts (D, P) vary beyond that."""
    history.estimates |= {"cv": None, "market_cv": None}
    if len(expected) < FEWEST_DEPARTURES:
        history.warnings.append(
            f"Fewer than {FEWEST_DEPARTURES} departure dates cannot show the day-to-day spread."
        )
        return {}
    weight = ratio(expected, expected.sum(axis=1, keepdims=True))
    concentration = (weight**2).sum(axis=1, keepdims=True)
    # The day's level was fitted to these same counts, which takes up part of each pair's own variation.
    excess = ((history.cells.counts * usable).sum(axis=1) - expected) ** 2 - expected * (1 - weight)
    room = (expected**2 * (1 - 2 * weight + concentration)).sum()
    clear = excess.sum() > 3 * np.sqrt(2 * (expected**2).sum()) and room > 1e-6
    own = float(excess.sum() / room) if clear else 0.0
    line = max(fitted.cv**2 - own * float(concentration.mean()), 0)
    history.estimates |= {"cv": min(line**0.5, 2), "market_cv": min(own**0.5, 2)}
    return {key: round(history.estimates[key], 3) for key in ("cv", "market_cv")}


def _habits(history: History) -> dict[str, Any]:
    bookings, keys = history.cells.bookings, dict[str, Any]()
    history.estimates["cancel_rate"] = (
        None if bookings.cancelled is None else float(bookings.cancelled.mean())
    )
    if bookings.cancelled is None:
        history.warnings.append("The export has no cancellation column, so no cancellations are assumed.")
    else:
        keys["cancel_rate"] = round(history.estimates["cancel_rate"], 4)
    if bookings.seats.max() > 1:
        limits_of_sizes = np.bincount(bookings.seats).cumsum() / len(bookings.seats)
        keys["groups"] = np.diff(limits_of_sizes.round(5)).round(5).tolist()
    return keys
