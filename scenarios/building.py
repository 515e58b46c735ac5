"""From checked settings and services to the engine's model."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.flows import build_demand, build_told
from railyield.scenarios.line.ladders import build_ladders
from railyield.scenarios.line.offer_dates import Likes, OfferTimetables, on_a_date, trains_running
from railyield.scenarios.line.operators import build_operators
from railyield.scenarios.line.products import build_network
from railyield.scenarios.line.route.stops import Line
from railyield.scenarios.line.seasons import build_calendar, running_days, timetable_on, typical_timetable
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.shocks import build_shock
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats
from railyield.sim.arrivals.offers import OfferArrivals
from railyield.sim.arrivals.shoppers import Arrivals
from railyield.sim.model.calendar import Calendar, OwnTimetables, Timetables, on_timetable
from railyield.sim.model.model import Model, Rules
from railyield.sim.model.network import Network
from railyield.sim.model.operators import parts_of
from railyield.sim.model.own_shoppers import Shoppers


class Built(NamedTuple):
    every_train: Model  # whatever the dates on which it runs
    weekdays: Bools  # (trains, 7) on which each may run
    calendar: Calendar
    timetables: Timetables
    factors: Floats  # of a single day: on each train's passengers, or NaN if it does not run
    world: Model  # that day, with every operator
    ours: Model  # the same, as our operator's part
    base: Model | None  # for an offer: the world whose shoppers it meets
    luck: Floats | None = None  # of the single day, by train

    def arrivals(self) -> Arrivals:
        return OfferArrivals(self.world, self.base) if self.base else Arrivals(self.world)


def build(
    settings: Settings,
    services: Sequence[Service],
    line: Line,
    source: str,
    findings: Findings,
    base: Built | None,
    shoppers: Shoppers | None = None,
) -> Built:
    """With `base`, the services are an offer that meets its demand. Raises InputError, listing every problem."""
    model = _model(settings, services, line, source, findings, base)
    if shoppers:
        if any(model.demand.flexible_dates):
            findings.problem(
                f"{source}: demand.flexible_dates",
                "the choice of date needs the logit. With shoppers of your own, set it to 0.",
            )
        model = replace(model, shoppers=shoppers)
    weekdays = running_days(settings, model.network.trains, source, findings)
    if base:
        findings.stop_if_any()
        built = _as_offer(model, weekdays, services, base)
    else:
        built = _with_own_demand(settings, model, weekdays, source, findings)
    calendar = built.calendar
    what = (
        "shoppers in a replication (from the passengers, demand.scale, its spread, the elasticity and shocks)"
    )
    busiest = max(1, calendar.factor.max() * np.nan_to_num(calendar.timetables).max()) * (
        1 + 4 * max(model.demand.cv, model.demand.market_cv)
    )
    limits.at_most(built.arrivals().expected * busiest, limits.SHOPPERS, what, source)
    return built


def _model(
    settings: Settings,
    services: Sequence[Service],
    line: Line,
    source: str,
    findings: Findings,
    base: Built | None,
) -> Model:
    catalogue = build_network(settings, services, line, source, findings)
    network, sale = catalogue.network, settings.sale
    segments = max(len(settings.segments), 1)
    depth = max(len(settings.demand.groups), 2 * len(settings.shocks) + len(settings.classes) + 1)
    bands = np.ptp(np.nan_to_num(network.departs)).clip(1, 48) if settings.demand.flexibility else 1
    limits.at_most(
        len(network.products) * segments * depth * bands, limits.CHOICES, "choices to hold at once", source
    )
    limits.at_most(
        len(network.pairs) * segments * len(sale.periods), limits.CELLS, "markets × periods", source
    )
    timing = base.world.demand.timing if base else None
    demand = build_demand(settings, catalogue, source, findings, timing.centres if timing else None)
    operators = build_operators(settings, services, network.trains, source, findings)
    shocks = tuple(
        build_shock(shock, network, demand, operators, sale.days, f"{source}: shocks.{i}", findings)
        for i, shock in enumerate(settings.shocks)
    )
    for name, fare_class in settings.classes.items():
        if fare_class.advance_days >= sale.days:
            findings.problem(
                f"{source}: classes.{name}.advance_days", f"must be under the sale's {sale.days:g} days."
            )
    typed: dict[str, Any] = {
        "price_levels": tuple(sale.price_levels or ()),
        "price_step": sale.price_step or 0.0,
        "ladders": build_ladders(sale, network, source, findings),
    }
    typed["periods"] = tuple(sale.periods)
    rules = Rules(**sale.model_dump() | typed)
    costs = _costs(settings, network, next(iter(operators.values()), None), findings)
    return Model(network, demand, rules, shocks, build_told(settings, demand), operators, costs)


def _costs(
    settings: Settings, network: Network, ours: frozenset[str] | None, findings: Findings
) -> dict[str, float] | None:
    spell = Spellings(network.trains)
    own = {spell(name): train.cost for name, train in settings.trains.items() if train.cost is not None}
    if settings.train_cost is None and not own:
        return None
    if settings.train_cost is None and (
        free := [t for t in network.trains if t not in own and t in (ours or [t])]
    ):
        findings.note(f"The profit counts no cost for {some(free)}. Set train_cost.")
    return {train: own.get(train, settings.train_cost or 0.0) for train in network.trains}


def _with_own_demand(
    settings: Settings, model: Model, weekdays: Bools, source: str, findings: Findings
) -> Built:
    trains = model.network.trains
    calendar = build_calendar(settings, trains, weekdays, source, findings)
    findings.stop_if_any()
    if date := settings.season.date:
        factors, luck = timetable_on(date, settings, trains, weekdays, calendar, source)
    else:
        fully_open = build_calendar(settings, trains, weekdays, source, findings, as_sold=False)
        factors, luck = typical_timetable(model, fully_open, findings), None
    world = on_timetable(model, factors, calendar.told or not date, luck)
    if date:
        world = replace(world, date=date)
    return Built(
        model,
        weekdays,
        calendar,
        OwnTimetables(model, calendar),
        factors,
        world,
        parts_of(world)[0].model,
        None,
    )


def _as_offer(model: Model, weekdays: Bools, services: Sequence[Service], base: Built) -> Built:
    likes: Likes = {(s.train, s.origin, s.destination): s.like for s in services if s.like}
    line, dates = base.every_train, base.calendar

    def running(factors: Floats, date: datetime.date | None) -> Bools:
        weekday = date.weekday() if date else None
        return trains_running(
            model.network.trains, weekdays, line.network.trains, base.weekdays, factors, weekday
        )

    # The offer has a timetable for each of the base's, and for each set of trains that it runs then.
    kinds = [
        (k, *running(dates.timetables[k], dates.date(d))) for d, k in enumerate(dates.timetable.tolist())
    ]
    different, timetable = np.unique(kinds, axis=0, return_inverse=True)
    calendar = replace(
        dates, luck=None, timetable=timetable.ravel(), timetables=np.where(different[:, 1:], 1.0, np.nan)
    )
    timetables = OfferTimetables(model, likes, calendar, line, dates, different[:, 0])

    date = base.world.date
    world = on_a_date(
        model, likes, running(base.factors, date), line, base.factors, dates.told or not date, base.luck
    )
    every_train = on_a_date(model, likes, np.ones(len(weekdays), bool), line, np.ones(len(base.weekdays)))
    world = replace(world, date=date)
    return Built(
        every_train, weekdays, calendar, timetables, base.factors, world, parts_of(world)[0].model, base.world
    )
