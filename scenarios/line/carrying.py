"""Demand calibrated on one offer, carried over to another.

A product's weight is a·exp(−θ(fare + value of time · hours))·k, where a makes the base's fares give the base's flows.
The result is an ordinary demand: what each market buys at the new offer's fares, with the base's η and θ.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.model.choice import capped_exp
from railyield.sim.model.demand import Choice, DemandModel
from railyield.sim.model.network import Network, Product
from railyield.sim.model.timing import pulls


def identity(product: Product, train: str = "") -> tuple[str, ...]:
    return train or product.train, product.origin, product.destination, product.cabin, product.fare_class


def carried_over(
    base: DemandModel,
    was: Network,
    own: DemandModel,
    network: Network,
    likes: Mapping[tuple[str, ...], str],
    on_a_date: tuple[DemandModel, Bools] | None = None,
) -> DemandModel:
    """`own` is the offer's demand by its own table, and counts only on the pairs that the base lacks.

    `likes` has the train that a new product resembles, by train, origin and destination. `on_a_date` has the
    base's demand with every train running, from which a product can inherit though its model does not run that day,
    and which of the offer's products do run.
    """
    lender, running = on_a_date or (base, True)
    choice, number = Choice(was, base), {pair: p for p, pair in enumerate(was.pairs)}
    old_pair = np.array([number.get(pair, -1) for pair in network.pairs])
    pair, hour = old_pair[network.pair], base.by_row(base.hour_values)[:, None]
    weight, pull = lender.timing.weight if lender.timing else lender.passengers, np.ones((1, 1))
    if timing := base.timing:
        pull = pulls(network, timing.centres, timing.flexibility, timing.totals[old_pair])
        pull = (timing.level[..., pair] * pull).reshape(-1, len(pair))
    with np.errstate(divide="ignore"):
        # log a
        appeal = np.log(base.by_row(weight)) + choice.theta[:, was.pair] * (was.fare + hour * was.hours)
    appeal = _inherited(appeal, base, was, network, likes) - choice.theta[:, pair] * (
        network.fare + hour * network.hours
    )
    flows = capped_exp(appeal) * pull * running
    growth = ratio(network.sum_by_pair(flows), choice.size[:, old_pair])  # W at the new fares
    flows *= ratio(growth ** choice.power[:, old_pair], growth)[:, network.pair]
    flows = np.where(pair >= 0, flows, own.passengers * running)
    same = (
        list(map(identity, was.products)) == list(map(identity, network.products))
        and (was.fare == network.fare).all()
    )
    if same and np.allclose(flows, base.passengers, rtol=1e-9, atol=0):
        return base  # to the last digit, so that an equal offer changes nothing
    eta = np.where(old_pair >= 0, choice.eta[:, old_pair], Choice(network, own).eta)
    return replace(
        base, passengers=flows, eta=eta, timing=own.timing, growth=np.where(old_pair >= 0, growth, 1.0)
    )


def _inherited(
    appeal: Floats, base: DemandModel, was: Network, network: Network, likes: Mapping[tuple[str, ...], str]
) -> Floats:
    """log a (S, J): a product's own, or else that of the train it is like, or else the mean of its market."""
    place, alike = {identity(product): j for j, product in enumerate(was.products)}, defaultdict(list)
    for key, j in place.items():
        alike[key[1:]].append(j)
        alike[key[1:3]].append(j)
    flows = base.by_row(base.passengers.reshape(len(base.segments), base.bands, -1).sum(axis=1))
    found = np.full((len(appeal), len(network.products)), -np.inf)
    for j, product in enumerate(network.products):
        key = identity(product)
        if (source := place.get(key, place.get(identity(product, likes.get(key[:3], ""))))) is not None:
            found[:, j] = appeal[:, source]
        elif others := alike.get(key[1:]) or alike.get(key[1:3]):
            weights = flows[:, others]
            found[:, j] = ratio(
                (np.where(weights > 0, appeal[:, others], 0) * weights).sum(axis=1),
                weights.sum(axis=1),
                -np.inf,
            )
    return found
