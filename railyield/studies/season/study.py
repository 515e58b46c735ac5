"""`season`: many departures in a row, in which policies may learn from their own sales."""

from typing import Any

from railyield.outcomes.results import Season
from railyield.outcomes.simulating import simulate_seasons
from railyield.reporting.files import StrPath
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution
from railyield.running.seasons import Day, with_dates
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario, settings_of

POLICIES = ("fixed", "adaptive", "learning")


def season(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    departures: int | None = None,
    first: Day = None,
    last: Day = None,
    replications: int | None = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Season:
    """Compare policies over many departures, in which they may learn from their own sales.

    A policy learns if it has a `learn` method, or is a built-in with a `forecaster`.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, adaptive and learning.
        departures: How many dates a season has. Default: 60.
        first: The first date, as a date or `"2026-03-05"`.
        last: The last, in place of `departures`. It may be later than those that the scenario lists.
        replications: How many seasons to simulate. Default: 20.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> found = ry.season("single-leg", ["fixed", "emsr-b"], departures=7, replications=2)
        >>> len(found.table("departures"))
        14
    """
    scenario = with_dates(as_scenario(scenario, shoppers=shoppers), departures, first, last)
    if policies is None and not settings_of(scenario).run.policies:
        policies = POLICIES
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return Season(simulate_seasons(scenario, policies, replications, seed, how))
