"""Replications of several policies on the same shoppers, a block at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import simpy

from railyield.sim.arrays import Floats, Records
from railyield.sim.arrivals.shoppers import Arrivals
from railyield.sim.clock.queues import Queue
from railyield.sim.clock.sale import Identity, Process, SaleProcess, run_to_the_end
from railyield.sim.clock.seller import Seller
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.recording.records import Block, Recorder, RecordLayout
from railyield.sim.selling.setup import Setup


class Rival(NamedTuple):
    name: str  # of its policy
    policy: Policy


class Experiment:
    """A model, its planned policies and a seed. It holds no live sale, so it can be sent to a worker.

    `rivals` has the policy of each operator but ours. With `told`, all are told of that model in place of this.
    """

    def __init__(
        self,
        model: Model,
        policies: Mapping[str, Policy],
        seed: int,
        arrivals: Arrivals | None = None,
        rivals: Mapping[str, Rival] | None = None,
        told: Model | None = None,
    ) -> None:
        self._told = told
        self.model = model
        self.seed = seed
        self.arrivals = arrivals or Arrivals(model)
        self.setup = Setup(model)
        self.layout = RecordLayout.of(self.setup)
        self.policies = dict(policies)
        self.rivals = [(rivals or {})[part.name] for part in self.setup.parts[1:]]
        self._plan()

    def _plan(self) -> None:
        setup = Setup(self._told) if self._told else self.setup
        self.sellers = [Seller(name, policy, setup) for name, policy in self.policies.items()]
        self.rival_sellers = [Seller(*rival, setup, k) for k, rival in enumerate(self.rivals, 1)]

    @property
    def every_policy(self) -> list[Any]:
        """And the shoppers: all that may be a user's own code."""
        own_shoppers = [self.model.shoppers] if self.model.shoppers else []
        return [*self.policies.values(), *(rival.policy for rival in self.rivals), *own_shoppers]

    @property
    def block_size(self) -> int:
        """Replications in a block. The model alone sets it, so sums come out the same on any workers."""
        cells = (
            len(self.model.demand.segments) * len(self.model.network.pairs) * len(self.model.rules.periods)
        )
        return int(np.clip(500_000 // max(self.arrivals.expected, cells, 1), 2, 50))

    @property
    def axes(self) -> dict[str, Floats]:
        """What the records are laid out on: the `days` of the grid, and the `watched` products."""
        return {"days": self.layout.days, "watched": self.layout.watched.astype(float)}

    def sale(
        self, seller: Seller, shoppers: Records, replication: int, one_by_one: bool = False
    ) -> SaleProcess:
        """A sale under `seller` itself, against fresh copies of the rivals."""
        sellers = [seller, *(rival.fresh() for rival in self.rival_sellers)]
        return SaleProcess(self.setup, Queue(shoppers), sellers, Identity(self.seed, replication), one_by_one)

    def run(self, first: int, count: int) -> list[Block]:
        """Run `count` replications from number `first`. Returns a block for each policy."""
        recorders = [Recorder(self.setup, self.layout, count) for _ in self.sellers]
        env = simpy.Environment()

        def one_after_another() -> Process:
            for row in range(count):
                yield from self._replication(env, first + row, recorders, row)

        env.process(one_after_another())
        run_to_the_end(env)
        return [recorder.block() for recorder in recorders]

    def _replication(
        self, env: simpy.Environment, number: int, recorders: list[Recorder], row: int
    ) -> Process:
        """Sell to the same shoppers under each policy. Each sale opens as the one before it departs."""
        shoppers = self.arrivals.draw(self.seed, number)
        for seller, recorder in zip(self.sellers, recorders, strict=True):
            sale = self.sale(seller.fresh(), shoppers, number)
            sale.on_review = recorder.note_prices
            yield from sale.process(env, opens=env.now)
            recorder.note_sale(row, sale.inventory)
