"""One replication, shopper by shopper."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from railyield.files import StrPath, write_file
from railyield.naming import Policies, make_policies, name_policies
from railyield.study import as_scenario, seed_for, whole
from scenarios import limits
from scenarios.scenario import DEFAULT, Scenario, model_of
from sim.desk import BOUGHT, FATES, OUTCOMES
from sim.errors import InputError
from sim.experiment import Experiment
from sim.office import Office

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

    scenario = as_scenario(scenario)
    identity = seed_for(scenario, seed), whole(replication, "replication", 0, limits.REPLICATIONS)
    experiment = Experiment(
        model_of(scenario), make_policies(name_policies(policies, scenario), scenario), identity[0]
    )
    crowd = experiment.arrivals.draw(*identity)
    frames = [
        shoppers(policy.name, policy.sell(crowd, identity, one_by_one=True)) for policy in experiment.policies
    ]
    return pd.concat(frames, ignore_index=True)


def shoppers(policy: str, office: Office) -> "pd.DataFrame":
    """The shoppers of a finished sale. One who booked twice, after losing a seat, shows the last booking."""
    import pandas as pd

    model, crowd, visits = office.setup.model, office.books.crowd, office.books.visits
    network, bookings = model.network, office.bookings
    segment, pair = np.divmod(crowd["market"], len(network.pairs))
    origin, destination = np.array(network.pairs, dtype=object)[pair].T
    products = np.array([(p.train, p.cabin, p.fare_class) for p in network.products], dtype=object)
    booked = pd.DataFrame(
        products[bookings["product"]], bookings["shopper"], ["train", "cabin", "class"]
    ).assign(
        price=bookings["price"],
        booked_at=bookings["day"],
        fate=np.array(FATES, dtype=object)[bookings["fate"]],
    )
    booked = booked[~booked.index.duplicated(keep="last")].reindex(range(len(crowd)))
    booked.loc[visits["outcome"] != BOUGHT, ["train", "cabin", "class", "price", "booked_at"]] = np.nan
    people = pd.DataFrame(
        {
            "policy": policy,
            "shopper": np.arange(len(crowd)),
            "time": crowd["day"],
            "market": origin + "-" + destination,
            "outcome": np.array(OUTCOMES, dtype=object)[visits["outcome"]],
        }
    )
    more = {
        "origin": origin,
        "destination": destination,
        "segment": np.array(model.demand.segments, dtype=object)[segment],
    }
    more |= {"party": crowd["party"].astype(int), "retries": visits["retries"].astype(int)}
    return (
        people.join(booked[["train", "price"]]).assign(**more).join(booked.drop(columns=["train", "price"]))
    )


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
