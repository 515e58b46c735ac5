"""How the operator usually prices: a multiple of the fare by stage of the sale and load, and a shift for each train.

multiple = table(market, stage, load) · shift(train, weekday)
"""

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.sim.arrays import Floats, Ints, ratio, sum_by

LOADS = 10  # steps of load
# The shares of the tickets after which each stage starts. The first weeks sell few, but at prices of their own.
STAGES = (0.01, 0.05, 1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6)
MOST_PAIRS = 12  # with more, or with pooled journeys, one table serves them all
LINE_WEIGHT = (
    0.02  # of a stage's tickets, that are added to each step of load at the price of a straight line
)
FEW_TICKETS = 20  # at the usual prices, added to each train and weekday
ROUNDS = 3  # of finding the tables and the shifts in turn
OFTEN = 0.1  # of the tickets; if more are on journeys whose price fell at some time, prices may fall


class UsualPrices:
    """G groups of products each have a table (G, stages, LOADS)."""

    def __init__(self, cells: Cells, multiple: Floats, loads: Floats) -> None:
        """From each day's `multiple` of the fare (N, T), and the `loads` of each run's fullest leg."""
        network = cells.network
        self.by_pair = len(network.pairs) <= MOST_PAIRS and not cells.pools.is_pooled.any()
        self.group: Ints = network.pair if self.by_pair else np.zeros_like(network.pair)
        """(Q,)"""
        self.may_fall = cells.prices_varied and _share_with_a_fall(cells) > OFTEN

        pace = ratio(cells.sold.sum(axis=0), cells.past.sum(axis=0))
        sold_before = (pace.cumsum() - pace) / pace.sum()
        _, first_steps, stage = np.unique(
            np.searchsorted(STAGES, sold_before), return_index=True, return_inverse=True
        )
        self.days_before: Floats = cells.edges[-1] - cells.edges[first_steps]
        """As each stage starts."""
        shape = int(self.group.max()) + 1, len(first_steps), LOADS
        load = (loads * LOADS).astype(int).clip(0, LOADS - 1)
        place = np.ravel_multi_index(np.broadcast_arrays(self.group[cells.product, None], stage, load), shape)

        def sums(values: Floats) -> Floats:
            return sum_by(place.ravel(), values.ravel(), int(np.prod(shape))).reshape(shape)

        # Each day counts by what it usually sells. Its own tickets would make the cheap days count for more.
        size = ratio(cells.kept_tickets.clip(0).sum(axis=0), (cells.by_date(cells.past @ pace)).sum(axis=0))
        sold = size[cells.product, None] * pace * (cells.recorded & cells.has_prices[:, None] & (loads < 1))
        paid = sold * multiple
        tickets = sums(sold)
        self.tables = _smoothed(tickets, sums(paid))
        """For a train or a day that has no shift."""

        train_day = cells.train[cells.product] * 7 + cells.weekday[cells.date]
        shift = np.ones(7 * len(network.trains))
        for _ in range(ROUNDS):
            self.unshifted = _smoothed(tickets, sums(paid / shift[train_day, None]))
            due = sum_by(train_day, (sold * self.unshifted.ravel()[place]).sum(axis=1), len(shift))
            shift = (sum_by(train_day, paid.sum(axis=1), len(shift)) + FEW_TICKETS) / (due + FEW_TICKETS)
        self.shift = shift.reshape(-1, 7)
        """(trains, 7) on `unshifted`."""


def _share_with_a_fall(cells: Cells) -> float:
    """Of the tickets, those on a journey and date whose price fell from one day to a later one.

    A pool's price will not do: it is a mean over whichever journeys sold, and wavers with their rounding.
    """
    bookings = cells.bookings
    shows = (bookings.price > 0) & (bookings.seats >= 0)
    sale = cells.date_of_row * len(cells.line.fare) + cells.journey_of_row
    days, day_of_row = np.unique((sale * cells.steps + cells.step_of_row)[shows], return_inverse=True)
    weight = np.maximum(bookings.seats[shows], 1e-6)
    tickets = np.bincount(day_of_row, weight)
    prices = np.bincount(day_of_row, weight * bookings.price[shows]) / tickets
    sale_of_day = days // cells.steps
    falls = (sale_of_day[1:] == sale_of_day[:-1]) & (prices[1:] < 0.99 * prices[:-1])
    has_a_fall = np.isin(sale_of_day, sale_of_day[1:][falls])
    return float(ratio(tickets[has_a_fall].sum(), bookings.seats.clip(0).sum()))


def _smoothed(tickets: Floats, paid: Floats) -> Floats:
    """The mean multiple (G, stages, LOADS).

    It never falls as the load rises, and where few tickets were sold it is drawn towards a straight line in the load.
    """
    total = tickets.sum(axis=2, keepdims=True)
    overall = ratio(paid.sum(axis=(1, 2)), tickets.sum(axis=(1, 2)), 1)[:, None, None]
    of_stage = np.where(total > 0, ratio(paid.sum(axis=2, keepdims=True), total), overall)
    load = np.arange(LOADS) - ratio((tickets * np.arange(LOADS)).sum(axis=2, keepdims=True), total)
    slope = ratio((paid * load).sum(axis=(1, 2)), (tickets * load**2).sum(axis=(1, 2))).clip(0)
    line = (of_stage + slope[:, None, None] * load).clip(0.01)
    weight = LINE_WEIGHT * total + 1
    multiples = (paid + weight * line) / (tickets + weight)
    from_below = np.maximum.accumulate(multiples, axis=2)
    from_above = np.minimum.accumulate(multiples[..., ::-1], axis=2)[..., ::-1]
    return np.asarray((from_below + from_above) / 2)
