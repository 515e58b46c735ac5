"""What an operator's own system holds of earlier departures. It knows nothing of those who did not buy."""

import datetime
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from railyield.sim.arrays import Floats, Ints
from railyield.sim.forecast import Forecast
from railyield.sim.shared import Shared

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = "date train origin destination cabin class from_day to_day price days_open tickets"


@dataclass(frozen=True, eq=False)
class Departure(Shared):
    """One past sale, in T stretches. A stretch ends at each review and as each period starts."""

    date: datetime.date
    forecast: Forecast  # what the operator was told for that date
    days: Floats  # (T + 1,) of the sale, at which the stretches start and end
    prices: Floats  # (T, products)
    days_open: Floats  # (T, products) how long each could be bought
    sold: Ints  # (T, products) tickets, later cancellations included
    rival_prices: Floats  # (T, rivals' products)
    rival_days_open: Floats  # (T, rivals' products)


@dataclass(frozen=True, eq=False)
class History(Shared):
    """The `departures` known before the sale for `date` opens, oldest first, and what is told of that date.

    Example:
        >>> class Counts(ry.Policy):
        ...     def learn(self, history):
        ...         print(history.date, len(history.departures))
        >>> found = ry.season("single-leg", Counts, departures=2, replications=1)
        2024-01-01 0
        2024-01-02 1
    """

    date: datetime.date
    forecast: Forecast
    departures: tuple[Departure, ...]

    def __len__(self) -> int:
        return len(self.departures)

    def __iter__(self) -> Iterator[Departure]:
        return iter(self.departures)

    def since(self, ordinal: int) -> tuple[Departure, ...]:
        """The departures after the date whose `toordinal()` is `ordinal`."""
        return self.departures[
            bisect_right(self.departures, ordinal, key=lambda departure: departure.date.toordinal()) :
        ]

    def table(self) -> "pd.DataFrame":
        """A row for each date, stretch and product."""
        import pandas as pd

        def rows(each: Departure) -> pd.DataFrame:
            told = each.forecast
            names = told.trains, told.origins, told.destinations, told.cabins, told.classes
            values = *names, each.days[:-1, None], each.days[1:, None], each.prices, each.days_open, each.sold
            flat = [pd.Timestamp(each.date), *(np.broadcast_to(v, each.sold.shape).ravel() for v in values)]
            return pd.DataFrame(dict(zip(COLUMNS.split(), flat, strict=True)))

        if not self.departures:
            return pd.DataFrame(columns=COLUMNS.split())
        return pd.concat(map(rows, self.departures), ignore_index=True)
