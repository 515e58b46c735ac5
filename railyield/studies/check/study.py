"""`check`: what railyield understood of a scenario, and what it assumed."""

import datetime

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import check_options
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario, alternatives_of
from railyield.studies.check.outcome import CheckOutcome


class Check(CheckOutcome):
    """The stop patterns, the forecast load of each leg, and every default in force."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.check.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.check.figures import FIGURES

        return FIGURES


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
    return Check(scenario)
