"""Forecasts that take each product's demand to be independent of the others': the industry's usual model.

Both set each product's level, a multiple of what was told, from the last few departures:

    naive:  level(j) = Σ sold(d, j) / Σ told(d, j)
    EM:     level(j) = Σ sold(d, j) / Σ day(d) · exposure(d, j)

The exposure counts only the time that a product was open, and the price at which it was. `day` is each departure's own
level. Sales that are still under way are left out.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import Forecast, believing, known
from railyield.sim.history import Departure, History, known_sales
from railyield.sim.model import choice
from railyield.sim.shared import Shared

RECENT = 14  # departures; two of each weekday
EM_ROUNDS = 20  # by which the levels have long stopped moving
PRIOR_TICKETS = 0.5  # at the level told; they keep a product that was never open from vanishing


class Seen(NamedTuple):
    """The tickets of one departure, by product."""

    sold: Floats
    expected: Floats


class Naive(Shared):
    """The mean of recent sales. A product that was closed seems to have had no demand, so protection spirals down."""

    def __init__(self) -> None:
        self._recent: deque[Seen] = deque(maxlen=RECENT)
        self._last_date = -1

    def forecast(self, history: History) -> Forecast:
        for departure in known_sales(history).left_since(self._last_date):
            self._recent.append(Seen(departure.sold.sum(axis=0).astype(float), self.expected(departure)))
            self._last_date = departure.date.toordinal()
        if not self._recent:
            return history.forecast
        sold, expected = np.moveaxis(np.array(self._recent), 1, 0)  # each by departure and product
        return independent(history.forecast).revised(scale=self.levels(sold, expected, history.forecast))

    def expected(self, departure: Departure) -> Floats:
        """The tickets (J,) that sales are set against."""
        return independent(departure.forecast).demand()

    def levels(self, sold: Floats, expected: Floats, told: Forecast) -> Floats:
        """Each product's demand as a multiple of what was told, from tickets by departure and product."""
        return ratio(sold.sum(axis=0), expected.sum(axis=0), 1)


class Em(Naive):
    """Expectation–maximisation for censored Poisson sales (Talluri and van Ryzin, 2004, section 9.4).

    What is missing is the demand while a product was closed, and each day's level. The level matters because
    busy days are the ones that close early.
    """

    def expected(self, departure: Departure) -> Floats:
        """The tickets (J,) expected at the prices posted and over the time open, by the forecast as told."""
        model = known(departure.forecast)
        network = model.network
        timeline = model.timeline
        days = departure.days
        open_share = open_shares(departure)
        expected = np.zeros(departure.sold.shape)
        for t, passengers in enumerate(timeline.passengers(days)):
            told = timeline.choices[timeline.spell(days[t])]
            markup = departure.prices[t] - network.fare
            # With θ = η nobody switches, so G = 1 and a product's buyers are Q·w.
            weights = choice.weights(told.share, told.eta[:, network.pair], markup, open_share[t])
            expected[t] = (passengers[:, network.pair] * weights).sum(axis=0)
        return np.asarray(expected.sum(axis=0))

    def levels(self, sold: Floats, expected: Floats, told: Forecast) -> Floats:
        shape = max(told.cv, 1e-3) ** -2  # of the gamma prior on each day's level
        day, level = np.ones(len(sold)), np.ones(sold.shape[1])
        for _ in range(EM_ROUNDS):
            level = (sold.sum(axis=0) + PRIOR_TICKETS) / (day @ expected + PRIOR_TICKETS)  # the M step
            day = (shape + sold.sum(axis=1)) / (shape + expected @ level)  # the E step
            day /= day.mean()
        return level


def independent(forecast: Forecast) -> Forecast:
    """The same passengers, none of whom switches. θ is never under η, so a tiny θ makes the two equal."""
    demand = known(forecast).demand
    elasticity, eta = np.maximum(demand.elasticity, 1e-6), np.maximum(demand.eta, 1e-12)
    return believing(forecast, replace(demand, theta=1e-15, elasticity=elasticity, eta=eta))


def open_shares(departure: Departure) -> Floats:
    """The share (T, J) of each stretch's shoppers who found each product open.

    A product that was open for part of a stretch is taken to have been so from its start.
    """
    days, days_open = departure.days, departure.days_open
    throughout = days_open >= np.diff(days)[:, None] * (1 - 1e-9)
    share = throughout.astype(np.float64)
    stretch, product = ((days_open > 0) & ~throughout).nonzero()
    if len(stretch):
        moments = np.array([days[stretch], days[stretch] + days_open[stretch, product], days[stretch + 1]])
        at_start, at_closing, at_end = known(departure.forecast).share_by(moments)
        share[stretch, product] = ratio(at_closing - at_start, at_end - at_start)
    return share
