"""A scenario fitted to a sales export, with what the export cannot show said plainly."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.sections import NO_KM
from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.bookings import Bookings, read_bookings
from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.sales.estimates import History, estimate_demand
from railyield.scenarios.scenario import TABLE_KEYS, Scenario, model_of
from railyield.scenarios.settings import apply, validate
from railyield.scenarios.writing import scenario_files
from railyield.sim.arrays import ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.model.network import Network

NOT_IN_SALES = (
    "Sales cannot show theta (how readily people switch trains), the value of time, retries, no-shows or refunds: "
    "these keep their defaults. Shoppers refused by a quota or a closed class look like no demand."
)


def fit_history(path: Path, overrides: Mapping[str, Any], total_prices: bool) -> History:
    """`overrides` gives the seats (`capacity`, `trains`), any `stations` and `files`, and keys to pass on."""
    findings, given = Findings(), apply({}, overrides)
    settings = validate(given, "options", findings)
    if settings.cabins or settings.classes:
        findings.problem("options", "fit one cabin at a time, without cabins or classes.")
    findings.stop_if_any()
    bookings = read_bookings(path, settings, total_prices, findings)
    network = _network(bookings, given, path.name, findings)
    cells = Cells(bookings, network, path.name)
    booked = sum_by(cells.product, bookings.seats, len(network.fare))
    history = History(cells, ratio(booked, cells.offered.sum(axis=0)))
    keys = apply({"name": path.stem} | _fitted_keys(history), overrides)
    keys = {key: value for key, value in keys.items() if key not in TABLE_KEYS}
    fitted = [
        Service(p.train, p.origin, p.destination, None, p.fare, round(float(q), 3))
        for p, q in zip(network.products, history.flows, strict=True)
    ]
    keys["notes"] = [note for note in findings.notes if note != NO_KM]
    history.scenario = Scenario(keys, path.name, Path(), fitted, findings)
    history.files = scenario_files([f"Fitted to {path.name}.", *history.warnings], keys, fitted)
    return history


def _network(bookings: Bookings, given: Mapping[str, Any], source: str, findings: Findings) -> Network:
    """The products that sold. Seats that are not given are as many as can be."""
    layout = {key: given[key] for key in ("stations", "branches", "trains", "capacity") if key in given}
    scenario = Scenario({"capacity": limits.SEATS} | layout, source, Path(), _with_fares(bookings), findings)
    return model_of(scenario).network


def _fitted_keys(history: History) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "description": f"Fitted to the sales of {len(history.cells.dates):,} departure dates."
    }
    if seats := _check_seats(history):
        keys |= {"made_up": ["seats"], "capacity": seats}
    keys |= {"sale": {"days": int(history.cells.edges[-1])}, "demand": estimate_demand(history)}
    history.warnings.append(NOT_IN_SALES)
    return keys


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
