"""Which desk is open, and which of its pages."""

from itertools import count
from pathlib import Path

import streamlit as st

from railyield.desks.folder import STATE, DeskFolder
from railyield.lab.sales import overview, starting, train

NEW = "Start a new desk"


def show(first: Path, is_named: bool) -> None:
    """Further desks stand beside the `first`, with a number after its name.

    It opens on the one in the page's address, or on the first if that `is_named` by the user, or on the last used.
    """
    beside = (path for path in first.parent.glob("*") if path.name.removeprefix(f"{first.name}-").isdigit())
    desks = [
        path for path in (first, *beside) if DeskFolder(path).exists and path.name.startswith(first.name)
    ]
    desks.sort(key=lambda path: (not (is_named and path == first), -(path / STATE).stat().st_mtime))
    by_name = {path.name: path for path in desks}
    if opened := st.session_state.pop("open_desk", None):
        st.session_state["desk"] = opened
    elif "desk" not in st.session_state and st.query_params.get("desk") in by_name:
        st.session_state["desk"] = st.query_params["desk"]
    name = st.sidebar.selectbox("Desk", [*by_name, NEW], key="desk", on_change=train.close)
    if name not in by_name:
        names = (first if number == 1 else first.with_name(f"{first.name}-{number}") for number in count(1))
        starting.show(next(path for path in names if not DeskFolder(path).exists))
        return

    st.query_params["desk"] = name
    place = DeskFolder(by_name[name])
    st.sidebar.caption("It is kept in a folder of that name, so it is here after a reload or a restart.")
    state = place.state()
    if done := st.session_state.pop("done", ""):
        st.toast(done)
    if not state.mornings:
        starting.show(place.path)
    elif "train" in st.query_params:
        train.show(place, state)
    else:
        overview.show(place, state)
