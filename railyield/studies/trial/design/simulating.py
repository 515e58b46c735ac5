"""Sales to rehearse a trial on: the scenario under its own prices, and with a plain rise standing in for the advice."""

import datetime
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railyield.estimation.trial.arms import WEEK, draw_arms
from railyield.estimation.trial.power import STAND_IN, USUAL_BLOCK, Truth, truth_from
from railyield.estimation.trial.takings import Rows, Takings, days_before_for, takings_of
from railyield.policies.price_table import PriceTable
from railyield.running.briefing import baseline_of
from railyield.running.seasons import season_of, with_dates
from railyield.scenarios.scenario import Scenario, built_of, settings_of, without_alternatives
from railyield.sim.arrays import Bools, Ints
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State
from railyield.sim.selling.bundles import CANCELLED
from railyield.sim.selling.inventory import Inventory

TICKETS = 300_000  # to simulate under each way of pricing
FEWEST_WEEKS = 8
MOST_WEEKS = 26
REVIEWS = 15  # of the loads, in a sale


class Dearer(PriceTable):
    """The operator's table, raised by `STAND_IN` on the treated products from `days_before`."""

    days_before = 0
    treated: Callable[[datetime.date], Bools]

    def _starts(self, forecast: Forecast) -> float:
        return max(forecast.days - self.days_before - 1, 0)

    def review_days(self, forecast: Forecast) -> list[float]:
        return sorted({*super().review_days(forecast), self._starts(forecast)})

    def review(self, state: State) -> Controls | None:
        forecast = state.forecast
        usual = self.prices.in_force(
            forecast.days - state.day, forecast.max_over_legs(state.load), forecast.fares
        )
        if state.date and state.day >= self._starts(forecast):
            usual = np.minimum(usual * (1 + STAND_IN * self.treated(state.date)), known(forecast).ceiling)
        return Controls(prices=np.maximum(usual, state.lowest))


class Simulated(NamedTuple):
    days_before: int
    takings: Takings  # with no date treated
    truth: Truth
    treated_share: float  # of the revenue, that is taken from `days_before` on


def simulate(
    scenario: Scenario, first: datetime.date, group: Ints, days_before: int | None, rng: np.random.Generator
) -> Simulated:
    """Three sales to the same shoppers: with no date treated, with all, and with blocks. `group` is by train."""
    weeks = int(np.clip(TICKETS // max(WEEK * scenario.passengers, 1), FEWEST_WEEKS, MOST_WEEKS))
    dates = WEEK * weeks
    groups = int(group.max()) + 1
    scenario = with_dates(without_alternatives(scenario), None, first, first + datetime.timedelta(dates - 1))
    group_of_product = group[built_of(scenario).every_train.network.product_train]
    seed = int(rng.integers(2**32))

    def sell(treated: Bools, days_before: int) -> Rows:
        policy = Dearer(rows=tuple(baseline_of(scenario)[1]), reviews=REVIEWS, hold=True)
        policy.days_before = days_before
        policy.treated = lambda date: treated[group_of_product, (date - first).days]
        return _sales(scenario, policy, group_of_product, seed)

    nowhere = np.zeros((groups, dates), bool)
    untreated = sell(nowhere, 0)
    if not untreated.revenue.any():
        raise InputError(f"trial: the scenario sells nothing in the weeks from {first}.")
    start = days_before or days_before_for(untreated)

    def takings(rows: Rows) -> Takings:
        return takings_of(rows, groups, first.toordinal(), dates, start)

    arms = draw_arms(groups, dates, USUAL_BLOCK, rng)
    usual = takings(untreated)
    truth = truth_from(
        usual.revenue,
        takings(sell(~nowhere, start)).revenue,
        takings(sell(arms.treated, start)).revenue,
        arms,
    )
    treated_share = untreated.revenue[untreated.lead <= start].sum() / untreated.revenue.sum()
    return Simulated(start, usual, truth, float(treated_share))


def _sales(scenario: Scenario, policy: Policy, group_of_product: Ints, seed: int) -> Rows:
    season = season_of(scenario, {"current": policy}, seed)
    fitted = settings_of(scenario).fitted
    by_date = []

    def note(place: int, inventory: Inventory) -> None:
        model = inventory.setup.model
        sold = inventory.bookings
        fare = model.network.fare[sold["product"]]
        kept = 1.0 * sold["party"] * (sold["fate"] < CANCELLED)
        by_date.append(
            Rows(
                group=group_of_product[sold["product"]],
                departure=np.full(len(fare), season.calendar.dates[place]),
                lead=(np.ceil(model.rules.days - sold["day"]) - 1).clip(0).astype(np.int64),
                sold=1.0 * sold["party"],
                price=sold["price"] / fare,
                tickets=kept,
                revenue=kept * (fitted.paid_share * sold["price"] + fitted.other_income * fare),
            )
        )

    season.on_sold = note
    season.run(0, 1)
    return Rows._make(np.concatenate(columns) for columns in zip(*by_date, strict=True))
