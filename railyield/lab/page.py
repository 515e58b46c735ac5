"""The script that Streamlit runs. Its arguments are the desk, and the view to open on."""

import sys
from pathlib import Path

import streamlit as st

import railyield as ry
from railyield.lab import compare, replay
from railyield.lab.game import solo
from railyield.lab.sales import view as sales
from railyield.lab.sidebar import choose_setting
from railyield.lab.widgets import problem, set_up_page

VIEWS = ("Compare", "Replay", "Play", "My sales")

set_up_page("railyield lab")
asked = st.query_params.get("view", sys.argv[-1])
if "view" not in st.session_state and asked in VIEWS:
    st.session_state["view"] = asked
view = st.query_params["view"] = st.sidebar.radio("railyield lab", VIEWS, horizontal=True, key="view")
try:
    if view == "Play":
        solo.show()
    elif view == "My sales":
        # It is asked to open on this view just when the user has named a desk.
        sales.show(
            Path(sys.argv[1] if len(sys.argv) > 1 else "railyield-desk"), is_named=sys.argv[-1] == view
        )
    elif setting := choose_setting():
        (compare if view == "Compare" else replay).show(setting)
except ry.InputError as error:
    problem(error)
