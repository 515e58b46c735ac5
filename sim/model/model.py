"""Everything that one experiment holds fixed."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Floats, Ints, frozen
from railyield.sim.model.curves import Curve, ReshapedCurve, first_day_reaching
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.ladder import Ladder, PairLadder, own_prices
from railyield.sim.model.network import Network
from railyield.sim.model.own_shoppers import Shoppers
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
    price_levels: tuple[float, ...] = ()
    price_step: float = 0.0
    ladders: tuple[PairLadder, ...] = ()

    def sellable(self, seats: Ints) -> Ints:
        """Tickets that may be out at once on resources with these seats."""
        return np.asarray(seats * (1 + self.overbooking) + 1e-9).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Model:
    """A network, its demand, the rules of the sale and the shocks that will happen."""

    network: Network
    demand: DemandModel
    rules: Rules
    shocks: tuple[Shock, ...] = ()
    told: DemandModel | None = None  # what policies are told, if it is not `demand`
    # their trains, ours first; empty without rivals
    operators: Mapping[str, frozenset[str]] = field(default_factory=dict)
    train_costs: Mapping[str, float] | None = None
    period_days: Floats | None = None  # if the periods are not to follow this model's own booking curve
    lowest: Floats | None = None  # in a sale under way without markdowns: the prices already posted
    date: datetime.date | None = None  # of departure, unless it is a typical day
    shoppers: Shoppers | None = None  # in place of the logit, as the truth alone

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.network, self.demand, self.rules.days, self.shocks)

    @cached_property
    def floor(self) -> Floats:
        if self.lowest is not None:
            return self.lowest
        return frozen(self.ladder.low if self.ladder else self.network.fare * self.rules.price_band[0])

    @cached_property
    def ceiling(self) -> Floats:
        return frozen(self.ladder.high if self.ladder else self.network.fare * self.rules.price_band[1])

    @cached_property
    def ladder(self) -> Ladder | None:
        rules = self.rules
        own = own_prices(rules.ladders, self.network.products)
        if not (rules.price_levels or rules.price_step or own):
            return None
        return Ladder(self.network.fare, rules.price_band, rules.price_levels, rules.price_step, own)

    def allowed(self, prices: Floats) -> Floats:
        """The nearest prices that may be posted."""
        return self.ladder.nearest(prices) if self.ladder else prices

    @cached_property
    def period_starts(self) -> Floats:
        """The day on which each sale period starts. The operator sets it, so by what it is told."""
        if self.period_days is not None:
            return self.period_days
        if self.told:
            return replace(self, demand=self.told, told=None).period_starts
        return frozen(self.day_at(np.cumsum([0, *self.rules.periods[:-1]])))

    @cached_property
    def withdrawals(self) -> list[float]:
        """The days on which products with an advance-purchase limit go off sale."""
        return sorted(
            {max(0.0, self.rules.days - float(a)) for a in self.network.advance[self.network.advance > 0]}
        )

    @property
    def lowest_prices(self) -> Floats:
        """Those for which shoppers are drawn. A ladder does not change them."""
        return np.minimum(self.floor, self.network.fare * self.rules.price_band[0])

    @cached_property
    def _curve_weights(self) -> tuple[float, ...]:
        """The share of the forecast passengers who book on each curve."""
        passengers = self.demand.passengers.reshape(len(self.demand.curves), -1).sum(axis=1)
        if not passengers.any():
            passengers = np.ones_like(passengers)
        return tuple((passengers / passengers.sum()).tolist())

    def share_by(self, day: ArrayLike) -> Floats:
        """The share of the whole line's forecast passengers that has arrived by `day`."""
        return _mixed_share(self.demand.curves, self._curve_weights, day)

    def day_at(self, share: ArrayLike) -> Floats:
        """The day by which `share` of the whole line's forecast passengers has arrived."""
        if isinstance(curve := self.demand.curves[0], ReshapedCurve) and len(set(self.demand.curves)) == 1:
            wanted = np.asarray(share, dtype=float)  # a season asks this of a new curve at every departure
            return np.where(wanted <= 0, 0.0, curve.day(wanted).round(9).clip(0, self.rules.days))
        if np.ndim(share) != 1:
            return first_day_reaching(self.share_by, share, self.rules.days)
        shares = tuple(np.asarray(share, dtype=float).tolist())
        return _days_on(tuple(self.demand.curves), self._curve_weights, shares, self.rules.days).copy()


def _mixed_share(curves: Sequence[Curve], weights: Sequence[float], day: ArrayLike) -> Floats:
    shares = np.stack([curve.share(day) for curve in curves], axis=-1)
    return np.asarray(shares @ np.array(weights))


@lru_cache(16)
def _days_on(
    curves: tuple[Curve, ...], weights: tuple[float, ...], shares: tuple[float, ...], days: float
) -> Floats:
    """Kept, since every run of a scenario, and every date of a season, asks the same."""
    return first_day_reaching(partial(_mixed_share, curves, weights), shares, days)
