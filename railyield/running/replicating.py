"""Carrying out a study: blocks of replications, on any workers, saved as they finish."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import cycle
from pathlib import Path
from typing import Any, TypedDict, TypeVar

from railyield.reporting.files import StrPath, holding
from railyield.reporting.overwriting import output_folder
from railyield.reporting.statistics import widest_interval
from railyield.running.cluster import connect, on_cluster
from railyield.running.naming import make_rivals
from railyield.running.store import Store
from railyield.running.study import Simulated, Study, single_day, whole
from railyield.running.tally import Tally
from railyield.running.workers import Task, on_this_machine
from railyield.scenarios.scenario import files_read
from railyield.sim.clock.experiment import Experiment
from railyield.sim.errors import InputError
from railyield.sim.policy import Policy

Kind = TypeVar("Kind", bound=Simulated)
LEAST_FOR_PRECISION = 100  # replications before an interval's width is trusted
MOST_WORKERS = 1024


class Execution(TypedDict, total=False):
    """How a study is run. None of these changes a number in its results."""

    workers: int | None
    """Processes on this machine. Default: as many as pay off."""
    scheduler: Any
    """The address of a Dask scheduler, or a Dask client."""
    out: StrPath | None
    """A folder to save into as the run goes."""
    resume: bool
    """Finish the run that stopped in `out`."""
    overwrite: bool
    """Replace the earlier output in `out`, once the new output is whole."""
    progress: bool
    """Show a bar on standard error once the run has taken a second."""


def carry_out(
    kind: type[Kind], study: Study, policies: Sequence[Mapping[str, Policy]], how: Execution
) -> Kind:
    """Simulate every case of `study`."""
    how = checked(how)
    with ExitStack() as stack:
        client = None if how.get("scheduler") is None else stack.enter_context(connect(how["scheduler"]))
        tallies, store = [Tally(len(study.policies)) for _ in study.sizes], None
        if (out := how.get("out")) is not None:
            modes = how.get("overwrite", False), how.get("resume", False)
            read = files_read(study.scenario)
            out = stack.enter_context(
                output_folder(Path(out), kind.file_names(), *modes, read, study.inputs())
            )
            stack.enter_context(holding(out))
            rivals = [
                rival.policy for scenario in study.scenarios for rival in make_rivals(scenario).values()
            ]
            store = study.store(out, kind.kind, [*policies[0].values(), *rivals])
            tallies = (
                store.open(kind.file_names() + kind.further_files(study), how.get("resume", False)) or tallies
            )
            stack.enter_context(_keeping(store, tallies))
        cases = list(zip(study.scenarios, policies, strict=True))
        experiments = [kind.experiment(study, scenario, by_name, None) for scenario, by_name in cases]
        for reading, (told, by_name) in zip(study.other_readings, cycle(cases)):
            experiments.append(kind.experiment(study, reading, by_name, told))
        _replicate(study, experiments, tallies, store, how | {"scheduler": client})
        outcome = kind(study, tallies)
        if store:
            store.save(tallies)
            store.finish(outcome.files())
    return outcome


def tallies_of(study: Study, policies: Sequence[Mapping[str, Policy]], how: Execution) -> list[Tally]:
    """Simulate single days, and save nothing. A scheduler must be a client already."""
    tallies = [Tally(len(study.policies)) for _ in study.cases]
    cases = zip(study.scenarios, policies, strict=True)
    _replicate(
        study, [single_day(scenario, by_name, study.seed) for scenario, by_name in cases], tallies, None, how
    )
    return tallies


def checked(how: Execution) -> Execution:
    """Raises InputError for options that do not go together."""
    if how.get("workers") is not None:
        how = how | {"workers": whole(how["workers"], "workers", 1, MOST_WORKERS)}
        if how.get("scheduler") is not None:
            raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if how.get("resume") and how.get("out") is None:
        raise InputError("To resume, name the folder of the run with --out.")
    return how


def _replicate(
    study: Study,
    experiments: Sequence[Experiment],
    tallies: Sequence[Tally],
    store: Store | None,
    how: Execution,
) -> None:
    """Add to `tallies` the replications that they still lack."""
    for tally, experiment in zip(tallies, experiments, strict=True):
        tally.axes = experiment.axes
    tasks, client = _tasks(study, experiments, tallies), how.get("scheduler")
    done = (
        on_cluster(experiments, tasks, client)
        if client
        else on_this_machine(experiments, tasks, how.get("workers"))
    )
    with (
        closing(done),
        progress_bar("Replications", sum(study.sizes), how.get("progress", False)) as show,
    ):
        for task, blocks in done:
            tallies[task.experiment].add(blocks)
            show(sum(tally.count for tally in tallies))
            if store:
                store.checkpoint(tallies)
            if task.experiment == 0 and _may_stop(study, tallies[0], experiments[0].block_size):
                break


def _tasks(study: Study, experiments: Sequence[Experiment], tallies: Sequence[Tally]) -> list[Task]:
    if _may_stop(study, tallies[0], experiments[0].block_size):
        return []
    # The other readings come first, so that they are done even if a precision is reached early.
    cases, tasks = len(study.cases), []
    for number in (*range(cases, len(experiments)), *range(cases)):
        block, wanted = experiments[number].block_size, study.sizes[number]
        tasks += [
            Task(number, first, min(block, wanted - first))
            for first in range(tallies[number].count, wanted, block)
        ]
    return tasks


def _may_stop(study: Study, tally: Tally, block_size: int) -> bool:
    """Whether the precision is reached. It is looked at on a schedule that only the count decides."""
    if not study.precision or tally.count < LEAST_FOR_PRECISION:
        return False
    blocks = tally.count // block_size
    return (
        blocks % (1 << max(blocks.bit_length() - 6, 0)) == 0
        and widest_interval(tally.total("revenue")) <= study.precision
    )


@contextmanager
def _keeping(store: Store, tallies: Sequence[Tally]) -> Iterator[None]:
    """If the run breaks off, save what it has finished; if its input was at fault, leave no empty run."""
    try:
        yield
    except InputError:
        store.discard()
        raise
    except BaseException:
        with suppress(OSError):  # on a full disk the last checkpoint stands
            store.save(tallies)
        raise


@contextmanager
def progress_bar(label: str, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """A function to call with how much is done."""
    if not wanted:
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, transient=True)
    task = bar.add_task(label, total=total)

    def show(done: int) -> None:
        bar.update(task, completed=done)
        if (bar.tasks[0].elapsed or 0) > 1 and (console.is_terminal or console.is_jupyter):
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
