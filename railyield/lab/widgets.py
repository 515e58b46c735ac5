"""Pieces that the views share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from io import BytesIO
from typing import Any

import streamlit as st

import railyield as ry

STYLE = """
.stMainBlockContainer { padding: 3rem 3rem }
[data-testid=stMetricValue] { font-size: 1.6rem }
table.plain { width: 100%; border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
table.plain :is(th, td) { padding: 0.3rem 0.6rem; text-align: left; border-bottom: 1px solid #E3E6EA }
table.dense { font-size: 0.8rem }
table.dense :is(th, td) { padding: 0.25rem 0.3rem }
.scroll { overflow-x: auto }
@media (max-width: 640px) {
  .stMainBlockContainer { padding: 3rem 0.8rem }
  table.plain { font-size: 0.8rem }
  table.plain :is(th, td) { padding: 0.3rem }
}
"""


def plain(text: object) -> str:
    """`text` as Markdown that shows it as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def text_table(rows: Sequence[Mapping[Any, object]], look: str = "") -> None:
    """As plain HTML: Streamlit's own tables read Markdown, and would make a link of a name such as www.a.org."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row.values()) for row in rows)
    st.html(f"<div class=scroll><table class='plain {look}'>{line('th', rows[0])}{body}</table></div>")


def optional_number(place: Any, label: str, now: float | None, key: str, *bounds: float, **more: Any) -> Any:
    """A box that starts at `now` and can be emptied, which Streamlit forbids if `now` is given as its value."""
    key = f"{key} {label} {now}"
    st.session_state.setdefault(key, now)
    return place.number_input(label, *bounds, value=None, key=key, **more)


def set_up_page(title: str) -> None:
    st.set_page_config(page_title=title, layout="wide")
    st.html(f"<style>{STYLE}</style>")


def describe(policies: Iterable[str]) -> None:
    texts = ry.list_policies()
    st.caption(
        "  \n".join(f"**{name}**: {plain(texts[name].partition(' Options:')[0])}" for name in policies)
    )


def policy_names() -> list[str]:
    """Those that need no file, no season and no fit."""
    return [name for name in ry.list_policies() if name not in ("price-table", "learning", "advice")]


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
    text_table(rows)
