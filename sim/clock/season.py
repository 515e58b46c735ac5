"""A season: one departure after another, in which a policy may learn from its own sales.

One replication is a whole season. With no drift and no calendar, departure d of season r has the shoppers of
replication r·D + d of a single day.
"""

import datetime
from collections import deque
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from railyield.sim.arrays import Floats, ratio
from railyield.sim.arrivals.shoppers import Arrivals, Stream, generator
from railyield.sim.clock.experiment import Experiment, Rival
from railyield.sim.clock.sale import Sale
from railyield.sim.clock.seller import Seller
from railyield.sim.errors import PolicyError
from railyield.sim.forecast import Forecast, believing, known
from railyield.sim.history import Departure, History
from railyield.sim.model.calendar import Calendar, on_timetable
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy, learns
from railyield.sim.recording.records import Block, Recorder
from railyield.sim.recording.sales_log import SalesLog
from railyield.sim.selling.setup import Setup

DAILY = ("revenue", "tickets", "forecast", "true", "error", "elasticity", "true_elasticity", "informed")
"""The columns of `each.departures`. `informed` is the revenue of the policy's twin, or NaN if it did not run."""
TWIN_EVERY = 4  # departures; it has no factor in common with a week
MOST_KEPT = 2_000_000  # products times the timetables, forecasts or plans kept ready


class Day(NamedTuple):
    """What the departures with one timetable share."""

    setup: Setup
    arrivals: Arrivals
    truth: Forecast  # ours
    flows: Floats  # the same, by product


class Season(Experiment):
    """`twins` has, for some of the policies, one that does not learn and is told the truth, to measure them against."""

    def __init__(
        self,
        model: Model,
        calendar: Calendar,
        policies: Mapping[str, Policy],
        seed: int,
        rivals: Mapping[str, Rival] | None = None,
        twins: Mapping[str, Policy] | None = None,
    ) -> None:
        self.calendar, self.twins = calendar, dict(twins or {})
        self._ready: Ready | None = None
        super().__init__(model, policies, seed, rivals=rivals)

    def _plan(self) -> None:
        """Policies are planned for each date's forecast, as it comes."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ready": None}

    @property
    def block_size(self) -> int:
        return 1

    def run(self, first: int, count: int) -> list[Block]:
        self._ready = ready = self._ready or Ready(self)
        calendar, departures = self.calendar, len(self.calendar.dates)
        casts = [Cast(self, ready, name) for name in self.policies]
        steps = calendar.drift * generator(self.seed, Stream.DRIFT, first).standard_normal(departures)
        hidden = np.exp(np.cumsum(np.append(0, steps[1:] - calendar.drift**2 / 2)))  # with a mean of 1
        for d, level in enumerate((calendar.factor * hidden).tolist()):
            day = ready.day(int(calendar.timetable[d]))
            shoppers = day.arrivals.draw(self.seed, first * departures + d, level)
            for cast in casts:
                cast.sell(d, level, shoppers, first)
        return [cast.recorder.block() | {"each.departures": cast.daily[None]} for cast in casts]


class Ready:
    """Setups, forecasts and plans, kept for the departures that share them."""

    def __init__(self, season: Season) -> None:
        self._season = season
        keep: Callable[[Any], Any] = lru_cache(
            int(np.clip(MOST_KEPT / 50 / season.model.demand.passengers.size, 8, 128))
        )
        self.day: Callable[[int], Day] = keep(self._day)
        self.told: Callable[[int, int, float], Forecast] = keep(self._told)
        self.planned: Callable[[str, int, int, float], Seller] = keep(self._planned)
        self.informed: Callable[[str, int, float], Seller] = lru_cache(8 * len(season.policies))(
            self._informed
        )

    def _day(self, timetable: int) -> Day:
        calendar = self._season.calendar
        setup = Setup(on_timetable(self._season.model, calendar.timetables[timetable], calendar.told))
        truth = believing(setup.forecasts[0], setup.parts[0].model.demand)
        return Day(setup, Arrivals(setup.model), truth, truth.demand())

    def _told(self, operator: int, timetable: int, factor: float) -> Forecast:
        forecast = self.day(timetable).setup.forecasts[operator]
        return forecast if factor == 1 else forecast.revised(scale=factor)

    def _planned(self, name: str, operator: int, timetable: int, factor: float) -> Seller:
        policy = self._season.rivals[operator - 1].policy if operator else self._season.policies[name]
        return Seller(
            name, policy, self.day(timetable).setup, operator, self.told(operator, timetable, factor)
        )

    def _informed(self, name: str, timetable: int, level: float) -> Seller:
        day = self.day(timetable)
        return Seller(name, self._season.twins[name], day.setup, 0, day.truth.revised(scale=level))


class Tenure:
    """One operator's policy through one season."""

    def __init__(self, name: str, policy: Policy, operator: int, calendar: Calendar, ready: Ready) -> None:
        self._name = name
        self._policy = policy
        self._operator = operator
        self._calendar = calendar
        self._ready = ready
        self.learns = learns(policy)
        self._seller: Seller | None = None
        self._past: deque[Departure] = deque(maxlen=calendar.memory + calendar.lag - 1)

    def seller(self, d: int) -> Seller:
        """Ready for departure `d`."""
        calendar = self._calendar
        key = self._operator, int(calendar.timetable[d]), float(calendar.factor[d]) if calendar.told else 1.0
        self._date, self._told = datetime.date.fromordinal(calendar.dates[d]), self._ready.told(*key)
        if not self.learns:
            return self._ready.planned(self._name, *key).fresh()
        setup = self._ready.day(key[1]).setup
        self._seller = seller = self._seller or Seller(
            self._name, self._policy, setup, self._operator, self._told
        )
        past = tuple(self._past)[: max(len(self._past) - calendar.lag + 1, 0)]
        try:
            revised = seller.policy.learn(History(self._date, self._told, past))
            if revised is not None and not (
                isinstance(revised, Forecast) and known(revised).network is known(self._told).network
            ):
                raise PolicyError(
                    f"returned {type(revised).__name__}, not None or a forecast from history.forecast.revised"
                )
        except (Exception, SystemExit) as error:
            raise seller.blame(error, f"in learn, before {self._date}") from error
        if revised:
            seller.plan(revised)
        seller.forecast = revised or self._told
        return seller

    def remember(self, log: SalesLog | None) -> None:
        if log and self.learns:
            self._past.append(log.departure(self._operator, self._date, self._told))


class Cast:
    """One of our policies and its rivals through one season, and the records of it."""

    def __init__(self, season: Season, ready: Ready, name: str) -> None:
        self._season, self._ready, self._name = season, ready, name
        policies = [Rival(name, season.policies[name]), *season.rivals]
        departures = len(season.calendar.dates)
        self._tenures = [Tenure(*each, k, season.calendar, ready) for k, each in enumerate(policies)]
        self.recorder = Recorder(season.setup, season.layout, 1, departures)
        self.daily = np.full((departures, len(DAILY)), np.nan)
        self._flows = lru_cache(8)(Forecast.demand)

    def sell(self, d: int, level: float, shoppers: Any, number: int) -> None:
        """Departure `d` of season `number`."""
        season, timetable = self._season, int(self._season.calendar.timetable[d])
        day, identity = self._ready.day(timetable), (season.seed, number * len(self.daily) + d)
        sellers, informed = [tenure.seller(d) for tenure in self._tenures], np.nan
        if self._name in season.twins and (d + number) % TWIN_EVERY == 0:
            twins = [self._ready.informed(self._name, timetable, level), *sellers[1:]]
            informed = Sale(day.setup, shoppers, [each.fresh() for each in twins], identity).run().revenue
        log = SalesLog(day.setup) if any(tenure.learns for tenure in self._tenures) else None
        inventory = Sale(day.setup, shoppers, sellers, identity, log=log).run(self.recorder.note_prices)
        tickets = self.recorder.note_sale(0, inventory)
        for tenure in self._tenures:
            tenure.remember(log)
        forecast = sellers[0].forecast
        expected, true = self._flows(forecast), level * day.flows
        error = float(ratio(np.abs(expected - true).sum(), true.sum(), np.nan))
        self.daily[d] = (
            inventory.revenue,
            tickets,
            expected.sum(),
            true.sum(),
            error,
            forecast.elasticity,
            day.truth.elasticity,
            informed,
        )
