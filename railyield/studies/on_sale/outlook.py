"""Every departure on sale, with what is still to come if the baseline policy goes on.

The sales so far revise each date's demand as they would for `adaptive`. But if the baseline is the operator's own
pricing, as a fit writes it, and the export has enough departures that have left, those say best what is to come (see
`pickup`). Demand is then put at the level that would sell so many. Either way, advice rests on this one forecast.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.policies.forecasters.belief import Belief
from railyield.policies.price_table import PriceTable
from railyield.running.naming import make_policy
from railyield.scenarios.sales.cells import Cells
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.arrays import Floats, ratio
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import Forecast
from railyield.sim.selling.setup import Setup
from railyield.studies.on_sale import projecting
from railyield.studies.on_sale.forecasting import belief_after, expectations, spread_of
from railyield.studies.on_sale.pickup import Picked, Pickup
from railyield.studies.on_sale.projecting import Projection
from railyield.studies.on_sale.sales import Progress, progress_of

Z = 1.96
ROUNDS = 2  # of scaling demand to the pickup; prices follow the load, so one is not exact


class Coming(NamedTuple):
    """One date, under one reading of demand. Arrays are by product."""

    progress: Progress
    belief: Belief | None  # None if the forecast comes from past departures
    forecast: Forecast  # as revised
    from_other_dates: Floats  # the factor in it that comes from the prices of the dates around
    held: Floats  # seats, with those sold on days that the export lacks
    usual_so_far: Floats
    baseline: Projection
    spread: Floats  # of the logarithm of the demand to come

    def room(self, projection: Projection) -> Floats:
        return projecting.room(projection, self.forecast, self.held)

    def revenue(self, projection: Projection) -> Floats:
        """Expected, allowing for trains that may fill."""
        return projection.revenue * projecting.share_served(self.room(projection), self.spread)

    def tickets(self) -> tuple[Floats, Floats, Floats]:
        """Still to come under the baseline: the mean, and the ends of a 95% interval."""
        wanted, room = self.baseline.tickets, self.room(self.baseline)
        low, high = (wanted * np.minimum(np.exp(z * self.spread - self.spread**2 / 2), room) for z in (-Z, Z))
        return wanted * projecting.share_served(room, self.spread), np.floor(low), np.ceil(high.round(6))

    def sell_out_chance(self) -> Floats:
        return projecting.chance_of_filling(self.room(self.baseline), self.spread)


class Outlook:
    """Under the demand of `reading`. The baseline is that of `main`'s scenario, and is told its forecast."""

    def __init__(self, cells: Cells, reading: Scenario, today: int, main: "Outlook | None" = None) -> None:
        self.scenario, self.cells, self._today, self._main = reading, cells, today, main or self
        self.sales = progress_of(cells, reading, today)
        self._expected = expectations(self.sales)
        self.on_sale = [k for k, progress in enumerate(self.sales) if not progress.departure.finished]

    @cached_property
    def setup(self) -> Setup:
        return Setup(built_of(self.scenario).every_train)

    @cached_property
    def baseline(self) -> Seller:
        name = (settings_of(self.scenario).run.policies or ["fixed"])[0]
        return Seller(name, make_policy(name, self.scenario), self.setup)

    @cached_property
    def pickup(self) -> Pickup | None:
        policy = self.baseline.policy
        is_the_operators = isinstance(policy, PriceTable) and policy.file == policy.FITTED
        return Pickup(self.cells, self._today) if is_the_operators and Pickup.has_enough(self.cells) else None

    def coming(self, k: int) -> Coming:
        """Of the date with this place in `sales`."""
        progress, expected, main = self.sales[k], self._expected[k], self._main
        told, pair = progress.departure.forecast, self.cells.network.pair
        belief = belief_after(progress, expected)
        scale = belief.by_pair()[pair] * expected.from_other_dates
        held = progress.held + belief.by_pair()[pair] * expected.unrecorded
        seller = main.baseline.apart()
        seller.plan(main.sales[k].departure.forecast)

        def project(scale: Floats) -> tuple[Forecast, Projection]:
            forecast = told.revised(scale=scale)
            return forecast, projecting.under(seller.apart(), progress, forecast, held)

        forecast, baseline = project(scale)
        if not main.pickup:
            usual, spread = expected.tickets.sum(axis=0), spread_of(belief, progress, baseline.tickets)
            return Coming(
                progress, belief, forecast, expected.from_other_dates, held, usual, baseline, spread
            )

        days_to_go = self.cells.steps - len(progress.recorded)
        picked = self._with_the_unrecorded(main.pickup.of(progress.place, days_to_go))
        for _ in range(ROUNDS):
            scale = scale * ratio(picked.tickets, baseline.tickets, 1).clip(0.02, 50)
            forecast, baseline = project(scale)
        exact = ratio(picked.tickets, baseline.tickets, 1)
        baseline = Projection(baseline.tickets * exact, baseline.revenue * exact)
        forecast = told.revised(
            scale=scale * exact, cv=min(float(np.median(picked.spread[progress.runs])), 2)
        )
        usual = main.pickup.usual_so_far(days_to_go)[progress.place]
        return Coming(
            progress, None, forecast, expected.from_other_dates, held, usual, baseline, picked.spread
        )

    @cached_property
    def share_recorded(self) -> float:
        """Of the tickets, the share that the export has."""
        sold = self.cells.sold.sum(axis=1)
        return float(ratio(sold.sum(), (sold / self.cells.recorded_share.clip(0.1)).sum(), 1))

    def _with_the_unrecorded(self, picked: Picked) -> Picked:
        return picked._replace(tickets=picked.tickets / self.share_recorded)
