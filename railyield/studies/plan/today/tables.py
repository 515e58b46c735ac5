"""The tables of the departures on sale."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from railyield.advising.one_date import Advised
from railyield.estimation.history.seats import units_of
from railyield.studies.plan.today.departures import names_of
from railyield.studies.plan.today.outcome import OnSaleOutcome

CURVES = 6  # trains whose booking curves are shown
FEWEST_ALIKE = 4  # departures that have left, for a usual range


def departures(outcome: OnSaleOutcome) -> pd.DataFrame:
    """A row for each journey of each train and date. Those worth most come first."""
    return outcome.departures.copy()


def trains(outcome: OnSaleOutcome) -> pd.DataFrame:
    """The same, summed by date, train and cabin. `price_change` is the mean over the tickets to come."""
    return outcome.trains.copy()


def plan(outcome: OnSaleOutcome) -> pd.DataFrame:
    """A price table. Each departure that is advised on has a row for tomorrow, and then its next rungs."""
    rows = pd.concat([_rows_to_load(date) for date in outcome.dates], ignore_index=True)
    names = pd.DataFrame(names_of(outcome.morning.cells.line, rows.pop("product").to_numpy()))
    table = pd.concat([rows[["date"]], names, rows.drop(columns=["date", "closed"])], axis=1)
    return table.assign(closed=np.where(rows["closed"], "yes", "no")) if rows["closed"].any() else table


def _rows_to_load(date: Advised) -> pd.DataFrame:
    later = date.later
    tomorrow = np.arange(len(date.price_advised))
    product = np.append(tomorrow, later.product)
    price = np.append(date.price_advised, later.price)
    load = np.append(np.zeros(len(tomorrow)), later.load)
    rows = pd.DataFrame(
        {
            "date": date.date,
            "product": date.forecast.products[product],
            "price": np.where(np.isinf(price), np.nan, price.round(2)),
            "days_before": pd.array(
                np.append(np.full(len(tomorrow), np.nan), np.ceil(later.days_before)), "Int64"
            ),
            "load": np.where(load > 0, load, np.nan),
            "closed": np.append(date.is_closed, np.isinf(later.price)),
        }
    )
    return rows[date.is_advised[product]].sort_values("product", kind="stable")


def calendar(outcome: OnSaleOutcome) -> pd.DataFrame:
    """By date."""
    return (
        outcome.trains.groupby("date")[["sold", "usual", "to_come", "changes", "worth"]].sum().reset_index()
    )


def booking_curves(outcome: OnSaleOutcome) -> pd.DataFrame:
    """Of the first trains: the tickets by each day, and the range of eight in ten like ones that have left."""
    return pd.concat(
        [booking_curve(outcome, row) for row in outcome.trains.head(CURVES).to_dict("records")],
        ignore_index=True,
    )


def booking_curve(outcome: OnSaleOutcome, row: dict[Hashable, Any]) -> pd.DataFrame:
    """Of all the journeys of the date, train and cabin in `row`. Cancelled tickets stay in, on both sides."""
    cells = outcome.morning.cells
    units = units_of(cells.network)
    is_its = units.of_product == units.names.index((row["train"], row.get("cabin", "")))
    runs = cells.run_of[:, is_its]
    so_far = (cells.sold[runs] * (runs >= 0)[..., None]).sum(axis=1).cumsum(axis=1)  # (D, T)
    d = int(cells.dates.searchsorted(row["date"].toordinal()))
    has_left = cells.has_left & (runs >= 0).any(axis=1)
    on_its_weekday = has_left & (cells.weekday == cells.weekday[d])
    alike = on_its_weekday if on_its_weekday.sum() >= FEWEST_ALIKE else has_left
    low, high = np.full((2, cells.steps), np.nan)
    if alike.sum() >= FEWEST_ALIKE:
        low, high = np.quantile(so_far[alike], (0.1, 0.9), axis=0)
    names: dict[str, Any] = {name: row[name] for name in ("date", "train", "cabin") if name in row}
    legs = [leg for leg in cells.line.resources if leg.train == row["train"]]
    names |= {"origin": legs[0].origin, "destination": legs[-1].destination}
    curve = {
        "days_before": cells.nearest + np.arange(cells.steps)[::-1],
        "usual_low": low,
        "usual_high": high,
        "sold": np.where(cells.past[runs[d, 0]], so_far[d], np.nan),
    }
    return pd.DataFrame(names | curve)


TABLES = (departures, trains, plan, calendar, booking_curves)
