"""How many people want to travel, and how they choose: elastic demand over a logit of products."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.model.choice import appeal, log_weights, weights
from railyield.sim.model.curves import Curve
from railyield.sim.model.network import Network
from railyield.sim.model.timing import Timing


@dataclass(frozen=True, eq=False)
class RivalDemand:
    """As one operator knows them: the K products that others sell on its own pairs."""

    network: Network  # of those products, without their seats
    operators: tuple[str, ...]  # (K,)
    pair: Ints  # (K,) among the operator's own pairs
    passengers: Floats  # (S, K) at the fares
    kinds: Ints  # (J + K,) equal for products of one pair, cabin and class; the operator's own come first

    def sum_by_pair(self, values: Floats, pairs: int) -> Floats:
        """Sums of (..., K) over each of the operator's pairs: (..., P)."""
        total = np.zeros((*values.shape[:-1], pairs))
        total[..., self.pair[self.network.pair_start[:-1]]] = self.network.sum_by_pair(values)
        return total


@dataclass(frozen=True, eq=False)
class DemandModel:
    """The forecast, before any shock."""

    segments: tuple[str, ...]
    passengers: Floats  # (S, J) at the fares, with no limit on seats
    elasticity: Floats  # by segment, around the mean fare of each market
    eta: Floats  # by segment, or (S, P): per unit of money; NaN where the elasticity sets it
    theta: float
    value_of_time: float
    curves: tuple[Curve, ...]  # by segment
    cv: float = 0.0
    market_cv: float = 0.0
    party_shares: tuple[float, ...] = (1.0,)  # of shoppers who want 1, 2, … seats
    retry: float = 0.0
    rebook: float = 1.0
    cancel_rate: float = 0.0
    no_show_rate: float = 0.0
    slots: int = 0  # if not 0, requests are not Poisson: at most one comes in each of so many equal slots
    timing: Timing | None = None  # how `passengers` were spread over the day
    hour_values: tuple[float, ...] = ()  # the value of time, by segment
    rivals: RivalDemand | None = None
    flexible_dates: tuple[float, ...] = ()  # by segment: the share who would as soon shift a day
    growth: Floats | None = None  # (S, P) in an offer: W at its fares, over W at the base's
    base_fares: Floats | None = None  # (J,) in an offer: the base's, or its own for a new product

    @property
    def flexible_by_row(self) -> Floats:
        """`flexible_dates` for each row of `passengers`."""
        return self.by_row(np.array(self.flexible_dates or [0.0] * len(self.segments), float))

    @property
    def bands(self) -> int:
        """Of the day. Each segment has this many rows of `passengers`, one after the other."""
        return len(self.passengers) // len(self.segments)

    def by_row(self, values: Any) -> NDArray[Any]:
        """From one value a segment, along the first axis, to one for each row of `passengers`."""
        return np.repeat(values, self.bands, axis=0) if self.bands > 1 else np.asarray(values)

    def scaled(self, factor: Floats | float, network: Network) -> "DemandModel":
        """With the passengers multiplied by a number, or by (J,) or (S, J). Rivals keep their share of each pair."""
        passengers, rivals = self.passengers * factor, self.rivals
        if rivals:
            growth = ratio(network.sum_by_pair(passengers), network.sum_by_pair(self.passengers), 1)
            rivals = replace(rivals, passengers=rivals.passengers * growth[:, rivals.pair])
        return replace(self, passengers=passengers, rivals=rivals)

    @property
    def mean_party(self) -> float:
        return sum(size * share for size, share in enumerate(self.party_shares, 1))

    @cached_property
    def clumping(self) -> float:
        """The variance of a count of seats over its mean: 1 unless people travel in groups."""
        return sum(size**2 * share for size, share in enumerate(self.party_shares, 1)) / self.mean_party


class Choice:
    """The choice model while one set of conditions holds.

    `volume` (S, J) multiplies the passengers and `sensitivity` (S, P) the elasticity. With rivals, `volume` has
    their products' columns too, and the shares are of the whole market.
    """

    def __init__(
        self,
        network: Network,
        demand: DemandModel,
        volume: Floats | float = 1,
        sensitivity: Floats | float = 1,
    ) -> None:
        self._network, self._rivals = network, demand.rivals
        own, pairs = len(network.fare), len(network.pairs)
        passengers = demand.passengers * (volume[:, :own] if isinstance(volume, np.ndarray) else volume)
        self.size: Floats = network.sum_by_pair(passengers)  # (S, P) Q
        mean_fare: Floats | float = 0.0
        if rivals := demand.rivals:
            theirs = rivals.passengers * (volume[:, own:] if isinstance(volume, np.ndarray) else volume)
            self.size = self.size + rivals.sum_by_pair(theirs, pairs)
            self._rival_share = ratio(theirs, self.size[:, rivals.pair])
            mean_fare = rivals.sum_by_pair(self._rival_share * rivals.network.fare, pairs)
        self.share: Floats = ratio(passengers, self.size[:, network.pair])  # (S, J) s
        with np.errstate(divide="ignore"):
            self.log_share: Floats = np.log(self.share)
        self.mean_fare: Floats = network.sum_by_pair(self.share * network.fare) + mean_fare  # (S, P)
        given = demand.eta if demand.eta.ndim == 2 else demand.by_row(demand.eta)[:, None]
        eta = np.where(
            np.isnan(given), ratio(demand.by_row(demand.elasticity)[:, None], self.mean_fare), given
        )
        self.eta: Floats = eta * sensitivity  # (S, P)
        self.theta: Floats = np.maximum(demand.theta, self.eta)  # (S, P)
        self.power: Floats = self.eta / self.theta  # (S, P)

    def outside(self, prices: Floats | None = None, on_sale: Any = True) -> Floats:
        """Σ w (S, P) over the rivals' products at these prices (K,), by default their fares."""
        if not (rivals := self._rivals):
            return np.zeros_like(self.size)
        change = 0 if prices is None else prices - rivals.network.fare
        theirs = weights(self._rival_share, self.theta[:, rivals.pair], change, on_sale)
        return rivals.sum_by_pair(theirs, len(self._network.pairs))

    def respond(
        self, prices: Floats, closed: Bools | None = None, outside: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """W^(η/θ) of each market (S, P), and each product's share of its market's buyers (S, J)."""
        network, pair = self._network, self._network.pair
        utility = log_weights(self.log_share, self.theta[:, pair], prices - network.fare)
        if closed is not None:
            utility = np.where(closed, -np.inf, utility)
        with np.errstate(divide="ignore"):
            theirs = np.log(self.outside() if outside is None else outside)
        best = np.maximum(np.maximum.reduceat(utility, network.pair_start[:-1], axis=1), theirs)
        served = np.isfinite(best)
        best = np.where(served, best, 0.0)
        weight = np.exp(utility - best[:, pair])
        total = np.where(served, network.sum_by_pair(weight) + np.exp(theirs - best), 1.0)
        return appeal(best + np.log(total), self.power) * served, weight / total[:, pair]

    def buyers(
        self, passengers: Floats, prices: Floats, closed: Bools | None = None, outside: Floats | None = None
    ) -> Floats:
        """Expected tickets of each product (J,) from `passengers` (S, P) who would travel at the fares."""
        buying, chosen = self.respond(prices, closed, outside)
        return np.asarray(((passengers * buying)[:, self._network.pair] * chosen).sum(axis=0))
