"""How close the policies come to the fluid bound, without retries.

    python benchmarks/quality.py [--replications N]

A share of the bound is estimated with the shoppers' own noise taken out: the mean revenue is corrected by
regression on what `fixed` would earn from the same shoppers with unlimited seats, whose mean is known.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import railyield as ry

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.lines import random_line, totals

NO_RETRY = {"demand.retry": 0}
SCALES, ELASTICITIES = (0.7, 0.85, 1.0, 1.05, 1.15, 1.3), (0.5, 0.75, 0.94, 1.1, 1.5)
TRIED, UNSEEN = range(30), range(100, 140)  # seeds of made-up lines; the defaults were chosen on the first


def revenue(scenario: ry.Scenario, policies: list[str], replications: int) -> Any:
    """The mean revenue of each policy, with a control variate."""
    earned = totals(ry.run(scenario, policies, replications=replications))[policies]
    unlimited = scenario.override({"capacity": 10**6})
    control = totals(ry.run(unlimited, "fixed", replications=replications, workers=1))["fixed"]
    expected = ry.bound(unlimited.override({"sale.price_band": [1, 1]})).revenue
    return earned.mean() - earned.apply(control.cov) / control.var() * (control.mean() - expected)


def share(scenario: ry.Scenario, replications: int) -> float:
    return float(revenue(scenario, ["adaptive"], replications).iloc[0] / ry.bound(scenario).revenue)


def every_policy(replications: int) -> None:
    cases = {
        "paper": ry.load(overrides=NO_RETRY),
        "×1.3": ry.load(overrides=NO_RETRY | {"demand.scale": 1.3}),
        "e = 1.5": ry.load(overrides=NO_RETRY | {"demand.elasticity": 1.5}),
        "peak": ry.load("beijing-shanghai-peak", NO_RETRY),
        "one leg": ry.load("single-leg"),
    }
    shares = [
        revenue(s, list(ry.list_policies()), replications) / ry.bound(s).revenue for s in cases.values()
    ]
    print(f"Share of the bound\n{'':15}", *(f"{name:>8}" for name in cases))
    for policy in ry.list_policies():
        print(f"{policy:15}", *(f"{each[policy]:8.1%}" for each in shares))


def grid(seats: int, replications: int) -> None:
    print(
        f"\nadaptive on the paper's line with {seats} seats, by demand and elasticity\n{'':6}",
        *(f"{e:7}" for e in ELASTICITIES),
    )
    for scale in SCALES:
        sized = NO_RETRY | {"capacity": seats, "demand.scale": scale * seats / 1015}
        row = (share(ry.load(overrides=sized | {"demand.elasticity": e}), replications) for e in ELASTICITIES)
        print(f"×{scale:<5}", *(f"{each:7.2%}" for each in row), flush=True)


def made_up_line(k: int) -> ry.Scenario:
    return random_line(k, 250, NO_RETRY | {"demand.elasticity": 0.5 + k % 5 / 4})


def other_lines(replications: int) -> None:
    for seeds in (TRIED, UNSEEN):
        shares = np.sort([share(made_up_line(k), replications) for k in seeds])
        lowest = " ".join(f"{each:.2%}" for each in shares[:5])
        print(
            f"\nadaptive on {len(seeds)} made-up lines of 250 seats: median {np.median(shares):.2%}, lowest {lowest}"
        )


def hidden_shocks(replications: int) -> None:
    print("\nadaptive under a hidden shock, as a share of what it earns when told (demand.cv = 0.2)")
    for factor in (0.8, 1.3):
        hidden, told = (
            ry.run(
                ry.load(
                    overrides=NO_RETRY
                    | {
                        "demand.cv": 0.2,
                        "shocks": [{"kind": "demand", "factor": factor, "announced": announced}],
                    }
                ),
                "adaptive",
                replications=replications,
            )
            .summary["revenue"]
            .item()
            for announced in (False, True)
        )
        print(f"×{factor}: {hidden / told:.2%}")


def suite_on_other_lines(replications: int) -> None:
    print(
        f"\nCases of the stress suite in which adaptive is clearly behind fixed, on {len(UNSEEN)} made-up lines"
    )
    uninsured = {"policies.uninsured": {"type": "adaptive", "insurance": 0}}
    for k in UNSEEN:
        scenario = made_up_line(k).override(uninsured)
        summary = ry.stress(
            scenario, ["fixed", "adaptive", "uninsured"], replications=replications // 5
        ).summary
        for row in summary[summary["uplift_high"] < -1e-9].itertuples():
            print(f"line {k}: {row.policy:10} {row.case:16} {row.uplift:+.2%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--replications", type=int, default=300)
    replications = parser.parse_args().replications
    every_policy(replications)
    for seats in (1015, 250):
        grid(seats, replications)
    other_lines(replications)
    hidden_shocks(replications)
    suite_on_other_lines(replications)
    for retry in (0, 1):
        print(f"\ndemand.retry = {retry}")
        print(
            ry.stress(
                ry.load(overrides={"demand.retry": retry}), ["fixed", "adaptive"], replications=replications
            )
        )


if __name__ == "__main__":
    main()
