"""The figures of the departures on sale."""

import numpy as np

from railyield.reporting.calendars import draw_calendar, weeks_in
from railyield.reporting.display import compact
from railyield.reporting.style import GAIN, NEUTRAL, Chart, chart, legend, money, short, thousands
from railyield.studies.plan.today.departures import against_usual
from railyield.studies.plan.today.outcome import OnSaleOutcome
from railyield.studies.plan.today.tables import CURVES

FORECAST = "#E69F00"


def booking_curves(outcome: OnSaleOutcome) -> Chart:
    data = outcome.table("booking_curves")
    rows = outcome.trains.head(CURVES).to_dict("records")
    caption = "The usual range holds eight in ten like departures that have left. The forecast is at your own prices."
    figure, panels = chart("The trains with most to gain", caption, data, 3.2, len(rows), 3)
    for axes, row, places in zip(panels, rows, np.split(np.arange(len(data)), len(rows)), strict=True):
        own = data.iloc[places]
        axes.fill_between(
            own["days_before"], own["usual_low"], own["usual_high"], color=NEUTRAL, alpha=0.3, linewidth=0
        )
        axes.plot(own["days_before"], own["sold"], color=GAIN)
        end = own["days_before"].min()
        axes.plot(end, own["sold"].max() + row["to_come"], "o", color=FORECAST, clip_on=False)
        train = short(" ".join(filter(None, (row["train"], row.get("cabin")))), 20)
        date = row["date"]
        axes.set(title=f"{train}, {date:%a} {date.day} {date:%b}", xlabel="Days before departure")
        axes.set(xlim=(own["days_before"].max() + 0.5, end), ylim=(0, None))
        thousands(axes.yaxis)
    panels[0].set_ylabel("Tickets sold")
    legend(figure, {"So far": GAIN}, {"Usual range": ("band", NEUTRAL), "Forecast": ("dot", FORECAST)})
    return figure


def calendar(outcome: OnSaleOutcome) -> Chart:
    data = outcome.table("calendar")
    dates = data["date"].tolist()
    caption = "Each row is the week from that Monday. A date that has only just opened has no usual."
    figure, (left, right) = chart(
        "The dates on sale", caption, data, 1.6 + 0.26 * min(weeks_in(dates), 24), 2
    )
    ahead = np.asarray(against_usual(data), float)
    draw_calendar(left, dates, ahead, "{:+.0%}".format, cmap="RdBu", vmin=-1, vmax=1)
    worth = data["worth"].to_numpy()
    most = np.abs(worth).max() or 1
    draw_calendar(right, dates, worth, compact, cmap="RdBu", vmin=-most, vmax=most)
    left.set_title("Tickets against the usual")
    right.set_title(money("Worth of the advice", outcome.scenario.currency))
    return figure


FIGURES = (booking_curves, calendar)
