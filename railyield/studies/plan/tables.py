"""The tables of a plan."""

import pandas as pd

from railyield.policies.table_rules import Row
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.studies.plan.outcome import PlanOutcome


def plan(outcome: PlanOutcome) -> pd.DataFrame:
    """The price table. A limit holds until a later row gives another, or `none`."""
    table = pd.DataFrame(
        {
            "weekday": ", ".join(WEEKDAYS[day][:3] for day in row.weekdays),
            "train": row.train,
            "origin": row.origin,
            "destination": row.destination,
            "cabin": row.cabin,
            "class": row.fare_class,
            "days_before": int(row.days_before or 0),
            "load": row.load,
            "price": row.price,
            "limit": _limit(row),
        }
        for row in outcome.rows
    )
    return table.drop(
        columns=[name for name in ("weekday", "cabin", "class", "load") if not table[name].any()]
    )


def _limit(row: Row) -> int | str:
    if row.unlimited:
        return "none"
    return "" if row.limit is None else int(row.limit)


def summary(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.summary


def weekdays(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.table("weekdays")


TABLES = (summary, plan, weekdays)
