"""Compare: a small Monte Carlo run, redone at every change."""

import streamlit as st

import railyield as ry
from railyield.lab import charts
from railyield.lab.sidebar import Setting
from railyield.lab.widgets import describe, picture, plain, policy_names, results_table

QUICK = 200_000  # passengers over all replications that one change can simulate at once


def show(setting: Setting) -> None:
    left, right = st.columns([3, 1])
    policies = left.multiselect(
        "Policies; the first is the baseline",
        policy_names(),
        ["fixed", "two-stage-ramp", "adaptive"],
    )
    effort = right.selectbox(
        "Replications",
        [1, 10, 25],
        format_func={1: "Few, quickly", 10: "Ten times more", 25: "25 times more"}.__getitem__,
    )
    if not policies:
        st.info("Choose at least one policy.")
        return
    describe(policies)
    replications = effort * int(min(max(QUICK / max(setting.scenario.passengers, 1), 2), 40))
    result = _run(setting.key, setting, policies, replications)
    st.markdown(f"**{plain(result.verdict)}** {replications:,} replications.")
    results_table(result)
    charts.uplift(result)
    charts.booking_curves(result)
    charts.prices(result)
    st.image(picture(result.figure("loads")), width="stretch")


@st.cache_resource(show_spinner="Simulating…", max_entries=16)
def _run(key: str, _setting: Setting, policies: list[str], replications: int) -> ry.Result:
    return ry.run(_setting.scenario, policies, replications=replications, seed=_setting.seed, workers=1)
