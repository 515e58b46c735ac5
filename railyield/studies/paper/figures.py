"""Our versions of the paper's figures, the bridge, and the maps of where its policy wins."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from railyield.reporting.line_figures import stop_patterns
from railyield.reporting.maps import uplift_maps
from railyield.reporting.style import (
    GAIN,
    INTERVAL,
    LOSS,
    NEUTRAL,
    OTHER_COLOURS,
    POLICY_COLOURS,
    RULE,
    Chart,
    chart,
    legend,
    thousands,
)
from railyield.studies.paper import published
from railyield.studies.paper.outcome import MAP, RULES, VARIANTS, PaperOutcome
from railyield.studies.paper.rebuild import PERIODS


def _train_colours(paper: PaperOutcome) -> dict[str, str]:
    return dict(zip(paper.rebuild.network.trains, ("#332288", *OTHER_COLOURS[:2], "#44AA99"), strict=True))


def bridge(paper: PaperOutcome) -> Chart:
    data = paper.table("bridge")
    names, starts, sizes, tones = zip(*_bars(data), strict=True)
    caption = (
        "Each step changes one thing and keeps those above it, so its size depends "
        "on the order. The first two we can measure, but not fully explain."
    )
    figure, (axes,) = chart(f"Where the published {100 * sizes[0]:.2f}% goes", caption, data, height=4.8)
    drawn = axes.barh(names, 100 * np.array(sizes), 0.62, left=100 * np.array(starts), color=tones)
    axes.bar_label(drawn, [f"{100 * size:+.2f}" for size in sizes], padding=4)
    axes.vlines(
        100 * np.add(starts, sizes)[:-1],
        np.arange(len(names) - 1),
        np.arange(1, len(names)),
        color=NEUTRAL,
        linewidth=0.7,
    )
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.1)
    axes.set(xlabel="Uplift over fixed fares (%)", ylim=(len(names) - 0.4, -0.6))
    return figure


def _bars(bridge: pd.DataFrame) -> Iterator[tuple[str, float, float, str]]:
    """Name, start, size and colour: of the published uplift, each step, and the two simulated results."""
    yield "Published", 0.0, bridge["uplift"].iloc[0], NEUTRAL
    simulated = dict(zip(bridge["step"][-2:], RULES[::-1], strict=True))
    for name, change, uplift in bridge[["step", "change", "uplift"]].to_numpy()[1:]:
        yield name, uplift - change, change, GAIN if change > 0 else LOSS
        if policy := simulated.get(name):
            yield f"Simulated {policy}", 0.0, uplift, POLICY_COLOURS[policy]


def stops(paper: PaperOutcome) -> Chart:
    return stop_patterns(paper.rebuild.network, "After the paper's Figure 1.")


def booking_curve(paper: PaperOutcome) -> Chart:
    model = paper.rebuild.model
    days = np.linspace(0, model.rules.days, 301)
    data = pd.DataFrame({"day": days, "share": model.share_by(days)})
    caption = "After Figures 2 and 3. The curve is Eq. 34; the periods are read from the quotas in Table 8."
    figure, (axes,) = chart("Nine in ten tickets sell in the last week", caption, data)
    cuts = [*model.period_starts, model.rules.days]
    for k, name in enumerate(PERIODS):
        axes.axvspan(cuts[k], cuts[k + 1], color=RULE, alpha=0.15 + 0.3 * (k % 2), linewidth=0)
        axes.text((cuts[k] + cuts[k + 1]) / 2, 103, name, ha="center")
    axes.plot(days, 100 * data["share"], color=GAIN)
    axes.plot(cuts[1:], 100 * model.share_by(cuts[1:]), "o", color=GAIN, markersize=4, clip_on=False)
    axes.set(
        xlabel="Day of the sale", ylabel="Tickets sold so far (%)", xlim=(0, model.rules.days), ylim=(0, 110)
    )
    return figure


def discounts(paper: PaperOutcome) -> Chart:
    data = paper.table("discounts")
    gain = data.groupby("discount")["revenue"].sum() / paper.rebuild.baseline - 1
    low, high = published.UPLIFT_RANGE
    caption = (
        "After Figures 4 and 5, with ramp prices, own-price demand and no limit on seats. Uplift "
        f"over the tables' baseline runs from {gain.min():+.2%} to {gain.max():+.2%}; "
        f"the paper reports {low:+.2%} to {high:+.2%} over its own."
    )
    figure, (left, right) = chart(
        "The opening discount moves passengers, and hardly moves revenue", caption, data, panels=2
    )
    for train, colour in _train_colours(paper).items():
        own = data[data["train"] == train]
        left.plot(own["discount"], own["revenue"], "o-", color=colour, markersize=3)
        right.plot(own["discount"], own["passengers"], "o-", color=colour, markersize=3)
    for axes, label in ((left, "Revenue (CNY)"), (right, "Passengers")):
        axes.set(xlabel="Opening price, as a share of the fare", ylabel=label)
        thousands(axes.yaxis)
    legend(figure, _train_colours(paper))
    return figure


def prices(paper: PaperOutcome) -> Chart:
    data = paper.table("table8").query("quantity == 'price' and trip == 'SH–BJ'")
    forecast = paper.rebuild.forecast
    by_equations = paper.rebuild.by_equations.price_ladder(forecast)
    caption = "After Figure 6. Dots are Table 8, and the dotted line is the fare."
    trains = paper.rebuild.network.trains
    figure, panels = chart(
        "Table 8's Shanghai–Beijing prices follow the ramp, not Eq. 26",
        caption,
        data,
        panels=len(trains),
        sharey=True,
    )
    for axes, train in zip(panels, trains, strict=True):
        own, product = data[data["train"] == train], forecast.full_trip & (forecast.trains == train)
        axes.plot(PERIODS, own["ours"], color=POLICY_COLOURS["two-stage-ramp"])
        axes.plot(PERIODS, by_equations[:, product], color=POLICY_COLOURS["two-stage"])
        axes.plot(PERIODS, own["published"], "o", color="black", markersize=4)
        axes.axhline(forecast.fares[product].item(), color="black", linestyle=":", linewidth=0.8)
        axes.set(title=train, xlabel="Period")
    panels[0].set_ylabel("Price (CNY)")
    legend(
        figure,
        {rule: POLICY_COLOURS[rule] for rule in RULES[::-1]},
        {"Table 8": ("dot", "black"), "Fare": ("dotted", NEUTRAL)},
    )
    return figure


def wins(paper: PaperOutcome) -> Chart:
    return uplift_maps(paper.wins.summary, MAP, VARIANTS, "Where the paper's policy beats fixed fares (blue)")


def per_hour(paper: PaperOutcome) -> Chart:
    data = paper.table("per_hour")
    caption = (
        "η = 0.04 per hour of generalised cost makes demand less elastic than Table "
        "8 shows. Dashed lines are without quotas; bands are 95% intervals."
    )
    figure, (axes,) = chart("The same policies if η is read per hour", caption, data)
    axes.axhline(0, color=NEUTRAL, linewidth=0.8)
    for variant in VARIANTS:
        own, colour = data[data["policy"] == variant], POLICY_COLOURS[variant.split(",")[0]]
        axes.plot(
            own["scale"], 100 * own["uplift"], "o-" if variant in RULES else "o--", color=colour, markersize=4
        )
        axes.fill_between(
            own["scale"],
            100 * own["uplift_low"],
            100 * own["uplift_high"],
            color=colour,
            alpha=0.2,
            linewidth=0,
        )
    axes.set(xlabel="Demand, as a multiple of the paper's", ylabel="Uplift over fixed fares (%)")
    legend(
        figure,
        {rule: POLICY_COLOURS[rule] for rule in RULES[::-1]},
        {"Without quotas": ("dashed", NEUTRAL), **INTERVAL},
    )
    return figure


FIGURES = (bridge, stops, booking_curve, discounts, prices, wins, per_hour)
