"""The figures of a trial's design."""

from matplotlib.colors import ListedColormap

from railyield.reporting.calendars import draw_calendar, weeks_in
from railyield.reporting.style import GAIN, NEUTRAL, POLICY_COLOURS, RULE, Chart, chart, legend, short
from railyield.studies.trial.design.outcome import DesignOutcome

MOST_CALENDARS = 4
TREATED = POLICY_COLOURS["advice"]


def schedule(found: DesignOutcome) -> Chart:
    planned = found.schedule
    shown = planned.groups[:MOST_CALENDARS]
    caption = "Each row is a week of departure dates, from the Monday shown."
    if len(planned.groups) > len(shown):
        caption += f" These are {len(shown)} of {len(planned.groups)} groups of trains; schedule.csv has all."
    height = 1.6 + 0.2 * min(weeks_in(planned.dates), 26)
    figure, panels = chart("Which dates are treated", caption, found.table("schedule"), height, len(shown))
    look = {"cmap": ListedColormap([RULE, TREATED]), "vmin": 0, "vmax": 1}
    for axes, trains, treated in zip(panels, shown, planned.arms.treated, strict=False):
        draw_calendar(axes, planned.dates, 1.0 * treated, lambda _: "", **look)
        axes.set_title(short(", ".join(trains)))
    legend(figure, {"Treated": TREATED, "Control": RULE})
    return figure


def lengths(found: DesignOutcome) -> Chart:
    data = found.table("lengths")
    caption = (
        "A gain above the curve is found at least 4 times in 5. The curve jumps where another length of block takes "
        "over. The band is the range of the promise."
    )
    figure, (axes,) = chart("A longer trial detects a smaller gain", caption, data)
    promise = found.promise
    planned = found.schedule
    axes.plot(data["weeks"], 100 * data["detectable"], color=GAIN)
    axes.axhline(100 * promise.mean, color=TREATED, linestyle="--")
    axes.axhspan(100 * promise.low, 100 * promise.high, color=TREATED, alpha=0.12, linewidth=0)
    axes.axhline(0, color=NEUTRAL, linewidth=1)
    if planned.detectable:
        axes.plot(planned.weeks, 100 * planned.detectable, "o", color=GAIN)
        axes.set_ylim(top=120 * max(2 * planned.detectable, promise.high))
    axes.set(xlabel="Length of the trial (weeks)", ylabel="Gain in revenue (%)")
    legend(
        figure,
        {},
        {"Detectable": ("line", GAIN), "This trial": ("dot", GAIN), "Promised": ("dashed", TREATED)},
    )
    return figure


FIGURES = (schedule, lengths)
