"""How right `trial` is, on made-up railways from `tests/worlds.py`, whose truth is known.

    python benchmarks/trial.py [PART...] [--trials N]

`reading` fits a past export, designs a trial of 16 weeks, and runs it N times with fresh passengers and a fresh draw of
the arms. `learning` fits the same passengers with and without a trial's prices.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import railyield as ry
from railyield.advising.schedule import FILE, Schedule, read_schedule
from railyield.estimation.trial.arms import draw_arms

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.parts import run_parts
from tests.worlds import World

FIRST = np.datetime64("2025-03-03")
WEEKS = 16
RISE = 0.15
WORLDS = {
    "half may change date": World(dates=7 * WEEKS, flexible=0.5),
    "none may; a sale of 30 days": World(dates=7 * WEEKS, days=30, eta=0.02, late_eta=0.008),
}
LOOKED_AT_WEEKLY = 4  # one trial in so many is also read after every week, to save time


def redrawn(schedule: Schedule, seed: int) -> Schedule:
    return replace(
        schedule, arms=draw_arms(1, 7 * WEEKS, schedule.arms.block, np.random.default_rng([seed, 2]))
    )


def true_effect(world: World, days_before: int) -> float:
    """Over 200 sets of passengers."""
    worlds = [replace(world, seed=seed) for seed in range(5000, 5200)]
    usual, dearer = (
        sum(np.prod(one.sell(factor=factor), axis=0).sum() for one in worlds)
        for factor in (1.0, world.dearer(True, days_before, RISE))
    )
    return float(dearer / usual - 1)


def reading(trials: int) -> None:
    for name, world in WORLDS.items():
        scenario = ry.fit(replace(world, seed=999).export(), overrides={"capacity": world.seats}).scenario
        with tempfile.TemporaryDirectory() as folder:
            ry.trial(scenario, first=str(FIRST), weeks=WEEKS, out=folder)
            _run_trials(name, world, scenario, Path(folder), trials)


def _run_trials(name: str, world: World, scenario: ry.Scenario, folder: Path, trials: int) -> None:
    designed = read_schedule(folder)

    def read(sales: Any, weeks: int = WEEKS) -> dict[str, Any]:
        return ry.trial(scenario, trial=folder, sales=sales, today=str(FIRST + 7 * weeks - 1)).to_dict()

    effects = []
    false_wins = []
    weekly_wins = []
    for seed in range(1000, 1000 + trials):
        schedule = redrawn(designed, seed)
        (folder / FILE).write_text(schedule.as_text())
        live = replace(world, seed=seed)
        effects.append(
            read(live.export(live.dearer(schedule.arms.treated[0], schedule.days_before, RISE)))["effect"]
        )
        untreated = live.export()
        false_wins.append(bool(read(untreated)["winner"]))
        if seed % LOOKED_AT_WEEKLY == 0:
            weekly_wins.append(any(read(untreated, weeks)["winner"] for weeks in range(1, WEEKS + 1)))
    truth = true_effect(world, designed.days_before)
    means = [effect["mean"] for effect in effects]
    held = np.mean([effect["low"] <= truth <= effect["high"] for effect in effects])
    spread = np.std(means, ddof=1)
    print(f"{name}: blocks of {designed.arms.block}, treated from {designed.days_before} days before")
    print(
        f"  truth {truth:+.1%}, mean {np.mean(means):+.1%}, standard deviation {spread:.1%}, held {held:.0%}"
    )
    print(f"  detectable {designed.detectable:.1%}, against 2.8 standard deviations of {2.8 * spread:.1%}")
    print(
        f"  false wins: {sum(false_wins)} of {trials}; looking weekly, {sum(weekly_wins)} of {len(weekly_wins)}"
    )


def learning(trials: int) -> None:
    """On a tenth as many exports, since each needs two fits."""
    world = WORLDS["half may change date"]
    days_before = 20  # as `trial` chooses for this world
    found: dict[str, list[tuple[float, float]]] = {"without a trial": [], "with": []}
    for seed in range(1000, 1000 + max(trials // 10, 1)):
        treated = draw_arms(1, world.dates, 5, np.random.default_rng([seed, 2])).treated[0]
        for rows, factor in zip(found.values(), (1.0, world.dearer(treated, days_before, RISE)), strict=True):
            fit: Any = ry.fit(replace(world, seed=seed).export(factor), overrides={"capacity": world.seats})
            eta = fit._outcome.response["eta"]
            rows.append(
                (eta.mean / world.eta - 1, (eta.high - eta.low) / 2 / world.eta) if eta else (np.nan, np.nan)
            )
    for name, rows in found.items():
        error, half = np.transpose(rows)
        print(f"{name}: η ± {half.mean():.0%} of its true value; real error {np.sqrt(np.mean(error**2)):.0%}")


if __name__ == "__main__":
    run_parts(__doc__, reading, learning, trials=60)
