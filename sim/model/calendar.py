"""The departures of a season: their dates, their demand, and which trains run."""

import datetime
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from railyield.sim.arrays import Floats, Ints
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model
from railyield.sim.model.network import Network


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

    # By timetable and train: a further factor that nobody is told. A row of NaN, or None, if it is left to chance.
    luck: Floats | None = None

    def luck_on(self, timetable: int) -> Floats | None:
        return None if self.luck is None or np.isnan(self.luck[timetable]).all() else self.luck[timetable]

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
        calendar = self.calendar
        return on_timetable(
            self.every_train, calendar.timetables[timetable], calendar.told, calendar.luck_on(timetable)
        )

    def base(self, timetable: int) -> None:
        return None


def volumes(network: Network, trains: Floats) -> Floats:
    """The factor on each product (J,): the lowest of those on the `trains` that it uses, with 0 for NaN."""
    return -network.max_over_legs(-np.nan_to_num(trains)[network.resource_train])


def on_timetable(model: Model, trains: Floats, told: bool = True, luck: Floats | None = None) -> Model:
    """`model` with a factor on each train's passengers. A train whose factor is NaN has no seats and no passengers.

    With `luck`, the truth has those factors too, in place of a level drawn at random. Policies are not told them.
    """
    if (trains == 1).all() and luck is None:
        return model
    network, runs = model.network, ~np.isnan(trains)

    def demand(of: DemandModel, factors: Floats) -> DemandModel:
        volume = volumes(network, factors)
        timing = of.timing and replace(of.timing, weight=of.timing.weight * volume)
        return replace(of, passengers=of.passengers * volume, timing=timing)

    forecast = None
    has_hidden_factors = not told and (trains[runs] != 1).any()
    if model.told or has_hidden_factors or luck is not None:
        forecast = demand(model.told or model.demand, trains if told else 1.0 * runs)
    truth = demand(model.demand, trains if luck is None else trains * luck)
    if luck is not None:
        truth = replace(truth, cv=0.0, market_cv=0.0)
    network = network if runs.all() else network.with_seats(network.seats * runs[network.resource_train])
    return replace(
        model,
        network=network,
        demand=truth,
        told=forecast,
        period_days=model.period_starts,
    )
