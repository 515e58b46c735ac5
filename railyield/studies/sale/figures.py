"""The figure of a sale in progress."""

import pandas as pd

from railyield.reporting.line_figures import leg_map
from railyield.reporting.style import Chart, chart
from railyield.sim.model.network import Network


def loads(network: Network, legs: pd.DataFrame, title: str) -> Chart:
    figure, (axes,) = chart(title, "", legs, height=1.5 + min(0.35 * len(network.trains), 4))
    figure.set_figwidth(6)
    tickets, seats = (legs[name].to_numpy(float) for name in ("tickets", "seats"))
    figure.colorbar(leg_map(axes, network, 100 * tickets, seats, vmin=0, vmax=100), label="Load (%)")
    return figure
