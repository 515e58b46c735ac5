"""An outcome that holds one whole run for each of several cases."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from railyield.display import Grid, amount, percent
from railyield.result import Result
from railyield.study import Simulated


class Cases(Simulated):
    """What `Stress` and `Sweep` share."""

    @cached_property
    def results(self) -> dict[str, Result]:
        """The run of each case, by name."""
        study = self._study
        return {
            name: Result(replace(study, scenario=scenario, cases=[("", {})]), [tally])
            for (name, _), scenario, tally in zip(study.cases, study.scenarios, self._tallies, strict=True)
        }

    def _uplift_grid(self, headers: Sequence[str], labels: Sequence[Sequence[str]]) -> Grid:
        rows = []
        for label, result in zip(labels, self.results.values(), strict=True):
            base, *others = result._estimates.values()
            uplifts = [
                "*" * (not each["uplift"].excludes_zero) + percent(each["uplift"].mean) for each in others
            ]
            rows.append([*label, amount(base["revenue"].mean), *uplifts])
        title = "Baseline revenue, and uplift over it (* if its 95% interval includes zero)"
        names = [f"{self.policies[0]} {self.scenario.currency}", *self.policies[1:]]
        return Grid(title, [*headers, *names], rows, len(headers))
