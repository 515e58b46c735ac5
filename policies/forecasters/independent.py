"""Forecasts that take each product's demand to be independent of the others': the industry's usual model."""

from collections import deque
from dataclasses import replace

import numpy as np

from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import Forecast, believing, known
from railyield.sim.history import Departure, History

RECENT = 14  # departures; two weeks


class Naive:
    """The mean of recent sales. A product that was closed seems to have had no demand, so protection spirals down."""

    def __init__(self) -> None:
        self._seen: deque[Floats] = deque(maxlen=RECENT)  # by departure: the tickets sold, and those expected
        self._last = -1

    def forecast(self, history: History) -> Forecast:
        for departure in history.since(self._last):
            self._seen.append(np.array([departure.sold.sum(axis=0), self.expected(departure)]))
            self._last = departure.date.toordinal()
        if not self._seen:
            return history.forecast
        sold, expected = np.moveaxis(np.array(self._seen), 1, 0)
        return independent(history.forecast).revised(scale=self.levels(sold, expected, history.forecast))

    def expected(self, departure: Departure) -> Floats:
        """The tickets (J,) that sales are set against."""
        return independent(departure.forecast).demand()

    def levels(self, sold: Floats, expected: Floats, told: Forecast) -> Floats:
        """Each product's demand, as a multiple of what it was told."""
        return ratio(sold.sum(axis=0), expected.sum(axis=0), 1)


class Em(Naive):
    """Expectation–maximisation for censored Poisson sales (Talluri and van Ryzin, 2004, section 9.4).

    What is missing is the demand while a product was closed, and each day's level. The level matters because
    busy days are the ones that close early.
    """

    def expected(self, departure: Departure) -> Floats:
        """At the prices posted and over the time open, by the booking curves and elasticity as told."""
        model, days = known(departure.forecast), departure.days
        network, timeline, expected = model.network, model.timeline, np.zeros(departure.sold.shape)
        share = open_shares(departure)
        for t, passengers in enumerate(timeline.passengers(days)):
            choice = timeline.choices[timeline.spell(days[t])]
            price_effect = np.exp(-choice.eta[:, network.pair] * (departure.prices[t] - network.fare))
            expected[t] = share[t] * (passengers[:, network.pair] * choice.share * price_effect).sum(axis=0)
        return np.asarray(expected.sum(axis=0))

    def levels(self, sold: Floats, expected: Floats, told: Forecast) -> Floats:
        shape, day = max(told.cv, 1e-3) ** -2, np.ones(len(sold))
        level = np.ones(sold.shape[1])
        for _ in range(20):
            # Half a ticket at the level told keeps a product that was never open from vanishing.
            level = (sold.sum(axis=0) + 0.5) / (day @ expected + 0.5)
            day = (shape + sold.sum(axis=1)) / (shape + expected @ level)
            day /= day.mean()
        return level


def independent(forecast: Forecast) -> Forecast:
    """The same passengers, none of whom switches: θ is as low as η."""
    demand = known(forecast).demand
    lowest = replace(
        demand, theta=1e-15, elasticity=np.maximum(demand.elasticity, 1e-6), eta=np.maximum(demand.eta, 1e-12)
    )
    return believing(forecast, lowest)


def open_shares(departure: Departure) -> Floats:
    """(T, J): the share of each stretch's shoppers who found each product open, if it was open from the start."""
    days, length = departure.days, (departure.days[1:] - departure.days[:-1])[:, None]
    share = (departure.days_open >= length * (1 - 1e-9)).astype(np.float64)
    stretch, product = ((departure.days_open > 0) & (share == 0)).nonzero()
    if len(stretch):
        ends = days[stretch], days[stretch] + departure.days_open[stretch, product], days[stretch + 1]
        start, closed, end = known(departure.forecast).share_by(np.array(ends))
        share[stretch, product] = ratio(closed - start, end - start)
    return share
