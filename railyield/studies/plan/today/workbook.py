"""The workbook that an analyst works from."""

from collections.abc import Mapping
from functools import cache

import pandas as pd

from railyield.advising.in_trial import InTrial
from railyield.reporting.display import counted
from railyield.reporting.outcome import Outcome
from railyield.reporting.workbooks import MOST_ROWS, WARNING, workbook_of
from railyield.studies.plan.today.departures import HEADERS

GLOSSARY = (
    "Load is the share of seats taken on the journey's fullest stretch. Against usual compares the tickets so far with "
    "what such a train has sold by now. Price now is the last one seen, so many days ago; where that is blank, it is "
    "your usual price. Still to come is at your own usual prices. Worth is the gain from following "
    "the advice every morning until the train leaves; a train may lose so that others gain more.",
    "The sheet 'prices' and plan.csv have tomorrow's price for every departure, and then its next rungs: each starts "
    "so many days before departure, or once the train has that load.",
)


def workbook(
    outcome: Outcome, in_trial: InTrial | None, more: Mapping[str, pd.DataFrame] | None = None
) -> bytes:
    """With `more` sheets after its own."""
    sheets = {"Changes": outcome.table("changes")}
    sheets |= {
        name: outcome.table(name).rename(columns=HEADERS) for name in ("trains", "calendar", "departures")
    }
    if in_trial:
        arm_of = cache(in_trial.arm_of)
        for name in ("Changes", "trains", "departures"):
            table = sheets[name]
            table[HEADERS["treated"]] = list(map(arm_of, table["Date"], table["Train"]))
    about = [outcome.heading(), outcome.verdict]
    about += [f"{WARNING}{caution}" for caution in outcome.cautions()]
    if len(prices := outcome.table("plan")) <= MOST_ROWS:
        sheets["prices"] = prices
    else:  # a part of them could be loaded by mistake
        about.append("The prices to load are too many for a sheet. They are in plan.csv.")
    about += [*GLOSSARY, *outcome.remarks(), *outcome.scenario.notes]
    warned = (
        f" Read the {counted(len(outcome.cautions()), 'warning')} on the sheet 'about'."
        if outcome.cautions()
        else ""
    )
    return workbook_of(
        sheets | dict(more or {}), about, f"{outcome.subtitle().partition(',')[0].capitalize()}.{warned}"
    )
