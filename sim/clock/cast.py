"""One of our policies and its rivals through one season, with the sales that they have under way."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import simpy

from railyield.sim.clock.date_choice import Crowd, DateChoice, Drawn
from railyield.sim.clock.days import Days
from railyield.sim.clock.experiment import Rival
from railyield.sim.clock.queues import Queue
from railyield.sim.clock.sale import OURS, Identity, Process, SaleProcess
from railyield.sim.clock.seller import Seller
from railyield.sim.clock.tenure import Tenure
from railyield.sim.history import Departure
from railyield.sim.policy import Policy
from railyield.sim.recording.sales_log import SalesLog
from railyield.sim.recording.season_records import SeasonRecorder
from railyield.sim.selling.inventory import Inventory


class Opening(NamedTuple):
    """A departure whose sale opens now."""

    d: int
    level: float  # of its true demand
    drawn: Drawn
    most_shoppers: int  # who could come to it, from any date
    identity: Identity
    has_twin: bool  # whether it is this departure's turn to be sold by the twin too


class Cast:
    """`policies` has ours first. A `twin` of ours is told the truth, and sells to the same shoppers to show what not
    knowing costs. Where dates are independent, it sells a few of them. Where shoppers move between dates, it needs a
    whole cast of its own, which `is_twin`.
    """

    def __init__(
        self,
        policies: Sequence[Rival],
        twin: Policy | None,
        days: Days,
        recorder: SeasonRecorder,
        crowd: Crowd | None,
        is_twin: bool = False,
    ) -> None:
        self.on_departure: Callable[[Departure], None] | None = None
        self.on_sold: Callable[[int, Inventory], None] | None = None
        self._days, self._recorder, self._is_twin = days, recorder, is_twin
        self._name, self._twin = policies[OURS].name, twin
        self._tenures = [
            Tenure(name, policy, operator, days) for operator, (name, policy) in enumerate(policies)
        ]
        self._anyone_learns = any(tenure.learns for tenure in self._tenures)
        self._under_way: dict[int, tuple[int, SaleProcess]] = {}  # by departure, with the time of its opening
        self._choice = None
        self._twin_cast = None
        if crowd:
            first = days.day(0)
            self._choice = DateChoice(
                crowd, first.setup.model, first.arrivals.expected * days.calendar.factor.mean()
            )
            if twin:
                self._twin_cast = Cast(
                    [Rival(self._name, twin), *policies[1:]], None, days, recorder, crowd, True
                )

    def start_a_day(self, time: int) -> None:
        """Finish the calendar day before `time`, and show the learners what has been sold."""
        if self._twin_cast:
            self._twin_cast.start_a_day(time)
        if self._choice:
            self._choice.end_the_day(time)
        if self._anyone_learns and self._days.calendar.overlap:
            logs = {}
            for d, (opens, sale) in self._under_way.items():
                sale.catch_up(float(time - opens))
                if sale.log:
                    logs[d] = sale.log.so_far(float(time - opens), sale.inventory)
            for tenure in self._tenures:
                tenure.look(logs, time)

    def open(self, env: simpy.Environment, opening: Opening) -> None:
        d, setup = opening.d, self._days.day(opening.d).setup
        ours, *rivals = self._tenures
        sellers = [
            ours.seller(d, opening.level if self._is_twin else None),
            *(rival.seller(d) for rival in rivals),
        ]
        if self._twin_cast:
            self._twin_cast.open(env, opening)
        elif self._twin and opening.has_twin:
            self._sell_by_the_twin(self._twin, opening, sellers[1:])

        def sale_with(queue: Queue) -> SaleProcess:
            log = SalesLog(setup) if self._anyone_learns or self.on_departure else None
            return SaleProcess(setup, queue, sellers, opening.identity, log=log)

        if self._choice:
            sale = self._choice.open(opening.drawn, opening.most_shoppers, sale_with)
        else:
            sale = sale_with(Queue(opening.drawn.shoppers))
        self._under_way[d] = opening.drawn.opens, sale
        env.process(self._sell(env, d, opening.level))

    def _sell_by_the_twin(self, twin: Policy, opening: Opening, rivals: Sequence[Seller]) -> None:
        sellers = [
            self._days.informed(opening.d, self._name, twin, opening.level),
            *(r.fresh() for r in rivals),
        ]
        sale = SaleProcess(
            self._days.day(opening.d).setup, Queue(opening.drawn.shoppers), sellers, opening.identity
        )
        self._recorder.note_twin(opening.d, sale.run().revenue)

    def _sell(self, env: simpy.Environment, d: int, level: float) -> Process:
        opens, sale = self._under_way[d]
        reviews = []
        sale.on_review = lambda day, inventory: reviews.append((day, inventory.posted.price))
        yield from sale.process(env, opens)

        del self._under_way[d]
        for tenure in self._tenures:
            tenure.remember(d, sale.log)
        if self._is_twin:
            self._recorder.note_twin(d, sale.inventory.revenue)
            return
        day, believed = self._days.day(d), sale.sellers[OURS].forecast
        self._recorder.note_sale(d, sale.inventory, reviews)
        self._recorder.note_forecast(d, believed, level * day.flows, day.truth.elasticity)
        if self.on_sold:
            self.on_sold(d, sale.inventory)
        if self.on_departure and sale.log:
            self.on_departure(sale.log.departure(OURS, self._days.calendar.date(d), believed))
