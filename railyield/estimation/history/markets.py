"""The cells of one pair and cabin, laid out by departure date, day of the sale and train."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railyield.estimation.history.cells import Cells
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.model.timing import band_centres


class Prices(NamedTuple):
    """(N, T) over the fare. They are one array unless prices often move within a day."""

    mean: Floats
    opening: Floats


@dataclass(frozen=True, eq=False)
class Market:
    """D dates and T steps of the sale. On each date, the products that ran take the first of K places."""

    dates: Ints  # (D,) day numbers
    run: Ints  # (D, K) in `Cells`; −1 for an empty place
    product: Ints  # (D, K); −1 likewise
    train: Ints  # (D, K)
    bands: Floats  # (D, K, B) the share of each product's passengers who want each part of the day
    mean_fare: float
    sold: Floats  # (D, T, K) seats, later cancellations included
    markup: Floats  # (D, T, K) the day's mean price less the fare, over the mean fare of its pair and cabin
    opening_markup: Floats  # the same as the day began
    is_open: Bools  # (D, T, K) on sale, with a seat left
    usable: Bools  # (D, T, K) recorded, and safe from a sell-out

    def by_run(self, values: Floats) -> Floats:
        """From (D, T, K) to this market's rows of an array of cells."""
        return values.swapaxes(1, 2)[self.run >= 0]

    def placed(self, by_run: Floats) -> Floats:
        """From a value for each run of all the cells (N,) to (D, K)."""
        return np.where(self.run >= 0, by_run[self.run], 0.0)


def market_of(
    cells: Cells, market: int, prices: Prices, is_open: Bools, usable: Bools, flexibility: float | None
) -> Market:
    """With `flexibility`, shoppers want a time of day."""
    network = cells.network
    runs = np.flatnonzero(cells.market[cells.product] == market)
    dates, first, row = np.unique(cells.date[runs], return_index=True, return_inverse=True)
    place = np.arange(len(runs)) - first[row]
    run = np.full((len(dates), place.max() + 1), -1)
    run[row, place] = runs
    exists = run >= 0
    product = cells.product[np.where(exists, run, runs[0])]

    def laid_out(values: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray((values[run] * exists[..., None]).swapaxes(1, 2))

    own = cells.market == market
    tickets = cells.kept_tickets[:, own].sum(axis=0).clip(1e-9)
    mean_fare = float(np.average(network.fare[own], weights=tickets))
    scale = (cells.relative_fare[product] * exists)[:, None]
    markup = (laid_out(prices.mean) - 1) * scale
    opening_markup = markup
    if prices.opening is not prices.mean:
        opening_markup = (laid_out(prices.opening) - 1) * scale
    return Market(
        dates=cells.dates[dates],
        run=run,
        product=np.where(exists, product, -1),
        train=cells.train[product],
        bands=_bands(network.departs[product], cells.line.departs, flexibility),
        mean_fare=mean_fare,
        sold=laid_out(cells.sold),
        markup=markup,
        opening_markup=opening_markup,
        is_open=laid_out(is_open),
        usable=laid_out(usable),
    )


def _bands(departs: Floats, all_departs: Floats, flexibility: float | None) -> Floats:
    """k / Σ k, with k = exp(−|departs − t| / flexibility) for each band t of the day."""
    if not flexibility:
        return np.ones((*departs.shape, 1))
    centres = band_centres(float(all_departs.min()), float(all_departs.max()), flexibility)
    pull = np.exp(-np.abs(departs[..., None] - centres) / flexibility)
    return np.asarray(pull / pull.sum(axis=2, keepdims=True))
