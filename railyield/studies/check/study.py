"""`check`: what railyield understood of a scenario, and what it assumed."""

import datetime

from railyield.reporting.files import StrPath
from railyield.reporting.output import Output
from railyield.running.naming import check_options
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario, alternatives_of
from railyield.studies.check.outcome import CheckOutcome


class Check(Output[CheckOutcome]):
    """The stop patterns, the forecast load of each leg, and every default in force."""

    _of = CheckOutcome

    def brief(self) -> str:
        """The size of the scenario and the notes on it, without the tables."""
        return self._outcome.brief()


def check(scenario: Scenario | StrPath = DEFAULT, *, date: datetime.date | str | None = None) -> Check:
    """Show how a scenario was understood: its stops, the forecast load of each leg, and every default in force.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        date: The date to look at, as a date or `"2026-03-05"`. Default: a typical day.

    Raises:
        InputError: With every problem in it.

    Example:
        >>> "stops" in ry.check("corridor").to_dict()
        True
    """
    scenario = as_scenario(scenario, date)
    check_options(scenario)
    alternatives_of(scenario)
    return Check(CheckOutcome(scenario))
