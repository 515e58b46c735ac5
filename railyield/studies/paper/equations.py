"""The paper's deterministic model. Prices and demand are (periods, J).

Eqs. 26–31 are the functions of `railyield.policies.two_stage`, which the simulated policies run on too.
"""

import numpy as np

from railyield.sim.arrays import Floats, ratio
from railyield.sim.model.model import Model
from railyield.sim.model.network import Network


def generalised_cost(prices: Floats, hours: Floats, value_of_time: float) -> Floats:
    """Eq. 1."""
    return prices + value_of_time * hours


def mean_cost(network: Network, cost: Floats) -> Floats:
    """Eq. 2: over each pair's trains and all periods, (P,)."""
    return np.asarray(network.sum_by_pair(cost.mean(axis=0)) / np.diff(network.pair_start))


def market_demand(potential: Floats, cost: Floats, eta: float) -> Floats:
    """Eq. 3."""
    return np.asarray(potential * np.exp(-eta * cost))


def choice_probability(network: Network, cost: Floats, theta: float) -> Floats:
    """Eq. 4."""
    weight = np.exp(-theta * cost)
    return np.asarray(weight / network.sum_by_pair(weight)[..., network.pair])


def printed_demand(model: Model, prices: Floats, eta: float) -> Floats:
    """Eq. 5, from Eqs. 1–4 as they are printed."""
    network, demand = model.network, model.demand
    cost = generalised_cost(prices, np.array([p.hours for p in network.products]), demand.value_of_time)
    markets = market_demand(network.sum_by_pair(demand.passengers[0]), mean_cost(network, cost), eta)
    shares = np.array(model.rules.periods)[:, None]
    return np.asarray(markets[network.pair] * shares * choice_probability(network, cost, demand.theta))


def own_price_demand(model: Model, prices: Floats) -> Floats:
    """What Table 8's demand follows: each train's observed flow, reacting to its own price alone."""
    response = np.exp(-model.demand.elasticity[0] * (prices / model.network.fare - 1))
    return np.asarray(np.array(model.rules.periods)[:, None] * model.demand.passengers[0] * response)


def rounded_by_market(model: Model, prices: Floats, first_period: int) -> Floats:
    """`own_price_demand` rounded up twice: each market before Eq. 5 splits it, from `first_period`, and each train."""
    network, shares = model.network, np.array(model.rules.periods)[:, None]
    markets = shares * network.sum_by_pair(model.demand.passengers[0])
    growth = np.ceil(markets - 1e-9) / markets
    growth[:first_period] = 1
    return np.asarray(np.ceil(own_price_demand(model, prices) * growth[:, network.pair] - 1e-9))


def quotas_with_carry_over(model: Model, demand: Floats) -> tuple[Floats, Floats]:
    """Eqs. 28–31 as Table 8 applies them: the full-trip and short-trip quotas (periods, R).

    A period's seats are its share of the bookings, rounded down, and refused short trips ask again.
    """
    network, trains = model.network, model.network.resource_train
    full_trip = np.array([product.full_trip for product in network.products])
    seats = np.floor(np.outer(model.rules.periods, network.seats) + 1e-9)
    full = np.minimum(seats, [network.load(q * full_trip) for q in demand])
    short, asking = np.zeros_like(full), np.zeros(len(trains))
    for k, q in enumerate(demand):
        asking += network.load(q * ~full_trip)
        short[k] = np.minimum([asking[trains == train].min() for train in trains], seats[k] - full[k])
        asking -= short[k]
    return full, short


def tickets_sold(demand: Floats, allocation: Floats) -> Floats:
    """Eq. 6."""
    return np.minimum(demand, allocation)


def revenue(tickets: Floats, prices: Floats) -> float:
    """Eqs. 7 and 8."""
    return float((tickets * prices).sum())


def constraints_met(model: Model, prices: Floats, tickets: Floats) -> dict[str, bool]:
    """Eqs. 9, 10 and 11."""
    return {
        "price_band": bool(((model.floor <= prices + 1e-9) & (prices <= model.ceiling + 1e-9)).all()),
        "no_markdowns": bool((np.diff(prices, axis=0) >= 0).all()),
        "seats": bool((model.network.load(tickets.sum(axis=0)) <= model.network.seats + 1e-6).all()),
    }


def price_condition(price: float, time_cost: float, e0: float, theta: float) -> float:
    """The left side of Eq. 23, which is zero at the best price."""
    own = np.exp(-theta * (price + time_cost))
    return float(theta * price * own + (e0 + own) * (1 - theta * price))


def seats_for_last_period(network: Network, full: Floats, short: Floats) -> Floats:
    """Eq. 32, from the quotas (periods, R)."""
    return np.asarray(network.seats - (full + short)[:-1].sum(axis=0))


def share_out(network: Network, demand: Floats, seats: Floats) -> Floats:
    """The allocation (J,) when all of `demand` arrives evenly and takes `seats` (R,) first come, first served."""
    allocation, waiting = np.zeros_like(demand), demand.copy()
    while waiting.any():
        room = ratio(np.maximum(seats - network.load(allocation), 0), network.load(waiting), np.inf)
        step = min(room.min(), 1)
        allocation += step * waiting
        waiting = np.where(network.max_over_legs((room <= step).astype(float)) > 0, 0, (1 - step) * waiting)
    return allocation
