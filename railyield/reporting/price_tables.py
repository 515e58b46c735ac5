"""Writing a price table, in the words that its reader expects. Every study that makes one goes through here."""

from collections.abc import Sequence
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from railyield.reporting.files import write_table
from railyield.scenarios.files.dates import WEEKDAYS

if TYPE_CHECKING:
    import pandas as pd

CONDITIONS = ("date", "weekday", "train", "origin", "destination", "cabin", "class", "days_before", "load")
HEADERS = {"weekdays": "weekday", "fare_class": "class"}  # where they differ from the fields of `Row`
OPTIONAL = ("weekday", "cabin", "class", "closed")  # left out if no row has one


def price_table(rows: "pd.DataFrame") -> "pd.DataFrame":
    """From columns that are named as the fields of `Row`. An infinite `limit` lifts an earlier one."""
    table = rows.rename(columns=HEADERS)
    if "weekday" in table:
        table["weekday"] = table["weekday"].map(_weekdays, na_action="ignore")
    table = table.drop(columns=[name for name in OPTIONAL if name in table and not table[name].any()])
    if "closed" in table:
        table["closed"] = np.where(table["closed"], "yes", "no")
    if "limit" in table:
        table["limit"] = table["limit"].astype(float).map(_limit)
    first = [name for name in CONDITIONS if name in table]
    return table[[*first, *(name for name in table if name not in CONDITIONS)]]


def _weekdays(numbers: Sequence[int]) -> str:
    return ", ".join(WEEKDAYS[number][:3] for number in numbers)


def _limit(tickets: float) -> int | str:
    if np.isinf(tickets):
        return "none"
    return "" if np.isnan(tickets) else int(tickets)


def as_csv(rows: Sequence[dict[str, object]]) -> str:
    """The text of a price table, or of a table of dates, which has the same conditions."""
    import pandas as pd

    write_table(file := BytesIO(), price_table(pd.DataFrame(rows)))
    return file.getvalue().decode("utf-8-sig")
