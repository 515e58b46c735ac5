"""One sale on the SimPy clock: shocks, reviews, retries and arrivals."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import simpy

from railyield.sim.arrays import Places, Records
from railyield.sim.forecast import facing
from railyield.sim.policy import Request, State
from railyield.sim.prepared import Seller
from railyield.sim.sales_log import SalesLog
from railyield.sim.selling.inventory import NOBODY, Inventory
from railyield.sim.selling.setup import Setup
from railyield.sim.shoppers import Stream, arrived_before, generator

Process = Generator[simpy.Event, Any, None]


class Sale:
    """Runs from one of our reviews to the next: call `advance`, post controls to `inventory`, and repeat; or `run`.

    `sellers` has one policy for each operator, ours first. With `one_by_one`, or a policy that answers requests,
    each shopper is an event of their own; otherwise all shoppers up to the next event are served in one call.
    The sales are the same.
    """

    def __init__(
        self,
        setup: Setup,
        shoppers: Records,
        sellers: Sequence[Seller],
        identity: tuple[int, int],
        one_by_one: bool = False,
        log: SalesLog | None = None,
    ) -> None:
        self.setup, self._sellers, self._log = setup, sellers, log
        self.inventory = Inventory(setup, shoppers, [seller.answers for seller in sellers])
        self._identity = identity  # seed and replication
        self._answering = [k for k, seller in enumerate(sellers) if seller.answers]
        self._rngs: dict[int, np.random.Generator] = {}
        self._review_due: float | None = None
        self._rebooking: list[Places] = []
        self._env = simpy.Environment()
        shock_days, review_days = sorted(setup.utilities)[1:], sellers[0].review_days
        if log or len(sellers) > 1:
            review_days = sorted(
                {
                    *(day for each in sellers for day in each.review_days),
                    *(setup.period_starts if log else ()),
                }
            )
        # Events on one day happen in the order in which they were made: this order, and arrivals last.
        self._on(shock_days, self._shock)
        self._on(review_days, self._review)
        self._on(shock_days, self._rebook)
        self._on(setup.period_starts[1:] if setup.model.demand.retry else (), self._retry)
        self._env.process(self._arrivals(one_by_one or bool(self._answering)))

    def run(self, on_review: Callable[[float, Inventory], None] | None = None) -> Inventory:
        """Run to departure under our policy. Raises PolicyError."""
        while state := self.advance():
            self.consult(0, state)
            if on_review:
                on_review(state.day, self.inventory)
        return self.inventory

    def advance(self) -> State | None:
        """Run until our next review and return what the policy sees, or until departure and return None."""
        env = self._env
        while env.peek() < np.inf:
            self._review_due = None
            env.step()
            if (day := self._review_due) is None:
                continue
            if len(self._sellers) == 1 and not self._log:
                return self.state(day)
            # Operators that are reviewed at one moment all see the state before it.
            states = {
                k: self.state(day, k) for k, seller in enumerate(self._sellers) if seller.reviews_on(day)
            }
            for operator in sorted(states.keys() - {0}):
                self.consult(operator, states[operator])
            if 0 in states:
                return states[0]
        return None

    def consult(self, operator: int, state: State) -> None:
        """Review an operator's policy, and post what it returns."""
        seller = self._sellers[operator]
        try:
            self.inventory.post(seller.policy.review(state), operator)
        except (Exception, SystemExit) as error:
            raise seller.blame(error, f"replication {self._identity[1]}, from day {state.day:.4g}") from error

    def state(self, day: float, operator: int = 0) -> State:
        """A snapshot for one operator's policy."""
        inventory, forecast = self.inventory, self._sellers[operator].forecast
        prices, arrays = inventory.prices[operator], inventory.arrays
        part = prices.part
        if len(theirs := part.rivals):
            on_sale = inventory.on_sale()[theirs]
            forecast = facing(
                forecast, inventory.posted.price[theirs], on_sale, inventory.price_since[theirs]
            )
        return State(
            forecast,
            day,
            bisect_right(self.setup.period_starts, day) - 1,
            inventory.seats[part.resources],
            arrays.left[part.resources],
            arrays.sold[part.products],
            prices.asked.copy(),
            prices.lowest.copy(),
            float(arrays.revenue[operator]),
            partial(_policy_rng, self._rngs, self._identity, operator),
        )

    def _on(self, days: Iterable[float], action: Callable[[float], None]) -> None:
        """Start a process that acts on each of `days`. Its events are all made now, so the days are exact."""

        def process() -> Process:
            for event in events:
                action((yield event))

        if events := [self._env.timeout(day, day) for day in days]:
            self._env.process(process())

    def _shock(self, day: float) -> None:
        if self._log and (day in self.setup.model.withdrawals or len(self._sellers) > 1):
            self._log.mark(day, self.inventory)
        displaced = self.inventory.change_conditions(day)
        if len(displaced):
            self._rebooking.append(displaced[self.inventory.arrays.shoppers["rebooks"][displaced]])

    def _review(self, day: float) -> None:
        if self._log:
            self._log.mark(day, self.inventory)
        self._review_due = day

    def _rebook(self, day: float) -> None:
        while self._rebooking:
            self._serve(self._rebooking.pop(), day, day)

    def _retry(self, day: float) -> None:
        if len(waiting := self.inventory.take_waiting()):
            self._serve(waiting, day, day)

    def _arrivals(self, one_by_one: bool) -> Process:
        env, days, shoppers = self._env, float(self.setup.model.rules.days), self.inventory.arrays.shoppers
        everyone, served, until = np.arange(len(shoppers), dtype=np.uint32), 0, 0.0
        while until < days:
            until = min(float(env.peek()), days)
            if until > 0:
                upto = arrived_before(shoppers, until)
                for i in range(served, upto) if one_by_one else ():
                    yield env.timeout(max(shoppers["day"][i] - env.now, 0))
                    self._serve(everyone[i : i + 1], 0.0, float(shoppers["day"][i]))
                self._serve(everyone[upto if one_by_one else served : upto], 0.0, until)
                served = upto
            if until < days:
                yield env.timeout(max(until - env.now, 0))
        if self._log:
            self._log.mark(days, self.inventory)
        self.inventory.depart()

    def _serve(self, queue: Places, now: float, until: float) -> None:
        inventory = self.inventory
        if not self._answering or not len(queue):
            inventory.serve(queue, float(now), float(until))
            return
        for k, shopper in enumerate(inventory.arrays.shoppers[queue]):
            day, pair = (
                float(max(shopper["day"], now)),
                int(shopper["market"]) % len(self.setup.model.network.pairs),
            )
            inventory.serve(NOBODY, day, day)  # so that policies see the cancellations up to now
            for operator in self._answering:
                self._ask(operator, pair, int(shopper["party"]), day)
            inventory.serve_as_quoted(queue[k : k + 1], pair, day)

    def _ask(self, operator: int, pair: int, party: int, day: float) -> None:
        part, seller = self.setup.parts[operator], self._sellers[operator]
        own, network = int(part.pairs.searchsorted(pair)), part.model.network
        if own < len(part.pairs) and part.pairs[own] == pair:
            first, end = network.pair_start[own : own + 2].tolist()
            request = Request(*network.pairs[own], party, np.arange(first, end))
            try:
                self.inventory.quote(
                    seller.policy.answer(request, self.state(day, operator)), operator, slice(first, end)
                )
            except (Exception, SystemExit) as error:
                raise seller.blame(error, f"replication {self._identity[1]}, on day {day:.4g}") from error


def _policy_rng(
    made: dict[int, np.random.Generator], identity: tuple[int, int], operator: int
) -> np.random.Generator:
    if operator not in made:
        made[operator] = generator(identity[0], Stream.POLICY, identity[1], *[operator] * bool(operator))
    return made[operator]
