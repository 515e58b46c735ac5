"""The outcome of `sweep`."""

from functools import cached_property
from typing import Any

import numpy as np

from railyield.outcomes.cases import Cases
from railyield.reporting.display import Grid, money, percent
from railyield.reporting.statistics import mean_of, uplift
from railyield.scenarios.findings import some
from railyield.scenarios.scenario import built_of
from railyield.studies.sweep.payoffs import payoff_grid, payoffs
from railyield.studies.unnoticed import unnoticed_keys
from railyield.studies.values import recalibrates


class SweepOutcome(Cases):
    """The numbers of a `Sweep`, and how they read."""

    kind = "sweep"

    @property
    def points(self) -> list[dict[str, Any]]:
        return [changes for _, changes in self.study.cases]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each key."""
        return {key: list({repr(p[key]): p[key] for p in self.points}.values()) for key in self.points[0]}

    def title(self) -> str:
        return f"{self.name}, by {' and '.join(self.axes)}"

    def question(self) -> str:
        return f"{self.name}: how does revenue change with {' and '.join(self.axes)}?"

    @property
    def verdict(self) -> str:
        """The values at which most is earned, and by which policy; or among rivals' policies, the equilibria."""
        if self._payoffs:
            stable = [
                f"{c['policy']} against {', '.join(map(str, c['values'].values()))}"
                for c in self._payoffs
                if c["equilibrium"]
            ]
            if not stable:
                return "No pair of these policies is an equilibrium: one side always gains by changing."
            return f"No side clearly gains by changing its policy alone at: {some(stable)}."
        # by point, policy and replication
        revenue = np.array([tally.total("revenue") for tally in self.tallies])
        tuned = [
            k
            for k, name in enumerate(self.policies)
            if any(key.startswith(f"policies.{name}.") for key in self.axes)
        ]
        k = max(tuned or range(len(self.policies)), key=lambda k: revenue[:, k].mean(axis=1).max())
        names, (best, *others) = list(self.results), np.argsort(-revenue[:, k].mean(axis=1), kind="stable")
        if others and (revenue[:, k] == revenue[0, k]).all():
            return f"{self.policies[k]} earns the same at every point. {self._leaders()}".strip()
        most = money(revenue[best, k].mean(), self.scenario.currency)
        text = f"{self.policies[k]} earns most at {names[best]}: {most}"
        text += (
            f", {percent(uplift(revenue[best, k], revenue[best, 0]).mean)} against {self.policies[0]}."
            if k
            else "."
        )
        if others and not mean_of(revenue[best, k] - revenue[others[0], k]).excludes_zero:
            text += f" The run cannot tell that from {names[others[0]]}."
        return f"{text} {self._leaders()}".strip()

    def _leaders(self) -> str:
        leaders = [result.leader for result in self.results.values()]
        if len(self.policies) == 1 or not any(leaders):
            return "" if len(self.policies) == 1 else "No policy is clearly ahead at any point."
        if len(set(leaders)) == 1:
            return f"{leaders[0]} is ahead at every point."
        where = {
            name: [at for at, leader in zip(self.results, leaders, strict=True) if leader == name]
            for name in self.policies
        }
        return (
            "; ".join(f"{name} is ahead at {self._some(points)}" for name, points in where.items() if points)
            + "."
        )

    def _some(self, points: list[str]) -> str:
        if len(self.axes) > 1 or len(points) > 6:
            return f"{len(points)} of the {len(self.results)} points"
        return ", ".join(point.partition("=")[2] for point in points)

    @cached_property
    def _payoffs(self) -> list[dict[str, Any]]:
        operators = {tuple(built_of(scenario).world.operators) for scenario in self.study.scenarios}
        if len(operators) > 1 or not min(operators):
            return []
        revenue = np.array([tally.total("operators")[..., 2] for tally in self.tallies])
        return payoffs(self.points, self.policies, min(operators), revenue)

    def warnings(self) -> list[str]:
        keys = list(filter(recalibrates, self.axes))
        anew = (
            f"Demand is calibrated anew for each {' and '.join(keys)}, as if the passengers listed came at those fares "
            "and trains. To see what a change of fares or trains would do, use railyield compare."
        )
        return [*super().warnings(), *([anew] if keys else []), *unnoticed_keys(self.axes)]

    def grids(self) -> list[Grid]:
        return [
            self.uplift_grid(list(self.axes), [list(map(str, point.values())) for point in self.points]),
            *([payoff_grid(self._payoffs, self.scenario.currency)] if self._payoffs else []),
        ]

    def more(self) -> list[Grid | str]:
        return self.share_of_bound(list(self.axes), [list(map(str, point.values())) for point in self.points])

    def data(self) -> dict[str, Any]:
        points = zip(self.points, self.results.values(), strict=True)
        return self.header() | {
            "vary": self.axes,
            **({"payoffs": self._payoffs} if self._payoffs else {}),
            "points": [{"values": point, "policies": result.policy_data()} for point, result in points],
        }
