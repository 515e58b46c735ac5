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


def leg_times(network: Network) -> pd.DataFrame:
    """When each train leaves and reaches the ends of each leg, as far as its tickets show."""
    leaves = {(p.train, p.origin): p.departs for p in reversed(network.products)}
    arrives = {(p.train, p.destination): p.departs + p.hours for p in network.products if p.hours}
    rows = [
        (
            train,
            a,
            b,
            leaves.get((train, a), arrives.get((train, a))),
            arrives.get((train, b), leaves.get((train, b))),
        )
        for train, a, b in dict.fromkeys((r.train, r.origin, r.destination) for r in network.resources)
    ]
    table = pd.DataFrame(rows, columns=["train", "origin", "destination", "departs", "arrives"])
    return table.astype({"departs": float, "arrives": float})
