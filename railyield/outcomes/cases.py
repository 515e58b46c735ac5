"""An outcome that holds one whole run for each of several cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from railyield.outcomes.bound.outcome import COVERS
from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.display import Grid, amount, percent
from railyield.reporting.statistics import Estimate, mean_of
from railyield.running.study import Simulated
from railyield.sim.arrays import ratio

if TYPE_CHECKING:
    import pandas as pd


class Cases(Simulated):
    """What `Stress`, `Sweep` and `Comparison` share."""

    @cached_property
    def results(self) -> dict[str, RunOutcome]:
        """The run of each case, by name."""
        study, kind = self.study, SeasonOutcome if self.over_a_season else RunOutcome
        return {
            name: kind(
                replace(study, scenario=scenario, cases=[("", {})]), self.all_tallies[k :: len(study.cases)]
            )
            for k, ((name, _), scenario) in enumerate(zip(study.cases, study.scenarios, strict=True))
        }

    def stacked(self, labels: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
        """The summaries of the cases, each behind its labels."""
        import pandas as pd

        table = pd.concat(
            [result.summary.reset_index() for result in self.results.values()], ignore_index=True
        )
        return pd.DataFrame([label for label in labels for _ in self.policies]).join(table)

    def uplift_grid(self, headers: Sequence[str], labels: Sequence[Sequence[str]]) -> Grid:
        rows = []
        for label, result in zip(labels, self.results.values(), strict=True):
            base, *others = result.estimates.values()
            uplifts = [
                ("" if measures["uplift"].excludes_zero else "*") + percent(measures["uplift"].mean)
                for measures in others
            ]
            rows.append([*label, amount(base["revenue"].mean), *uplifts])
        title = "Baseline revenue, and uplift over it (* if its 95% interval includes zero)"
        names = [f"{self.policies[0]} {self.scenario.currency}", *self.policies[1:]]
        return Grid(title, [*headers, *names], rows, len(headers))

    def share_of_bound(self, headers: Sequence[str], labels: Sequence[Sequence[str]]) -> list[Grid | str]:
        if "shoppers" in self.study.facts:
            return []
        rows = []
        for label, result in zip(labels, self.results.values(), strict=True):
            bound = result.bound
            shares = [mean_of(ratio(revenue, bound.revenue, np.nan)) for revenue in result.revenue]
            rows.append(
                [
                    *label,
                    ("†" if bound.exceptions else "") + amount(bound.revenue),
                    *(_with_margin(share) for share in shares),
                ]
            )
        return [
            Grid(
                "Share of the fluid bound, which knows every shock (± gives the 95% interval)",
                [*headers, "Bound", *self.policies],
                rows,
                len(headers),
            ),
            f"{COVERS} † marks a case with retries, rivals or a shock to seats, where it is only a guide.",
        ]


def _with_margin(share: Estimate) -> str:
    """As 97.2% ± 0.4; without the margin after one replication."""
    margin = share.high - share.mean
    return percent(share.mean, 1, "") + (f" ± {100 * margin:.1f}" if np.isfinite(margin) else "")
