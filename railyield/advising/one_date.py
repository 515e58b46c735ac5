"""The forecast and the advice for one date on sale. Dates do not depend on each other, so any worker can take one."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railyield.advising import reasons
from railyield.advising.next_rungs import EXPECTED, NextRungs, next_rungs
from railyield.advising.other_policies import Takeover
from railyield.estimation.forecasts.filling import ToCome, to_come
from railyield.estimation.forecasts.level import SoFar
from railyield.estimation.forecasts.under_way import DateSales
from railyield.estimation.history.seats import ROOM, is_oversold
from railyield.policies.advice.deciding import Brief, DateAdvice, Position
from railyield.policies.advice.passengers import OnSale
from railyield.policies.advice.projecting import Course, Pricing, advised, follow, going_on, paths_of
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.errors import PolicyError
from railyield.sim.forecast import Forecast, dated
from railyield.sim.model.calendar import on_timetable
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.selling.setup import Setup


class Standing(NamedTuple):
    """One date's sale, as the advice sees it."""

    sale: OnSale
    so_far: SoFar
    has_seats: Bools  # (R,) whether they are known
    is_oversold: Bools  # (R,) so far that they must be wrong


class Forecasted(NamedTuple):
    """By running product, if the baseline goes on."""

    products: Ints  # their numbers on the line
    sold: Floats  # seats now held
    usual: Floats  # the same, for such a train by now
    seats: Floats  # on its fullest leg; NaN where they are not known
    load: Floats  # likewise
    is_oversold: Bools
    to_come: ToCome
    by_the_scenario: Floats  # the tickets to come by the scenario alone, unrevised


class Advised(NamedTuple):
    """By running product."""

    date: datetime.date
    days_left: float  # as tomorrow starts, as a price table counts them
    forecast: Forecasted
    price_now: Floats
    days_unseen: Floats  # since the export showed it; NaN where it is the usual price
    price_advised: Floats
    is_on_the_ladder: Bools
    is_closed: Bools
    is_advised: Bools  # false where the operator's own pricing goes on
    reason: Ints  # in `reasons.REASONS`
    truths: list[str]
    worth: Floats  # (truths, J) in posted prices
    tickets: Floats  # (2,) still to come under the baseline, and under the advice
    revenue: float  # still to come under the baseline
    later: NextRungs
    ahead: tuple[
        Floats, Floats
    ]  # the days left as each stage starts, and its prices (K, J) if demand is as expected
    failure: str = ""  # why the policy gave no prices


@dataclass(eq=False)
class DatesOnSale:
    """The work of one morning. Arrays are by product of the line."""

    model: Model  # with every train
    is_told: bool  # whether policies know the dates' factors
    brief: Brief
    pool: Ints
    is_untold: Bools
    dates: list[DateSales]
    ticket_value: float = 0.0
    is_followed: bool = False  # whether the prices now are known to be the advice's
    other: tuple[str, Policy] | None = None  # a policy to follow in place of `advice`, with its name
    horizon: float = np.inf  # days for which the next rungs are wanted
    operators: dict[datetime.date, Bools] = field(
        default_factory=dict
    )  # by train: those left to the operator

    @property
    def every_policy(self) -> list[Policy]:
        return [self.other[1]] if self.other else []

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_setup"}

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self.model)

    def run(self, first: int, count: int) -> list[Advised]:
        return [self.advise(sales) for sales in self.dates[first : first + count]]

    def standing(self, sales: DateSales) -> Standing:
        network = self.model.network
        runs = network.max_over_legs(1.0 * np.isnan(sales.factors)[network.resource_train]) == 0
        forecast = dated(Forecast(on_timetable(self.model, sales.factors, self.is_told)), sales.date)
        advice = DateAdvice(self.brief, forecast, runs)
        running = advice.running

        is_given = np.isfinite(sales.seats)
        seats = self.model.rules.sellable(np.where(is_given, sales.seats, network.seats).astype(np.int64))[
            running.legs
        ]
        is_stand_in = False if self.brief.unknown_seats is None else self.brief.unknown_seats
        is_stand_in = (is_stand_in & ~is_given)[running.legs]
        taken = running.load(sales.held(len(runs))[runs])
        oversold = is_oversold(taken, seats.astype(float)) & ~is_stand_in
        # All the legs of a train have the same seats, so they are all in doubt if one is.
        train = network.resource_train[running.legs]
        oversold = np.bincount(train, oversold)[train] > 0
        is_unknown = is_stand_in | oversold
        room = np.where(is_unknown, np.maximum(seats, ROOM * taken + 1), seats)
        so_far = sales.so_far(running, self.pool, room.astype(float))
        return Standing(OnSale(advice, advice.position(so_far, is_unknown)), so_far, ~is_unknown, oversold)

    def forecast(self, sales: DateSales, standing: Standing) -> Forecasted:
        advice, position = standing.sale
        running = advice.running
        products = running.products
        paths = paths_of(position, {}, np.ones((1, len(products))), bends=False)
        course = follow(
            position, paths, going_on(position, advice.usual.at, advice, self.is_followed), advice
        )

        held = sales.held(len(self.pool))[products]
        standing_share = ratio(held.sum(), standing.so_far.sold.sum(), 1)
        if sales.picked:
            wanted = sales.picked.tickets[products] * position.ruling.demand
            spread = sales.picked.spread[products]
            usual = sales.picked.usual_so_far[products]
        else:
            wanted = position.stages.tickets(course.prices[0], 0.0, np.ones(1), np.ones(1)).sum(axis=0)
            on_its_train = np.bincount(running.train, wanted)[running.train]
            spread = np.sqrt(position.level.train_doubt**2 + np.log1p(1 / np.maximum(on_its_train, 0.25)))
            usual = (position.level.expected * ~standing.so_far.is_lacking).sum(axis=0)
        clumping = self.model.demand.clumping
        own_spread = np.maximum(
            spread, np.sqrt(position.level.train_doubt**2 + np.log1p(clumping / np.maximum(wanted, 0.25)))
        )

        asked = running.load(wanted * advice.seats_per_ticket)
        room = np.where(position.seats_left < 0.5, 0, ratio(position.seats_left, asked, 1e6))
        room = running.min_over_legs(np.where(standing.has_seats, np.minimum(room, 1e6), 1e6))
        has_seats = running.min_over_legs(standing.has_seats.astype(float)) > 0
        share = ratio(wanted, running.max_over_legs(running.load(wanted)), 1)
        found = to_come(wanted, spread, room, own_spread, share)
        return Forecasted(
            products=products,
            sold=held,
            usual=usual * standing_share,
            seats=np.where(has_seats, running.min_over_legs(position.seats), np.nan),
            load=np.where(has_seats, running.max_over_legs(ratio(position.taken, position.seats, 1)), np.nan),
            is_oversold=running.max_over_legs(standing.is_oversold.astype(float)) > 0,
            to_come=found._replace(sell_out_chance=np.where(has_seats, found.sell_out_chance, np.nan)),
            by_the_scenario=ratio(course.tickets[0].sum(axis=0), position.level.factor),
        )

    def advise(self, sales: DateSales) -> Advised:
        standing = self.standing(sales)
        advice, position = standing.sale
        running = advice.running
        forecast = self.forecast(sales, standing)
        paths = paths_of(position, self.brief.responses)
        baseline = going_on(position, advice.usual.at, advice, self.is_followed)

        train = self.model.network.product_train[running.products]
        facts = reasons.Facts(
            is_operators=self.operators.get(sales.date, np.zeros(len(sales.factors), bool))[train],
            is_untold=self.is_untold[running.products],
            is_full=running.min_over_legs(position.seats_left) < 0.5,
            is_closed=np.zeros(len(train), bool),
            is_oversold=forecast.is_oversold,
            sell_out_chance=np.nan_to_num(forecast.to_come.sell_out_chance),
        )
        is_advised = ~(facts.is_operators | facts.is_untold | facts.is_oversold)
        before = follow(position, paths, baseline, advice)
        failure = ""
        if self.other:
            try:
                takeover = Takeover(*self.other, self._setup, advice, position, standing.so_far)
                after = follow(
                    position, paths, _either(is_advised, takeover.pricing(EXPECTED), baseline), advice
                )
                prices = takeover.posted_tomorrow
                facts = facts._replace(is_closed=np.isinf(takeover.prices) & is_advised)
            except PolicyError as error:
                failure = str(error)
                is_advised[:] = False
                after = before
                prices = position.now
                facts = facts._replace(is_operators=~is_advised)
            cases = reasons.of_any_policy(facts)
        else:
            decision = advice.decide(position, self.ticket_value)
            pricing = advised(position, paths, advice, decision, self.ticket_value)
            after = follow(position, paths, _either(is_advised, pricing, baseline), advice)
            prices = decision.prices
            cases = reasons.of_the_advice(facts, advice, position, decision, self.ticket_value)

        def revenue(course: Course) -> Floats:
            return paths.by_truth(course.revenue(self.brief.other_income * advice.demand.fares, before))

        now = np.where(facts.is_untold, np.nan, position.now)
        return Advised(
            date=sales.date,
            days_left=float(position.stages.days_left[0]),
            forecast=forecast,
            price_now=now,
            days_unseen=position.days_unseen,
            price_advised=np.where(is_advised, prices, now),
            is_on_the_ladder=np.isclose(advice.rungs.nearest(prices), prices),
            is_closed=facts.is_closed,
            is_advised=is_advised,
            reason=reasons.first_that_holds(cases, len(train)),
            truths=paths.truths,
            worth=revenue(after) - revenue(before),
            tickets=np.array([paths.by_truth(course.tickets)[0].sum() for course in (before, after)]),
            revenue=float(revenue(before)[0].sum()),
            later=next_rungs(
                after, position.stages.days_left, _last_loads(position, after, advice), self.horizon
            ),
            ahead=(position.stages.days_left[:-1], after.prices[EXPECTED].copy()),
            failure=failure,
        )


def _either(is_advised: Bools, advice: Pricing, baseline: Pricing) -> Pricing:
    if is_advised.all():
        return advice
    return lambda *where: np.where(is_advised, advice(*where), baseline(*where))


def _last_loads(position: Position, course: Course, advice: DateAdvice) -> Floats:
    taken = position.taken + advice.seats_per_ticket * advice.running.load(course.tickets.sum(axis=1))
    return advice.running.max_over_legs(ratio(taken, position.seats, 1))
