"""One game, with no page. It is wholly given by a level, a seed and the moves, so it can always be played again."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import railyield as ry
from railyield.lab.game.levels import Level
from railyield.lab.game.levers import controls_for, levers_of

Move = list[int]


class Game:
    def __init__(self, level: Level, seed: int, moves: Iterable[Sequence[Any]] = ()) -> None:
        self.level = level
        self.seed = seed
        self.scenario = level.day(seed)
        self.sale = ry.Sale(self.scenario, seed=seed)
        self.levers = levers_of(self.scenario, self.sale.state.forecast)
        self.shares: list[float] = self.scenario.get("sale.periods")
        self.moves: list[Move] = []
        self._rounds: list[dict[str, Any]] = []
        for move in moves:
            self.play(move)

    @property
    def standing(self) -> Move:
        """Where the levers are now."""
        return self.moves[-1] if self.moves else [100] * len(self.levers)

    def lowest(self, k: int) -> int:
        """That lever k may be set to now."""
        lever = self.levers[k]
        may_fall = lever.group or not self.moves or self.scenario.get("sale.markdowns")
        return lever.low if may_fall else self.standing[k]

    def play(self, move: Sequence[Any]) -> None:
        """Sell one round. Raises InputError, and sells nothing, for a move that the rules do not allow."""
        if len(move) != len(self.levers):
            raise ry.InputError(f"A move needs {len(self.levers)} numbers, not {len(move)}.")
        for k, (lever, value) in enumerate(zip(self.levers, move, strict=True)):
            if not (isinstance(value, int) and self.lowest(k) <= value <= lever.high):
                raise ry.InputError(
                    f"{lever.label}: must be from {self.lowest(k)} to {lever.high}; found {value!r}."
                )
        before = self.sale.state
        after = self.sale.step(controls_for(self.levers, move, before))
        self.moves.append(list(move))
        expected = before.forecast.demand(after.prices, start=before.day, end=after.day)
        sold = after.sold - before.sold
        self._rounds.append(
            {
                "sold": sold,
                "expected": expected,
                "revenue": after.revenue - before.revenue,
                "rivals": before.rivals,
            }
        )

    def history(self) -> pd.DataFrame:
        """A row a round: the levers, the rivals' mean price, and what was sold."""
        fares, rows = self.sale.state.forecast.fares, []
        for number, (move, outcome) in enumerate(zip(self.moves, self._rounds, strict=True), start=1):
            row: dict[str, Any] = {"Round": number}
            for lever, value in zip(self.levers, move, strict=True):
                own = lever.products
                row[lever.heading] = (
                    f"{value}%" if lever.group else price_and_share(fares[own] * value / 100, fares[own])
                )
            if len((rivals := outcome["rivals"]).prices):
                row["Rivals' price"] = price_and_share(rivals.prices, rivals.fares)
            row["Sold"] = f"{outcome['sold'].sum():,}"
            row["Expected"] = f"{outcome['expected'].sum():,.0f}"
            row["Revenue"] = f"{outcome['revenue']:,.0f}"
            rows.append(row)
        return pd.DataFrame(rows)

    def against_forecast(self) -> pd.DataFrame:
        """Tickets sold so far, and those expected at the player's prices had nothing closed, by kind of ticket."""
        forecast = self.sale.state.forecast
        journeys = np.char.add(np.char.add(forecast.origins, "–"), forecast.destinations)
        kinds = next(
            (labels for labels in (forecast.classes, journeys, forecast.trains) if 1 < len(set(labels)) <= 6),
            "All tickets",
        )
        none = np.zeros(len(forecast.fares))
        table = pd.DataFrame(
            {
                "tickets": kinds,
                "Sold": sum((outcome["sold"] for outcome in self._rounds), none),
                "Expected by now": sum((outcome["expected"] for outcome in self._rounds), none),
                "Still to come": forecast.demand(self.sale.state.prices, start=self.sale.state.day),
            }
        )
        return table.groupby("tickets", sort=False).sum().reset_index()

    def score(self) -> ry.Result:
        """The player's steps and the level's policies, on the same shoppers."""
        policies: dict[str, Any] = {"fixed": "fixed", "you": self.sale.as_policy(), **dict([self.level.best])}
        return ry.run(self.scenario, policies, replications=1, seed=self.seed, workers=1)


def price_and_share(prices: NDArray[np.float64], fares: NDArray[np.float64]) -> str:
    """The mean price in money and as a share of the fare, so that a player's and a rival's can be compared."""
    return f"{prices.mean():,.0f} ({prices.sum() / fares.sum():.0%})"
