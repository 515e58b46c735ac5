"""Maps of a measure over the values of two keys, from a table with a row for each point and policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from railyield.reporting.style import (
    Chart,
    chart,
    diverging,
    heat_map,
    legend,
    name_ticks,
    short,
)
from railyield.sim.arrays import Floats

Values = Mapping[str, Sequence[Any]]  # of each of the two keys


def uplift_maps(summary: pd.DataFrame, values: Values, policies: Sequence[str], title: str) -> Chart:
    """A map of uplift over two keys for each of `policies`, with the line on which it breaks even."""
    caption = (
        "Uplift in per cent. The black line is where a policy breaks "
        "even with the baseline, interpolated between points."
    )
    figure, panels, grids = blank_maps(summary, values, policies, "uplift", title, caption)
    for axes, grid in zip(panels, 100 * grids, strict=True):
        labels = np.char.mod("%+.1f", grid) if max(grid.shape) <= 9 else None
        image = heat_map(axes, grid, labels, origin="lower", **diverging(100 * grids))
        if min(grid.shape) > 1 and (grid < 0).any() and (grid > 0).any():
            axes.contour(grid, [0], colors="black", linewidths=1.2, alpha=0.7)
    figure.colorbar(image, ax=panels, label="Uplift (%)", shrink=min(1, 4 / figure.get_figheight()))
    legend(figure, {}, {"Breaks even": ("line", "black")})
    return figure


def blank_maps(
    summary: pd.DataFrame, values: Values, policies: Sequence[str], column: str, title: str, caption: str
) -> tuple[Chart, list[Axes], Floats]:
    """A panel for each of `policies`, and the numbers of `column` to draw on it."""
    data = summary[[*values, "policy", column, f"{column}_low", f"{column}_high"]]
    (across, xs), (up, ys) = values.items()
    figure, panels = chart(title, caption, data, height=3.9, panels=len(policies), across=2)
    for axes, policy in zip(panels, policies, strict=True):
        name_ticks(axes.xaxis, xs, most=9)
        name_ticks(axes.yaxis, ys, most=12)
        axes.set(title=short(policy), xlabel=across, ylabel=up)
    grids = [
        data[data["policy"] == policy][column].to_numpy().reshape(len(xs), len(ys)).T for policy in policies
    ]
    return figure, panels, np.array(grids)
