"""Pieces that the views share."""

import re
from io import BytesIO
from typing import Any

import streamlit as st

import railyield as ry


def plain(text: object) -> str:
    """`text` as Markdown that shows it as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def problem(error: ry.InputError) -> None:
    st.error("That cannot be used.")
    st.code(str(error), language=None, wrap_lines=True)


def picture(figure: Any) -> bytes:
    image = BytesIO()
    figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 1})
    return image.getvalue()


def money(value: float, scenario: ry.Scenario) -> str:
    return plain(f"{value:,.0f} {scenario.currency}".strip())


def scoreboard(state: ry.State, turned_away: int, scenario: ry.Scenario) -> None:
    revenue, tickets, refused = st.columns([4, 3, 3])
    revenue.metric(plain(f"Revenue {scenario.currency}"), f"{state.revenue:,.0f}")
    tickets.metric("Tickets sold", f"{state.sold.sum():,}")
    refused.metric("Turned away", f"{turned_away:,}")


def results_table(result: ry.Result) -> None:
    """Revenue and uplift by policy, with intervals where there is more than one replication."""
    rows = []
    for policy, row in result.summary.iterrows():
        baseline = policy == result.policies[0]
        interval = {
            "95% interval": "" if baseline else f"{row['uplift_low']:+.2%} to {row['uplift_high']:+.2%}"
        }
        cells = {"Policy": policy, f"Revenue {result.scenario.currency}".strip(): f"{row['revenue']:,.0f}"}
        cells |= {"Uplift": "baseline" if baseline else f"{row['uplift']:+.2%}"}
        cells |= interval if result.replications > 1 else {}
        cells |= {"Mean price": f"{row['mean_price']:,.2f}", "Load factor": f"{row['load_factor']:.1%}"}
        rows.append(cells | {"Turned away": f"{row['turned_away']:,.0f}"})
    st.table([{plain(key): plain(value) for key, value in row.items()} for row in rows])
