"""Pictures of the line itself."""

import pandas as pd

from railyield.figures.style import GAIN, RULE, Chart, chart, name_ticks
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
    name_ticks(axes.xaxis, network.stations)
    name_ticks(axes.yaxis, network.trains)
    axes.set(ylim=(len(network.trains) - 0.5, -0.5), xlabel="Station")
    axes.grid(axis="x")
    return figure
