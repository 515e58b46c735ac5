"""Passengers' surplus: what their journeys were worth to them beyond the price.

A market with Q·W^(η/θ) buyers has, on average, a surplus of exactly 1/η for each. Where η is 0 it has none.
"""

import numpy as np

from railyield.sim.arrays import Floats, ratio
from railyield.sim.model.model import Model
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory


class Surplus:
    """Of each replication in a block."""

    def __init__(self, model: Model, replications: int) -> None:
        self._starts = model.timeline.starts
        self._worth = np.array(
            [ratio(1, each.eta).ravel() for each in model.timeline.choices]
        )  # (spells, S·P)
        self._defined = all((each.eta[each.size > 0] > 0).all() for each in model.timeline.choices)
        self._steady = bool((self._worth == self._worth[0]).all())
        self._by_booking = np.zeros(replications)

    def note(self, row: int, inventory: Inventory) -> None:
        """If a shock changes η, each ticket counts at the η of its day."""
        if not self._steady:
            kept = inventory.bookings[inventory.bookings["fate"] < CANCELLED]
            spell = np.searchsorted(self._starts, kept["day"], side="right") - 1
            self._by_booking[row] = (
                self._worth[spell, inventory.arrays.shoppers["market"][kept["shopper"]]] @ kept["party"]
            )

    def totals(self, tickets: Floats) -> Floats:
        """From the tickets of each replication and market; NaN if any market's η is 0."""
        found = (tickets * self._worth[0]).sum(axis=1) if self._steady else self._by_booking
        return np.asarray(found if self._defined else found * np.nan)
