"""The built-in policies by name."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from railyield.policies.adaptive import Adaptive
from railyield.policies.advice.policy import Advice
from railyield.policies.bid_price import BidPrice
from railyield.policies.choice_dp import ChoiceDp
from railyield.policies.emsr_b import EmsrB
from railyield.policies.fixed import Fixed
from railyield.policies.learning import Learning
from railyield.policies.load_factor import LoadFactor
from railyield.policies.match import Match
from railyield.policies.network_dp import NetworkDp
from railyield.policies.planned import Planned
from railyield.policies.price_table import PriceTable
from railyield.policies.two_stage import TwoStage
from railyield.policies.two_stage_ramp import TwoStageRamp
from railyield.sim.errors import InputError, suggest
from railyield.sim.policy import Policy

BUILT_IN: dict[str, Any] = {
    "fixed": Fixed,
    "two-stage": TwoStage,
    "two-stage-ramp": TwoStageRamp,
    "load-factor": LoadFactor,
    "emsr-b": EmsrB,
    "bid-price": BidPrice,
    "network-dp": NetworkDp,
    "choice-dp": ChoiceDp,
    "planned": Planned,
    "adaptive": Adaptive,
    "learning": Learning,
    "advice": Advice,
    "match": Match,
    "price-table": PriceTable,
}
DEFAULT_COMPARISON = ("fixed", "two-stage", "two-stage-ramp", "adaptive")


def options_of(kind: str) -> dict[str, Any]:
    """The options of a built-in policy, with their defaults."""
    return {field.name: field.default for field in fields(BUILT_IN[kind])}


@cache
def _validator(kind: str, option: str) -> TypeAdapter[Any]:
    """Kept, since making one takes as long as a sale."""
    types: dict[str, Any] = {field.name: field.type for field in fields(BUILT_IN[kind])}
    return TypeAdapter(types[option], config=ConfigDict(allow_inf_nan=False))


def build(kind: str, options: Mapping[str, Any], where: str) -> Policy:
    """A built-in policy with these options. Raises InputError, naming the option at fault."""
    known = options_of(kind)
    valid = {}
    for name, value in options.items():
        if (option := name.lower()) not in known:
            raise InputError(f"{where}.{name}: {kind} has no such option. {suggest(name, known)}")
        try:
            valid[option] = _validator(kind, option).validate_python(value)
        except ValidationError as error:
            faults = sorted(error.errors(), key=lambda fault: fault["type"].endswith("_type"))
            cause = faults[0]["msg"].replace("Input should", "must")
            raise InputError(f"{where}.{name}: {cause}; found {faults[0]['input']!r}.") from None
    policy: Policy = BUILT_IN[kind](**valid)
    return policy
