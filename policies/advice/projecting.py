"""What the rest of a date's sale would earn under the advice, and under the baseline going on.

Both are followed stage by stage as a fluid, on the same paths. A path is one truth about the response and one level of
demand. The advice is told neither: it prices by the scenario, learns the level as tickets sell, and sees the seats go.

Two things keep it from promising too much. The scenario's exponential curve is the kindest to a change of price, so the
truths have curves that bend, and the more so where passengers seem not to mind the price. And the advice moves a price
furthest just where the estimate happened to err in its favour. So each move away from the baseline's price earns a
little less than the estimate says.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from railyield.estimation.forecasts.level import share_learnt
from railyield.policies.advice.deciding import LEVELS, DateAdvice, Decision, Position
from railyield.policies.advice.optimum import bid_prices, prices_at
from railyield.policies.advice.stages import PriceRule, Stages, over_a_stage, served
from railyield.sim.arrays import Bools, Floats, ratio

# These were chosen so that the worth matched what the advice earned on made-up railways.
LIKELY_BEND = 1.3  # over the elasticity at the usual prices
OTHER_BENDS = {"a gentler curve": 0.0, "a steeper curve": 2.6}
ELASTICITIES = (0.45, 3.0)  # between which the bend is so scaled
CURSE = 0.14  # the share of its revenue that is taken off for each unit of |log(price / the baseline's)|
NOISE = 0.1  # of a train's sales in one stage, beyond Poisson's
# Of how much dearer than usual the operator is today, the share that lasts: for the whole date, and for one product.
DATE_ANCHOR = 0.7
OWN_ANCHOR = 0.3
FORECAST_DOUBT = 0.1  # of the gain
BASELINE_DOUBT = 0.015  # of the revenue, since a table only comes near what an operator does
ROUNDS = 4  # of the search for bid prices in each stage, from those of the stage before
MAIN = "main"


class Paths(NamedTuple):
    """N paths: for each truth in turn, each level."""

    truths: list[str]  # `MAIN` first
    response: Floats  # (N, K, 1) on η
    bend: Floats  # (N, 1, 1)
    level: Floats  # (N, J) on the demand that is expected now

    def by_truth(self, by_path: Floats) -> Floats:
        """The mean over the levels: from (N, ...) to (truths, ...)."""
        return np.asarray(by_path.reshape(len(self.truths), -1, *by_path.shape[1:]).mean(axis=1))


class Course(NamedTuple):
    """How the sale went on each path. Arrays are (N, K, J)."""

    prices: Floats
    tickets: Floats
    loads: Floats  # as each stage started
    is_open: Bools

    def revenue(self, other_income: Floats, baseline: "Course") -> Floats:
        """(N, J) with so much more from each ticket (J,) than its price, and less for each move from the baseline."""
        trusted = np.exp(-CURSE * np.abs(np.log(self.prices / baseline.prices)))
        return np.asarray((self.tickets * (self.prices + other_income) * trusted).sum(axis=1))


Pricing = Callable[[int, Floats, Floats], Floats]
"""From a stage's number, the seats taken (N, R) and the tickets (N, J) at the usual prices, to the prices (N, J).

A price of infinity closes a product."""


def paths_of(
    position: Position, responses: Mapping[str, Floats], levels: Floats | None = None, bends: bool = True
) -> Paths:
    """`levels` (L, J) are by default low, expected and high. Without `bends`, only the likely one is followed."""
    days = position.stages.first_days
    if levels is None:
        doubt = position.level.doubt
        levels = np.exp(doubt * LEVELS)[:, None] / np.exp(doubt * LEVELS).mean() * np.ones(len(position.now))
    truths = {MAIN: (np.ones(len(days)), LIKELY_BEND)}
    truths |= {name: (response[days], LIKELY_BEND) for name, response in responses.items()}
    if bends:
        truths |= {name: (np.ones(len(days)), bend) for name, bend in OTHER_BENDS.items()}
    stages = position.stages
    spent = stages.running.sum_by_market(stages.shares * stages.usual) * stages.passengers
    elasticity = np.clip(ratio((stages.eta * spent).sum(), stages.passengers.sum()), *ELASTICITIES)
    return Paths(
        truths=list(truths),
        response=np.repeat([response for response, _ in truths.values()], len(levels), axis=0)[..., None],
        bend=np.repeat([bend for _, bend in truths.values()], len(levels))[:, None, None] / elasticity,
        level=np.tile(levels, (len(truths), 1)),
    )


def range_around(gains: Floats, revenue: float) -> tuple[float, float]:
    """From the gain under each truth to a range that also allows for the forecast, and for the baseline's own."""
    doubt = FORECAST_DOUBT * abs(gains[0]) + BASELINE_DOUBT * revenue
    return float(gains.min() - doubt), float(gains.max() + doubt)


def follow(position: Position, paths: Paths, pricing: Pricing, advice: DateAdvice) -> Course:
    seats_per_ticket = advice.seats_per_ticket
    running = position.stages.running
    truth = position.stages._replace(eta=position.stages.eta * paths.response)
    taken = np.tile(position.taken, (len(paths.level), 1))
    steps = []
    for number in range(len(truth.usual)):
        stage = truth.between(number, number + 1)
        as_usual = stage.passengers[0, running.market] * stage.shares[0] * paths.level
        prices = np.broadcast_to(pricing(number, taken, as_usual), as_usual.shape)
        is_on_sale = np.isfinite(prices)
        posted = np.where(is_on_sale, prices, stage.usual)

        wanted = partial(_wanted, stage, paths, posted, is_on_sale)
        tickets = served(running, wanted, (position.seats - taken).clip(0) / seats_per_ticket, NOISE)
        steps.append((posted, tickets, running.max_over_legs(ratio(taken, position.seats, 1)), is_on_sale))
        taken = taken + seats_per_ticket * running.load(tickets)
    return Course(*(np.stack(by_stage, axis=1) for by_stage in zip(*steps, strict=True)))


def _wanted(stage: Stages, paths: Paths, prices: Floats, is_on_sale: Bools, open_share: Floats) -> Floats:
    is_open = open_share * is_on_sale
    return stage.tickets(prices[:, None], paths.bend, paths.level[:, None], is_open[:, None])[:, 0]


def _by_the_rule(position: Position, rule: PriceRule, stage: int, taken: Floats, tickets: Floats) -> Floats:
    running = position.stages.running
    load = running.max_over_legs(ratio(taken, position.seats, 1))
    rise = running.max_over_legs(ratio(running.load(tickets), position.seats))
    return over_a_stage(rule, position.stages.days_left, stage, load, rise)


def going_on(position: Position, rule: PriceRule, advice: DateAdvice, is_followed: bool = False) -> Pricing:
    """The operator's `rule`. A date that is dearer today than it says is taken to stay somewhat so.

    That does not hold if the advice `is_followed`, since today's prices are then not the operator's own.
    """
    stages = position.stages
    dearer = np.log(position.now / stages.usual[0]) * position.is_seen * (not is_followed)
    size = (stages.passengers[:, stages.running.market] * stages.shares).sum(axis=0) * position.is_seen
    of_the_date = ratio(size @ dearer, size.sum())
    anchor = np.exp(DATE_ANCHOR * of_the_date + OWN_ANCHOR * (dearer - of_the_date))

    def pricing(number: int, taken: Floats, as_usual: Floats) -> Floats:
        prices = _by_the_rule(position, rule, number, taken, as_usual) * anchor
        return np.asarray(prices.clip(*advice.rungs.band))

    return pricing


def advised(
    position: Position, paths: Paths, advice: DateAdvice, decision: Decision, ticket_value: float
) -> Pricing:
    """Tomorrow's prices as decided, and those of each later stage as they would be decided when it comes."""
    stages = position.stages
    aim = advice.aim(position, ticket_value)
    unbounded = aim.unbounded()
    bids = np.tile(decision.bids.mean(axis=0), (len(paths.level), 1))
    prices = decision.prices

    def pricing(number: int, taken: Floats, as_usual: Floats) -> Floats:
        nonlocal bids, prices
        if not number:
            return prices
        # By the middle of the stage, since the advice is given again every day.
        seen = stages.passengers[:number].sum() + stages.passengers[number].sum() / 2
        days = stages.days_left[0] - stages.days_left[number : number + 2].mean()
        believed = paths.level ** share_learnt(
            position.level.doubt, advice.brief.day_cv, float(seen), float(days)
        )
        rest = stages.after(number)
        bids = bid_prices(rest, aim.after(number), believed, (position.seats - taken).clip(0), bids, ROUNDS)
        # The advice keeps near the usual price for the load that the train then has, which is not the baseline's.
        moved = _by_the_rule(position, advice.usual.at, number, taken, as_usual) / stages.usual[number]
        best = prices_at(rest._replace(usual=rest.usual * moved[:, None]), unbounded.after(number), bids)[
            :, 0
        ]
        best = best.clip(position.reach.low[number] * moved, position.reach.high[number] * moved)
        best = advice.rungs.sticky(best, advice.rungs.nearest(prices))
        best = np.where(position.is_ruled[number], best.clip(aim.low[number], aim.high[number]), best)
        prices = best if aim.may_fall else np.maximum(best, prices)
        return prices

    return pricing
