"""`stress`: every policy under each of a suite of shocks."""

import datetime
from typing import Any

from railyield.outcomes.results import ByCase
from railyield.reporting.files import StrPath
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.studies.stress.outcome import StressOutcome
from railyield.studies.stress.suite import CALM, SuiteLike, choose_suite


class Stress(ByCase[StressOutcome]):
    """How each policy fares under each shock, from `stress`. `results` holds the whole run of every case.

    Example:
        >>> ry.stress("single-leg", "fixed", replications=2).table_names
        ('summary', 'ranking', 'losses')
    """

    _of = StressOutcome
    kind = StressOutcome.kind


def stress(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    shocks: SuiteLike = None,
    date: datetime.date | str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Stress:
    """`run` without shocks, and then under each case of a suite, on the same shoppers.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, two-stage, two-stage-ramp and adaptive.
        shocks: A list of dicts with the keys of `[[shocks]]`, a TOML file of them, or `"standard"`. Each is a case of
            its own, unless it shares a `name` with others. Default: the scenario's own, or else the standard suite.
        date: The date to simulate, as a date or `"2026-03-05"`. Default: a typical day.
        replications: How many sales to simulate. Default: 1,000.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> slump = {"name": "slump", "kind": "demand", "factor": 0.7}
        >>> stressed = ry.stress("single-leg", ["fixed", "emsr-b"], shocks=[slump], replications=10)
        >>> "slump" in stressed.results
        True
    """
    scenario = as_scenario(scenario, date, shoppers)
    suite = {CALM: [], **choose_suite(scenario, shocks)}
    cases = [(name, {"shocks": struck}) for name, struck in suite.items()]
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return Stress(carry_out(StressOutcome, *design(scenario, cases, policies, replications, seed), how))
