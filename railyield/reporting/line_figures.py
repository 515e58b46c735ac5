"""Pictures of the line itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from railyield.reporting.style import GAIN, RULE, Chart, chart, label_cell, name_ticks, short
from railyield.sim.arrays import Floats, ratio
from railyield.sim.model.network import Network

RUN_STEPS = 400


def stop_patterns(network: Network, caption: str) -> Chart:
    stops = [(leg.train, stop) for leg in network.resources for stop in (leg.origin, leg.destination)]
    data = pd.DataFrame(list(dict.fromkeys(stops)), columns=["train", "stop"])
    figure, (axes,) = chart(
        "Where each train stops", caption, data, height=1.3 + min(0.35 * len(network.trains), 9)
    )
    for row, train in enumerate(network.trains):
        places = [network.stations.index(stop) for stop in data[data["train"] == train]["stop"]]
        axes.plot(
            places,
            [row] * len(places),
            "o-",
            color=RULE,
            markerfacecolor=GAIN,
            markeredgecolor=GAIN,
            linewidth=2,
        )
    _station_ticks(axes, network, 0)
    name_ticks(axes.yaxis, network.trains)
    axes.set(ylim=(len(network.trains) - 0.5, -0.5), xlabel="Station")
    axes.grid(axis="x")
    return figure


def leg_map(
    axes: Axes, network: Network, top: Floats, bottom: Floats, cmap: str = "YlGnBu", **scale: Any
) -> Any:
    """Trains by legs, each leg one cell, coloured by `top` over `bottom` (R,), each summed over the cabins.

    A train with no `bottom` on any leg does not run, and is left out.
    """
    shown = np.unique(network.resource_train[bottom > 0]).tolist() or list(range(len(network.trains)))
    row_of = {train: row for row, train in enumerate(shown)}
    trains = [network.trains[train] for train in shown]
    columns = RUN_STEPS if network.branched else len(network.stations) - 1
    legs: dict[tuple[int, int, int], Floats] = defaultdict(lambda: np.zeros(2))
    for (start, end), train, *both in zip(_spans(network), network.resource_train, top, bottom, strict=True):
        if train in row_of:
            legs[row_of[train], start, end] += both
    boxes = np.array([[(a, row), (b, row), (b, row + 1), (a, row + 1)] for row, a, b in legs]) - 0.5
    sums, roomy = np.array(list(legs.values())), len(trains) <= 18
    values = ratio(sums[:, 0], sums[:, 1], np.nan)
    image = PolyCollection(
        list(boxes), array=values, cmap=cmap, edgecolors="white", linewidths=1 if roomy else 0.2
    )
    image.set(clim=(scale.get("vmin"), scale.get("vmax")), rasterized=len(boxes) > 300)
    axes.add_collection(image)
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(len(trains) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for box, value in zip(boxes, values, strict=True) if roomy else ():
        if np.isfinite(value) and np.ptp(box[:, 0]) >= columns / 25:
            label_cell(
                axes,
                box.mean(axis=0),
                f"{value:.0f}" if np.nanmax(values) >= 20 else f"{value:.1f}",
                image.to_rgba(value),
            )
    if network.branched:
        axes.set_xticks(np.linspace(0, columns, 5) - 0.5, ["0", "25", "50", "75", "100"])
        axes.set_xlabel("Share of the train's own run (%)")
    else:
        _station_ticks(axes, network, -0.5)
    name_ticks(axes.yaxis, trains, most=30, fontsize=8 if len(trains) > 12 else 10)
    return image


def _spans(network: Network) -> Iterator[Sequence[int]]:
    """The columns of each resource. Branches have no one order, so there each train is drawn over its own run."""
    place = {station: k for k, station in enumerate(network.stations)}
    for _, group in groupby(network.resources, key=lambda leg: (leg.train, leg.cabin)):
        legs = list(group)
        if network.branched:
            run = np.cumsum([0, *(leg.length + 1e-9 for leg in legs)])
            yield from pairwise(np.round(RUN_STEPS * run / run[-1]).astype(int).tolist())
        else:
            yield from (sorted((place[leg.origin], place[leg.destination])) for leg in legs)


def _station_ticks(axes: Axes, network: Network, offset: float) -> None:
    names, look = network.stations, {}
    if sum(len(short(name, 22)) + 1 for name in names) > 40:
        look = {
            "rotation": 90 if len(names) > 12 else 40,
            "ha": "right",
            "va": "center",
            "rotation_mode": "anchor",
            "fontsize": 8,
        }
    name_ticks(axes.xaxis, names, most=26, offset=offset, **look)
