"""The figures of a sweep: curves with bands for one key, and maps for two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from railyield.reporting.style import (
    INTERVAL,
    NEUTRAL,
    Chart,
    chart,
    colours,
    diverging,
    heat_map,
    legend,
    money,
    name_ticks,
    short,
    thousands,
)
from railyield.sim.arrays import Floats
from railyield.studies.sweep.outcome import SweepOutcome


def uplift(sweep: SweepOutcome) -> Chart:
    title = f"Uplift over {short(sweep.policies[0])} by {' and '.join(sweep._axes)}"
    if len(sweep._axes) == 1:
        return _curves(sweep, "uplift", 100, title, "Uplift (%)")
    policies = sweep.policies[len(sweep.policies) > 1 :]
    return uplift_maps(sweep, policies, title)


def revenue(sweep: SweepOutcome) -> Chart:
    title, label = f"Revenue by {' and '.join(sweep._axes)}", money("Revenue", sweep.scenario.currency)
    if len(sweep._axes) == 1:
        return _curves(sweep, "revenue", 1, title, label)
    figure, panels, grids = _maps(
        sweep, sweep.policies, "revenue", title, "Mean revenue, on one scale for all policies."
    )
    for axes, grid in zip(panels, grids, strict=True):
        image = heat_map(axes, grid, cmap="YlGnBu", origin="lower", vmin=grids.min(), vmax=grids.max())
    thousands(figure.colorbar(image, ax=panels, label=label).ax.yaxis)
    return figure


def uplift_maps(sweep: SweepOutcome, policies: Sequence[str], title: str) -> Chart:
    """A map of uplift over two keys for each of `policies`, with the line on which it breaks even."""
    caption = (
        "Uplift in per cent. The black line is where a policy breaks "
        "even with the baseline, interpolated between points."
    )
    figure, panels, grids = _maps(sweep, policies, "uplift", title, caption)
    for axes, grid in zip(panels, 100 * grids, strict=True):
        labels = np.char.mod("%+.1f", grid) if max(grid.shape) <= 9 else None
        image = heat_map(axes, grid, labels, origin="lower", **diverging(100 * grids))
        if min(grid.shape) > 1 and (grid < 0).any() and (grid > 0).any():
            axes.contour(grid, [0], colors="black", linewidths=1.2, alpha=0.7)
    figure.colorbar(image, ax=panels, label="Uplift (%)", shrink=min(1, 4 / figure.get_figheight()))
    legend(figure, {}, {"Breaks even": ("line", "black")})
    return figure


def _maps(
    sweep: SweepOutcome, policies: Sequence[str], column: str, title: str, caption: str
) -> tuple[Chart, list[Axes], Floats]:
    data = sweep.summary[[*sweep._axes, "policy", column, f"{column}_low", f"{column}_high"]]
    (across, xs), (up, ys) = sweep._axes.items()
    figure, panels = chart(title, caption, data, height=3.9, panels=len(policies), across=2)
    for axes, policy in zip(panels, policies, strict=True):
        name_ticks(axes.xaxis, xs, most=9)
        name_ticks(axes.yaxis, ys, most=12)
        axes.set(title=short(policy), xlabel=across, ylabel=up)
    grids = [
        data[data["policy"] == policy][column].to_numpy().reshape(len(xs), len(ys)).T for policy in policies
    ]
    return figure, panels, np.array(grids)


def _curves(sweep: SweepOutcome, column: str, scale: float, title: str, label: str) -> Chart:
    ((key, values),) = sweep._axes.items()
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
