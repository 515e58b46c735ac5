"""What is kept of each sale: its totals, and running sums of the detail.

Memory grows by one row of totals a replication. The detail (by market, period, leg, product and day) is
kept as sums and sums of squares, which is all that a mean and its interval need.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model.model import Model
from railyield.sim.selling.bundles import (
    BOUGHT,
    DENIED,
    DISPLACED,
    NO_SHOW,
    PRICED_OUT,
    TRAVELS,
    TURNED_AWAY,
    SaleArrays,
)
from railyield.sim.selling.inventory import Inventory
from railyield.sim.surplus import Surplus

MEASURES = (
    "bought",  # this and the next two count shoppers, in the period of their first visit
    "priced_out",
    "turned_away",
    "tickets",  # this and the rest count seats or money, in the period of the sale
    "takings",  # what `tickets` sold for
    "revenue",
    "no_shows",
    "denied",
    "cancelled",
    "displaced",
    "rebooked",
)
TOTALS = (*MEASURES, "load_factor")
TICKETS, TAKINGS, REVENUE, NO_SHOWS, DENIALS, CANCELS, DISPLACES, REBOOKS = range(3, len(MEASURES))
MOST_PRICE_PATHS = 600

Block = dict[str, Floats]
"""`totals` with a row for each replication, and `NAME.sum`, `NAME.squares` and `NAME.cross` of the detail.

`each.NAME` is a further measure with a row for each replication.
"""


class Grid(NamedTuple):
    """The days at which a sale is recorded: even steps of time and of bookings, and the period starts."""

    days: Floats  # (D + 1,) from 0 to departure
    period: Ints  # (D,) of each step

    @classmethod
    def of(cls, model: Model) -> "Grid":
        even = np.linspace(0, model.rules.days, 31)
        days = np.unique([*even, *model.day_at(np.arange(1, 20) / 20), *model.period_starts])
        return cls(days, np.searchsorted(model.period_starts, days[:-1], side="right") - 1)


def watched_products(model: Model) -> Ints:
    """The products whose price paths are kept: all of them, or on a large line those of the richest pairs."""
    network = model.network
    value = network.sum_by_pair(model.demand.passengers.sum(axis=0) * network.fare)
    return np.sort(np.argsort(-value[network.pair], kind="stable")[:MOST_PRICE_PATHS])


class Counts(NamedTuple):
    """The tally of one sale; with a first axis of replications, of a block of them."""

    cells: Floats  # (S·P, periods, MEASURES)
    products: Floats  # (J, 3) tickets, takings, passengers on board
    fees: Floats  # (J,) kept from refunds, less the cost of denied boarding
    put_off: Floats  # (S·P,) shoppers priced out who would have bought at the fares
    flow: Floats  # (D, 3) net tickets, net revenue and shoppers turned away in each step of the grid


class Recorder:
    """Collects one block of replications of one policy."""

    def __init__(self, model: Model, grid: Grid, watched: Ints, replications: int) -> None:
        self._model, self._grid, self._watched = model, grid, watched
        self._days: list[float] = grid.days[:-1].tolist()
        self._counts = Counts(
            np.zeros((replications, model.timeline.base.size.size, len(model.rules.periods), len(MEASURES))),
            np.zeros((replications, len(model.floor), 3)),
            np.zeros((replications, len(model.floor))),
            np.zeros((replications, model.timeline.base.size.size)),
            np.zeros((replications, len(grid.period), 3)),
        )
        self._surplus = Surplus(model, replications)
        self._controlled = 0
        self._every_step = np.arange(len(grid.period))
        self._prices = np.zeros((len(grid.period), len(watched)))
        self._posted: list[Floats] = []
        self._steps: list[int] = []

    def note_prices(self, day: float, inventory: Inventory) -> None:
        """Note the prices posted at a review."""
        step = bisect_left(self._days, day)
        if self._steps and self._steps[-1] == step:
            self._posted[-1] = inventory.posted.price
        else:
            self._posted.append(inventory.posted.price)
            self._steps.append(step)

    def note_sale(self, row: int, inventory: Inventory) -> None:
        """Tally a finished sale."""
        self._controlled += inventory.controlled
        self._surplus.note(row, inventory)
        _tally(
            inventory.arrays,
            self._grid,
            Counts(*[each[row] for each in self._counts]),
            float(self._model.rules.denied_cost),
        )
        if self._posted:  # each step of the grid shows the prices of the last review up to it
            reviews = np.searchsorted(self._steps, self._every_step, side="right") - 1
            self._prices += np.array([price[self._watched] for price in self._posted])[reviews]
        self._posted, self._steps = [], []

    def block(self) -> Block:
        """Reduce the tallies to totals and sums."""
        network, (cells, products, fees, put_off, flow) = self._model.network, self._counts
        aboard = np.array([network.load(each) for each in products[:, :, 2]])
        offered = self._model.timeline.seats[-1] * network.length
        carried = aboard * network.length
        trains = len(network.trains)
        by_train = np.array([sum_by(network.resource_train, each, trains) for each in carried])
        markets = np.einsum("imtk->imk", cells)
        block = {
            "totals": np.column_stack(
                [np.einsum("imk->ik", markets), ratio(carried.sum(axis=1), offered.sum())]
            ),
            "prices.sum": self._prices,
            "products.sum": products.sum(axis=0),
            "controlled.sum": np.array(float(self._controlled)),
            "each.lost_to_price": put_off.sum(axis=1),
            "each.surplus": self._surplus.totals(markets[..., TICKETS]),
        }
        detail = {
            "cells": cells,
            "markets": markets,
            "periods": np.einsum("imtk->itk", cells),
            "legs": aboard,
            "trains": ratio(by_train, sum_by(network.resource_train, offered, trains)),
            "train_revenue": np.array([network.by_train(each) for each in products[:, :, 1] + fees]),
            "lost_to_price": put_off,
            "curve": flow.cumsum(axis=1),
        }
        for name, values in detail.items():
            block[f"{name}.sum"] = values.sum(axis=0)
            block[f"{name}.squares"] = np.einsum("i...,i...->...", values, values)
        for name in ("cells", "markets", "periods"):
            block[f"{name}.cross"] = (detail[name][..., TICKETS] * detail[name][..., TAKINGS]).sum(axis=0)
        return block


@one_signature
@kernel
def _tally(sale: SaleArrays, grid: Grid, counts: Counts, denied_cost: float) -> None:
    _count_shoppers(sale, grid, counts)
    _count_sales(sale, grid, counts)
    for b in range(sale.counters[0]["bookings"]):
        if sale.bookings[b]["fate"] != TRAVELS:
            _amend(sale, grid, counts, b, denied_cost)
    for market in range(counts.cells.shape[0]):
        for period in range(counts.cells.shape[1]):
            counts.cells[market, period, REVENUE] += counts.cells[market, period, TAKINGS]


@inlined
def _count_shoppers(sale: SaleArrays, grid: Grid, counts: Counts) -> None:
    i = 0
    for step in range(len(grid.period)):
        cells, end, turned_away = counts.cells[:, grid.period[step]], grid.days[step + 1], 0
        while i < len(sale.shoppers) and sale.shoppers[i]["day"] < end:
            outcome = sale.visits[i]["outcome"]
            cells[sale.shoppers[i]["market"], outcome] += 1
            turned_away += outcome == TURNED_AWAY
            if sale.visits[i]["put_off"] & (outcome == PRICED_OUT):
                counts.put_off[sale.shoppers[i]["market"]] += 1
            i += 1
        counts.flow[step, 2] = turned_away


@inlined
def _count_sales(sale: SaleArrays, grid: Grid, counts: Counts) -> None:
    """Count every booking as if it travelled."""
    b, count = 0, sale.counters[0]["bookings"]
    for step in range(len(grid.period)):
        cells, end, tickets, takings = counts.cells[:, grid.period[step]], grid.days[step + 1], 0.0, 0.0
        while b < count and sale.bookings[b]["day"] < end:
            booking = sale.bookings[b]
            market, seats = sale.shoppers[booking["shopper"]]["market"], float(booking["party"])
            paid = booking["price"] * seats
            cells[market, TICKETS] += seats
            cells[market, TAKINGS] += paid
            counts.products[booking["product"], 0] += seats
            counts.products[booking["product"], 1] += paid
            tickets, takings, b = tickets + seats, takings + paid, b + 1
        counts.flow[step, 0], counts.flow[step, 1] = tickets, takings
    for product in range(len(counts.products)):
        counts.products[product, 2] = counts.products[product, 0]


@kernel
def _amend(sale: SaleArrays, grid: Grid, counts: Counts, b: int, denied_cost: float) -> None:
    """Take back what was counted for a booking that did not travel. `REVENUE` gets only fees and costs."""
    booking = sale.bookings[b]
    cell = counts.cells[
        sale.shoppers[booking["shopper"]]["market"], grid.period[_step_of(grid, booking["day"])]
    ]
    product, fate, seats = counts.products[booking["product"]], booking["fate"], booking["party"]
    paid = booking["price"] * seats
    product[2] -= seats
    if fate == NO_SHOW:
        cell[NO_SHOWS] += seats
    elif fate == DENIED:
        cell[DENIALS] += seats
        cell[REVENUE] -= paid + denied_cost * seats
        counts.fees[booking["product"]] -= paid + denied_cost * seats
        counts.flow[-1, 1] -= paid + denied_cost * seats
    else:
        refund = paid if fate == DISPLACED else paid * sale.counters[0]["refund"]
        cell[DISPLACES if fate == DISPLACED else CANCELS] += seats
        cell[REBOOKS] += seats * (fate == DISPLACED and sale.visits[booking["shopper"]]["outcome"] == BOUGHT)
        cell[TICKETS], cell[TAKINGS] = _less(cell[TICKETS], cell[TAKINGS], seats, paid)
        product[0], product[1] = _less(product[0], product[1], seats, paid)
        cell[REVENUE] += paid - refund
        counts.fees[booking["product"]] += paid - refund
        counts.flow[_step_of(grid, booking["ends"]), 0] -= seats
        counts.flow[_step_of(grid, booking["ends"]), 1] -= refund


@inlined
def _less(tickets: float, takings: float, seats: int, paid: float) -> tuple[float, float]:
    """No tickets means exactly no takings: a rounding error left as a baseline would give a wild uplift."""
    return tickets - seats, takings - paid if tickets > seats else 0.0


@inlined
def _step_of(grid: Grid, day: float) -> int:
    step = len(grid.period) - 1
    while grid.days[step] > day:
        step -= 1
    return step
