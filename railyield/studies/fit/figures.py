"""The figures of a fit."""

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter

from railyield.reporting.style import GAIN, LOSS, NEUTRAL, Chart, chart, legend, name_ticks, thousands
from railyield.studies.fit.grids import MOST_MARKETS
from railyield.studies.fit.outcome import FitOutcome

SIMULATED = "#E69F00"


def proof(fit: FitOutcome) -> Chart:
    data, days = fit.table("proof"), fit.table("daily")
    caption = (
        "On the right, each dot is one market on one weekday. On the line, the simulation equals the sales."
    )
    figure, (left, right) = chart(
        "The sales, and the same dates simulated under current", caption, data, panels=2
    )
    left.plot(days["date"], days["tickets"], ".", color=NEUTRAL)
    left.plot(days["date"], days["simulated"], color=SIMULATED, linewidth=1)
    left.xaxis.set_major_formatter(ConciseDateFormatter(left.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    left.set(xlabel="Departure date", ylabel="Tickets", ylim=(0, None))
    own = data[data["origin"] != "all"]
    own = own[own["weekday"] != "all"] if (own["weekday"] != "all").any() else own
    right.plot(own["revenue"], own["simulated_revenue"], "o", color=GAIN, markersize=4)
    right.axline((0, 0), slope=1, color=NEUTRAL, linewidth=0.8)
    right.set(xlabel="Actual revenue a date", ylabel="Simulated revenue a date")
    right.locator_params(nbins=5)
    for axis in (left.yaxis, right.xaxis, right.yaxis):
        thousands(axis)
    legend(
        figure, {"Simulated": SIMULATED}, {"Actual": ("dot", NEUTRAL), "Market and weekday": ("dot", GAIN)}
    )
    return figure


def holdout(fit: FitOutcome) -> Chart:
    return _against_actual(
        fit.table("holdout"),
        "Trains that the fit had not seen",
        "naive",
        "The mean of its market and weekday",
    )


def backtest(fit: FitOutcome) -> Chart:
    title = "Tickets still to come, as forecast on the last fitted day"
    return _against_actual(fit.table("backtest"), title, "pickup", "Additive pickup")


def _against_actual(data: pd.DataFrame, heading: str, rival: str, rivals_name: str) -> Chart:
    caption = "Each dot is one train on one date. On the line, the forecast was right."
    figure, panels = chart(heading, caption, data, panels=2, sharex=True, sharey=True)
    for axes, column, title in zip(panels, ("predicted", rival), ("The fit", rivals_name), strict=True):
        axes.plot(data[column], data["actual"], ".", color=GAIN, alpha=0.6, rasterized=len(data) > 2000)
        axes.axline((0, 0), slope=1, color=NEUTRAL, linewidth=0.8)
        axes.set(title=title, xlabel="Tickets forecast")
    panels[0].set_ylabel("Tickets sold")
    return figure


def booking_curve(fit: FitOutcome) -> Chart:
    data = fit.table("booking_curve")
    causes = ["Sell-outs cut off late bookings. "] if fit.fitting.evidence.is_full.any() else []
    if fit.fitting.cells.prices_varied:
        causes.append("Demand is what would have come at the fares. ")
    caption = "".join(causes) + "An exponential curve is a straight line on the right."
    title = f"The booking curve, and its exponential fit with τ = {fit.estimates['booking_tau']:.3g} days"
    figure, (left, right) = chart(title, caption, data, panels=2)
    days = data["day"].to_numpy()
    for column, look, colour in (
        ("exponential", "-", LOSS),
        ("share", "-", GAIN),
        ("simulated", "-", SIMULATED),
        ("booked", "o", NEUTRAL),
    ):
        shares = 100 * data[column].to_numpy()
        daily = np.diff(shares) / np.diff(days)
        left.plot(days, shares, look, color=colour, markersize=3)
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
    legend(
        figure,
        {"As simulated": SIMULATED, "Empirical demand": GAIN, "Exponential": LOSS},
        {"As booked": ("dot", NEUTRAL)},
    )
    return figure


def flows(fit: FitOutcome) -> Chart:
    data = pd.DataFrame(fit.markets())
    top = data.head(MOST_MARKETS)
    caption = "Demand is what would have been booked at the fares, with every train on sale throughout."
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


def steps(fit: FitOutcome) -> Chart:
    data = fit.table("steps")
    caption = (
        "A train's tickets on the days around a step in its price, against what the model expects had the price "
        "stayed. Sales are high just before a rise because they cause it; the fit allows for that."
    )
    kinds = data.groupby("step", sort=False)
    figure, panels = chart(
        "What a step in price does to sales", caption, data, panels=kinds.ngroups, sharey=True
    )
    for axes, (kind, own) in zip(panels, kinds, strict=True):
        axes.plot(own["day"], 100 * (own["fitted"] - 1), color=SIMULATED, drawstyle="steps-mid")
        axes.plot(own["day"], 100 * (own["actual"] - 1), "o", color=GAIN)
        axes.axhline(0, color=NEUTRAL, linewidth=0.8)
        axes.set_title(f"{own['steps'].iloc[0]:,} {kind}s, of {own['size'].iloc[0]:+.0%} on average")
        axes.set_xlabel("Days after the step")
    panels[0].set_ylabel("Tickets against no step (%)")
    legend(figure, {"Fitted": SIMULATED}, {"Actual": ("dot", GAIN)})
    return figure


FIGURES = (steps, proof, holdout, backtest, booking_curve, flows)
