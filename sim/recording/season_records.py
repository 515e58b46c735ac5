"""What is kept of one policy's season: the records of a mean departure, and a few numbers for each date."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.choice import REACH
from railyield.sim.model.model import Model
from railyield.sim.recording.records import Block, Recorder, RecordLayout
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory
from railyield.sim.selling.setup import Setup

DAILY = ("revenue", "tickets", "forecast", "true", "error", "elasticity", "true_elasticity", "informed")
"""The columns of `each.departures`. `informed` is the revenue of the policy's twin, or NaN if it did not run."""
CALENDAR = ("takings", "load_factor", "passengers", "surplus", "profit")
"""The columns of `each.calendar`. `each.moves` has the tickets by the days that their buyers moved, from −2 to 2."""


class SeasonRecorder:
    def __init__(self, setup: Setup, layout: RecordLayout, departures: int) -> None:
        self._mean_departure = Recorder(setup, layout, 1, departures)
        self._daily = np.full((departures, len(DAILY)), np.nan)
        self._calendar = np.zeros((departures, len(CALENDAR)))
        self._moves = (
            np.zeros((departures, 2 * REACH + 1)) if any(setup.model.demand.flexible_dates) else None
        )
        self._beliefs = lru_cache(8)(_belief_in)

    def _note(self, d: int, **columns: float) -> None:
        for name, value in columns.items():
            self._daily[d, DAILY.index(name)] = value

    def note_sale(self, d: int, inventory: Inventory, reviews: Sequence[tuple[float, Floats]]) -> None:
        """Tally a finished sale. `reviews` has the day and the prices of each of ours."""
        for day, prices in reviews:
            self._mean_departure.note_posted(day, prices)
        totals = self._mean_departure.note_departure(inventory)
        self._note(d, revenue=inventory.revenue, tickets=totals["tickets"])
        self._calendar[d] = [totals[name] for name in CALENDAR]
        if self._moves is not None:
            bookings = inventory.bookings
            is_held = (bookings["fate"] < CANCELLED) & (
                inventory.setup.layout.operator[bookings["product"]] == 0
            )
            moved = inventory.arrays.shoppers["moved"][bookings["shopper"]]
            self._moves[d] = sum_by(moved + REACH, bookings["party"] * is_held, 2 * REACH + 1)

    def note_forecast(self, d: int, believed: Forecast, true_flows: Floats, true_elasticity: float) -> None:
        """Set the policy's last forecast of a departure against the truth."""
        flows, elasticity = self._beliefs(known(believed))
        error = float(ratio(np.abs(flows - true_flows).sum(), true_flows.sum(), np.nan))
        self._note(d, forecast=flows.sum(), true=true_flows.sum(), error=error)
        self._note(d, elasticity=elasticity, true_elasticity=true_elasticity)

    def note_twin(self, d: int, revenue: float) -> None:
        self._note(d, informed=revenue)

    def block(self) -> Block:
        block = self._mean_departure.block()
        block |= {"each.departures": self._daily[None], "each.calendar": self._calendar[None]}
        return block if self._moves is None else block | {"each.moves": self._moves[None]}


def _belief_in(model: Model) -> tuple[Floats, float]:
    """The tickets of each product at the fares, and the elasticity."""
    forecast = Forecast(model)
    return forecast.demand(), forecast.elasticity
