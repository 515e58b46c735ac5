"""One departure's sale, as a SimPy process.

Nothing changes between two of its stops, so the process sleeps until the next, and then hands everyone who has come
since to the booking rule in one call. At each stop, in this order:

1. those who have come are served;
2. a shock changes the conditions;
3. the policies that are due are reviewed;
4. those who lost their seats to the shock shop again, and then those who were turned away and come back.

A sale counts its own days, from 0 as it opens. In a season, many sales share one clock. The replications of a block
follow each other on one.
"""

from bisect import bisect_right
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import simpy

from railyield.sim.arrays import Places
from railyield.sim.arrivals.shoppers import Stream, generator
from railyield.sim.clock.queues import Queue
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import date_of, facing
from railyield.sim.policy import Controls, Request, State
from railyield.sim.recording.sales_log import SalesLog
from railyield.sim.selling.inventory import NOBODY, Inventory
from railyield.sim.selling.setup import Setup

OURS = 0  # our operator's number
Process = Generator[simpy.Event, Any, None]
Watcher = Callable[[float, Inventory], None]


class Identity(NamedTuple):
    """Which sale this is. It settles the random numbers that its policies get."""

    seed: int
    replication: int


class SaleProcess:
    """Call `run`; or call `advance`, post controls to `inventory`, and repeat; or put `process` on a shared clock.

    `sellers` has one policy for each operator, ours first. With `one_by_one`, each shopper is an event of their own.
    The sales are the same.
    """

    def __init__(
        self,
        setup: Setup,
        queue: Queue,
        sellers: Sequence[Seller],
        identity: Identity,
        one_by_one: bool = False,
        log: SalesLog | None = None,
    ) -> None:
        self.setup = setup
        self.sellers = sellers
        self.log = log
        self.inventory = Inventory(setup, queue.shoppers, [seller.answers for seller in sellers])
        self.on_review: Watcher | None = None  # is shown each of our reviews, once its controls are posted
        self._queue = queue
        self._identity = identity
        self._one_by_one = one_by_one
        self._answering = [operator for operator, seller in enumerate(sellers) if seller.answers]
        self._rngs: dict[int, np.random.Generator] = {}
        self._stepping_clock: simpy.Environment | None = None
        self._awaited: State | None = None  # when stepping: the state for which our controls are awaited

    def run(self) -> Inventory:
        """Run to departure, on a clock of its own. Raises PolicyError."""
        env = simpy.Environment()
        env.process(self.process(env))
        run_to_the_end(env)
        return self.inventory

    def advance(self) -> State | None:
        """Run until our next review and return what the policy sees, or until departure and return None."""
        if self._stepping_clock is None:
            self._stepping_clock = simpy.Environment()
            self._stepping_clock.process(self.process(self._stepping_clock))
        self._awaited = None
        run_to_the_end(self._stepping_clock, lambda: self._awaited is not None)
        return self._awaited

    def process(self, env: simpy.Environment, opens: float = 0.0) -> Process:
        """The sale from its opening, at the time `opens` on this clock, to its departure."""
        setup, inventory = self.setup, self.inventory
        departure, retries = setup.departure, setup.retry_days
        reviews = {day for seller in self.sellers for day in seller.review_days}
        stops = sorted(reviews.union(setup.stops, setup.period_starts if self.log else ()))
        self._queue.expect(stops)
        for day in stops:
            if self._one_by_one:
                for arrival, shopper in self._queue.singly_until(day):
                    yield env.timeout(max(opens + arrival - env.now, 0))
                    self.serve(shopper, 0.0, arrival)
            if day:
                yield env.timeout(max(opens + day - env.now, 0))
                self.serve(self._queue.take_until(day, inventory), 0.0, day)
            # A stretch of the log does not end at a hidden shock, which would give its day away.
            if self.log and (day in reviews or day in setup.public_days or day == departure):
                self.log.mark(day, inventory)
            displaced = inventory.change_conditions(day) if day and day in setup.utilities else NOBODY
            if day in reviews:
                self._review(day)
                if self._awaited:
                    yield env.timeout(0)  # so that `advance` returns here
            if len(displaced):
                self.serve(displaced[inventory.arrays.shoppers["rebooks"][displaced]], day, day)
            if day in retries and len(waiting := inventory.take_waiting()):
                self.serve(waiting, day, day)
            self._queue.show(inventory)
        self._queue.close(inventory)
        inventory.depart()

    def catch_up(self, day: float) -> None:
        """Bring the sale up to `day`, in between its own stops."""
        self.serve(self._queue.take_until(day, self.inventory), 0.0, day)
        self._queue.show(self.inventory)

    def _review(self, day: float) -> None:
        """Review the operators who are due. All of them see the sale as it was before any posts."""
        ours = self.sellers[OURS]
        if len(self.sellers) == 1 and not self._stepping_clock:
            if ours.known is None:
                self.consult(OURS, self.state(day))
            elif day in ours.known:
                self.inventory.post(ours.known[day])
            else:
                ours.known[day] = self.consult(OURS, self.state(day))
        else:
            due = [operator for operator, seller in enumerate(self.sellers) if seller.reviews_on(day)]
            states = {operator: self.state(day, operator) for operator in due}
            our_state = states.pop(OURS, None)
            for operator, state in states.items():
                self.consult(operator, state)
            if our_state is None or self._stepping_clock:
                self._awaited = our_state
                return
            self.consult(OURS, our_state)
        if self.on_review:
            self.on_review(day, self.inventory)

    def consult(self, operator: int, state: State) -> Controls | None:
        """Review an operator's policy, and post what it returns."""
        seller = self.sellers[operator]
        try:
            controls = seller.review(state)
            self.inventory.post(controls, operator)
        except (Exception, SystemExit) as error:
            raise seller.blame(error, f"{self._name(seller)}, from day {state.day:.4g}") from error
        return controls

    def _name(self, seller: Seller) -> str:
        date = date_of(seller.forecast)
        return f"replication {self._identity.replication}" + (f", {date}" if date else "")

    def state(self, day: float, operator: int = OURS) -> State:
        """A snapshot for one operator's policy."""
        inventory, seller = self.inventory, self.sellers[operator]
        prices, arrays = inventory.prices[operator], inventory.arrays
        part = prices.part
        forecast = seller.latest_forecast()
        if len(theirs := part.rivals):
            on_sale = inventory.on_sale()[theirs]
            forecast = facing(
                forecast, inventory.posted.price[theirs], on_sale, inventory.price_since[theirs]
            )
        if len(self.sellers) == 1:  # all is ours, and to copy is quicker than to pick
            seats, left, sold = inventory.seats.copy(), arrays.left.copy(), arrays.sold.copy()
        else:
            seats, left, sold = (
                inventory.seats[part.resources],
                arrays.left[part.resources],
                arrays.sold[part.products],
            )
        return State(
            forecast,
            day,
            bisect_right(self.setup.period_starts, day) - 1,
            seats,
            left,
            sold,
            prices.asked.copy(),
            prices.lowest.copy(),
            float(arrays.revenue[operator]),
            partial(_policy_rng, self._rngs, self._identity, operator),
            seller.neighbours,
        )

    def serve(self, queue: Places, now: float, until: float) -> None:
        """Serve these shoppers, none before `now`, and take the cancellations up to `until`."""
        inventory = self.inventory
        if self._answering:
            for place, shopper in enumerate(inventory.arrays.shoppers[queue]):
                day = float(max(shopper["day"], now))
                pair = int(shopper["market"]) % len(self.setup.model.network.pairs)
                inventory.serve(NOBODY, day, day)  # so that policies see the cancellations up to now
                for operator in self._answering:
                    self._ask(operator, pair, int(shopper["party"]), day)
                inventory.serve_as_quoted(queue[place : place + 1], pair, day)
            queue = NOBODY
        inventory.serve(queue, float(now), float(until))

    def _ask(self, operator: int, pair: int, party: int, day: float) -> None:
        """Put a policy's answer to one request in force, if its operator serves that pair."""
        part, seller = self.setup.parts[operator], self.sellers[operator]
        own_pair = int(part.pairs.searchsorted(pair))
        if own_pair == len(part.pairs) or part.pairs[own_pair] != pair:
            return
        network = part.model.network
        first, end = network.pair_start[own_pair : own_pair + 2].tolist()
        request = Request(*network.pairs[own_pair], party, np.arange(first, end))
        state = self.state(day, operator)
        try:
            self.inventory.quote(seller.policy.answer(request, state), operator, slice(first, end))
        except (Exception, SystemExit) as error:
            raise seller.blame(error, f"{self._name(seller)}, on day {day:.4g}") from error


def run_to_the_end(env: simpy.Environment, should_pause: Callable[[], bool] | None = None) -> None:
    """Run a clock until nothing is left to do, or until `should_pause`."""
    try:
        if should_pause is None:
            env.run()
        while should_pause and env.peek() < np.inf and not should_pause():
            env.step()
    except BaseException as error:
        # SimPy raises a copy of a process's exception. The original knows its own cause.
        original = error
        while type(original.__cause__) is type(error) and original.__cause__.args == error.args:
            original = original.__cause__
    else:
        return
    # Outside the handler, or the copy would become its context. Dask cannot pickle such a circle.
    raise original


def _policy_rng(
    made: dict[int, np.random.Generator], identity: Identity, operator: int
) -> np.random.Generator:
    if operator not in made:
        key = [Stream.POLICY, identity.replication]
        if operator != OURS:  # ours keeps the stream that it has without rivals
            key.append(operator)
        made[operator] = generator(identity.seed, *key)
    return made[operator]
