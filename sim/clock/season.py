"""A season: many departures on one SimPy clock, in which a policy may learn from its own sales.

Each departure is an ordinary `Sale`. The calendar says only when each opens. With `overlap`, that is `sale.days` before
its date, so that a month or so is on sale at once. Without it, each opens after the last has left.

One replication is a whole season. The true level of demand on departure d is

    level(d) = factor(d) · exp(Σ over i = 1 … d of (drift·z(i) − drift²/2)),    z standard normal.

The last term keeps the mean of the hidden part at 1. With no drift and no factors, departure d of season r has the
shoppers of replication r·D + d of a single day.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import simpy

from railyield.sim.arrays import Floats
from railyield.sim.arrivals.shoppers import Stream, generator
from railyield.sim.clock.cast import Cast, Opening
from railyield.sim.clock.date_choice import Crowd, Drawn
from railyield.sim.clock.days import Days
from railyield.sim.clock.experiment import Experiment, Rival
from railyield.sim.clock.sale import Identity, Process, run_to_the_end
from railyield.sim.history import Departure
from railyield.sim.model.calendar import Calendar, Timetables
from railyield.sim.model.choice import REACH
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.recording.records import Block
from railyield.sim.recording.season_records import SeasonRecorder
from railyield.sim.selling.inventory import Inventory

TWIN_EVERY = 4  # departures; it has no factor in common with a week
TWIN_SEASONS = 3  # where shoppers move between dates, the twin sells a whole season, and one in so many
INSTANT = 1e-9  # days; the calendar's own day starts so much late, after every sale's stop at that midnight


class SeasonExperiment(Experiment):
    """`twins` has, for some of the policies, one that does not learn and is told the truth, to measure them against.

    With `told_of`, policies are told of that season in place of this one.
    """

    def __init__(
        self,
        every_train: Model,
        calendar: Calendar,
        timetables: Timetables,
        policies: Mapping[str, Policy],
        seed: int,
        rivals: Mapping[str, Rival] | None = None,
        twins: Mapping[str, Policy] | None = None,
        told_of: tuple[Model, Calendar, Timetables] | None = None,
    ) -> None:
        self._told_of = told_of
        self.calendar, self.timetables = calendar, timetables
        self.twins = dict(twins or {})
        self.on_departure: Callable[[Departure], None] | None = None  # is shown each of our sales as it ends
        self.on_sold: Callable[[int, Inventory], None] | None = None  # the same, by its number and in full
        self._days: Days | None = None
        super().__init__(every_train, policies, seed, rivals=rivals)

    def _plan(self) -> None:
        """Policies are planned for each date's forecast, as it comes."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_days": None}  # each worker keeps its own

    @property
    def days(self) -> Days:
        if self._days is None:
            told_by = Days(*self._told_of) if self._told_of else None
            self._days = Days(self.model, self.calendar, self.timetables, told_by)
        return self._days

    @property
    def block_size(self) -> int:
        return 1

    def levels(self, number: int) -> Floats:
        """The true level of demand on each departure of one season."""
        drift = self.calendar.drift
        steps = drift * generator(self.seed, Stream.DRIFT, number).standard_normal(len(self.calendar.dates))
        return np.asarray(self.calendar.factor * np.exp(np.cumsum(np.append(0, steps[1:] - drift**2 / 2))))

    def run(self, first: int, count: int) -> list[Block]:
        """Run season number `first`. Returns a block for each policy."""
        season = OneSeason(self, first)
        env = simpy.Environment()
        env.process(season.process(env))
        run_to_the_end(env)
        return [recorder.block() for recorder in season.recorders]


class OneSeason:
    """The calendar of one replication. Every policy sells on it to the same shoppers, with a cast of its own."""

    def __init__(self, season: SeasonExperiment, number: int) -> None:
        self._season, self._number = season, number
        calendar, model = season.calendar, season.model
        self._levels: list[float] = season.levels(number).tolist()
        self._sale_days = int(np.ceil(model.rules.days))
        if calendar.overlap:
            self._opens: list[int] = (calendar.dates - calendar.dates[0]).tolist()
        else:
            self._opens = [d * self._sale_days for d in range(len(calendar.dates))]
        self._drawn: dict[int, Drawn] = {}
        self._crowd = Crowd(model) if any(model.demand.flexible_dates) else None

        self.recorders = [
            SeasonRecorder(season.setup, season.layout, len(self._opens)) for _ in season.policies
        ]
        self._casts = []
        for (name, policy), recorder in zip(season.policies.items(), self.recorders, strict=True):
            policies = [Rival(name, policy), *season.rivals]
            twin = None if self._crowd and number % TWIN_SEASONS else season.twins.get(name)
            self._casts.append(Cast(policies, twin, season.days, recorder, self._crowd))
            self._casts[-1].on_departure = season.on_departure
            self._casts[-1].on_sold = season.on_sold

    def process(self, env: simpy.Environment) -> Process:
        opening = {time: d for d, time in enumerate(self._opens)}
        times = set(opening)
        if self._season.calendar.overlap:  # something is on sale on each of these days
            times |= {opens + day for opens in self._opens for day in range(self._sale_days)}
        for time in sorted(times):
            yield env.timeout(time + INSTANT - env.now)
            for cast in self._casts:
                cast.start_a_day(time)
            if time in opening:
                self._open(env, opening[time])
            if self._crowd:
                self._crowd.gather(time)

    def _open(self, env: simpy.Environment, d: int) -> None:
        drawn = self._draw(d)
        most_shoppers = len(drawn.shoppers)
        if self._crowd:
            self._crowd.add(drawn)
            near = range(max(d - REACH, 0), min(d + REACH + 1, len(self._opens)))
            most_shoppers = sum(len(self._draw(other).shoppers) for other in near)
        self._drawn.pop(d - REACH if self._crowd else d, None)
        has_twin = (d + self._number) % TWIN_EVERY == 0
        opening = Opening(d, self._levels[d], drawn, most_shoppers, self._identity(d), has_twin)
        for cast in self._casts:
            cast.open(env, opening)

    def _identity(self, d: int) -> Identity:
        return Identity(self._season.seed, self._number * len(self._opens) + d)

    def _draw(self, d: int) -> Drawn:
        if d not in self._drawn:
            arrivals, identity = self._season.days.day(d).arrivals, self._identity(d)
            levels = self._levels[d] * arrivals.market_levels(*identity) if self._crowd else np.zeros(0)
            self._drawn[d] = Drawn(
                self._opens[d], arrivals.draw(*identity, self._levels[d]), arrivals, levels
            )
        return self._drawn[d]
