"""The tables of the bound."""

import numpy as np
import pandas as pd

from railyield.bounding import Bound
from railyield.sim.arrays import ratio
from railyield.tables.result import product_axis


def legs(bound: Bound) -> pd.DataFrame:
    return pd.DataFrame(bound._legs())


def products(bound: Bound) -> pd.DataFrame:
    """What a plan that earns the bound sells."""
    network, optimum = bound._model.network, bound._optimum
    price = ratio(optimum.takings, optimum.tickets, np.nan)
    cost = network.sum_over_legs(bound.bid_prices)
    return product_axis(network).assign(tickets=optimum.tickets, mean_price=price, bid_price_cost=cost)
