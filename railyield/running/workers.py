"""Running blocks of replications here, or on this machine's other cores. They come back in order."""

import hashlib
import os
import pickle
import sys
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, redirect_stdout
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import numpy as np

from railyield.running.plugins import pack
from railyield.running.processes import ctrl_c_held, spare_what_is_loaded, start_worker
from railyield.sim.errors import PolicyError
from railyield.sim.policy import Policy

WORTH_WORKERS = 6.0  # seconds of work left; starting workers costs one or two
BLOCKS_A_TASK = 4


class Task(NamedTuple):
    """One block of one experiment."""

    experiment: int
    first: int
    replications: int


class Work(Protocol):
    """What can be shared out in numbered parts: an experiment's replications, or the dates of a morning's advice."""

    @property
    def every_policy(self) -> list[Policy]:
        """Those that it holds, which must be able to leave this process."""

    def run(self, first: int, count: int) -> list[Any]: ...


Done = Generator[tuple[Task, list[Any]], None, None]

_unpacked: dict[str, Work] = {}


def run_packed(digest: str, packed: Any, tasks: Sequence[Task]) -> list[tuple[Task, list[Any]]]:
    """What a worker runs. It unpacks an experiment once, however many of its tasks it is given."""
    if (experiment := _unpacked.get(digest)) is None:
        _unpacked.clear()
        experiment = _unpacked[digest] = pickle.loads(packed)
    return [(task, experiment.run(task.first, task.replications)) for task in tasks]


def _run_in_worker(digest: str, packed: Any, tasks: Sequence[Task]) -> list[tuple[Task, list[Any]]]:
    with redirect_stdout(sys.stderr):  # a policy's prints must not end up in --json
        done = run_packed(digest, packed, tasks)
    spare_what_is_loaded()
    return done


def parcels(
    experiments: Sequence[Work], tasks: Sequence[Task], workers: int
) -> Iterator[tuple[str, bytes, list[Task]]]:
    """The arguments of `run_packed` for all of `tasks`, a few blocks at a time."""
    size = min(BLOCKS_A_TASK, max(1, len(tasks) // (16 * workers)))
    for number, group in groupby(tasks, key=lambda task: task.experiment):
        experiment, own = experiments[number], list(group)
        packed = pack(experiment, experiment.every_policy)
        digest = hashlib.sha256(packed).hexdigest()
        for start in range(0, len(own), size):
            yield digest, packed, own[start : start + size]


def on_this_machine(experiments: Sequence[Work], tasks: Sequence[Task], workers: int | None) -> Done:
    """Run `tasks` on `workers` processes. With None, start here and call in every core if that pays."""
    if workers is not None and min(workers, len(tasks)) > 1:
        yield from _in_processes(experiments, tasks, min(workers, len(tasks)))
        return
    spent = 0.0
    for done, task in enumerate(tasks):
        started = time.perf_counter()
        blocks = experiments[task.experiment].run(task.first, task.replications)
        if done:  # the first block pays for loading compiled code
            spent += time.perf_counter() - started
        yield task, blocks
        rest = len(tasks) - done - 1
        if workers is None and done and spent / done * rest > WORTH_WORKERS:
            workers = cores_for(experiments[0].every_policy)
            if workers > 1:
                yield from on_this_machine(experiments, tasks[done + 1 :], workers)
                return


def cores_for(policies: list[Policy]) -> int:
    """All the cores, or one if a policy cannot leave this process."""
    import joblib

    try:
        pack(policies, policies)
    except PolicyError:
        return 1
    return int(joblib.cpu_count())


def _in_processes(experiments: Sequence[Work], tasks: Sequence[Task], workers: int) -> Done:
    import joblib
    from joblib.externals.loky.process_executor import BrokenProcessPool

    def calls() -> Iterator[Any]:
        arrays: dict[str, Any] = {}  # joblib shares a large array with the workers once, through a file
        for digest, packed, some in parcels(experiments, tasks, workers):
            if digest not in arrays:
                arrays = {digest: np.frombuffer(packed, np.uint8)}
            yield joblib.delayed(_run_in_worker)(digest, arrays[digest], some)

    starting = {"initializer": start_worker, "initargs": (os.getpid(),)}
    pool = joblib.Parallel(workers, backend="loky", return_as="generator", batch_size=1, **starting)
    with ExitStack() as stack:
        try:
            with ctrl_c_held():
                results = pool(calls())
                stack.callback(_cancel, results)
            for some in results:
                yield from some
        except BrokenProcessPool as error:
            raise ChildProcessError("a worker process died; it may have run out of memory") from error


def _cancel(results: Generator[Any, None, None]) -> None:
    with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled, which is what is wanted
        results.close()
