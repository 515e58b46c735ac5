"""Replay: one sale under two policies, moment by moment."""

from copy import copy
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.lab.charts import ARRIVED, draw, number
from railyield.lab.sidebar import Setting
from railyield.lab.widgets import describe, picture, plain, policy_names, scoreboard
from railyield.reporting.shown_products import best_sellers, on_one_pair

SHARES = range(0, 101, 5)  # of the forecast's shoppers, in per cent
TRAIN_COLOURS = ["#332288", "#AA4499", "#117733", "#44AA99"]


class Frame(NamedTuple):
    sale: ry.Sale  # a shallow copy, which keeps the state of its moment
    turned_away: int
    prices: pd.Series  # of the richest market, by product


def show(setting: Setting) -> None:
    share = st.select_slider("Share of the shoppers who have come", SHARES, 90, format_func="{}%".format)
    names = policy_names()
    now = SHARES.index(share)
    columns = st.columns(2, gap="large")
    sides = zip(columns, ("Left policy", "Right policy"), ("fixed", "adaptive"), strict=True)
    films = []
    for side, label, first in sides:
        with side:
            describe([policy := st.selectbox(label, names, names.index(first))])
        films.append(_film(setting.key, setting, policy))
    most = max(10, *(frame.turned_away for _, frames in films for frame in frames))
    for column, (market, frames) in zip(columns, films, strict=True):
        with column:
            scoreboard(frames[now].sale.state, frames[now].turned_away, setting.scenario)
            st.image(picture(frames[now].sale.figure()), width="stretch")
            _price_chart(market, frames[: now + 1], setting.scenario)
            _refusal_chart(frames[: now + 1], most)


def _price_chart(market: str, frames: list[Frame], scenario: ry.Scenario) -> None:
    """A frame holds the prices of the stretch that ends at it. The first, before any review, holds the fares."""
    fares, (floor, ceiling) = frames[0].prices, scenario.get("sale.price_band")
    rows = [frame.prices for frame in (frames[min(1, len(frames) - 1)], *frames[1:])]
    prices = pd.DataFrame(rows, pd.Index(SHARES[: len(rows)], name="share"))
    table = prices.melt(var_name="product", value_name="price", ignore_index=False).reset_index()
    band = {"domain": [floor * fares.min(), ceiling * fares.max()]}
    price = number("price", f"Price {scenario.currency}", scale=band)
    colour: dict[str, Any] = {
        "field": "product",
        "title": None,
        "sort": None,
        "scale": {"range": TRAIN_COLOURS},
    }
    colour |= {"legend": {"orient": "bottom", "columns": 2}}
    st.caption(plain(f"Prices on {market}"))
    draw(table, {"type": "line", "interpolate": "step-before"}, 340, x=ARRIVED, y=price, color=colour)


def _refusal_chart(frames: list[Frame], most: int) -> None:
    table = pd.DataFrame(
        {"share": SHARES[: len(frames)], "shoppers": [frame.turned_away for frame in frames]}
    )
    away = number("shoppers", "Turned away", scale={"domain": [0, most]})
    draw(table, {"type": "area", "color": "#B2182B"}, 180, x=ARRIVED, y=away)


@st.cache_resource(show_spinner="Simulating…", max_entries=8)
def _film(key: str, _setting: Setting, policy: str) -> tuple[str, list[Frame]]:
    """The name of the richest market, and the sale at each of `SHARES`."""
    opening = ry.Sale(_setting.scenario, seed=_setting.seed)
    forecast = opening.state.forecast
    days = [*forecast.day_at([share / 100 for share in SHARES[:-1]]), forecast.days]
    shown = best_sellers(
        on_one_pair(opening.products().assign(value=forecast.demand() * forecast.fares)),
        opening.scenario.trains,
    )
    sale, frames = ry.Sale(_setting.scenario, policy, seed=_setting.seed, stops=days), []
    for day in days:
        while sale.state.day < day:
            sale.step(sale.advice())
        prices = pd.Series(sale.state.prices[shown.index], shown["label"].to_numpy())
        frames.append(Frame(copy(sale), sale.turned_away, prices))
    return "–".join(shown[["origin", "destination"]].iloc[0]), frames
