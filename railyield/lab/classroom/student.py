"""A student's page: join, and then play. The token in its address brings the game back after a reload."""

import streamlit as st

import railyield as ry
from railyield.lab.classroom.register import LONGEST_NAME, Register
from railyield.lab.game import board
from railyield.lab.widgets import plain


def show(register: Register, address: str) -> None:
    token = st.query_params.get("player", "")
    try:
        if not (player := register.player(token)):
            _join(register, address)
            return
        st.text(
            f"Playing as {player.name}. You play this day once; keep this page's address to come back to it."
        )
        if (move := board.show(player.game, name="class")) is not None:
            register.play(token, len(player.game.moves), move)
            st.rerun()
    except ry.InputError as error:
        st.error(plain(error))


def _join(register: Register, address: str) -> None:
    st.subheader("Join the class", anchor=False)
    with st.form("join", width=420):
        code, name = st.text_input("Code", max_chars=20), st.text_input("Your name", max_chars=LONGEST_NAME)
        if st.form_submit_button("Join", type="primary"):
            st.query_params["player"] = register.join(code, name, address)
            st.rerun()
