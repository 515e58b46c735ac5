"""Simulate rail ticket sales, and compare pricing and seat policies on the same shoppers.

Names are imported when first used, so that `import railyield` and the command line start at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from railyield.version import __version__

if TYPE_CHECKING:
    from railyield.bounding import Bound, bound
    from railyield.casestudy.review import paper
    from railyield.checking import check
    from railyield.comparing import run
    from railyield.fitting import fit
    from railyield.importing import import_gtfs, init
    from railyield.listing import list_policies, list_scenarios
    from railyield.naming import make_policy
    from railyield.reopening import load_result
    from railyield.result import Result
    from railyield.scenarios.scenario import Scenario, load
    from railyield.sim.errors import InputError, PolicyError
    from railyield.sim.forecast import Forecast
    from railyield.sim.policy import Controls, Offer, Policy, Quota, Request, State
    from railyield.stepping import Sale
    from railyield.stressing import Stress, stress
    from railyield.sweeping import Sweep, sweep
    from railyield.tracing import trace

_HOMES = {
    "railyield.bounding": ("Bound", "bound"),
    "railyield.casestudy.review": ("paper",),
    "railyield.checking": ("check",),
    "railyield.comparing": ("run",),
    "railyield.fitting": ("fit",),
    "railyield.importing": ("import_gtfs", "init"),
    "railyield.listing": ("list_policies", "list_scenarios"),
    "railyield.naming": ("make_policy",),
    "railyield.reopening": ("load_result",),
    "railyield.result": ("Result",),
    "railyield.stepping": ("Sale",),
    "railyield.stressing": ("Stress", "stress"),
    "railyield.sweeping": ("Sweep", "sweep"),
    "railyield.tracing": ("trace",),
    "railyield.scenarios.scenario": ("Scenario", "load"),
    "railyield.sim.errors": ("InputError", "PolicyError"),
    "railyield.sim.forecast": ("Forecast",),
    "railyield.sim.policy": ("Controls", "Offer", "Policy", "Quota", "Request", "State"),
}
__all__ = [
    "Bound",
    "Controls",
    "Forecast",
    "InputError",
    "Offer",
    "Policy",
    "PolicyError",
    "Quota",
    "Request",
    "Result",
    "Sale",
    "Scenario",
    "State",
    "Stress",
    "Sweep",
    "__version__",
    "bound",
    "check",
    "fit",
    "import_gtfs",
    "init",
    "list_policies",
    "list_scenarios",
    "load",
    "load_result",
    "make_policy",
    "paper",
    "run",
    "stress",
    "sweep",
    "trace",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'railyield' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
