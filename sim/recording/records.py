"""What is kept of each sale: its totals, and running sums of the detail.

Memory grows by one row of totals a replication. The detail (by market, period, leg, product and day) is
kept as sums and sums of squares, which is all that a mean and its interval need.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.recording.counting import MEASURES, TAKINGS, TICKETS, Counts, Grid, count
from railyield.sim.selling.inventory import Inventory
from railyield.sim.selling.setup import Setup

MOST_PRICE_PATHS = 600
MOST_PRICES_HELD = 20_000  # before they are added up

Block = dict[str, Floats]
"""`totals` with a row for each replication, and `NAME.sum`, `NAME.squares` and `NAME.cross` of the detail.

`each.NAME` is a further measure with a row for each replication.
"""


@dataclass(frozen=True)
class RecordLayout:
    """The days at which a sale is recorded (even steps of time and of bookings, and the period starts), and what."""

    days: Floats  # (D + 1,) from 0 to departure
    period: Ints  # (D,) of each step
    row: Ints  # see `Grid`
    # our products whose price paths are kept: all, or on a large line those of the richest pairs
    watched: Ints

    @classmethod
    def of(cls, setup: Setup) -> "RecordLayout":
        part, demand = setup.parts[0], setup.model.demand
        model, network = part.model, part.model.network
        even = np.linspace(0, model.rules.days, 31)
        days = np.unique([*even, *model.day_at(np.arange(1, 20) / 20), *model.period_starts])
        ours = np.arange(len(demand.segments) * len(part.pairs))
        row = np.full((len(demand.passengers), len(setup.model.network.pairs)), len(ours))
        row[:, part.pairs] = demand.by_row(ours.reshape(len(demand.segments), -1))
        value = network.sum_by_pair(model.demand.passengers.sum(axis=0) * network.fare)
        watched = np.sort(np.argsort(-value[network.pair], kind="stable")[:MOST_PRICE_PATHS])
        return cls(
            days, np.searchsorted(model.period_starts, days[:-1], side="right") - 1, row.ravel(), watched
        )


class Recorder:
    """Collects one block of replications of one policy. In a season, a replication is the mean of its `sales`."""

    def __init__(self, setup: Setup, layout: RecordLayout, replications: int, sales: int = 0) -> None:
        self._setup = setup
        self._layout = layout
        self._sales = sales or 1
        self._ours = setup.parts[0]
        model = setup.model
        steps = len(layout.period)
        self._days: list[float] = layout.days[:-1].tolist()
        rows = len(model.demand.segments) * len(self._ours.pairs) + 1
        shapes = (
            (len(model.rules.periods), rows, len(MEASURES)),
            (len(model.floor), 4),
            (rows,),
            (steps, 3),
            (1,),
        )
        self._counts = Counts(*(np.zeros((replications, *shape)) for shape in shapes))
        self._grid = self._grid_of(setup)
        self._seats, self._cost = (np.zeros(len(self._ours.resources)), 0.0) if sales else self._supply(setup)
        self._controlled = 0
        self._watched = self._ours.products[layout.watched]
        self._price_changes = np.zeros((steps + 1, len(self._watched)))
        self._steps: list[int] = []
        self._posted: list[Floats] = []
        # of each product in its operator's price index
        self._values = np.zeros((len(setup.parts), len(model.floor)))
        for row, part in zip(self._values, setup.parts, strict=True):
            flows = model.demand.passengers.sum(axis=0)[part.products] + 1e-9
            row[part.products] = flows / (flows @ part.model.network.fare)
        self._indices = np.zeros((steps, len(setup.parts)))

    def _grid_of(self, setup: Setup) -> Grid:
        layout, cost = self._layout, float(setup.model.rules.denied_cost)
        row = layout.row.astype(np.uint32)
        return Grid(
            layout.days, layout.period, row, setup.layout.operator, setup.spell_ends, setup.surplus, cost
        )

    def _supply(self, setup: Setup) -> tuple[Floats, float]:
        """Our seats at departure, and the cost of the trains that have any."""
        model = setup.parts[0].model
        seats, costs = model.timeline.seats[-1], model.train_costs or {}
        running = np.unique(model.network.resource_train[seats > 0]).tolist() if costs else []
        return seats.astype(float), sum(costs.get(model.network.trains[train], 0.0) for train in running)

    def note_prices(self, day: float, inventory: Inventory) -> None:
        """Note the prices posted at a review."""
        self.note_posted(day, inventory.posted.price)

    def note_posted(self, day: float, prices: Floats) -> None:
        """The reviews of one sale must be noted together, and in order."""
        self._steps.append(bisect_left(self._days, day))
        self._posted.append(prices)

    def _add_up_prices(self) -> None:
        """Each review adds its change in prices at its step of the grid, so that a running sum gives the paths."""
        steps = np.array(self._steps, np.int64)
        prices = np.reshape(self._posted, (len(self._steps), -1))[:, self._watched]
        # step 0 starts a sale
        changes = np.where(steps[:, None] == 0, prices, prices - np.roll(prices, 1, axis=0))
        np.add.at(self._price_changes, steps, changes)
        self._steps, self._posted = [], []

    def note_sale(self, row: int, inventory: Inventory) -> None:
        """Tally a finished sale as one replication."""
        self._note_controls(inventory)
        count(inventory.arrays, self._grid, Counts(*[by_replication[row] for by_replication in self._counts]))

    def note_departure(self, inventory: Inventory) -> dict[str, float]:
        """Tally a finished sale as its part of a season's mean, and return its own totals."""
        self._note_controls(inventory)
        counts = Counts(*[np.zeros(by_replication.shape[1:]) for by_replication in self._counts])
        count(inventory.arrays, self._grid_of(inventory.setup), counts)
        for mean, added in zip(self._counts, counts, strict=True):
            mean[0] += added / self._sales
        seats, cost = self._supply(inventory.setup)
        self._seats = self._seats + seats / self._sales
        self._cost += cost / self._sales

        network, products = self._ours.model.network, counts.products[self._ours.products]
        tickets, takings, on_board, fees = products.sum(axis=0).tolist()
        carried, offered = network.load(products[:, 2]) @ network.length, seats @ network.length
        return {
            "tickets": tickets,
            "takings": takings,
            "load_factor": carried / offered if offered else 0.0,
            "passengers": on_board,
            "surplus": counts.surplus[0],
            "profit": takings + fees - cost,
        }

    def _note_controls(self, inventory: Inventory) -> None:
        self._controlled += inventory.controlled
        if len(self._posted) * len(inventory.posted.price) > MOST_PRICES_HELD:
            self._add_up_prices()
        if len(self._setup.parts) > 1:
            days, prices = zip(*inventory.price_path, strict=True)
            in_force = np.searchsorted(days, self._days, side="right") - 1
            self._indices += (np.array(prices) @ self._values.T)[in_force]

    def block(self) -> Block:
        """Reduce the tallies to totals and sums."""
        if self._posted:
            self._add_up_prices()
        network, (cells, every, put_off, flow, surplus) = self._ours.model.network, self._counts
        cells, products = cells[:, :, :-1], every[:, self._ours.products]
        aboard = np.array([network.load(on_board) for on_board in products[:, :, 2]])
        offered, carried = self._seats * network.length, aboard * network.length
        first_legs = np.flatnonzero(np.diff(network.resource_train, prepend=-1))
        markets = cells.sum(axis=1)
        totals = markets.sum(axis=1)
        block = {
            "totals": np.column_stack([totals, ratio(carried.sum(axis=1), offered.sum())]),
            "prices.sum": self._price_changes[:-1].cumsum(axis=0) / self._sales,
            "products.sum": products[:, :, :3].sum(axis=0),
            "controlled.sum": np.array(float(self._controlled)),
            "each.lost_to_price": put_off[:, :-1].sum(axis=1),
            "each.surplus": surplus[:, 0],
        }
        if self._setup.model.train_costs is not None:
            block["each.profit"] = totals[:, MEASURES.index("revenue")] - self._cost
        if len(self._setup.parts) > 1:  # tickets, takings and revenue, by operator
            sold = np.stack([every[:, part.products].sum(axis=1) for part in self._setup.parts], axis=1)
            block["each.operators"] = np.stack(
                [sold[..., 0], sold[..., 1], sold[..., 1] + sold[..., 3]], axis=-1
            )
            block["price_index.sum"] = self._indices / self._sales
        detail = {
            "cells": cells.swapaxes(1, 2),
            "markets": markets,
            "periods": np.einsum("itmk->itk", cells),
            "legs": aboard,
            "trains": ratio(
                np.add.reduceat(carried, first_legs, axis=1), np.add.reduceat(offered, first_legs)
            ),
            "train_revenue": np.array(
                [network.by_train(earned) for earned in products[:, :, 1] + products[:, :, 3]]
            ),
            "lost_to_price": put_off[:, :-1],
            "curve": flow.cumsum(axis=1),
        }
        for name, values in detail.items():
            block[f"{name}.sum"] = values.sum(axis=0)
            block[f"{name}.squares"] = np.einsum("i...,i...->...", values, values)
        for name in ("cells", "markets", "periods"):
            block[f"{name}.cross"] = (detail[name][..., TICKETS] * detail[name][..., TAKINGS]).sum(axis=0)
        return block
