"""What other policies would add to `current`, under the fitted response and under each alternative."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.outcomes.simulating import simulate_seasons
from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.reporting.statistics import Estimate, uplift
from railyield.running.naming import PolicyLike, name_policies, with_price_tables
from railyield.running.ranges import range_of
from railyield.running.replicating import Execution
from railyield.running.seasons import with_dates
from railyield.scenarios.scenario import Scenario, built_of

FLAT = (0.8, 1.0, 1.25)  # the multiples of the fare that are tried as controls
WORK = 3_000  # products times dates to simulate
FEWEST_DATES, MOST_DATES = 7, 28
TICKETS = 60_000  # to simulate under each policy
A_YEAR = 365


class Gain(NamedTuple):
    policy: str
    is_control: bool
    uplifts: dict[str, Estimate]  # under the scenario, and then under each alternative
    revenue_a_year: float  # of `current`

    @property
    def mean(self) -> float:
        return float(next(iter(self.uplifts.values())).mean)

    @property
    def range(self) -> list[float]:
        return range_of({name: float(estimate.mean) for name, estimate in self.uplifts.items()})

    def data(self) -> dict[str, Any]:
        a_year = {
            "mean": self.mean * self.revenue_a_year,
            "range": [end * self.revenue_a_year for end in self.range],
        }
        change = next(iter(self.uplifts.values()))._asdict() | {"range": self.range}
        return {"policy": self.policy, "control": self.is_control, "uplift": change, "a_year": a_year}


class Gains(NamedTuple):
    policies: list[Gain]
    control: Gain | None  # the flat fare that does best
    dates: int  # that were simulated


def simulate_gains(scenario: Scenario, policies: Sequence[PolicyLike], mean_revenue: float) -> Gains:
    """On some weeks from the middle of the fitted dates. `mean_revenue` is that of `current` on one of them all."""
    scenario, listed = with_price_tables(scenario, ["current", *(p for p in policies if p != "current")])
    asked = name_policies(listed, scenario)
    low, high = scenario.get("sale.price_band")
    controls = {
        "the fares" if multiple == 1 else f"the fares {multiple - 1:+.0%}": PriceTable(
            rows=(Row(multiple=multiple),)
        )
        for multiple in np.unique(np.clip(FLAT, low, high)).tolist()
    }
    found = some_weeks(scenario, asked | controls, middle_dates(scenario))
    gains = [
        Gain(name, name in controls, uplifts_in(found, k), A_YEAR * mean_revenue)
        for k, name in enumerate(found.policies)
        if k
    ]
    best_control = max((gain for gain in gains if gain.is_control), key=lambda gain: gain.mean, default=None)
    return Gains([gain for gain in gains if not gain.is_control], best_control, len(found.dates))


def dates_to_simulate(scenario: Scenario) -> int:
    """Whole weeks, and fewer on a large line."""
    products = len(built_of(scenario).every_train.network.fare)
    return int(np.clip(WORK // products // 7 * 7, FEWEST_DATES, MOST_DATES))


def middle_dates(scenario: Scenario) -> dict[str, Any]:
    calendar = built_of(scenario).calendar
    count = min(dates_to_simulate(scenario), len(calendar.dates))
    first = (len(calendar.dates) - count) // 2
    return {"first": calendar.date(first), "last": calendar.date(first + count - 1)}


def some_weeks(scenario: Scenario, policies: dict[str, Any], span: dict[str, Any]) -> SeasonOutcome:
    dates = (span["last"] - span["first"]).days + 1
    seasons = int(np.clip(round(TICKETS / max(scenario.passengers * dates, 1)), 2, 8))
    return simulate_seasons(with_dates(scenario, None, **span), policies, seasons, 3, Execution(workers=1))


def uplifts_in(found: SeasonOutcome, k: int) -> dict[str, Estimate]:
    revenues = {name: tally.total("revenue") for name, (tally,) in found.readings.items()}
    return {name: uplift(revenue[k], revenue[0]) for name, revenue in revenues.items()}
