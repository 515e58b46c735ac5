"""The figure of a sale in progress."""

import math

import pandas as pd

from railyield.reporting.line_figures import leg_map
from railyield.reporting.style import Chart, chart
from railyield.sim.arrays import Floats
from railyield.sim.model.network import Network


def loads(network: Network, legs: pd.DataFrame, title: str) -> Chart:
    figure, (axes,) = chart(title, "", legs, height=1.5 + min(0.35 * len(network.trains), 4))
    figure.set_figwidth(6)
    tickets, seats = (legs[name].to_numpy(float) for name in ("tickets", "seats"))
    image = leg_map(axes, network, 100 * tickets, seats)
    image.set_clim(*_colour_range(100 * tickets[seats > 0] / seats[seats > 0]))
    figure.colorbar(image, label="Load (%)")
    return figure


def _colour_range(loads: Floats) -> tuple[float, float]:
    """The tens around the loads. Legs fill at much the same pace, so from 0 to 100 all would have one colour."""
    low = 10 * math.floor(min(loads.min(initial=100), 90) / 10)
    high = 10 * math.ceil(loads.max(initial=0) / 10)
    return low, max(high, low + 10)
