"""Simulate rail ticket sales, and compare pricing and seat policies on the same shoppers.

Names are imported when first used, so that `import railyield` and the command line start at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from railyield._shadowing import refuse_shadowed_packages as _refuse_shadowed_packages
from railyield.version import __version__

if TYPE_CHECKING:
    from railyield.comparing import run
    from railyield.listing import list_policies, list_scenarios
    from railyield.naming import make_policy
    from railyield.reopening import load_result
    from railyield.result import Result
    from railyield.tracing import trace
    from scenarios.scenario import Scenario, load
    from sim.errors import InputError, PolicyError
    from sim.forecast import Forecast
    from sim.policy import Controls, Offer, Policy, Quota, Request, State

_HOMES = {
    "railyield.comparing": ("run",),
    "railyield.listing": ("list_policies", "list_scenarios"),
    "railyield.naming": ("make_policy",),
    "railyield.reopening": ("load_result",),
    "railyield.result": ("Result",),
    "railyield.tracing": ("trace",),
    "scenarios.scenario": ("Scenario", "load"),
    "sim.errors": ("InputError", "PolicyError"),
    "sim.forecast": ("Forecast",),
    "sim.policy": ("Controls", "Offer", "Policy", "Quota", "Request", "State"),
}
__all__ = [
    "Controls",
    "Forecast",
    "InputError",
    "Offer",
    "Policy",
    "PolicyError",
    "Quota",
    "Request",
    "Result",
    "Scenario",
    "State",
    "__version__",
    "list_policies",
    "list_scenarios",
    "load",
    "load_result",
    "make_policy",
    "run",
    "trace",
]

_refuse_shadowed_packages()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'railyield' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
