"""How good the answers are that lead to a decision.

    python benchmarks/decisions.py [PART...]

The parts are ladders, plans, tuning, one_price and duopoly; all of them take about five minutes.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np

import railyield as ry

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.parts import run_parts
from tests.lines import HEADER, line, one_price_optimum

LEVELS = [0.85, 0.925, 1, 1.075, 1.15]


def revenue(scenario: ry.Scenario, policy: str, replications: int) -> float:
    return float(ry.run(scenario, policy, replications=replications, workers=1).summary["revenue"].item())


def ladders() -> None:
    kept = []
    for scale, elasticity in product((1, 1.1, 1.2, 1.3), (0.5, 0.8, 1.1, 1.4, 1.7, 2)):
        free = ry.load(overrides={"demand.scale": scale, "demand.elasticity": elasticity})
        stepped = free.override({"sale.price_levels": LEVELS})
        kept.append(revenue(stepped, "adaptive", 100) / revenue(free, "adaptive", 100))
    print(
        f"adaptive on five levels, over {len(kept)} cases: mean {np.mean(kept):.2%}, lowest {min(kept):.2%}"
    )


def plans() -> None:
    for cv in (0, 0.1, 0.2):
        plan = ry.plan(ry.load(overrides={"demand.scale": 1.3, "demand.cv": cv}))
        print(f"A plan at 1.3 times the demand, demand.cv = {cv}: {plan.to_dict()['kept']:.2%} of adaptive")


def tuning() -> None:
    """The grid is coarse over the whole band, and then twice finer around its best point."""
    scenario = ry.load(overrides={"demand.scale": 1.15, "demand.elasticity": 1.2})
    keys = [f"policies.two-stage-ramp.discount.{train}" for train in scenario.trains]

    def earned(point: tuple[float, ...], replications: int = 40) -> float:
        return revenue(scenario.override(dict(zip(keys, point, strict=True))), "two-stage-ramp", replications)

    best = (1.0,) * 4
    for step, reach in ((0.075, 2), (0.025, 2), (0.008, 2)):
        axes = [
            np.unique((each + step * np.arange(-reach, reach + 1)).clip(0.85, 1.15)).tolist() for each in best
        ]
        best = max(product(*axes), key=earned)
    tuned = ry.tune(scenario, "two-stage-ramp", vary=dict.fromkeys(keys, (0.85, 1.15)))
    print(tuned.verdict, tuned.best)
    print(
        f"tune against the grid's best: {earned(tuple(tuned.best.values()), 2000) / earned(best, 2000) - 1:+.3%}"
    )


def timed_line(seed: int) -> ry.Scenario:
    """Two to six trains, close together or spread over the day, with one stop on the way."""
    rng, rows = np.random.default_rng(seed), []
    for k, hour in enumerate(np.sort(rng.uniform(6, 11 if seed % 2 else 21, rng.integers(2, 7)))):
        fare, flow = rng.uniform(40, 60), rng.gamma(2, 400)
        for trip, dearer, share, late in (
            ("A,B,1", 1, 0.4, 0),
            ("A,C,2", 1.7, 0.7, 0),
            ("B,C,1", 1, 0.35, 1),
        ):
            rows.append(
                f"T{k},{trip},{fare * dearer:.0f},{flow * share:.0f},{int(hour + late)}:{int(hour % 1 * 60):02}"
            )
    demand = {
        "elasticity": rng.choice([0.3, 0.6, 0.94, 1.5, 2]),
        "flexibility": rng.choice([0.25, 0.5, 1, 2, 4]),
    }
    return line(
        rows,
        {"capacity": 1000, "demand": {key: float(value) for key, value in demand.items()}},
        f"{HEADER},departs",
    )


def one_price() -> None:
    """Against the best prices that hold all through the sale. That solver loses whoever is refused, so 100% can be
    passed.
    """
    peak = ry.load("beijing-shanghai-peak", {"demand.cv": 0, "demand.market_cv": 0, "demand.retry": 0})
    for name, cases in (
        ("the peak case", [peak]),
        ("40 made-up timed lines", map(timed_line, range(500, 540))),
    ):
        shares = np.array(
            [
                [revenue(each, p, 60) for p in ("adaptive", "fixed")] / one_price_optimum(each)
                for each in cases
            ]
        )
        print(
            f"On {name}: adaptive's median {np.median(shares[:, 0]):.1%}, lowest "
            f"{shares[:, 0].min():.1%}; fixed's median {np.median(shares[:, 1]):.1%}"
        )


def duopoly() -> None:
    """Two like trains with the fare classes of `single-leg`, each crowded."""
    single = ry.load("single-leg")
    keys = {key: single.get(key) for key in ("classes", "segments", "sale")} | {
        "demand.cv": 0.2,
        "demand.elasticity": 0.3,
    }
    rows = [f"{name}1,A,B,2,100,130,{name}" for name in ("Red", "Blue")]
    scenario = line(rows, keys | {"operators.Blue.policy": "fixed"}, f"{HEADER},operator")
    policies = ["fixed", "emsr-b"]
    cells = ry.sweep(scenario, policies, vary={"operators.Blue.policy": policies}).to_dict()["payoffs"]
    for cell in cells:
        gains = (
            f"{name} {each / cells[0]['revenue'][name] - 1:+.1%}" for name, each in cell["revenue"].items()
        )
        print(f"Red {cell['policy']:7} Blue {cell['values']['operators.Blue.policy']:7}", *gains)


if __name__ == "__main__":
    run_parts(__doc__, ladders, plans, tuning, one_price, duopoly)
