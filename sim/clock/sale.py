"""One sale on the SimPy clock: shocks, reviews, retries and arrivals."""

from bisect import bisect_right
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any

import numpy as np
import simpy

from railyield.sim.arrays import Places, Records
from railyield.sim.arrivals.shoppers import Stream, arrived_before, generator
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import facing
from railyield.sim.policy import Controls, Request, State
from railyield.sim.recording.sales_log import SalesLog
from railyield.sim.selling.inventory import NOBODY, Inventory
from railyield.sim.selling.setup import Setup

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
        self._env = simpy.Environment()
        self._env.process(self._clock(one_by_one or bool(self._answering)))

    def run(self, on_review: Callable[[float, Inventory], None] | None = None) -> Inventory:
        """Run to departure under our policy. Raises PolicyError."""
        known = self._sellers[0].known if len(self._sellers) == 1 else None
        while (day := self._next_review()) is not None:
            if known is not None and day in known:
                self.inventory.post(known[day])
            elif state := self._review(day):
                controls = self.consult(0, state)
                if known is not None:
                    known[day] = controls
            else:
                continue
            if on_review:
                on_review(day, self.inventory)
        return self.inventory

    def advance(self) -> State | None:
        """Run until our next review and return what the policy sees, or until departure and return None."""
        while (day := self._next_review()) is not None:
            if state := self._review(day):
                return state
        return None

    def _next_review(self) -> float | None:
        """Run until anyone's next review, and return its day; or until departure."""
        env, self._review_due = self._env, None
        while self._review_due is None and env.peek() < np.inf:
            env.step()
        return self._review_due

    def _review(self, day: float) -> State | None:
        """Review the rivals who are due, and return our state if we are. All see the sale as it was before."""
        if len(self._sellers) == 1:
            return self.state(day)
        states = {k: self.state(day, k) for k, seller in enumerate(self._sellers) if seller.reviews_on(day)}
        for operator in sorted(states.keys() - {0}):
            self.consult(operator, states[operator])
        return states.get(0)

    def consult(self, operator: int, state: State) -> Controls | None:
        """Review an operator's policy, and post what it returns."""
        seller = self._sellers[operator]
        try:
            self.inventory.post(controls := seller.policy.review(state), operator)
        except (Exception, SystemExit) as error:
            raise seller.blame(error, f"replication {self._identity[1]}, from day {state.day:.4g}") from error
        return controls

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

    def _clock(self, one_by_one: bool) -> Process:
        """On any one day: shocks, then reviews, then those who lost their seats, then those who come back."""
        env, setup, inventory, log = self._env, self.setup, self.inventory, self._log
        shoppers, last = inventory.arrays.shoppers, float(setup.model.rules.days)
        reviews = {day for each in self._sellers for day in each.review_days}
        retries = setup.period_starts[1:] if setup.model.demand.retry else []
        days = sorted({*reviews, *setup.utilities, *(setup.period_starts if log else retries), last})
        everyone, served = np.arange(len(shoppers), dtype=np.uint32), 0
        for day, upto in zip(days, arrived_before(shoppers, np.array(days)).tolist(), strict=True):
            for i in range(served, upto) if one_by_one else ():
                yield env.timeout(max(shoppers["day"][i] - env.now, 0))
                self._serve(everyone[i : i + 1], 0.0, shoppers["day"][i])
            if day:
                self._serve(everyone[upto if one_by_one else served : upto], 0.0, day)
            # A stretch of the log does not end at a hidden shock, which would give its day away.
            if log and (day in reviews or day in setup.public_days or day == last):
                log.mark(day, inventory)
            served = upto
            displaced = inventory.change_conditions(day) if day and day in setup.utilities else NOBODY
            self._review_due = day if day in reviews else None
            yield env.timeout(max(day - env.now, 0))
            if len(displaced):
                self._serve(displaced[shoppers["rebooks"][displaced]], day, day)
            if day in retries and len(waiting := inventory.take_waiting()):
                self._serve(waiting, day, day)
        inventory.depart()

    def _serve(self, queue: Places, now: float, until: float) -> None:
        inventory = self.inventory
        if not self._answering or not len(queue):
            inventory.serve(queue, float(now), float(until))
            return
        for k, shopper in enumerate(inventory.arrays.shoppers[queue]):
            day = float(max(shopper["day"], now))
            pair = int(shopper["market"]) % len(self.setup.model.network.pairs)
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
