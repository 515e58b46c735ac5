"""The tables of the bound."""

import numpy as np
import pandas as pd

from railyield.outcomes.bound.outcome import BoundOutcome
from railyield.reporting.axes import product_axis
from railyield.sim.arrays import ratio


def legs(bound: BoundOutcome) -> pd.DataFrame:
    return pd.DataFrame(bound.legs())


def products(bound: BoundOutcome) -> pd.DataFrame:
    """What a plan that earns the bound sells."""
    network, optimum = bound.model.network, bound.optimum
    price = ratio(optimum.takings, optimum.tickets, np.nan)
    cost = network.sum_over_legs(bound.bid_prices)
    table = product_axis(network).assign(tickets=optimum.tickets, mean_price=price, bid_price_cost=cost)
    trains = [{network.resources[r].train for r in product.resources} for product in network.products]
    return table[[own <= bound.running for own in trains]].reset_index(drop=True)


TABLES = (legs, products)
