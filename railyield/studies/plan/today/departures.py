"""The advice of all the dates as one table, with a row for each departure: a journey of one train on one date."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from railyield.advising.one_date import Advised
from railyield.advising.reasons import LIKELY, NEEDS_SEATS, OFF_THE_LADDER, REASONS, UNTOLD
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.sim.arrays import Ints
from railyield.sim.model.network import Network

NAMES = {
    "train": "train",
    "origin": "origin",
    "destination": "destination",
    "cabin": "cabin",
    "class": "fare_class",
}
"""The columns that name a product, and its field for each."""

HEADERS = {
    "date": "Date",
    "weekday": "Day",
    "train": "Train",
    "origin": "From",
    "destination": "To",
    "cabin": "Cabin",
    "class": "Class",
    "seats": "Seats",
    "load": "Load",
    "days_left": "Days left",
    "sold": "Sold",
    "usual": "Usually sold by now",
    "against_usual": "Against usual",
    "to_come": "Still to come",
    "to_come_low": "Low estimate",
    "to_come_high": "High estimate",
    "sell_out_chance": "Chance of selling out",
    "price_now": "Price now",
    "days_unseen": "Days since confirmed",
    "price_advised": "Advised",
    "change": "Change",
    "closed": "Closed",
    "journeys": "Journeys",
    "changes": "Prices to change",
    "price_change": "Mean change",
    "worth": "Worth",
    "worth_low": "Worth, low estimate",
    "worth_high": "Worth, high estimate",
    "reason": "Reason",
    "look": "Needs a look",
    "treated": "In the trial",
}
"""What people are shown in place of each column's name."""
FEWEST_USUAL = 5  # tickets; with fewer, one booking would be a large share
UNUSUAL = 0.3  # of the usual tickets
LARGE_CHANGE = 0.25  # of a price; one rung is seldom as much


def names_of(line: Network, products: Ints) -> dict[str, Any]:
    """The columns for these products, without a cabin or a class that none has. Rows share their strings."""
    return {
        name: line.labels(field).astype(object)[products]
        for name, field in NAMES.items()
        if name not in ("cabin", "class") or (line.labels(field) != "").any()
    }


def departures_table(dates: Sequence[Advised], line: Network, today: Any, paid_share: float) -> pd.DataFrame:
    """Those whose change is worth most come first; then those furthest from the usual."""

    def joined(of: Any) -> Any:
        return np.concatenate([np.broadcast_to(of(date), len(date.price_now)) for date in dates])

    worth = np.concatenate([date.worth for date in dates], axis=1) * paid_share
    worth = worth.round(2) + 0.0
    place = np.repeat(np.arange(len(dates)), [len(date.price_now) for date in dates])
    columns = {
        "date": np.array([date.date for date in dates], object)[place],
        "weekday": np.array([WEEKDAYS[date.date.weekday()][:3] for date in dates], object)[place],
        **names_of(line, joined(lambda date: date.forecast.products)),
        "sold": joined(lambda date: date.forecast.sold).astype(np.int64),
        "usual": joined(lambda date: date.forecast.usual),
        "to_come": joined(lambda date: date.forecast.to_come.mean),
        "to_come_low": joined(lambda date: date.forecast.to_come.low).astype(np.int64),
        "to_come_high": joined(lambda date: date.forecast.to_come.high).astype(np.int64),
        "sell_out_chance": joined(lambda date: date.forecast.to_come.sell_out_chance).round(3),
        "price_now": joined(lambda date: date.price_now).round(2),
        "price_advised": joined(lambda date: date.price_advised).round(2),
        "worth": worth[0],
        "worth_low": worth.min(axis=0),
        "worth_high": worth.max(axis=0),
        "closed": joined(lambda date: date.is_closed),
        "seats": joined(lambda date: date.forecast.seats),
        "load": joined(lambda date: date.forecast.load).round(3),
        "days_left": joined(lambda date: (date.date - today).days),
        "reason": np.array(REASONS, object)[joined(lambda date: date.reason)],
        "days_unseen": joined(lambda date: date.days_unseen),
    }
    for name in ("usual", "to_come"):  # a thin journey's would otherwise be rounded away
        columns[name] = np.where(columns[name] < 10, columns[name].round(3), columns[name].round(1))
    order = np.lexsort((-np.abs(columns["sold"] - columns["usual"]), -worth[0]))
    table = pd.DataFrame({name: values[order] for name, values in columns.items()})
    return table.astype({"seats": "Int64", "days_unseen": "Int64"})


def is_change(table: pd.DataFrame) -> "pd.Series[bool]":
    """Whether there is something to load."""
    return ((table["price_advised"] != table["price_now"]) & table["price_advised"].notna()) | table["closed"]


def against_usual(table: pd.DataFrame) -> "pd.Series[float]":
    """By how much the tickets so far are above the usual, as a share. NaN where too few are usual to say."""
    return (table["sold"] / table["usual"] - 1).where(table["usual"] >= FEWEST_USUAL).round(2)


def needs_a_look(table: pd.DataFrame, change: "pd.Series[float]") -> "pd.Series[str]":
    """For each row of departures or of trains, why an analyst should look at it; or an empty text."""
    ahead = table["sold"] - table["usual"]
    is_unusual = (against_usual(table).abs() >= UNUSUAL) & (ahead.abs() >= 3 * np.sqrt(table["usual"]))
    cases = {
        "Check its seats": table["reason"] == NEEDS_SEATS,
        "Its price is not in the export": table["reason"] == UNTOLD,
        "Price now is far from usual": table["reason"] == OFF_THE_LADDER,
        "Large change": change.abs() >= LARGE_CHANGE,
        "May sell out early": (table["sell_out_chance"] >= LIKELY)
        & (table["days_left"] > 2)
        & (table["load"] < 1),
        "Well ahead of usual": is_unusual & (ahead > 0),
        "Well behind usual": is_unusual & (ahead < 0),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), ""), table.index, object)


def changes_table(departures: pd.DataFrame) -> pd.DataFrame:
    """Only what is to be loaded, by date, under plain headers."""
    rows = departures[is_change(departures)]
    change = (rows["price_advised"] / rows["price_now"] - 1).round(3)
    table = rows.assign(
        against_usual=against_usual(rows),
        change=change.mask(rows["closed"]),
        look=needs_a_look(rows, change),
        price_advised=rows["price_advised"].mask(rows["closed"]),
    )
    names = [name for name in NAMES if name in table]
    columns = [
        "date",
        "weekday",
        *names,
        "seats",
        "load",
        "days_left",
        "against_usual",
        "price_now",
        "days_unseen",
        "price_advised",
    ]
    table = table.sort_values(["date", *names], ignore_index=True)[[*columns, "change", "reason", "look"]]
    return table.rename(columns=HEADERS)


def as_json(table: pd.DataFrame) -> list[dict[str, Any]]:
    names = [name for name in NAMES if name in table]
    columns = {name: table[name].astype(object).where(table[name].notna(), None).tolist() for name in table}
    plain = (
        "sold",
        "usual",
        "sell_out_chance",
        "price_now",
        "price_advised",
        "closed",
        "seats",
        "load",
        "days_left",
        "reason",
        "days_unseen",
    )
    return [
        {
            "date": str(columns["date"][k]),
            **{name: columns[name][k] for name in (*names, *plain)},
            "to_come": {
                "mean": columns["to_come"][k],
                "low": columns["to_come_low"][k],
                "high": columns["to_come_high"][k],
            },
            "worth": {
                "mean": columns["worth"][k],
                "range": [columns["worth_low"][k], columns["worth_high"][k]],
            },
        }
        for k in range(len(table))
    ]


def trains_table(departures: pd.DataFrame) -> pd.DataFrame:
    """A row for each date, train and cabin, in the order of their worth. The reason is that of its largest journey."""
    size = (departures["to_come"] + 1e-9) * departures["price_now"].fillna(0)
    rows = departures.assign(
        changes=is_change(departures),
        now=size,
        advised=(departures["to_come"] + 1e-9) * departures["price_advised"].fillna(0),
    )
    rows = rows.iloc[np.lexsort((-size.to_numpy(), ~rows["changes"].to_numpy()))]
    keys = [name for name in ("date", "weekday", "train", "cabin") if name in rows]
    table = rows.groupby(keys, sort=False).agg(
        days_left=("days_left", "first"),
        seats=("seats", "min"),
        load=("load", "max"),
        sold=("sold", "sum"),
        usual=("usual", "sum"),
        to_come=("to_come", "sum"),
        sell_out_chance=("sell_out_chance", "max"),
        journeys=("sold", "size"),
        changes=("changes", "sum"),
        now=("now", "sum"),
        advised=("advised", "sum"),
        worth=("worth", "sum"),
        reason=("reason", "first"),
    )
    table["advised"] = table["advised"] / table["now"] - 1
    table = (
        table.drop(columns="now")
        .rename(columns={"advised": "price_change"})
        .reset_index()
        .round({"usual": 1, "to_come": 1, "price_change": 4, "worth": 2})
    )
    table["look"] = needs_a_look(table, table["price_change"])
    return table.sort_values(["worth", "date", "train"], ascending=[False, True, True], ignore_index=True)
