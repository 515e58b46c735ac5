"""The departures of a season: their dates, their demand, and which trains run."""

import datetime
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from railyield.sim.arrays import Floats, Ints
from railyield.sim.model.demand import Demand
from railyield.sim.model.model import Model


@dataclass(frozen=True, eq=False)
class Calendar:
    dates: Ints  # (D,) as `datetime.date.toordinal` gives them
    factor: Floats  # (D,) on the whole line's demand
    timetable: Ints  # (D,) into `timetables`
    # by timetable and train: a further factor on its passengers, or NaN if it does not run
    timetables: Floats
    drift: float = 0.0  # the standard deviation of one step of the hidden level's logarithm
    lag: int = 1
    memory: int = 120  # departures of history
    told: bool = True  # whether policies know the factors
    overlap: bool = False  # whether the sales share one calendar, or come one after another
    learn_every: int = 3  # with `overlap`: days between new forecasts for the departures on sale

    def date(self, d: int) -> datetime.date:
        return datetime.date.fromordinal(self.dates[d])


class Timetables(Protocol):
    """The model of each of a calendar's timetables."""

    def model(self, timetable: int) -> Model: ...

    def base(self, timetable: int) -> Model | None:
        """For an offer: the model whose shoppers it meets."""


@dataclass(frozen=True, eq=False)
class OwnTimetables:
    """Those of a line that has its own demand."""

    every_train: Model
    calendar: Calendar

    def model(self, timetable: int) -> Model:
        return on_timetable(self.every_train, self.calendar.timetables[timetable], self.calendar.told)

    def base(self, timetable: int) -> None:
        return None


def on_timetable(model: Model, trains: Floats, told: bool = True) -> Model:
    """`model` with a factor on each train's passengers. A train whose factor is NaN has no seats and no passengers."""
    if (trains == 1).all():
        return model
    network, runs = model.network, ~np.isnan(trains)

    def demand(of: Demand, factors: Floats) -> Demand:
        volume = -network.max_over_legs(-np.nan_to_num(factors)[network.resource_train])
        timing = of.timing and replace(of.timing, weight=of.timing.weight * volume)
        return replace(of, passengers=of.passengers * volume, timing=timing)

    forecast = None
    has_hidden_factors = not told and (trains[runs] != 1).any()
    if model.told or has_hidden_factors:
        forecast = demand(model.told or model.demand, trains if told else 1.0 * runs)
    network = network if runs.all() else network.with_seats(network.seats * runs[network.resource_train])
    return replace(
        model,
        network=network,
        demand=demand(model.demand, trains),
        told=forecast,
        period_days=model.period_starts,
    )
