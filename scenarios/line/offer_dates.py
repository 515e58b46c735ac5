"""An offer through a season. On each date it meets that date's demand in the base, with the trains that it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from railyield.scenarios.line.carrying import carried_over, identity
from railyield.sim.arrays import Bools, Floats, Ints
from railyield.sim.model.calendar import Calendar, OwnTimetables, on_timetable
from railyield.sim.model.model import Model

# the train that a new product resembles, by train, origin and destination
Likes = Mapping[tuple[str, ...], str]


@dataclass(frozen=True, eq=False)
class OfferTimetables:
    """`calendar` is the offer's. Its timetables have 1 for a train that runs, and NaN for one that does not."""

    offer: Model  # with every train, and the demand of its own table
    likes: Likes
    calendar: Calendar
    base_line: Model  # with every train
    base_calendar: Calendar
    base_timetable: Ints  # for each of the offer's

    def base(self, timetable: int) -> Model:
        return OwnTimetables(self.base_line, self.base_calendar).model(self.base_timetable[timetable])

    def model(self, timetable: int) -> Model:
        dates, number = self.base_calendar, self.base_timetable[timetable]
        runs = ~np.isnan(self.calendar.timetables[timetable])
        factors, luck = dates.timetables[number], dates.luck_on(number)
        return on_a_date(self.offer, self.likes, runs, self.base_line, factors, dates.told, luck)


def on_a_date(
    offer: Model,
    likes: Likes,
    runs: Bools,
    base_line: Model,
    factors: Floats,
    told: bool = True,
    luck: Floats | None = None,
) -> Model:
    """The offer with the trains that it `runs`, when the base's trains have these `factors` (see `on_timetable`)."""
    base = on_timetable(base_line, factors, told, luck)
    usual = np.nanmean(factors) if np.isfinite(factors).any() else 1.0
    lender = on_timetable(base_line, np.where(np.isnan(factors), usual, factors), told, luck)
    network = offer.network
    running = network.max_over_legs(np.where(runs[network.resource_train], 0.0, 1.0)) == 0
    demand = carried_over(base.demand, base.network, offer.demand, network, likes, (lender.demand, running))
    old_fares = {identity(product): product.fare for product in base.network.products}
    base_fares = np.array([old_fares.get(identity(product), product.fare) for product in network.products])
    demand = replace(demand, cv=base.demand.cv, market_cv=base.demand.market_cv, base_fares=base_fares)
    forecast = None
    if base.told:
        own, lent = offer.told or offer.demand, lender.told or lender.demand
        forecast = carried_over(base.told, base.network, own, network, likes, (lent, running))
    if not runs.all():
        network = network.with_seats(network.seats * runs[network.resource_train])
    periods = base.period_starts if offer.rules.periods == base.rules.periods else None
    return replace(offer, network=network, demand=demand, told=forecast, period_days=periods)


def trains_running(
    trains: tuple[str, ...],
    weekdays: Bools,
    base_trains: tuple[str, ...],
    base_weekdays: Bools,
    factors: Floats,
    weekday: int | None,
) -> Bools:
    """Which of an offer's trains run, when the base's have these `factors`.

    A train runs as in the base, unless it is new or the offer gives it other `weekdays` (trains, 7).
    """
    runs = np.ones(len(trains), bool) if weekday is None else weekdays[:, weekday].copy()
    place = {train: k for k, train in enumerate(base_trains)}
    for k, train in enumerate(trains):
        if train in place:
            gains_the_day = weekday is not None and not base_weekdays[place[train], weekday]
            runs[k] &= gains_the_day or not np.isnan(factors[place[train]])
    return runs
