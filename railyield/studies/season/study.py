"""`season`: many departures in a row, in which policies may learn from their own sales."""

from typing import Unpack

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design, whole
from railyield.scenarios import limits
from railyield.scenarios.scenario import DEFAULT, Scenario, amended, built_of, settings_of
from railyield.studies.season.outcome import SeasonOutcome

SEASONS = 20
POLICIES = ("fixed", "adaptive", "learning")


class Season(SeasonOutcome):
    """What each policy earned a departure, and how that changed through the season. It has all that a `Result` has."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.season.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.season.figures import FIGURES

        return FIGURES


def season(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    departures: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    **how: Unpack[Execution],
) -> Season:
    """Run every policy through `replications` seasons (default 20) of `departures` days (default 60).

    A policy with a `learn` method, or a built-in with a `forecaster`, sees its own sales from earlier departures.
    """
    scenario = as_scenario(scenario)
    settings = settings_of(scenario)
    if replications is None:
        replications = settings.season.replications or SEASONS
    sizes = {"season.replications": whole(replications, "replications", 1, limits.REPLICATIONS)}
    if departures is not None:
        sizes["season.departures"] = whole(departures, "departures", 1, limits.DEPARTURES)
    chosen = (None if settings.run.policies else POLICIES) if policies is None else policies
    study, made = design(amended(scenario, sizes), [("", {})], chosen, replications, seed)
    sales = replications * len(study.policies) * len(built_of(study.scenario).calendar.dates)
    limits.at_most(sales, limits.SEASON_SALES, "sales (seasons × policies × departures)", "replications")
    return carry_out(Season, study, made, how)
