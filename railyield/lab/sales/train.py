"""One train on one date: how it has sold, its prices, and the analyst's own rules for it."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from railyield.desks.folder import DeskFolder, DeskState
from railyield.lab.charts import Spec, number
from railyield.lab.sales import starting
from railyield.lab.sales.formats import as_text, label_of
from railyield.lab.widgets import optional_number, plain, text_table
from railyield.studies.plan.today.departures import HEADERS

JOURNEYS = 30  # that are listed, the largest
COLUMNS = (
    "origin",
    "destination",
    "sold",
    "to_come",
    "to_come_low",
    "to_come_high",
    "price_now",
    "days_unseen",
    "price_advised",
    "reason",
)
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"


def show(place: DeskFolder, state: DeskState) -> None:
    morning = state.mornings[-1]
    st.button("Back to the calendar", on_click=close)
    trains = place.table(morning, "trains")
    asked = st.query_params
    is_it = (trains["date"].astype(str) == asked.get("on")) & (trains["train"] == asked["train"])
    if "cabin" in trains:
        is_it &= trains["cabin"] == asked.get("cabin")
    if not is_it.any():
        st.info("That train is no longer on sale.")
        return
    (row,) = trains[is_it].to_dict("records")
    only = [(name, "==", row[name]) for name in ("date", "train", "cabin") if name in row]

    st.subheader(plain(label_of(row)))
    st.markdown(plain(_in_words(row)))
    curve = place.table(morning, "curves", only)
    left, right = st.columns(2, gap="large")
    with left:
        _booking_curve(curve, row)
    with right:
        _prices(place.table(morning, "prices", only), curve["days_before"].min())
    journeys = place.table(morning, "departures", only).sort_values("to_come", ascending=False, kind="stable")
    _journeys(journeys, st.session_state.get(_before_key(place, state, row), {}))
    _rule(place, state, row, journeys)


def _before_key(place: DeskFolder, state: DeskState, row: dict[Any, Any]) -> str:
    """Under which the page remembers what was advised for this train before its rule was last changed."""
    return f"before {place.path.name} {state.mornings[-1].today} {row['date']} {label_of(row)}"


def _journeys(journeys: pd.DataFrame, before: dict[tuple[str, str], float]) -> None:
    table = journeys.head(JOURNEYS)[list(COLUMNS)].rename(columns=HEADERS)
    if before:
        earlier = [before.get(pair) for pair in zip(table["From"], table["To"], strict=True)]
        table.insert(list(table).index("Advised"), "Advised before your change", earlier)
    text_table(as_text(table), "dense")
    if len(journeys) > JOURNEYS:
        st.caption(
            f"These are the largest {JOURNEYS} of its {len(journeys):,} journeys. The workbook has more."
        )


def close() -> None:
    for key in ("on", "train", "cabin"):
        st.query_params.pop(key, None)


def _in_words(row: dict[Any, Any]) -> str:
    days = "1 day" if row["days_left"] == 1 else f"{row['days_left']} days"
    words = (
        f"With {days} left it has sold {row['sold']:,}, where such a train has usually sold "
        f"{row['usual']:,.0f}. At your usual prices, about {row['to_come']:,.0f} more are to come."
    )
    if pd.notna(row["seats"]):
        words += (
            f" Its fullest stretch has {row['load']:.0%} of its {row['seats']:,.0f} seats taken, "
            f"and the chance that it sells out is {row['sell_out_chance']:.0%}."
        )
    return words


def _days() -> Spec:
    return number("days_before", "Days before departure", scale={"reverse": True, "nice": False})


def _booking_curve(curve: pd.DataFrame, row: dict[Any, Any]) -> None:
    st.markdown("**Tickets sold, against the usual**")
    end = curve["days_before"] == curve["days_before"].min()
    table = curve[["days_before", "usual_low", "usual_high", "sold"]]
    table = table.assign(forecast=end.map({True: curve["sold"].max() + row["to_come"]}))
    band = {"y": number("usual_low", "Tickets"), "y2": {"field": "usual_high"}}
    layers = [
        # The outline shows the band where it has no width, as when all such trains were full.
        {"mark": {"type": "area", "color": "grey", "stroke": "grey", "opacity": 0.25}, "encoding": band},
        {
            "mark": {"type": "line", "color": BLUE, "tooltip": True},
            "encoding": {"y": number("sold", "Tickets")},
        },
        {
            "mark": {"type": "circle", "color": ORANGE, "size": 120, "opacity": 1, "tooltip": True},
            "encoding": {"y": number("forecast", "Tickets")},
        },
    ]
    st.vega_lite_chart(table, {"encoding": {"x": _days()}, "layer": layers, "height": 290})
    st.caption(
        "Blue is this train. Eight in ten such trains stayed in the grey band. Orange is the forecast."
    )


def _prices(prices: pd.DataFrame, last_day: int) -> None:
    """`last_day` is that of the sale, in days before departure."""
    st.markdown("**Prices so far, and as advised**")
    if prices.empty:
        st.caption("The export does not show this train's prices.")
        return
    prices = prices.assign(journey=prices["origin"] + " to " + prices["destination"])
    today = prices[~prices["ahead"]].groupby("journey").tail(1).assign(ahead=True)
    departure = prices[prices["ahead"]].groupby("journey").tail(1).assign(days_before=last_day)
    table = pd.concat([prices, today, departure])[["journey", "days_before", "price", "ahead"]]
    encoding = {
        "x": _days(),
        "y": number("price", "Price", scale={"zero": False, "padding": 8}),
        "color": {
            "field": "journey",
            "title": None,
            "scale": {"range": [BLUE, ORANGE, GREEN]},
            "legend": {"orient": "top", "columns": 2},
        },
        "strokeDash": {
            "field": "ahead",
            "legend": None,
            "scale": {"domain": [False, True], "range": [[1, 0], [5, 3]]},
        },
    }
    mark = {"type": "line", "interpolate": "step-after", "tooltip": True}
    st.vega_lite_chart(table, {"mark": mark, "encoding": encoding, "height": 290})
    st.caption(
        "Its largest journeys, as their sales show them. Dashed is what the advice expects to post, if the train "
        "sells as forecast."
    )


def _rule(place: DeskFolder, state: DeskState, row: dict[Any, Any], journeys: pd.DataFrame) -> None:
    """The train has one rule for all its journeys, and one for each journey alone."""
    st.markdown("**Your own rule**")
    pairs = {
        f"{origin} to {destination}": (origin, destination)
        for origin, destination in journeys[["origin", "destination"]].to_numpy()
    }
    whole_train = ["Every journey of this train"] if len(pairs) > 1 else []
    scopes = [*whole_train, *pairs, "Every train on this date"]
    scope = st.columns(3)[0].selectbox("For", scopes)
    names: dict[str, Any] = {"date": str(row["date"])}
    if scope != scopes[-1]:
        names |= {name: row[name] for name in ("train", "cabin") if name in row}
    if scope in pairs:
        names |= dict(zip(("origin", "destination"), pairs[scope], strict=True))

    def conditions(rule: dict[str, Any]) -> dict[str, Any]:
        return {
            key: value for key, value in rule.items() if key not in ("floor", "ceiling", "frozen", "demand")
        }

    now = next((rule for rule in state.rules if conditions(rule) == names), {})
    form = f"rule {place.path.name} {names}"
    with st.form(form, border=False):
        floor, ceiling, event, frozen = st.columns(4, vertical_alignment="bottom")
        percent = round(100 * now["demand"] - 100) if "demand" in now else None
        more = optional_number(event, "Event: more demand (%)", percent, form, -100, 900)
        wanted = {
            "floor": optional_number(floor, "Floor: lowest price", now.get("floor"), form, 0.01, step=1.0),
            "ceiling": optional_number(
                ceiling, "Ceiling: highest price", now.get("ceiling"), form, 0.01, step=1.0
            ),
            "demand": 1 + more / 100 if more else None,
            "frozen": frozen.checkbox("Freeze today's price", bool(now.get("frozen"))) or None,
        }
        with st.container(horizontal=True):
            is_applied = st.form_submit_button("Apply and advise again", type="primary")
            is_removed = st.form_submit_button("Remove this rule", disabled=not now)
    if is_applied and (wanted["floor"] or 0) > (wanted["ceiling"] or math.inf):
        st.error("The floor is above the ceiling, so nothing was changed.")
    elif is_applied or is_removed:
        own = {key: value for key, value in wanted.items() if value is not None and is_applied}
        # From the desk as it is now, since someone else may have set a rule while this page was open.
        others = [rule for rule in place.state().rules if conditions(rule) != names]
        advised = journeys.set_index(["origin", "destination"])["price_advised"]
        st.session_state[_before_key(place, state, row)] = advised.to_dict()
        done = f"The rule is {'saved' if own else 'removed'}, and the advice is new."
        starting.advise(place.path, rules=[*others, *([names | own] if own else [])], done=done)
