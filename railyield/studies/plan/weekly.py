"""From what a live policy does over a season to a table for each weekday. The method is that of `fixing`."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from railyield.policies.price_table import PriceTable
from railyield.policies.table_rules import Row
from railyield.running.seasons import season_of
from railyield.scenarios.scenario import Scenario, amended, built_of, model_of
from railyield.sim.arrays import Floats
from railyield.sim.forecast import known
from railyield.sim.history import Departure
from railyield.sim.policy import Policy
from railyield.sim.recording.counting import REVENUE
from railyield.studies.plan.fixing import Choice, Observed, best_rows, rows_from

SALES = 20  # of each weekday, to watch
SALES_TO_CHOOSE = 100  # in all, on which the tables are compared


def weekly_rows(scenario: Scenario, name: str, policy: Policy, seed: int) -> tuple[Row, ...]:
    scenario = _as_told(scenario)
    season = season_of(scenario, {name: policy}, seed)
    by_weekday = defaultdict(list)
    season.on_departure = lambda departure: by_weekday[departure.date.weekday()].append(departure)
    dates = len(season.calendar.dates)
    for number in range(-(-SALES * min(dates, 7) // dates)):
        season.run(number, 1)
    seen = {weekday: _observed(departures[-SALES:]) for weekday, departures in sorted(by_weekday.items())}

    # A typical day has no seats on a train that runs only on some weekdays.
    seats = np.max(
        [departure.forecast.seats for listed in by_weekday.values() for departure in listed], axis=0
    )
    model = replace(model_of(scenario), network=model_of(scenario).network.with_seats(seats))

    def rows(choice: Choice) -> tuple[Row, ...]:
        return tuple(
            replace(row, weekdays=(weekday,))
            for weekday, observed in seen.items()
            for row in rows_from(model, observed, choice)
        )

    def revenues(tables: dict[str, PriceTable]) -> Floats:
        trial = season_of(scenario, tables, seed)
        seasons = [trial.run(number, 1) for number in range(-(-SALES_TO_CHOOSE // dates))]
        return np.asarray(
            np.sum([[block["totals"][:, REVENUE].sum() for block in blocks] for blocks in seasons], axis=0)
        )

    holds_back = any(np.nansum(observed.held_back) for observed in seen.values())
    return best_rows(rows, revenues, holds_back, policy)


def _as_told(scenario: Scenario) -> Scenario:
    """With the forecast as the truth, since a plan may rest on nothing else."""
    if not built_of(scenario).every_train.told and all(
        shock["announced"] for shock in scenario.get("shocks")
    ):
        return scenario
    told = {key: value for key, value in scenario.get("forecast").items() if value is not None}
    keys = {"forecast": None, "shocks": [shock for shock in scenario.get("shocks") if shock["announced"]]}
    keys["demand.scale"] = scenario.get("demand.scale") * told.pop("bias")
    del told["calendar"]
    for key, value in told.items():
        owners = ["demand", *(f'segments."{name}"' for name in scenario.get("segments") if key != "theta")]
        keys |= {f"{owner}.{key}": value for owner in owners}
        if key == "booking_tau":
            keys |= {f"{owner}.booking_curve": None for owner in owners}
        if key == "elasticity":
            keys["demand.eta"] = None
    return amended(scenario, keys)


def _observed(departures: list[Departure]) -> Observed:
    """On the stretches of the last. A product that does not run on a date has NaN there."""
    days = departures[-1].days
    return Observed(days[:-1], *np.moveaxis(np.array([_on_days(d, days) for d in departures]), 1, 0))


def _on_days(departure: Departure, days: Floats) -> Floats:
    """The prices, the tickets so far and whether it was held back (3, T, J), for the stretches between `days`."""
    network = known(departure.forecast).network
    first = departure.days.searchsorted(days[:-1], side="right") - 1
    last = departure.days.searchsorted(days[1:], side="left") - 1
    sold = departure.sold.cumsum(axis=0)[last].astype(float)
    has_seats = np.array([network.max_over_legs(network.load(so_far) - network.seats) < 0 for so_far in sold])
    was_closed = departure.days_open[last] < np.diff(departure.days)[last, None] * (1 - 1e-9)
    is_offered = days[:-1, None] < days[-1] - network.advance
    runs = network.max_over_legs(-network.seats.astype(float)) < 0
    return np.where(runs, [departure.prices[first], sold, has_seats & was_closed & is_offered], np.nan)
