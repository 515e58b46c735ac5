"""Filling in the booking rule's table of choices from a user's own shoppers."""

from functools import lru_cache

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.model.answers import Answers
from railyield.sim.model.model import Model
from railyield.sim.model.own_shoppers import Shoppers
from railyield.sim.selling.bundles import Availability, ChoiceCache, Utilities

ANSWERS_KEPT = 20_000


class Asker:
    """For all the sales of one model. An answer is kept, so the same prices and openings are not asked about twice."""

    def __init__(self, model: Model, shoppers: Shoppers) -> None:
        self._model, self._answers = model, Answers(model, shoppers)
        self._pairs = len(model.network.pairs)
        self._own = [self._answers.products(pair) for pair in range(self._pairs)]
        lowest, everything = model.lowest_prices, np.ones(len(model.floor), bool)
        factors = enumerate(model.timeline.price_factors)
        self._most = [self._answers.appeal(spell, lowest * factor, everything) for spell, factor in factors]
        self._start_keeping()

    def _start_keeping(self) -> None:
        self._kept = lru_cache(ANSWERS_KEPT)(self._ask)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._start_keeping()

    def utilities(self, logit: Utilities, day: float) -> Utilities:
        """With the user's own buyers at the fares."""
        model = self._model
        offered = day < model.rules.days - model.network.advance
        at_fares = self._answers.appeal(model.timeline.spell(day), model.network.fare, offered)
        return logit._replace(at_fares=at_fares * (1 - 1e-12))

    def fill_in(
        self, cache: ChoiceCache, available: Availability, prices: Floats, day: float, market: int, size: int
    ) -> None:
        """One market's entry for a party of `size` + 1, under the conditions that hold from `day`."""
        row, pair = divmod(market, self._pairs)
        own = self._own[pair]
        posted, is_open = prices[own].tobytes(), available.is_open[size, own].tobytes()
        cache.appeal[size, market], cache.limits[size, row, own] = self._kept(day, market, posted, is_open)
        cache.full_appeal[market] = self._kept(day, market, posted, b"\1" * len(is_open))[0]
        cache.seen[size, market] = available.version[pair]

    def _ask(self, day: float, market: int, posted: bytes, is_open: bytes) -> tuple[float, Floats]:
        """The buyers in all, and their cumulative shares."""
        model, own = self._model, self._own[market % self._pairs]
        spell, prices = model.timeline.spell(day), np.frombuffer(posted)
        on_sale = np.frombuffer(is_open, bool) & (day < model.rules.days - model.network.advance[own])
        so_far = self._answers.buyers(spell, market, prices, on_sale).cumsum()
        if so_far[-1] > self._most[spell][market] * (1 + 1e-9):
            what = (
                f"gave {so_far[-1]:.4g} in all at the prices {prices.tolist()}. That is more than the "
                f"{self._most[spell][market]:.4g} at the lowest prices with every product open"
            )
            raise self._answers.fault(self._answers.market(spell, market)[0], what)
        return float(so_far[-1]), so_far / (so_far[-1] or 1)
