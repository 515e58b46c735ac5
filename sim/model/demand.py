"""How many people want to travel, and how they choose: elastic demand over a logit of products."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.model.curves import Curve
from railyield.sim.model.network import Network


@dataclass(frozen=True, eq=False)
class Demand:
    """The forecast, before any shock."""

    segments: tuple[str, ...]
    passengers: Floats  # (S, J) at the fares, with no limit on seats
    elasticity: Floats  # (S,) around the mean fare of each market
    eta: Floats  # (S,) per unit of money; NaN where the elasticity sets it
    theta: float
    value_of_time: float
    curves: tuple[Curve, ...]  # (S,)
    cv: float = 0.0
    market_cv: float = 0.0
    party_shares: tuple[float, ...] = (1.0,)  # of shoppers who want 1, 2, … seats
    retry: float = 0.0
    rebook: float = 1.0
    cancel_rate: float = 0.0
    no_show_rate: float = 0.0
    slots: int = 0  # if not 0, requests are not Poisson: at most one comes in each of so many equal slots

    @property
    def mean_party(self) -> float:
        return sum(size * share for size, share in enumerate(self.party_shares, 1))

    @cached_property
    def clumping(self) -> float:
        """The variance of a count of seats over its mean: 1 unless people travel in groups."""
        return sum(size**2 * share for size, share in enumerate(self.party_shares, 1)) / self.mean_party


class Choice:
    """The choice model while one set of conditions holds.

    `volume` (S, J) multiplies the passengers and `sensitivity` (S, P) the elasticity.
    """

    def __init__(
        self, network: Network, demand: Demand, volume: Floats | float = 1, sensitivity: Floats | float = 1
    ) -> None:
        self._network = network
        passengers = demand.passengers * volume
        self.size: Floats = network.sum_by_pair(passengers)  # (S, P) Q
        self.share: Floats = ratio(passengers, self.size[:, network.pair])  # (S, J) s
        with np.errstate(divide="ignore"):
            self.log_share: Floats = np.log(self.share)
        mean_fare = network.sum_by_pair(self.share * network.fare)
        given = demand.eta[:, None]
        eta = np.where(np.isnan(given), ratio(demand.elasticity[:, None], mean_fare), given)
        self.eta: Floats = eta * sensitivity  # (S, P)
        self.theta: Floats = np.maximum(demand.theta, self.eta)  # (S, P)
        self.power: Floats = self.eta / self.theta  # (S, P)

    def respond(self, prices: Floats, closed: Bools | None = None) -> tuple[Floats, Floats]:
        """W^(η/θ) of each market (S, P), and each product's share of its market's buyers (S, J)."""
        network, pair = self._network, self._network.pair
        utility = self.log_share - self.theta[:, pair] * (prices - network.fare)
        if closed is not None:
            utility = np.where(closed, -np.inf, utility)
        best = np.maximum.reduceat(utility, network.pair_start[:-1], axis=1)
        served = np.isfinite(best)
        best = np.where(served, best, 0.0)
        weight = np.exp(utility - best[:, pair])
        total = np.where(served, network.sum_by_pair(weight), 1.0)
        appeal = np.exp(np.minimum(self.power * (best + np.log(total)), 500))
        return appeal * served, weight / total[:, pair]

    def buyers(self, passengers: Floats, prices: Floats, closed: Bools | None = None) -> Floats:
        """Expected tickets of each product (J,) from `passengers` (S, P) who would travel at the fares."""
        appeal, chosen = self.respond(prices, closed)
        return np.asarray(((passengers * appeal)[:, self._network.pair] * chosen).sum(axis=0))
