"""The figures of a comparison."""

import numpy as np

from railyield.reporting.style import NEUTRAL, Chart, chart, colours, legend, name_ticks, short, thousands
from railyield.studies.compare.outcome import MEASURES, MOST_ROWS, ComparisonOutcome

MOST_OFFERS = 12


def changes(comparison: ComparisonOutcome) -> Chart:
    data = comparison.summary
    offers = list(comparison.results)[1:]
    tones = colours(comparison.policies)
    caption = (
        "Each policy against itself on the base's offer, with the same shoppers. Thin lines: 95% intervals."
    )
    height, width = 1.9 + min(0.25 * len(offers) * (len(tones) + 0.5), 10), 0.8 / len(tones)
    figure, panels = chart(
        "What each offer changes", caption, data, height, len(comparison.measures), sharey=True
    )
    for axes, measure in zip(panels, comparison.measures, strict=True):
        for k, colour in enumerate(tones.values()):
            mean, low, high = (
                100 * np.array([comparison.change(offer + 1, k, measure) for offer in range(len(offers))]).T
            )
            places = np.arange(len(offers)) + (k + 0.5) * width - 0.4
            axes.barh(places, mean, width, color=colour)
            axes.hlines(places, low, high, color="black", linewidth=1)
        axes.axvline(0, color=NEUTRAL, linewidth=1)
        axes.set(title=MEASURES[measure], xlabel="Change (%)", ylim=(len(offers) - 0.5, -0.5))
    name_ticks(panels[0].yaxis, offers)
    legend(figure, tones, {"95% interval": ("line", "black")})
    return figure


def trains(comparison: ComparisonOutcome) -> Chart:
    data = comparison.table("trains")
    offers = list(comparison.results)[1:][:MOST_OFFERS]
    tones = colours(comparison.policies)
    caption = (
        "The trains whose passengers change most. The last bar is the sum of all: those "
        "who are new to the line, or lost to it."
    )
    rows, width = min(data["train"].nunique(), MOST_ROWS) + 1, 0.8 / len(tones)
    figure, panels = chart(
        "Where passengers come from, and where they go", caption, data, 1.9 + 0.3 * rows, len(offers), 2
    )
    for axes, offer in zip(panels, offers, strict=True):
        own = data[data["offer"] == offer].pivot_table("change", "train", "policy", sort=False)
        shown = own[own.index.isin(own.abs().max(axis=1).nlargest(MOST_ROWS).index)]
        for k, (policy, colour) in enumerate(tones.items()):
            axes.barh(
                np.arange(len(shown) + 1) + (k + 0.5) * width - 0.4,
                [*shown[policy], own[policy].sum()],
                width,
                color=colour,
            )
        axes.axvline(0, color=NEUTRAL, linewidth=1)
        axes.axhline(len(shown) - 0.5, color=NEUTRAL, linewidth=0.5)
        name_ticks(axes.yaxis, [*shown.index, "New to the line"])
        axes.set(title=short(offer, 45), xlabel="Change in passengers", ylim=(len(shown) + 0.5, -0.5))
        thousands(axes.xaxis)
    legend(figure, tones)
    return figure


def weekdays(comparison: ComparisonOutcome) -> Chart:
    data, tones = comparison.table("weekdays"), colours(comparison.policies)
    offers, width = list(comparison.results)[1:][:MOST_OFFERS], 0.8 / len(tones)
    caption = "Each policy against itself on the base's offer. The thin lines are 95% intervals."
    figure, panels = chart("What changes on each weekday", caption, data, 3.4, len(offers), 2, sharey=True)
    days = data["weekday"].unique()
    for axes, offer in zip(panels, offers, strict=True):
        for k, (policy, colour) in enumerate(tones.items()):
            own = data[(data["offer"] == offer) & (data["policy"] == policy)]
            places = np.arange(len(days)) + (k + 0.5) * width - 0.4
            axes.bar(places, 100 * own["change"], width, color=colour)
            axes.vlines(places, 100 * own["change_low"], 100 * own["change_high"], color="black", linewidth=1)
        axes.axhline(0, color=NEUTRAL, linewidth=1)
        axes.set_xticks(range(len(days)), [day[:3] for day in days])
        axes.set(title=short(offer, 45), ylabel="Change in revenue (%)")
    legend(figure, tones, {"95% interval": ("line", "black")})
    return figure


FIGURES = (changes, weekdays, trains)
