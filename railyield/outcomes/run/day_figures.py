"""The figures of a run whose trains have times, or rivals."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from railyield.outcomes.run.outcome import RunOutcome
from railyield.reporting.style import (
    NEUTRAL,
    OTHER_COLOURS,
    Chart,
    chart,
    colours,
    legend,
    money,
    name_ticks,
    short,
    thousands,
)
from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.scenario import model_of
from railyield.sim.arrays import Floats
from railyield.sim.model.network import Network

CLOCK = FuncFormatter(lambda hours, _: clock_text(round(60 * max(hours, 0)) / 60))


def timetable(result: RunOutcome) -> Chart:
    data, network = result.table("timetable"), model_of(result.scenario).network
    shown = list(
        dict.fromkeys([result.policies[0], result.summary["revenue"].idxmax(), result.policies[-1]])
    )[:2]
    caption = "Each line is a train, and its colour the mean share of seats taken on that leg."
    height = 2.6 + min(0.13 * len(network.stations), 3.5)
    figure, panels = chart(
        "The day's trains, coloured by load", caption, data, height, len(shown), 1, sharex=True
    )
    place = dict(zip(network.stations, _places(network), strict=True))
    for axes, policy in zip(panels, shown, strict=True):
        own = data[(data["policy"] == policy) & (data["seats"] > 0)]
        ends = [
            own["departs"],
            own["origin"].map(place),
            own["arrives"].fillna(own["departs"]),
            own["destination"].map(place),
        ]
        width, loads = 3 if len(network.trains) < 30 else 1.6, 100 * own["load_factor"].to_numpy()
        lines = LineCollection(
            list(np.transpose(ends).reshape(-1, 2, 2)), array=loads, cmap="viridis_r", linewidths=width
        )
        lines.set_clim(min(10 * np.floor(10 * np.nan_to_num(data["load_factor"].min())), 70), 100)
        axes.add_collection(lines)
        axes.autoscale()
        named = _spaced(place)
        axes.set_yticks([place[name] for name in named], [short(name, 22) for name in named], fontsize=8)
        axes.xaxis.set(major_formatter=CLOCK, major_locator=MaxNLocator(10, steps=[1, 2, 3, 6]))
        axes.set(title=short(policy), ylim=axes.get_ylim()[::-1])
        axes.grid()
    panels[-1].set_xlabel("Time of day")
    figure.colorbar(lines, ax=panels, label="Load factor (%)", shrink=min(1, 4 / figure.get_figheight()))
    return figure


def _places(network: Network) -> Floats:
    """The distance of each station along the line, as best fits the legs' lengths. Branches have only an order."""
    number = {name: k for k, name in enumerate(network.stations)}
    legs = {tuple(sorted((number[r.origin], number[r.destination]))): r.length for r in network.resources}
    if network.branched or len(number) > 300:
        return np.arange(float(len(number)))
    sections = np.array([[a <= k < b for k in range(len(number) - 1)] for a, b in legs], float)
    return np.append(0, np.linalg.lstsq(sections, np.array(list(legs.values())))[0].clip(0).cumsum())


def _spaced(place: dict[str, float]) -> list[str]:
    """As many stations as can be named without their names overlapping. Both ends always are."""
    first, *between, terminus = place
    room = max(place.values()) / 32
    named = [first]
    for name in between:
        if min(place[name] - place[named[-1]], place[terminus] - place[name]) >= room:
            named.append(name)
    return [*named, terminus]


def hours(result: RunOutcome) -> Chart:
    data = result.table("hours")
    caption = (
        "The price is what was paid, over the fares of the same tickets. The load is "
        "of the legs that start in that hour."
    )
    figure, panels = chart("Prices and loads by hour of departure", caption, data, panels=2)
    for axes, column, label in zip(
        panels, ("multiple", "load_factor"), ("Price (% of the fare)", "Load factor (%)"), strict=True
    ):
        for k, (policy, colour) in enumerate(colours(result.policies).items()):
            own = data[data["policy"] == policy]
            axes.plot(
                own["hour"], 100 * own[column], "o-", color=colour, markersize=4, linewidth=1.5 if k else 3.5
            )
        axes.xaxis.set(major_formatter=CLOCK, major_locator=MaxNLocator(6, steps=[1, 2, 3, 6]))
        axes.set(xlabel="Hour of departure", ylabel=label)
        axes.grid(axis="y")
    legend(figure, colours(result.policies))
    return figure


def _operator_colours(result: RunOutcome) -> dict[str, str]:
    names = list(result.operators[result.policies[0]])
    return {
        name: OTHER_COLOURS[(k - 1) % len(OTHER_COLOURS)] if k else "#004488" for k, name in enumerate(names)
    }


def operators(result: RunOutcome) -> Chart:
    data, tones = result.table("operators"), _operator_colours(result)
    caption = f"Each bar is the whole market under one of our policies. We are {short(next(iter(tones)))}."
    figure, panels = chart(
        "Revenue and share by operator", caption, data, 1.8 + 0.4 * len(result.policies), 2, sharey=True
    )
    labels = money("Revenue", result.scenario.currency), "Share of the tickets (%)"
    for axes, column, scale, label in zip(panels, ("revenue", "share"), (1, 100), labels, strict=True):
        values = scale * data[column].to_numpy().reshape(len(result.policies), -1)
        for own, left, colour in zip(
            values.T, (values.cumsum(axis=1) - values).T, tones.values(), strict=True
        ):
            axes.barh(range(len(own)), own, 0.6, left=left, color=colour, edgecolor="white")
        axes.set(xlabel=label, ylim=(len(values) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=5)
        thousands(axes.xaxis)
    name_ticks(panels[0].yaxis, result.policies)
    legend(figure, tones)
    return figure


def operator_prices(result: RunOutcome) -> Chart:
    data, tones = result.table("operator_prices"), _operator_colours(result)
    caption = "Means over products and replications, with a panel for each of our policies. The grey line is the fare."
    figure, panels = chart(
        "Each side's prices over the sale", caption, data, 3.4, len(result.policies), sharey=True
    )
    for axes, policy in zip(panels, result.policies, strict=True):
        axes.axhline(100, color=NEUTRAL, linewidth=0.8, zorder=0)
        for k, (name, colour) in enumerate(tones.items()):
            own = data[(data["policy"] == policy) & (data["operator"] == name)]
            edges = [*100 * own["share_arrived"], 100]
            axes.stairs(
                100 * own["multiple"], edges, baseline=None, color=colour, linewidth=1.5 if k else 3.5
            )
        axes.set_title(short(policy))
    panels[0].set_ylabel("Price (% of the fare)")
    figure.supxlabel("Share of the sale's shoppers who have come (%)", fontsize=10)
    legend(figure, tones)
    return figure
