"""The standard sets. Once released, a set's cases, sizes and seed never change; a test holds that."""

from typing import Any, NamedTuple

LATEST = "standard-1"
SEED = 2026


class Case(NamedTuple):
    name: str
    scenario: str
    keys: dict[str, Any]
    replications: int
    reference: str  # the built-in that does best; `railyield benchmark` alone runs them all
    departures: int | None = None  # of a season; None for a single day
    shoppers: str | None = None


_PLAIN = {"demand.retry": 0}
_BUSY = _PLAIN | {"demand.scale": 1.3}
_SLUMP = {"shocks": [{"kind": "demand", "factor": 0.7, "from_day": 20}]}
_MISLED = {"demand.cv": 0.1, "demand.elasticity": 2, "forecast.elasticity": 0.5, "forecast.bias": 1.3}

SETS = {
    "standard-1": (
        Case("ordinary day", "beijing-shanghai", _PLAIN, 200, "planned"),
        Case("busy day", "beijing-shanghai", _BUSY, 200, "adaptive"),
        Case("fare classes", "single-leg", {}, 500, "emsr-b"),
        Case("buy-down", "buy-down", {}, 500, "choice-dp"),
        Case("a rival", "corridor", {}, 100, "adaptive"),
        Case("hidden slump", "beijing-shanghai", _BUSY | _SLUMP, 200, "network-dp"),
        Case("wrong forecast", "beijing-shanghai", _PLAIN | _MISLED, 4, "learning", 40),
        Case("flexible dates", "week", {}, 6, "adaptive", 21),
        Case(
            "constant elasticity", "beijing-shanghai-peak", _PLAIN, 4, "adaptive", 40, "constant-elasticity"
        ),
        Case("cheapest ticket", "beijing-shanghai-peak", _PLAIN, 4, "adaptive", 40, "cheapest"),
    )
}
