"""What an answer becomes under a scenario's alternatives."""

from collections.abc import Mapping

import numpy as np

from railyield.reporting.display import percent
from railyield.sim.arrays import Floats, ratio

MAIN = "the scenario"
FEWER = 4  # an alternative gets one replication for so many of the scenario's own
MOST_REPLICATIONS = 500


def replications_for_alternatives(replications: int) -> int:
    return min(max(-(-replications // FEWER), min(replications, 2)), MOST_REPLICATIONS)


def paired_mean(own: Floats, main: Floats) -> float:
    """An alternative's mean, from its `own` value in each replication and the scenario's in the same and in more.

    Its few replications may have been lucky, which must not pass for an effect of the alternative. The scenario's
    show how lucky they were, so they serve as a control variate:

        mean = mean of (own − β·main) over the shared replications + β · mean of main over all

    β is the slope of `own` on `main`, kept from 0 to 1. It is 1 for an alternative that changes nothing, which
    then has exactly the scenario's mean, and near 0 for one whose shoppers are quite different.
    """
    shared = min(len(own), len(main))
    own = own[:shared]
    beside = main[:shared]
    deviations = beside - beside.mean()
    slope = ratio(deviations @ (own - own.mean()), deviations @ deviations, 1).clip(0, 1)
    return float((own - slope * beside).mean() + slope * main.mean())


def has_a_range(by_reading: Mapping[str, float]) -> bool:
    """Whether any alternative makes a difference."""
    return len(np.unique(list(by_reading.values()))) > 1


def range_of(by_reading: Mapping[str, float]) -> list[float]:
    return [min(by_reading.values()), max(by_reading.values())]


def range_text(by_reading: Mapping[str, float]) -> str:
    low, high = range_of(by_reading)
    return f"{percent(low, 1)} to {percent(high, 1)}"
