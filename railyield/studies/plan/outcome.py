"""The outcome of `plan`."""

from collections.abc import Sequence
from typing import Any

from railyield.policies.table_rules import Row
from railyield.reporting.display import Grid, amount, counted, interval, percent
from railyield.reporting.output import Output
from railyield.reporting.statistics import Estimate, uplift
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.sales.bookings import Reading
from railyield.studies.run.study import Result
from railyield.studies.season.study import Season

MOST_ROWS = 40


class PlanOutcome(Output):
    _sometimes = ("weekdays",)

    def __init__(self, rows: Sequence[Row], result: Result | Season, reading: Reading | None) -> None:
        self._rows, self._reading = rows, reading
        self.result = result
        """The run of the live policy and of the table, on the same shoppers."""
        self.scenario = result.scenario

    @property
    def _gap(self) -> Estimate:
        return self.result._estimates[self.result.policies[1]]["uplift"]

    def _lacks(self) -> set[str]:
        return set() if isinstance(self.result, Season) else {"weekdays", "calendar"}

    def _title(self) -> str:
        return f"{self._name}: a plan from {self.result.policies[0]}"

    def _subtitle(self) -> str:
        tries = counted(
            self.result.replications, "season" if isinstance(self.result, Season) else "replication"
        )
        return f"{len(self._rows):,} rows, tried on {tries}, seed {self.result.seed}"

    def _question(self) -> str:
        return f"{self._name}: which prices would {self.result.policies[0]} load?"

    @property
    def verdict(self) -> str:
        """What is lost by fixing the policy in a table."""
        live, revenue = self.result.policies[0], self.result._revenue.mean(axis=1)
        lost = f"{amount(abs(revenue[0] - revenue[1]), revenue[0])} {self.scenario.currency}".strip()
        return (
            f"The table earns {percent(1 + self._gap.mean, sign='')} of what {live} does live: {lost} "
            f"{'less' if revenue[1] < revenue[0] else 'more'} a sale (95% interval {interval(self._gap)})."
        )

    def _warnings(self) -> list[str]:
        warnings = self.result._warnings()
        revenue = self.result._revenue
        over_fixed = uplift(revenue[1], revenue[self.result.policies.index("fixed")])
        if over_fixed.mean < 0:
            advice = "Do not load it." if over_fixed.excludes_zero else "It is not shown to be worth loading."
            warnings.append(
                f"The table earns less than fixed fares: {percent(over_fixed.mean)} (95% interval "
                f"{interval(over_fixed)}). {advice}"
            )
        if self.scenario.get("demand.cv") == 0 and not self._reading:
            warnings.append(
                "A table cannot react. With demand.cv at 0 the level of demand is taken as known, so the loss is "
                "at its smallest."
            )
        return warnings

    def _grids(self) -> list[Grid]:
        return self.result._grids()

    def _more(self) -> list[Grid | str]:
        rows = [
            [
                " ".join([*(WEEKDAYS[day][:3] for day in r.weekdays), r.train, r.cabin, r.fare_class]),
                f"{r.origin}–{r.destination}",
                f"{r.days_before:g}",
                amount(r.price or 0),
                "" if r.limit is None else f"{r.limit:,.0f}",
            ]
            for r in self._rows[:MOST_ROWS]
        ]
        headers = [
            "Train",
            "Journey",
            "From days before",
            f"Price {self.scenario.currency}",
            "Limit over the whole sale",
        ]
        return [
            Grid(
                f"The plan ({len(rows)} of {len(self._rows):,} rows; plan.csv and plan.xlsx have all)",
                headers,
                rows,
                2,
            )
        ]

    def _data(self) -> dict[str, Any]:
        return self.result._data() | {"rows": len(self._rows), "kept": 1 + self._gap.mean}
