"""What is kept of each sale: its totals, and running sums of the detail.

Memory grows by one row of totals a replication. The detail (by market, period, leg, product and day) is
kept as sums and sums of squares, which is all that a mean and its interval need.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from sim.arrays import Floats, Ints, ratio, sum_by
from sim.desk import BOUGHT, CANCELLED, DENIED, DISPLACED, NO_SHOW, TRAVELS, TURNED_AWAY, Books
from sim.jit import kernel, one_signature
from sim.model import Model
from sim.office import Office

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
        self._price_changes = np.zeros((len(grid.days), len(watched)))
        self._posted: Floats | None = None

    def note_prices(self, day: float, office: Office) -> None:
        """Note the prices posted at a review."""
        price = office.terms.price
        if price is not self._posted:
            change = price if self._posted is None else price - self._posted
            self._price_changes[bisect_left(self._days, day)] += change[self._watched]
            self._posted = price

    def note_sale(self, row: int, office: Office) -> None:
        """Tally a finished sale."""
        cells, products, flow = self._sheets
        _tally(
            office.books,
            self._grid,
            Sheet(cells[row], products[row], flow[row]),
            self._model.rules.denied_cost,
        )
        self._posted = None

    def block(self) -> Block:
        """Reduce the tallies to totals and sums."""
        network, (cells, products, flow) = self._model.network, self._sheets
        aboard = np.array([network.load(each) for each in products[:, :, 2]])
        offered = self._model.timeline.seats[-1] * network.length
        carried = aboard * network.length
        trains = len(network.trains)
        by_train = np.array([sum_by(network.resource_train, each, trains) for each in carried])
        markets = cells.sum(axis=2)
        block = {
            "totals": np.column_stack([markets.sum(axis=1), ratio(carried.sum(axis=1), offered.sum())]),
            "prices.sum": self._price_changes[:-1].cumsum(axis=0),
            "products.sum": products.sum(axis=0),
        }
        detail = {
            "cells": cells,
            "markets": markets,
            "periods": cells.sum(axis=1),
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
    step, last = 0, len(grid.period) - 1
    for i in range(len(books.crowd)):
        while step < last and books.crowd[i]["day"] >= grid.days[step + 1]:
            step += 1
        outcome = books.visits[i]["outcome"]
        sheet.cells[books.crowd[i]["market"], grid.period[step], outcome] += 1
        sheet.flow[step, 2] += outcome == TURNED_AWAY
    step = 0
    for b in range(books.till[0]["bookings"]):
        booking = books.bookings[b]
        while step < last and booking["day"] >= grid.days[step + 1]:
            step += 1
        cell = sheet.cells[books.crowd[booking["shopper"]]["market"], grid.period[step]]
        fate, seats, paid = booking["fate"], booking["party"], booking["price"] * booking["party"]
        cell[REVENUE] += paid
        sheet.flow[step, 0] += seats
        sheet.flow[step, 1] += paid
        if fate < CANCELLED:
            cell[TICKETS] += seats
            cell[TAKINGS] += paid
            sheet.products[booking["product"], 0] += seats
            sheet.products[booking["product"], 1] += paid
        if fate == TRAVELS:
            sheet.products[booking["product"], 2] += seats
        elif fate == NO_SHOW:
            cell[NO_SHOWS] += seats
        elif fate == DENIED:
            cell[DENIALS] += seats
            cell[REVENUE] -= paid + denied_cost * seats
            sheet.flow[last, 1] -= paid + denied_cost * seats
        else:
            refund = paid if fate == DISPLACED else paid * books.till[0]["refund"]
            cell[DISPLACES if fate == DISPLACED else CANCELS] += seats
            cell[REBOOKS] += seats * (
                fate == DISPLACED and books.visits[booking["shopper"]]["outcome"] == BOUGHT
            )
            cell[REVENUE] -= refund
            ended = step
            while ended < last and booking["ends"] >= grid.days[ended + 1]:
                ended += 1
            sheet.flow[ended, 0] -= seats
            sheet.flow[ended, 1] -= refund
