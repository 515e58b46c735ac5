"""Running blocks of replications on a Dask cluster. They come back in order."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from railyield.running.workers import Done, Task, Work, on_this_machine, parcels, run_packed
from railyield.sim.errors import InputError, lacking
from railyield.version import __version__

CONNECT_SECONDS = 4
PART_BYTES = 500_000  # well under the size at which Dask warns of a large graph
WORKER_SECONDS = 30  # how long a cluster may be without any worker


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A Dask client: `scheduler` itself, or a new one for that address, closed afterwards."""
    if not isinstance(scheduler, str):
        if not hasattr(scheduler, "submit"):
            raise InputError(
                f"scheduler: expected an address or a Dask client, not {type(scheduler).__name__}."
            )
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise lacking("A scheduler", "Dask", "dask[distributed]") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def on_cluster(experiments: Sequence[Work], tasks: Sequence[Task], client: Any) -> Done:
    """Run `tasks` on the client's workers. Dask runs again whatever a lost worker held."""
    _check_workers(client)
    threads = sum(client.nthreads().values())
    pending: deque[Any] = deque()
    sent: dict[str, Any] = {}
    try:
        for digest, packed, some in parcels(experiments, tasks, threads):
            if digest not in sent:
                sent = {digest: _send(client, digest, packed)}
            pending.append(client.submit(run_packed, digest, sent[digest], tuple(some), pure=False))
            if len(pending) > 4 * threads:
                yield from _wait(client, pending.popleft())
        while pending:
            yield from _wait(client, pending.popleft())
    finally:
        for future in pending:
            future.release()


def side_by_side(work: Work, parts: int, workers: int | None, scheduler: Any) -> Iterator[Any]:
    """The result of each of its `parts` in turn, from a Dask `scheduler` if there is one, or else from `workers`."""
    tasks = [Task(0, part, 1) for part in range(parts)]
    with ExitStack() as stack:
        if scheduler is None:
            done = on_this_machine([work], tasks, workers)
        else:
            done = on_cluster([work], tasks, stack.enter_context(connect(scheduler)))
        for _, results in stack.enter_context(closing(done)):
            yield from results


def _send(client: Any, digest: str, packed: bytes) -> Any:
    """In small tasks, which the scheduler can run again. Scattered data would be lost with its worker."""
    parts = [
        client.submit(bytes, packed[start : start + PART_BYTES], key=f"railyield-{digest}-{start}")
        for start in range(0, len(packed), PART_BYTES)
    ]
    return client.submit(b"".join, parts, key=f"railyield-{digest}")


def _check_workers(client: Any) -> None:
    def version() -> str:
        try:
            from railyield.version import __version__ as theirs
        except ImportError:
            return "none"
        return theirs

    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(f"The Dask scheduler has had no worker for {WORKER_SECONDS} seconds.") from None
    for worker, theirs in client.run(version, on_error="ignore").items():
        if theirs != __version__:
            raise InputError(f"Dask worker {worker} needs railyield {__version__}, and has {theirs}.")


def _wait(client: Any, future: Any) -> Any:
    from distributed import CancelledError, KilledWorker

    while True:
        try:
            return future.result(timeout=5)
        except TimeoutError:
            if not client.nthreads():
                _check_workers(client)
        except (CancelledError, KilledWorker) as error:
            raise ConnectionError(f"the Dask cluster gave up ({error})") from error
