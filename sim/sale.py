"""One sale on the SimPy clock: shocks, reviews, retries and arrivals."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

import numpy as np
import simpy

from railyield.sim.arrays import Places, Records
from railyield.sim.policy import Offer, Request, State
from railyield.sim.selling.inventory import Inventory, Setup
from railyield.sim.shoppers import Stream, arrived_before, generator

Process = Generator[simpy.Event, Any, None]
Answer = Callable[[Request, State], Offer | None]


class Sale:
    """Runs from one review to the next: call `advance`, post controls to `inventory`, and repeat.

    With `answer` or `one_by_one`, each shopper is an event of their own; otherwise all shoppers up to the
    next event are served in one call. The sales are the same.
    """

    def __init__(
        self,
        setup: Setup,
        shoppers: Records,
        review_days: Sequence[float],
        identity: tuple[int, int],
        answer: Answer | None = None,
        one_by_one: bool = False,
    ) -> None:
        self.setup = setup
        self.inventory = Inventory(setup, shoppers, answered=answer is not None)
        self._identity = identity  # seed and replication
        self._answer = answer
        self._rng: np.random.Generator | None = None
        self._review_due: float | None = None
        self._rebooking: list[Places] = []
        self._env = simpy.Environment()
        # Events on one day happen in the order in which they were made: this order, and arrivals last.
        shock_days = sorted(setup.utilities)[1:]
        self._on(shock_days, self._shock)
        self._on(review_days, self._review)
        self._on(shock_days, self._rebook)
        self._on(setup.period_starts[1:] if setup.model.demand.retry else (), self._retry)
        self._env.process(self._arrivals(one_by_one or answer is not None))

    def advance(self) -> State | None:
        """Run until the next review and return what the policy sees, or until departure and return None."""
        self._review_due = None
        while self._env.peek() < np.inf:
            self._env.step()
            if self._review_due is not None:
                return self.state(self._review_due)
        return None

    def state(self, day: float) -> State:
        """A snapshot for the policy."""
        inventory = self.inventory
        return State(
            self.setup.forecast,
            day,
            bisect_right(self.setup.period_starts, day) - 1,
            inventory.seats.copy(),
            inventory.arrays.left.copy(),
            inventory.arrays.sold.copy(),
            inventory.posted.price.copy(),
            inventory.lowest.copy(),
            inventory.revenue,
            self._policy_rng,
        )

    def _policy_rng(self) -> np.random.Generator:
        if self._rng is None:
            self._rng = generator(self._identity[0], Stream.POLICY, self._identity[1])
        return self._rng

    def _on(self, days: Iterable[float], action: Callable[[float], None]) -> None:
        """Start a process that acts on each of `days`. Its events are all made now, so the days are exact."""

        def process() -> Process:
            for event in events:
                action((yield event))

        if events := [self._env.timeout(day, day) for day in days]:
            self._env.process(process())

    def _shock(self, day: float) -> None:
        displaced = self.inventory.change_conditions(day)
        if len(displaced):
            self._rebooking.append(displaced[self.inventory.arrays.shoppers["rebooks"][displaced]])

    def _review(self, day: float) -> None:
        self._review_due = day

    def _rebook(self, day: float) -> None:
        while self._rebooking:
            self._serve(self._rebooking.pop(), day, day)

    def _retry(self, day: float) -> None:
        if len(waiting := self.inventory.take_waiting()):
            self._serve(waiting, day, day)

    def _arrivals(self, one_by_one: bool) -> Process:
        env, days = self._env, self.setup.model.rules.days
        arrival = self.inventory.arrays.shoppers["day"]
        everyone, served, until = np.arange(len(arrival), dtype=np.uint32), 0, 0.0
        while until < days:
            until = min(env.peek(), days)
            upto = arrived_before(self.inventory.arrays.shoppers, until)
            for i in range(served, upto) if one_by_one else ():
                yield env.timeout(max(arrival[i] - env.now, 0))
                self._serve(everyone[i : i + 1], 0.0, float(arrival[i]))
            if until > 0:
                self._serve(everyone[upto if one_by_one else served : upto], 0.0, until)
            served = upto
            if until < days:
                yield env.timeout(max(until - env.now, 0))
        self.inventory.depart()

    def _serve(self, queue: Places, now: float, until: float) -> None:
        inventory, network = self.inventory, self.setup.model.network
        if self._answer is None or not len(queue):
            inventory.serve(queue, now, until)
            return
        for k, shopper in enumerate(inventory.arrays.shoppers[queue]):
            day, pair = max(float(shopper["day"]), now), int(shopper["market"]) % len(network.pairs)
            inventory.serve(queue[:0], day, day)  # so that the policy sees the cancellations up to now
            products = np.arange(*network.pair_start[pair : pair + 2])
            offer = self._answer(
                Request(*network.pairs[pair], int(shopper["party"]), products), self.state(day)
            )
            inventory.serve_with(offer, queue[k : k + 1], pair, day)
