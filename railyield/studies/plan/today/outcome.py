"""The outcome of `plan --today`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from railyield.advising.in_trial import InTrial
from railyield.advising.morning import Morning
from railyield.advising.one_date import Advised
from railyield.policies.advice.projecting import range_around
from railyield.reporting.display import Grid, amount, count, counted, percent, rounded
from railyield.reporting.outcome import Outcome
from railyield.running.briefing import ADVICE, baseline_of
from railyield.scenarios.scenario import Scenario, alternatives_of, settings_of
from railyield.sim.arrays import ratio
from railyield.studies.plan.today.cautions import remarks_on, warnings_of

if TYPE_CHECKING:
    import pandas as pd

SHOWN = 10  # rows of each table, in the terminal and at the top of the report


class OnSaleOutcome(Outcome):
    workbook_name = "plan.xlsx"
    warns_of_the_fit = True
    in_trial: InTrial | None = None

    def __init__(
        self, scenario: Scenario, morning: Morning, dates: list[Advised], policy: str | None, notes: list[str]
    ) -> None:
        """`policy` is the name of one that was followed in place of `advice`."""
        self.scenario = scenario
        self.morning = morning
        self.dates = dates
        self.reading = morning.cells.bookings.reading
        self._policy = policy
        self._notes = [note for note in notes if note not in scenario.notes]
        self._paid_share = settings_of(scenario).fitted.paid_share

    @cached_property
    def departures(self) -> "pd.DataFrame":
        from railyield.studies.plan.today.departures import departures_table

        return departures_table(self.dates, self.morning.cells.line, self.morning.today, self._paid_share)

    @cached_property
    def trains(self) -> "pd.DataFrame":
        from railyield.studies.plan.today.departures import trains_table

        return trains_table(self.departures)

    @cached_property
    def worth(self) -> dict[str, Any]:
        """Of following the advice every morning until departure, over the baseline going on."""
        by_truth = np.sum([date.worth.sum(axis=1) for date in self.dates], axis=0) * self._paid_share
        mean = float(self.departures["worth"].sum())
        low, high = range_around(by_truth, self._revenue) if by_truth.any() else (0.0, 0.0)
        return {"mean": mean, "range": [min(low, mean), max(high, mean)]}

    @property
    def _revenue(self) -> float:
        """Still to come under the baseline."""
        return sum(date.revenue for date in self.dates) * self._paid_share

    @property
    def tickets_change(self) -> float:
        before, after = np.sum([date.tickets for date in self.dates], axis=0)
        return float(ratio(after, before, 1)) - 1

    def title(self) -> str:
        return "Which prices should change tomorrow?"

    def subtitle(self) -> str:
        size = f"{counted(len(self.departures), 'price')} on {counted(len(self.dates), 'date')}"
        return f"sales up to {self.morning.today}, {size}" + (
            f", priced by {self._policy}" if self._policy else ""
        )

    @property
    def verdict(self) -> str:
        """How many prices to change, and what following the advice is worth."""
        changes = int(self.trains["changes"].sum())
        start = (
            f"Change {changes:,} of {len(self.departures):,} prices."
            if changes
            else "Leave every price as it is today."
        )
        money = f"{rounded(self.worth['mean'])} {self.scenario.currency}".strip()
        share = percent(float(ratio(self.worth["mean"], self._revenue)), 1)
        return (
            f"{start} Followed every morning until these trains leave, {self._policy or 'the advice'} is worth {money} "
            f"({share} of the revenue still to come), and changes the tickets by {percent(self.tickets_change, 1)}. "
            f"The worth may be anywhere from {' to '.join(map(rounded, self.worth['range']))}."
        )

    def warnings(self) -> list[str]:
        return warnings_of(self.scenario, self.morning, self.dates, self._policy is None)

    def remarks(self) -> list[str]:
        return [*self._notes, *remarks_on(self.scenario, self.morning, self.dates)]

    def grids(self) -> list[Grid]:
        from railyield.studies.plan.today.departures import against_usual

        first = self.trains.head(SHOWN)
        trains = [
            [
                *_date_and_train(row),
                f"{row['load']:.0%}" if np.isfinite(row["load"]) else "n/a",
                percent(row["against_usual"], 0),
                count(row["to_come"]),
                percent(row["sell_out_chance"], 0, sign=""),
                percent(row["price_change"], 0),
                rounded(row["worth"]),
            ]
            for row in first.assign(against_usual=against_usual(first)).to_dict("records")
        ]
        journeys = [
            [
                *_date_and_train(row),
                f"{row['origin']}–{row['destination']}",
                row["reason"],
                amount(row["price_now"]),
                "closed" if row["closed"] else amount(row["price_advised"]),
            ]
            for row in self._first_changes()
        ]
        grids = [
            Grid(
                f"The {len(trains)} trains with most to gain, of {len(self.trains):,}",
                ["Date", "Train", "Load", "Against usual", "To come", "Sells out", "Prices", "Worth"],
                trains,
                2,
            )
        ]
        if journeys:
            headers = ["Date", "Train", "Journey", "Reason", "Price now", "Advised"]
            grids.append(Grid("The changes worth most; plan.xlsx has them all", headers, journeys, 4))
        return grids

    def _first_changes(self) -> list[dict[Any, Any]]:
        from railyield.studies.plan.today.departures import is_change

        return self.departures[is_change(self.departures)].head(SHOWN).to_dict("records")

    def to_workbook(self) -> bytes:
        from railyield.studies.plan.today.workbook import workbook

        return workbook(self, self.in_trial)

    def overview(self) -> dict[str, Any]:
        """Its JSON, but for the departures."""
        return {
            "today": str(self.morning.today),
            "policy": self._policy or ADVICE,
            "baseline": baseline_of(self.scenario)[0],
            "alternatives": list(alternatives_of(self.scenario)),
            "worth": self.worth,
            "tickets_change": self.tickets_change,
            "revenue_to_come": self._revenue,
        }

    def data(self) -> dict[str, Any]:
        from railyield.studies.plan.today.departures import as_json

        departures = as_json(self.departures)
        if self.in_trial:
            self.in_trial.mark(departures)
        return self.overview() | {"departures": departures}


def _date_and_train(row: dict[Any, Any]) -> list[str]:
    train = " ".join(filter(None, (row["train"], row.get("cabin"), row.get("class"))))
    return [f"{row['weekday']} {row['date']:%d %b}", train]
