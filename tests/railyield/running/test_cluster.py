"""A real Dask scheduler and two worker processes, on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from distributed import Client

import railyield as ry
from tests.lines import Erratic, one_leg

MINE = """
import railyield as ry
from markup import MARKUP, priced

class Mine(ry.Policy):
    def review(self, state):
        return ry.Controls(prices=priced(state.forecast.fares, MARKUP))
"""
MARKUP = """
import time
MARKUP = 1.07

def priced(fares, markup):
    time.sleep(0.0003)
    return fares * markup
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The workers run in a folder of their own, so they cannot import the user's files."""
    port, home = free_port(), tmp_path_factory.mktemp("workers")
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port)],
        *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2,
    ]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *each, *local], cwd=home, stderr=subprocess.DEVNULL)
        for each in commands
    ]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_results_equal_a_local_run_even_if_a_worker_is_killed(cluster, cli):
    address, client, worker = cluster
    scenario, policies = one_leg(40, 30), ["fixed", Erratic, "adaptive"]
    for call in (ry.stress, lambda *a, **k: ry.sweep(*a, vary={"capacity": [20, 30]}, **k)):
        assert (
            call(scenario, policies, replications=4, scheduler=client).to_dict()
            == call(scenario, policies, replications=4).to_dict()
        )
    with pytest.raises(ry.PolicyError, match="ZeroDivisionError"):
        ry.run(
            scenario, type("Broken", (ry.Policy,), {"review": lambda self, state: 1 / 0}), scheduler=client
        )

    def kill_when_busy():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not all(map(len, client.processing().values())):
            time.sleep(0.02)
        time.sleep(0.5)
        killed.append(any(client.processing().values()))
        worker.kill()

    Path("mine.py").write_text(MINE)
    Path("markup.py").write_text(MARKUP)
    killed, killer = [], threading.Thread(target=kill_when_busy)
    run = [
        "run",
        "single-leg",
        "--set",
        "sale.price_band=[1,1.1]",
        "-p",
        "fixed",
        "-p",
        "mine.py:Mine",
        "-n",
        1500,
        "--json",
    ]
    killer.start()
    remote = cli(*run, "--scheduler", address)
    killer.join()
    assert killed == [True] and json.loads(remote.out) == json.loads(cli(*run, "--workers", 1).out)


def test_an_unreachable_scheduler_is_named(cli):
    done = cli("run", "--scheduler", address := f"tcp://127.0.0.1:{free_port()}")
    assert done.status == 2 and f"Cannot reach a Dask scheduler at {address}" in done.err
    assert not Path("results").exists()


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_large_policy_travels_without_a_warning(cluster):
    import numpy as np

    policy = ry.Policy()
    policy.table = np.random.default_rng(0).random(1_500_000)
    there, here = (ry.run(one_leg(50, 40), policy, replications=3, scheduler=s) for s in (cluster[1], None))
    assert there.summary.equals(here.summary)
