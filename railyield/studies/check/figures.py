"""The figures of a check."""

from railyield.reporting.line_figures import leg_map, stop_patterns
from railyield.reporting.style import Chart, chart
from railyield.studies.check.outcome import CheckOutcome


def stops(check: CheckOutcome) -> Chart:
    return stop_patterns(check.model.network, "As read from the scenario.")


def loads(check: CheckOutcome) -> Chart:
    network = check.model.network
    caption = (
        "Passengers at the fares, as a share of the seats. Above 100, some must be refused or priced away."
    )
    figure, (axes,) = chart(
        "Where demand exceeds the seats", caption, check.table("legs"), 2 + min(0.35 * len(network.trains), 7)
    )
    image = leg_map(
        axes, network, 100 * check.demand, network.seats.astype(float), cmap="RdBu_r", vmin=50, vmax=150
    )
    figure.colorbar(image, label="Forecast load (%)", extend="both")
    return figure


FIGURES = (stops, loads)
