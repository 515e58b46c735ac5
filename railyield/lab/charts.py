"""Charts that the browser draws. Matplotlib would take longer over them than the simulation does."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.lab.widgets import plain
from railyield.reporting.shown_products import PAIR, PRODUCT, products_to_show
from railyield.reporting.style import colours

Spec = dict[str, Any]  # of Vega-Lite


def number(field: str, title: str, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title.strip(), **more}


ARRIVED = number("share", "Shoppers who have come (%)", scale={"domain": [0, 100]})


def draw(table: pd.DataFrame, mark: Spec, height: int = 220, **encoding: Spec) -> None:
    st.vega_lite_chart(table, {"mark": mark | {"tooltip": True}, "encoding": encoding, "height": height})


def uplift(result: ry.Result) -> None:
    table = (100 * result.summary[["uplift", "uplift_low", "uplift_high"]]).round(3).reset_index()
    rows = {
        "y": {"field": "policy", "title": None, "sort": None},
        "color": _by_policy(result.policies, False),
    }
    title = "Uplift (%), and 95% interval"
    layers = [
        {
            "mark": {"type": "bar", "opacity": 0.35, "tooltip": True},
            "encoding": {"x": number("uplift", title)},
        },
        {
            "mark": {"type": "rule", "strokeWidth": 4, "strokeCap": "round"},
            "encoding": {"x": number("uplift_low", title), "x2": {"field": "uplift_high"}},
        },
    ]
    st.vega_lite_chart(table, {"encoding": rows, "layer": layers, "height": 70 + 32 * len(table)})


def booking_curves(result: ry.Result) -> None:
    table = result.table("booking_curves")
    baseline = table.groupby("day")["revenue"].transform("first")
    table = table.assign(share=100 * table["share_arrived"], gain=table["revenue"] - baseline)
    colour, (left, right) = _by_policy(result.policies, True), st.columns(2, gap="large")
    with left:
        st.markdown("**How the trains fill**")
        days, tickets = number("day", "Day of the sale"), number("tickets", "Tickets held")
        draw(table, {"type": "line"}, 380, x=days, y=tickets, color=colour)
    with right:
        st.markdown("**When each policy gains or loses**")
        gain = number("gain", f"Revenue over the baseline {result.scenario.currency}")
        draw(table, {"type": "line"}, 380, x=ARRIVED, y=gain, color=colour)


def prices(result: ry.Result) -> None:
    posted = result.table("prices")
    top = products_to_show(result.table("products"), posted, result.scenario.trains)
    st.markdown(f"**How prices move on {plain('–'.join(top[PAIR].iloc[0]))}**")
    for k, column in enumerate(st.columns(len(top))):
        path = posted.merge(top.iloc[[k]][PRODUCT])
        path = path.assign(share=100 * path["share_arrived"])
        path = pd.concat([path, path.groupby("policy").tail(1).assign(share=100.0)])
        band = {"domain": [top["fare"].iloc[k] * factor for factor in result.scenario.get("sale.price_band")]}
        price = number("price", f"Price {result.scenario.currency}", scale=band)
        with column:
            st.caption(plain(top["label"].iloc[k]))
            steps = {"type": "line", "interpolate": "step-after"}
            draw(path, steps, x=ARRIVED, y=price, color=_by_policy(result.policies, False))


def _by_policy(policies: Sequence[str], legend: bool) -> Spec:
    scale = {"domain": list(policies), "range": list(colours(policies).values())}
    return {
        "field": "policy",
        "scale": scale,
        "legend": {"title": None, "orient": "bottom", "columns": 2} if legend else None,
    }
