"""The figure of a benchmark."""

import numpy as np

from railyield.reporting.style import NEUTRAL, Chart, chart, colours, legend, name_ticks
from railyield.studies.benchmark.outcome import BenchmarkOutcome


def cases(found: BenchmarkOutcome) -> Chart:
    data, tones, names = found.table("cases"), colours(found.policies), [case.name for case in found.cases]
    figure, (axes,) = chart(
        "The gain over fixed fares, case by case", "The lines are 95% intervals.", data, 5
    )
    axes.barh(
        names, [100 * case.gains[case.best].mean for case in found.cases], 0.7, color=NEUTRAL, alpha=0.3
    )
    for offset, (policy, colour) in zip(
        np.linspace(-0.3, 0.3, len(tones) + 2)[1:], tones.items(), strict=False
    ):
        own = data[data["policy"] == policy]
        places = own["case"].map(names.index) + offset
        axes.plot(100 * own["uplift"], places, "o", color=colour, markersize=5)
        axes.hlines(places, 100 * own["uplift_low"], 100 * own["uplift_high"], color=colour)
    axes.axvline(0, color=NEUTRAL, linewidth=1)
    name_ticks(axes.yaxis, names)
    axes.set(xlabel="Gain (%)", ylim=(len(names) - 0.5, -0.5))
    legend(figure, tones, {"Best built-in": ("band", NEUTRAL)})
    return figure


FIGURES = (cases,)
