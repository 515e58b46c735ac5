"""`season`: many departures in a row, in which policies may learn from their own sales."""

from typing import Any

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution, carry_out
from railyield.running.seasons import Day, seasons_for, with_dates
from railyield.running.study import as_scenario, design
from railyield.scenarios.scenario import DEFAULT, Scenario, amended, settings_of
from railyield.studies.season.outcome import SeasonOutcome

POLICIES = ("fixed", "adaptive", "learning")


class Season(SeasonOutcome):
    """What each policy earned on a mean departure, and date by date, from `season`. It has all that a `Result` has.

    Example:
        >>> ry.season("single-leg", "fixed", departures=2, replications=1).dates
        [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]
    """

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.season.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.season.figures import FIGURES

        return FIGURES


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
    replications = seasons_for(scenario, replications)
    if policies is None and not settings_of(scenario).run.policies:
        policies = POLICIES
    scenario = amended(scenario, {"season.replications": replications})
    study, made = design(
        scenario, [("", {})], policies, replications, seed, over_a_season=True, with_alternatives=True
    )
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return carry_out(Season, study, made, how)
