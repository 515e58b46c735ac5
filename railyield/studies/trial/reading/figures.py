"""The figures of a trial's reading."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from railyield.reporting.style import GAIN, NEUTRAL, POLICY_COLOURS, Chart, chart, legend
from railyield.studies.trial.reading.outcome import ReadingOutcome

ARMS = {"Treated": POLICY_COLOURS["advice"], "Control": NEUTRAL}


def effects(found: ReadingOutcome) -> Chart:
    data = found.table("effects")
    caption = "The line is the interval. If it crosses zero, the change may be luck."
    figure, (axes,) = chart("The change, had every date been treated", caption, data, 2.2)
    axes.hlines(data.index, 100 * data["effect_low"], 100 * data["effect_high"], color=GAIN)
    axes.plot(100 * data["effect"], data.index, "o", color=GAIN)
    axes.axvline(0, color=NEUTRAL, linewidth=1)
    axes.set_yticks(data.index, data["measure"].str.capitalize())
    axes.set(xlabel="Change (%)", ylim=(1.6, -0.6))
    return figure


def dates(found: ReadingOutcome) -> Chart:
    data = found.table("dates").query("state == 'compared'")
    caption = (
        "Expected from the weekday and from sales that the treatment could not touch. The gap between the arms also "
        "counts passengers who only changed their date, so it is not the effect."
    )
    figure, (axes,) = chart("Each date's revenue against what was expected of it", caption, data)
    _by_arm(axes, data, "against_expected")
    axes.set_ylabel("Above expected (%)")
    legend(figure, ARMS)
    return figure


def prices(found: ReadingOutcome) -> Chart:
    data = found.table("dates").query("state == 'compared'")
    caption = "The mean posted price of each date's tickets. The lines are each arm's mean."
    title = "The arms' prices should differ only once the treatment has begun"
    figure, (before, after) = chart(title, caption, data, panels=2, sharey=True)
    _by_arm(before, data, "price_before")
    _by_arm(after, data, "price_after")
    before.set(title="Before", ylabel="Price (% of the fare)")
    after.set_title(f"In the last {found.schedule.days_before} days")
    legend(figure, ARMS)
    return figure


def _by_arm(axes: Axes, data: pd.DataFrame, column: str) -> None:
    for is_treated, colour in zip((True, False), ARMS.values(), strict=True):
        own = data[data["treated"] == is_treated]
        axes.plot(own["date"], 100 * own[column], "o", color=colour, markersize=4)
        axes.axhline(100 * own[column].mean(), color=colour, linewidth=1)
    ticks = AutoDateLocator(maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Departure date")


FIGURES = (effects, dates, prices)
