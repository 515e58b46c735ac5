"""What a train usually sells, at the prices that its operator usually charges. It is the forecast of a later date.

    tickets = the train's size · its market's weekday · its own factor for that weekday · the market's latest level

Recent dates count for more. A train borrows from those at nearby times, so a new one has a forecast too.
"""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.cells import Cells
from railyield.estimation.history.pools import markets_of
from railyield.sim.arrays import Bools, Floats, ratio
from railyield.sim.model.network import Network

# These were chosen on 13 periods of one real market.
MEMORY = 45  # days over which a date's weight in sizes and weekdays falls by e
LATEST = 10  # the same for the level that is carried forward
PERSISTENCE = 0.85  # the power of that level that is expected to last
NEAR = 0.5  # hours over which another train's weight falls by e
BORROWED = 0.2  # that weight, at the same time of day
FEW = 30  # tickets as expected, added to each factor so that small counts move it little
AHEAD = 28  # days over which the level may wander, for the interval


class Usual(NamedTuple):
    """For each date and product (D, Q), with a 95% interval."""

    tickets: Floats
    low: Floats
    high: Floats


def usual_tickets(cells: Cells, is_known: Bools) -> Usual:
    """From the dates that are known (D,) alone. Of the others, only the weekday is used."""
    network = cells.network
    dates = cells.dates[is_known]
    weekday = cells.weekday[is_known]
    tickets = cells.kept_tickets[is_known]
    offered = cells.offered[is_known]
    age = dates[-1] - dates
    weight = np.exp(-age / MEMORY)
    on_weekday = np.eye(7)[weekday].T * weight  # (7, dates)
    nearby = np.exp(-0.5 * ((age[:, None] - age) / 7) ** 2)

    def factor(weights: Floats, expected: Floats) -> Floats:
        """By product: its pair's tickets over those expected, drawn towards the line's; for each row of `weights`."""
        sold = network.sum_by_pair(weights @ tickets)
        due = network.sum_by_pair(weights @ expected)
        of_line = (sold.sum(axis=1, keepdims=True) + FEW) / (due.sum(axis=1, keepdims=True) + FEW)
        return np.asarray((sold + 10 * FEW * of_line) / (due + 10 * FEW))[:, network.pair]

    level = np.ones(tickets.shape)
    weekdays = np.ones((7, tickets.shape[1]))
    for _ in range(4):
        size = ratio(weight @ tickets, weight @ (level * weekdays[weekday] * offered))
        weekdays = factor(on_weekday, size * level * offered)
        steady = size * weekdays[weekday] * offered
        level = factor(nearby, steady)
    expected = steady * level
    latest, lately = factor(np.array([np.exp(-age / LATEST), weight]), steady)

    alike = _likeness(network, offered.sum(axis=0) > 0)
    size = ratio(weight @ tickets @ alike, weight @ (level * weekdays[weekday] * offered) @ alike)
    own_weekday = (on_weekday @ tickets @ alike + size + FEW) / (on_weekday @ expected @ alike + size + FEW)
    forecast = (size * weekdays * own_weekday * latest**PERSISTENCE * lately ** (1 - PERSISTENCE))[
        cells.weekday
    ]

    # The squared relative error beyond Poisson's: of one date, and of the level some weeks ahead.
    scatter = max(((tickets - expected) ** 2 - expected).sum() / max((expected**2).sum(), 1e-9), 0)
    trend = np.log(ratio(expected.sum(axis=1), steady.sum(axis=1), 1))
    wander = np.mean((trend - np.interp(dates - AHEAD, dates, trend)) ** 2)
    at_least_half = np.maximum(forecast, 0.5)
    half_width = 1.96 * np.sqrt(np.log1p(scatter + wander + 1 / at_least_half))
    return Usual(
        forecast, np.floor(forecast * np.exp(-half_width)), np.ceil(at_least_half * np.exp(half_width))
    )


def _likeness(network: Network, has_run: Bools) -> Floats:
    """(Q, Q) a column for each product: 1 for itself, and less for the others of its pair and cabin.

    If none of those has run, it borrows from the whole line.
    """
    market = markets_of(network)
    in_market = market[:, None] == market
    in_market |= ~(has_run @ in_market)
    near = np.nan_to_num(np.exp(-np.abs(network.departs[:, None] - network.departs) / NEAR))
    return np.asarray(np.maximum((BORROWED * near + 1e-3) * in_market, np.eye(len(near))))
