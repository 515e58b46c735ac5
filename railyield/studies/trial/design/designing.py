"""From a scenario to a schedule, and what can be expected of it."""

import datetime
import math

import numpy as np

from railyield.advising.morning import Where
from railyield.advising.promise import PastDates, Pricer
from railyield.advising.schedule import Schedule
from railyield.estimation.trial.arms import WEEK, draw_arms, groups_of
from railyield.estimation.trial.power import BLOCKS, Rehearsal, best_for, noise_of, rehearse
from railyield.estimation.trial.takings import Takings
from railyield.running.briefing import baseline_of
from railyield.running.seasons import with_dates
from railyield.scenarios.scenario import Scenario, built_of, settings_of
from railyield.sim.errors import InputError
from railyield.studies.following import dates_worth_following
from railyield.studies.trial.design.outcome import DesignOutcome, Promise
from railyield.studies.trial.design.simulating import simulate

REHEARSAL_SEED = 0  # so that `seed` changes who is treated, and nothing else


def design(
    scenario: Scenario, first: datetime.date, weeks: int, days_before: int | None, seed: int
) -> DesignOutcome:
    dated = with_dates(scenario, None, first, first + datetime.timedelta(WEEK * weeks - 1))
    built = built_of(dated)
    if days_before and days_before > built.world.rules.days:
        raise InputError(f"days_before: sales open only {built.world.rules.days:g} days before departure.")
    trains = np.array(built.every_train.network.trains)
    group = groups_of(built.every_train.network)
    groups = [trains[group == number].tolist() for number in range(group.max() + 1)]

    rng = np.random.default_rng(REHEARSAL_SEED)
    simulated = simulate(scenario, first, group, days_before, rng)
    rehearsals = [rehearse(simulated.takings, simulated.truth, block, rng) for block in BLOCKS]
    rehearsals = _as_noisy_as_the_sales(rehearsals, simulated.takings, scenario)
    chosen = best_for(rehearsals, weeks)
    detectable = chosen.detectable(weeks)
    schedule = Schedule(
        first=first,
        days_before=simulated.days_before,
        groups=groups,
        arms=draw_arms(
            len(groups), WEEK * weeks, chosen.block, np.random.default_rng([seed, first.toordinal()])
        ),
        detectable=detectable if math.isfinite(detectable) else None,
    )
    # Later dates have tidier prices than were really charged, against which the advice would gain less.
    settings = settings_of(scenario)
    if settings.sales is not None and settings.season.only_listed:
        promise = _promise(scenario, _fitted_dates(scenario), simulated.treated_share)
    else:
        first_week = [built.calendar.date(place) for place in range(len(built.calendar.dates))][:WEEK]
        promise = _promise(dated, first_week, simulated.treated_share)
    revenue = float(simulated.truth.untreated.sum(axis=0).mean()) * WEEK * weeks
    return DesignOutcome(scenario, schedule, built.calendar, rehearsals, promise, revenue, seed)


def _as_noisy_as_the_sales(
    rehearsals: list[Rehearsal], simulated: Takings, scenario: Scenario
) -> list[Rehearsal]:
    """A simulation has no pay days or weather, so its noise gives way to that which a fit found in the real sales."""
    real = settings_of(scenario).fitted.trial_noise
    own = noise_of(simulated)
    if real is None or not 0 < own < math.inf:
        return rehearsals
    return [one._replace(deviation=one.deviation * real / own) for one in rehearsals]


def _fitted_dates(scenario: Scenario) -> list[datetime.date]:
    """Those on which its fit worked out the advice's gain: the last that have the prices really charged."""
    built = built_of(scenario)
    calendar = built.calendar
    dates = [calendar.date(place) for place in range(len(calendar.dates))]
    priced = {row.date for row in baseline_of(scenario)[1]}
    runs = np.isfinite(calendar.timetables)[:, built.every_train.network.product_train].sum(axis=1)
    count = dates_worth_following(runs[calendar.timetable].mean())
    return ([date for date in dates if date in priced] or dates)[-count:]


def _promise(scenario: Scenario, dates: list[datetime.date], treated_share: float) -> Promise:
    """The advice's gain on these dates, cut to the share of each sale that is treated."""
    followed = PastDates.of(scenario, dates)
    where = Where(workers=1)
    (baseline,) = followed.earned([Pricer()], where)
    keep = settings_of(scenario).advice.keep_passengers
    ticket_value = followed.value_to_keep(keep * baseline.tickets[0], where) if keep else 0.0
    (advised,) = followed.earned([Pricer(ticket_value)], where)
    changes, _ = advised.change_from(baseline)
    whole_sale = list(changes.values())
    gains = [treated_share * change for change in whole_sale]
    return Promise(gains[0], min(gains), max(gains), treated_share, whole_sale[0], dates)
