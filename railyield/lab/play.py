"""Play: be the revenue manager for one sale, then see the policies on the same shoppers."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

import railyield as ry
from railyield.lab.sidebar import Setting
from railyield.lab.widgets import money, picture, plain, results_table, scoreboard

RIVALS = ("fixed", "two-stage", "adaptive")
MOST_TRAINS = 8  # with more, one pair of controls serves them all
ALL_TRAINS = "All trains"


@dataclass
class Game:
    key: str
    sale: ry.Sale
    moves: list[dict[str, Any]] = field(default_factory=list)
    score: ry.Result | None = None


def show(setting: Setting) -> None:
    game: Game | None = st.session_state.get("game")
    if game is None or game.key != setting.key:
        game = st.session_state["game"] = Game(setting.key, ry.Sale(setting.scenario, seed=setting.seed))
    if game.sale.done:
        _score(game, setting)
    else:
        _turn(game, setting.scenario)
    if game.moves and st.button("Start again"):
        del st.session_state["game"]
        st.rerun()


def _turn(game: Game, scenario: ry.Scenario) -> None:
    sale, state = game.sale, game.sale.state
    forecast, periods = state.forecast, scenario.get("sale.periods")
    st.subheader(f"Period {state.period + 1} of {len(periods)}, from day {state.day:.1f}", anchor=False)
    rule = "" if scenario.get("sale.markdowns") else " A price may rise, but never fall."
    st.caption(
        f"About {periods[state.period]:.0%} of the shoppers come in this "
        f"period.{rule} Changing the sidebar starts a new game."
    )
    left, right = st.columns(2, gap="large")
    with left, st.form(f"period {state.period}"):
        move = {
            train: _decide(train, game)
            for train in (scenario.trains if len(scenario.trains) <= MOST_TRAINS else [ALL_TRAINS])
        }
        if st.form_submit_button("Sell this period", type="primary"):
            chosen = [move.get(train) or next(iter(move.values())) for train in forecast.trains.tolist()]
            prices = forecast.fares * np.array([each["price"] for each in chosen]) / 100
            closed = np.array([each["short_trips_closed"] for each in chosen]) & ~forecast.full_trip
            sale.step(ry.Controls(prices=prices.clip(state.lowest, forecast.ceiling), closed=closed))
            game.moves.append(move)
            st.rerun()
    with right:
        scoreboard(state, sale.turned_away, scenario)
        st.image(picture(sale.figure()), width="stretch")
        st.caption(
            f"At the fares, the forecast expected {forecast.demand(end=state.day).sum():,.0f} tickets by now."
        )


def _decide(train: str, game: Game) -> dict[str, Any]:
    scenario = game.sale.scenario
    last: dict[str, Any] = (
        game.moves[-1][train] if game.moves else {"price": 100, "short_trips_closed": False}
    )
    floor, ceiling = (round(100 * factor, 6) for factor in scenario.get("sale.price_band"))
    lowest = last["price"] if game.moves and not scenario.get("sale.markdowns") else math.ceil(floor)
    left, right = st.columns([3, 2], vertical_alignment="center")
    if lowest < math.floor(ceiling):
        price = left.slider(
            f"{plain(train)}: price, % of the fare", lowest, math.floor(ceiling), last["price"]
        )
    else:
        price = lowest
        left.markdown(f"{plain(train)}: {price}% of the fare, the ceiling")
    closed = right.checkbox(
        "Close short trips", last["short_trips_closed"], key=f"close {train} {len(game.moves)}"
    )
    return {"price": price, "short_trips_closed": closed}


def _score(game: Game, setting: Setting) -> None:
    scenario = setting.scenario
    if game.score is None:
        policies: dict[str, Any] = {
            "fixed": "fixed",
            "you": game.sale.as_policy(),
            **{name: name for name in RIVALS},
        }
        game.score = ry.run(scenario, policies, replications=1, seed=setting.seed)
    revenue = game.score.summary["revenue"]
    beaten = [name for name in RIVALS if revenue["you"] > revenue[name] + 0.005]
    st.subheader(
        f"You earned {money(revenue['you'], scenario)}, and beat {len(beaten)} of {len(RIVALS)} policies",
        anchor=False,
    )
    st.caption(
        "All four met the same shoppers. One day is mostly luck when the gap is small: try another seed."
    )
    results_table(game.score)
    name = f"railyield-game-{setting.seed}.json"
    st.download_button(
        "Download the result", _record(game, setting, revenue.to_dict()), name, on_click="ignore"
    )
    for name in ("revenue_bridge", "booking_curves", "loads"):
        st.image(picture(game.score.figure(name)), width="stretch")


def _record(game: Game, setting: Setting, revenue: dict[Any, float]) -> str:
    """The game as JSON, with what is needed to play the same day again."""
    record = {"format": 1, "scenario": setting.scenario.name, "seed": setting.seed}
    record |= {"moves": game.moves, "revenue": revenue}
    return json.dumps(
        record | {key: setting.scenario.get(key) for key in ("demand", "segments", "shocks")}, indent=2
    )
