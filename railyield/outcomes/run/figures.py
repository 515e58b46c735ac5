"""The figures of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from railyield.outcomes.run.day_figures import hours, operator_prices, operators, timetable
from railyield.outcomes.run.outcome import RunOutcome
from railyield.reporting.display import percent
from railyield.reporting.line_figures import leg_map
from railyield.reporting.shown_products import PRODUCT, products_to_show
from railyield.reporting.style import (
    GAIN,
    LOSS,
    NEUTRAL,
    RULE,
    Chart,
    chart,
    colours,
    legend,
    money,
    name_ticks,
    short,
    thousands,
)
from railyield.scenarios.scenario import model_of
from railyield.sim.arrays import ratio

ARRIVED = "Share of the sale's shoppers who have come (%)"
PARTS = {
    "price": "Price",
    "volume": "Volume",
    "mix": "Mix of trips",
    "after_sale": "Fees and refunds",
    "total": "Total",
}


def uplift(result: RunOutcome) -> Chart:
    data = result.summary[["uplift", "uplift_low", "uplift_high"]]
    caption = (
        "Every policy meets the same shoppers. Where an interval crosses "
        "zero, the run cannot tell a policy from the baseline."
    )
    title = f"Revenue against {short(result.policies[0])}, with 95% intervals"
    figure, (axes,) = chart(title, caption, data, height=1.4 + 0.45 * len(data))
    axes.axvline(0, color=NEUTRAL, linewidth=1)
    for k, (colour, (mean, low, high)) in enumerate(
        zip(colours(result.policies).values(), 100 * data.to_numpy(), strict=True)
    ):
        axes.barh(k, mean, 0.5, color=colour, alpha=0.3)
        axes.plot([low, high], [k, k], "|-", color=colour, linewidth=2, markersize=10)
        side = -1 if mean < 0 else 1
        end = np.nan_to_num(np.fmax(side * mean, side * (high if side > 0 else low))) * side
        label = percent(mean / 100) if k else "baseline"
        axes.annotate(
            label,
            (end, k),
            (7 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
        )
    name_ticks(axes.yaxis, result.policies)
    axes.use_sticky_edges = False
    axes.margins(x=0.16)
    axes.set(xlabel="Uplift (%)", ylim=(len(data) - 0.4, -0.6))
    axes.grid(axis="x")
    return figure


def revenue(result: RunOutcome) -> Chart:
    data = pd.DataFrame(result.revenue.T, columns=list(result.policies)).rename_axis("replication")
    caption = (
        "The spread from one departure day to the next, as a histogram for each policy. Dots mark the means."
    )
    height = 1.5 + 0.55 * len(result.policies)
    figure, (axes,) = chart("How much one sale's revenue varies", caption, data, height)
    for row, (values, colour) in enumerate(
        zip(result.revenue, colours(result.policies).values(), strict=True)
    ):
        # Each policy has bins of its own: on shared ones, a steady policy would fall into a single bin.
        counts, edges = np.histogram(values, int(np.clip(result.replications**0.5, 5, 30)))
        axes.stairs(
            row - 0.8 * counts / counts.max(), edges, baseline=row, color=colour, fill=True, alpha=0.5
        )
        axes.plot(values.mean(), row, "o", color=colour, zorder=5)
    name_ticks(axes.yaxis, result.policies)
    axes.set(xlabel=money("Revenue", result.scenario.currency), ylim=(len(result.policies) - 0.7, -1))
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="y")
    thousands(axes.xaxis)
    return figure


def revenue_bridge(result: RunOutcome) -> Chart:
    data = result.table("revenue_bridge").set_index("policy")
    parts = {key: name for key, name in PARTS.items() if key != "after_sale" or data[key].abs().max() > 1e-3}
    shown = data.iloc[1:] if len(data) > 1 else data
    caption = (
        "Price: the same tickets, sold for more or less. Volume: more or fewer tickets, at the baseline's mean price. "
        "Mix: a shift between cheap and dear trips. The parts add up to the total."
    )
    title = f"Why revenue differs from {short(result.policies[0])}: price against volume"
    figure, panels = chart(
        title, caption, data, height=3, panels=len(shown), across=3, sharex=True, sharey=True
    )
    for axes, (policy, row) in zip(panels, shown.iterrows(), strict=True):
        values = 100 * ratio(row[list(parts)].to_numpy(float), result.revenue[0].mean())
        tones = [
            *(GAIN if value > 0 else LOSS for value in values[:-1]),
            colours(result.policies)[str(policy)],
        ]
        bars = axes.barh(list(parts.values()), values, 0.6, color=tones)
        axes.bar_label(bars, [percent(value / 100) for value in values], padding=3, fontsize=9)
        axes.axvline(0, color=NEUTRAL, linewidth=1)
        axes.use_sticky_edges = False
        axes.margins(x=0.45)
        axes.set(title=short(policy), ylim=(len(parts) - 0.5, -0.5))
    figure.supxlabel("Share of the baseline's revenue (%)", fontsize=10)
    return figure


def booking_curves(result: RunOutcome) -> Chart:
    data = result.table("booking_curves")
    caption = (
        "Running totals, as means over the replications. A saw-tooth on the right is "
        "shoppers who are turned away in one period and come back in the next."
    )
    figure, (left, right) = chart(
        "How the trains fill, and when each policy gains or loses", caption, data, panels=2
    )
    base = data[data["policy"] == result.policies[0]]["revenue"].to_numpy()
    for policy, colour in colours(result.policies).items():
        own = data[data["policy"] == policy]
        look: dict[str, Any] = {"color": colour, "linewidth": _line_width(result, policy)}
        left.plot([0, *own["day"]], [0, *own["tickets"]], **look)
        right.plot([0, *100 * own["share_arrived"]], [0, *(own["revenue"] - base)], **look)
    left.set(xlabel="Day of the sale", ylabel="Tickets held")
    right.set(xlabel=ARRIVED, ylabel=money("Revenue over the baseline", result.scenario.currency))
    for axes in (left, right):
        thousands(axes.yaxis)
        axes.grid(axis="y")
    legend(figure, colours(result.policies))
    return figure


def prices(result: RunOutcome, market: Sequence[str] | None = None) -> Chart:
    """`market` is an origin and a destination. Default: the pair that earns most."""
    data = result.table("prices")
    top = products_to_show(result.table("products"), data, result.scenario.trains, market)
    origin, destination = top[["origin", "destination"]].iloc[0]
    data = data[(data["origin"] == origin) & (data["destination"] == destination)]
    caption = (
        "The mean price posted for the market's best-selling products. The "
        "grey band is the range allowed, and the dotted line the fare."
    )
    title = f"How prices move on {short(origin)}–{short(destination)}"
    figure, panels = chart(
        title, caption, data, height=3.6, panels=len(top), sharey=top["fare"].nunique() == 1
    )
    for axes, (_, product) in zip(panels, top.iterrows(), strict=True):
        _price_paths(axes, result, data[(data[PRODUCT] == product[PRODUCT]).all(axis=1)], product["fare"])
        axes.set_title(short(product["label"]))
    panels[0].set_ylabel(money("Price", result.scenario.currency))
    figure.supxlabel(ARRIVED, fontsize=10)
    legend(figure, colours(result.policies), {"Allowed band": ("band", RULE), "Fare": ("dotted", "black")})
    return figure


def _price_paths(axes: Axes, result: RunOutcome, prices: pd.DataFrame, fare: float) -> None:
    low, high = model_of(result.scenario).rules.price_band
    axes.axhspan(low * fare, high * fare, color=RULE, alpha=0.25, linewidth=0)
    for policy, colour in colours(result.policies).items():
        path = prices[prices["policy"] == policy]
        edges = [*100 * path["share_arrived"], 100]
        axes.stairs(path["price"], edges, baseline=None, color=colour, linewidth=_line_width(result, policy))
    axes.axhline(fare, color="black", linestyle=":", linewidth=0.8)
    thousands(axes.yaxis)


def _line_width(result: RunOutcome, policy: str) -> float:
    """The baseline is wider, so that it still shows under a policy that does the same."""
    return 3.5 if policy == result.policies[0] else 1.5


def loads(result: RunOutcome) -> Chart:
    data = result.table("legs")
    network = model_of(result.scenario).network
    caption = "Mean share of seats taken at departure, leg by leg. Blank where a train does not run."
    height = 1.9 + min(0.3 * len(network.trains), 5.5)
    across = 2 if len(network.stations) <= 12 or len(network.trains) > 30 else 1
    figure, panels = chart(
        "Which legs fill, train by train", caption, data, height, len(result.policies), across, sharey=True
    )
    lowest = min(10 * np.floor(10 * np.nan_to_num(data["load_factor"].min())), 70)
    for axes, policy in zip(panels, result.policies, strict=True):
        own = data[data["policy"] == policy]
        image = leg_map(
            axes, network, 100 * own["passengers"].to_numpy(), own["seats"].to_numpy(), vmin=lowest, vmax=100
        )
        axes.set_title(short(policy))
    figure.colorbar(
        image, ax=panels, label="Load factor (%)", shrink=min(1, 4 / figure.get_figheight()), aspect=25
    )
    return figure


FIGURES = (
    uplift,
    revenue,
    revenue_bridge,
    booking_curves,
    prices,
    loads,
    timetable,
    hours,
    operators,
    operator_prices,
)
