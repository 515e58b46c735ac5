"""Whether the last advice was loaded, and so what is posted on the departures that have sold nothing since."""

import datetime

import numpy as np
import pandas as pd

from railyield.estimation.forecasts.under_way import Posted
from railyield.estimation.history.cells import Cells
from railyield.estimation.history.posted import SAME
from railyield.studies.plan.today.departures import NAMES, is_change, names_of

NEARLY_ALL = 0.8  # of the changes; an operator's own steps may meet half of them by chance
FEWEST_SEEN = 5


def taken_as_loaded(
    last: pd.DataFrame, advised_on: datetime.date, notes: list[str], cells: Cells
) -> Posted | None:
    """`last` has the departures of the last advice. None unless the first sales after it show that it was loaded."""
    if cells.bookings.has_zeros:  # the export shows every price
        return None
    advised = _placed(last, cells).merge(_first_prices(cells, advised_on), how="left")
    advised = advised[advised["price_advised"].notna() & ~advised["closed"]]
    is_seen = advised["first_price"].notna()
    changes = advised[is_seen & is_change(advised)]
    was_loaded = np.isclose(changes["first_price"], changes["price_advised"], rtol=SAME)
    if len(changes) < FEWEST_SEEN or was_loaded.mean() < NEARLY_ALL:
        return None
    unseen = advised[~is_seen]
    notes.append(
        f"Of the last advice's changes that have had a sale since, {was_loaded.mean():.0%} were loaded. So where "
        "nothing has sold since, the price now is taken to be the one that was advised."
    )
    return Posted(
        since=advised_on.toordinal() + 1,
        date=unseen["departure"].to_numpy(),
        product=unseen["product"].to_numpy(),
        price=unseen["price_advised"].to_numpy(),
    )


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
