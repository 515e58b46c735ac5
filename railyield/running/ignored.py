"""What a user asked for and a simulation does not do: prices that are held, and keys that own shoppers ignore."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from railyield.policies.price_table import PriceTable
from railyield.running.naming import make_rivals
from railyield.scenarios.scenario import Scenario, built_of
from railyield.sim.arrays import Floats
from railyield.sim.forecast import Forecast
from railyield.sim.model.answers import Answers
from railyield.sim.model.model import Model
from railyield.sim.model.operators import parts_of
from railyield.sim.policy import Policy

RESPONSE_KEYS = ("elasticity", "eta", "theta")


def held_prices(scenario: Scenario, policies: Mapping[str, Policy], over_a_season: bool) -> list[str]:
    """A warning for each price table, ours or a rival's, that would lower a price as a train fills."""
    built = built_of(scenario)
    dates = [built.world.date]
    if over_a_season:
        dates = [built.calendar.date(d) for d in range(len(built.calendar.dates))]
    rivals = make_rivals(scenario)
    warnings = []
    for number, part in enumerate(parts_of(built.world)):
        own = {part.name: rivals[part.name].policy} if number else policies
        for name, table in own.items():
            if isinstance(table, PriceTable) and (fall := table.held_price(Forecast(part.model), dates)):
                warnings.append(
                    f"{table.file or name}: {fall}, but sale.markdowns is false, so the higher price is held. To let "
                    "prices fall, add --set sale.markdowns=true."
                )
    return warnings


def ignored_by_shoppers(scenario: Scenario) -> list[str]:
    """A warning for each key of the logit that was set, if the user's own shoppers buy the same whatever it is."""
    model = built_of(scenario).world
    warnings = []
    for key in scenario.changes if model.shoppers else ():
        section = key.lower().partition(".")[0]
        name = key.lower().rpartition(".")[2]
        if section in ("demand", "segments") and name in RESPONSE_KEYS and not _minds(model, name):
            warnings.append(
                f"{key} has no effect on these shoppers, who follow a rule of their own. It changes only what "
                "policies believe."
            )
    return warnings


def _minds(model: Model, name: str) -> bool:
    """Whether the shoppers buy otherwise once that parameter is changed."""
    demand = model.demand
    if name == "theta":
        changed = replace(demand, theta=2 * model.timeline.base.theta.max())
    else:
        changed = replace(demand, elasticity=2 * demand.elasticity + 1, eta=2 * demand.eta)
    return not np.allclose(_buyers(model), _buyers(replace(model, demand=changed)), rtol=1e-9)


def _buyers(model: Model) -> Floats:
    """In each market, with every other product at its highest price and the rest at their lowest."""
    assert model.shoppers
    prices = np.where(np.arange(len(model.floor)) % 2, model.floor, model.ceiling)
    return Answers(model, model.shoppers).appeal(0, prices, np.ones(len(prices), bool))
