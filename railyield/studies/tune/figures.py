"""The figures of a tuning."""

import numpy as np

from railyield.outcomes.run import figures as run
from railyield.reporting.style import GAIN, NEUTRAL, Chart, chart, legend, money, short, thousands
from railyield.studies.tune.outcome import TuningOutcome


def keys(tuning: TuningOutcome) -> Chart:
    data = tuning.table("trials")
    caption = (
        "Each dot is a trial, in which the other keys differ too. "
        "A flat top means that the exact value matters little."
    )
    figure, panels = chart("What each key earns", caption, data, 3.4, len(tuning.best), across=3, sharey=True)
    best = data.iloc[int(data["score"].argmax())]
    for axes, key in zip(panels, tuning.best, strict=True):
        axes.plot(data[key], data["score"], ".", color=NEUTRAL)
        axes.plot([best[key]], [best["score"]], "o", color=GAIN)
        axes.set_xlabel(short(key.removeprefix("policies."), 34))
        axes.tick_params(axis="x", labelsize=8.5)
        thousands(axes.yaxis)
    figure.supylabel(_score_label(tuning), fontsize=10)
    legend(figure, {}, {"The best": ("dot", GAIN), "Each trial": ("dot", NEUTRAL)})
    return figure


def search(tuning: TuningOutcome) -> Chart:
    data = tuning.table("trials")
    caption = "If the line is still rising at the end, give more --trials."
    figure, (axes,) = chart("How the search went", caption, data, height=3.4)
    axes.plot(np.arange(len(data)) + 1, data["score"], ".", color=NEUTRAL)
    axes.plot(np.arange(len(data)) + 1, data["score"].cummax(), color=GAIN, drawstyle="steps-post")
    axes.set(xlabel="Trial", ylabel=_score_label(tuning))
    axes.locator_params(axis="x", integer=True)
    thousands(axes.yaxis)
    legend(figure, {"Best so far": GAIN}, {"Each point": ("dot", NEUTRAL)})
    return figure


def _score_label(tuning: TuningOutcome) -> str:
    measure = "Mean profit" if tuning.tally.has("profit") else "Mean revenue"
    return money(measure, tuning.scenario.currency)


FIGURES = (keys, search, *run.FIGURES)
