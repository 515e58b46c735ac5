"""The figures of a season."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from railyield.outcomes.run import figures as run
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.calendars import draw_calendar, weeks_in
from railyield.reporting.display import count
from railyield.reporting.style import (
    INTERVAL,
    NEUTRAL,
    Chart,
    chart,
    colours,
    heat_map,
    legend,
    money,
    short,
    thousands,
)
from railyield.scenarios.files.dates import WEEKDAYS

TRUTH = "#000000"


def departures(season: SeasonOutcome) -> Chart:
    data, tones = season.table("departures"), colours(season.policies)
    caption = "Means over the seasons; bands are 95% intervals."
    twinned = bool(data["against_truth"].notna().any())
    if twinned:
        caption += (
            " On the right is what not knowing demand cost: each policy against itself, told the truth."
        )
    figure, panels = chart(
        f"Revenue against {short(season.policies[0])} through the season", caption, data, panels=1 + twinned
    )
    for policy, colour in tones.items():
        own = data[data["policy"] == policy]
        panels[0].fill_between(
            own["departure"],
            100 * own["uplift_low"],
            100 * own["uplift_high"],
            color=colour,
            alpha=0.2,
            linewidth=0,
        )
        panels[0].plot(own["departure"], 100 * own["uplift"], color=colour)
        if twinned and len(known := own.dropna(subset="against_truth")):
            panels[1].plot(known["departure"], 100 * known["against_truth"], color=colour)
    for axes, label in zip(panels, ("Uplift (%)", "Against being told the truth (%)"), strict=False):
        axes.axhline(0, color=NEUTRAL, linewidth=0.8, zorder=0)
        axes.set(xlabel="Departure", ylabel=label)
        _hide_rounding_noise(axes)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
        axes.grid(axis="y")
    legend(figure, tones, INTERVAL)
    return figure


def estimates(season: SeasonOutcome) -> Chart:
    data, tones = season.table("departures"), colours(season.policies)
    caption = (
        "What each policy believed as a sale opened, as a mean over the seasons. The error is summed over the "
        "products, as a share of the true passengers. A policy that does not learn keeps what it was told."
    )
    figure, panels = chart("How the forecasts compare with the truth", caption, data, height=3.4, panels=3)
    shown = (
        ("forecast", "true", 1, "Passengers at the fares"),
        ("elasticity", "true_elasticity", 1, "Elasticity"),
        ("error", "", 100, "Forecast error (%)"),
    )
    for axes, (column, truth, scale, label) in zip(panels, shown, strict=True):
        for k, (policy, colour) in enumerate(tones.items()):
            own = data[data["policy"] == policy]
            axes.plot(own["departure"], scale * own[column], color=colour, linewidth=1.5 if k else 3.5)
        axes.plot(
            own["departure"], own[truth] if truth else 0 * own["departure"], ":", color=TRUTH, linewidth=1.5
        )
        axes.set(xlabel="Departure", ylabel=label)
        _hide_rounding_noise(axes)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=4))
        thousands(axes.yaxis)
    legend(figure, tones, {"The truth": ("dotted", TRUTH)})
    return figure


def _hide_rounding_noise(axes: Axes) -> None:
    """Draw a line that is flat but for rounding as flat, instead of stretching the axis over its last digits."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    size = max(abs(middle), 1)
    if high - low < 1e-4 * size:
        axes.set_ylim(middle - 0.1 * size, middle + 0.1 * size)


def weekdays(season: SeasonOutcome) -> Chart:
    data, tones = season.table("weekdays"), colours(season.policies)
    figure, panels = chart(
        "Results by weekday",
        "Averages per departure. The thin lines are 95% intervals.",
        data,
        height=3.4,
        panels=2,
    )
    days, width = data["weekday"].unique(), 0.8 / len(tones)
    for axes, column, scale, label in zip(
        panels,
        ("revenue", "uplift"),
        (1, 100),
        (money("Revenue", season.scenario.currency), "Uplift (%)"),
        strict=True,
    ):
        for k, (policy, colour) in enumerate(tones.items()):
            mean, low, high = (
                scale
                * data[data["policy"] == policy][[column, f"{column}_low", f"{column}_high"]].to_numpy().T
            )
            places = np.arange(len(days)) + (k + 0.5) * width - 0.4
            axes.bar(places, mean, width, color=colour)
            axes.vlines(places, low, high, color="black", linewidth=0.8)
        axes.set_xticks(range(len(days)), [day[:3] for day in days])
        axes.set_ylabel(label)
        thousands(axes.yaxis)
    legend(figure, tones, {"95% interval": ("line", "black")})
    return figure


def calendar(season: SeasonOutcome) -> Chart:
    data = season.table("calendar")
    caption = "Each row is the week from that Monday. The numbers are means over the seasons."
    height = 1.5 + 0.24 * min(weeks_in(season.dates), 24)
    figure, panels = chart("Load and price, date by date", caption, data, height, 2 * len(season.policies), 2)
    prices = {"vmin": 0.95 * data["mean_price"].min(), "vmax": 1.05 * data["mean_price"].max()}
    for policy, left, right in zip(season.policies, panels[::2], panels[1::2], strict=True):
        own = data[data["policy"] == policy]
        draw_calendar(
            left, season.dates, own["load_factor"].to_numpy(), "{:.0%}".format, cmap="Blues", vmin=0, vmax=1
        )
        draw_calendar(right, season.dates, own["mean_price"].to_numpy(), count, cmap="Oranges", **prices)
        left.set_title(f"{short(policy)}: load")
        right.set_title(money(f"{short(policy)}: mean price", season.scenario.currency))
    return figure


def moves(season: SeasonOutcome) -> Chart:
    caption = (
        "Passengers in a mean week who took another day than they first had in mind, less those who went the "
        "opposite way. Even at equal prices, flexible shoppers swap days, and those swaps cancel out."
    )
    figure, panels = chart("Who moved where", caption, season.table("moves"), 3.8, len(season.policies), 3)
    net = (season.moves - season.moves.swapaxes(1, 2)).round()
    net = np.where(net > 0, net, np.nan)
    names, most = [day[:3] for day in WEEKDAYS], np.nanmax(net, initial=1)
    for axes, policy, own in zip(panels, season.policies, net, strict=True):
        heat_map(axes, own, np.vectorize("{:,.0f}".format)(own), cmap="Blues", vmin=-0.1 * most, vmax=most)
        axes.set_xticks(range(7), names)
        axes.set_yticks(range(7), names)
        axes.set(title=short(policy), xlabel="To", ylabel="From")
    return figure


FIGURES = (
    calendar,
    moves,
    departures,
    estimates,
    weekdays,
    *(maker for maker in run.FIGURES if maker is not run.revenue),
)
