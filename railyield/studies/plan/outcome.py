"""The outcome of `plan`."""

from collections.abc import Sequence
from typing import Any

from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.policies.table_rules import Row
from railyield.reporting.display import Grid, amount, counted, interval, percent
from railyield.reporting.outcome import Outcome
from railyield.reporting.statistics import Estimate, uplift
from railyield.running.briefing import baseline_of
from railyield.running.ranges import has_a_range, range_text
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.scenarios.sales.bookings import Reading

MOST_ROWS = 40


class PlanOutcome(Outcome):
    sometimes = ("weekdays",)
    workbook_name = "plan.xlsx"
    sheets = (("prices", "plan"),)

    def __init__(self, rows: Sequence[Row], result: RunOutcome, reading: Reading | None) -> None:
        self.rows, self.reading = rows, reading
        self.result = result
        """The run of the live policy and of the table, on the same shoppers."""
        self.scenario = result.scenario

    @property
    def _gap(self) -> Estimate:
        return self.result.estimates[self.result.policies[1]]["uplift"]

    def lacks(self) -> set[str]:
        return set() if isinstance(self.result, SeasonOutcome) else {"weekdays", "calendar"}

    def title(self) -> str:
        return f"{self.name}: a plan from {self.result.policies[0]}"

    def subtitle(self) -> str:
        tries = counted(
            self.result.replications, "season" if isinstance(self.result, SeasonOutcome) else "replication"
        )
        return f"{len(self.rows):,} rows, tried on {tries}, seed {self.result.seed}"

    def question(self) -> str:
        return f"{self.name}: which prices would {self.result.policies[0]} load?"

    @property
    def verdict(self) -> str:
        """What is lost by fixing the policy in a table."""
        live, revenue = self.result.policies[0], self.result.revenue.mean(axis=1)
        lost = f"{amount(abs(revenue[0] - revenue[1]), revenue[0])} {self.scenario.currency}".strip()
        return (
            f"The table earns {percent(1 + self._gap.mean, sign='')} of what {live} does live: {lost} "
            f"{'less' if revenue[1] < revenue[0] else 'more'} a sale (95% interval {interval(self._gap)})."
            + self._over_the_operator()
        )

    def _over_the_operator(self) -> str:
        own, rows = baseline_of(self.scenario)
        if not rows or own not in self.result.policies[2:]:
            return ""
        gains = self.result.uplifts(1, over=self.result.policies.index(own))
        doubt = f", or {range_text(gains)} across the alternatives" if has_a_range(gains) else ""
        tickets = [self.result.estimates[name]["tickets"].mean for name in (self.result.policies[1], own)]
        return (
            f" Against your own prices, it changes revenue by {percent(next(iter(gains.values())), 1)}{doubt}. "
            f"The tickets change by {percent(tickets[0] / max(tickets[1], 1e-9) - 1, 1)}."
        )

    def warnings(self) -> list[str]:
        warnings = self.result.warnings()
        revenue = self.result.revenue
        over_fixed = uplift(revenue[1], revenue[self.result.policies.index("fixed")])
        if over_fixed.mean < 0:
            advice = "Do not load it." if over_fixed.excludes_zero else "It is not shown to be worth loading."
            warnings.append(
                f"The table earns less than fixed fares: {percent(over_fixed.mean)} (95% interval "
                f"{interval(over_fixed)}). {advice}"
            )
        if self.scenario.get("demand.cv") == 0 and not self.reading:
            warnings.append(
                "A table cannot react. With demand.cv at 0 the level of demand is taken as known, so the loss is "
                "at its smallest."
            )
        return warnings

    def grids(self) -> list[Grid]:
        return self.result.grids()

    def more(self) -> list[Grid | str]:
        rows = [
            [
                " ".join([*(WEEKDAYS[day][:3] for day in r.weekdays), r.train, r.cabin, r.fare_class]),
                f"{r.origin}–{r.destination}",
                f"{r.days_before:g}",
                f"{r.load:.0%}" if r.load else "",
                amount(r.price or 0),
                "" if r.limit is None else f"{r.limit:,.0f}",
            ]
            for r in self.rows[:MOST_ROWS]
        ]
        headers = [
            "Train",
            "Journey",
            "From days before",
            "From a load of",
            f"Price {self.scenario.currency}",
            "Limit over the whole sale",
        ]
        return [
            Grid(
                f"The plan ({len(rows)} of {len(self.rows):,} rows; plan.csv and plan.xlsx have all)",
                headers,
                rows,
                2,
            )
        ]

    def data(self) -> dict[str, Any]:
        return self.result.data() | {"rows": len(self.rows), "kept": 1 + self._gap.mean}
