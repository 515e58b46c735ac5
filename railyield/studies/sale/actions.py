"""What a reinforcement-learning agent sees and does, as vectors; and the agent as a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from railyield.sim.arrays import ratio, sum_by
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State
from railyield.sim.shared import Shared

GROUPS = ("line", "train", "product")


class Coding(Shared):
    """An action has a number for each group of products: −1 is the floor, 0 the fare and 1 the ceiling.

    An observation has the share of shoppers who have come; then for each group its products' mean load (of their
    fullest legs); then for each group its prices now, on the scale of an action.
    """

    def __init__(self, forecast: Forecast, by: str) -> None:
        if by not in GROUPS:
            raise InputError(f"by: must be one of {', '.join(GROUPS)}; found {by!r}.")
        number = {
            train: k
            for k, train in enumerate(
                dict.fromkeys([*known(forecast).network.trains, *forecast.trains.tolist()])
            )
        }
        groups = {
            "line": [0] * len(forecast.fares),
            "train": [number[t] for t in forecast.trains],
            "product": range(len(forecast.fares)),
        }
        self._group = np.array(groups[by])
        self.size = int(self._group.max()) + 1

    def observe(self, state: State) -> np.ndarray:
        forecast, change = state.forecast, state.prices - state.forecast.fares
        scaled = ratio(
            change, np.where(change > 0, forecast.ceiling - forecast.fares, forecast.fares - forecast.floor)
        )
        means = [
            ratio(sum_by(self._group, by_product, self.size), np.bincount(self._group))
            for by_product in (forecast.max_over_legs(state.load), scaled)
        ]
        return np.concatenate([[known(forecast).share_by(state.day)], *means]).clip(-1, 1).astype(np.float32)

    def controls(self, action: Any, state: State) -> Controls:
        """A price that the rules do not let fall stays where it is."""
        if isinstance(action, Controls):
            return action
        values, forecast = np.asarray(action, dtype=float), state.forecast
        if values.shape != (self.size,) or np.isnan(values).any():
            raise InputError(
                f"an action must be {self.size} numbers from −1 to 1, or Controls; found {action!r}."
            )
        own = values.clip(-1, 1)[self._group]
        prices = forecast.fares + own * np.where(
            own > 0, forecast.ceiling - forecast.fares, forecast.fares - forecast.floor
        )
        return Controls(prices=prices.clip(state.lowest, forecast.ceiling))


class Agent(Policy):
    def __init__(self, act: Callable[[np.ndarray], Any], by: str, stops: list[float]) -> None:
        self.act = Unchanging(act)
        self.by = by
        self.stops = stops

    def plan(self, forecast: Forecast) -> None:
        self.coding = Coding(forecast, self.by)

    def review_days(self, forecast: Forecast) -> list[float]:
        return [*forecast.period_starts, *self.stops]

    def review(self, state: State) -> Controls:
        return self.coding.controls(self.act.function(self.coding.observe(state)), state)


class Unchanging(Shared):
    """So that a trained network is not copied for every replication."""

    def __init__(self, function: Callable[[np.ndarray], Any]) -> None:
        self.function = function
