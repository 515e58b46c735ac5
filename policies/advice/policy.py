"""`advice` in a simulation: each morning it writes down what an export would hold, and asks `deciding` for prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railyield.estimation.forecasts.daily import day_edges
from railyield.estimation.forecasts.level import SoFar
from railyield.policies.advice.deciding import Brief, DateAdvice, running_on
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.policy import Controls, Policy, State


@dataclass
class Advice(Policy):
    """The daily advice of plan --today: near your usual prices, on your ladder, within the limits in [advice]."""

    def briefed(self, brief: Brief, ticket_value: float) -> Self:
        """It cannot sell before it has these, which come from the scenario."""
        self.brief = brief
        self.ticket_value = ticket_value
        return self

    def plan(self, forecast: Forecast) -> None:
        if known(forecast).demand.rivals:
            raise InputError("it does not support a scenario with rivals.")
        if running_on(forecast).any():
            DateAdvice(self.brief, forecast, running_on(forecast))  # so that a faulty rule is found at once

    def review_days(self, forecast: Forecast) -> list[float]:
        return list(day_edges(forecast.days)[:-1].tolist())

    def review(self, state: State) -> Controls | None:
        runs = running_on(state.forecast)
        if not runs.any():
            return None
        if not state.day:
            self._advice = DateAdvice(self.brief, state.forecast, runs)
            self._so_far = self._advice.opening()
            self._sold = state.sold[runs]
        self._write_down(state)
        decision = self._advice.decide(self._advice.position(self._so_far), self.ticket_value)
        prices = state.prices.copy()
        prices[runs] = decision.prices
        # The sale's own rules hold in a simulation, whatever the analyst's say.
        return Controls(
            prices=np.maximum(prices.clip(state.forecast.floor, state.forecast.ceiling), state.lowest)
        )

    def _write_down(self, state: State) -> None:
        """Add the day that has ended. As in an export of bookings, a day without a ticket shows no price."""
        running = self._advice.running
        before = self._so_far
        seats = state.seats[running.legs].astype(float)
        taken = seats - state.seats_left[running.legs]
        if not state.day:
            self._so_far = before._replace(seats=seats, taken=taken)
            return
        sold = state.sold[running.products] - self._sold
        self._sold = state.sold[running.products]
        prices = np.vstack([before.prices, np.where(sold > 0, state.prices[running.products], np.nan)])
        was_open = running.min_over_legs(before.seats - before.taken) > 0.5
        is_open = running.min_over_legs(seats - taken) > 0.5
        self._so_far = SoFar(
            sold=np.vstack([before.sold, sold]),
            prices=prices,
            last_prices=prices,
            is_open=np.vstack([before.is_open, was_open]),
            is_counted=np.vstack([before.is_counted, was_open & is_open]),
            is_lacking=np.zeros(prices.shape, bool),
            seats=seats,
            taken=taken,
        )
