"""What the advice earns on made-up railways whose shoppers are not the model's.

    python benchmarks/advice.py [RAILWAY...] [--seed N] [--set KEY=VALUE]

Each railway (`railway.py`) exports its tickets, fits every 14 days, and loads `plan.csv`: once every morning, and in
a second run once a week. The gain is in the revenue still to come on the dates that were on sale on the first
morning, against the operator's own prices on the same shoppers.
"""

import argparse
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import railyield as ry

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.railway import FIRST_DATE, JOURNEYS, SEATS, STATIONS, TRAINS, Railway, Sale

REFIT = 14
RAILWAYS = {
    "even": Railway("even", days=30, shoppers=1900, leisure_budget=0.9, business_budget=1.7),
    "bell": Railway("bell", days=21, shoppers=1900, leisure_budget=0.95, business_budget=1.6, lowest_rung=3),
    "long tail": Railway("long tail", days=42, shoppers=1700, leisure_budget=1.1, business_budget=2.4),
    "two humps": Railway("two humps", days=28, shoppers=1500, leisure_budget=1.3, business_budget=2.2),
    "flexible": Railway(
        "skewed", days=35, shoppers=1900, leisure_budget=1.0, business_budget=1.8, flexible=0.6
    ),
    "slump": Railway("skewed", days=30, shoppers=2200, leisure_budget=1.0, business_budget=1.9, slump=0.3),
}
PLACES = {(STATIONS[first], STATIONS[last]): place for place, (first, last) in enumerate(JOURNEYS)}


class Follower:
    """Asks for advice `every` so many days, and posts the prices of the last table that it got."""

    def __init__(self, every: int, folder: Path, keys: dict[str, Any]) -> None:
        self._every = every
        self._export = folder / "sales.parquet"
        self._keys = keys
        self.first_fit: dict[str, Any] = {}
        self.first_advice: dict[str, Any] = {}

    def __call__(self, sale: Sale, operators: np.ndarray) -> np.ndarray:
        morning = sale.today - sale.railway.first_morning
        if morning % self._every == 0:
            self._ask(sale, fit_again=morning % REFIT == 0)
        return self._posted(sale, operators)

    def _ask(self, sale: Sale, fit_again: bool) -> None:
        sale.export().to_parquet(self._export)
        yesterday = str(sale.calendar_day(sale.today - 1))
        if fit_again:
            fit = ry.fit(self._export, overrides={"capacity": SEATS}, today=yesterday, workers=1)
            self._scenario = fit.scenario.override(self._keys)
            self.first_fit = self.first_fit or fit.to_dict()
        advice = ry.plan(self._scenario, sales=self._export, today=yesterday, workers=1)
        self.first_advice = self.first_advice or advice.to_dict()
        self._table = advice.table("plan")

    def _posted(self, sale: Sale, operators: np.ndarray) -> np.ndarray:
        """As a reservation system would read the table: of the rows in force, the latest, and then the fullest."""
        rows = pd.DataFrame(
            {
                "date": (self._table["date"].to_numpy("datetime64[D]") - FIRST_DATE).astype(int),
                "train": self._table["train"].map(TRAINS.index),
                "journey": list(
                    map(PLACES.get, zip(self._table["origin"], self._table["destination"], strict=True))
                ),
                "days_before": self._table["days_before"].to_numpy(float, na_value=np.inf),
                "load": self._table["load"].fillna(0),
                "price": self._table["price"],
            }
        )
        has_begun = sale.days_left[rows["date"]] <= rows["days_before"]
        is_full_enough = sale.loads[rows["date"], rows["train"], rows["journey"]] >= rows["load"]
        in_force = rows[has_begun & is_full_enough].sort_values(
            ["days_before", "load"], ascending=[True, False]
        )
        in_force = in_force.drop_duplicates(["date", "train", "journey"])
        prices = operators.copy()
        prices[in_force["date"], in_force["train"], in_force["journey"]] = in_force["price"]
        return prices


def follow(railway: Railway, keys: dict[str, Any]) -> dict[str, float]:
    revenue, tickets = railway.sell().since_the_first_morning()
    with tempfile.TemporaryDirectory() as folder:
        daily = Follower(1, Path(folder), keys)
        by_day = railway.sell(daily).since_the_first_morning()
        by_week = railway.sell(Follower(7, Path(folder), keys)).since_the_first_morning()
    worth = daily.first_advice["worth"]
    return {
        "Earned": by_day[0] / revenue - 1,
        "Weekly": by_week[0] / revenue - 1,
        "Tickets": by_day[1] / tickets - 1,
        "Worth": worth["mean"] / revenue,
        "From": worth["range"][0] / revenue,
        "To": worth["range"][1] / revenue,
        "Fit": daily.first_fit["gains"][0]["uplift"]["mean"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("railways", nargs="*", metavar="RAILWAY", help=", ".join(RAILWAYS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    asked = parser.parse_args()
    if unknown := set(asked.railways) - set(RAILWAYS):
        parser.error(f"there is no railway '{min(unknown)}'")
    keys = {key: json.loads(value) for key, value in (pair.split("=", 1) for pair in asked.set)}

    found = {}
    for name in asked.railways or RAILWAYS:
        seed = 100 * asked.seed + list(RAILWAYS).index(name)
        found[name] = follow(replace(RAILWAYS[name], seed=seed), keys)
        print(
            f"{name:10}",
            *(f"{what} {value:+6.1%}" for what, value in found[name].items()),
            sep="  ",
            flush=True,
        )
    table = pd.DataFrame(found).T
    inside = table["Earned"].between(table["From"], table["To"]).sum()
    errors = table[["Worth", "Fit"]].sub(table["Earned"], axis=0).abs().mean() * 100
    print(
        f"Mean gain {table['Earned'].mean():+.1%}, and {table['Weekly'].mean():+.1%} if loaded once a week."
    )
    print(f"The worth errs by {errors['Worth']:.1f} points, and its range holds in {inside} of {len(table)}.")
    print(f"The fit's headline errs by {errors['Fit']:.1f} points.")


if __name__ == "__main__":
    main()
