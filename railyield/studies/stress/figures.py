"""The figures of a stress test."""

import numpy as np

from railyield.outcomes.run.figures import ARRIVED
from railyield.reporting.display import percent
from railyield.reporting.style import (
    NEUTRAL,
    Chart,
    chart,
    colours,
    diverging,
    heat_map,
    legend,
    money,
    name_ticks,
    short,
    thousands,
)
from railyield.sim.arrays import ratio
from railyield.studies.stress.outcome import StressOutcome


def uplift(stress: StressOutcome) -> Chart:
    data = stress.summary[["case", "policy", "uplift", "uplift_low", "uplift_high"]]
    mean, low, high = (data[name].to_numpy().reshape(len(stress.results), -1).T for name in data.columns[2:])
    caption = (
        "Paired uplift: all policies meet the same shoppers and the same "
        "shock. A star marks a 95% interval that includes zero."
    )
    shown = slice(len(stress.policies) > 1, None)
    title = f"Where each policy beats {short(stress.policies[0])}, and where it loses"
    figure, (axes,) = chart(title, caption, data, height=1.7 + 0.45 * len(mean[shown]))
    labels = np.char.add(np.vectorize(percent)(mean), np.where((low > 0) | (high < 0), "", "*"))
    roomy = len(stress.results) <= 11
    image = heat_map(axes, 100 * mean[shown], labels[shown] if roomy else None, **diverging(100 * mean))
    name_ticks(axes.xaxis, list(stress.results), rotation=25, ha="right")
    name_ticks(axes.yaxis, stress.policies[shown])
    axes.set_xlabel("* The 95% interval includes zero" * roomy)
    figure.colorbar(image, label="Uplift (%)")
    return figure


def downside(stress: StressOutcome) -> Chart:
    data = stress.summary[["case", "policy", "revenue", "worst_5_percent"]]
    caption = "A dot is the mean revenue. Its line runs down to the mean of the worst 5% of replications."
    cases, count = list(stress.results), len(stress.policies)
    figure, (axes,) = chart(
        "The downside in each case", caption, data, height=1.5 + min(len(cases) * (0.2 + 0.09 * count), 14)
    )
    for k, colour in enumerate(colours(stress.policies).values()):
        places = np.arange(len(cases)) + 0.75 * ((k + 0.5) / count - 0.5)
        mean = stress.revenue[:, k].mean(axis=1)
        axes.hlines(places, stress.worst_runs[:, k], mean, color=colour, linewidth=2)
        axes.plot(mean, places, "o", color=colour, markersize=5)
    for row in range(0, len(cases), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#F1F3F6", zorder=0)
    name_ticks(axes.yaxis, cases)
    axes.set(xlabel=money("Revenue", stress.scenario.currency), ylim=(len(cases) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=6)
    thousands(axes.xaxis)
    legend(
        figure,
        colours(stress.policies),
        {"Mean": ("dot", NEUTRAL), "Down to the worst 5%": ("line", NEUTRAL)},
    )
    return figure


def regret(stress: StressOutcome) -> Chart:
    data = stress.table("ranking")
    caption = (
        "Regret is the share of revenue given up against whichever of these policies is best for the case."
    )
    figure, (axes,) = chart(
        "The most that each policy could make you regret", caption, data, height=1.4 + 0.4 * len(data)
    )
    tones = [colours(stress.policies)[policy] for policy in data["policy"]]
    bars = axes.barh(range(len(data)), 100 * data["worst_regret"].fillna(0), 0.6, color=tones)
    worst = zip(data["worst_regret"], data["worst_case"], strict=True)
    axes.bar_label(
        bars,
        [f"{percent(v, sign='')} ({short(case)})" if v else "best in every case" for v, case in worst],
        padding=5,
    )
    name_ticks(axes.yaxis, data["policy"].tolist())
    axes.margins(x=0.3)
    axes.set(xlabel="Worst regret (%)", ylim=(len(data) - 0.5, -0.5), xlim=(0, None))
    return figure


def losses(stress: StressOutcome) -> Chart:
    data = stress.table("losses")
    cases = list(stress.results)[1:][:24]
    caption = "Running revenue against the same policy without the shock. Money is lost where a line falls."
    figure, panels = chart(
        "When in the sale the money is lost or won", caption, data, height=3.1, panels=len(cases), sharex=True
    )
    for axes, case in zip(panels, cases, strict=True):
        axes.axhline(0, color=NEUTRAL, linewidth=0.8)
        for calm, (policy, colour) in zip(
            stress.revenue[0].mean(axis=1), colours(stress.policies).items(), strict=True
        ):
            own = data[(data["case"] == case) & (data["policy"] == policy)]
            axes.plot([0, *100 * own["share_arrived"]], [0, *100 * ratio(own["change"], calm)], color=colour)
        axes.set_title(short(case, 22))
    figure.supxlabel(ARRIVED, fontsize=10)
    figure.supylabel("Change (% of the sale's revenue)", fontsize=10)
    legend(figure, colours(stress.policies))
    return figure


FIGURES = (uplift, downside, regret, losses)
