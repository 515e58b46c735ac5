"""The columns that name a product or a leg, in every table."""

import pandas as pd

from railyield.sim.model.network import Network


def product_axis(network: Network) -> pd.DataFrame:
    rows = [(p.train, p.origin, p.destination, p.cabin, p.fare_class, p.fare) for p in network.products]
    return pd.DataFrame(rows, columns=["train", "origin", "destination", "cabin", "class", "fare"])


def leg_axis(network: Network) -> pd.DataFrame:
    return pd.DataFrame(
        [r[:4] for r in network.resources], columns=["train", "cabin", "origin", "destination"]
    )
