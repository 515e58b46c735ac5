"""The outcome of `tune`: a run of the tuned scenario on fresh shoppers, and the search that led to it."""

from typing import Any

from railyield.outcomes.run.outcome import NEGLIGIBLE, RunOutcome
from railyield.reporting.display import Grid, interval, percent
from railyield.reporting.statistics import uplift
from railyield.studies.unnoticed import unnoticed_keys


class TuningOutcome(RunOutcome):
    kind = "tune"

    @property
    def best(self) -> dict[str, Any]:
        """The value found for each key."""
        return dict(self.study.facts["best"])

    def question(self) -> str:
        return f"{self.name}: which settings of {self.policies[-1]} earn most?"

    @property
    def verdict(self) -> str:
        """What tuning gained, on shoppers that the search never met."""
        tuned, before = self.policies[-1], self.study.facts["untuned"]
        if not before:
            return f"These are the best values found for {tuned}. {super().verdict}"
        gain = uplift(self.revenue[-1], self.revenue[self.policies.index(before)])
        size = f"{percent(gain.mean)} (95% interval {interval(gain)}), on fresh shoppers"
        if not gain.low > 0:
            return f"The search found nothing clearly better for {tuned}: its best values give {size}."
        small = " That is real, but negligible." if gain.mean < NEGLIGIBLE else ""
        return f"Tuning raises the revenue of {tuned} by {size}.{small}"

    def warnings(self) -> list[str]:
        ends = [
            key
            for key, (low, high) in self.study.facts["ranges"].items()
            if not 0.01 < (self.best[key] - low) / (high - low) < 0.99
        ]
        warnings = [*super().warnings(), *unnoticed_keys(self.best)]
        if ends:
            warnings.append(f"The best value is at an end of its range for {', '.join(ends)}.")
        return warnings

    def grids(self) -> list[Grid]:
        facts = self.study.facts
        title = (
            f"The best of {len(facts['trials']):,} points, each tried on the same "
            f"{facts['replications']:,} replications"
        )
        return [
            Grid(title, ["Key", "Value"], [[key, str(value)] for key, value in self.best.items()]),
            *super().grids(),
        ]

    def data(self) -> dict[str, Any]:
        return super().data() | {"best": self.best, "trials": len(self.study.facts["trials"])}
