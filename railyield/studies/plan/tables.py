"""The tables of a plan."""

import pandas as pd

from railyield.policies.table_rules import NAMES
from railyield.reporting.price_tables import price_table
from railyield.studies.plan.outcome import PlanOutcome


def plan(outcome: PlanOutcome) -> pd.DataFrame:
    """The price table. A limit holds until a later row gives another, or `none`."""
    rows = pd.DataFrame(
        {
            **{name: getattr(row, name) for name in ("weekdays", *NAMES)},
            "days_before": int(row.days_before or 0),
            "load": row.load,
            "price": row.price,
            "limit": row.value_of("limit"),
        }
        for row in outcome.rows
    )
    return price_table(rows if rows["load"].any() else rows.drop(columns="load"))


def summary(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.summary


def weekdays(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.table("weekdays")


TABLES = (summary, plan, weekdays)
