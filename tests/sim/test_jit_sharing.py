"""The helper that compiles beside a first run."""

import threading
import time

import pytest

from railyield.sim import jit_sharing


@pytest.mark.parametrize(("cores", "compiled", "helpers"), [(2, False, 1), (2, True, 0), (1, False, 0)])
def test_a_helper_starts_only_with_a_spare_core_and_work_to_do(
    cores, compiled, helpers, tmp_path, monkeypatch
):
    if compiled:
        (tmp_path / "optimisers").mkdir()
        (tmp_path / "optimisers/planning.plan_apart-183.py311.nbi").touch()
    started = []
    monkeypatch.setenv(jit_sharing.SHARING, "")
    monkeypatch.setattr(jit_sharing, "cache_folder", lambda chosen: tmp_path)
    monkeypatch.setattr(jit_sharing.os, "sched_getaffinity", lambda pid: range(cores), raising=False)
    monkeypatch.setattr(jit_sharing.subprocess, "Popen", lambda command, **streams: started.append(command))
    monkeypatch.setattr(jit_sharing.atexit, "register", lambda *arguments: None)
    jit_sharing.start_helper("a.module")
    assert len(started) == helpers


def test_of_two_that_want_one_function_the_second_loads_it(tmp_path, monkeypatch):
    monkeypatch.setenv(jit_sharing.SHARING, "1")
    cache, events = [], []

    class Dispatcher:
        __name__ = "serve"

        def compile(self, signature):
            events.append("loaded" if cache else "compiled")
            time.sleep(0.1)
            cache.append(signature)

    both = [Dispatcher(), Dispatcher()]
    for dispatcher in both:
        jit_sharing.take_turns(dispatcher, tmp_path)
    threads = [threading.Thread(target=dispatcher.compile, args=("types",)) for dispatcher in both]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert events == ["compiled", "loaded"]
