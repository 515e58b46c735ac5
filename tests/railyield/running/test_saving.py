"""Nothing is lost: stopped runs resume, folders are not shared, and saved results open again."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import railyield as ry
from railyield.reporting.files import holding
from railyield.running import store
from tests.lines import one_leg

SLOW = """
import os, time
import railyield as ry

class Slow(ry.Policy):
    def review(self, state):
        time.sleep(float(os.environ.get("PAUSE", 0)) * (10 if os.path.exists("out/records.npz") else 1))
        return ry.Controls(prices=state.forecast.fares * (0.9 + state.period / 25))
"""
CTRL_C_AT_START = """
import os, signal, sys

if "--process-name" in sys.orig_argv:
    open(f"interrupted-{os.getpid()}", "w").close()
    signal.raise_signal(signal.SIGINT)
"""
RUN = ["run", "-p", "fixed", "-p", "slow.py:Slow", "-n", "500", "--seed", "3", "--json"]


class Stops(ry.Policy):
    """Acts as Ctrl-C after so many sales, which the environment says so that the policy itself is unchanged."""

    def review(self, state):
        if state.period == 0 and (left := os.environ.get("SALES_LEFT")):
            os.environ["SALES_LEFT"] = str(int(left) - 1)
            if left == "0":
                raise KeyboardInterrupt
        return ry.Controls(prices=state.forecast.floor)


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.usefixtures("no_figures")
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_same_numbers(cli, stop):
    Path("slow.py").write_text(SLOW)
    command = [sys.executable, "-m", "railyield", *RUN, "--out", "out", "--workers", "2"]
    with subprocess.Popen(
        command,
        env=os.environ | {"PAUSE": "0.004"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not Path("out/records.npz").exists():
            time.sleep(0.05)
        assert "another run is writing" in cli(*RUN, "--out", "out", "--resume").err
        # Ctrl-C reaches the whole group, and a kill only the main process.
        (os.killpg if stop == "SIGINT" else os.kill)(process.pid, getattr(signal, stop))
        # which ends when the last worker lets go of the pipe
        said = process.communicate(timeout=60)[1].decode()
    assert stop == "SIGKILL" or (
        process.returncode == 130 and "--out out --resume" in said and "Traceback" not in said
    ), said
    assert 0 < store.read_tallies(Path("out"), 1)[0].count < 500
    assert "did not finish" in cli("report", "out").err and "--resume" in cli(*RUN, "--out", "out").err
    assert (
        cli(*RUN, "--out", "out", "--resume", "--workers", 1).out
        == cli(*RUN, "--out", "whole", "--workers", 1).out
    )
    assert tables("out") == tables("whole")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
def test_workers_leave_ctrl_c_to_the_main_process_even_while_they_start():
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(CTRL_C_AT_START)
    done = subprocess.run(
        [sys.executable, "-m", "railyield", "run", "single-leg", "-p", "fixed", "--workers", "2", "--json"],
        env=os.environ | {"PYTHONPATH": str(Path("site").absolute())},
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert len(list(Path().glob("interrupted-*"))) == 2


@pytest.mark.parametrize("writes", [1, 3, 5, 12])
@pytest.mark.usefixtures("no_figures")
def test_a_full_disk_loses_nothing(cli, monkeypatch, writes):
    run = ["run", "single-leg", "-p", "fixed", "-n", 300, "--json"]
    fsync = os.fsync
    left = iter(range(writes))

    def failing(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        patch.setattr(store, "CHECKPOINT_SECONDS", 0)
        done = cli(*run, "--out", "out")
    assert done.status == 1 and "No space left" in done.err and "--resume" in done.err
    assert not list(Path("out").glob(".*partial*"))
    assert cli(*run, "--out", "out", "--resume").out == cli(*run).out


@pytest.mark.parametrize(
    "call",
    [
        lambda **how: ry.stress(
            one_leg(30, 30),
            ["fixed", Stops],
            shocks=[{"kind": "demand", "factor": 2}],
            replications=100,
            workers=1,
            **how,
        ),
        lambda **how: ry.sweep(
            one_leg(30, 30), ["fixed", Stops], vary={"capacity": [20, 30]}, replications=100, workers=1, **how
        ),
        lambda **how: ry.run(one_leg(30, 30), ["fixed", Stops], precision="2%", workers=1, **how),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_every_kind_of_study_resumes(call, monkeypatch):
    monkeypatch.setenv("SALES_LEFT", "170")
    with pytest.raises(KeyboardInterrupt):
        call(out="out")
    monkeypatch.setenv("SALES_LEFT", "1000000")
    resumed = call(out="out", resume=True)
    total = resumed.replications * len(getattr(resumed, "results", "1"))
    assert 1000000 - int(os.environ["SALES_LEFT"]) == total - 150
    assert resumed.to_dict() == call().to_dict()


@pytest.mark.parametrize(
    ("more", "edit", "words"),
    [
        (["--seed", 4], "", "the seed has changed (it was 3)"),
        (["--set", "demand.scale=1.1"], "", "the scenario has changed"),
        (["-p", "two-stage"], "", "the list of policies"),
        (["-n", 5], "", "the number of replications"),
        ([], "25", "the code or settings of a policy"),
    ],
)
@pytest.mark.usefixtures("no_figures")
def test_resume_refuses_a_changed_run(cli, more, edit, words):
    Path("slow.py").write_text(SLOW)
    assert cli(*RUN, "-n", 2, "--out", "out").status == 0
    before = tables("out")
    Path("slow.py").write_text(SLOW.replace(edit, "26") if edit else SLOW)
    done = cli(*RUN, "-n", 2, *more, "--out", "out", "--resume")
    assert done.status == 2 and words in done.err and tables("out") == before


def test_other_peoples_files_are_left_alone():
    Path("out").mkdir()
    Path("out/summary.csv").write_text("mine")
    for resume in (False, True):
        with pytest.raises(ry.InputError, match=r"summary\.csv is already there"):
            ry.run(replications=1, out="out", resume=resume)
    assert [path.name for path in Path("out").iterdir()] == ["summary.csv"]
    with holding(Path("busy")), pytest.raises(ry.InputError, match="another run"):
        ry.run(replications=1, out="busy")


def test_saved_results_open_again(cli):
    result = ry.run("beijing-shanghai-peak", ["fixed", Stops], replications=5)
    result.save("out")
    page = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    assert cli("report", "out").status == 0 and Path("out/report.html").read_bytes() == page
    assert all(ry.load_result("out").table(name).equals(result.table(name)) for name in result.table_names)
    Path("out/records.npz").write_bytes(b"junk")
    assert "records.npz: missing or damaged" in cli("report", "out").err
    Path("out/services.csv").write_text("edited")
    assert "changed after the run" in cli("report", "out").err
    Path("out/result.json").write_text('{"program": "railyield", "format": 99}')
    assert "newer railyield" in cli("report", "out").err


@pytest.mark.usefixtures("no_figures")
def test_resume_refuses_another_random_stream(cli, monkeypatch):
    import json

    import numpy

    command = ["run", "-p", "fixed", "-n", "3", "--out", "out"]
    cli(*command)
    assert json.loads(Path("out/result.json").read_text())["libraries"]["numpy"] == numpy.__version__
    monkeypatch.setattr(numpy.random, "SFC64", numpy.random.PCG64)
    done = cli(*command, "--resume")
    assert done.status == 2 and "other random numbers" in done.err
