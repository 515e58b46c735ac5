"""The tables of the bound."""

import numpy as np
import pandas as pd

from railyield.reporting.axes import product_axis
from railyield.sim.arrays import ratio
from railyield.studies.bound.outcome import BoundOutcome


def legs(bound: BoundOutcome) -> pd.DataFrame:
    return pd.DataFrame(bound._legs())


def products(bound: BoundOutcome) -> pd.DataFrame:
    """What a plan that earns the bound sells."""
    network, optimum = bound._model.network, bound._optimum
    price = ratio(optimum.takings, optimum.tickets, np.nan)
    cost = network.sum_over_legs(bound.bid_prices)
    return product_axis(network).assign(tickets=optimum.tickets, mean_price=price, bid_price_cost=cost)


TABLES = (legs, products)
