"""`stress`: every policy under each of a suite of shocks."""

from typing import Unpack

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.studies.stress.outcome import StressOutcome
from railyield.studies.stress.suite import CALM, SuiteLike, choose_suite


class Stress(StressOutcome):
    """How each policy holds up under each shock. `results` holds the whole run of every case."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.stress.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.stress.figures import FIGURES

        return FIGURES


def stress(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    shocks: SuiteLike = None,
    replications: int | None = None,
    seed: int | None = None,
    **how: Unpack[Execution],
) -> Stress:
    """`run` without shocks, and then under each case of a suite, on the same shoppers.

    `shocks` is a list of shock tables, a TOML file of `[[shocks]]`, or `"standard"`. Without it the suite is
    the scenario's own shocks, or the standard one if it has none. Each shock is a case of its own, unless it
    shares a `name` with others.
    """
    scenario = as_scenario(scenario)
    suite = {CALM: [], **choose_suite(scenario, shocks)}
    cases = [(name, {"shocks": each}) for name, each in suite.items()]
    return carry_out(Stress, *design(scenario, cases, policies, replications, seed), how)
