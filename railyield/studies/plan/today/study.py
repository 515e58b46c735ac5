"""`plan --today`: read the export, then forecast and advise on each date on sale."""

import datetime
from pathlib import Path

from railyield.advising.morning import Morning, Where
from railyield.advising.reading import read_for
from railyield.policies.advice.policy import Advice
from railyield.reporting.output import WithWorkbook
from railyield.running.briefing import ADVICE
from railyield.running.naming import Policies, make_policies, name_policies
from railyield.scenarios.sales.journeys import Span
from railyield.scenarios.scenario import Scenario, built_of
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
) -> OnSale:
    """Advice is given for the departures within `span`."""
    if built_of(scenario).world.operators:
        raise InputError("plan: --sales does not support a scenario with rivals.")
    named = name_policies(policies, scenario)
    other = None
    if list(named.values()) != [ADVICE]:
        ((name, policy),) = make_policies(named, scenario).items()
        other = None if isinstance(policy, Advice) else (name, policy)
    morning = Morning(scenario, read_for(scenario, sales, today, total_prices, notes), today, notes)
    return OnSale(
        OnSaleOutcome(scenario, morning, morning.advise(span, other, where), other and other[0], notes)
    )
