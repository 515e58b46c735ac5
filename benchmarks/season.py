"""What learning costs: `learning` against `adaptive` told the truth, on the same shoppers.

    python benchmarks/season.py [PART...] [--seasons N]

The parts are grid, flexible, lines, hard, spiral, other_shoppers, cost and memory; all of them take about half an
hour. Every case has no retries and `demand.cv = 0.1`. The defaults of `learning` were chosen on the grid at seed 0
and on lines 200 to 226, neither of which is run here.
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
FLEXIBLE = {"demand.flexible_dates": 0.45}
ELASTICITIES, BIASES = (0.5, 0.94, 2), (0.7, 1, 1.3)


def by_departure(scenario: ry.Scenario, policy: str, seasons: int, departures: int = 60) -> Any:
    found = ry.season(scenario, policy, departures=departures, replications=seasons, seed=1, workers=2)
    return np.array(found.to_dict()["policies"][policy]["by_departure"])


def share(own: Any, told: Any, first: int = 0, last: int | None = None) -> float:
    return float(own[first:last].sum() / told[first:last].sum())


def grid(seasons: int) -> None:
    _grid("Sales overlap", {"season.overlap": True}, {}, seasons)


def flexible(seasons: int) -> None:
    title = "45% of shoppers would shift a day, and learning is told that none would"
    _grid(title, FLEXIBLE, {"forecast.flexible_dates": 0}, seasons)


def _grid(title: str, keys: dict[str, Any], misled: dict[str, Any], seasons: int) -> None:
    print(f"The paper's line. {title}.")
    print("Over the told elasticities and biases, the lowest share of adaptive told the truth")
    print(f"{'demand':>7}{'elasticity':>11}{'last 30':>9}{'all 60':>9}{'of fixed':>10}")
    for scale, true in product((1, 1.3), ELASTICITIES):
        truth = ry.load(overrides=USUAL | keys | {"demand.scale": scale, "demand.elasticity": true})
        fixed, told = (by_departure(truth, policy, seasons) for policy in ("fixed", "adaptive"))
        found = []
        for elasticity, bias in product(ELASTICITIES, BIASES):
            wrong = truth.override(misled | {"forecast.elasticity": elasticity, "forecast.bias": bias})
            own = by_departure(wrong, "learning", seasons)
            found.append((share(own, told, 30), share(own, told), share(own, fixed)))
        lowest = np.min(found, axis=0)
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
        for label, shares in zip(("last 30", "all 60"), np.transpose(found), strict=True):
            summary = f"median {np.median(shares):.2%}, lowest {shares.min():.2%}"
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


def other_shoppers(seasons: int) -> None:
    """The simple rule is tuned on the true shoppers, an advantage that `learning` does not have."""
    scenario = ry.load("beijing-shanghai-peak", {"demand.retry": 0})
    ladder = scenario.override({"policies.load-factor.prices": [0.95, 1, 1.05, 1.1, 1.15]})
    steps = {f"policies.load-factor.prices.{k}": (0.85, 1.15) for k in range(5)}
    print("Gains over fixed, in seasons of 60 departures")
    for shoppers in ("constant-elasticity", "cheapest"):
        search = {"trials": 60, "search_replications": 12, "replications": 2}
        tuned = ry.tune(ladder, "load-factor", vary=steps, shoppers=shoppers, **search).best
        policies = ["fixed", "load-factor", "adaptive", "learning"]
        found = ry.season(ladder.override(tuned), policies, replications=seasons, seed=1, shoppers=shoppers)
        gains = found.summary["uplift"].iloc[1:]
        print(f"{shoppers:20}", *(f"{name} {gain:+.1%}" for name, gain in gains.items()), flush=True)


def cost(seasons: int) -> None:
    apart = ry.load(overrides=USUAL | {"demand.scale": 1.3})
    overlapping, choosing = apart.override({"season.overlap": True}), apart.override(FLEXIBLE)

    def time_of(scenario: ry.Scenario, policy: str, departures: int = 60) -> float:
        replications = 20 if policy == "fixed" else 3
        started = time.process_time()
        ry.season(scenario, policy, departures=departures, replications=replications, workers=1)
        return (time.process_time() - started) / (departures * replications)

    comparisons = {
        "fixed: flexible dates, over none": ((choosing, "fixed"), (apart, "fixed")),
        "learning, over adaptive": ((apart, "learning"), (apart, "adaptive")),
        "learning: overlapping sales, over one after another": (
            (overlapping, "learning"),
            (apart, "learning"),
        ),
        "learning: flexible dates, over one after another": ((choosing, "learning"), (apart, "learning")),
        "learning: a season of 300, over one of 60": (
            (overlapping, "learning", 300),
            (overlapping, "learning"),
        ),
    }
    print("The cost of a departure")
    for label, (one, other) in comparisons.items():
        ratios = [time_of(*one) / time_of(*other) for _ in range(4)][1:]
        print(f"{label:55}{np.median(ratios):6.2f}", flush=True)


def memory(seasons: int) -> None:
    print("Peak memory of learning with flexible dates, in MB")
    scenario = ry.load(overrides=USUAL | FLEXIBLE)
    ry.season(scenario, "learning", departures=5, replications=1, workers=1)  # to load the compiled code
    for days, departures in ((30, 60), (30, 600), (180, 600)):
        line = scenario.override({"sale.days": days})
        tracemalloc.start()
        ry.season(line, "learning", departures=departures, replications=1, workers=1)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"A sale of {days} days, {departures} departures: {peak:.0f}", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, grid, flexible, lines, hard, spiral, other_shoppers, cost, memory, seasons=4)
