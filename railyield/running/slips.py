"""Signs that a user's policy does not do what its author meant."""

from collections.abc import Mapping
from difflib import get_close_matches

from railyield.running.plugins import is_ours
from railyield.sim.policy import Policy

HOOKS = [name for name in vars(Policy) if not name.startswith("_")]


def misspelt(policies: Mapping[str, Policy]) -> dict[str, list[str]]:
    """For each policy that is the user's own, a warning for each name that nearly overrides one of `Policy`'s."""
    found = {}
    for name, policy in policies.items():
        if classes := [cls for cls in type(policy).__mro__[:-1] if not is_ours(cls.__module__)]:
            own = dict.fromkeys(key for cls in classes for key in vars(cls) if not key.startswith("__"))
            unset = [hook for hook in HOOKS if hook not in own]
            found[name] = [
                f"{name} has '{key}', which railyield never calls or reads. Did you mean '{near[0]}'?"
                for key in own
                if key not in HOOKS
                for near in [get_close_matches(key.lower(), unset, 1, 0.75)]
                if near
                and callable(getattr(type(policy), key)) == callable(getattr(Policy, near[0]))
                and not _is_used(key, classes)
            ]
    return found


def _is_used(name: str, classes: list[type]) -> bool:
    """Whether the policy's own methods refer to `name`, as they would to a helper."""
    codes = (getattr(member, "__code__", None) for cls in classes for member in vars(cls).values())
    return any(name in code.co_names for code in codes if code)
