"""The demand of a whole sale in T steps, as arrays for the compiled optimisers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, starts
from railyield.sim.jit import inlined
from railyield.sim.model.compiled_choice import scaled_weight
from railyield.sim.model.model import Model


class Pools(NamedTuple):
    """C pools. A pool is a pair's products that must be priced together, because one segment or band may buy any
    two.
    """

    start: Ints  # (C + 1,) into `product`
    product: Ints
    pair: Ints  # (C,)
    group: Ints  # (C,) of the segments that buy from it
    row_start: Ints  # by group, into `row`
    row: Ints  # the rows of (S, P) arrays


class Outlook(NamedTuple):
    constant: Floats  # (spells, S, J) log s + θ·fare, so that log w = constant − θ·price
    theta: Floats  # (spells, S, P)
    power: Floats  # (spells, S, P) η/θ
    coming: Floats  # (T, S, P) passengers who would travel at the fares
    spell: Ints  # (T,)
    changes: Bools  # (T,) whether conditions differ from the step before
    steps_on_sale: Ints  # (J,)
    fare: Floats  # (J,)
    pools: Pools


def outlook(model: Model, days: Sequence[float]) -> Outlook:
    """`days` are the T + 1 ends of the steps. They must include every day on which conditions change."""
    network = model.network
    timeline = model.timeline
    first = np.array(days[:-1])
    spell = np.array(timeline.starts).searchsorted(first, side="right") - 1
    steps_on_sale = first.searchsorted(model.rules.days - network.advance)
    changes = np.zeros(len(first) + 1, bool)
    changes[1:-1] = spell[1:] != spell[:-1]
    changes[steps_on_sale] = True
    return Outlook(
        np.array(
            [choice.log_share + choice.theta[:, network.pair] * network.fare for choice in timeline.choices],
            order="C",
        ),
        np.array([choice.theta for choice in timeline.choices], order="C"),
        np.array([choice.power for choice in timeline.choices], order="C").clip(1e-6, 1),
        np.ascontiguousarray(timeline.passengers(days)),
        spell,
        changes[:-1],
        steps_on_sale,
        network.fare.copy(),
        _pools(model),
    )


def _pools(model: Model) -> Pools:
    demand, pair = model.demand, model.network.pair
    buys = demand.passengers.reshape(len(demand.segments), demand.bands, -1).sum(axis=1) > 0
    group = np.arange(len(buys))
    if len(buys) > 1:  # each segment takes the lowest number among those that it is linked to
        linked = (1.0 * buys @ buys.T > 0) | (group == group[:, None])
        while ((lowest := np.where(linked, group, len(buys)).min(axis=1)) != group).any():
            group = lowest
    (product,) = buys.any(axis=0).nonzero()
    key = pair[product] * len(buys) + group[buys.argmax(axis=0)[product]]
    order = key.argsort(kind="stable")
    (first,) = np.append(len(key) > 0, key[order][1:] != key[order][:-1]).nonzero()
    rows, keys = demand.by_row(group), key[order][first]
    return Pools(
        np.append(first, len(key)),
        product[order],
        keys // len(buys),
        keys % len(buys),
        starts(rows, len(buys)),
        rows.argsort(kind="stable"),
    )


@inlined
def weight(ahead: Outlook, spell: int, row: int, pair: int, product: int, price: float) -> float:
    """w, capped so that sums of it stay finite."""
    return scaled_weight(ahead.constant[spell, row, product], ahead.theta[spell, row, pair], price, 0.0)
