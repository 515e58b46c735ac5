"""How right `fit` is about the response to price.

    python benchmarks/fit.py [PART...] [--exports N]

`coverage` fits made-up exports from `tests/worlds.py`, whose truth is known. The other parts need outside data, in the
folder that the variable DATA names: `worlds` needs `known-worlds/`, and the rest need `sales/wiremind-ag-cpe.parquet`.
The estimator was developed on exports with seeds below 100, which are not run here.
"""

import datetime
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import railyield as ry
from railyield.scenarios.findings import Findings
from railyield.scenarios.sales.export import Wanted, read_export
from railyield.scenarios.schema import Settings
from railyield.studies.fit.holdout import backtest

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.parts import run_parts
from tests.worlds import World

FLAT_PRICES = (23, 30, 40)
TRUE_CHANGES = {
    "keen": (0.022, 0.099, -0.144),
    "flexible": (-0.211, -0.050, 0.078),
    "late": (-0.142, -0.056, -0.146),
    "calm": (-0.319, -0.135, 0.114),
}
PERIODS = (("2020-07-06", "2020-10-31"), ("2019-05-01", "2019-08-26"))


DAYS_ON_SALE = {
    "2020-07-06": ("2020-08-22", "2020-09-05", "2020-09-19", "2020-10-02"),
    "2019-03-01": ("2019-05-20",),
    "2019-05-01": ("2019-06-28", "2019-07-29", "2019-08-26"),
}
OTHER_DAYS = {
    "2019-02-15": ("2019-05-04",),
    "2019-04-15": ("2019-07-12",),
    "2019-06-15": ("2019-09-10",),
    "2019-07-15": ("2019-10-08",),
    "2020-07-06": ("2020-09-12",),
}
# The market, the first departure that is fitted, and the first morning.
MORNINGS = (
    ("wiremind-ag-cpe", "2020-07-06", "2020-09-21"),
    ("wiremind-bb-rb-2019", "2019-06-01", "2019-09-02"),
)


def data(name: str) -> Path | None:
    path = Path(os.environ.get("DATA", "")) / name
    if not path.exists():
        print(f"Skipped: set DATA to a folder that has {name}.")
    return path if path.exists() else None


def random_world(seed: int) -> World:
    rng = np.random.default_rng(seed)
    eta = 0.0 if seed % 8 == 0 else rng.uniform(0.005, 0.07)
    return World(
        eta=eta,
        theta=eta + rng.uniform(0.02, 0.07),
        flexible=rng.choice([0, 0, 0.25, 0.5]),
        trains=int(rng.integers(2, 6)),
        dates=int(rng.choice([90, 120])),
        passengers=rng.uniform(280, 420),
        drift=rng.uniform(0, 0.025),
        noise=rng.uniform(0, 0.3),
        by_hand=rng.uniform(0, 0.03),
        steps=rng.uniform(5, 9),
        seed=seed,
    )


def coverage(exports: int) -> None:
    errors, held, no_response = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1000, 1000 + exports):
            world, path = random_world(seed), Path(folder) / "sales.parquet"
            (sales := world.export()).to_parquet(path)
            found: Any = ry.fit(path, overrides={"capacity": world.seats})._outcome.response
            mean_price = np.average(sales["price"], weights=sales["tickets"])
            errors.append(found["elasticity"].mean - world.eta * mean_price)
            truths = {"eta": world.eta, "theta": world.theta, "flexible_dates": world.flexible}
            held.append(
                [bool(found[k] and found[k].low <= true <= found[k].high) for k, true in truths.items()]
            )
            if not world.eta:
                no_response.append(found["eta"].low == 0)
    print(
        f"{exports} exports. Error of the elasticity: mean {np.mean(errors):+.3f}, spread {np.std(errors):.3f}"
    )
    print(
        "Intervals that hold the truth: η {:.0%}, θ {:.0%}, flexible_dates {:.0%}".format(
            *np.mean(held, axis=0)
        )
    )
    print(
        f"Where the market ignores price, the interval reaches zero in {sum(no_response)} of {len(no_response)}"
    )


def worlds(exports: int) -> None:
    errors, inside = [], 0
    with tempfile.TemporaryDirectory() as folder:
        tables = [Path(folder) / f"at {price}.csv" for price in FLAT_PRICES]
        for table, price in zip(tables, FLAT_PRICES, strict=True):
            table.write_text(f"price\n{price}\n")
        for name, truths in TRUE_CHANGES.items():
            if not (path := data(f"known-worlds/{name}.parquet")):
                return
            scenario = ry.fit(path, overrides={"capacity": 520}).scenario
            _, *flat = (
                ry.season(scenario, ["current", *tables], replications=4).to_dict()["policies"].values()
            )
            for price, true, found in zip(FLAT_PRICES, truths, flat, strict=True):
                mean, (low, high) = found["uplift"]["mean"], found["uplift"]["range"]
                errors.append(abs(mean - true))
                inside += low <= true <= high
                print(f"{name:9} at {price}: true {true:+.1%}, found {mean:+.1%} ({low:+.1%} to {high:+.1%})")
    print(
        f"Mean error {100 * np.mean(errors):.1f} points; the range holds the truth in {inside} of {len(errors)}"
    )


def real(exports: int) -> None:
    if not (path := data("sales/wiremind-ag-cpe.parquet")):
        return
    for first, last in PERIODS:
        started = time.perf_counter()
        found = ry.fit(path, first=first, last=last, holdout=28).to_dict()
        print(f"From {first}, in {time.perf_counter() - started:.0f} s")
        for name, estimate in found["response"].items():
            print(f"  {name}: {estimate['mean']:.3g} ({estimate['low']:.3g} to {estimate['high']:.3g})")
        print(*(f"  {check['name']}: {check['finding']}" for check in found["checks"]), sep="\n")
        print(f"  Inside the holdout's intervals: {found['holdout']['coverage']:.0%}", flush=True)


def on_sale(exports: int) -> None:
    _backtests("The days on which the forecast was tuned", DAYS_ON_SALE)


def other_days(exports: int) -> None:
    _backtests("Other days", OTHER_DAYS)


def _backtests(title: str, days_by_start: dict[str, tuple[str, ...]]) -> None:
    if not (path := data("sales/wiremind-ag-cpe.parquet")):
        return
    print(f"{title}: the error in the tickets still to come, 2 to 29 days ahead")
    everything = read_export(path, Settings(), Wanted(), Findings())
    for first, days in days_by_start.items():
        bookings = everything.between(datetime.date.fromisoformat(first).toordinal(), np.inf)
        for day in days:
            started = time.perf_counter()
            scenario = ry.fit(path, first=first, today=day, overrides={"files.missing_days": "zero"}).scenario
            fitted = time.perf_counter()
            tested = backtest(scenario, bookings, datetime.date.fromisoformat(day))
            assert tested
            found = tested.score()
            text = f"error {found.error:.1%}, pickup {found.plain_error:.1%}, intervals hold {found.coverage:.0%}"
            if day == days[-1]:
                checked = time.perf_counter()
                dates = len(ry.plan(scenario, sales=path, today=day).table("calendar"))
                fits = (time.perf_counter() - checked) / (fitted - started)
                text += f"; advice on {dates} dates takes {fits:.2f} fits"
            print(f"{day}: {text}", flush=True)


def mornings(exports: int) -> None:
    """Fit again and advise on ten mornings in a row. The operator's own prices go on meanwhile."""
    for name, first, start in MORNINGS:
        if not (path := data(f"sales/{name}.parquet")):
            return
        responses = []
        tables = []
        for day in pd.date_range(start, periods=10).date:
            fit = ry.fit(path, first=first, today=day, policies=[])
            responses.append(fit.to_dict()["response"])
            table = ry.plan(fit.scenario, sales=path, today=day).table("departures")
            tables.append(table.set_index(["date", "train", "origin"]))
        print(f"{name}, from {start}")
        for parameter in responses[0]:
            found = [response[parameter] for response in responses]
            means = " ".join(f"{each['mean']:.3g}" if each else "none" for each in found)
            pairs = [(before, after) for before, after in pairwise(found) if before and after]
            inside = sum(before["low"] <= after["mean"] <= before["high"] for before, after in pairs)
            print(f"  {parameter}: {means}; inside the day before's interval in {inside} of {len(pairs)}")
        for whose, column in (("advised", "price_advised"), ("operator's", "price_now")):
            prices = pd.concat([table[column] for table in tables], axis=1).to_numpy()
            moves = np.sign(np.diff(prices, axis=1))
            turns = moves[:, 1:] * moves[:, :-1]
            both_ways = (moves > 0).any(axis=1) & (moves < 0).any(axis=1)
            print(
                f"  Of the {whose} prices, {(turns < 0).sum() / np.isfinite(turns).sum():.1%} undo the move of the "
                f"day before. Over the ten mornings, {both_ways.mean():.1%} of the departures move both ways.",
                flush=True,
            )


def speed(exports: int) -> None:
    """The commands on three months of a real market, taking turns with the release whose Python OTHER names."""
    if not (path := data("sales/wiremind-ag-cpe.parquet")):
        return
    if "OTHER" not in os.environ:
        print("Skipped: set OTHER to the Python of another release.")
        return
    commands = {
        "fit": ["fit", path.absolute(), "--from", "2020-07-06", "--today", "2020-10-03"],
        "plan": ["plan", "fit", "--sales", path.absolute(), "--today", "2020-10-03"],
    }

    def seconds(python: str, name: str, folder: str) -> float:
        started = time.perf_counter()
        words = [python, "-m", "railyield", *commands[name], "--out", name, "--overwrite"]
        subprocess.run(words, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as here, tempfile.TemporaryDirectory() as there:
        for name in commands:
            turns = [
                (seconds(sys.executable, name, here), seconds(os.environ["OTHER"], name, there))
                for _ in range(4)
            ]
            ours, theirs = np.median(turns[1:], axis=0)  # the first turn may compile
            print(
                f"{name}: {ours:.1f} s against {theirs:.1f} s, or {ours / theirs:.2f} of the time", flush=True
            )


if __name__ == "__main__":
    run_parts(__doc__, coverage, worlds, real, on_sale, other_days, mornings, speed, exports=40)
