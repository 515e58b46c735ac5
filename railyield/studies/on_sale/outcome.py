"""The outcome of `plan --today`."""

import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railyield.reporting.display import Grid, amount, count, counted, percent, rounded
from railyield.reporting.outcome import Outcome
from railyield.scenarios.scenario import Scenario
from railyield.sim.arrays import ratio
from railyield.studies.on_sale.advising import Advice
from railyield.studies.on_sale.outlook import Coming, Outlook

SHOWN = 15  # departures, in the terminal and at the top of the report
THIN = (
    3  # tickets that a journey sells on a departure, below which many trains sell none and so seem not to run
)


class Advised(NamedTuple):
    coming: Coming
    advice: Advice


class OnSaleOutcome(Outcome):
    workbook_name = "plan.xlsx"
    sheets = (("departures", "departures"), ("prices", "plan"), ("calendar", "calendar"))

    def __init__(
        self,
        scenario: Scenario,
        policy: str,
        today: datetime.date,
        outlook: Outlook,
        dates: list[Advised],
        warnings: list[str],
        notes: list[str],
        alternatives: list[str],
    ) -> None:
        self.scenario, self._policy, self._today = scenario, policy, today
        self.outlook, self.dates, self._alternatives = outlook, dates, alternatives
        self._own_warnings, self._own_notes = warnings, notes
        self.reading = outlook.cells.bookings.reading

    @cached_property
    def departures(self) -> list[dict[str, Any]]:
        """Those whose change is worth most come first; then those furthest from the usual."""
        rows = [row for date in self.dates for row in self._rows_of(*date)]
        return sorted(rows, key=lambda row: (-row["worth"]["mean"], -abs(row["sold"] - row["usual"])))

    def _rows_of(self, coming: Coming, advice: Advice) -> list[dict[str, Any]]:
        progress, products = coming.progress, self.outlook.cells.network.products
        (mean, low, high), chance = coming.tickets(), coming.sell_out_chance()
        rows = []
        for j in np.flatnonzero(progress.runs):
            product, worth = products[j], advice.worth[:, j].round(2) + 0.0
            row: dict[str, Any] = {"date": str(progress.departure.date), "train": product.train}
            row |= {"origin": product.origin, "destination": product.destination}
            row |= {
                name: value
                for name, value in (("cabin", product.cabin), ("class", product.fare_class))
                if value
            }
            row |= {
                "sold": int(progress.held[j]),
                "usual": round(float(coming.usual_so_far[j]), 1),
                "to_come": {"mean": round(float(mean[j]), 1), "low": int(low[j]), "high": int(high[j])},
                "sell_out_chance": round(float(chance[j]), 3),
                "price_now": round(float(progress.departure.prices[-1, j]), 2),
                "price_advised": round(float(advice.prices[j]), 2),
                "worth": {"mean": float(worth[0]), "range": [float(worth.min()), float(worth.max())]},
            }
            rows.append(row)
        return rows

    @property
    def _changes(self) -> list[dict[str, Any]]:
        return [row for row in self.departures if row["price_advised"] != row["price_now"]]

    @property
    def _worth(self) -> dict[str, Any]:
        by_reading = np.sum([date.advice.worth.sum(axis=1) for date in self.dates], axis=0)
        return {"mean": float(by_reading[0]), "range": [float(by_reading.min()), float(by_reading.max())]}

    def title(self) -> str:
        return f"Which prices should change on {self.name}?"

    def subtitle(self) -> str:
        size = f"{counted(len(self.departures), 'departure')} on {counted(len(self.dates), 'date')}"
        return f"as of {self._today}, {size}, with advice from {self._policy}"

    @property
    def verdict(self) -> str:
        """How many prices to change, and what that is worth."""
        if not self._changes:
            return "Leave every price as it is: no change is sure to gain."
        worth, baseline = self._worth, self.outlook.baseline.name
        money = f"{rounded(worth['mean'])} {self.scenario.currency}".strip()
        reach = " to ".join(map(rounded, worth["range"]))
        return (
            f"Change {len(self._changes):,} of {len(self.departures):,} prices. Held to departure, they are worth "
            f"{money} over {baseline}"
            + (f"; across the alternatives, {reach}." if self._alternatives else ".")
        )

    def warnings(self) -> list[str]:
        warnings = list(self._own_warnings)
        if "seats" in self.scenario.made_up:
            warnings.insert(
                0,
                "The seats are a stand-in, so the advice takes no train to fill. Fit again with --capacity.",
            )
        cells = self.outlook.cells
        finished = cells.sold[cells.has_left[cells.date]].sum(axis=1)
        if not cells.bookings.has_zeros and len(finished) and finished.mean() < THIN:
            warnings.append(
                f"A journey sells only {finished.mean():.1f} tickets a departure, and a train that sold none leaves "
                "no row. So each train's tickets to come are too high, and some trains are missing."
            )
        if not self._alternatives:
            warnings.append(
                "The scenario has no alternatives, so the worth takes its response to price as certain."
            )
        return warnings

    def remarks(self) -> list[str]:
        outlook, remarks = (
            self.outlook,
            [note for note in self._own_notes if note not in self.scenario.notes],
        )
        if outlook.pickup:
            past = int(outlook.cells.has_left.sum())
            remarks.append(
                f"The tickets to come, and the usual, are learnt from the {past:,} dates that left last."
            )
        else:
            remarks.append("The usual is what the scenario expects by now, at the prices that were posted.")
        if outlook.share_recorded < 0.99:
            remarks.append(
                f"The export lacks days that hold about {1 - outlook.share_recorded:.0%} of the tickets. They count in "
                "the tickets to come and in the seats taken, but not in those sold."
            )
        if withheld := sum(date.advice.withheld for date in self.dates):
            remarks.append(
                f"{withheld:,} more changes are not advised, since they would not gain under every reading."
            )
        if not outlook.cells.bookings.has_zeros:
            remarks.append("Today's price is taken to be the last one paid, or the fare if none was.")
        return remarks

    def grids(self) -> list[Grid]:
        rows = [
            [
                row["date"],
                " ".join(filter(None, (row["train"], row.get("cabin"), row.get("class")))),
                f"{row['origin']}–{row['destination']}",
                f"{row['sold']:,}",
                percent(float(ratio(row["sold"], row["usual"], np.nan)) - 1, 0),
                count(row["to_come"]["mean"]),
                f"{row['sell_out_chance']:.0%}",
                amount(row["price_now"]),
                amount(row["price_advised"]),
                rounded(row["worth"]["mean"]),
            ]
            for row in self.departures[:SHOWN]
        ]
        headers = [
            "Date",
            "Train",
            "Journey",
            "Sold",
            "Against usual",
            "To come",
            "Sells out",
            "Price now",
            "Advised",
            "Worth",
        ]
        title = f"The first {len(rows)} of {len(self.departures):,} departures; plan.xlsx has all, with their ranges"
        return [Grid(title, headers, rows, 3)]

    def data(self) -> dict[str, Any]:
        return {
            "today": str(self._today),
            "policy": self._policy,
            "baseline": self.outlook.baseline.name,
            "alternatives": self._alternatives,
            "worth": self._worth,
            "departures": self.departures,
        }
