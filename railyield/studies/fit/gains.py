"""What a policy would add to `current`, under the fitted response and under others."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from railyield.advising.morning import Where
from railyield.advising.promise import Earned, PastDates, Pricer
from railyield.estimation.history.cells import Cells
from railyield.outcomes.simulating import simulate_seasons
from railyield.policies.advice.projecting import range_around
from railyield.reporting.statistics import Estimate, uplift
from railyield.running.naming import PolicyLike, name_policies, with_price_tables
from railyield.running.ranges import range_of
from railyield.running.replicating import Execution
from railyield.running.seasons import with_dates
from railyield.scenarios.scenario import Scenario, settings_of
from railyield.studies.following import dates_worth_following

FLAT = (0.8, 1.0, 1.25)  # the multiples of the fare that are tried as controls
TICKETS = 60_000  # to simulate under each policy
LONGEST_PAUSE = 14  # days between two dates; a longer one is a gap in the export, and not in the timetable


class Gain(NamedTuple):
    policy: str
    uplifts: dict[str, Estimate]  # under the scenario, and then under each other truth
    tickets: float  # the change under the scenario, as a fraction
    is_control: bool = False
    is_projected: bool = False  # and not simulated, so that its range must allow for the projection too

    @property
    def mean(self) -> float:
        return float(next(iter(self.uplifts.values())).mean)

    @property
    def range(self) -> list[float]:
        means = {name: float(estimate.mean) for name, estimate in self.uplifts.items()}
        if self.is_projected:
            return list(range_around(np.array(list(means.values())), revenue=1.0))
        return range_of(means)

    def data(self, revenue_a_year: float) -> dict[str, Any]:
        return {
            "policy": self.policy,
            "control": self.is_control,
            "uplift": next(iter(self.uplifts.values()))._asdict() | {"range": self.range},
            "a_year": {
                "mean": self.mean * revenue_a_year,
                "range": [end * revenue_a_year for end in self.range],
            },
            "tickets_change": self.tickets,
        }


def dates_a_year(cells: Cells) -> float:
    """On which the line runs, by how far apart the export's dates are."""
    apart = np.diff(cells.dates)
    usual = apart[apart <= max(LONGEST_PAUSE, 2 * np.median(apart))] if len(apart) else [1]
    return 365 / float(np.mean(usual))


def dates_to_follow(cells: Cells) -> list[datetime.date]:
    """The last whole weeks that have left, and fewer on a large line."""
    count = dates_worth_following(cells.runs[:, cells.line.product_train].sum(axis=1).mean())
    return [datetime.date.fromordinal(day) for day in cells.dates[cells.has_left][-count:]]


def _gain(policy: str, earned: Earned, baseline: Earned, is_control: bool = False) -> Gain:
    """Nothing was drawn at random, so there is no interval for luck."""
    changes, tickets = earned.change_from(baseline)
    return Gain(
        policy,
        {name: Estimate(change, change, change) for name, change in changes.items()},
        tickets,
        is_control,
        is_projected=True,
    )


def best_flat_fare(scenario: Scenario, dates: Sequence[datetime.date], where: Where) -> Gain:
    multiples = np.unique(np.clip(FLAT, *settings_of(scenario).sale.price_band)).tolist()
    baseline, *flat = PastDates.of(scenario, dates).earned(
        [Pricer(), *(Pricer(multiple=m) for m in multiples)], where
    )
    gains = [
        _gain(
            "the fares" if multiple == 1 else f"the fares {multiple - 1:+.0%}",
            earned,
            baseline,
            is_control=True,
        )
        for multiple, earned in zip(multiples, flat, strict=True)
    ]
    return max(gains, key=lambda gain: gain.mean)


def gains_of_the_advice(
    scenario: Scenario, dates: Sequence[datetime.date], where: Where
) -> tuple[Gain, Gain]:
    """As the scenario's `[advice]` has it; and at the same number of passengers."""
    past = PastDates.of(scenario, dates)
    (baseline,) = past.earned([Pricer()], where)
    share = settings_of(scenario).advice.keep_passengers
    values = {
        own: past.value_to_keep(own * baseline.tickets[0], where) if own else 0.0 for own in {share, 1.0}
    }
    as_set, keeping = past.earned([Pricer(values[share]), Pricer(values[1.0])], where)
    return _gain("advice", as_set, baseline), _gain("advice, keeping the passengers", keeping, baseline)


def simulated_gains(
    scenario: Scenario, policies: Sequence[PolicyLike], dates: Sequence[datetime.date], where: Where
) -> list[Gain]:
    """Of any other policies. They are told the scenario, and sell to its own shoppers."""
    if not policies:
        return []
    scenario, listed = with_price_tables(scenario, ["current", *policies])
    seasons = int(np.clip(round(TICKETS / max(scenario.passengers * len(dates), 1)), 2, 8))
    how = Execution(scheduler=where.scheduler) if where.scheduler else Execution(workers=where.workers or 1)
    found = simulate_seasons(
        with_dates(scenario, None, dates[0], dates[-1]), name_policies(listed, scenario), seasons, 3, how
    )
    revenues = {name: tally.total("revenue") for name, (tally,) in found.readings.items()}
    tickets = next(iter(found.readings.values()))[0].total("tickets")
    return [
        Gain(
            policy,
            {name: uplift(own[k], own[0]) for name, own in revenues.items()},
            uplift(tickets[k], tickets[0]).mean,
        )
        for k, policy in enumerate(found.policies)
        if k
    ]
