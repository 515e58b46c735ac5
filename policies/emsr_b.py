"""EMSR-b (Belobaba, 1992): keep seats back for better-paying passengers who are still to come.

Littlewood's rule keeps the y-th seat for a high fare while high × P(demand ≥ y) > low. EMSR-b applies it to
each product in turn, against all the products above it pooled at their mean value. Here each leg ranks its
products by their fare less the bid prices of their other legs, which lets long and short trips be compared.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.lp import SeatProgramme
from railyield.policies.optimisers.schedule import Reviews, Schedule, review_days
from railyield.policies.optimisers.seats import planning_seats
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, State

MOST_EXACT = 5000  # protection levels of one review; the exact quantile takes 2 µs each
LEAST_VALUE = 0.1  # of a product on one leg, as a share of an even split of its fare


@dataclass
class EmsrB(Planner):
    """Fixed fares, with nested protection levels on each leg."""

    reviews: Reviews = 20

    _unchanging: ClassVar[bool] = True

    def plan(self, forecast: Forecast) -> None:
        from scipy.sparse import csr_array

        model = known(forecast)
        network, demand = model.network, model.demand
        product, resource = network.use_product, network.use_resource
        _, bids = SeatProgramme(network).solve(forecast.demand(), planning_seats(model))
        value = (network.fare - network.sum_over_legs(bids))[product] + bids[resource]
        # The LP leaves a marginal product no value at all, which would have a half-empty leg protected from it.
        value = np.maximum(value, LEAST_VALUE * (network.fare / np.diff(network.use_start))[product])
        value = (value / network.fare.max()).round(9)  # so that equal values are equal
        ranking = Ranking(resource, value)
        days, controls = self.review_days(forecast), []
        for day in days:
            to_come = forecast.demand(start=day)[product] * (1 - demand.cancel_rate)
            better, mean_value = ranking.better_demand(to_come)
            variance = better * demand.clumping + (demand.cv**2 + demand.market_cv**2) * better**2
            levels = littlewood(better, variance, value, mean_value)
            protected = csr_array((levels, (product, resource)), shape=(len(network.products), len(bids)))
            controls.append(Controls(protected=protected))
        self.schedule = Schedule(days, controls)

    def review_days(self, forecast: Forecast) -> list[float]:
        return review_days(forecast, self.reviews)

    def review(self, state: State) -> Controls | None:
        return self.schedule.at(state.day)


class Ranking:
    """The uses of each leg, from the most valuable down."""

    def __init__(self, leg: Ints, value: Floats) -> None:
        self._order, self._value = np.lexsort((-value, leg)), value
        places = np.arange(len(leg))
        leg = leg[self._order]
        value = value[self._order]
        new_leg = np.append(True, leg[1:] != leg[:-1])
        self._first, self._first_equal = np.empty((2, len(leg)), np.int64)
        self._first[self._order] = np.maximum.accumulate(places * new_leg)
        self._first_equal[self._order] = np.maximum.accumulate(
            places * (new_leg | np.append(True, value[1:] != value[:-1]))
        )

    def better_demand(self, demand: Floats) -> tuple[Floats, Floats]:
        """For each use: the demand for all on its leg that are worth more, and their mean value."""
        sums = (np.append(0, by_use[self._order].cumsum()) for by_use in (demand, demand * self._value))
        total, worth = (running[self._first_equal] - running[self._first] for running in sums)
        return total, ratio(worth, total)


def littlewood(mean: Floats, variance: Floats, low: Floats, high: Floats) -> Floats:
    """The most seats y with high × P(demand ≥ y) > low. Demand is negative binomial, or Poisson in the limit."""
    from scipy.special import ndtri

    wanted = mean > 1e-9
    mean, odds = np.where(wanted, mean, 1), np.clip(ratio(low, high, 1), 1e-9, 1)
    success = np.minimum(mean / np.where(wanted, variance, 1), 1 - 1e-7)
    # the Cornish–Fisher expansion, which is out by a seat at most but in the far tails
    if len(mean) > MOST_EXACT:
        z, spread = ndtri(1 - odds).clip(-5, 5), np.sqrt(mean / success)
        return np.asarray(
            wanted
            * np.maximum(np.ceil(mean + spread * z + (2 / success - 1) * (z * z - 1) / 6 - 0.5), 0)
            * (z > -spread)
        )
    from scipy.stats import nbinom

    return np.asarray(wanted * np.maximum(nbinom.ppf(1 - odds, mean * success / (1 - success), success), 0))
