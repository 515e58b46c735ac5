"""`plan --today`: read the export, then forecast and advise on each date on sale."""

import datetime
from collections.abc import Callable
from pathlib import Path

from railyield.advising.in_trial import InTrial
from railyield.advising.morning import Morning, Where
from railyield.advising.reading import read_for
from railyield.advising.schedule import read_schedule, schedule_file
from railyield.estimation.forecasts.under_way import Posted
from railyield.estimation.history.cells import Cells
from railyield.policies.advice.policy import Advice
from railyield.reporting.files import StrPath
from railyield.reporting.output import WithWorkbook
from railyield.running.briefing import ADVICE
from railyield.running.naming import Policies, make_policies, name_policies
from railyield.scenarios.sales.journeys import Span
from railyield.scenarios.scenario import Scenario, built_of, remember_files
from railyield.sim.errors import InputError
from railyield.studies.plan.today.outcome import OnSaleOutcome


class OnSale(WithWorkbook[OnSaleOutcome]):
    """The departures on sale, from `plan(today=…)`. Its table `plan` can be loaded."""

    _of = OnSaleOutcome


def on_sale(
    scenario: Scenario,
    policies: Policies,
    sales: Path,
    today: datetime.date,
    total_prices: bool,
    span: Span,
    where: Where,
    notes: list[str],
    trial: StrPath | None = None,
    remembered: Callable[[Cells], tuple[Posted | None, bool]] | None = None,
) -> OnSale:
    """Advice is given for the departures within `span`; in a `trial`, for the treated ones alone.

    `remembered` says, from the export, which prices are known besides those that it shows, and whether they are those
    of earlier advice.
    """
    if built_of(scenario).world.operators:
        raise InputError("plan: --sales does not support a scenario with rivals.")
    named = name_policies(policies, scenario)
    other = None
    if list(named.values()) != [ADVICE]:
        ((name, policy),) = make_policies(named, scenario).items()
        other = None if isinstance(policy, Advice) else (name, policy)
    schedule = None
    if trial is not None:
        schedule = read_schedule(trial)
        remember_files(scenario, [schedule_file(trial).resolve()])
    morning = Morning(scenario, read_for(scenario, sales, today, total_prices, notes), today, notes)
    if remembered:
        morning.under_way.posted, morning.work.is_followed = remembered(morning.cells)
    if schedule is None:
        return OnSale(
            OnSaleOutcome(scenario, morning, morning.advise(span, other, where), other and other[0], notes)
        )
    in_trial = InTrial(schedule, morning.cells.line, notes)
    dates = morning.advise(span, other, where, in_trial.left_to_the_operator)
    notes.append(in_trial.note([advised.date for advised in dates], today))
    outcome = OnSaleOutcome(scenario, morning, dates, other and other[0], notes)
    outcome.in_trial = in_trial
    return OnSale(outcome)
