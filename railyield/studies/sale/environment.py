"""The stepping API as a Gymnasium environment. It needs the `rl` extra."""

from collections.abc import Callable, Iterable
from typing import Any

import gymnasium
import numpy as np

from railyield.running.study import whole
from railyield.scenarios import limits
from railyield.sim.policy import Policy
from railyield.studies.sale.actions import Agent, Coding
from railyield.studies.sale.stepping import Sale, begin_again


class SaleEnv(gymnasium.Env[np.ndarray, Any]):
    """An episode is one sale, and the reward is the revenue of each step.

    `reset(seed=s)` starts replication 0 of `run` with that seed, and each `reset()` the next replication.
    An environment that is never given a seed draws its own. `sale` is the `Sale` under way.
    """

    def __init__(self, sale: Sale, by: str, stops: Iterable[float]) -> None:
        self.sale = sale
        self._by = by
        self._stops = list(stops)
        self._coding = Coding(sale.state.forecast, by)
        self._seed: int | None = None
        self._replication = -1
        self.action_space = gymnasium.spaces.Box(-1, 1, (self._coding.size,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-1, 1, (1 + 2 * self._coding.size,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options` may name the `replication`."""
        super().reset(seed=seed)
        following = self._replication + 1
        if seed is not None:
            self._seed, following = seed, 0
        elif self._seed is None:
            self._seed = int(self.np_random.integers(2**63))
        self._replication = whole(
            (options or {}).get("replication", following), "replication", 0, 100 * limits.REPLICATIONS
        )
        begin_again(self.sale, self._seed, self._replication)
        return self._coding.observe(self.sale.state), {"day": 0.0, "revenue": 0.0}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        before = self.sale.state
        state = self.sale.step(self._coding.controls(action, before))
        info = {"day": state.day, "revenue": state.revenue}
        return self._coding.observe(state), state.revenue - before.revenue, self.sale.done, False, info

    def as_policy(self, act: Callable[[np.ndarray], Any]) -> Policy:
        """A function from an observation to an action, as a policy to score with `run`."""
        return Agent(act, self._by, self._stops)
