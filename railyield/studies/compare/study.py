"""`compare`: other fares, seats, times or trains, for the demand of today's line."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from railyield.reporting.files import StrPath
from railyield.reporting.output import Makers
from railyield.running.naming import Policies, with_price_tables
from railyield.running.replicating import Execution, carry_out
from railyield.running.study import OFFER, Case, as_scenario, design
from railyield.scenarios import limits
from railyield.scenarios.offers import offer_from, offer_with
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import InputError
from railyield.studies.compare.outcome import ComparisonOutcome

POLICIES = ("fixed", "adaptive")
Proposal = Scenario | StrPath | Mapping[str, Any]


class Comparison(ComparisonOutcome):
    """What each offer changes under each policy, from `compare`. `results` has each offer's run, the base's first.

    Example:
        >>> dearer = ry.compare(changes={"trains.G2.fare_factor": 1.1}, policies="fixed", replications=2)
        >>> dearer.table("differences")["change"].tolist()
        ['fares +10.0%']
    """

    @staticmethod
    def _tables() -> Makers:
        from railyield.studies.compare.tables import TABLES

        return TABLES

    @staticmethod
    def _figures() -> Makers:
        from railyield.studies.compare.figures import FIGURES

        return FIGURES


def compare(
    base: Scenario | StrPath = DEFAULT,
    offers: Proposal | Sequence[Proposal] = (),
    policies: Policies = None,
    *,
    changes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: StrPath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Offer other fares, seats, times or trains to the base's shoppers, and see what changes.

    Args:
        base: Today's line, which gives the demand: a `Scenario`, or anything that `load` takes. Its overrides apply to
            every offer.
        offers: One or several. Each is an edited services table, a scenario, or a dict of keys to change.
        policies: Each is a built-in's name, a price table's file, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: fixed and adaptive.
        changes: One more offer as a dict, such as `{"trains.G2.fare_factor": 1.5}`.
        replications: How many sales to simulate. Default: 1,000.
        seed: The same seed gives the same shoppers. Default: 0.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        scheduler: The address of a Dask scheduler, or a Dask client, in place of `workers`.
        out: A folder for the report and the tables. The run is saved there as it goes.
        resume: Finish the run that stopped in `out`.
        overwrite: Replace railyield's earlier output in `out`, once the new output is whole.
        progress: Show a bar on standard error.

    Example:
        >>> fewer = ry.compare("beijing-shanghai", {"trains.G2.runs": False}, "fixed", replications=5)
        >>> bool(fewer.summary["change"].iloc[-1] < 0)
        True
    """
    base, policies = with_price_tables(as_scenario(base), POLICIES if policies is None else policies)
    proposals = [offers] if isinstance(offers, str | os.PathLike | Scenario | Mapping) else list(offers)
    proposals += [changes] if changes else []
    if not proposals:
        raise InputError("compare: give another offer, as a table, a scenario file or --change KEY=VALUE.")
    limits.at_most(len(proposals), limits.OFFERS, "offers", "compare")
    cases: dict[str, Case] = {"base": ("base", {})}
    for proposal in proposals:
        name, offer = (
            offer_with(proposal, base) if isinstance(proposal, Mapping) else offer_from(proposal, base)
        )
        name = f"{name} ({len(cases)})" if name in cases else name
        cases[name] = name, {OFFER: offer}
    how = Execution(
        workers=workers, scheduler=scheduler, out=out, resume=resume, overwrite=overwrite, progress=progress
    )
    return carry_out(Comparison, *design(base, list(cases.values()), policies, replications, seed), how)
