"""The figures of a tuning."""

import numpy as np

from railyield.reporting.style import GAIN, NEUTRAL, Chart, chart, legend, money, thousands
from railyield.studies.run import figures as run
from railyield.studies.tune.outcome import TuningOutcome


def search(tuning: TuningOutcome) -> Chart:
    data = tuning.table("trials")
    caption = "If the line is still rising at the end, give more --trials."
    figure, (axes,) = chart("How the search went", caption, data, height=3.4)
    axes.plot(np.arange(len(data)) + 1, data["score"], ".", color=NEUTRAL)
    axes.plot(np.arange(len(data)) + 1, data["score"].cummax(), color=GAIN, drawstyle="steps-post")
    axes.set(
        xlabel="Trial",
        ylabel=money(
            "Mean profit" if tuning._tally.has("profit") else "Mean revenue", tuning.scenario.currency
        ),
    )
    axes.locator_params(axis="x", integer=True)
    thousands(axes.yaxis)
    legend(figure, {"Best so far": GAIN}, {"Each point": ("dot", NEUTRAL)})
    return figure


FIGURES = (search, *run.FIGURES)
