"""`run`: compare policies by Monte Carlo."""

from typing import Unpack

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import as_scenario, design
from railyield.scenarios.scenario import DEFAULT, Scenario, settings_of
from railyield.sim.errors import InputError
from railyield.studies.run.outcome import RunOutcome


class Result(RunOutcome):
    """What each policy earned and sold. Print it, or see `summary`, `table`, `figure` and `save`."""

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.run.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.run.figures import FIGURES

        return FIGURES


def run(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    **how: Unpack[Execution],
) -> Result:
    """Run every policy on the same shoppers, `replications` times (default 1,000), from `seed` (default 0).

    Each policy is a name, `"file.py:Class"`, or a `Policy` class or object; a dict gives them your own names.
    The first is the baseline. With `precision`, such as `"0.1%"` or 0.001, the run stops once every uplift's
    interval is no wider than that, and `replications` is the cap (default 100,000).

    Raises InputError for bad input, and PolicyError, a kind of it, if a policy fails.
    """
    scenario = as_scenario(scenario)
    if precision is None and replications is None:
        precision = settings_of(scenario).run.precision
    study, made = design(scenario, [("", {})], policies, replications, seed, _fraction(precision))
    if study.precision and len(study.policies) < 2:
        raise InputError("precision: an uplift needs at least two policies.")
    return carry_out(Result, study, made, how)


def _fraction(precision: float | str | None) -> float | None:
    if precision is None:
        return None
    text = str(precision).strip()
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = 0.0
    if not 0 < value < 1:
        raise InputError(f"precision: expected a width such as 0.1% or 0.001; found '{precision}'.")
    return value
