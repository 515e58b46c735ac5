"""One replication, shopper by shopper."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from railyield.files import StrPath, write_file
from railyield.naming import Policies
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.desk import BOUGHT, FATES, OUTCOMES
from railyield.sim.errors import InputError
from railyield.sim.office import Office
from railyield.study import as_scenario, one_replication

if TYPE_CHECKING:
    import pandas as pd

HEADER = "policy,shopper,time,market,outcome,train,price"


def trace(
    scenario: Scenario | StrPath = DEFAULT,
    policies: Policies = None,
    *,
    seed: int | None = None,
    replication: int = 0,
) -> "pd.DataFrame":
    """A row for each policy and shopper in one replication of `run`: who came when, and what they bought."""
    import pandas as pd

    experiment, identity = one_replication(as_scenario(scenario), policies, seed, replication)
    crowd = experiment.arrivals.draw(*identity)
    offices = {policy.name: policy.sell(crowd, identity, one_by_one=True) for policy in experiment.policies}
    return pd.concat([shoppers(name, office) for name, office in offices.items()], ignore_index=True)


def shoppers(policy: str, office: Office) -> "pd.DataFrame":
    """The shoppers of a sale, and what became of each."""
    import pandas as pd

    model, crowd, visits = office.setup.model, office.books.crowd, office.books.visits
    segment, pair = np.divmod(crowd["market"], len(model.network.pairs))
    origin, destination = np.array(model.network.pairs, dtype=object)[pair].T
    booked = _last_bookings(office)
    visit = {"shopper": booked.index, "time": crowd["day"], "market": origin + "-" + destination}
    outcome = {"outcome": np.array(OUTCOMES, dtype=object)[visits["outcome"]], **booked[["train", "price"]]}
    who = {
        "origin": origin,
        "destination": destination,
        "segment": np.array(model.demand.segments, object)[segment],
    }
    habits = {"party": crowd["party"].astype(int), "retries": visits["retries"].astype(int)}
    return pd.DataFrame({"policy": policy, **visit, **outcome, **who, **habits, **booked})


def _last_bookings(office: Office) -> "pd.DataFrame":
    """A row for each shopper. One who lost a seat and found no other keeps only the `fate`."""
    import pandas as pd

    bookings, outcomes = office.bookings, office.books.visits["outcome"]
    names = np.array([(p.train, p.cabin, p.fare_class) for p in office.setup.model.network.products], object)
    booked = pd.DataFrame(names[bookings["product"]], bookings["shopper"], ["train", "cabin", "class"])
    fates = np.array(FATES, dtype=object)[bookings["fate"]]
    booked = booked.assign(price=bookings["price"], booked_at=bookings["day"], fate=fates)
    booked = booked[~booked.index.duplicated(keep="last")].reindex(range(len(outcomes)))
    booked.loc[outcomes != BOUGHT, booked.columns[:-1]] = np.nan
    return booked


def check_trace_file(path: Path) -> None:
    """Raise InputError unless `path` is free, or holds an earlier trace."""
    try:
        start = b"?" if path.exists() else b""
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(100).removeprefix(codecs.BOM_UTF8)
        if start and not start.startswith(HEADER.encode()):
            raise InputError(f"{path} is already there and is not a trace, so it will not be overwritten.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from None


def write_trace(path: Path, table: "pd.DataFrame") -> None:
    check_trace_file(path)
    write_file(path, lambda: table)
