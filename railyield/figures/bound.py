"""The figure of the bound."""

from railyield.bounding import Bound
from railyield.figures.line import leg_map
from railyield.figures.style import Chart, chart, money


def bid_prices(bound: Bound) -> Chart:
    network = bound._model.network
    caption = (
        "A leg's bid price is written over every section that it spans. Cabins are averaged by their seats."
    )
    height = 2 + min(0.35 * len(network.trains), 7)
    figure, (axes,) = chart("Where a seat is worth most", caption, bound.table("legs"), height)
    image = leg_map(
        axes, network, bound.bid_prices * network.seats, network.seats.astype(float), cmap="YlOrBr", vmin=0
    )
    figure.colorbar(image, label=money("Bid price", bound.scenario.currency))
    return figure
