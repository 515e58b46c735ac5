"""The figures of a sweep: curves with bands for one key, and maps for two."""

from typing import Any

import numpy as np

from railyield.reporting.maps import blank_maps, uplift_maps
from railyield.reporting.style import (
    INTERVAL,
    NEUTRAL,
    Chart,
    chart,
    colours,
    heat_map,
    legend,
    money,
    name_ticks,
    short,
    thousands,
)
from railyield.studies.sweep.outcome import SweepOutcome


def uplift(sweep: SweepOutcome) -> Chart:
    title = f"Uplift over {short(sweep.policies[0])} by {' and '.join(sweep.axes)}"
    if len(sweep.axes) == 1:
        return _curves(sweep, "uplift", 100, title, "Uplift (%)")
    policies = sweep.policies[len(sweep.policies) > 1 :]
    return uplift_maps(sweep.summary, sweep.axes, policies, title)


def revenue(sweep: SweepOutcome) -> Chart:
    title, label = f"Revenue by {' and '.join(sweep.axes)}", money("Revenue", sweep.scenario.currency)
    if len(sweep.axes) == 1:
        return _curves(sweep, "revenue", 1, title, label)
    figure, panels, grids = blank_maps(
        sweep.summary,
        sweep.axes,
        sweep.policies,
        "revenue",
        title,
        "Mean revenue, on one scale for all policies.",
    )
    for axes, grid in zip(panels, grids, strict=True):
        image = heat_map(axes, grid, cmap="YlGnBu", origin="lower", vmin=grids.min(), vmax=grids.max())
    thousands(figure.colorbar(image, ax=panels, label=label).ax.yaxis)
    return figure


def _curves(sweep: SweepOutcome, column: str, scale: float, title: str, label: str) -> Chart:
    ((key, values),) = sweep.axes.items()
    data = sweep.summary[[key, "policy", column, f"{column}_low", f"{column}_high"]]
    figure, (axes,) = chart(title, "Bands are 95% intervals.", data, height=4.2)
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    places: Any = np.array(values) if numeric else np.arange(len(values))
    order = np.argsort(places)
    for policy, colour in colours(sweep.policies).items():
        mean, low, high = scale * data[data["policy"] == policy].iloc[order, 2:].to_numpy(float).T
        axes.fill_between(places[order], low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(places[order], mean, "o-", color=colour, markersize=4)
    if not numeric:
        name_ticks(axes.xaxis, values, most=12)
    if column == "uplift":
        axes.axhline(0, color=NEUTRAL, linewidth=0.8, zorder=0)
    axes.set(xlabel=key, ylabel=label)
    axes.grid(axis="y")
    thousands(axes.yaxis)
    legend(figure, colours(sweep.policies), INTERVAL)
    return figure


FIGURES = (uplift, revenue)
