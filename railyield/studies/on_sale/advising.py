"""The prices that a policy would post today, and what they are worth.

The worth is that of holding them to departure, against the baseline going on. Trains that share a pair or a seat take
passengers from each other, so it is worked out for each such group, and shared among the group's changes by their size.
A group's changes are advised only if they gain under every reading of demand.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from railyield.policies.adaptive import Adaptive
from railyield.sim.arrays import Floats, Ints, ratio
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import known
from railyield.sim.model.choice import REACH
from railyield.sim.model.model import Model
from railyield.sim.model.network import Network
from railyield.sim.policy import Neighbours, Policy, State
from railyield.sim.selling.controls import check
from railyield.sim.selling.setup import Setup
from railyield.studies.on_sale.outlook import Coming
from railyield.studies.on_sale.projecting import at_prices, state_today

SWEEPS = 2  # over the dates, so that each has seen its neighbours' plans
LEAST_CHANGE = 0.005  # of a price


class Advice(NamedTuple):
    """By product."""

    prices: Floats
    worth: Floats  # (readings, J) in money, the scenario's own first
    withheld: int  # changes that would not gain under every reading


class Adviser:
    """One copy of the policy for each date, each taking over its sale today."""

    def __init__(self, name: str, policy: Policy, setup: Setup, dates: list[Coming]) -> None:
        self.name, self._policy, self._setup = name, policy, setup
        self._on_sale = {coming.progress.departure.date.toordinal() for coming in dates}
        self._notes: dict[int, Any] = {}
        self._minds_other_dates = isinstance(policy, Adaptive) and any(setup.model.demand.flexible_dates)

    @property
    def sweeps(self) -> int:
        return SWEEPS if self._minds_other_dates else 1

    def prices(self, coming: Coming) -> Floats:
        """Raises PolicyError."""
        progress, told = coming.progress, coming.progress.departure.forecast
        is_adaptive = isinstance(self._policy, Adaptive)
        forecast, belief = coming.forecast, None
        if is_adaptive and coming.belief:
            forecast, belief = told, coming.belief
        elif self._minds_other_dates:  # it allows for them itself
            forecast = forecast.revised(scale=1 / coming.from_other_dates)
        seller = Seller(self.name, self._policy, self._setup, 0, forecast)
        day = progress.day if is_adaptive else max(day for day in seller.review_days if day <= progress.day)
        state = state_today(progress, forecast, coming.held, progress.departure.prices[-1], day)
        if isinstance(seller.policy, Adaptive):
            seller.policy.take_over(state, belief)
            self._add_neighbours(state, progress.departure.date.toordinal())
        try:
            controls = seller.review(state)
            posted = check(controls, known(forecast)).price if controls else None
        except Exception as error:
            raise seller.blame(error, str(progress.departure.date)) from error
        return real_prices(
            state.prices if posted is None else np.maximum(posted, state.lowest), known(forecast)
        )

    def _add_neighbours(self, state: State, date: int) -> None:
        if self._minds_other_dates:
            sizes = [float(date + later in self._on_sale) for later in range(-REACH, REACH + 1)]
            state._neighbours = Neighbours(np.array(sizes), self._notes)


def real_prices(prices: Floats, model: Model) -> Floats:
    """Allowed ones, to the cent and inside the band."""
    lowest, highest = np.ceil(100 * model.floor - 1e-4) / 100, np.floor(100 * model.ceiling + 1e-4) / 100
    return np.asarray(np.round(model.allowed(prices), 2).clip(lowest, np.maximum(highest, lowest)))


def weigh(wanted: Floats, readings: Mapping[str, Coming], groups: Ints) -> Advice:
    """`readings` has one date under each reading of demand, the scenario's own first."""
    main = next(iter(readings.values()))
    now = main.progress.departure.prices[-1].round(2)
    can_sell = main.progress.runs & (main.room(main.baseline) > 0)
    changes = can_sell & (np.abs(wanted / now - 1) >= LEAST_CHANGE)
    prices = np.where(changes, wanted, now)

    gains = []
    for coming in readings.values():
        advised = coming.revenue(at_prices(coming.progress, coming.forecast, prices))
        gains.append(np.bincount(groups, advised - coming.revenue(coming.baseline))[groups])
    holds = np.min(gains, axis=0) > 0
    size = np.abs(prices - now) * (main.baseline.tickets + 1e-9)
    share = ratio(size, np.bincount(groups, size)[groups])
    return Advice(
        np.where(holds, prices, now), np.array(gains) * share * holds, int((changes & ~holds).sum())
    )


def groups_of(network: Network) -> Ints:
    """(J,) Products are in one group if a chain of shared pairs and seats links them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(network.pairs) + len(network.seats)
    ends = network.pair[network.use_product], len(network.pairs) + network.use_resource
    _, component = connected_components(
        coo_array((np.ones(len(ends[0])), ends), (size, size)), directed=False
    )
    return np.asarray(component[network.pair], np.int64)
