"""The script that Streamlit runs."""

import streamlit as st

import railyield as ry
from railyield.lab import compare, play, replay
from railyield.lab.sidebar import choose_setting
from railyield.lab.widgets import problem

VIEWS = {"Compare": compare.show, "Replay": replay.show, "Play": play.show}

st.set_page_config(page_title="railyield lab", layout="wide")
st.html(
    "<style>.stMainBlockContainer { padding: 3.5rem 3rem } [data-testid=stMetricValue] { font-size: 1.6rem }</style>"
)
view = st.sidebar.radio("railyield lab", list(VIEWS), horizontal=True)
try:
    if setting := choose_setting():
        VIEWS[view](setting)
except ry.InputError as error:
    problem(error)
