"""The outcome of `stress`."""

from functools import cached_property
from typing import Any

import numpy as np

from railyield.outcomes.cases import Cases
from railyield.reporting.display import Grid, amount, percent
from railyield.reporting.statistics import Estimate, uplift, worst_mean
from railyield.sim.arrays import Floats
from railyield.sim.recording.counting import REVENUE
from railyield.studies.stress.suite import describe


class StressOutcome(Cases):
    """The numbers of a `Stress`, and how they read."""

    kind = "stress"

    @cached_property
    def revenue(self) -> Floats:
        """By case, policy and replication."""
        return np.array([tally.total("revenue") for tally in self.tallies])

    @cached_property
    def worst_runs(self) -> Floats:
        """By case and policy, the mean revenue of the worst 5% of replications."""
        return np.array([[worst_mean(row) for row in case] for case in self.revenue])

    @cached_property
    def regret(self) -> list[list[Estimate]]:
        """By case and policy, the share of the best policy's revenue that is given up."""
        gaps = [[uplift(row, case[case.mean(axis=1).argmax()]) for row in case] for case in self.revenue]
        return [[Estimate(0 - gap.mean, 0 - gap.high, 0 - gap.low) for gap in case] for case in gaps]

    @cached_property
    def ranking(self) -> list[dict[str, Any]]:
        """The policies, from the smallest worst regret to the largest."""
        names, rows = list(self.results), []
        for k, policy in enumerate(self.policies):
            case = int(np.nan_to_num([regrets[k].mean for regrets in self.regret], nan=np.inf).argmax())
            regret = self.regret[case][k]
            rows.append(
                {
                    "policy": policy,
                    "worst_regret": regret.mean,
                    "worst_regret_low": regret.low,
                    "worst_regret_high": regret.high,
                    "worst_case": names[case],
                    "mean_revenue": float(self.revenue[:, k].mean()),
                    "worst_5_percent": worst_mean(self.revenue[:, k].ravel()),
                }
            )
        return sorted(rows, key=lambda row: (row["worst_regret"], -row["mean_revenue"]))

    def title(self) -> str:
        return f"{self.name} under stress"

    def question(self) -> str:
        return f"{self.name}: what if the day is not as forecast?"

    @property
    def verdict(self) -> str:
        """Which policy gives up least in its worst case."""
        first, *others = self.ranking
        if not others:
            calm, worst = self.revenue[0, 0], int(self.revenue.mean(axis=2).argmin())
            change = percent(uplift(self.revenue[worst, 0], calm).mean)
            return f"{first['policy']} earns least under '{list(self.results)[worst]}': {change} against no shock."
        best, second = (percent(row["worst_regret"], sign="") for row in (first, others[0]))
        if not first["worst_regret_high"] < others[0]["worst_regret_low"]:
            pair = f"{first['policy']} and {others[0]['policy']}"
            return f"This run cannot tell {pair} apart: their worst regrets are {best} and {second}."
        return (
            f"{first['policy']} holds up best: its worst regret is "
            f"{best}, against {second} for {others[0]['policy']}."
        )

    def grids(self) -> list[Grid]:
        ranking = [
            [
                row["policy"],
                row["worst_case"] if row["worst_regret"] else "",
                percent(row["worst_regret"], sign=""),
                amount(row["mean_revenue"]),
                amount(row["worst_5_percent"]),
            ]
            for row in self.ranking
        ]
        currency = self.scenario.currency
        headers = [
            "Policy",
            "Worst case",
            "Worst regret",
            f"Mean of all runs {currency}",
            f"Worst 5% of runs {currency}",
        ]
        title = "Ranking by regret, the revenue given up against the best policy for each case"
        return [
            self.uplift_grid(["Case"], [[name] for name in self.results]),
            Grid(title, headers, ranking, 2),
        ]

    def more(self) -> list[Grid | str]:
        rows = [[name, "; ".join(map(describe, changes["shocks"]))] for name, changes in self.study.cases[1:]]
        return [
            *self.share_of_bound(["Case"], [[name] for name in self.results]),
            Grid(
                "The shocks. Policies are not told of one unless it is announced",
                ["Case", "What happens"],
                rows,
                2,
            ),
        ]

    def data(self) -> dict[str, Any]:
        cases = {}
        for c, ((name, changes), result) in enumerate(
            zip(self.study.cases, self.results.values(), strict=True)
        ):
            policies = result.policy_data()
            lost = result.tally.detail("periods.sum") - self.tallies[0].detail("periods.sum")
            for k, measures in enumerate(policies.values()):
                measures["worst_5_percent"] = self.worst_runs[c, k]
                measures["regret"] = self.regret[c][k].mean
                measures["change_by_period"] = lost[k, :, REVENUE] / self.replications
            cases[name] = {"shocks": changes["shocks"], "policies": policies}
        return self.header() | {"cases": cases, "ranking": self.ranking}
