"""`bound`: the most that any policy can earn on average, and what a seat on each leg is worth."""

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.studies.bound.outcome import BoundOutcome


class Bound(BoundOutcome):
    """The fluid optimum of a scenario."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.bound.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.bound.figures import FIGURES

        return FIGURES


def bound(scenario: Scenario | StrPath = DEFAULT) -> Bound:
    """The fluid optimum over prices in the band and over which products are open. It holds without retries."""
    return Bound(as_scenario(scenario))
