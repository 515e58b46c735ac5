"""Tables as the workbook shows them."""

import datetime
from typing import Any

import pandas as pd

from railyield.reporting.workbooks import FORMAT_OF

AS_PYTHON = {"0.00": "{:,.2f}", "0%": "{:.0%}", "+0%;-0%;0%": "{:+.0%}", "#,##0": "{:,.0f}"}


def as_text(table: pd.DataFrame) -> list[dict[str, str]]:
    def text(header: str, value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, datetime.date):
            return f"{value.day} {value:%b}"
        return (
            AS_PYTHON.get(FORMAT_OF.get(header, ""), "{}")
            .format(value)
            .replace("+0%", "0%")
            .replace("-0%", "0%")
        )

    return [
        {str(header): text(str(header), value) for header, value in row.items()}
        for row in table.to_dict("records")
    ]


def label_of(row: dict[Any, Any]) -> str:
    """Of a train on a date."""
    return (
        f"{row['date']:%a} {row['date'].day} {row['date']:%b}, {row['train']} {row.get('cabin', '')}".strip()
    )
