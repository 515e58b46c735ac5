"""A scenario fitted to a sales export, with what the export cannot show said plainly."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from scenarios import limits
from scenarios.findings import Findings
from scenarios.history.bookings import Bookings, read_bookings
from scenarios.history.cells import Cells
from scenarios.history.likelihood import Fitted, fit_counts, fit_elasticity, price_effect
from scenarios.scenario import TABLE_KEYS, Scenario, model_of
from scenarios.schema import Demand
from scenarios.services import Service
from scenarios.settings import apply, validate
from scenarios.writing import scenario_files
from sim.arrays import Bools, Floats, ratio, sum_by
from sim.curves import ExponentialCurve
from sim.errors import InputError

WIDEST_ERROR = 0.3  # of an elasticity that is still worth using
CURVE_GAP = 0.02  # between the exponential and the empirical curve, beyond which the empirical one is used
THIN = 0.03  # a step with less than this share of its cells usable is read off the exponential curve
FEWEST_DEPARTURES = 5  # for a spread
NOT_IN_SALES = (
    "Sales cannot show theta (how readily people switch trains), the value of time, retries, no-shows or refunds: "
    "these keep their defaults. Shoppers refused by a quota or a closed class look like no demand."
)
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


def fit_history(path: Path, overrides: Mapping[str, Any], total_prices: bool) -> History:
    """`overrides` gives the seats (`capacity`, `trains`), any `stations` and `files`, and keys to pass on."""
    findings, given = Findings(), apply({}, overrides)
    settings = validate(given, "options", findings)
    if settings.cabins or settings.classes:
        findings.problem("options", "fit one cabin at a time, without cabins or classes.")
    findings.stop_if_any()
    bookings = read_bookings(path, settings, total_prices, findings)
    services = _with_fares(bookings)
    layout = {key: given[key] for key in ("stations", "branches", "trains") if key in given}
    network = model_of(
        Scenario(
            layout | {"capacity": given.get("capacity", limits.SEATS)}, path.name, Path(), services, findings
        )
    ).network
    cells = Cells(bookings, network, path.name)
    history = History(
        cells, ratio(sum_by(cells.product, bookings.seats, len(network.fare)), cells.offered.sum(axis=0))
    )
    seats = _check_seats(history)
    demand = _estimate(history)

    keys: dict[str, Any] = {
        "name": path.stem,
        "description": f"Fitted to the sales of {len(cells.dates):,} departure dates.",
    }
    keys |= {"made_up": ["seats"], "capacity": seats} if seats else {}
    keys = apply(keys | {"sale": {"days": int(cells.edges[-1])}, "demand": demand}, overrides)
    keys = {key: value for key, value in keys.items() if key not in TABLE_KEYS}
    fitted = [
        Service(p.train, p.origin, p.destination, None, p.fare, round(float(q), 3))
        for p, q in zip(network.products, history.flows, strict=True)
    ]
    history.warnings.append(NOT_IN_SALES)
    history.scenario = Scenario(keys, path.name, Path(), fitted, findings)
    history.files = scenario_files([f"Fitted to {path.name}.", *history.warnings], keys, fitted)
    return history


def _with_fares(bookings: Bookings) -> list[Service]:
    """The fare of a product is the median, over departures, of the mean price paid."""
    days = int(np.ptp(bookings.departure)) + 1
    paid = bookings.price > 0
    if not paid.any():
        raise InputError("Every price in the sales is 0.")
    groups, group = np.unique(
        (bookings.service * days + bookings.departure - bookings.departure.min())[paid], return_inverse=True
    )
    means = sum_by(group, bookings.price[paid], len(groups)) / np.bincount(group)
    parts = np.split(means, np.searchsorted(groups // days, np.arange(1, len(bookings.services))))
    fares = [float(np.median(part if len(part) else means)) for part in parts]
    return [
        replace(s, fare=max(round(fare, 2), 0.01), passengers=1.0)
        for s, fare in zip(bookings.services, fares, strict=True)
    ]


def _check_seats(history: History) -> int | None:
    """Warn of seats that are not given or do not fit the sales. Returns a stand-in for those not given."""
    network, loads = history.cells.network, history.cells.peak_loads()
    if (over := loads.max(axis=0) > 1.1 * network.seats + 1).any():
        leg = network.resources[int(over.argmax())]
        raise InputError(
            f"capacity: {leg.train} has {leg.seats:,} seats, but sold {loads[:, over.argmax()].max():,.0f} on "
            f"{leg.origin}–{leg.destination} for one date. Give its seats with --set trains.{leg.train}.seats=…"
        )
    unknown = network.seats == limits.SEATS
    if not unknown.any():
        return None
    most = int(loads[:, unknown].max(initial=1))
    repeats = int((loads[:, unknown].max(axis=1) == most).sum())
    hint = (
        f" The fullest leg stops at {most:,} on {repeats} dates, which looks like a sell-out."
        if repeats > 2
        else ""
    )
    history.warnings.append(
        f"The seats were not given (--capacity), so flows are not corrected for sell-outs.{hint}"
    )
    return most


def _estimate(history: History) -> dict[str, Any]:
    """Fill in `history`. Returns the scenario's [demand] table."""
    cells, network = history.cells, history.cells.network
    recorded, prices, seats = cells.recorded(), cells.relative_prices(), network.seats.astype(float)
    usable = recorded & cells.unconstrained(seats, None)
    for _ in range(2):
        if not (cells.counts * usable).any():
            raise InputError(
                "Trains were full or nearly full from the first day on sale, so demand cannot be estimated."
            )
        rough = fit_counts(cells.counts, usable, prices, 0)
        pace = _pace(history, rough, usable, recorded)
        usable = recorded & cells.unconstrained(
            seats,
            np.einsum("d,t,p->dtp", rough.level, pace, rough.size, dtype=np.float32, casting="same_kind"),
        )
    demand: dict[str, Any] = _elasticity(history, usable, prices)
    fitted = fit_counts(cells.counts, usable, prices, demand.get("elasticity", 0))
    pace = _pace(history, fitted, usable, recorded)
    history.curve = np.append(0, pace.cumsum()) / pace.sum()
    history.raw_curve = np.append(0, np.bincount(cells.step).cumsum()) / len(cells.step)

    exposure = fitted.level[:, None] * np.einsum(
        "dtp,t->dp", price_effect(usable, prices, fitted.elasticity), pace / pace.sum()
    )
    counted = usable[cells.departure, cells.step, network.pair[cells.product]]
    seen, watched = (
        sum_by(cells.product, counted, len(network.fare)),
        (exposure[:, network.pair] * cells.offered).sum(axis=0),
    )
    party = ratio(sum_by(cells.product, cells.bookings.seats, len(seen)), np.bincount(cells.product))
    enough = (watched * history.raw_flows >= 1) | (watched >= 0.5 * cells.offered.sum(axis=0))
    history.flows = np.where(enough, party * ratio(seen, watched), history.raw_flows)
    if not enough.all():
        history.warnings.append(
            f"{(~enough).sum():,} products sold too little before their trains filled, and keep their plain means."
        )
    history.estimates["bookings_used"] = float(counted.mean())
    return (
        demand
        | _curve_keys(history)
        | _spread(history, fitted, usable, exposure * fitted.size * pace.sum())
        | _habits(history)
    )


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
    cells, default = (
        history.cells,
        f"The default of {Demand().elasticity} stands in; it is not from your data.",
    )
    history.estimates |= {"elasticity": None, "elasticity_error": None}
    if np.average(np.abs(prices), weights=cells.counts) < 0.005:
        history.warnings.append(f"Prices did not vary, so the elasticity cannot be estimated. {default}")
        return {}
    if cells.price_noise() > 0.5:
        history.warnings.append(
            "Prices vary mostly between tickets for one train sold on one day, as with "
            f"classes or railcards, so the elasticity cannot be estimated. {default}"
        )
        return {}
    value, error = fit_elasticity(cells.counts, usable, prices)
    if error > WIDEST_ERROR:
        history.warnings.append(
            "Prices varied too little, or only with the days to departure, so "
            f"the elasticity cannot be told from the booking curve. {default}"
        )
        return {}
    if value <= 0:
        history.warnings.append(
            f"More was sold at higher prices: prices followed demand, so the elasticity cannot be estimated. {default}"
        )
        return {}
    history.estimates |= {"elasticity": value, "elasticity_error": error}
    history.warnings.append(BIAS)
    return {"elasticity": round(value, 3)}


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
