"""One sale, a step at a time, on the engine that `run` uses."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from railyield.policies.optimisers.schedule import Schedule
from railyield.reporting.files import StrPath
from railyield.running.naming import PolicyLike
from railyield.running.study import as_scenario, one_replication
from railyield.scenarios.scenario import DEFAULT, Scenario, model_of
from railyield.sim.clock.seller import valid_days
from railyield.sim.errors import InputError, PolicyError
from railyield.sim.forecast import Forecast
from railyield.sim.policy import Controls, Policy, State
from railyield.sim.selling.bundles import TURNED_AWAY
from railyield.studies.sale.tracing import shopper_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Sale:
    """One replication of `run`, stopped at day 0 until you `step`.

    Stepping with `advice()` throughout gives exactly the policy's own sales.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policy: The sale stops whenever this would be reviewed. Default: as each sale period starts.
        seed: The same seed gives the same shoppers. Default: 0.
        replication: Which replication, counted from 0.
        stops: More days on which to stop.

    Example:
        >>> sale = ry.Sale("corridor")
        >>> while not sale.done:
        ...     state = sale.step(ry.Controls(prices=1.05 * sale.state.forecast.fares))
        >>> state.revenue > 0
        True
    """

    def __init__(
        self,
        scenario: Scenario | StrPath = DEFAULT,
        policy: PolicyLike = Policy,
        *,
        seed: int | None = None,
        replication: int = 0,
        stops: Iterable[float] = (),
    ) -> None:
        self.scenario = scenario = as_scenario(scenario)
        self._experiment, identity = one_replication(scenario, policy, seed, replication)
        (self._seller,) = self._experiment.sellers
        self._reviews = set(self._seller.review_days)
        self._seller.review_also(valid_days(stops, self._seller.forecast.days))
        self._begin(*identity)

    def _begin(self, seed: int, replication: int) -> None:
        experiment, seller = self._experiment, self._seller.fresh()
        experiment.seed, self._policy = seed, seller.policy
        self._sale = experiment.sale(seller, experiment.arrivals.draw(seed, replication), replication)
        self._steps: dict[float, Controls | None] = {}
        self._advice: dict[float, Controls | None] = {}
        self._advance()

    def _advance(self) -> None:
        state = self._sale.advance()
        self.done: bool = state is None
        """Whether the trains have left."""
        self.state: State = state or self._sale.state(model_of(self.scenario).rules.days)
        """What a policy would see now."""

    def advice(self) -> Controls | None:
        """The controls that the policy would post now; None between its reviews."""
        day = self.state.day
        if day not in self._advice and day in self._reviews:
            self._advice[day] = self._policy.review(self.state)
        return self._advice.get(day)

    def step(self, controls: Controls | None = None) -> State:
        """Post `controls` (None leaves them as they are), and sell until the next stop.

        Raises PolicyError, and sells nothing, if the controls break the rules.
        """
        if self.done:
            raise InputError("The sale is over. Make a new Sale to start again.")
        try:
            self._sale.inventory.post(controls)
        except PolicyError as error:
            raise PolicyError(f"The step on day {self.state.day:.4g} {error}") from None
        self._steps[self.state.day] = controls
        self._advance()
        return self.state

    @property
    def turned_away(self) -> int:
        """Shoppers turned away so far, who have not since come back and bought."""
        setup, arrays = self._sale.setup, self._sale.inventory.arrays
        pairs = setup.layout.market_pair[arrays.shoppers["market"][arrays.visits["outcome"] == TURNED_AWAY]]
        return int(np.isin(pairs, setup.parts[0].pairs).sum())

    def legs(self) -> "pd.DataFrame":
        """The seats and tickets on each leg now."""
        from railyield.reporting.axes import leg_axis

        taken = self.state.seats - self.state.seats_left
        return leg_axis(model_of(self.scenario).network).assign(seats=self.state.seats, tickets=taken)

    def products(self) -> "pd.DataFrame":
        """The price of each product now, and its tickets sold so far."""
        from railyield.reporting.axes import product_axis

        return product_axis(model_of(self.scenario).network).assign(
            price=self.state.prices, tickets=self.state.sold
        )

    def shoppers(self) -> "pd.DataFrame":
        """The shoppers who have come so far, as `trace` gives them."""
        table = shopper_table("", self._sale.inventory).drop(columns="policy")
        table = table[table["time"] < self.state.day]
        return table if self.done else table.assign(fate=table["fate"].replace("travelled", "booked"))

    def figure(self) -> "Figure":
        """How full each leg is now."""
        from railyield.reporting.style import styled
        from railyield.studies.sale.figures import loads

        title = "Seats taken at departure" if self.done else f"Seats taken by day {self.state.day:.1f}"
        with styled():
            return loads(model_of(self.scenario).network, self.legs(), title)

    def as_policy(self) -> Policy:
        """A policy that repeats the steps taken so far, to score them with `run`."""
        return Steps(Schedule(list(self._steps), list(self._steps.values())))


class Steps(Policy):
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule

    def review_days(self, forecast: Forecast) -> Iterable[float]:
        return self.schedule.days

    def review(self, state: State) -> Controls | None:
        return self.schedule.at(state.day) if self.schedule.days else None


def begin_again(sale: Sale, seed: int, replication: int) -> None:
    """Open another replication in the same `sale`, without planning its policy again."""
    sale._begin(seed, replication)  # noqa: SLF001
