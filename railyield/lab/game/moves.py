"""Moves side by side: a player's or a class's, and those of the policy to beat."""

from collections.abc import Sequence
from statistics import median

import railyield as ry
from railyield.lab.game.levers import Lever
from railyield.lab.game.rules import Game, Move

LEGEND = (
    "For the policy, a price is the one that it posted as the round began. "
    "A limit is the share of the seats that it had let in by the round's end."
)


def policy_moves(game: Game) -> list[Move]:
    """What the level's policy does on the same day, read off the player's levers."""
    forecast = game.sale.state.forecast
    starts = list(forecast.period_starts)
    sale = ry.Sale(game.scenario, game.level.best[1], seed=game.seed, stops=starts)
    moves = []
    for end in [*starts[1:], forecast.days]:
        opening = sale.step(sale.advice())
        while not sale.done and sale.state.day < end:
            sale.step(sale.advice())
        moves.append([_reading(lever, opening, sale.state) for lever in game.levers])
    return moves


def _reading(lever: Lever, opening: ry.State, closing: ry.State) -> int:
    forecast, own = opening.forecast, lever.products
    if lever.group:
        share = closing.sold[own].sum() / forecast.seats.max()
    else:
        share = opening.prices[own].sum() / forecast.fares[own].sum()
    return min(round(100 * float(share)), lever.high)


def beside_the_policy(game: Game) -> list[dict[str, object]]:
    """A row a round, with two columns a lever."""
    rows = []
    for number, (own, best) in enumerate(zip(game.moves, policy_moves(game), strict=True), start=1):
        row: dict[str, object] = {"Round": number}
        for k, lever in enumerate(game.levers):
            row[f"{lever.heading}: you"] = f"{own[k]}%"
            row[f"{lever.heading}: {game.level.best[0]}"] = f"{best[k]}%"
        rows.append(row)
    return rows


def of_a_class(players: Sequence[Sequence[Move]], best: Sequence[Move], lever: int) -> list[dict[str, str]]:
    """One lever, round by round. `players` has the moves of each, from the leader down."""
    rows = []
    for turn, policy_move in enumerate(best):
        values = [moves[turn][lever] for moves in players if len(moves) > turn]
        if values:
            rows.append(
                {
                    "Round": str(turn + 1),
                    "Lowest": f"{min(values)}%",
                    "Median": f"{median(values):.0f}%",
                    "Highest": f"{max(values)}%",
                    "The leader": f"{values[0]}%" if len(players[0]) > turn else "",
                    "The policy": f"{policy_move[lever]}%",
                }
            )
    return rows
