"""Pictures of the line itself."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from railyield.figures.style import GAIN, RULE, Chart, chart, heat_map, name_ticks, short
from sim.arrays import Floats, ratio
from sim.network import Network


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
    """Trains by sections of the line, coloured by `top` over `bottom` (R,), each summed over the cabins."""
    place = {station: k for k, station in enumerate(network.stations)}
    cells = np.zeros((2, len(network.trains), len(place) - 1))
    for resource, train, *both in zip(network.resources, network.resource_train, top, bottom, strict=True):
        start, end = sorted((place[resource.origin], place[resource.destination]))
        cells[:, train, start:end] += np.array(both)[:, None]
    values = ratio(cells[0], cells[1], np.nan)
    roomy = len(network.trains) <= 18 and len(place) <= 25
    image = heat_map(axes, values, np.char.mod("%.0f", values) if roomy else None, cmap=cmap, **scale)
    _station_ticks(axes, network, -0.5)
    name_ticks(axes.yaxis, network.trains, most=30, fontsize=8 if len(network.trains) > 12 else 10)
    return image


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
