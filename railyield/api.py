"""The public names. `railyield` hands them out."""

from railyield.running.naming import make_policy
from railyield.scenarios.scenario import Scenario, load
from railyield.sim.errors import InputError, PolicyError
from railyield.sim.forecast import Forecast
from railyield.sim.policy import Controls, Offer, Policy, Quota, Request, State
from railyield.studies.bound.study import Bound, bound
from railyield.studies.check.study import check
from railyield.studies.fit.study import fit
from railyield.studies.listing import list_policies, list_scenarios
from railyield.studies.paper.study import paper
from railyield.studies.reopening import load_result
from railyield.studies.run.study import Result, run
from railyield.studies.sale.stepping import Sale
from railyield.studies.sale.tracing import trace
from railyield.studies.starting import import_gtfs, init
from railyield.studies.stress.study import Stress, stress
from railyield.studies.sweep.study import Sweep, sweep
from railyield.version import __version__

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
