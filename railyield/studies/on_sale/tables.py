"""The tables of the departures on sale."""

import datetime

import numpy as np
import pandas as pd

from railyield.scenarios.files.dates import WEEKDAYS
from railyield.studies.on_sale.advising import real_prices
from railyield.studies.on_sale.outcome import OnSaleOutcome

NAMES = ["date", "train", "origin", "destination", "cabin", "class"]
CURVES = 6  # trains whose booking curves are shown


def departures(outcome: OnSaleOutcome) -> pd.DataFrame:
    """Those whose change is worth most come first."""
    rows = []
    for row in outcome.departures:
        date, coming, worth = datetime.date.fromisoformat(row["date"]), row["to_come"], row["worth"]
        rows.append(
            {"date": date, "weekday": WEEKDAYS[date.weekday()][:3]}
            | {name: row[name] for name in (*NAMES[1:], "sold", "usual") if name in row}
            | {"to_come": coming["mean"], "to_come_low": coming["low"], "to_come_high": coming["high"]}
            | {name: row[name] for name in ("sell_out_chance", "price_now", "price_advised")}
            | {"worth": worth["mean"], "worth_low": worth["range"][0], "worth_high": worth["range"][1]}
        )
    return pd.DataFrame(rows)


def plan(outcome: OnSaleOutcome) -> pd.DataFrame:
    """A price table with a row for every departure, changed or not."""
    model, frames = outcome.outlook.setup.model, []
    labels = {name: model.network.labels(name.replace("class", "fare_class")) for name in NAMES[1:]}
    for coming, advice in outcome.dates:
        prices = {
            "date": coming.progress.departure.date,
            **labels,
            "price": real_prices(advice.prices, model),
        }
        frames.append(pd.DataFrame(prices)[coming.progress.runs])
    table = pd.concat(frames, ignore_index=True)
    return table.drop(columns=[name for name in ("cabin", "class") if not table[name].any()])


def calendar(outcome: OnSaleOutcome) -> pd.DataFrame:
    """By date."""
    table = departures(outcome).assign(changes=lambda rows: rows["price_advised"] != rows["price_now"])
    return table.groupby("date")[["sold", "usual", "to_come", "changes", "worth"]].sum().reset_index()


def booking_curves(outcome: OnSaleOutcome) -> pd.DataFrame:
    """Of the first departures: the tickets by each day, and the range of eight in ten like ones that have left."""
    outlook, frames = outcome.outlook, []
    cells, so_far = outlook.cells, outlook.cells.sold.cumsum(axis=1)
    number = {
        (p.train, p.origin, p.destination, p.cabin, p.fare_class): j
        for j, p in enumerate(cells.network.products)
    }
    for row in outcome.departures[:CURVES]:
        j = number[tuple(row.get(name, "") for name in NAMES[1:])]
        d = int(cells.dates.searchsorted(datetime.date.fromisoformat(row["date"]).toordinal()))
        has_left = cells.has_left[cells.date]
        own, on_weekday = has_left & (cells.product == j), cells.weekday[cells.date] == cells.weekday[d]
        in_market = has_left & (cells.network.pair[cells.product] == cells.network.pair[j])
        alike = next((runs for runs in (own & on_weekday, own, in_market) if runs.sum() >= 4), None)
        low, high = (
            np.full((2, cells.steps), np.nan)
            if alike is None
            else np.quantile(so_far[alike], (0.1, 0.9), axis=0)
        )
        run = cells.run_of[d, j]
        curve = {
            "days_before": cells.nearest + np.arange(cells.steps)[::-1],
            "usual_low": low,
            "usual_high": high,
        }
        curve["sold"] = np.where(cells.past[run], so_far[run], np.nan)
        frames.append(pd.DataFrame({name: row[name] for name in NAMES if name in row} | curve))
    return pd.concat(frames, ignore_index=True)


TABLES = (departures, plan, calendar, booking_curves)
