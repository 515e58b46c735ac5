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
    """Show how a scenario was understood: its stops, the forecast load of each leg, and every default in force.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.

    Raises:
        InputError: With every problem in it.

    Example:
        >>> "stops" in ry.check("corridor").to_dict()
        True
    """
    scenario = as_scenario(scenario)
    check_options(scenario)
    return Check(scenario)
