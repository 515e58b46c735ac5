"""Simulating a fitted scenario's own dates, counted in the way that the export is."""

from typing import NamedTuple

import numpy as np

from railyield.running.naming import make_policy
from railyield.scenarios.scenario import Scenario, built_of
from railyield.sim.arrays import Floats, sum_by
from railyield.sim.clock.queues import Queue
from railyield.sim.clock.sale import Identity, Sale
from railyield.sim.clock.season import Season
from railyield.sim.selling.bundles import CANCELLED

MOST_SHOPPERS = 1.5e6  # beyond one season


class Replay(NamedTuple):
    tickets: Floats  # (seasons, D, J) held at departure
    takings: Floats  # (seasons, D, J)
    by_step: Floats  # (T,) seats sold
    luck: float  # the mean level of demand that was drawn


def replay(scenario: Scenario, policy: str, edges: Floats, sales: int, seed: int, every: int = 1) -> Replay:
    """About so many `sales`, in whole seasons, of each date or of one in `every`."""
    built = built_of(scenario)
    calendar, products = built.calendar, len(built.every_train.floor)
    season = Season(
        built.every_train, calendar, built.timetables, {policy: make_policy(policy, scenario)}, seed
    )
    dates = range(0, len(calendar.dates), every)
    seasons = max(1, round(min(sales, MOST_SHOPPERS / max(built.arrivals().expected, 1)) / len(dates)))
    found = np.zeros((2, seasons, len(dates), products))
    by_step = np.zeros(len(edges) - 1)
    drawn = np.zeros(2)
    for k, d in enumerate(dates):
        factor = float(calendar.factor[d])
        day = season.days.day(d)
        for number in range(seasons):
            identity = Identity(seed, number * len(calendar.dates) + d)
            shoppers = day.arrivals.draw(*identity, factor)
            sold = (
                Sale(
                    day.setup,
                    Queue(shoppers),
                    [season.days.seller(d, policy, season.policies[policy], 0)],
                    identity,
                )
                .run()
                .bookings
            )
            kept = sold["party"] * (sold["fate"] < CANCELLED)
            drawn += np.array([len(shoppers), factor * day.arrivals.expected])
            found[:, number, k] = [
                sum_by(sold["product"], each, products) for each in (kept, kept * sold["price"])
            ]
            by_step += np.histogram(sold["day"], edges, weights=sold["party"].astype(float))[0]
    return Replay(found[0], found[1], by_step, float(drawn[0] / drawn[1]) if drawn.all() else 1.0)
