"""The choice of a case, its demand and a shock."""

import hashlib
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

import railyield as ry
from railyield.lab.widgets import plain

UPLOAD = "Upload a table"
# On an ordinary day policies hardly differ, so these cases open on a busy one.
ORDINARY, BUSY = ("beijing-shanghai", "beijing-shanghai-full", "beijing-shanghai-full-timed"), 1.3
# Label → kind, and the slider's lowest, highest and first factor.
SHOCKS = {
    "Demand changes": ("demand", 0.2, 2.0, 1.3),
    "Passengers mind prices more": ("elasticity", 1.0, 3.0, 1.5),
    "People book earlier or later": ("booking-curve", 0.5, 2.0, 1.5),
    "A shorter train": ("capacity", 0.1, 1.0, 0.5),
    "A cancelled train": ("train-cancelled", 0.0, 0.0, 0.0),
}


class Setting(NamedTuple):
    scenario: ry.Scenario
    seed: int
    key: str  # differs whenever the scenario or the seed does


def choose_setting() -> Setting | None:
    """What the sidebar says, or None while it waits for a file. Raises InputError."""
    source = st.sidebar.selectbox("Case", [*ry.list_scenarios(), UPLOAD])
    if not (chosen := choose_case(source)):
        return None
    base, identity = chosen
    changes = _demand(base, BUSY if source in ORDINARY else base.get("demand.scale")) | _shock(base)
    seed = st.sidebar.number_input("Seed", 0, 10**9, 0, help="The same seed brings the same shoppers.")
    key = repr((identity, changes))
    return Setting(_changed(key, base, changes), seed, f"{key} {seed}")


def choose_case(source: str) -> tuple[ry.Scenario, str] | None:
    """A bundled case or an upload, and a text that differs whenever it does; None while it waits for a file."""
    if not (chosen := _upload() if source == UPLOAD else (_bundled(source), source)):
        st.info(
            "Upload a CSV or workbook with the columns train, origin, destination, hours, fare and passengers."
        )
        return None
    made_up = f" Made up, not real data: {', '.join(chosen[0].made_up)}." if chosen[0].made_up else ""
    st.sidebar.caption(plain(chosen[0].get("description") + made_up))
    return chosen


@st.cache_resource(show_spinner=False)
def _bundled(name: str) -> ry.Scenario:
    return ry.load(name)


@st.cache_resource(show_spinner=False, max_entries=16)
def _changed(key: str, _base: ry.Scenario, _changes: dict[str, Any]) -> ry.Scenario:
    return _base.override(_changes)


def _upload() -> tuple[ry.Scenario, str] | None:
    file = st.sidebar.file_uploader(
        "Services table", type=["csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"]
    )
    overrides: dict[str, Any] = {"capacity": st.sidebar.number_input("Seats a train", 1, 10**6, 500)}
    with st.sidebar.expander("If the table is ambiguous"):
        stations = st.text_area("stations, in order, one a line")
        overrides["stations"] = [name for name in stations.splitlines() if name.strip()] or None
        overrides["files.decimal"] = st.selectbox("files.decimal", [".", ","], index=None)
        overrides["files.encoding"] = st.text_input("files.encoding") or None
    if file is None:
        return None
    scenario = _read(file.getvalue(), Path(file.name).name, overrides)
    with st.sidebar.expander("What was assumed"):
        st.text("\n".join(scenario.notes))
    return scenario, f"{hashlib.sha256(file.getvalue()).hexdigest()} {file.name} {overrides}"


@st.cache_resource(show_spinner=False, max_entries=4)
def _read(data: bytes, name: str, overrides: dict[str, Any]) -> ry.Scenario:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name[-100:].lower().replace(".toml", "_toml"))  # a table, whatever it is called
        path.write_bytes(data)
        return ry.load(path, overrides)


def _demand(base: ry.Scenario, scale: float) -> dict[str, Any]:
    elasticity = base.get("demand.elasticity")
    changes = {
        "demand.scale": st.sidebar.slider(
            "Demand, times the case's own", 0.5, 2.0, scale, 0.05, "×%.2f", help="Policies are told of it."
        )
    }
    own = {
        f'segments."{name}".elasticity': segment["elasticity"]
        for name, segment in base.get("segments").items()
        if segment["elasticity"]
    }
    for key, value in (own or {"demand.elasticity": elasticity}).items():
        label = "Elasticity, " + key.split('"')[1] if own else "Elasticity"
        changes[key] = st.sidebar.slider(plain(label), 0.0, 2.5, value, 0.01)
    return changes


def _shock(base: ry.Scenario) -> dict[str, Any]:
    label = st.sidebar.selectbox("Hidden shock", ["None", *SHOCKS])
    if label not in SHOCKS:
        return {}
    kind, lowest, highest, factor = SHOCKS[label]
    shock: dict[str, Any] = {"kind": kind}
    if highest:
        shock["factor"] = st.sidebar.slider("Factor", lowest, highest, factor, 0.05, "×%.2f")
    if kind in ("capacity", "train-cancelled"):
        shock["trains"] = [st.sidebar.selectbox("Train", base.trains)]
    days = base.get("sale.days")
    shock["from_day"] = st.sidebar.slider(
        "From day", 0.0, days - 0.5, 0.0 if kind == "booking-curve" else round(0.8 * days) * 1.0, 0.5
    )
    return {"shocks": [shock]}
