"""Speed and memory, as ratios from one run.

    python benchmarks/speed.py [PART...]

The parts are engine, own_shoppers, scaling, workers, memory and start; all of them take about ten minutes. Single
timings drift by a third on a shared machine, so each figure is a median of short rounds taken in turn.
"""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import railyield as ry
from railyield.scenarios.scenario import model_of
from railyield.sim.arrivals.shoppers import Arrivals, Stream, generator

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.baseline import Day, read_markets
from benchmarks.parts import run_parts
from tests.history import export

CLI = [sys.executable, "-m", "railyield"]
FULL = "beijing-shanghai-full"


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*works: Callable[[], object], rounds: int = 5, warm_up: bool = True) -> list[float]:
    """The median time of each, after a warm-up. Taking turns makes a busy machine slow them all alike."""
    times = [[seconds(work) for work in works] for _ in range(rounds + warm_up)][warm_up:]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def show(measure: str, value: float, detail: str = "") -> None:
    print(f"{measure:58}{value:8.{1 if value >= 10 else 2}f}  {detail}", flush=True)


def ours(scenario: ry.Scenario, policy: str, replications: int, workers: int = 1) -> Callable[[], object]:
    return partial(ry.run, scenario, policy, replications=replications, workers=workers)


def plain(replications: int) -> Callable[[], object]:
    markets = read_markets()
    return lambda: [Day(markets, seed) for seed in range(replications)]


def shoppers(scenario: ry.Scenario) -> float:
    return Arrivals(model_of(scenario)).expected


def command(*arguments: object, cache: str | None = None) -> tuple[float, float]:
    """Seconds, and peak MB, of a process."""
    started = time.perf_counter()
    # A child starts with the peak memory of its parent, so a small process stands between.
    launcher = (
        "import os,subprocess,sys; p=subprocess.Popen(sys.argv[1:],stdout=subprocess.DEVNULL); "
        "_,s,u=os.wait4(p.pid,0); print(u.ru_maxrss); sys.exit(s>0)"
    )
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    peak = subprocess.check_output(
        [sys.executable, "-S", "-c", launcher, *map(str, arguments)], env=environment
    )
    return time.perf_counter() - started, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def times_as_fast(
    slow: Callable[[], object], fast: Callable[[], object], rounds: int = 25
) -> tuple[float, float]:
    """The median ratio over many short rounds, and the median seconds of `fast`."""
    times = [(seconds(slow), seconds(fast)) for _ in range(rounds + 1)][1:]
    return statistics.median(a / b for a, b in times), statistics.median(b for _, b in times)


def engine() -> None:
    paper, count = ry.load(), round(shoppers(ry.load()))
    theirs = statistics.mean(Day(read_markets(), seed).revenue for seed in range(20))
    show("The baseline's revenue over ours", theirs / ry.run(paper, "fixed").summary["revenue"].item())

    def draw() -> None:
        for replication in range(1000):
            rng = generator(0, Stream.ARRIVALS, replication)
            rng.standard_exponential(count), rng.random((count, 2))

    works = {
        "The floor, only drawing the random numbers": (draw, 1000),
        "fixed": (ours(paper, "fixed", 1000), 1000),
        "two-stage": (ours(paper, "two-stage", 1000), 1000),
        "adaptive": (ours(paper, "adaptive", 200), 200),
        "adaptive, demand ×1.3": (ours(paper.override({"demand.scale": 1.3}), "adaptive", 100), 100),
    }
    for name, (work, replications) in works.items():
        ratio, spent = times_as_fast(plain(6), work)
        show(
            f"{name}: times plain SimPy",
            ratio * replications / 6,
            f"{1e3 * spent / replications:.2f} ms",
        )


def own_shoppers() -> None:
    paper = ry.load()
    hooked = partial(ry.run, paper, "fixed", replications=300, workers=1, shoppers="constant-elasticity")
    engine_time, hook_time = in_turns(ours(paper, "fixed", 300), hooked)
    show("A user's own shoppers against the engine's, at fixed fares", hook_time / engine_time)


def scaling() -> None:
    paper, full = ry.load(), ry.load(FULL)
    small, large = in_turns(ours(paper, "fixed", 1000), ours(full, "fixed", 30), rounds=3)
    each = small / 1000 / shoppers(paper), large / 30 / shoppers(full)
    show(
        "Cost of a shopper, full line against the paper's",
        each[1] / each[0],
        f"{1e9 * each[1]:.0f} ns against {1e9 * each[0]:.0f} ns",
    )
    timed = ry.load(f"{FULL}-timed")
    without, with_times = in_turns(ours(full, "fixed", 30), ours(timed, "fixed", 30), rounds=3)
    show(
        "Cost of a shopper with times of day, against without",
        with_times / shoppers(timed) / without * shoppers(full),
    )
    tenfold = paper.override({"demand.scale": 10, "capacity": 10150})
    base, crowded, long = in_turns(
        ours(paper, "fixed", 300), ours(tenfold, "fixed", 300), ours(paper, "fixed", 3000), rounds=3
    )
    show("Time for ten times the shoppers", crowded / base)
    show("Time for ten times the replications", long / base)
    fixed, adaptive = in_turns(ours(full, "fixed", 10), ours(full, "adaptive", 10), rounds=1)
    show("adaptive on the full line, times the cost of fixed", adaptive / fixed, f"{100 * adaptive:.0f} ms")


def workers() -> None:
    """The control is two separate runs of half the length, side by side: the most that this machine gives."""
    run = [*CLI, "run", "-p", "fixed", "-p", "two-stage", "--json", "--workers"]

    def halves() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda count: command(*run, 1, "-n", count), [10_000] * 2))

    whole = (partial(command, *run, count, "-n", 20_000) for count in (1, 2))
    one, two, control = in_turns(*whole, halves, rounds=3, warm_up=False)
    show("Two workers against one, 20,000 replications", one / two, f"{two:.0f} s against {one:.0f} s")
    show("The control: two separate runs of half the length", one / control)


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = [*CLI, "run", "--workers", 1, "--out"]
        peak = command(*run, f"{folder}/a", "-p", "fixed", "-p", "two-stage", "-n", 100_000)[1]
        show("Peak MB, 100,000 replications, two policies and report", peak)
        peak = command(*run, f"{folder}/b", FULL, "-n", 100)[1]
        size = Path(folder, "b/report.html").stat().st_size / 1e6
        show("Peak MB, 100 of the full line, four policies and report", peak, f"report {size:.1f} MB")
        peak = command(*run, f"{folder}/c", f"{FULL}-timed", "-p", "fixed", "-p", "adaptive", "-n", 10)[1]
        show("Peak MB, the timed full line, fixed, adaptive and report", peak)
        sales, times = export(ry.load(overrides={"demand.scale": 1.2, "demand.retry": 0}), 200), []
        for rows in (100_000, 1_000_000):
            sales.head(rows).to_csv(f"{folder}/sales.csv", index=False)
            spent, peak = command(*CLI, "fit", f"{folder}/sales.csv", "--capacity", 1015, "--json")
            times.append(spent)
        show("Peak MB, fit on a million rows", peak, f"{times[1]:.0f} s")
        show("Time for fit on ten times the rows", times[1] / times[0])


def start() -> None:
    run = [*CLI, "run", "-n", 10, "--json"]
    commands = ([sys.executable, "-c", "import pandas"], [*CLI, "--help"], run)
    pandas, help_, warm = in_turns(
        *(
            partial(subprocess.run, list(map(str, each)), stdout=subprocess.DEVNULL, check=True)
            for each in commands
        )
    )
    show(
        "railyield --help against importing pandas",
        help_ / pandas,
        f"{help_:.2f} s against {pandas:.2f} s",
    )
    show("A warm run of 10 replications against the same", warm / pandas, f"{warm:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        cold, again = (command(*CLI, "run", "--json", cache=cache)[0] for _ in range(2))
        show("The first run against the second", cold / again, f"{cold:.0f} s against {again:.0f} s")


if __name__ == "__main__":
    print(
        f"railyield {ry.__version__}, Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores"
    )
    run_parts(__doc__, engine, own_shoppers, scaling, workers, memory, start)
