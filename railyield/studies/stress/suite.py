"""The shocks of a stress test: the standard suite, or the user's own."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railyield.reporting.files import StrPath
from railyield.scenarios.findings import Findings
from railyield.scenarios.scenario import Scenario, built_of, model_of, remember_files, settings_of
from railyield.scenarios.settings import read_toml, validate
from railyield.sim.arrays import sum_by
from railyield.sim.errors import InputError

CALM = "no shock"

Shocks = list[dict[str, Any]]
SuiteLike = StrPath | Sequence[Mapping[str, Any]] | None


def standard_suite(scenario: Scenario) -> dict[str, Shocks]:
    """Hidden shocks, aimed at our richest market and busiest train and timed by our bookings.

    "price war" has no rival in it: passengers only become more sensitive to price. "rival's cut" is the real one.
    """
    model = model_of(scenario)
    network, passengers = model.network, model.demand.passengers.sum(axis=0)
    market = list(network.pairs[int(network.sum_by_pair(passengers * network.fare).argmax())])
    carried = sum_by(network.resource_train, network.load(passengers) * network.length, len(network.trains))
    train = network.trains[int(carried.argmax())]
    early, late = (min(round(float(day), 2), 0.999 * model.rules.days) for day in model.day_at([0.3, 0.6]))
    cut = (
        {"rival's cut": [{"kind": "rival-price", "factor": 0.8, "from_day": early}]}
        if built_of(scenario).world.operators
        else {}
    )
    return {
        "surge": [{"kind": "demand", "factor": 1.3}],
        "slump": [{"kind": "demand", "factor": 0.7}],
        "late surge": [{"kind": "demand", "factor": 2.0, "from_day": late, "markets": [market]}],
        "early booking": [{"kind": "booking-curve", "factor": 1.5}],
        "price war": [{"kind": "elasticity", "factor": 1.5, "from_day": early}],
        "short train": [{"kind": "capacity", "factor": 0.5, "from_day": early, "trains": [train]}],
        "cancelled train": [{"kind": "train-cancelled", "from_day": late, "trains": [train]}],
    } | cut


def choose_suite(scenario: Scenario, shocks: SuiteLike) -> dict[str, Shocks]:
    """The cases by name: from `shocks`, or else the scenario's own shocks, or else the standard suite."""
    listed = settings_of(scenario).shocks
    if shocks == "standard" or (shocks is None and not listed):
        return standard_suite(scenario)
    if shocks is not None:
        findings, source = Findings(), "shocks"
        if isinstance(shocks, str | os.PathLike):
            source, shocks = Path(shocks).name, read_toml(Path(shocks), findings).get("shocks", [])
            remember_files(scenario, findings.files_read)
        listed = validate({"shocks": shocks}, source, findings).shocks
        if not listed and not findings.count:
            findings.problem(source, "there are no [[shocks]].")
        findings.stop_if_any()
    suite: dict[str, Shocks] = {}
    for number, shock in enumerate(listed, 1):
        if shock.name == CALM:
            raise InputError(f"shocks.{number - 1}.name: '{CALM}' is the name of the case without shocks.")
        name = shock.name or f"{number}. {shock.kind}" + (
            "" if shock.factor is None else f" ×{shock.factor:g}"
        )
        suite.setdefault(name, []).append(shock.model_dump(mode="json", exclude_defaults=True))
    return suite


def describe(shock: Mapping[str, Any]) -> str:
    """A shock in words."""
    markets = [
        "–".join(market) if isinstance(market, list) else market for market in shock.get("markets", ())
    ]
    targets = [*shock.get("trains", ()), *markets, *shock.get("segments", ()), *shock.get("operators", ())]
    words = [shock["kind"], f"×{shock['factor']:g}" if "factor" in shock else ""]
    words += [f"on {', '.join(targets)}" if targets else ""]
    words += [
        f"{word} day {shock[key]:g}" for word, key in (("from", "from_day"), ("to", "to_day")) if key in shock
    ]
    if shock["kind"] == "elasticity":
        words.append("(passengers' sensitivity to price; no rival's price changes)")
    return " ".join(filter(None, words)) + (", announced" if shock.get("announced") else "")
