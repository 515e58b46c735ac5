"""What an operator's own system holds of earlier departures. It knows nothing of those who did not buy."""

import datetime
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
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
    """One sale, in T stretches. A stretch ends at each review and as each period starts."""

    date: datetime.date
    forecast: Forecast  # what the operator was told for that date
    days: Floats  # (T + 1,) of the sale, at which the stretches start and end
    prices: Floats  # (T, products)
    days_open: Floats  # (T, products) how long each could be bought
    sold: Ints  # (T, products) tickets, later cancellations included
    rival_prices: Floats  # (T, rivals' products)
    rival_days_open: Floats  # (T, rivals' products)
    finished: bool = True  # if not, it is still on sale, and its last stretch ends today


class Known(Shared):
    """The sales that an operator knows of at one moment. Those still under way are written out only if asked for.

    `last_of_use` is the day number of the last departure whose sales can be seen in time to price another. On a shared
    calendar, `edition` rises whenever the forecasts are due to be made again.
    """

    def __init__(
        self,
        finished: tuple[Departure, ...],
        last_of_use: float = np.inf,
        under_way: Sequence[Callable[[], Departure]] = (),
        edition: int | None = None,
    ) -> None:
        self.finished, self.last_of_use, self.edition = finished, last_of_use, edition
        self.overlap = edition is not None
        self._write_out = under_way
        self._written: list[Departure] = []

    def under_way(self, most: int | None = None) -> tuple[Departure, ...]:
        """From the nearest to departure."""
        self._written += [write_out() for write_out in self._write_out[len(self._written) : most]]
        return tuple(self._written[:most])

    def left_since(self, ordinal: int) -> tuple[Departure, ...]:
        """The finished departures after the date whose `toordinal()` is `ordinal`."""
        return _after(self.finished, ordinal)


def _after(departures: tuple[Departure, ...], ordinal: int) -> tuple[Departure, ...]:
    return departures[bisect_right(departures, ordinal, key=lambda departure: departure.date.toordinal()) :]


@dataclass(frozen=True, eq=False)
class History(Shared):
    """What has been sold so far, and the `forecast` that is told for the departure on `date`.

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
    _known: Known

    @property
    def departures(self) -> tuple[Departure, ...]:
        """Oldest first. If the sales overlap, the last ones are not `finished`."""
        return self._known.finished + self._known.under_way()

    def __len__(self) -> int:
        return len(self.departures)

    def __iter__(self) -> Iterator[Departure]:
        return iter(self.departures)

    def since(self, ordinal: int) -> tuple[Departure, ...]:
        """The departures after the date whose `toordinal()` is `ordinal`."""
        return _after(self.departures, ordinal)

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


def known_sales(history: History) -> Known:
    """For the built-in forecasters."""
    return history._known
