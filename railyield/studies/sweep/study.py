"""`sweep`: the same comparison over the values of one or two keys."""

import datetime
from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any

from railyield.outcomes.results import ByCase
from railyield.reporting.files import StrPath
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios import limits
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import InputError
from railyield.studies.sweep.outcome import SweepOutcome
from railyield.studies.values import listed_values


class Sweep(ByCase[SweepOutcome]):
    """What each policy earns at each point, from `sweep`. `results` holds the whole run of every point.

    Example:
        >>> len(ry.sweep("single-leg", "fixed", vary={"demand.scale": "0.8:1.2:0.2"}, replications=2).summary)
        3
    """

    _of = SweepOutcome
    kind = SweepOutcome.kind


def sweep(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[Any] | str],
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
) -> Sweep:
    """`run` at every combination of the values of one or two scenario keys, such as a policy's options.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, two-stage, two-stage-ramp and adaptive.
        vary: For each dotted key, a list of values, or text such as `"0.8,1,1.2"` or `"0.8:1.2:0.1"`.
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
        >>> swept = ry.sweep("single-leg", "fixed", vary={"demand.scale": [0.5, 1]}, replications=5)
        >>> list(swept.results)
        ['demand.scale=0.5', 'demand.scale=1']
    """
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary: give one or two keys, not {len(vary)}. To search more, use tune.")
    values = [listed_values(key, given) for key, given in vary.items()]
    limits.at_most(prod(map(len, values)), limits.POINTS, "points", "vary")
    points = [dict(zip(vary, point, strict=True)) for point in product(*values)]
    cases = [(", ".join(f"{key}={value}" for key, value in point.items()), point) for point in points]
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    study, made = design(as_scenario(scenario, date, shoppers), cases, policies, replications, seed)
    return Sweep(carry_out(SweepOutcome, study, made, how))
