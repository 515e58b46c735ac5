"""Play, alone. The case, the day and the moves are kept in the page's address, so a reload keeps the game."""

import streamlit as st

import railyield as ry
from railyield.lab.game import board
from railyield.lab.game.levels import Level, free_play, levels
from railyield.lab.game.rules import Game
from railyield.lab.sidebar import UPLOAD, choose_case

LAST_DAY = 10**9


def show() -> None:
    address, titles = st.query_params, {level.title: level for level in levels()}
    names = [*titles, *ry.list_scenarios(), UPLOAD]

    def go_to_the_first_day() -> None:
        level = titles.get(st.session_state["case"])
        st.session_state["day"] = level.first_day if level else 1

    if "case" not in st.session_state:
        day = address.get("day", "")
        st.session_state["case"] = address["case"] if address.get("case") in names else names[0]
        go_to_the_first_day()
        if day.isascii() and day.isdigit() and len(day) < 10:
            st.session_state["day"] = int(day)
    name = st.sidebar.selectbox("Level, or any case", names, key="case", on_change=go_to_the_first_day)
    if not (level := titles.get(name)):
        if not (chosen := choose_case(name)):
            return
        level = _as_level(chosen[1], chosen[0])
    seed = st.sidebar.number_input(
        "Day", 0, LAST_DAY, key="day", help="Each number hides another day's demand."
    )
    same = (address.get("case"), address.get("day")) == (name, str(seed))
    game = _replayed(level, seed, address.get("moves", "") if same else "")
    if (move := board.show(game, name=f"{level.title} {seed}")) is not None:
        game.play(move)
    moves = "_".join("-".join(map(str, played)) or "x" for played in game.moves)
    address.update(case=name, day=str(seed), moves=moves)
    if move is not None:
        st.rerun()
    _buttons(game)


@st.cache_resource(show_spinner=False, max_entries=8)
def _as_level(key: str, _scenario: ry.Scenario) -> Level:
    return free_play(_scenario)


def _replayed(level: Level, seed: int, moves: str) -> Game:
    try:
        return Game(
            level,
            seed,
            [[int(n) for n in played.split("-") if n != "x"] for played in moves.split("_") if played],
        )
    except ValueError:
        st.warning("The moves in this address do not fit the case, so the game starts again.")
        return Game(level, seed)


def _buttons(game: Game) -> None:
    def start(day: int) -> None:
        st.query_params["moves"], st.session_state["day"] = "", day

    with st.container(horizontal=True):
        if game.sale.done:
            st.button("Another day", type="primary", on_click=start, args=((game.seed + 1) % LAST_DAY,))
            name = f"railyield-game-{game.seed}.json"
            st.download_button("Download the result", board.record(game), name, on_click="ignore")
        if game.moves:
            st.button("Start this day again", on_click=start, args=(game.seed,))
