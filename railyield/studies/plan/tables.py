"""The tables of a plan."""

import pandas as pd

from railyield.policies.table_rules import Row
from railyield.scenarios.files.dates import WEEKDAYS
from railyield.studies.plan.outcome import PlanOutcome


def plan(outcome: PlanOutcome) -> pd.DataFrame:
    """The price table. A limit holds until a later row gives another, or `none`."""
    rows = [
        (
            ", ".join(WEEKDAYS[day][:3] for day in r.weekdays),
            r.train,
            r.origin,
            r.destination,
            r.cabin,
            r.fare_class,
            r.days_before,
            r.price,
            _limit(r),
        )
        for r in outcome.rows
    ]
    table = pd.DataFrame(
        rows,
        columns=[
            "weekday",
            "train",
            "origin",
            "destination",
            "cabin",
            "class",
            "days_before",
            "price",
            "limit",
        ],
    )
    return table.drop(columns=[name for name in ("weekday", "cabin", "class") if not table[name].any()])


def _limit(row: Row) -> int | str:
    if row.unlimited:
        return "none"
    return "" if row.limit is None else int(row.limit)


def summary(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.summary


def weekdays(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.table("weekdays")


TABLES = (summary, plan, weekdays)
