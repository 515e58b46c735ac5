"""What `advice` is told of a scenario: the operator's usual prices, the analyst's limits and the doubts of the fit."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from railyield.estimation.forecasts.daily import DailyDemand
from railyield.estimation.history.seats import units_of
from railyield.policies import build
from railyield.policies.advice.deciding import Brief, DateAdvice, running_on
from railyield.policies.advice.passengers import OnSale, value_to_keep
from railyield.policies.advice.policy import Advice
from railyield.policies.advice.tables import Rule, Table
from railyield.policies.table_rules import Row
from railyield.scenarios.line.tables.side_files import PRICE_TABLE
from railyield.scenarios.scenario import Scenario, alternatives_of, built_of, model_of, settings_of
from railyield.scenarios.schema import AdviceRule
from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.forecast import Forecast, dated
from railyield.sim.model.calendar import on_timetable

ADVICE = "advice"
FARES = "fixed"
MOST_CAUTION = 3  # failed checks that count
UNSURE = {
    "a weaker response": 0.75,
    "a stronger response": 1.25,
}  # on η, where a scenario has no alternatives
WEEK = 7


def briefed(scenario: Scenario) -> Advice:
    """The policy, for a simulation. Passengers are kept over the whole sales of a week of its dates."""
    if built_of(scenario).world.operators:
        return Advice()  # which says, as it is planned, that it does not support rivals
    brief = brief_of(scenario)
    share = settings_of(scenario).advice.keep_passengers
    return Advice().briefed(brief, value_to_keep(_a_week(scenario, brief) if share else [], share))


def brief_of(scenario: Scenario, responses: dict[str, Floats] | None = None) -> Brief:
    """With `responses` in place of those of its own alternatives."""
    settings = settings_of(scenario)
    _, rows = baseline_of(scenario)
    rules = [] if isinstance(settings.advice.rules, str) else settings.advice.rules or []
    return Brief(
        usual=Table([row for row in rows if not row.date], "the baseline"),
        rules=Table([_as_rule(rule) for rule in rules], "advice.rules"),
        largest_move=settings.advice.largest_move,
        furthest=settings.advice.furthest,
        caution=min(len(settings.fitted.failed_checks), MOST_CAUTION),
        train_cv=settings.fitted.train_cv,
        day_cv=settings.fitted.day_cv,
        lasting=settings.fitted.lasting,
        responses=responses or responses_of(scenario),
        other_income=settings.fitted.other_income / settings.fitted.paid_share,
        unknown_seats=unknown_seats(scenario),
    )


def _as_rule(rule: AdviceRule) -> Rule:
    fields: dict[str, Any] = rule.model_dump() | {"weekdays": tuple(rule.weekdays)}
    return Rule(**fields)


def baseline_of(scenario: Scenario) -> tuple[str, Sequence[Row]]:
    """The name and rows of the first of `run.policies`, if that is a price table. Otherwise, the fares."""
    settings = settings_of(scenario)
    name = (settings.run.policies or [FARES])[0]
    options: dict[str, Any] = {key.lower(): value for key, value in settings.policies.get(name, {}).items()}
    if options.pop("type", name) != PRICE_TABLE:
        return FARES, ()
    rows: Sequence[Row] = vars(build(PRICE_TABLE, options, f"policies.{name}"))["rows"]
    return name, rows


def responses_of(scenario: Scenario) -> dict[str, Floats]:
    """For each alternative, its η on each day of the sale over the one that policies are told."""

    def sensitivity(forecast: Forecast) -> Floats:
        return DailyDemand(forecast, np.ones(len(forecast.fares), bool)).sensitivity()

    told = sensitivity(Forecast(built_of(scenario).every_train))
    found = {
        name: ratio(sensitivity(Forecast(built_of(other).every_train)), told, 1)
        for name, other in alternatives_of(scenario).items()
    }
    return found or {name: np.full(len(told), factor) for name, factor in UNSURE.items()}


def unknown_seats(scenario: Scenario) -> Bools:
    """(R,) the legs whose seats still are the stand-ins that a fit gave them."""
    settings = settings_of(scenario)
    units = units_of(built_of(scenario).every_train.network)
    stand_ins = settings.fitted.stand_ins
    is_unknown = np.array(
        [stand_ins.get(units.label(unit)) == seats for unit, seats in enumerate(units.seats)]
    )
    if (
        not stand_ins
        and "seats" in settings.made_up
        and settings.sales
        and "capacity" not in settings.changes
    ):
        is_unknown[:] = True  # a fit by an earlier release says only this
    return np.asarray(is_unknown[units.of_resource])


def told_on(scenario: Scenario, date: datetime.date, factors: Floats) -> Forecast:
    """The forecast for a date with these `factors` on its trains, which are NaN for those that do not run."""
    built = built_of(scenario)
    return dated(Forecast(on_timetable(built.every_train, factors, built.calendar.told)), date)


def _a_week(scenario: Scenario, brief: Brief) -> list[OnSale]:
    """The first dates of its season as their sales open; or its one day, if the dates are all alike."""
    calendar = built_of(scenario).calendar
    factors = calendar.timetables[calendar.timetable] * calendar.factor[:, None]
    forecasts = [Forecast(model_of(scenario))]
    if not (factors == 1).all():
        forecasts = [told_on(scenario, calendar.date(d), own) for d, own in enumerate(factors[:WEEK])]
    advices = [DateAdvice(brief, told, running_on(told)) for told in forecasts if running_on(told).any()]
    return [OnSale(advice, advice.position(advice.opening())) for advice in advices]
