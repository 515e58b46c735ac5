"""The outcome of `benchmark`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from railyield.reporting.display import Grid, interval, percent
from railyield.reporting.outcome import Outcome
from railyield.reporting.statistics import Estimate
from railyield.scenarios.scenario import Scenario

BEST = "best built-in"


class Scored(NamedTuple):
    """One case."""

    name: str
    gains: dict[str, Estimate]  # over `fixed`, by policy; one that failed is left out
    best: str  # of the built-ins that ran
    failures: dict[str, str]


class BenchmarkOutcome(Outcome):
    def __init__(
        self, name: str, scenario: Scenario, policies: Sequence[str], cases: Sequence[Scored]
    ) -> None:
        self._set, self.scenario, self.cases = name, scenario, cases
        self.policies = tuple(policies)

    def _gain(self, case: Scored, policy: str) -> Estimate | None:
        return case.gains.get(case.best if policy == BEST else policy)

    def score(self, policy: str) -> Estimate | None:
        """The mean gain over the cases, whose errors are taken as independent. None if it failed on any."""
        gains = [gain for case in self.cases if (gain := self._gain(case, policy))]
        if len(gains) < len(self.cases):
            return None
        mean = float(np.mean([gain.mean for gain in gains]))
        half = float(np.linalg.norm([gain.high - gain.mean for gain in gains])) / len(gains)
        return Estimate(mean, mean - half, mean + half)

    def title(self) -> str:
        return f"How well does each policy do on {self._set}?"

    def subtitle(self) -> str:
        return f"gains over fixed fares on {len(self.cases)} cases"

    @property
    def verdict(self) -> str:
        """The highest score, beside that of taking the best built-in for each case."""
        scores = {policy: score for policy in self.policies if (score := self.score(policy))}
        if not scores or not (reference := self.score(BEST)):
            return "There is no score, since each policy failed on some case."
        policy = max(scores, key=lambda name: scores[name].mean)
        return (
            f"{policy} scores {percent(scores[policy].mean)} (95% interval {interval(scores[policy])}), its mean gain "
            f"over fixed. The best built-in for each case scores {percent(reference.mean)}."
        )

    def cautions(self) -> list[str]:
        return ["Made up, not real data: all but the paper's trains, fares and flows.", *self.warnings()]

    def warnings(self) -> list[str]:
        return [
            f"{policy} failed on '{case.name}', so it has no score. {message}"
            for case in self.cases
            for policy, message in case.failures.items()
        ]

    def grids(self) -> list[Grid]:
        def cells(found: Estimate | None) -> list[str]:
            shown = [percent(found.mean, 1), interval(found)] if found else ["failed", ""]
            return shown if len(self.policies) <= 2 else shown[:1]

        headers = [name for policy in self.policies for name in (policy, "95% interval")[: len(cells(None))]]
        rows = [
            [
                case.name,
                *(c for p in self.policies for c in cells(case.gains.get(p))),
                cells(case.gains[case.best])[0],
                case.best,
            ]
            for case in self.cases
        ]
        rows.append(
            [
                "Score",
                *(c for p in self.policies for c in cells(self.score(p))),
                cells(self.score(BEST))[0],
                "",
            ]
        )
        return [Grid("", ["Case", *headers, "Best built-in", "Which"], rows)]

    def data(self) -> dict[str, Any]:
        cases = {
            case.name: {
                "policies": {policy: {"uplift": gain._asdict()} for policy, gain in case.gains.items()},
                "best_built_in": case.best,
            }
            for case in self.cases
        }
        scores = {
            policy: (score := self.score(policy)) and score._asdict() for policy in (*self.policies, BEST)
        }
        return {
            "scenario": self._set,
            "set": self._set,
            "made_up": ["cases"],
            "cases": cases,
            "scores": scores,
        }

    def inputs(self, folder: Path, replacing: bool) -> dict[str, str]:
        return {}
