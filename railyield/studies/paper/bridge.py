"""From the published uplift to the simulated one, changing one thing at a time."""

from itertools import pairwise

import numpy as np
import pandas as pd

from railyield.outcomes.run.outcome import RunOutcome
from railyield.running.naming import make_policy
from railyield.scenarios.scenario import Scenario, model_of, settings_of
from railyield.sim.arrays import Records
from railyield.sim.arrivals.shoppers import SHOPPER
from railyield.sim.clock.experiment import Experiment
from railyield.sim.model.model import Model
from railyield.studies.paper import equations as eq
from railyield.studies.paper import published
from railyield.studies.paper.rebuild import Rebuild

MAGNIFICATION = 200


def bridge(rebuild: Rebuild, simulated: RunOutcome) -> pd.DataFrame:
    """Each step's revenue and baseline, the uplift they give, and its change from the step before."""
    forecast, tables = rebuild.forecast, rebuild.baseline
    spans = pairwise([*forecast.period_starts, forecast.days])
    chosen = np.array(
        [forecast.demand(p, start=a, end=b) for p, (a, b) in zip(rebuild.prices, spans, strict=True)]
    )
    mean = simulated.summary["revenue"]
    steps = [
        ("Published", published.REVENUE, published.BASELINE),
        ("Baseline from the tables", published.REVENUE, tables),
        ("Unexplained remainder", eq.revenue(rebuild.rounded, rebuild.prices), tables),
        ("Demand not rounded up", eq.revenue(rebuild.demand, rebuild.prices), tables),
        ("Choice between trains", eq.revenue(chosen, rebuild.prices), tables),
        ("Seat quotas", revenue_without_chance(simulated.scenario, "two-stage-ramp"), tables),
        ("Random arrivals", mean["two-stage-ramp"], mean["fixed"]),
        ("Eq. 26 in place of the ramp", mean["two-stage"], mean["fixed"]),
    ]
    table = pd.DataFrame(steps, columns=["step", "revenue", "baseline"])
    table["uplift"] = table["revenue"] / table["baseline"] - 1
    table.insert(3, "change", table["uplift"].diff().fillna(table["uplift"]))
    return table


def revenue_without_chance(scenario: Scenario, policy: str) -> float:
    """What the engine sells on a magnified line to evenly spread shoppers, scaled back to the real line."""
    settings = settings_of(scenario)
    large = scenario.override(
        {
            "demand.scale": MAGNIFICATION * settings.demand.scale,
            "capacity": MAGNIFICATION * (settings.capacity or 0),
        }
    )
    experiment = Experiment(model_of(large), {policy: make_policy(policy, large)}, seed=0)
    inventory = experiment.sale(experiment.sellers[0], _even_shoppers(experiment.model), 0).run()
    return inventory.revenue / MAGNIFICATION


def _even_shoppers(model: Model) -> Records:
    """Exactly the expected shoppers of each market, with their draws taken from a Halton sequence."""
    from scipy.stats import qmc

    choice = model.timeline.base
    top = choice.respond(model.floor)[0][0]
    counts = np.round(choice.size[0] * top).astype(int)
    market = np.repeat(np.arange(len(counts)), counts)
    draws = qmc.Halton(3, scramble=False).random(len(market))
    shoppers = np.zeros(len(market), SHOPPER)
    shoppers["day"] = np.maximum(model.demand.curves[0].day(draws[:, 0]), 0)
    shoppers["reluctance"] = (1 - draws[:, 1]) * top[market]
    shoppers["taste"] = draws[:, 2]
    shoppers["market"] = market
    shoppers["party"] = 1
    shoppers["retries"] = len(model.rules.periods) * model.demand.retry
    return shoppers.take(np.argsort(shoppers["day"]))
