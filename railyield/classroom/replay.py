"""Replay: one sale under two policies, moment by moment."""

from copy import copy
from typing import NamedTuple

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.classroom.sidebar import Setting
from railyield.classroom.widgets import picture, plain, scoreboard

SHARES = range(0, 101, 5)  # of the forecast's shoppers, in per cent


class Frame(NamedTuple):
    sale: ry.Sale  # a shallow copy, which keeps the state of its moment
    turned_away: int
    prices: pd.Series  # of the richest market, by product


def show(setting: Setting) -> None:
    share = st.select_slider("Share of the shoppers who have come", SHARES, 50, format_func="{}%".format)
    names = list(ry.list_policies())
    for column, label, first in zip(
        st.columns(2, gap="large"), ("Left policy", "Right policy"), ("fixed", "adaptive"), strict=True
    ):
        with column:
            market, frames = _film(setting.key, setting, st.selectbox(label, names, names.index(first)))
            now = SHARES.index(share)
            scoreboard(frames[now].sale.state, frames[now].turned_away, setting.scenario)
            st.image(picture(frames[now].sale.figure()), width="stretch")
            _charts(market, frames, now, setting.scenario)


def _charts(market: str, frames: list[Frame], now: int, scenario: ry.Scenario) -> None:
    prices = pd.DataFrame([frame.prices for frame in frames[: now + 1]], index=SHARES[: now + 1])
    table = prices.rename_axis("share").reset_index().melt("share", var_name="product", value_name="price")
    across = {
        "field": "share",
        "type": "quantitative",
        "title": "Shoppers who have come (%)",
        "scale": {"domain": [0, 100]},
    }
    band = [
        factor * fare
        for factor, fare in zip(
            scenario.get("sale.price_band"), (frames[0].prices.min(), frames[0].prices.max()), strict=True
        )
    ]
    price = {
        "field": "price",
        "type": "quantitative",
        "title": f"Price {scenario.currency}",
        "scale": {"domain": band},
    }
    st.caption(plain(f"Prices on {market}"))
    encoding = {
        "x": across,
        "y": price,
        "color": {
            "field": "product",
            "title": None,
            "scale": {"range": ["#332288", "#AA4499", "#117733", "#44AA99"]},
        },
    }
    st.vega_lite_chart(
        table, {"mark": {"type": "line", "interpolate": "step-before"}, "encoding": encoding, "height": 220}
    )
    refused = pd.DataFrame(
        {"share": SHARES[: now + 1], "shoppers": [frame.turned_away for frame in frames[: now + 1]]}
    )
    most = max(10, *(frame.turned_away for frame in frames))
    away = {
        "field": "shoppers",
        "type": "quantitative",
        "title": "Turned away",
        "scale": {"domain": [0, most]},
    }
    st.vega_lite_chart(
        refused,
        {"mark": {"type": "area", "color": "#B2182B"}, "encoding": {"x": across, "y": away}, "height": 180},
    )


@st.cache_resource(show_spinner="Simulating…", max_entries=8)
def _film(key: str, _setting: Setting, policy: str) -> tuple[str, list[Frame]]:
    """The name of the richest market, and the sale at each of `SHARES`."""
    opening = ry.Sale(_setting.scenario, seed=_setting.seed)
    forecast = opening.state.forecast
    days = [*forecast.day_at([share / 100 for share in SHARES[:-1]]), forecast.days]
    products = opening.products().assign(value=forecast.demand() * forecast.fares)
    richest = products.groupby(["origin", "destination"])["value"].transform("sum")
    top = products.loc[[richest.idxmax()], ["origin", "destination"]]
    shown = products.reset_index().merge(top).nlargest(4, "value").sort_values("index")
    labels = (shown["train"] + " " + shown["cabin"] + " " + shown["class"]).str.strip()

    sale, frames = ry.Sale(_setting.scenario, policy, seed=_setting.seed, stops=days), []
    for day in days:
        while sale.state.day < day:
            sale.step(sale.advice())
        frames.append(
            Frame(
                copy(sale), sale.turned_away, pd.Series(sale.state.prices[shown["index"]], labels.to_numpy())
            )
        )
    return "–".join(top.iloc[0]), frames
