"""The figure of the bound."""

from railyield.outcomes.bound.outcome import BoundOutcome
from railyield.reporting.line_figures import leg_map
from railyield.reporting.style import Chart, chart, money


def bid_prices(bound: BoundOutcome) -> Chart:
    network = bound.model.network
    caption = "Each cell is one leg: add them up along a journey. Cabins are averaged by their seats."
    height = 2 + min(0.35 * len(bound.running), 7)
    figure, (axes,) = chart("Where a seat is worth most", caption, bound.table("legs"), height)
    image = leg_map(
        axes,
        network,
        bound.bid_prices * network.seats,
        network.seats.astype(float),
        cmap="YlOrBr",
        vmin=0,
        vmax=None if bound.bid_prices.any() else 1,
    )
    figure.colorbar(image, label=money("Bid price", bound.scenario.currency))
    return figure


FIGURES = (bid_prices,)
