"""`tune`: search for the settings under which a policy earns most, then score them on fresh shoppers."""

import datetime
import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from railyield.outcomes.results import Result
from railyield.reporting.files import StrPath, holding
from railyield.reporting.ledger import SEARCH, refuse_existing
from railyield.reporting.overwriting import output_folder
from railyield.running.cluster import connect
from railyield.running.naming import Policies, PolicyLike, make_policies, name_policies, with_price_tables
from railyield.running.plugins import ShoppersLike
from railyield.running.replicating import Execution, carry_out, checked, progress_bar
from railyield.running.study import as_scenario, design, seed_for, whole
from railyield.scenarios import limits
from railyield.scenarios.scenario import DEFAULT, Scenario, amended, files_read, settings_of
from railyield.sim.errors import InputError
from railyield.studies.tune.outcome import TuningOutcome
from railyield.studies.tune.search import Axis, Point, search
from railyield.studies.tune.trials import Trials
from railyield.studies.values import recalibrates

# flips bits of the seed, so that the search's shoppers are not those of the final run
SEARCH_SEED = 0x7E57 << 32


class Tuning(Result):
    """A `Result` for the tuned `scenario`, with the `best` values, from `tune`.

    Example:
        >>> vary = {"policies.match.offset": (-0.1, 0.1)}
        >>> tuned = ry.tune("corridor", "match", vary=vary, trials=4, search_replications=2, replications=2)
        >>> tuned.policies
        ('match untuned', 'match')
    """

    _of = TuningOutcome
    kind = TuningOutcome.kind
    _outcome: TuningOutcome

    @property
    def best(self) -> dict[str, Any]:
        """The value found for each key."""
        return self._outcome.best


def tune(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[Any] | str],
    trials: int | None = None,
    search_replications: int = 100,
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
) -> Tuning:
    """Search for the best settings of the last policy, then `run` them all with those, on other shoppers.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, two-stage, two-stage-ramp and adaptive.
        vary: For each dotted key, a range, as `(low, high)` or `"low:high"`, or a list of values.
        trials: About how many points to try. Default: 60 for each key.
        search_replications: How many sales to simulate for each point. Every point meets the same shoppers.
        date: The date to simulate, as a date or `"2026-03-05"`. Default: a typical day.
        replications: How many sales to simulate in the final run. Default: 1,000.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> vary = {"policies.match.offset": (-0.1, 0.1)}
        >>> tuned = ry.tune("corridor", "match", vary=vary, trials=4, search_replications=2, replications=2)
        >>> list(tuned.best)
        ['policies.match.offset']
    """
    how = checked(
        Execution(
            workers=workers,
            scheduler=scheduler,
            out=out,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        )
    )
    scenario, policies = with_price_tables(as_scenario(scenario, date, shoppers), policies)
    named, seed = name_policies(policies, scenario), seed_for(scenario, seed)
    design(scenario, [("", {})], named, replications, seed)
    axes = _axes(vary, scenario, named)
    trials = whole(60 * len(axes) if trials is None else trials, "trials", 1, limits.TRIALS)
    with ExitStack() as stack:
        if scheduler is not None:
            how["scheduler"] = stack.enter_context(connect(scheduler))
        per_trial = whole(search_replications, "search_replications", 1, limits.REPLICATIONS)
        tried = Trials(scenario, dict([*named.items()][-1:]), per_trial, seed ^ SEARCH_SEED, how)
        if out is not None:
            out = stack.enter_context(
                output_folder(
                    Path(out),
                    [*Tuning.file_names(), SEARCH],
                    overwrite,
                    resume,
                    files_read(scenario),
                )
            )
        with ExitStack() as searching:
            if out is not None:
                searching.enter_context(holding(out))
                tried.keep_in(out, (axes, trials), resume)
                refuse_existing(out, [] if resume and tried.scores else Tuning.file_names())
            show = searching.enter_context(progress_bar("Trials", trials, progress))

            def score(points: list[Point]) -> list[float]:
                scores = tried.score(points)
                show(len(tried.scores))
                return scores

            search(axes, score, trials, seed)
        best = json.loads(max(tried.scores, key=tried.scores.__getitem__))
        tuned, named, untuned = _with_the_untuned(scenario, best, named)
        study, made = design(tuned, [("", {})], named, replications, seed)
        study.facts.update(
            best=best,
            untuned=untuned,
            replications=per_trial,
            ranges={a.key: a.values for a in axes if a.is_range},
        )
        study.facts["trials"] = [(json.loads(point), score) for point, score in tried.scores.items()]
        return Tuning(carry_out(TuningOutcome, study, made, how | {"out": out, "overwrite": False}))


def _axes(
    vary: Mapping[str, Iterable[Any] | str], scenario: Scenario, named: dict[str, PolicyLike]
) -> list[Axis]:
    """Raises InputError, before any search, for a key or an end of a range that cannot be used."""
    if not 1 <= len(vary) <= limits.TUNED_KEYS:
        raise InputError(f"vary: give from 1 to {limits.TUNED_KEYS} keys, not {len(vary)}.")
    axes, last = [], [*named][-1]
    for key, given in vary.items():
        if key.lower().startswith("policies.") and not key.replace('"', "").startswith(f"policies.{last}."):
            raise InputError(
                f"vary {key}: tune improves the last policy, which is {last}. Put the policy to tune last."
            )
        if recalibrates(key):
            raise InputError(
                f"vary {key}: demand would be calibrated anew at each value, so dearer would always seem better. "
                "To try other fares or trains, use railyield compare."
            )
        axis = Axis.of(key, given)
        for value in axis.values:
            make_policies(named, scenario.override({key: value}))
        if axis.is_range and all(isinstance(end, int) for end in axis.values):
            try:
                make_policies(named, scenario.override({key: axis.values[0] + 0.5}))
            except InputError:
                axis = replace(axis, whole=True)
        axes.append(axis)
    return axes


def _with_the_untuned(
    scenario: Scenario, best: Point, named: dict[str, PolicyLike]
) -> tuple[Scenario, dict[str, PolicyLike], str]:
    """The tuned scenario, and the policies with the last one also as it was, if only its own options were varied."""
    tuned, (*others, (name, policy)) = scenario.override(best), named.items()
    if not all(key.lower().startswith("policies.") for key in best):
        return tuned, named, ""
    before, options = f"{name} untuned", settings_of(scenario).policies.get(name, {})
    if isinstance(policy, str):
        tuned = amended(tuned, {f'policies."{before}"': {"type": policy, **options}})
    old: PolicyLike = before if isinstance(policy, str) else make_policies(named, scenario)[name]
    return tuned, dict([*others, (before, old), (name, policy)]), before
