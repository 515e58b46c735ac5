"""One pair's cells, laid out by departure date, day of the sale and train."""

from dataclasses import dataclass

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model.timing import band_centres


@dataclass(frozen=True, eq=False)
class Market:
    """D dates and T steps of the sale. On each date, the products that ran take the first of K places."""

    pair: int
    dates: Ints  # (D,) day numbers
    run: Ints  # (D, K) in `Cells`; −1 for an empty place
    product: Ints  # (D, K); −1 likewise
    fare: Floats  # (D, K)
    bands: Floats  # (D, K, B) the share of each product's passengers who want each part of the day
    mean_fare: float
    line_fare: float  # the mean over all markets
    sold: Floats  # (D, T, K) seats, later cancellations included
    price: Floats  # (D, T, K)
    is_open: Bools  # (D, T, K) on sale, with a seat left
    usable: Bools  # (D, T, K) recorded, and before any train of the pair could have been full
    moves_within_a_day: bool  # whether prices often change between the tickets of one day

    def by_run(self, values: Floats) -> Floats:
        """From (D, T, K) to this pair's rows of an array of cells."""
        return values.swapaxes(1, 2)[self.run >= 0]

    def placed(self, by_run: Floats) -> Floats:
        """From a value for each run of all the cells (N,) to (D, K)."""
        return np.where(self.run >= 0, by_run[self.run], 0.0)


def market_of(cells: Cells, pair: int, is_open: Bools, usable: Bools, flexibility: float | None) -> Market:
    """With `flexibility`, shoppers want a time of day."""
    network = cells.network
    runs = np.flatnonzero(network.pair[cells.product] == pair)
    dates, first, row = np.unique(cells.date[runs], return_index=True, return_inverse=True)
    place = np.arange(len(runs)) - first[row]
    run = np.full((len(dates), place.max() + 1), -1)
    run[row, place] = runs
    exists, product = run >= 0, cells.product[np.where(run >= 0, run, runs[0])]

    def laid_out(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((values[run] * exists[..., None]).swapaxes(1, 2))

    bands = np.ones((*run.shape, 1))
    if flexibility:
        centres = band_centres(float(network.departs.min()), float(network.departs.max()), flexibility)
        bands = np.exp(-np.abs(network.departs[product][..., None] - centres) / flexibility)
        bands /= bands.sum(axis=2, keepdims=True)
    tickets, fares = cells.kept[0].sum(axis=0).clip(1e-9), network.fare
    mean_fares = ratio(network.sum_by_pair(tickets * fares), network.sum_by_pair(tickets))
    return Market(
        pair=pair,
        dates=cells.dates[dates],
        run=run,
        product=np.where(exists, product, -1),
        fare=fares[product],
        bands=bands,
        mean_fare=float(mean_fares[pair]),
        line_fare=float(np.average(fares, weights=tickets)),
        sold=laid_out(cells.sold),
        price=np.where(exists[:, None], laid_out(cells.price), fares[product][:, None]),
        is_open=laid_out(is_open),
        usable=laid_out(usable),
        moves_within_a_day=cells.price_noise[1] > 0.02,
    )
