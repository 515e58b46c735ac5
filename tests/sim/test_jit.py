"""Compiled code is never stale, and neither a damaged cache nor a changed Numba breaks a run."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from railyield.sim import jit, jit_cache

CALLER = """
from railyield.sim.jit import compiled
from callee import factor
@compiled
def scaled(x): return x * factor()
"""
CALLEE = "from railyield.sim.jit import compiled\n@compiled\ndef factor(): return {}\n"
SCRIPT = """
from pathlib import Path
from railyield.sim import jit_cache
jit_cache.SOURCES = [Path.cwd()]
from caller import scaled
print(scaled(10), sum(scaled.stats.cache_hits.values()))
"""


def run():
    env = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, text=True).split()


def test_a_change_to_a_called_file_or_a_damaged_cache_compiles_again():
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text(CALLEE.format(2))
    assert run() == ["20", "0"]
    assert run() == ["20", "1"]
    Path("callee.py").write_text(CALLEE.format(3))
    assert run() == ["30", "0"]
    for path in Path("cache").rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:50])
    assert run() == ["30", "0"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_code_that_rots_right_after_the_first_run_is_compiled_again(suffix):
    """The file keeps its length, and the other function's files are sound."""
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text(CALLEE.format(2))
    assert run() == ["20", "0"]
    sound = {path: path.stat().st_mtime_ns for path in Path("cache").rglob("callee*.nb[ic]")}
    (path,) = Path("cache").rglob(f"caller*.{suffix}")
    data = bytearray(path.read_bytes())
    data[200:264] = bytes(64)
    path.write_bytes(data)
    assert run() == ["20", "0"]
    assert run() == ["20", "1"]
    assert len(sound) == 2 and all(path.stat().st_mtime_ns == written for path, written in sound.items())


def test_the_digest_covers_the_optimisers(monkeypatch):
    shutil.copytree(jit_cache.SOURCES[1], "policies", ignore=shutil.ignore_patterns("__pycache__"))
    before = jit_cache.source_digest()
    monkeypatch.setattr(jit_cache, "SOURCES", [jit_cache.SOURCES[0], Path("policies")])
    assert jit_cache.source_digest() == before
    with Path("policies/optimisers/market_prices.py").open("a") as file:
        file.write("# changed")
    assert jit_cache.source_digest() != before


def test_a_numba_without_its_private_parts_still_compiles(monkeypatch):
    import numba

    njit = numba.njit
    monkeypatch.setattr(jit, "_offered", lambda option: False)
    # refuses every other option
    monkeypatch.setattr(numba, "njit", lambda cache=False, error_model=None: njit)

    def total(values):
        return values.sum()

    assert jit.inlined(total)(np.ones(3)) == jit.kernel(total)(np.ones(3)) == 3
    total.overloads = {"signature": object()}  # with no entry point
    call = jit.one_signature(total)
    assert [call(np.ones(2)), call(np.ones(4))] == [2, 4]


def test_the_key_follows_what_compiled_files_import(monkeypatch):
    shutil.copytree(jit_cache.ENGINE, "sim", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(jit_cache, "SOURCES", [Path("sim")])
    before = jit_cache.source_digest()
    Path("sim/arrays.py").write_text(Path("sim/arrays.py").read_text("utf-8") + "# changed", "utf-8")
    assert jit_cache.source_digest() != before
