"""The public names. `railyield` hands them out."""

from railyield.desks.morning import desk
from railyield.outcomes.results import Bound, Result, Season
from railyield.running.loading import load
from railyield.running.naming import make_policy
from railyield.scenarios.scenario import Scenario
from railyield.sim.errors import InputError, PolicyError
from railyield.sim.forecast import Forecast
from railyield.sim.history import History
from railyield.sim.model.own_shoppers import Market, Shoppers
from railyield.sim.policy import Controls, Offer, Policy, Quota, Request, State
from railyield.studies.benchmark.study import benchmark
from railyield.studies.bound.study import bound
from railyield.studies.check.study import check
from railyield.studies.compare.study import Comparison, compare
from railyield.studies.fit.study import fit, read_sales
from railyield.studies.listing import list_policies, list_scenarios
from railyield.studies.paper.study import paper
from railyield.studies.plan.study import Plan, plan
from railyield.studies.reopening import load_result
from railyield.studies.run.study import run
from railyield.studies.sale.learning_env import environment
from railyield.studies.sale.stepping import Sale
from railyield.studies.sale.tracing import trace
from railyield.studies.season.exporting import simulate_sales
from railyield.studies.season.study import season
from railyield.studies.starting import import_gtfs, init
from railyield.studies.stress.study import Stress, stress
from railyield.studies.sweep.study import Sweep, sweep
from railyield.studies.trial.study import trial
from railyield.studies.tune.study import Tuning, tune
from railyield.version import __version__

__all__ = [
    "Bound",
    "Comparison",
    "Controls",
    "Forecast",
    "History",
    "InputError",
    "Market",
    "Offer",
    "Plan",
    "Policy",
    "PolicyError",
    "Quota",
    "Request",
    "Result",
    "Sale",
    "Scenario",
    "Season",
    "Shoppers",
    "State",
    "Stress",
    "Sweep",
    "Tuning",
    "__version__",
    "benchmark",
    "bound",
    "check",
    "compare",
    "desk",
    "environment",
    "fit",
    "import_gtfs",
    "init",
    "list_policies",
    "list_scenarios",
    "load",
    "load_result",
    "make_policy",
    "paper",
    "plan",
    "read_sales",
    "run",
    "season",
    "simulate_sales",
    "stress",
    "sweep",
    "trace",
    "trial",
    "tune",
]
