"""Compiling on two cores, on the first run after an install.

The command compiles the engine, while a helper process compiles the optimiser into the same cache. A lock for
each function lets whichever comes second wait and load it, instead of compiling it again.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from railyield.sim.jit_cache import cache_folder

SHARING = "RAILYIELD_SHARES_COMPILING"  # set in the environment, for the helper and any workers to see
SLOWEST = "*/planning.plan_apart-*.nbi"  # once this is cached, a helper has too little to do


def start_helper(module: str) -> None:
    """Run `module` beside this process, if there is a spare core and the optimiser is not yet compiled."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    folder = cache_folder(os.environ.get("NUMBA_CACHE_DIR", ""))
    if cores < 2 or folder is None or any(folder.glob(SLOWEST)):
        return
    os.environ[SHARING] = "1"
    with suppress(OSError):  # without a helper, the command compiles everything itself
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(os.getpid())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_stop, helper)


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    """Numba writes its cache atomically, so what the helper has finished is kept."""
    helper.kill()
    helper.wait()


def take_turns(dispatcher: Any, folder: Path) -> None:
    """While a helper runs, let one process at a time compile this function.

    Locks are taken from caller to callee, and no compiled function is recursive, so two cannot block each other.
    """
    if SHARING not in os.environ or not hasattr(dispatcher, "compile"):
        return
    from filelock import FileLock

    compile_or_load = dispatcher.compile
    lock = FileLock(folder / f"{dispatcher.__module__}.{dispatcher.__name__}.lock")

    def in_turn(signature: Any) -> Any:
        with suppress(OSError, NotImplementedError):  # a file system without locks
            lock.acquire()
        try:
            return compile_or_load(signature)
        finally:
            lock.release()

    dispatcher.compile = in_turn
