"""What is kept of each sale: its totals, and running sums of the detail.

Memory grows by one row of totals a replication. The detail (by market, period, leg, product and day) is
kept as sums and sums of squares, which is all that a mean and its interval need.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.sim.desk import BOUGHT, DENIED, DISPLACED, NO_SHOW, TRAVELS, TURNED_AWAY, Books
from railyield.sim.jit import inlined, kernel, one_signature
from railyield.sim.model import Model
from railyield.sim.office import Office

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
"""`totals` with a row for each replication, and `NAME.sum`, `NAME.squares` and `NAME.cross` of the detail."""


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


class Sheet(NamedTuple):
    """The tally of one sale; with a first axis of replications, of a block of them."""

    cells: Floats  # (S·P, periods, MEASURES)
    products: Floats  # (J, 3) tickets, takings, passengers on board
    flow: Floats  # (D, 3) net tickets, net revenue and shoppers turned away in each step of the grid


class Recorder:
    """Collects one block of replications of one policy."""

    def __init__(self, model: Model, grid: Grid, watched: Ints, replications: int) -> None:
        self._model, self._grid, self._watched = model, grid, watched
        self._days: list[float] = grid.days[:-1].tolist()
        self._sheets = Sheet(
            np.zeros((replications, model.timeline.base.size.size, len(model.rules.periods), len(MEASURES))),
            np.zeros((replications, len(model.floor), 3)),
            np.zeros((replications, len(grid.period), 3)),
        )
        self._every_step = np.arange(len(grid.period))
        self._prices = np.zeros((len(grid.period), len(watched)))
        self._posted: list[Floats] = []
        self._steps: list[int] = []

    def note_prices(self, day: float, office: Office) -> None:
        """Note the prices posted at a review."""
        step = bisect_left(self._days, day)
        if self._steps and self._steps[-1] == step:
            self._posted[-1] = office.terms.price
        else:
            self._posted.append(office.terms.price)
            self._steps.append(step)

    def note_sale(self, row: int, office: Office) -> None:
        """Tally a finished sale."""
        cells, products, flow = self._sheets
        _tally(
            office.books,
            self._grid,
            Sheet(cells[row], products[row], flow[row]),
            float(self._model.rules.denied_cost),
        )
        if self._posted:  # each step of the grid shows the prices of the last review up to it
            reviews = np.searchsorted(self._steps, self._every_step, side="right") - 1
            self._prices += np.array([price[self._watched] for price in self._posted])[reviews]
        self._posted, self._steps = [], []

    def block(self) -> Block:
        """Reduce the tallies to totals and sums."""
        network, (cells, products, flow) = self._model.network, self._sheets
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
        }
        detail = {
            "cells": cells,
            "markets": markets,
            "periods": np.einsum("imtk->itk", cells),
            "legs": aboard,
            "trains": ratio(by_train, sum_by(network.resource_train, offered, trains)),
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
def _tally(books: Books, grid: Grid, sheet: Sheet, denied_cost: float) -> None:
    _count_shoppers(books, grid, sheet)
    _count_sales(books, grid, sheet)
    for b in range(books.till[0]["bookings"]):
        if books.bookings[b]["fate"] != TRAVELS:
            _amend(books, grid, sheet, b, denied_cost)
    for market in range(sheet.cells.shape[0]):
        for period in range(sheet.cells.shape[1]):
            sheet.cells[market, period, REVENUE] += sheet.cells[market, period, TAKINGS]


@inlined
def _count_shoppers(books: Books, grid: Grid, sheet: Sheet) -> None:
    i = 0
    for step in range(len(grid.period)):
        cells, end, turned_away = sheet.cells[:, grid.period[step]], grid.days[step + 1], 0
        while i < len(books.crowd) and books.crowd[i]["day"] < end:
            outcome = books.visits[i]["outcome"]
            cells[books.crowd[i]["market"], outcome] += 1
            turned_away += outcome == TURNED_AWAY
            i += 1
        sheet.flow[step, 2] = turned_away


@inlined
def _count_sales(books: Books, grid: Grid, sheet: Sheet) -> None:
    """Count every booking as if it travelled."""
    b, count = 0, books.till[0]["bookings"]
    for step in range(len(grid.period)):
        cells, end, tickets, takings = sheet.cells[:, grid.period[step]], grid.days[step + 1], 0.0, 0.0
        while b < count and books.bookings[b]["day"] < end:
            booking = books.bookings[b]
            market, seats = books.crowd[booking["shopper"]]["market"], float(booking["party"])
            paid = booking["price"] * seats
            cells[market, TICKETS] += seats
            cells[market, TAKINGS] += paid
            sheet.products[booking["product"], 0] += seats
            sheet.products[booking["product"], 1] += paid
            tickets, takings, b = tickets + seats, takings + paid, b + 1
        sheet.flow[step, 0], sheet.flow[step, 1] = tickets, takings
    for product in range(len(sheet.products)):
        sheet.products[product, 2] = sheet.products[product, 0]


@kernel
def _amend(books: Books, grid: Grid, sheet: Sheet, b: int, denied_cost: float) -> None:
    """Take back what was counted for a booking that did not travel. `REVENUE` gets only fees and costs."""
    booking = books.bookings[b]
    cell = sheet.cells[books.crowd[booking["shopper"]]["market"], grid.period[_step_of(grid, booking["day"])]]
    product, fate, seats = sheet.products[booking["product"]], booking["fate"], booking["party"]
    paid = booking["price"] * seats
    product[2] -= seats
    if fate == NO_SHOW:
        cell[NO_SHOWS] += seats
    elif fate == DENIED:
        cell[DENIALS] += seats
        cell[REVENUE] -= paid + denied_cost * seats
        sheet.flow[-1, 1] -= paid + denied_cost * seats
    else:
        refund = paid if fate == DISPLACED else paid * books.till[0]["refund"]
        cell[DISPLACES if fate == DISPLACED else CANCELS] += seats
        cell[REBOOKS] += seats * (fate == DISPLACED and books.visits[booking["shopper"]]["outcome"] == BOUGHT)
        cell[TICKETS], cell[TAKINGS] = _less(cell[TICKETS], cell[TAKINGS], seats, paid)
        product[0], product[1] = _less(product[0], product[1], seats, paid)
        cell[REVENUE] += paid - refund
        sheet.flow[_step_of(grid, booking["ends"]), 0] -= seats
        sheet.flow[_step_of(grid, booking["ends"]), 1] -= refund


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
