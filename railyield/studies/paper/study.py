"""`paper`: the published numbers beside ours, the bridge between them, and where the policy wins."""

from typing import Any

from railyield.outcomes.simulating import simulate_day
from railyield.reporting.output import Output
from railyield.running.replicating import Execution
from railyield.scenarios.scenario import DEFAULT, load, settings_of
from railyield.studies.paper import published
from railyield.studies.paper.outcome import LEVELS, MAP, MAP_SHARE, RULES, VARIANTS, PaperOutcome
from railyield.studies.sweep.study import sweep


class Paper(Output[PaperOutcome]):
    """The case study of Wu et al. (2019), recomputed."""

    _of = PaperOutcome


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
    how = Execution(workers=workers, progress=progress)
    simulated = simulate_day(scenario, ["fixed", *RULES], replications, seed, how)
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
        vary=MAP,
        **options,
    )
    per_hour = sweep(hourly, ["fixed", *VARIANTS], vary={"demand.scale": LEVELS}, **options)
    return Paper(PaperOutcome(simulated, wins, per_hour))
