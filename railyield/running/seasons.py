"""What the studies that simulate whole seasons share: `season`, and `compare` and `plan` when given dates."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from railyield.running.naming import make_rivals
from railyield.running.study import as_date, whole
from railyield.scenarios import limits
from railyield.scenarios.scenario import Scenario, amended, built_of
from railyield.sim.clock.season import SeasonExperiment
from railyield.sim.errors import InputError
from railyield.sim.policy import Policy

SEASONS = 20
Day = datetime.date | str | None


def asks_for_a_season(date: Day, departures: int | None, first: Day, last: Day) -> bool:
    is_season = bool(departures is not None or first or last)
    if is_season and date:
        raise InputError(
            "--date is for one day, and --departures, --from and --to for a season. Give one kind."
        )
    return is_season


def with_dates(scenario: Scenario, departures: int | None, first: Day, last: Day) -> Scenario:
    """The scenario with its season cut or stretched to these, any of which may be left out."""
    keys: dict[str, Any] = {}
    if departures is not None and last:
        raise InputError("Give --departures or --to, not both: each says where the season ends.")
    if departures is not None:
        keys = {
            "season.departures": whole(departures, "departures", 1, limits.DEPARTURES),
            "season.end": None,
        }
    if first:
        keys["season.start"] = as_date(first, "from")
    if last:
        keys |= {"season.end": as_date(last, "to"), "season.departures": None}
    given = {key: value for key, value in keys.items() if value is not None or scenario.get(key) is not None}
    return amended(scenario, given) if given else scenario


def seasons_for(scenario: Scenario, replications: int | None) -> int:
    """The number of seasons asked for, or else the scenario's, or else the usual."""
    if replications is None:
        replications = scenario.get("season.replications") or SEASONS
    return whole(replications, "replications", 1, limits.REPLICATIONS)


def season_of(
    scenario: Scenario,
    policies: Mapping[str, Policy],
    seed: int,
    twins: Mapping[str, Policy] | None = None,
    told: Scenario | None = None,
) -> SeasonExperiment:
    """Raises InputError if the sales that would be under way at once do not fit in memory.

    With `told`, policies and rivals are those of that scenario, and are told of it.
    """
    built = built_of(scenario)
    calendar = built.calendar
    if calendar.overlap:
        on_sale = min(len(calendar.dates), int(np.ceil(built.world.rules.days)))
        usual_day = built.arrivals().expected * max(1.0, float(calendar.factor.mean()))
        what = "shoppers on sale at once (those of a date × dates on sale × policies)"
        sellers = len(policies) + len(twins or {})
        limits.at_most(usual_day * on_sale * sellers, limits.SHOPPERS_ON_SALE, what, "season.overlap")
    main = built_of(told) if told else None
    told_of = (main.every_train, main.calendar, main.timetables) if main else None
    rivals = make_rivals(told or scenario)
    return SeasonExperiment(
        built.every_train, calendar, built.timetables, policies, seed, rivals, twins, told_of
    )
