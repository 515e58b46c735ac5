"""The teacher's page: the code to give out, a leaderboard, and the results as CSV."""

import json
from io import BytesIO
from typing import Any

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.lab.classroom.register import MOST_PLAYERS, Register
from railyield.lab.game.levers import Lever
from railyield.lab.game.moves import LEGEND, of_a_class, policy_moves
from railyield.lab.game.rules import Game, Move
from railyield.lab.widgets import money, plain, text_table
from railyield.reporting.files import write_table


def show(register: Register, address: str) -> None:
    if st.session_state.get("teacher"):
        st.subheader(plain(f"{register.level.title}. Join with the code {register.code}"), anchor=False)
        _leaderboard(register)
        return
    with st.form("key", width=420):
        key = st.text_input("Teacher's key", type="password", max_chars=40)
        if st.form_submit_button("Open", type="primary"):
            try:
                register.admit("key", key, address)
            except ry.InputError as error:
                st.error(plain(error))
                return
            st.session_state["teacher"] = True
            st.rerun()


@st.cache_resource(show_spinner=False)
def _marks(seed: int, _register: Register) -> dict[Any, float]:
    """What the policies earn on the class's day."""
    return Game(_register.level, seed).score().summary["revenue"].drop("you").to_dict()


@st.fragment(run_every=3)
def _leaderboard(register: Register) -> None:
    table, marks = register.results(), _marks(register.seed, register)
    table.insert(
        3, "uplift", (table["revenue"] / (marks["fixed"] or float("nan")) - 1).where(table["rank"].notna())
    )
    st.caption(f"{len(table)} joined, of at most {MOST_PLAYERS}; {table['rank'].count()} finished.")
    revealed = st.toggle("Show revenues and moves (they hint at how busy the day is)")
    if revealed:
        scenario = register.level.scenario
        st.markdown(
            "; ".join(f"{name} earns {money(value, scenario)}" for name, value in marks.items()) + "."
        )
        shown = ["Rank", "Name", "Rounds", "Revenue", "Over fixed"]
    else:
        shown = ["Rank", "Name", "Rounds"]
    if len(table):
        text_table([{key: cells[key] for key in shown} for cells in map(_cells, table.to_dict("records"))])
    if revealed and table["rounds"].any():
        _moves(register, [json.loads(moves) for moves in table["moves"]])
    write_table(file := BytesIO(), table)
    st.download_button("Download the results", file.getvalue(), "railyield-class.csv", on_click="ignore")


@st.cache_resource(show_spinner=False)
def _policy(seed: int, _register: Register) -> tuple[list[Lever], list[Move]]:
    """The levers of the class's day, and how the policy to beat moves them."""
    game = Game(_register.level, seed)
    return game.levers, policy_moves(game)


def _moves(register: Register, players: list[list[Move]]) -> None:
    levers, best = _policy(register.seed, register)
    for k, lever in enumerate(levers):
        st.markdown(f"**The class's moves. {plain(lever.label)}**")
        text_table(of_a_class(players, best, k))
    st.caption(LEGEND)


def _cells(row: dict[Any, Any]) -> dict[str, Any]:
    finished = pd.notna(row["rank"])
    return {
        "Rank": row["rank"] if finished else "",
        "Name": row["name"],
        "Rounds": row["rounds"],
        "Revenue": f"{row['revenue']:,.0f}",
        "Over fixed": f"{row['uplift']:+.1%}" if finished else "",
    }
