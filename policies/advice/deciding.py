"""One date's prices for tomorrow, from its sales so far.

1. Revise the forecast by the sales so far (`estimation.forecasts.level`).
2. Lay out the rest of the sale around the operator's usual prices (`stages`).
3. Find the bid prices if demand turns out low, as expected and high, and take their mean (`optimum`).
4. Put the best price on the ladder, within the limits and the analyst's rules (`rungs`, `nesting`).

It rests on the scenario and on that date's own sales alone. So dates can be worked on side by side, and asking for
fewer of them changes no price.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from railyield.estimation.forecasts.daily import DailyDemand
from railyield.estimation.forecasts.level import Level, SoFar, Spreads, level_so_far
from railyield.estimation.forecasts.prices_now import ROUNDING, last_posted
from railyield.estimation.history.pools import thin_products, train_cabins
from railyield.policies.advice.nesting import Nesting
from railyield.policies.advice.optimum import Aim, bid_prices, prices_at, unlimited_prices
from railyield.policies.advice.rungs import Bounds, Rungs
from railyield.policies.advice.stages import Stages, stages_from
from railyield.policies.advice.tables import DateRules, Ruling, Table
from railyield.sim.arrays import Bools, Floats, Ints, ratio
from railyield.sim.forecast import Forecast, known
from railyield.sim.shared import Shared

# These were chosen on made-up railways whose shoppers have budgets, and no logit.
BEND = 0.9  # if the response were known exactly
BEND_FOR_DOUBT = 4.0  # more of it for each unit of the response's squared relative error
BEND_FOR_CAUTION = 0.3  # and for each failed check
SHORTER_FOR_CAUTION = 0.85  # each failed check also multiplies `furthest` by this
MOST_BEND = 4.0
LEVELS = np.array([-1.22, 0.0, 1.22])  # standard deviations; three equally likely values with a variance of 1


@dataclass(frozen=True, eq=False)
class Brief(Shared):
    """All that the advice knows besides a date's forecast and its sales. See `[advice]` for the limits."""

    usual: Table  # the operator's prices
    rules: Table
    largest_move: float
    furthest: float
    caution: int = 0
    train_cv: float = 0.0
    day_cv: float = 0.0
    lasting: float = 1.0
    # (alternatives, T) each one's η on each day of the sale, over the scenario's
    responses: dict[str, Floats] = field(default_factory=dict)
    other_income: float = 0.0  # what a ticket brings besides its posted price, as a multiple of the fare
    unknown_seats: Bools | None = None  # by resource


class Position(NamedTuple):
    """Where one date's sale stands. Arrays are by running product, or by leg."""

    level: Level
    stages: Stages
    seats: Floats
    taken: Floats
    now: Floats  # the last prices posted, or the usual ones where none has been seen
    days_unseen: Floats  # since the sales last showed `now`; NaN if they never did
    ruling: Ruling  # for tomorrow
    reach: Bounds  # (K, J) how far the advice may go by its own limits
    bounds: Bounds  # (K, J) the same, after the analyst's rules

    is_ruled: Bools  # (K, J) whether a rule limits the price

    @property
    def is_seen(self) -> Bools:
        return np.asarray(np.isfinite(self.days_unseen))

    @property
    def seats_left(self) -> Floats:
        return np.asarray((self.seats - self.taken).clip(0))


class Decision(NamedTuple):
    prices: Floats
    unruled: Floats  # but for the analyst's rules
    is_held_in_order: Bools  # by the price of a longer or a shorter journey
    best: Floats  # with no limit or ladder
    bids: Floats  # (levels, R)


def running_on(forecast: Forecast) -> Bools:
    """The products that have seats on all their legs."""
    return np.asarray(forecast.max_over_legs(forecast.seats == 0) == 0)


class DateAdvice(Shared):
    """The advice for the J products of one date that `runs` marks."""

    def __init__(self, brief: Brief, forecast: Forecast, runs: Bools) -> None:
        """Raises InputError for a rule that matches no product."""
        model = known(forecast)
        self.brief = brief
        self.forecast = forecast
        self.demand = DailyDemand(forecast, runs)
        self.running = self.demand.running
        products = self.running.products
        self.rungs = Rungs(model, products)
        self.usual = brief.usual.lookup("price", forecast, products, self.demand.fares)
        self._rules = DateRules(brief.rules, forecast, products)
        self._spreads = Spreads(
            forecast.cv,
            brief.train_cv,
            forecast.market_cv,
            brief.day_cv,
            brief.lasting,
            model.demand.clumping,
        )
        self.may_fall = model.rules.markdowns
        self.seats_per_ticket = 1 - model.demand.cancel_rate / 2
        is_thin = thin_products(
            model.network, model.demand.passengers.sum(axis=0) / runs.mean() / forecast.days
        )
        cabin = train_cabins(model.network)
        self._cabin = cabin[runs]
        self._nesting = Nesting(self.running, self._cabin)
        pool = np.where(is_thin, len(runs) + cabin, np.arange(len(runs)))
        self._pool: Ints = np.unique(pool[runs], return_inverse=True)[1]

    def opening(self) -> SoFar:
        """The sale before its first day."""
        model = known(self.forecast)
        seats = model.rules.sellable(model.timeline.seats[0])[self.running.legs].astype(float)
        none = np.zeros((0, len(self.demand.fares)))
        return SoFar(none, none, none, none > 0, none > 0, none > 0, seats, np.zeros(len(seats)))

    def position(self, so_far: SoFar, unknown_seats: Bools | None = None) -> Position:
        """`unknown_seats` (R,) marks the legs whose seats are a stand-in. Default: as in the brief."""
        running = self.running
        days_left = self.demand.edges[-1] - self.demand.edges[so_far.day]
        load = running.max_over_legs(ratio(so_far.taken, so_far.seats, 1))
        usual_now = self.rungs.nearest(self.usual.at(days_left, load))
        level = level_so_far(self.demand, so_far, self._spreads, self._pool, usual_now)
        lacking = (level.expected * so_far.is_lacking).sum(axis=0) * level.factor
        taken = np.maximum(np.minimum(so_far.taken + running.load(lacking), so_far.seats - 1), so_far.taken)
        load = running.max_over_legs(ratio(taken, so_far.seats, 1))
        ruling = self._rules.at(days_left, load)
        stages = stages_from(
            self.demand, so_far.day, level.factor * ruling.demand, so_far.seats, taken, self.usual.at
        )

        now, days_unseen = last_posted(
            so_far.last_prices, so_far.sold, self.demand.fares, self._pool, self._cabin
        )
        is_seen = np.isfinite(now)
        now = np.where(is_seen, now, usual_now)
        # A price that was worked out from the rest of its train may be off by a rounding.
        is_pooled = np.bincount(self._pool)[self._pool] > 1
        is_worked_out = is_pooled | ~(so_far.last_prices == now).any(axis=0)
        is_in_the_band = now >= (1 - ROUNDING) * self.rungs.band.low
        now = np.where(is_worked_out & is_in_the_band, self.rungs.nearest(now), now)

        if unknown_seats is None and self.brief.unknown_seats is not None:
            unknown_seats = self.brief.unknown_seats[running.legs]
        reach = self._reach(stages, now, is_seen, unknown_seats)
        rulings = [self._rules.at(days, load) for days in stages.days_left[:-1]]
        ruled = [
            self._ruled(own, Bounds(low, high), now) for own, low, high in zip(rulings, *reach, strict=True)
        ]
        return Position(
            level=level,
            stages=stages,
            seats=so_far.seats,
            taken=taken,
            now=now,
            days_unseen=days_unseen,
            ruling=ruling,
            reach=reach,
            bounds=Bounds(*np.stack(ruled, axis=1)),
            is_ruled=np.array([own.limits_the_price for own in rulings]),
        )

    def _reach(self, stages: Stages, now: Floats, is_seen: Bools, unknown_seats: Bools | None) -> Bounds:
        furthest = self.brief.furthest * SHORTER_FOR_CAUTION**self.brief.caution
        low = stages.usual * (1 - furthest)
        if unknown_seats is not None:  # the operator's price may be high because the train fills
            is_unknown = self.running.max_over_legs(unknown_seats.astype(float)) > 0
            low = np.where(is_unknown, np.maximum(low, np.minimum(stages.usual, now)), low)
        reach = self.rungs.inside(Bounds(low, stages.usual * (1 + furthest)))
        if self.may_fall:
            return reach
        return reach.within(Bounds(np.where(is_seen, self.rungs.at_least(now), 0), np.full(len(now), np.inf)))

    def _ruled(self, ruling: Ruling, reach: Bounds, now: Floats) -> Bounds:
        """A rule beats all else. Its floor and ceiling are put on the ladder if a rung lies between them."""
        if not ruling.limits_the_price.any():
            return reach
        asked = Bounds(ruling.floor, ruling.ceiling)
        ruled = reach.within(
            self.rungs.inside(Bounds(ruling.floor, np.minimum(ruling.ceiling, self.rungs.band.high)))
        )
        return Bounds(*np.where(ruling.frozen, now, ruled.within(asked)))

    def aim(self, position: Position, ticket_value: float) -> Aim:
        doubt = np.zeros(len(position.stages.usual))
        if self.brief.responses:
            # The alternatives are the ends of a 95% interval, which is four standard errors wide.
            ratios = np.array([np.ones(len(self.demand.passengers)), *self.brief.responses.values()])
            doubt = np.ptp(ratios[:, position.stages.first_days], axis=0) / 4
        bend = BEND + BEND_FOR_DOUBT * doubt**2 + BEND_FOR_CAUTION * self.brief.caution
        return Aim(
            bend=np.minimum(bend, MOST_BEND)[:, None],
            ticket_value=ticket_value + self.brief.other_income * self.demand.fares,
            low=position.bounds.low,
            high=position.bounds.high,
            may_fall=self.may_fall,
            seats_per_ticket=self.seats_per_ticket,
        )

    def decide(self, position: Position, ticket_value: float) -> Decision:
        """With this value on each ticket, besides what it earns."""
        stages = position.stages
        aim = self.aim(position, ticket_value)
        doubt = position.level.doubt
        levels = np.exp(doubt * LEVELS - doubt**2 / 2)[:, None] * np.ones(len(position.now))
        bids = bid_prices(stages, aim, levels, position.seats_left)
        # A rise that cannot be taken back must still be right if demand turns out low.
        bid = bids.mean(axis=0) if self.may_fall else bids[:2].mean(axis=0)
        best = unlimited_prices(stages, aim, bid)[0]
        wanted = prices_at(stages, aim.unbounded(), bid)[0]

        # A price that has been seen moves only so far in a day, and not at all on a full train.
        now = self.rungs.nearest(position.now)
        is_full = self.running.min_over_legs(position.seats_left) < 0.5
        reach = Bounds(position.reach.low[0], position.reach.high[0])
        in_a_day = reach.within(self.rungs.within_a_move(position.now, self.brief.largest_move))
        reach = Bounds(*np.where(is_full, now, np.where(position.is_seen, in_a_day, reach)))
        wanted = self.rungs.sticky(wanted, now).clip(*reach)
        unruled = self._nesting.in_order(wanted, now, self.rungs).clip(*reach)
        ruled = self._ruled(position.ruling, reach, position.now)
        return Decision(unruled.clip(*ruled), unruled, unruled != wanted, best, bids)
