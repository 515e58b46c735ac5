"""Seat control that knows passengers choose: DP decomposition on the choice-based LP (Liu and van Ryzin, 2008).

Closing a cheap product does not lose all its passengers, since some buy another. The choice-based LP gives each
leg a bid price that allows for that. Each leg then solves its own dynamic programme, with the others at those
prices, which gives the value of its last seat by time and seats left. At each review, every market opens the
set of products that earns most over those values.

A leg's programme needs no search over sets. As its seat gets dearer, the best set takes fewer of its seats, and
each such step acts like a product with a fare of its own (Fiig and others, 2010).

Two things are added. The LP's prices leave sets exactly tied, so the legs are solved again against a spread of the
others' seat values. And each programme assumes that sets are chosen in its own favour, which cannot hold for all of
several parallel trains at once, so their values are marked down. On a large line, or one with large trains, the
values of such legs are instead averaged with those of `network-dp`; the very largest take those alone.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.choice_lp import solve_choice_lp
from railyield.policies.optimisers.decomposition import decompose
from railyield.policies.optimisers.leg_dp import Leg, Lots, solve_leg, stages_of
from railyield.policies.optimisers.offer_sets import Units, best_sets, units_of
from railyield.policies.optimisers.outlook import outlook
from railyield.policies.optimisers.schedule import Reviews, review_days
from railyield.policies.optimisers.seats import SeatCount, planning_seats
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.forecast import Forecast, known, outside, steady_days
from railyield.sim.model.model import Model
from railyield.sim.model.network import Network
from railyield.sim.policy import Controls, State
from railyield.sim.shared import Shared

MOST_IN_A_SET = 8  # products whose subsets are all tried
MIXES = 6  # spans, where segments book at different times
SMALL, LARGEST = 600, 5000  # products times spans
ROUNDS = 8  # of `network-dp`
PHASES, QUANTILES = (0, 0.6, 0.9, 1), (1 / 6, 1 / 2, 5 / 6)  # shares of the shoppers, and of a seat's values
MARKDOWN = 0.06  # on a contested leg
Case = tuple[Floats, Floats]  # the bid prices (R,), and their weight in each stage


@dataclass
class ChoiceDp(Planner):
    """Fixed fares; opens the set of products that earns most, allowing for passengers who switch."""

    reviews: Reviews = 100

    def plan(self, forecast: Forecast) -> None:
        self.values, self.seats = SeatValues(forecast, self.review_days(forecast)), SeatCount()

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls:
        margins = state.prices - state.forecast.sum_over_legs(
            self.values.at(state.day, self.seats.room(state))
        )
        return Controls(closed=~self.values.best_set(state.day, margins))


class SeatValues(Shared):
    """What a seat on each leg is worth, by review and seats left; and the markets of each span of the sale."""

    def __init__(self, forecast: Forecast, days: list[float]) -> None:
        model, self._days = known(forecast), days
        self._prices, self._lots = np.array(model.allowed(forecast.fares)), Lots(model)
        mixes = review_days(forecast, MIXES) if len(set(model.demand.curves)) > 1 else []
        self._spans = sorted({*steady_days(model, 0, forecast.days), *mixes})
        ahead = outlook(model, self._spans)
        steps = np.arange(len(ahead.spell))
        self._units, self._span = units_of(
            ahead, ahead.coming, steps, outside(forecast), self._prices, np.inf
        )
        self._chosen = [np.flatnonzero(self._span == span) for span in steps]
        cuts, middles = stages_of(model, days)
        self._small = len(self._units.product) <= SMALL and self._lots.size == 1
        self._by_lot = self._seat_values(forecast, cuts)[middles]

    def _seat_values(self, forecast: Forecast, cuts: list[float]) -> Floats:
        """(stages, R, lots + 1)"""
        if len(self._units.product) > LARGEST:
            return decompose(forecast, cuts, ROUNDS).seat_values
        model, units = known(forecast), self._units
        bids = solve_choice_lp(model.network, units, self._prices, planning_seats(model), MOST_IN_A_SET).bids
        values, chances = self._solve_legs(model, [(bids, np.ones(len(cuts) - 1))], cuts)
        weight = contested(units, model.network)[:, None]
        if self._small:
            likely = likely_bids(values.clip(max=self._prices.max()), chances, model.share_by(cuts[:-1]))
            return self._solve_legs(model, list(likely), cuts)[0] * (1 - MARKDOWN * weight)
        independent = decompose(forecast, cuts, ROUNDS).seat_values
        values[..., 1:] = (1 - weight / 2) * values[..., 1:] + weight / 2 * independent[..., 1:]
        return values

    def _solve_legs(self, model: Model, cases: list[Case], cuts: list[float]) -> tuple[Floats, Floats]:
        """The value of the last lot, and the chance of having so many: each (stages, R, lots + 1)."""
        network = model.network
        lots = self._lots
        shares = model.share_by(self._spans)
        # The part of each span's demand that falls in each stage.
        overlap = np.diff(model.share_by(cuts)[:, None].clip(shares[:-1], shares[1:]), axis=0)
        part = ratio(overlap, np.diff(shares)) * lots.kept / lots.size
        values = np.full((len(part), len(lots.counts), lots.counts.max() + 1), np.inf)
        chances = np.zeros(values.shape)
        for resource, seats in enumerate(lots.counts.tolist()):
            uses = np.zeros(len(self._prices))
            demands = []
            fares = []
            uses[network.use_product[network.use_resource == resource]] = 1
            for bids, weight in cases:
                margins = self._prices - network.sum_over_legs(bids) + bids[resource] * uses
                unit, tickets, earnings = steps_of_leg(self._units, margins, uses, 64 if self._small else 16)
                demands.append(part[:, self._span[unit]] * tickets * weight[:, None])
                fares.append(earnings)
            demand = np.ascontiguousarray(np.hstack(demands))
            fare = np.tile(np.concatenate(fares), (len(part), 1))
            solved = solve_leg(Leg(demand, fare, lots.steps(demand.sum(axis=1)), seats))
            values[:, resource, : seats + 1], chances[:, resource, : seats + 1] = solved[1:]
        return values, chances

    def at(self, day: float, room: Floats) -> Floats:
        left = np.minimum(np.ceil(room * self._lots.kept / self._lots.size - 1e-9), self._lots.counts).astype(
            int
        )
        return np.asarray(self._by_lot[bisect_right(self._days, day) - 1, np.arange(len(left)), left])

    def best_set(self, day: float, margins: Floats) -> np.ndarray:
        """Whether to open each product. One for which no demand is forecast is open if it covers its seats."""
        units, chosen = self._units, self._chosen[bisect_right(self._spans, day) - 1]
        tickets, is_open = np.full(len(units.product), np.nan), margins > 0
        best_sets(units, chosen, margins, MOST_IN_A_SET, tickets)
        is_open[units.product[tickets == 0]] = False
        return is_open


def likely_bids(values: Floats, chances: Floats, come: Floats) -> Iterator[Case]:
    """For each phase of the sale: low, middling and high values of every leg's seat. `come` is by stage."""
    for start, end in pairwise(PHASES):
        if len(stages := np.flatnonzero((start <= come) & ((come < end) | (end == 1)))):
            middle, weight = stages[len(stages) // 2], np.isin(np.arange(len(come)), stages) / len(QUANTILES)
            for share in QUANTILES:
                left = (chances[middle].cumsum(axis=1) >= share).argmax(axis=1)
                yield values[middle, np.arange(len(left)), left], weight


def contested(units: Units, network: Network) -> Floats:
    """For each leg, the share of its products that passengers weigh against a product on other legs."""
    first = network.use_resource[network.use_start[:-1]][units.product]
    is_contested = np.zeros(len(network.fare))
    if len(first):
        differ = np.maximum.reduceat(first, units.start[:-1]) > np.minimum.reduceat(first, units.start[:-1])
        is_contested[units.product] = np.repeat(differ, np.diff(units.start))
    return ratio(network.load(is_contested), network.load(np.ones(len(is_contested))))


def steps_of_leg(units: Units, margins: Floats, uses: Floats, points: int) -> tuple[Ints, Floats, Floats]:
    """The unit, the seats and the earnings a seat of each step by which a leg's best sets shrink.

    The sets are found at so many `points` between a seat that is free and one that no product pays for.
    """
    if not uses[units.product].any():
        return np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    chosen = np.flatnonzero(np.add.reduceat(uses[units.product], units.start[:-1]))
    tickets, found = np.zeros(len(units.product)), []
    weights = np.array([uses, margins])[:, units.product]
    for value in np.linspace(0, max(margins[uses > 0].max(), 0), points):
        best_sets(units, chosen, margins - value * uses, MOST_IN_A_SET, tickets)
        found.append(np.add.reduceat(weights * tickets, units.start[:-1], axis=1)[:, chosen])
    seats, earnings = np.moveaxis(-np.diff(found, axis=0), 1, 0)
    steps = seats > 1e-9
    unit, seats, fares = chosen[np.nonzero(steps)[1]], seats[steps], earnings[steps] / seats[steps]
    order = np.argsort(-fares)
    return unit[order], seats[order], fares[order]
