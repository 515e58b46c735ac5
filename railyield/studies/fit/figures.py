"""The figures of a fit."""

import numpy as np
import pandas as pd

from railyield.reporting.style import GAIN, LOSS, NEUTRAL, Chart, chart, legend, name_ticks, thousands
from railyield.studies.fit.outcome import MOST_MARKETS, FitOutcome


def booking_curve(fit: FitOutcome) -> Chart:
    data = fit.table("booking_curve")
    caption = (
        "Sell-outs cut off late bookings, so demand comes later than the bookings "
        "do. An exponential curve is a straight line on the right."
    )
    title = f"The booking curve, and its exponential fit with τ = {fit.estimates['booking_tau']:.3g} days"
    figure, (left, right) = chart(title, caption, data, panels=2)
    days = data["day"].to_numpy()
    for column, look, colour in (("booked", ".", NEUTRAL), ("exponential", "-", LOSS), ("share", "o", GAIN)):
        shares = 100 * data[column].to_numpy()
        daily = np.diff(shares) / np.diff(days)
        left.plot(days, shares, look, color=colour, markersize=4)
        right.semilogy(
            (days[1:] + days[:-1]) / 2,
            np.where(daily > 1e-5, daily, np.nan),
            look,
            color=colour,
            markersize=4,
        )
    left.set(xlabel="Day of the sale", ylabel="Share so far (%)")
    right.set(xlabel="Day of the sale", ylabel="Share a day (%)")
    thousands(right.yaxis)
    right.minorticks_off()
    legend(figure, {"As booked": NEUTRAL, "Empirical demand": GAIN, "Exponential": LOSS})
    return figure


def flows(fit: FitOutcome) -> Chart:
    data = pd.DataFrame(fit._markets())
    top = data.head(MOST_MARKETS)
    caption = "Demand is corrected for sell-outs and, if the elasticity was estimated, put at the fares."
    figure, (axes,) = chart(
        "Bookings and demand in the main markets", caption, data, height=1.5 + 0.35 * len(top)
    )
    for offset, column, colour in ((-0.2, "booked", NEUTRAL), (0.2, "passengers", GAIN)):
        axes.barh(np.arange(len(top)) + offset, top[column], 0.4, color=colour)
    name_ticks(axes.yaxis, (top["origin"] + "–" + top["destination"]).tolist())
    axes.set(xlabel="Passengers a day", ylim=(len(top) - 0.5, -0.5))
    thousands(axes.xaxis)
    legend(figure, {"Booked": NEUTRAL, "Demand": GAIN})
    return figure


FIGURES = (booking_curve, flows)
