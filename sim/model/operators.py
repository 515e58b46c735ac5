"""Each operator's part of a model: its own trains, with the others' products as rivals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Ints
from railyield.sim.model.demand import DemandModel, RivalDemand
from railyield.sim.model.model import Model
from railyield.sim.model.network import Network
from railyield.sim.model.shocks import Shock


class Part(NamedTuple):
    """The arrays are the numbers, in the whole model, of what the operator's own `model` has."""

    name: str
    model: Model
    products: Ints
    resources: Ints
    pairs: Ints
    rivals: Ints  # the products of others on those pairs


def parts_of(model: Model) -> list[Part]:
    """Ours first. Without rivals, the one part is the whole."""
    network = model.network
    if not model.operators:
        everything = (
            np.arange(len(items)) for items in (network.products, network.resources, network.pairs, ())
        )
        return [Part("", model, *everything)]
    owner = {train: name for name, trains in model.operators.items() for train in trains}
    owners = np.array([owner[resource.train] for resource in network.resources])
    return [
        _part(model, name, owners == name, owners[network.use_resource[network.use_start[:-1]]])
        for name in model.operators
    ]


def _part(model: Model, name: str, own: Bools, seller: np.ndarray) -> Part:
    whole, place = model.network, np.cumsum(own) - 1
    products, resources = np.flatnonzero(seller == name), np.flatnonzero(own)
    pairs = np.unique(whole.pair[products])
    others = np.flatnonzero((seller != name) & np.isin(whole.pair, pairs))
    sold = [
        replace(p, resources=tuple(place[list(p.resources)].tolist()))
        for p in map(whole.products.__getitem__, products)
    ]
    network = Network(whole.stations, [whole.resources[r] for r in resources], sold, whole.branched)
    theirs = (
        Network((), (), [replace(whole.products[j], resources=(0,)) for j in others]) if len(others) else None
    )

    numbers: dict[tuple[str, ...], int] = {}
    listed = (whole.products[j] for j in (*products, *others))
    kinds = np.array(
        [numbers.setdefault((p.origin, p.destination, p.cabin, p.fare_class), len(numbers)) for p in listed]
    )

    def demand(of: DemandModel) -> DemandModel:
        on = np.searchsorted(pairs, whole.pair[others])
        rivals = (
            None
            if theirs is None
            else RivalDemand(theirs, tuple(seller[others].tolist()), on, of.passengers[:, others], kinds)
        )
        eta = of.eta[:, pairs] if of.eta.ndim == 2 else of.eta
        return replace(of, passengers=of.passengers[:, products], eta=eta, rivals=rivals, timing=None)

    def struck(shock: Shock) -> Bools:
        columns = {"seats": resources, "demand": np.concatenate([products, others])}.get(shock.kind, pairs)
        return shock.where[..., columns]

    shocks = tuple(
        replace(shock, where=struck(shock)) for shock in model.shocks if shock.kind != "rival-price"
    )
    told, costs = model.told and demand(model.told), model.train_costs
    view = Model(
        network,
        demand(model.demand),
        model.rules,
        shocks,
        told,
        {},
        costs,
        model.period_starts,
        date=model.date,
    )
    return Part(name, view, products, resources, pairs, others)
