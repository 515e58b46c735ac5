"""`sweep`: the same comparison over the values of one or two keys."""

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any, Unpack

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios import limits
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import InputError
from railyield.studies.sweep.outcome import SweepOutcome
from railyield.studies.values import listed_values


class Sweep(SweepOutcome):
    """What each policy earns at each point. `results` holds the whole run of every point."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.sweep.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.sweep.figures import FIGURES

        return FIGURES


def sweep(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    vary: Mapping[str, Iterable[Any] | str],
    replications: int | None = None,
    seed: int | None = None,
    **how: Unpack[Execution],
) -> Sweep:
    """`run` at every combination of the values of one or two scenario keys, such as a policy's options.

    `vary` maps a dotted key to a list of values, or to text such as `"0.8,1,1.2"` or `"0.8:1.2:0.1"`.
    """
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary: give one or two keys, not {len(vary)}. To search more, use tune.")
    values = [listed_values(key, each) for key, each in vary.items()]
    limits.at_most(prod(map(len, values)), limits.POINTS, "points", "vary")
    points = [dict(zip(vary, point, strict=True)) for point in product(*values)]
    cases = [(", ".join(f"{key}={value}" for key, value in point.items()), point) for point in points]
    return carry_out(Sweep, *design(as_scenario(scenario), cases, policies, replications, seed), how)
