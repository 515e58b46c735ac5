"""What a train usually sells, at the prices that its operator usually charges. It is the forecast of a later date.

    tickets = the train's size · its market's weekday · its own factor for that weekday · the market's latest level

Recent dates count for more. A train borrows from those at nearby times, so a new one has a forecast too. The constants
were chosen on 13 periods of one real market.
"""

from collections.abc import Sequence

import numpy as np

from railyield.scenarios.line.services import Service
from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Floats, Ints, ratio

MEMORY = 45  # days over which a date's weight in sizes and weekdays falls by e
LATEST = 10  # the same for the level that is carried forward
PERSISTENCE = 0.85  # the power of that level that is expected to last
NEAR = 0.5  # hours over which another train's weight falls by e
BORROWED = 0.2  # that weight, at the same time of day
FEW = 30  # tickets as expected, added to each factor so that small counts move it little


class Usual:
    """`tickets` (D, J) are those of the fitted dates."""

    def __init__(self, cells: Cells, tickets: Floats) -> None:
        self._cells, self.tickets, network = cells, tickets, cells.network
        age = cells.dates[-1] - cells.dates
        self._weight = np.exp(-age / MEMORY)
        self._on_weekday = np.eye(7)[cells.weekday].T * self._weight  # (7, D)
        nearby = np.exp(-0.5 * ((age[:, None] - age) / 7) ** 2)

        def factor(weights: Floats, expected: Floats) -> Floats:
            """Each pair's tickets over those expected, drawn towards the line's; for each row of `weights`."""
            sold, due = (network.sum_by_pair(weights @ values) for values in (tickets, expected))
            of_line = (sold.sum(axis=1, keepdims=True) + FEW) / (due.sum(axis=1, keepdims=True) + FEW)
            return np.asarray((sold + 10 * FEW * of_line) / (due + 10 * FEW))

        level, self._weekdays = np.ones(tickets.shape), np.ones((7, len(network.pairs)))
        for _ in range(4):
            of_weekday = self._weekdays[cells.weekday][:, network.pair] * cells.offered
            size = ratio(self._weight @ tickets, self._weight @ (level * of_weekday))
            self._weekdays = factor(self._on_weekday, size * level * cells.offered)
            steady = size * self._weekdays[cells.weekday][:, network.pair] * cells.offered
            level = factor(nearby, steady)[:, network.pair]
        self._exposure = self._weight @ (level * of_weekday)
        self._expected = steady * level
        latest, lately = factor(np.array([np.exp(-age / LATEST), self._weight]), steady)
        self._level = latest**PERSISTENCE * lately ** (1 - PERSISTENCE)

        # The squared relative error of a forecast, beyond Poisson's: of one date, and of the level in four weeks.
        scatter = ((tickets - self._expected) ** 2 - self._expected).sum() / max(
            (self._expected**2).sum(), 1e-9
        )
        trend = np.log(ratio(self._expected.sum(axis=1), steady.sum(axis=1), 1))
        wander = np.mean((trend - np.interp(cells.dates - 28, cells.dates, trend)) ** 2)
        self.relative_variance = max(float(scatter), 0) + float(wander)

    def of(self, service: Service, dates: Ints) -> Floats:
        """Its tickets on these dates."""
        alike, pair = self.likeness(service), self._cells.network.pair
        size = (self._weight @ self.tickets @ alike) / max(self._exposure @ alike, 1e-12)
        sold, due = (self._on_weekday @ values @ alike for values in (self.tickets, self._expected))
        of_market = (self._weekdays * self._level)[:, pair] @ alike / alike.sum()
        return np.asarray(size * of_market * (sold + size + FEW) / (due + size + FEW))[(dates - 1) % 7]

    def likeness(self, service: Service) -> Floats:
        """(J,) 1 for the same product; less for the others of its pair and cabin, or if there are none, of the line."""
        network = self._cells.network
        names = {"origin": service.origin, "destination": service.destination, "cabin": service.cabin}
        in_market = np.all([network.labels(name) == label for name, label in names.items()], axis=0)
        apart = np.abs(network.departs - (np.nan if service.departs is None else service.departs))
        alike = (BORROWED * np.nan_to_num(np.exp(-apart / NEAR)) + 1e-3) * (
            in_market if in_market.any() else 1
        )
        return np.where(in_market & (network.labels("train") == service.train), 1.0, alike)

    def interval(self, tickets: Floats) -> tuple[Floats, Floats]:
        """95%, from a lognormal."""
        spread = 1.96 * np.sqrt(np.log1p(self.relative_variance + 1 / np.maximum(tickets, 0.5)))
        return np.floor(tickets * np.exp(-spread)), np.ceil(np.maximum(tickets, 0.5) * np.exp(spread))


def naive(cells: Cells, services: Sequence[Service], service: Ints, dates: Ints) -> Floats:
    """The mean tickets of a train in the same market on the same weekday; or failing that, on any."""
    network, weekday = cells.network, np.eye(7)[cells.weekday].T
    sold, ran = (
        weekday @ network.sum_by_pair(values) for values in (cells.kept[0], cells.offered.astype(float))
    )
    means = np.where(ran > 0, ratio(sold, ran), ratio(sold.sum(axis=0), ran.sum(axis=0)))
    means = np.column_stack([means, np.full(7, sold.sum() / ran.sum())])  # the last is for a new pair
    number = {pair: p for p, pair in enumerate(network.pairs)}
    pair = np.array([number.get((one.origin, one.destination), -1) for one in services])
    return np.asarray(means[(dates - 1) % 7, pair[service]])
