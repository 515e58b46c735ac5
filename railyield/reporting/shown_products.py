"""Which products' prices a chart shows, in the report and in the lab."""

from collections.abc import Sequence

import pandas as pd

from railyield.sim.errors import InputError, suggest

MOST_PRODUCTS = 4
PAIR = ["origin", "destination"]
PRODUCT = [*PAIR, "train", "cabin", "class"]


def on_one_pair(products: pd.DataFrame, market: Sequence[str] | None = None) -> pd.DataFrame:
    """The products of `market`, or of the pair of highest `value`. Raises InputError if it has none."""
    value = products.groupby(PAIR)["value"].sum()
    origin, destination = market or value.index[int(value.argmax())]
    if (origin, destination) not in value.index:
        hint = suggest(f"{origin}–{destination}", (f"{a}–{b}" for a, b in value.index))
        raise InputError(f"No prices were kept for {origin}–{destination}. {hint}")
    return products[(products["origin"] == origin) & (products["destination"] == destination)]


def best_sellers(products: pd.DataFrame, trains: Sequence[str]) -> pd.DataFrame:
    """The few of highest `value`, in the order of `trains`, each with a `label`."""
    top = products.nlargest(MOST_PRODUCTS, "value").sort_index()
    place = {train: k for k, train in enumerate(trains)}
    top = top.sort_values("train", key=lambda names: names.map(place), kind="stable")
    return top.assign(label=[" ".join(filter(None, names)) for names in top[PRODUCT[2:]].to_numpy()])


def products_to_show(
    products: pd.DataFrame, prices: pd.DataFrame, trains: Sequence[str], market: Sequence[str] | None = None
) -> pd.DataFrame:
    """The baseline's best sellers on one pair, from a run's tables of `products` and `prices`."""
    sold = products.merge(prices[PAIR].drop_duplicates())
    sold = sold[sold["policy"] == products["policy"].iloc[0]]
    sold = on_one_pair(sold.assign(value=sold["tickets"] * sold["fare"]), market)
    return best_sellers(sold.merge(prices[PRODUCT].drop_duplicates()), trains)
