"""Adjusting a fitted scenario by simulation, until it gives back the sales under `current`.

A table of mean prices only roughly mimics an operator, who knows more than the load. Left as it is, it would
undercharge busy trains, and so overfill them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.cells import Cells
from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.studies.fit.patterns import Patterns, find_patterns
from railyield.studies.fit.replay import Replay

ROUNDS = 6
FEW = 30  # tickets added to both sides of a ratio, so that small counts move little
DAMPING = 1.3  # prices rise with the load, so demand must move by more than the tickets should


class Setting(NamedTuple):
    """What calibration may change."""

    flows: Floats  # (J,) passengers at the fares
    weekdays: Floats  # (7,)
    patterns: Patterns
    shift: Floats  # on the prices of each pair, or one for all


class Calibration:
    """`simulate` replays the fitted dates under a setting, for about so many sales."""

    def __init__(
        self, cells: Cells, recorded: Floats, elasticity: float, simulate: Callable[[Setting, int], Replay]
    ) -> None:
        self._cells, self._elasticity, self._simulate = cells, elasticity, simulate
        self._recorded = recorded[:, cells.train]
        self._tickets, self._takings = cells.kept()
        self._weekday = (cells.dates - 1) % 7

    def patterns(self, setting: Setting) -> Setting:
        """Meet the usual tickets of each train and weekday, their trend and their spread."""
        usual, actual = self._smoothed(self._tickets)
        plain = actual._replace(cv=0.0, market_cv=0.0)
        setting = setting._replace(patterns=plain)
        for _ in range(ROUNDS):
            found = self._simulate(setting, 1)
            price = self._gaps(setting, found)[3].clip(0.8, 1.25)
            setting = self._towards_tickets(setting, usual, found.tickets[0])
            setting = setting._replace(shift=setting.shift * price**0.7)
        setting = setting._replace(
            patterns=setting.patterns._replace(cv=actual.cv, market_cv=actual.market_cv)
        )
        if np.isnan(actual.cv):
            return setting
        simulated = self._smoothed(self._simulate(setting, 1).tickets[0])[1]
        scale = ratio(np.hypot(actual.cv, actual.market_cv), np.hypot(simulated.cv, simulated.market_cv), 1)
        cv, market_cv = (
            min(each * float(np.clip(scale, 0.7, 2)), 2) for each in (actual.cv, actual.market_cv)
        )
        return setting._replace(patterns=setting.patterns._replace(cv=cv, market_cv=market_cv))

    def totals(self, setting: Setting, passengers_too: bool) -> Setting:
        """Meet each pair's mean price, and its tickets too if asked. The best attempt stands."""
        best = np.inf, setting
        for _attempt in range(ROUNDS):
            pairs, sold, volume, price = self._gaps(setting, self._simulate(setting, 540))
            volume = volume if passengers_too else np.ones(len(volume))
            error = float(
                np.average(np.maximum(np.abs(volume - 1), np.abs(volume * price - 1)), weights=sold.clip(1))
            )
            best = (error, setting) if error < best[0] else best
            if error < (0.008 if passengers_too else 0.02):
                break
            # A higher price loses passengers, and more passengers raise the price.
            price = price.clip(0.8, 1.25)
            flows = setting.flows * (volume * price**self._elasticity).clip(0.7, 1.4)[pairs] ** passengers_too
            setting = setting._replace(flows=flows, shift=setting.shift * price / volume**0.3)
        return best[1]

    def _gaps(self, setting: Setting, found: Replay) -> tuple[Ints, Floats, Floats, Floats]:
        """The group of each product; and by group, the tickets sold, and actual over simulated tickets and price."""
        groups = len(setting.shift)
        pairs = self._cells.network.pair * (groups > 1)
        sold, earned = (sum_by(pairs, each.sum(axis=0), groups) for each in (self._tickets, self._takings))
        tickets, takings = (sum_by(pairs, each.mean(axis=0).sum(axis=0), groups) for each in found[:2])
        price = ratio(ratio(earned, sold, 1), ratio(takings, tickets, 1), 1)
        return pairs, sold, (sold + FEW) / (tickets / found.luck**0.7 + FEW), price

    def _smoothed(self, tickets: Floats) -> tuple[Floats, Patterns]:
        """The tickets (D, J) without each date's luck, and the patterns that they show."""
        cells, weekday, usual = self._cells, self._weekday, self._recorded
        for _ in range(3):
            usual = usual * ratio(tickets.sum(axis=0), usual.sum(axis=0))
            sold, expected = (sum_by(weekday, each.sum(axis=1), 7) for each in (tickets, usual))
            usual = usual * (ratio(sold, expected)[weekday, None] if len(weekday) >= 14 else 1)
        found = find_patterns(tickets, usual, cells.dates, cells.network, cells.train, 1.0)
        usual = usual * found.trend[:, None] * found.by_weekday[cells.train][:, weekday].T
        return usual * ratio(tickets.sum(axis=0), usual.sum(axis=0)), found

    def _by_train_and_weekday(self, values: Floats) -> Floats:
        sums = np.zeros((len(self._cells.network.trains), 7))
        np.add.at(sums, (self._cells.train, self._weekday[:, None]), values)
        return sums

    def _towards_tickets(self, setting: Setting, usual: Floats, found: Floats) -> Setting:
        """Each part of the gap goes to the coarsest factor that explains it."""

        def gap(total: Callable[[Floats], Floats]) -> Floats:
            return ((total(usual) + FEW) / (total(found) + FEW)).clip(0.6, 1.6)

        dates, patterns = self._cells.dates, setting.patterns
        products = gap(lambda each: each.sum(axis=0))
        found = found * products
        weekdays = gap(lambda each: sum_by(self._weekday, each.sum(axis=1), 7))
        found = found * weekdays[self._weekday, None]
        trend = gap(lambda each: np.exp(-0.5 * ((dates[:, None] - dates) / 7) ** 2) @ each.sum(axis=1))
        found = found * trend[:, None]
        patterns = patterns._replace(
            trend=patterns.trend * trend**DAMPING,
            by_weekday=patterns.by_weekday * gap(self._by_train_and_weekday) ** DAMPING,
        )
        weekdays = setting.weekdays * weekdays**DAMPING
        flows = setting.flows * products**DAMPING * weekdays.mean()
        return setting._replace(flows=flows, weekdays=weekdays / weekdays.mean(), patterns=patterns)
