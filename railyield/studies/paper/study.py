"""`paper`: the published numbers beside ours, the bridge between them, and where the policy wins."""

from typing import Any

from railyield.reporting.output import Makers
from railyield.scenarios.scenario import DEFAULT, load, settings_of
from railyield.studies.paper import published
from railyield.studies.paper.outcome import ELASTICITIES, LEVELS, MAP_SHARE, RULES, VARIANTS, PaperOutcome
from railyield.studies.run.study import run
from railyield.studies.sweep.study import sweep


class Paper(PaperOutcome):
    """The case study of Wu et al. (2019), recomputed."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.paper.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.paper.figures import FIGURES

        return FIGURES


def paper(
    *,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Paper:
    """Recompute the case study of Wu et al. (2019), beside its published figures.

    Args:
        replications: How many sales to simulate. Default: 1,000. Each point of the maps gets a twenty-fifth of them.
        seed: The same seed gives the same shoppers. Default: 0.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        progress: Show a bar on standard error.

    Example:
        >>> "table8" in ry.paper(replications=2).to_dict()
        True
    """
    scenario = load(DEFAULT)
    simulated = run(
        scenario, ["fixed", *RULES], replications=replications, seed=seed, workers=workers, progress=progress
    )
    settings = settings_of(scenario)
    variants = {
        f"{rule}, no quotas": {**settings.policies[rule], "type": rule, "quotas": False} for rule in RULES
    }
    scenario = scenario.override({"policies": settings.policies | variants})
    hourly = scenario.override({"demand.eta": published.ETA / (settings.demand.value_of_time or 1)})
    options: dict[str, Any] = {
        "replications": max(2, simulated.replications // MAP_SHARE),
        "seed": seed,
        "workers": workers,
        "progress": progress,
    }
    wins = sweep(
        scenario,
        ["fixed", *VARIANTS],
        vary={"demand.elasticity": ELASTICITIES, "demand.scale": LEVELS},
        **options,
    )
    return Paper(
        simulated, wins, sweep(hourly, ["fixed", *VARIANTS], vary={"demand.scale": LEVELS}, **options)
    )
