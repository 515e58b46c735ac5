"""The advice of all the dates as one table, with a row for each departure: a journey of one train on one date."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from railyield.advising.one_date import Advised
from railyield.advising.reasons import REASONS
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
    }
    for name in ("usual", "to_come"):  # a thin journey's would otherwise be rounded away
        columns[name] = np.where(columns[name] < 10, columns[name].round(3), columns[name].round(1))
    order = np.lexsort((-np.abs(columns["sold"] - columns["usual"]), -worth[0]))
    return pd.DataFrame({name: values[order] for name, values in columns.items()}).astype({"seats": "Int64"})


def is_change(table: pd.DataFrame) -> "pd.Series[bool]":
    """Whether there is something to load."""
    return ((table["price_advised"] != table["price_now"]) & table["price_advised"].notna()) | table["closed"]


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
    return table.sort_values(["worth", "date", "train"], ascending=[False, True, True], ignore_index=True)
