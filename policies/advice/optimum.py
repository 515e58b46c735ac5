"""The prices that earn most over the stages still to come, with the seats that are left.

Each leg has a bid price: what its last seat could still earn. A ticket costs the sum c of its legs' bid prices, less
any value that the ticket has besides its price. Under the logit, the best price p puts the same margin on every train
of a market (Gallego and van Ryzin, 1997; Anderson, de Palma and Thisse, 1992):

    (p − c) · η · (1 + bend · (p − u)/u) = 1,        which with no bend is the textbook p = c + 1/η.

A bid price is raised while its leg is asked for more seats than it has, and lowered, down to 0, while it is not.
"""

from typing import NamedTuple

import numpy as np

from railyield.policies.advice.stages import Stages
from railyield.sim.arrays import Floats, ratio

MOST_ROUNDS = 25  # prices are then within about 0.1% of where they would settle
MOMENTUM = 0.9  # of the last step, that is added to the next while they have the same sign
CLOSE_ENOUGH = 0.001  # of the mean price: the largest change in a bid price at which to stop
LEAST_ETA = 1e-3  # times the price; with none, the best price would be infinite


class Aim(NamedTuple):
    """What the prices are chosen for, and within what."""

    bend: Floats  # (K, 1)
    ticket_value: Floats  # (J,) in money, besides its price
    low: Floats  # (K, J)
    high: Floats  # (K, J)
    may_fall: bool
    seats_per_ticket: float  # below 1 where some will be cancelled in time to be sold again

    def unbounded(self) -> "Aim":
        return self._replace(low=np.zeros(self.low.shape), high=np.full(self.high.shape, np.inf))

    def after(self, stages: int) -> "Aim":
        return self._replace(bend=self.bend[stages:], low=self.low[stages:], high=self.high[stages:])


def unlimited_prices(stages: Stages, aim: Aim, bids: Floats) -> Floats:
    """(..., K, J) the root of the equation above, for bid prices (..., R)."""
    running = stages.running
    cost = (aim.seats_per_ticket * running.sum_over_legs(bids) - aim.ticket_value)[
        ..., None, :
    ] / stages.usual
    elasticity = np.maximum(stages.eta.take(running.market, axis=-1) * stages.usual, LEAST_ETA)
    # In units of u, the margin m = p − c solves  bend·m² + h·m = 1/elasticity,  where h = 1 + bend·(c − 1).
    h = 1 + aim.bend * (cost - 1)
    margin = (np.sqrt(h**2 + 4 * aim.bend / elasticity) - h) / (2 * aim.bend)
    return np.asarray((cost + margin) * stages.usual)


def prices_at(stages: Stages, aim: Aim, bids: Floats) -> Floats:
    """The same, within the limits. Where prices may not fall, none is above a later one."""
    prices = unlimited_prices(stages, aim, bids)
    if not aim.may_fall:
        prices = np.minimum.accumulate(prices[..., ::-1, :], axis=-2)[..., ::-1, :]
    return np.minimum(np.maximum(prices, aim.low), aim.high)


def bid_prices(
    stages: Stages,
    aim: Aim,
    level: Floats,
    seats_left: Floats,
    start: Floats | None = None,
    rounds: int = MOST_ROUNDS,
) -> Floats:
    """(N, R) for N levels of demand (N, J), each with its own `seats_left` or all with the same."""
    running = stages.running
    bids = np.zeros((len(level), seats_left.shape[-1])) if start is None else start
    is_open = (running.min_over_legs(seats_left) >= 0.5)[..., None, :]
    # By how much a product's sales fall for each unit of its own price, as a share.
    eta = stages.eta[:, running.market]
    own_slope = eta + (np.maximum(stages.theta[:, running.market], eta) - eta) * (1 - stages.shares)
    own_slope = np.maximum(own_slope, LEAST_ETA / stages.usual)
    price = float(stages.usual.mean())
    highest = float((aim.high.max(axis=0) + aim.ticket_value).max())

    last_step = np.zeros(bids.shape)
    for _ in range(rounds):
        tickets = stages.tickets(prices_at(stages, aim, bids), aim.bend, level[:, None], is_open)
        excess = aim.seats_per_ticket * running.load(tickets.sum(axis=-2)) - seats_left
        is_binding = (excess > 0) | (bids > 0)
        if not is_binding.any():
            break
        # Newton's step, shortened by the number of a ticket's legs whose bid prices move at once.
        moving_legs = running.sum_over_legs(is_binding.astype(float))
        slope = running.load((tickets * own_slope).sum(axis=-2) * moving_legs)
        step = ratio(excess, slope)
        # When all the trains rise together, nobody changes train, so that step is far too short (Polyak, 1964).
        step += MOMENTUM * last_step * (step * last_step > 0)
        before = bids
        bids = (bids + step.clip(-0.3 * price, 0.3 * price)).clip(0, highest)
        last_step = bids - before
        if np.abs(last_step).max() < CLOSE_ENOUGH * price:
            break
    return bids
