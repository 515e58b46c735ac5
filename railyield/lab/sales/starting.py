"""A desk's first morning, and each later one."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import railyield as ry
from railyield.desks.folder import DeskFolder, DeskState
from railyield.lab.sales.uploading import KINDS, as_file, read_with_questions
from railyield.lab.widgets import optional_number, plain

MADE_UP_DATES = 125  # of which the last 45 or so are still to come on its first morning
MADE_UP = {
    "capacity": 420,
    "demand.flexible_dates": 0,
    "demand.cv": 0.12,
    "segments.leisure": {"share": 0.65, "elasticity": 1.7, "booking_tau": 14},
    "segments.business": {"share": 0.35, "elasticity": 0.5, "booking_tau": 3},
    "sale.price_levels": [0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5, 1.8],
}


def show(folder: Path) -> None:
    st.subheader("1. Upload your sales")
    upload = st.file_uploader(
        "A row for each booking, or for each train and day of sale. It stays on this machine.", KINDS
    )
    if upload is None:
        st.markdown("No file at hand? See how it works on made-up sales.")
        if st.button("Try a made-up railway"):
            _made_up_railway(folder)
        return
    st.subheader("2. Check how it was read")
    keys, total_prices, sheet, read = read_with_questions(upload, {}, False)
    if read is None:
        return
    st.subheader("3. Give the seats")
    keys |= seats_of(read["trains"], read["cabins"], {}, upload.file_id)
    today = st.date_input(
        "Use the sales up to and including",
        datetime.date.fromisoformat(read["last_sale"]),
        key=f"{upload.file_id} today",
    )
    if st.button("Fit and advise", type="primary"):
        with as_file(upload, sheet) as path:
            advise(folder, path, today=today, overrides=keys, total_prices=total_prices)


def next_morning(place: DeskFolder, state: DeskState) -> None:
    """With what the desk remembers of how its exports are read."""
    upload = st.file_uploader("This morning's export", KINDS, key=f"export after {state.mornings[-1].folder}")
    if upload is None:
        return
    known = {key: value for key, value in state.settings.items() if key.startswith("files.")}
    keys, total_prices, sheet, read = read_with_questions(upload, known, state.total_prices)
    if read is None:
        return
    today = st.date_input(
        "Use the sales up to and including",
        datetime.date.fromisoformat(read["last_sale"]),
        key=f"{upload.file_id} today",
    )
    st.caption("For another railway or line, choose “Start a new desk” on the left.")
    if st.button("Advise", type="primary"):
        with as_file(upload, sheet) as path:
            advise(place.path, path, today=today, overrides=keys, total_prices=total_prices)


def advise(folder: Path, sales: Any = None, done: str = "", **options: Any) -> None:
    """Run a morning, and then show it, and say `done`. Raises InputError, and leaves the desk as it was."""
    with st.spinner("Working out the advice. A new fit can take a minute, and several on a large line."):
        ry.desk(folder, sales, **options)
    st.session_state["open_desk"] = folder.name
    st.session_state["done"] = done
    st.rerun()


def seats_of(trains: list[str], cabins: list[str], settings: dict[str, Any], key: str) -> dict[str, Any]:
    """The scenario keys for the seats that are typed in. None removes one."""
    st.caption(
        "Without the seats, nothing can tell which trains will fill. Leave them blank if the export has them."
    )
    keys: dict[str, Any] = {}
    for column, cabin in zip(
        st.columns(max(len(cabins), 3)), cabins if len(cabins) > 1 else [""], strict=False
    ):
        name = f'cabins."{cabin}".seats' if cabin else "capacity"
        label = f"Seats in {plain(cabin)} on each train" if cabin else "Seats on each train"
        keys[name] = optional_number(column, label, settings.get(name), key, 1, 10**6)

    def name_of(train: str, cabin: str) -> str:
        return f'trains."{train}".seats' + (f'."{cabin}"' if cabin else "")

    units = [(train, cabin) for train in trains for cabin in cabins or [""]]
    table = pd.DataFrame(units, columns=["Train", "Cabin"])
    table["Seats"] = pd.array([settings.get(name_of(*unit)) for unit in units], "Int64")
    with st.popover("Trains with other seats"):
        shown = [name for name in table if cabins or name != "Cabin"]
        seats = {"Seats": st.column_config.NumberColumn(min_value=1, max_value=10**6, step=1)}
        edited = st.data_editor(
            table[shown],
            hide_index=True,
            disabled=["Train", "Cabin"],
            column_config=seats,
            key=f"{key} seats",
        )
    return keys | {
        name_of(*unit): None if pd.isna(own) else int(own)
        for unit, own in zip(units, edited["Seats"], strict=True)
    }


class Ladder(ry.Policy):
    """The made-up operator: each morning, a train's rung follows its load. Now and then it is moved by hand."""

    def review_days(self, forecast: ry.Forecast) -> range:
        return range(int(forecast.days))

    def review(self, state: ry.State) -> ry.Controls:
        levels = np.array(MADE_UP["sale.price_levels"])
        if not state.day or state.rng.random() < 0.15:
            self.by_hand = state.rng.integers(-1, 2, len(state.prices))
        rung = (3 + 3.5 * state.forecast.max_over_legs(state.load)).astype(int) + self.by_hand
        return ry.Controls(prices=state.forecast.fares * levels[rung.clip(0, len(levels) - 1)])


def _made_up_railway(folder: Path) -> None:
    today = datetime.date.today() - datetime.timedelta(1)
    with st.spinner("Making up three months of sales…"):
        first = today - datetime.timedelta(MADE_UP_DATES - 45)
        sales = ry.simulate_sales(ry.load("week", MADE_UP), Ladder, first=first, departures=MADE_UP_DATES)
    advise(
        folder,
        sales,
        today=today,
        overrides={"capacity": MADE_UP["capacity"], "made_up": ["all these sales"], "currency": "EUR"},
    )
