"""The figure of a sale in progress."""

from railyield.figures.line import leg_map
from railyield.figures.style import Chart, chart
from railyield.scenarios.scenario import model_of
from railyield.stepping import Sale


def loads(sale: Sale) -> Chart:
    network, data = model_of(sale.scenario).network, sale.legs()
    title = "Seats taken at departure" if sale.done else f"Seats taken by day {sale.state.day:.1f}"
    figure, (axes,) = chart(title, "", data, height=1.5 + min(0.35 * len(network.trains), 4))
    figure.set_figwidth(6)
    image = leg_map(
        axes, network, 100 * data["tickets"].to_numpy(float), data["seats"].to_numpy(float), vmin=0, vmax=100
    )
    figure.colorbar(image, label="Load (%)")
    return figure
