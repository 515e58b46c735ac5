"""Whether the last advice was loaded, and so what is posted on the departures that have sold nothing since."""

import datetime

import numpy as np
import pandas as pd

from railyield.advising.reasons import OPERATORS
from railyield.estimation.forecasts.under_way import Posted
from railyield.estimation.history.cells import Cells
from railyield.estimation.history.posted import SAME
from railyield.studies.plan.today.departures import NAMES, is_change, names_of

NEARLY_ALL = 0.8  # of the changes; an operator's own steps may meet half of them by chance
FEWEST_SEEN = 5


def what_is_posted(
    last: pd.DataFrame, advised_on: datetime.date, cells: Cells
) -> tuple[Posted | None, float]:
    """From the departures of the `last` advice. Also the share of its changes that the sales show as loaded.

    A departure that has sold nothing since has its advised price if nearly all were, or else the price that it had.
    """
    advised = _placed(last, cells).merge(_first_prices(cells, advised_on), how="left")
    advised = advised[advised["price_advised"].notna() & ~advised["closed"]]
    is_seen = advised["first_price"].notna()
    changes = advised[is_seen & is_change(advised)]
    was_loaded = np.isclose(changes["first_price"], changes["price_advised"], rtol=SAME)
    share = float(was_loaded.mean()) if len(changes) >= FEWEST_SEEN else 0.0
    if cells.bookings.has_zeros:  # the export shows every price
        return None, share

    is_loaded = (advised["reason"] != OPERATORS) & (share >= NEARLY_ALL)
    known = advised.assign(
        since=(advised_on.toordinal() - advised["days_unseen"].astype(float)).mask(
            is_loaded, advised_on.toordinal() + 1
        ),
        price=advised["price_now"].mask(is_loaded, advised["price_advised"]),
    )[~is_seen].dropna(subset="since")
    posted = Posted(
        since=known["since"].to_numpy(np.int64),
        date=known["departure"].to_numpy(),
        product=known["product"].to_numpy(),
        price=known["price"].to_numpy(),
    )
    return posted, share


def _placed(departures: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    """With its `departure` as a day number and its `product`, for each that the line still has."""
    products = np.arange(len(cells.line.fare))
    line = pd.DataFrame({**names_of(cells.line, products), "product": products})
    names = [name for name in NAMES if name in departures and name in line]
    days = {date: date.toordinal() for date in departures["date"].unique()}
    return departures.assign(departure=departures["date"].map(days)).merge(line, on=names)


def _first_prices(cells: Cells, after: datetime.date) -> pd.DataFrame:
    """The first price that each departure showed after that day."""
    bookings = cells.bookings
    rows = np.flatnonzero(
        (bookings.day_of_sale > after.toordinal()) & (bookings.price > 0) & (bookings.seats > 0)
    )
    rows = rows[np.lexsort((bookings.order[rows], bookings.day_of_sale[rows]))]
    sales = {
        "departure": bookings.departure[rows],
        "product": cells.journey_of_row[rows],
        "first_price": bookings.price[rows],
    }
    return pd.DataFrame(sales).drop_duplicates(["departure", "product"])
