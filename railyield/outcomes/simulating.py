"""Simulating policies on one day or over seasons, for any study that needs the outcome."""

from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.seasons import seasons_for
from railyield.running.study import design
from railyield.scenarios.scenario import Scenario, amended
from railyield.sim.errors import InputError


def simulate_day(
    scenario: Scenario,
    policies: Policies,
    replications: int | None,
    seed: int | None,
    how: Execution,
    precision: float | None = None,
) -> RunOutcome:
    """Sell the scenario's single day many times, also under its alternatives."""
    study, made = design(
        scenario, [("", {})], policies, replications, seed, precision, with_alternatives=True
    )
    if study.precision and len(study.policies) < 2:
        raise InputError("precision: an uplift needs at least two policies.")
    return carry_out(RunOutcome, study, made, how)


def simulate_seasons(
    scenario: Scenario, policies: Policies, replications: int | None, seed: int | None, how: Execution
) -> SeasonOutcome:
    """Sell the scenario's season many times, also under its alternatives. `with_dates` chooses other dates."""
    replications = seasons_for(scenario, replications)
    scenario = amended(scenario, {"season.replications": replications})
    study, made = design(
        scenario, [("", {})], policies, replications, seed, over_a_season=True, with_alternatives=True
    )
    return carry_out(SeasonOutcome, study, made, how)
