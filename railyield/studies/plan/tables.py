"""The tables of a plan."""

from io import BytesIO
from typing import Any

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
        for r in outcome._rows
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


def workbook(outcome: PlanOutcome) -> bytes:
    """The price table on a sheet `prices`, and what must be read beside it on another."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, table = Workbook(write_only=True), plan(outcome)
    about: list[Any] = [outcome._title(), outcome.verdict, *outcome._cautions(), *outcome.scenario.notes]
    for title, rows in (
        ("prices", [list(map(str, table)), *table.to_numpy().tolist()]),
        ("about", [[text] for text in about]),
    ):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for letter in "ABCDEFGH":
            sheet.column_dimensions[letter].width = 16
        for row in rows:
            cells = [WriteOnlyCell(sheet, None if value == "" else value) for value in row]
            for cell in cells:
                # so that no name is a formula
                cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type
            sheet.append(cells)
    book.save(file := BytesIO())
    return file.getvalue()


def weekdays(outcome: PlanOutcome) -> pd.DataFrame:
    return outcome.result.table("weekdays")


TABLES = (summary, plan, weekdays)
