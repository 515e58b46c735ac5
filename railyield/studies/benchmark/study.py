"""`benchmark`: score policies on a set of cases that never changes."""

from collections.abc import Mapping

from railyield.outcomes.simulating import simulate_day, simulate_seasons
from railyield.policies import BUILT_IN
from railyield.reporting.files import StrPath
from railyield.reporting.output import Output
from railyield.reporting.statistics import Estimate
from railyield.running.naming import Policies, PolicyLike, name_policies
from railyield.running.replicating import Execution, progress_bar
from railyield.running.seasons import with_dates
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import load
from railyield.sim.errors import InputError, PolicyError, suggest
from railyield.studies.benchmark.outcome import BenchmarkOutcome, Scored
from railyield.studies.benchmark.sets import LATEST, SEED, SETS, Case

BASELINE = "fixed"
NOT_SCORED = (BASELINE, "price-table", "match", "advice")  # these three need a table, a rival or a fit


class Benchmark(Output[BenchmarkOutcome]):
    """Each policy's gain over `fixed` on each case, and its score."""

    _of = BenchmarkOutcome

    @property
    def policies(self) -> tuple[str, ...]:
        """The names of those that were scored."""
        return self._outcome.policies


def benchmark(
    policies: Policies = None,
    *,
    cases: str = LATEST,
    workers: int | None = None,
    out: StrPath | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Benchmark:
    """Score policies on a standard set of cases, beside the built-in that does best on each.

    Args:
        policies: Each is a built-in's name, `"file.py:Class"`, or a `Policy` class or object. Default: the built-ins.
        cases: The name of the set. Its cases and seeds never change.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        out: A folder for the report and the tables.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> scored = ry.benchmark("load-factor")
        >>> scored.verdict.startswith("load-factor scores")
        True
    """
    if cases not in SETS:
        raise InputError(f"There is no set '{cases}'. {suggest(cases, SETS)}")
    about = load(overrides={"name": cases, "description": "", "currency": ""})
    named = name_policies(policies or [name for name in BUILT_IN if name not in NOT_SCORED], about)
    scored = []
    with progress_bar("Cases", len(SETS[cases]), progress) as show:
        for case in SETS[cases]:
            scored.append(_scored(case, named, workers))
            show(len(scored))
    about.notes = ()
    found = Benchmark(BenchmarkOutcome(cases, about, list(named), scored))
    if out is not None:
        found.save(out, overwrite)
    return found


def _scored(case: Case, named: Mapping[str, PolicyLike], workers: int | None) -> Scored:
    """A policy that fails does not stop the others."""
    everyone = {case.reference: case.reference} | dict(named)
    failures = {}
    try:
        gains = gains_on(case, everyone, workers)
    except PolicyError:
        gains = {}
        for name, policy in everyone.items():
            try:
                gains |= gains_on(case, {name: policy}, workers)
            except PolicyError as error:
                failures[name] = str(error)
    built_in = [name for name in gains if isinstance(everyone[name], str)]
    return Scored(case.name, gains, max(built_in or gains, key=lambda name: gains[name].mean), failures)


def gains_on(case: Case, policies: Mapping[str, PolicyLike], workers: int | None) -> dict[str, Estimate]:
    scenario = as_scenario(load(case.scenario, case.keys), shoppers=case.shoppers)
    listed = {"the baseline": BASELINE, **policies}
    simulate = simulate_seasons if case.departures else simulate_day
    if case.departures:
        scenario = with_dates(scenario, case.departures, None, None)
    found = simulate(scenario, listed, case.replications, SEED, Execution(workers=workers))
    return {name: found.estimates[name]["uplift"] for name in policies}
