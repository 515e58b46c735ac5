"""What learning costs: `learning` against `adaptive` told the truth, on the same shoppers.

    python benchmarks/season.py [PART...] [--seasons N]

The parts are grid, lines, hard, spiral and cost; all of them take about ten minutes. Every case has no retries and
`demand.cv = 0.1`. The defaults of `learning` were chosen on the grid and on lines 200 to 226, which are not run here.
"""

import datetime
import sys
import time
import tracemalloc
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import railyield as ry

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.parts import run_parts
from tests.lines import random_line

USUAL = {"demand.retry": 0, "demand.cv": 0.1}
ELASTICITIES, BIASES = (0.5, 0.94, 2), (0.7, 1, 1.3)


def by_departure(scenario: ry.Scenario, policy: str, seasons: int, departures: int = 60) -> Any:
    found = ry.season(scenario, policy, departures=departures, replications=seasons, workers=2)
    return np.array(found.to_dict()["policies"][policy]["by_departure"])


def share(own: Any, told: Any, first: int = 0, last: int | None = None) -> float:
    return float(own[first:last].sum() / told[first:last].sum())


def grid(seasons: int) -> None:
    print(
        "The paper's line. Over the told elasticities and biases, the lowest share of adaptive told the truth"
    )
    print(f"{'demand':>7}{'elasticity':>11}{'last 30':>9}{'all 60':>9}{'of fixed':>10}")
    for scale, true in product((1, 1.3), ELASTICITIES):
        truth = ry.load(overrides=USUAL | {"demand.scale": scale, "demand.elasticity": true})
        fixed, told = (by_departure(truth, policy, seasons) for policy in ("fixed", "adaptive"))
        wrong = (
            truth.override({"forecast.elasticity": e, "forecast.bias": b})
            for e, b in product(ELASTICITIES, BIASES)
        )
        found = [by_departure(each, "learning", seasons) for each in wrong]
        lowest = np.min(
            [(share(own, told, 30), share(own, told), share(own, fixed)) for own in found], axis=0
        )
        print(f"{scale:7}{true:11}{lowest[0]:9.2%}{lowest[1]:9.2%}{lowest[2]:10.2%}", flush=True)


def lines(seasons: int) -> None:
    for seats in (1000, 250):
        found = []
        for k in range(300, 327):  # every pairing of true and told elasticity, and of bias
            truth = random_line(k, seats, USUAL | {"demand.elasticity": ELASTICITIES[k % 3]})
            wrong = truth.override(
                {"forecast.elasticity": ELASTICITIES[k // 3 % 3], "forecast.bias": BIASES[k // 9 % 3]}
            )
            own, told = by_departure(wrong, "learning", seasons), by_departure(truth, "adaptive", seasons)
            found.append((share(own, told, 30), share(own, told)))
        for label, shares, target in zip(
            ("last 30", "all 60"), np.transpose(found), (0.99, 0.975), strict=True
        ):
            summary = (
                f"median {np.median(shares):.2%}, lowest {shares.min():.2%}, "
                f"{(shares < target).sum()} under {target:.1%}"
            )
            print(f"{len(shares)} made-up lines of {seats} seats, {label}: {summary}", flush=True)


def hard(seasons: int) -> None:
    def both(truth: ry.Scenario, hidden: dict[str, Any], departures: int = 60) -> tuple[Any, Any]:
        own = by_departure(truth.override(hidden), "learning", seasons, departures)
        return own, by_departure(truth, "adaptive", seasons, departures)

    peak = both(
        ry.load("beijing-shanghai-peak", USUAL), {"forecast.elasticity": 0.94, "forecast.booking_tau": 3}
    )
    print(f"Two segments, told one elasticity and one curve, last 30: {share(*peak, 30):.2%}")
    start = datetime.date(2026, 1, 5)
    for scale, step in ((1, 1.25), (1.3, 0.75)):
        dates = [{"date": start + datetime.timedelta(d), "factor": step} for d in range(30, 60)]
        truth = ry.load(
            overrides=USUAL | {"demand.scale": scale, "season.start": start, "season.dates": dates}
        )
        own, told = both(truth, {"forecast.calendar": False})
        spans = ", ".join(f"{a - 29} to {a - 25}: {share(own, told, a, a + 5):.2%}" for a in (30, 35, 40, 45))
        print(f"Demand ×{scale}, then a hidden step of ×{step}; departures after it {spans}")
    week = ry.load(overrides=USUAL | {"season.weekdays": [0.9, 0.7, 0.8, 1, 1.4, 1.1, 1.3]})
    print(
        f"Hidden weekdays from 0.7 to 1.4, second half of 120: "
        f"{share(*both(week, {'forecast.calendar': False}, 120), 60):.2%}"
    )


def spiral(seasons: int) -> None:
    found = ry.season("buy-down", replications=5 * seasons).to_dict()["policies"]
    print(
        "buy-down: emsr-b's revenue by forecaster, as a share of emsr-b told the truth, in runs of ten departures"
    )
    for name, each in found.items():
        own, told = np.array(each["by_departure"]), np.array(found["told"]["by_departure"])
        print(f"{name:8}", *(f"{share(own, told, a, a + 10):7.1%}" for a in range(0, 60, 10)))


def cost(seasons: int) -> None:
    scenario = ry.load(overrides=USUAL | {"demand.scale": 1.3})

    def each(policy: str, departures: int) -> float:
        started = time.process_time()
        ry.season(scenario, policy, departures=departures, replications=600 // departures, workers=1)
        return (time.process_time() - started) / 600

    rounds = [[each("adaptive", 60), each("learning", 60), each("learning", 600)] for _ in range(4)][1:]
    short, long = np.median([(b / a, c / b) for a, b, c in rounds], axis=0)
    print(
        f"A departure of learning costs {short:.2f} times one of adaptive; in a season of "
        f"600, {long:.2f} times that in one of 60"
    )
    for departures in (60, 600):
        tracemalloc.start()
        ry.season(scenario, "learning", departures=departures, replications=1, workers=1)
        print(f"Peak memory of a season of {departures}: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    run_parts(__doc__, grid, lines, hard, spiral, cost, seasons=4)
