"""Replications of several policies on the same shoppers, a block at a time."""

from collections.abc import Mapping

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.prepared import PreparedPolicy
from railyield.sim.records import Block, Grid, Recorder, watched_products
from railyield.sim.selling.inventory import Setup
from railyield.sim.shoppers import Arrivals


class Experiment:
    """A model, its planned policies and a seed. It holds no live sale, so it can be sent to a worker."""

    def __init__(
        self, model: Model, policies: Mapping[str, Policy], seed: int, arrivals: Arrivals | None = None
    ) -> None:
        self.model = model
        self.seed = seed
        self.arrivals = arrivals or Arrivals(model)
        setup = Setup(model)
        self.policies = [PreparedPolicy(name, policy, setup) for name, policy in policies.items()]
        self._grid = Grid.of(model)
        self._watched = watched_products(model)

    @property
    def block_size(self) -> int:
        """Replications in a block. The model alone sets it, so sums come out the same on any workers."""
        cells = self.model.timeline.base.size.size * len(self.model.rules.periods)
        return int(np.clip(500_000 // max(self.arrivals.expected, cells, 1), 2, 50))

    @property
    def axes(self) -> dict[str, Floats]:
        """What the records are laid out on: the `days` of the grid, and the `watched` products."""
        return {"days": self._grid.days, "watched": self._watched.astype(float)}

    def run(self, first: int, count: int) -> list[Block]:
        """Run `count` replications from number `first`. Returns a block for each policy."""
        recorders = [Recorder(self.model, self._grid, self._watched, count) for _ in self.policies]
        for row, replication in enumerate(range(first, first + count)):
            shoppers = self.arrivals.draw(self.seed, replication)
            for policy, recorder in zip(self.policies, recorders, strict=True):
                inventory = policy.sell(shoppers, (self.seed, replication), on_review=recorder.note_prices)
                recorder.note_sale(row, inventory)
        return [recorder.block() for recorder in recorders]
