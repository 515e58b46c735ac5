"""`check`: what railyield understood of a scenario, and what it assumed."""

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import check_options
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario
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


def check(scenario: Scenario | StrPath = DEFAULT) -> Check:
    """Show how a scenario was understood. Raises InputError, listing every problem in it."""
    scenario = as_scenario(scenario)
    check_options(scenario)
    return Check(scenario)
