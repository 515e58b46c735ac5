"""The outcome of `benchmark`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from railyield.reporting.display import Grid, interval, percent
from railyield.reporting.output import Output
from railyield.reporting.statistics import Estimate
from railyield.scenarios.scenario import Scenario

BEST = "best built-in"


class Scored(NamedTuple):
    """One case."""

    name: str
    gains: dict[str, Estimate]  # over `fixed`, by policy; one that failed is left out
    best: str  # of the built-ins that ran
    failures: dict[str, str]


class BenchmarkOutcome(Output):
    def __init__(
        self, name: str, scenario: Scenario, policies: Sequence[str], cases: Sequence[Scored]
    ) -> None:
        self._set, self.scenario, self._cases = name, scenario, cases
        self.policies = tuple(policies)

    def _gain(self, case: Scored, policy: str) -> Estimate | None:
        return case.gains.get(case.best if policy == BEST else policy)

    def _score(self, policy: str) -> Estimate | None:
        """The mean gain over the cases, whose errors are taken as independent. None if it failed on any."""
        gains = [gain for case in self._cases if (gain := self._gain(case, policy))]
        if len(gains) < len(self._cases):
            return None
        mean = float(np.mean([gain.mean for gain in gains]))
        half = float(np.linalg.norm([gain.high - gain.mean for gain in gains])) / len(gains)
        return Estimate(mean, mean - half, mean + half)

    def _title(self) -> str:
        return f"How well does each policy do on {self._set}?"

    def _subtitle(self) -> str:
        return f"gains over fixed fares on {len(self._cases)} cases"

    @property
    def verdict(self) -> str:
        """The highest score, beside that of taking the best built-in for each case."""
        scores = {policy: score for policy in self.policies if (score := self._score(policy))}
        if not scores or not (reference := self._score(BEST)):
            return "There is no score, since each policy failed on some case."
        policy = max(scores, key=lambda name: scores[name].mean)
        return (
            f"{policy} scores {percent(scores[policy].mean)} (95% interval {interval(scores[policy])}), its mean gain "
            f"over fixed. The best built-in for each case scores {percent(reference.mean)}."
        )

    def _cautions(self) -> list[str]:
        return ["Made up, not real data: all but the paper's trains, fares and flows.", *self._warnings()]

    def _warnings(self) -> list[str]:
        return [
            f"{policy} failed on '{case.name}', so it has no score. {message}"
            for case in self._cases
            for policy, message in case.failures.items()
        ]

    def _grids(self) -> list[Grid]:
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
            for case in self._cases
        ]
        rows.append(
            [
                "Score",
                *(c for p in self.policies for c in cells(self._score(p))),
                cells(self._score(BEST))[0],
                "",
            ]
        )
        return [Grid("", ["Case", *headers, "Best built-in", "Which"], rows)]

    def _data(self) -> dict[str, Any]:
        cases = {
            case.name: {
                "policies": {policy: {"uplift": gain._asdict()} for policy, gain in case.gains.items()},
                "best_built_in": case.best,
            }
            for case in self._cases
        }
        scores = {
            policy: (score := self._score(policy)) and score._asdict() for policy in (*self.policies, BEST)
        }
        return {
            "scenario": self._set,
            "set": self._set,
            "made_up": ["cases"],
            "cases": cases,
            "scores": scores,
        }
