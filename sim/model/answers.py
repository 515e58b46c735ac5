"""Asking a user's own choice model, and checking what it answers."""

import traceback

import numpy as np

from railyield.sim.arrays import Bools, Floats, frozen, ratio
from railyield.sim.errors import InputError
from railyield.sim.model.choice import weights
from railyield.sim.model.model import Model
from railyield.sim.model.own_shoppers import Market, Shoppers


class Answers:
    """The user's model, for every market in every spell between shocks. Markets are numbered as (S·P,)."""

    def __init__(self, model: Model, shoppers: Shoppers) -> None:
        self._model, self._shoppers = model, shoppers
        self._markets: dict[tuple[int, int], tuple[Market, float]] = {}
        halfway = [curve.day(np.array([0.5]))[0] for curve in model.demand.curves]
        self._lateness = model.share_by(halfway)

    def products(self, market: int) -> slice:
        network = self._model.network
        pair = market % len(network.pairs)
        return slice(int(network.pair_start[pair]), int(network.pair_start[pair + 1]))

    def market(self, spell: int, number: int) -> tuple[Market, float]:
        """And its passengers at the model's own fares, over those at the market's."""
        if (spell, number) not in self._markets:
            self._markets[spell, number] = self._new_market(spell, number)
        return self._markets[spell, number]

    def _new_market(self, spell: int, number: int) -> tuple[Market, float]:
        network, demand, choice = self._model.network, self._model.demand, self._model.timeline.choices[spell]
        (row, pair), own = divmod(number, len(network.pairs)), self.products(number)
        eta, theta = float(choice.eta[row, pair]), float(choice.theta[row, pair])
        fares, shares, growth = network.fare[own], choice.share[row, own], 1.0
        if demand.growth is not None and demand.base_fares is not None:
            growth, fares = float(demand.growth[row, pair]) or 1.0, demand.base_fares[own]
            shares = weights(growth * shares, theta, fares - network.fare[own])
        segment, band = divmod(row, demand.bands)
        market = Market(
            *network.pairs[pair],
            segment=demand.segments[segment],
            wanted_hour=float(demand.timing.centres[band]) if demand.timing else None,
            lateness=float(self._lateness[segment]),
            elasticity=eta * float(ratio(shares @ fares, shares.sum())),
            eta=eta,
            theta=theta,
            fares=frozen(fares.copy()),
            shares=frozen(shares.copy()),
            hours=network.hours[own],
            times=network.departs[own],
            trains=network.labels("train")[own],
            cabins=network.labels("cabin")[own],
            classes=network.labels("fare_class")[own],
        )
        return market, growth ** (eta / theta)

    def buyers(self, spell: int, number: int, prices: Floats, is_open: Bools) -> Floats:
        """For the market's own products. Raises InputError, naming the market and the fault."""
        market, scale = self.market(spell, number)
        if not (is_open.any() and market.shares.any()):
            return np.zeros(len(prices))
        try:
            answer = np.array(self._shoppers.buyers(market, prices.copy(), is_open.copy()), dtype=float)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise self.fault(
                market, f"raised {type(error).__name__}: {error}, in line {place.lineno}"
            ) from error
        if answer.shape != prices.shape:
            raise self.fault(
                market,
                f"returned the shape {answer.shape}, not one number for each of {len(prices)} products",
            )
        if not (0 <= answer.min() <= answer.max() < np.inf):
            raise self.fault(market, f"returned {answer.tolist()}. Each must be finite, and 0 or more")
        if answer[~is_open].any():
            raise self.fault(
                market, f"gave buyers to {market.trains[~is_open & (answer > 0)][0]}, which is not open"
            )
        return np.asarray(answer / scale)

    def appeal(self, spell: int, prices: Floats, is_open: Bools) -> Floats:
        """(S·P,) each market's buyers in all, at these prices (J,)."""
        numbers = range(self._model.timeline.base.size.size)
        slices = map(self.products, numbers)
        return np.array(
            [
                self.buyers(spell, k, prices[own], is_open[own]).sum()
                for k, own in zip(numbers, slices, strict=True)
            ]
        )

    def fault(self, market: Market, what: str) -> InputError:
        return InputError(
            f"Shoppers '{type(self._shoppers).__name__}', in the market {market}: buyers {what}."
        )
