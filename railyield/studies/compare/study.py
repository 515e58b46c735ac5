"""`compare`: other fares, seats, times or trains, for the demand of today's line."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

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
    """What each offer changes under each policy. `results` holds the whole run of every offer, the base's first."""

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
    **how: Unpack[Execution],
) -> Comparison:
    """Run `policies` (default: fixed and adaptive) on the base and on each offer, with the base's demand and shoppers.

    An offer is an edited services table, a scenario, or a dict of keys to change, such as
    `{"trains.G2.fare_factor": 1.5}`. `changes` is one more such dict. The base's overrides apply to every offer.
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
    return carry_out(Comparison, *design(base, list(cases.values()), policies, replications, seed), how)
