"""What a desk knows that one morning does not: what changed, what was loaded, and how its forecasts turned out."""

import datetime
from collections.abc import Iterable

import numpy as np
import pandas as pd

from railyield.estimation.history.cells import Cells
from railyield.studies.plan.today.curves import places_of, sold_by_train
from railyield.studies.plan.today.departures import HEADERS, NAMES, is_change

LOADED = "loaded"
NOT_LOADED = "not loaded"
UNSEEN = "no sale since"
HORIZONS = {
    "1 to 3": 3,
    "4 to 7": 7,
    "8 to 14": 14,
    "15 to 30": 30,
    "over 30": np.inf,
}  # days before departure
FEW = 20  # tickets added to both sides of a ratio, so that a few refunds move it little
RECORD = ("date", "train", "cabin", "forecast_on", "days_left", "forecast", "actual")


def since(last: pd.DataFrame, now: pd.DataFrame, shows_every_price: bool) -> pd.DataFrame:
    """The departures on which the `last` advice asked for a change, or on which the advice has changed.

    A change was loaded if it is the price now. Unless the export `shows_every_price`, only a sale can show that.
    """
    keys = ["date", *(name for name in NAMES if name in now and name in last)]
    before = last.assign(was_a_change=is_change(last))[
        [*keys, "price_advised", "closed", "sold", "was_a_change"]
    ]
    both = now.merge(before, on=keys, suffixes=("", "_before"))
    has_sold = both["sold"] > both["sold_before"]
    is_posted = np.where(both["closed_before"], ~has_sold, both["price_now"] == both["price_advised_before"])
    is_shown = has_sold | shows_every_price
    is_known = is_shown | both["closed_before"]
    status = np.select([~both["was_a_change"], ~is_known, is_posted], ["", UNSEEN, LOADED], NOT_LOADED)
    differs = (both["price_advised"] != both["price_advised_before"]) & both["price_advised"].notna()
    table = pd.DataFrame(
        {
            **{HEADERS[key]: both[key] for key in keys},
            "Last advised": both["price_advised_before"],
            "Was it loaded?": status,
            "Price now": both["price_now"],
            "Advised": both["price_advised"],
            "New advice": differs | (both["closed"] != both["closed_before"]),
            "Reason": both["reason"],
        }
    )
    table = table[table["New advice"] | (status != "")].sort_values(
        [HEADERS[key] for key in keys], ignore_index=True
    )
    table["New advice"] = np.where(table["New advice"], "yes", "no")
    return pd.DataFrame(table)


def share_still_there(last: pd.DataFrame, advised_on: datetime.date, cells: Cells) -> float:
    """Of the tickets that the `last` advice knew for the dates still on sale, the share that this export has."""
    on_sale = cells.dates[~cells.has_left]
    by_date = last.groupby("date")["sold"].sum()
    known = by_date[np.isin([date.toordinal() for date in by_date.index], on_sale)].sum()
    bookings = cells.bookings
    was_sold = np.isin(bookings.departure, on_sale) & (bookings.day_of_sale <= advised_on.toordinal())
    return float((bookings.seats[was_sold].sum() + FEW) / (known + FEW))


def extended(
    record: pd.DataFrame | None, forecasts: Iterable[tuple[datetime.date, pd.DataFrame]], cells: Cells
) -> pd.DataFrame:
    """The `record`, with the trains that have left since. `forecasts` has the table of trains of each earlier day."""
    so_far = sold_by_train(cells)
    parts = [] if record is None or record.empty else [record]
    for day, trains in forecasts:
        dates, units = (np.array(places, np.int64) for places in places_of(cells, trains))
        has_left = (dates >= 0) & (units >= 0) & cells.has_left[dates]
        trains = trains[has_left]
        then = so_far[dates[has_left], units[has_left], cells.step_at(trains["days_left"].to_numpy())]
        actual = so_far[dates[has_left], units[has_left], -1] - then
        rows = trains.assign(
            cabin=trains.get("cabin", ""), forecast_on=day, forecast=trains["to_come"], actual=actual
        )
        parts += [rows[list(RECORD)]] if len(rows) else []
    if not parts:
        return pd.DataFrame(columns=list(RECORD))
    return pd.concat(parts).drop_duplicates(list(RECORD[:4]), keep="last").reset_index(drop=True)


def track_record(record: pd.DataFrame) -> pd.DataFrame:
    """By the days that were left. The typical miss is Σ|forecast − actual| / Σ actual."""
    horizon = np.searchsorted(list(HORIZONS.values()), record["days_left"].to_numpy(float))
    rows = []
    for number, name in enumerate(HORIZONS):
        own = record[horizon == number]
        if actual := own["actual"].sum():
            rows.append(
                {
                    "Days before departure": name,
                    "Forecasts": len(own),
                    "Tickets forecast": round(own["forecast"].sum()),
                    "Tickets sold": round(actual),
                    "Forecast against sold": round(own["forecast"].sum() / actual - 1, 3),
                    "Typical miss": round((own["forecast"] - own["actual"]).abs().sum() / actual, 3),
                }
            )
    headers = [
        "Days before departure",
        "Forecasts",
        "Tickets forecast",
        "Tickets sold",
        "Forecast against sold",
        "Typical miss",
    ]
    return pd.DataFrame(rows, columns=headers)
