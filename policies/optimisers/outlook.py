"""The demand still to come, laid out as the markets of the fluid problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railyield.policies.optimisers.fluid import Legs
from railyield.policies.optimisers.market_prices import Markets
from railyield.sim.arrays import Bools, Floats, Ints, ratio, starts
from railyield.sim.jit import compiled
from railyield.sim.model.model import Model


class Outlook(NamedTuple):
    """One market for each span of days, pair, and pool of segments that has any demand."""

    markets: Markets
    pair: Ints  # (C,)
    span: Ints  # (E,)
    passengers: Floats  # (E,) at the fares
    spans: int


def outlook(model: Model, spans: Sequence[tuple[float, float]], pooled: bool) -> Outlook:
    """The demand in `spans`, within each of which conditions must be steady.

    With `pooled`, segments that buy the same products become one market with their mean price sensitivity,
    since they must all be quoted one price.
    """
    network, buys = model.network, model.demand.passengers > 0
    pool = np.unique(buys, axis=0, return_inverse=True)[1].ravel() if pooled else np.arange(len(buys))
    member = 1.0 * (pool == np.arange(pool.max() + 1)[:, None])
    parts = zip(*(_pooled(model, member, start, end) for start, end in spans), strict=True)
    flows, size, theta, eta = map(np.array, parts)  # (spans, pools, J or P)
    span, group, product = np.nonzero(flows > 1e-12)
    place = (span, group, network.pair[product])
    used, market = np.unique(np.ravel_multi_index(place, size.shape), return_inverse=True)
    passengers = flows[span, group, product]
    markets = Markets(
        starts(market, len(used)),
        product.copy(),
        np.log(passengers / size[place]) + theta[place] * network.fare[product],
        size.ravel()[used],
        theta.ravel()[used],
        np.clip(eta.ravel()[used] / theta.ravel()[used], 1e-6, 1),
    )
    return Outlook(markets, used % len(network.pairs), span.copy(), passengers, len(spans))


def _pooled(model: Model, member: Floats, start: float, end: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For the pools of segments in `member` (pools, S): passengers by product, and Q, θ and η by pair."""
    network, timeline = model.network, model.timeline
    choice, coming = timeline.choices[timeline.spell(start)], timeline.passengers(start, end)
    size, on_sale = member @ coming, start < model.rules.days - network.advance
    flows = member @ (coming[:, network.pair] * choice.share) * on_sale
    return (
        flows,
        size,
        ratio(member @ (coming * choice.theta), size),
        ratio(member @ (coming * choice.eta), size),
    )


def legs_of(model: Model, ahead: Outlook) -> Legs:
    network = model.network
    demand = np.bincount(ahead.markets.product, ahead.passengers, len(network.fare))
    stiffness = network.load(demand / network.fare)
    return Legs(network.use_start.copy(), network.use_resource.copy(), stiffness + 1e-3 / network.fare.max())


@compiled
def expected_tickets(ahead: Outlook, prices: Floats, closed: Bools, pairs: int) -> Floats:
    """Tickets on each pair (P,) under these controls, if no seat runs out."""
    markets, tickets = ahead.markets, np.zeros(pairs)
    for m in range(len(markets.size)):
        log_weight = -math.inf
        for e in range(markets.start[m], markets.start[m + 1]):
            if not closed[markets.product[e]]:
                log_weight = np.logaddexp(
                    log_weight, markets.constant[e] - markets.theta[m] * prices[markets.product[e]]
                )
        tickets[ahead.pair[m]] += markets.size[m] * math.exp(markets.power[m] * log_weight)
    return tickets
