"""One replication, shopper by shopper."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from railyield.reporting.files import StrPath
from railyield.reporting.ledger import ALONE, is_unchanged, read_ledger, write_entered
from railyield.running.naming import Policies
from railyield.running.plugins import ShoppersLike
from railyield.running.study import as_scenario, one_replication
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import InputError
from railyield.sim.selling.bundles import BOUGHT, BOUGHT_RIVALS, FATES, OUTCOMES
from railyield.sim.selling.inventory import Inventory

if TYPE_CHECKING:
    import pandas as pd

HEADER = b"policy,shopper,time,market,outcome,train,price"  # by which a trace of an earlier release is known


def trace(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    seed: int | None = None,
    shoppers: ShoppersLike = None,
    replication: int = 0,
) -> "pd.DataFrame":
    """One replication of `run` as a table, with a row for each policy and shopper: who came when, and what they did.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        policies: Each is a built-in's name, a price table, `"file.py:Class"`, or a `Policy` class or object.
            A dict gives them your own names. The first is the baseline. Default: those of the scenario's `[run]`
            table, or else fixed, two-stage, two-stage-ramp and adaptive.
        seed: The same seed gives the same shoppers. Default: 0.
        shoppers: Your own choice model: a `Shoppers` class or object, or `"file.py:Class"`.
        replication: Which replication, counted from 0.

    Example:
        >>> shoppers = ry.trace("beijing-shanghai-peak", "fixed")
        >>> sorted(set(shoppers["outcome"]))
        ['bought', 'priced out', 'turned away']
    """
    import pandas as pd

    experiment, identity = one_replication(
        as_scenario(scenario, shoppers=shoppers), policies, seed, replication
    )
    drawn = experiment.arrivals.draw(*identity)
    inventories = {
        seller.name: experiment.sale(seller, drawn, identity[1], one_by_one=True).run()
        for seller in experiment.sellers
    }
    return pd.concat(
        [shopper_table(name, inventory) for name, inventory in inventories.items()], ignore_index=True
    )


def shopper_table(policy: str, inventory: Inventory) -> "pd.DataFrame":
    """The shoppers of a sale, and what became of each."""
    import pandas as pd

    model = inventory.setup.model
    shoppers = inventory.arrays.shoppers
    visits = inventory.arrays.visits
    segment, pair = np.divmod(shoppers["market"], len(model.network.pairs))
    origin, destination = np.array(model.network.pairs, dtype=object)[pair].T
    booked = _last_bookings(inventory)
    visit = {"shopper": booked.index, "time": shoppers["day"], "market": origin + "-" + destination}
    outcome = {"outcome": np.array(OUTCOMES, dtype=object)[visits["outcome"]], **booked[["train", "price"]]}
    who = {
        "origin": origin,
        "destination": destination,
        "segment": np.array(model.demand.segments, object)[segment // model.demand.bands],
    }
    habits = {"party": shoppers["party"].astype(int), "retries": visits["retries"].astype(int)}
    if timing := model.demand.timing:
        habits["wanted_hour"] = timing.centres[segment % model.demand.bands]
    if model.operators:
        owners = {train: name for name, trains in model.operators.items() for train in trains}
        booked["operator"] = booked["train"].map(
            lambda train: owners.get(train) or owners.get(str(train).split("+")[0])
        )
    return pd.DataFrame({"policy": policy, **visit, **outcome, **who, **habits, **booked})


def _last_bookings(inventory: Inventory) -> "pd.DataFrame":
    """A row for each shopper. One who lost a seat and found no other keeps only the `fate`."""
    import pandas as pd

    bookings, outcomes = inventory.bookings, inventory.arrays.visits["outcome"]
    names = np.array(
        [(p.train, p.cabin, p.fare_class) for p in inventory.setup.model.network.products], object
    )
    booked = pd.DataFrame(names[bookings["product"]], bookings["shopper"], ["train", "cabin", "class"])
    fates = np.array(FATES, dtype=object)[bookings["fate"]]
    booked = booked.assign(price=bookings["price"], booked_at=bookings["day"], fate=fates)
    booked = booked[~booked.index.duplicated(keep="last")].reindex(range(len(outcomes)))
    booked.loc[~np.isin(outcomes, (BOUGHT, BOUGHT_RIVALS)), booked.columns[:-1]] = np.nan
    return booked


def check_trace_file(path: Path) -> None:
    """Raise InputError unless `path` is free, or holds an earlier trace that nobody has changed."""
    try:
        start = b"?" if path.exists() else b""
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(100).removeprefix(codecs.BOM_UTF8)
        ledger, key = read_ledger(path.parent), ALONE + path.name
        if start and key not in ledger and not start.startswith(HEADER):
            raise InputError(f"{path} is already there and is not a trace, so it will not be overwritten.")
        if key in ledger and not is_unchanged(path.parent, key, ledger):
            raise InputError(f"{path} was changed after railyield wrote it, and will not be overwritten.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None


def write_trace(path: Path, table: "pd.DataFrame") -> None:
    check_trace_file(path)
    write_entered(path.parent, ALONE + path.name, lambda: table)
