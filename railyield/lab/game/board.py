"""The page of a game, alone or in a class. Charts are left to the browser, so that thirty can play at once."""

import json

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.lab.charts import Spec, draw, number
from railyield.lab.game.moves import LEGEND, beside_the_policy
from railyield.lab.game.rules import Game, Move, price_and_share
from railyield.lab.widgets import money, plain, results_table, text_table

MOST_BARS = 10  # with more legs, a bar is the fullest leg of one of the fullest trains
SOLD, EXPECTED, TO_COME = "#0072B2", "#555555", "#C8CED6"


def show(game: Game, name: str) -> Move | None:
    """Returns the move, if the player has just made one.

    `name` keeps the widgets of one game apart from another's. The browser sees it, so it must hold no secret.
    """
    st.subheader(plain(game.level.title), anchor=False)
    if game.sale.done:
        _debrief(game)
        return None
    st.markdown(plain(game.level.briefing))
    left, right = st.columns([5, 6], gap="large")
    with right:
        _position(game)
    with left:
        move = _ask(game, f"{name} {len(game.moves)}")
    if game.moves:
        text_table(game.history().to_dict("records"))
    return move


def _ask(game: Game, form: str) -> Move | None:
    state, turn = game.sale.state, len(game.moves)
    with st.form(form):
        st.markdown(
            f"**Round {turn + 1} of {len(game.shares)}**, {state.forecast.days - state.day:.1f} days to departure"
        )
        hints = [f"About {game.shares[turn]:.0%} of the shoppers come in it."]
        if any(not lever.group for lever in game.levers) and not game.scenario.get("sale.markdowns"):
            hints.append("A price may rise, but never fall.")
        if any(lever.group for lever in game.levers):
            hints.append("A limit counts the tickets already sold.")
        st.caption(" ".join(hints))
        columns = st.columns(2 if len(game.levers) > 3 else 1)
        move = [_lever(game, k, form, columns[k % len(columns)]) for k in range(len(game.levers))]
        return move if st.form_submit_button("Sell this round", type="primary") else None


def _lever(game: Game, k: int, form: str, place: "st.delta_generator.DeltaGenerator") -> int:
    lever, now = game.levers[k], game.standing[k]
    if game.lowest(k) == lever.high:
        place.markdown(f"{plain(lever.label)}: {now}, the ceiling")
        return now
    return place.slider(plain(lever.label), game.lowest(k), lever.high, now, key=f"{form} {k}")


def _position(game: Game) -> None:
    state, legs = game.sale.state, game.sale.legs()
    figures = {
        f"Revenue {game.scenario.currency}": f"{state.revenue:,.0f}",
        "Tickets sold": f"{state.sold.sum():,}",
        "Fewest seats left" if len(legs) > 1 else "Seats left": f"{state.seats_left.min():,}",
    }
    if len(state.rivals.prices):
        figures["Rivals' price"] = price_and_share(state.rivals.prices, state.rivals.fares)
    for column, (label, value) in zip(st.columns(len(figures)), figures.items(), strict=True):
        column.metric(plain(label), value)
    _seats(legs)
    _sales(game.against_forecast())
    st.caption(
        "Expected is what an average day would sell at your own prices, if nothing closed or sold out."
    )


def _seats(legs: pd.DataFrame) -> None:
    names = legs["train"] + " " + legs["cabin"] + " " + legs["origin"] + "–" + legs["destination"]
    table = pd.DataFrame({"leg": names, "load": 100 * legs["tickets"] / legs["seats"].clip(lower=1)})
    if len(table) > MOST_BARS:
        table = table.assign(leg=legs["train"]).groupby("leg", sort=False).max().reset_index()
        table = table.nlargest(MOST_BARS, "load")
    encoding: dict[str, Spec] = {
        "y": {"field": "leg", "title": None, "sort": None, "axis": {"labelLimit": 260}},
        "x": number("load", "Seats taken (%)", scale={"domain": [0, 100]}),
    }
    draw(table, {"type": "bar", "color": SOLD, "clip": True}, 70 + 24 * len(table), **encoding)


def _sales(table: pd.DataFrame) -> None:
    kinds = list(table.columns[1:])
    long = table.melt("tickets", var_name="kind", value_name="count").round()
    legend = {"title": None, "orient": "bottom", "columns": 2}
    encoding: dict[str, Spec] = {
        "y": {"field": "tickets", "title": None, "sort": None, "axis": {"labelLimit": 260}},
        "yOffset": {"field": "kind", "sort": kinds},
        "x": number("count", "Tickets"),
        "color": {
            "field": "kind",
            "scale": {"domain": kinds, "range": [SOLD, EXPECTED, TO_COME]},
            "legend": legend,
        },
    }
    draw(long, {"type": "bar"}, 150 + 42 * len(table), **encoding)


def _debrief(game: Game) -> None:
    score, best = _score(game), game.level.best[0]
    revenue = score.summary["revenue"]
    gains = {
        name: f"{revenue[name] / revenue['fixed'] - 1:+.1%}" for name in ("you", best) if revenue["fixed"]
    }
    against = f": {gains['you']} on doing nothing, where {best} made {gains[best]}" if gains else ""
    st.markdown(f"**You earned {money(revenue['you'], game.scenario)}{plain(against)}.**")
    if game.level.debrief:
        st.info(plain(game.level.debrief))
    results_table(score)
    st.caption(
        "All three met the same shoppers; fixed moves no lever. On one day, a small gap is mostly luck."
    )
    st.markdown(f"**Your moves beside those of {plain(best)}**")
    text_table(beside_the_policy(game))
    st.caption(LEGEND)
    left, right = st.columns(2, gap="large")
    with left:
        _seats(game.sale.legs())
    with right:
        _sales(game.against_forecast().iloc[:, :-1])
    text_table(game.history().to_dict("records"))


def _score(game: Game) -> ry.Result:
    key = repr((game.level.title, id(game.level), game.seed, game.moves))
    if st.session_state.get("score", ("",))[0] != key:
        st.session_state["score"] = key, game.score()
    score: ry.Result = st.session_state["score"][1]
    return score


def record(game: Game) -> str:
    """A finished game as JSON, with what is needed to play the same day again."""
    labels = [lever.label for lever in game.levers]
    found = {"format": 2, "scenario": game.scenario.name, "seed": game.seed}
    found["moves"] = [dict(zip(labels, move, strict=True)) for move in game.moves]
    found["revenue"] = _score(game).summary["revenue"].to_dict()
    return json.dumps(
        found | {key: game.scenario.get(key) for key in ("demand", "segments", "shocks")}, indent=2
    )
