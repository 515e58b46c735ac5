"""Keeping the passengers: the least value to put on each ticket, besides its price, so that enough are sold."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from railyield.policies.advice.deciding import DateAdvice, Position
from railyield.policies.advice.projecting import Pricing, advised, follow, going_on, paths_of

HIGHEST = 4.0  # times the mean fare; at this value, every price is at its lowest
CLOSE_ENOUGH = 0.001  # of the tickets, above those asked for
MOST_TRIES = 10


class OnSale(NamedTuple):
    advice: DateAdvice
    position: Position


class Keeping:
    """One date's tickets still to come, under the scenario's own response."""

    def __init__(self, sale: OnSale) -> None:
        self._advice, self._position = sale
        self._paths = paths_of(self._position, {}, bends=False)
        # At the usual prices. Today's may be earlier advice, and each morning would then keep a little less.
        usual = going_on(self._position, self._advice.usual.at, self._advice, is_followed=True)
        self.of_the_baseline = self._tickets(usual)

    def _tickets(self, pricing: Pricing) -> float:
        return float(
            self._paths.by_truth(follow(self._position, self._paths, pricing, self._advice).tickets).sum()
        )

    def of_the_advice(self, ticket_value: float) -> float:
        decision = self._advice.decide(self._position, ticket_value)
        return self._tickets(advised(self._position, self._paths, self._advice, decision, ticket_value))


def least_value(tickets_at: Callable[[float], float], wanted: float, mean_fare: float) -> float:
    """By false position, between a value that sells too few and one that sells enough. The highest, if none does."""
    low = 0.0
    short = wanted - tickets_at(low)
    if short <= 0:
        return low
    high = mean_fare / 2
    while (spare := tickets_at(high) - wanted) < 0:
        if high >= HIGHEST * mean_fare:
            return high
        low, short = high, -spare
        high *= 2
    for _ in range(MOST_TRIES):
        if spare <= CLOSE_ENOUGH * wanted:
            break
        value = low + (high - low) * float(np.clip(short / (short + spare), 0.15, 0.85))
        if (excess := tickets_at(value) - wanted) >= 0:
            high, spare = value, excess
        else:
            low, short = value, -excess
    return high


def value_to_keep(sales: Sequence[OnSale], share: float) -> float:
    """So that these dates together sell this `share` of what the baseline would."""
    if not (share and sales):
        return 0.0
    dates = [Keeping(sale) for sale in sales]
    wanted = share * sum(date.of_the_baseline for date in dates)
    mean_fare = float(np.mean([sale.advice.demand.fares.mean() for sale in sales]))
    return least_value(lambda value: sum(date.of_the_advice(value) for date in dates), wanted, mean_fare)
