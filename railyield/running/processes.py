"""How a process of ours is set up: its garbage collector, and how it is stopped. It imports nothing heavy."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


def collect_seldom() -> None:
    """Importing Numba makes a great many objects that live for ever. Scanning them costs a sixth of a short run."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


@cache
def spare_what_is_loaded() -> None:
    """Once, after a worker's first task. joblib's workers collect every second, and would scan all of Numba."""
    gc.freeze()


def start_worker(parent: int) -> None:
    """A terminal sends Ctrl-C to the workers too. Only the main process acts on it: it saves, and ends them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    if sys.platform != "win32":  # where a process is not told that its parent has gone
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A main process that is killed cannot end its workers, so each watches for that itself."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """Block Ctrl-C for a moment. Workers started meanwhile inherit the block, which covers their imports."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as lokys_tracker

    resource_tracker.ensure_running()  # starting either of these would lift the block
    lokys_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
