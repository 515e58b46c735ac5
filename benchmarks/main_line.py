"""The time, memory and accuracy of `fit` and `plan --today` on a whole main line.

    python benchmarks/main_line.py [--trains N]

It makes up an export with 20 stations, N trains a day, two cabins, 60 dates that have left and a sale of 120 days,
and then one with a tenth of the trains. With 60 trains that is about four million tickets. Each command runs in a
process of its own, on all cores, and writes its whole output. Memory is the peak over the command and its workers
together; it needs Linux.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

STATIONS = 20
DEPARTED = 60
DAYS = 120
TODAY = np.datetime64("2024-10-01")
SEATS = {"First": 80, "Second": 480}
SHOPPERS = {"First": 140, "Second": 800}  # of a train, at the fares
RUNGS = np.array([0.75, 0.88, 1.0, 1.15, 1.35])
ELASTICITY = 1.2  # at the fares


def tickets_of(train: int, cabin: str) -> pd.DataFrame:
    """All that one cabin of one train sells, after today as well. Nobody changes train."""
    of_train = np.random.default_rng(train)
    calls = np.union1d([0, STATIONS - 1], of_train.choice(STATIONS, 13, replace=False))
    board, alight = np.triu_indices(len(calls), 1)
    town = np.where(calls % (STATIONS - 1), 1 + (calls % 4 == 0), 6)
    weight = town[board] * town[alight] / np.sqrt(calls[alight] - calls[board])
    uses = (board[:, None] <= np.arange(len(calls) - 1)) & (np.arange(len(calls) - 1) < alight[:, None])

    # Each date steps up the ladder on four days of its own.
    dates = np.arange(1 - DEPARTED, DAYS)
    leads = np.arange(DAYS)[::-1]
    steps_on = of_train.uniform([30, 14, 5, 1], [70, 35, 16, 6], (len(dates), 4))
    multiples = RUNGS[(leads[:, None] < steps_on[:, None]).sum(axis=2)]
    level = (1 + 0.25 * np.cos(2 * np.pi * dates / 7)) * of_train.lognormal(0, 0.12, len(dates))
    curve = np.exp(-leads / 18) / np.exp(-leads / 18).sum()

    rng = np.random.default_rng([train, SEATS[cabin]])
    wanted = rng.poisson(SHOPPERS[cabin] * np.outer(level, curve) * np.exp(-ELASTICITY * (multiples - 1)))
    taken = np.zeros((len(dates), uses.shape[1]), int)
    sold = []
    for day in range(DAYS):
        for turn in range(wanted[:, day].max()):  # one shopper of each date at a time
            date = np.flatnonzero(wanted[:, day] > turn)
            journey = rng.choice(len(weight), len(date), p=weight / weight.sum())
            has_a_seat = (taken[date] + uses[journey]).max(axis=1) <= SEATS[cabin]
            date, journey = date[has_a_seat], journey[has_a_seat]
            taken[date] += uses[journey]
            sold.append((date, journey, np.full(len(date), day)))
    date, journey, day = np.concatenate(sold, axis=1)

    first, last = calls[board[journey]], calls[alight[journey]]
    fare = (6 + 3.5 * (last - first)) * (1.5 if cabin == "First" else 1)
    names = np.array([f"Town {number + 1}" for number in range(STATIONS)])[:: -1 if train % 2 else 1]
    return pd.DataFrame(
        {
            "train": f"E{train + 1}",
            "cabin": cabin,
            "capacity": SEATS[cabin],
            "origin": names[first],
            "destination": names[last],
            "departure_date": TODAY + dates[date],
            "booking_date": TODAY + dates[date] - leads[day],
            "price": (fare * multiples[date, day]).round(2),
        }
    )


def write_export(path: Path, trains: int) -> tuple[int, pd.Series]:
    """Returns the number of its tickets, and those still to come by train and cabin."""
    written = 0
    to_come = {}
    for train in range(trains):
        for cabin in SEATS:
            tickets = tickets_of(train, cabin)
            is_known = tickets["booking_date"] <= TODAY
            tickets[is_known].to_csv(path, mode="a", header=not written, index=False)
            written += is_known.sum()
            to_come[f"E{train + 1}", cabin] = (~is_known).sum()
    return written, pd.Series(to_come)


def memory_of(process: int) -> float:
    """In GB, with all its descendants. Pages that they share count once."""
    with suppress(OSError, IndexError):
        own = int(Path(f"/proc/{process}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1e6
        threads = Path(f"/proc/{process}/task").iterdir()
        children = [int(child) for thread in threads for child in (thread / "children").read_text().split()]
        return own + sum(map(memory_of, children))
    return 0.0


def timed(folder: Path, command: str) -> float:
    """Runs it into a folder of its own name, and returns its seconds."""
    name = command.split()[0]
    words = [sys.executable, "-m", "railyield", *command.split(), "--today", str(TODAY), "--out", name]
    started = time.perf_counter()
    with (folder / f"{name}.out").open("w") as printed:
        process = subprocess.Popen(words, cwd=folder, stdout=printed)
    peak = 0.0
    while process.poll() is None:
        peak = max(peak, memory_of(process.pid))
        time.sleep(0.5)
    if process.returncode:
        sys.exit(f"{name} failed.")
    seconds = time.perf_counter() - started
    report = (folder / name / "report.html").stat().st_size / 1e6
    print(f"  {name}: {seconds:.0f} s, {peak:.1f} GB, a report of {report:.1f} MB", flush=True)
    return seconds


def measure(trains: int) -> np.ndarray:
    """Returns the seconds of `fit` and of `plan`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tickets, to_come = write_export(folder / "sales.csv", trains)
        print(f"{trains} trains, {tickets:,} tickets", flush=True)
        seconds = np.array(
            [timed(folder, "fit sales.csv --json"), timed(folder, "plan fit --sales sales.csv")]
        )

        eta = json.loads((folder / "fit.out").read_text())["response"]["elasticity"]
        print(
            f"  Elasticity {eta['mean']:.2f} ({eta['low']:.2f} to {eta['high']:.2f}); the truth is {ELASTICITY}"
        )
        forecast = pd.read_csv(folder / "plan" / "trains.csv").groupby(["train", "cabin"])["to_come"].sum()
        error = forecast - to_come.rename_axis(forecast.index.names)
        print(
            f"  Tickets to come: {error.sum() / to_come.sum():+.1%} in all, and "
            f"{error.abs().sum() / to_come.sum():.1%} out for a mean train and cabin"
        )
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trains", type=int, default=60)
    trains = parser.parse_args().trains
    few = measure(max(trains // 10, 1))
    fit, plan = measure(trains) / few
    print(f"Ten times the trains take {fit:.1f} times as long to fit, and {plan:.1f} to advise on.")
