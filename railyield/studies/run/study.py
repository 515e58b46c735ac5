"""`run`: compare policies by Monte Carlo."""

import datetime
from typing import Any

from railyield.outcomes.results import Result
from railyield.outcomes.simulating import simulate_day
from railyield.reporting.files import StrPath
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario, settings_of
from railyield.sim.errors import InputError


def run(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    date: datetime.date | str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    precision: float | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Compare policies by Monte Carlo: every policy sells one departure day to the same shoppers, many times.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, two-stage, two-stage-ramp and adaptive.
        date: The date to simulate, as a date or `"2026-03-05"`. Default: a typical day.
        replications: How many sales to simulate. Default: 1,000.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        precision: Stop once every uplift's 95% interval is no wider than this, such as `"0.1%"` or 0.001.
            `replications` is then the cap, by default 100,000.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Raises:
        InputError: For bad input. `PolicyError`, a kind of it, if a policy fails.

    Example:
        >>> result = ry.run("beijing-shanghai-peak", ["fixed", "adaptive"], replications=10)
        >>> result.summary["revenue"].idxmax()
        'adaptive'
    """
    scenario = as_scenario(scenario, date, shoppers)
    if precision is None and replications is None:
        precision = settings_of(scenario).run.precision
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return Result(simulate_day(scenario, policies, replications, seed, how, _fraction(precision)))


def _fraction(precision: float | str | None) -> float | None:
    if precision is None:
        return None
    text = str(precision).strip()
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = 0.0
    if not 0 < value < 1:
        raise InputError(f"precision: expected a width such as 0.1% or 0.001; found '{precision}'.")
    return value
