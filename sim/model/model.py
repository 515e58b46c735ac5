"""Everything that one experiment holds fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Floats, Ints, frozen
from railyield.sim.model.curves import first_day_reaching
from railyield.sim.model.demand import Demand
from railyield.sim.model.network import Network
from railyield.sim.model.shocks import Shock, Timeline


@dataclass(frozen=True)
class Rules:
    """The rules of the sale."""

    days: float
    periods: tuple[float, ...]  # shares of bookings
    price_band: tuple[float, float]
    markdowns: bool = False
    refund: float = 1.0
    overbooking: float = 0.0
    denied_cost: float = 0.0

    def sellable(self, seats: Ints) -> Ints:
        """Tickets that may be out at once on resources with these seats."""
        return np.asarray(seats * (1 + self.overbooking) + 1e-9).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Model:
    """A network, its demand, the rules of the sale and the shocks that will happen."""

    network: Network
    demand: Demand
    rules: Rules
    shocks: tuple[Shock, ...] = ()

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.network, self.demand, self.rules.days, self.shocks)

    @cached_property
    def floor(self) -> Floats:
        return frozen(self.network.fare * self.rules.price_band[0])

    @cached_property
    def ceiling(self) -> Floats:
        return frozen(self.network.fare * self.rules.price_band[1])

    @cached_property
    def period_starts(self) -> Floats:
        """The day on which each sale period starts."""
        return frozen(self.day_at(np.cumsum([0, *self.rules.periods[:-1]])))

    @cached_property
    def withdrawals(self) -> list[float]:
        """The days on which products with an advance-purchase limit go off sale."""
        return sorted({max(0.0, self.rules.days - float(a)) for a in self.network.advance if a > 0})

    def share_by(self, day: ArrayLike) -> Floats:
        """The share of the whole line's forecast passengers that has arrived by `day`."""
        weights = self.demand.passengers.sum(axis=1)
        if not weights.any():
            weights = np.ones_like(weights)
        shares = np.stack([curve.share(day) for curve in self.demand.curves], axis=-1)
        return np.asarray(shares @ (weights / weights.sum()))

    def day_at(self, share: ArrayLike) -> Floats:
        """The day by which `share` of the whole line's forecast passengers has arrived."""
        return first_day_reaching(self.share_by, share, self.rules.days)
