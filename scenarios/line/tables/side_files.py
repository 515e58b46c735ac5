"""The small tables that a scenario names: booking curves, a season's dates, price tables and advice's rules."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from railyield.scenarios import limits
from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import is_per_cent, simplify
from railyield.scenarios.files.dates import WEEKDAYS, date_order, dates, local_reader, weekdays_in
from railyield.scenarios.files.kinds import holds_dates, mostly
from railyield.scenarios.files.numbers import parse_time
from railyield.scenarios.files.opening import open_sheets
from railyield.scenarios.files.reading import read_table
from railyield.scenarios.files.spare import Objection, no_objection
from railyield.scenarios.files.tables import LEAST_INDEX, NO, YES, Column, Table, cell_text
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.tables.conditions import date_condition, price_condition
from railyield.scenarios.line.tables.service_reader import locate
from railyield.scenarios.line.tables.vocabulary import SYNONYMS, vocabulary
from railyield.scenarios.schema import UNLIMITED, AdviceRule, Date, Settings
from railyield.sim.errors import InputError, suggest

PRICE_TABLE = "price-table"
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")
CONDITIONS = (
    "train",
    "departs",
    "origin",
    "destination",
    "cabin",
    "class",
    "days_before",
    "load",
    "date",
    "weekday",
)
PRICE_COLUMNS = (*CONDITIONS, "multiple", "closed", "limit")
RULE_COLUMNS = {
    "floor": "minimum, min, min price, minimum price, lowest price, floor price",
    "ceiling": "maximum, max, max price, maximum price, highest price, ceiling price, cap",
    "frozen": "freeze, hold, locked",
    "demand": "event, factor, demand factor",
}


def is_table(name: str) -> bool:
    return any(part.lower().endswith(TABLE_ENDINGS) for part in (name, name.rpartition("#")[0]))


class SideFiles:
    def __init__(self, settings: Settings, folder: Path, findings: Findings) -> None:
        self._settings = settings
        self._folder = folder
        self._findings = findings

    def inlined(self) -> Settings:
        """The settings, with the name of each such table replaced by its rows. Faults become problems."""
        settings, changes = self._settings, dict[str, Any]()
        with self._findings.collecting():
            changes["demand"] = self._with_curve(settings.demand)
            changes["segments"] = {
                name: self._with_curve(segment) for name, segment in settings.segments.items()
            }
        with self._findings.collecting():
            if isinstance(settings.season.dates, str):
                changes["season"] = settings.season.model_copy(
                    update={"dates": self._dates(settings.season.dates)}
                )
        for section in ("files", "sales"):
            keys = getattr(settings, section)
            # The seats are read with a sales export, long after the scenario's folder is known.
            if keys and keys.seats and (path := locate(self._folder, keys.seats)).is_file():
                changes[section] = keys.model_copy(update={"seats": str(path.resolve())})
        with self._findings.collecting():
            if settings.advice.rules:
                rules = self._advice_rules(settings.advice.rules)
                changes["advice"] = settings.advice.model_copy(update={"rules": rules})
        rivals = (
            operator.policy
            for operator in settings.operators.values()
            if operator.policy and is_table(operator.policy)
        )
        changes["policies"] = policies = {
            name: {"type": PRICE_TABLE, "file": name} for name in rivals
        } | settings.policies
        for name, options in policies.items():
            if (
                options.get("type", name) == PRICE_TABLE
                and isinstance(file := options.get("file"), str)
                and "rows" not in options
            ):
                with self._findings.collecting():
                    policies[name] = options | {"file": Path(file).name, "rows": self._price_rows(file)}
        return settings.model_copy(update=changes)

    def _table(
        self, name: str, kind: str, known: dict[str, str], objection: Objection, *required: str
    ) -> Table:
        files = self._settings.files
        table = read_table(
            open_sheets(locate(self._folder, name), files, self._findings),
            kind,
            known,
            required,
            files,
            self._findings,
            objection,
        )
        if not len(table) and kind != "rules":  # a file of rules stays when its last rule is deleted
            raise InputError(f"{table.name}: the table has no rows.")
        return table

    def _with_curve(self, section: Any) -> Any:
        if not isinstance(section.booking_curve, str):
            return section
        table = self._table(
            section.booking_curve, "curve", vocabulary("day", "share"), no_objection, "day", "share"
        )
        points = zip(table.numbers("day"), table.numbers("share", most=1), strict=True)
        return section.model_copy(
            update={"booking_curve": sorted(point for point in points if None not in point)}
        )

    def _dates(self, name: str) -> list[Date]:
        columns = vocabulary("date", "factor", "train", "on_sale", "luck", "as_fitted")
        table = self._table(name, "dates", columns, date_condition, "date")
        if "factor" not in table and "train" not in table and not self._settings.season.only_listed:
            raise InputError(
                f"{table.name}: there is no 'factor' column. Name it so, or set files.columns.factor."
            )
        days = dates(table, "date", date_order(table, ("date",)))
        factors = table.numbers("factor", required=False, most=100)
        if "factor" in table and (blank := sum(factor is None for factor in factors)):
            self._findings.note(
                f"{table.name}: a factor of 1 stands in on the {blank:,} rows that have none."
            )
        shares = table.numbers("on_sale", required=False, most=1)
        lucks = table.numbers("luck", required=False, most=100)
        as_fitted = table.numbers("as_fitted", required=False, most=100)
        found: dict[tuple[datetime.date, str], tuple[int, Date]] = {}
        for k, (day, factor, train) in enumerate(
            zip(days, factors, table.names("train", required=False), strict=True)
        ):
            if day is not None:
                row = Date(
                    date=datetime.date.fromordinal(int(day)),
                    factor=1 if factor is None else factor,
                    train=train or None,
                    on_sale=1 if (share := shares[k]) is None else share,
                    luck=lucks[k],
                    as_fitted=as_fitted[k],
                )
                if (first := found.setdefault((row.date, train.casefold()), (k, row))[0]) != k:
                    cause = (
                        f"{row.date} {train}".strip()
                        + f" is given twice: see row {table.row_numbers[first]}."
                    )
                    self._findings.problem(table.where(k, "date"), cause)
        return [row for _, row in found.values()]

    def _price_rows(self, name: str) -> list[dict[str, Any]]:
        known = vocabulary(*PRICE_COLUMNS, price=f"fare, {SYNONYMS['fare']}")
        table = self._table(name, "prices", known, price_condition)
        if "multiple" in table and "fare" in table.headers.get("price", "").casefold():
            prices, multiples = table.columns["price"], table.columns["multiple"]
            if any(cell_text(a) and cell_text(b) for a, b in zip(prices, multiples, strict=True)):
                self._findings.note(
                    f"{table.name}: beside a multiple, '{table.headers['price']}' is not used."
                )
                del table.columns["price"]
        _settle_days(table)
        limits.at_most(len(table), limits.PRICE_ROWS, "rows", table.name)
        cells = table.columns.get("limit", Cells.all("", len(table)))
        unlimited = [cell_text(cell).casefold() in {*UNLIMITED, "none"} for cell in cells]
        if "limit" in table:
            table.columns["limit"] = Cells.of(
                "" if free else cell for cell, free in zip(cells, unlimited, strict=True)
            )
        columns = _conditions(table) | {"unlimited": [free or None for free in unlimited]}
        columns |= {key: table.numbers(key, required=False) for key in ("price", "multiple", "limit")}
        columns["closed"] = table.convert("closed", _yes_or_no)
        rows = _rows_of(columns)
        sound = not self._findings.count
        for k, row in enumerate(rows):
            if sound and not row.keys() & {"price", "multiple", "closed", "limit", "unlimited"}:
                self._findings.problem(
                    table.where(k), "the row sets nothing. Give a price, multiple, closed or limit."
                )
            elif "price" in row and "multiple" in row:
                self._findings.problem(table.where(k), "give a price or a multiple, not both.")
        return rows

    def _advice_rules(self, given: str | list[AdviceRule]) -> list[AdviceRule]:
        """With their weekdays as numbers."""
        if not isinstance(given, str):
            return [self._with_weekdays(rule, number) for number, rule in enumerate(given, 1)]
        known = vocabulary(*CONDITIONS, **RULE_COLUMNS)
        table = self._table(given, "rules", known, price_condition)
        _settle_days(table)
        limits.at_most(len(table), limits.PRICE_ROWS, "rows", table.name)
        columns = _conditions(table) | {"frozen": table.convert("frozen", _yes_or_no)}
        columns |= {key: table.numbers(key, required=False) for key in ("floor", "ceiling", "demand")}
        _refuse_doubtful_events(table, columns["demand"])
        rules = []
        for k, row in enumerate(_rows_of(columns) if not self._findings.count else ()):
            try:
                rules.append(AdviceRule(**row))
            except ValidationError as error:
                (fault, *_) = error.errors()
                cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
                self._findings.problem(table.where(k, *map(str, fault["loc"][:1])), f"{cause}.")
        return rules

    def _with_weekdays(self, rule: AdviceRule, number: int) -> AdviceRule:
        days: list[int] = []
        for day in rule.weekdays:
            try:
                days += [day] if isinstance(day, int) else _weekdays(day) or []
            except ValueError as error:
                self._findings.problem(f"advice.rules, rule {number}", str(error))
        return rule.model_copy(update={"weekdays": days, "row": rule.row or number})


def _conditions(table: Table) -> dict[str, Any]:
    """By field, what each row of a price table or of the advice's rules applies to."""
    columns: dict[str, Any] = {"row": [int(number) for number in table.row_numbers]}
    columns |= {key: table.names(key, required=False) for key in ("train", "origin", "destination", "cabin")}
    named = table.convert("train", lambda cell: parse_time(cell) if ":" in str(cell) else None)
    times = zip(table.times("departs"), named, strict=True)
    return columns | {
        "fare_class": table.names("class", required=False),
        "days_before": table.numbers("days_before", required=False),
        "load": table.numbers("load", required=False, most=1),
        "weekdays": table.convert("weekday", _weekdays),
        "date": _row_dates(table),
        "departs": [time if time is not None else other for time, other in times],
    }


def _rows_of(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Without their blank cells."""
    return [
        {key: value for key, value in zip(columns, row, strict=True) if value not in (None, "")}
        for row in zip(*columns.values(), strict=True)
    ]


def _refuse_doubtful_events(table: Table, factors: Iterable[float | None]) -> None:
    """An analyst who writes 50% may mean half as much again, or half."""
    if "demand" not in table:
        return
    is_in_per_cents = is_per_cent(table.headers["demand"])
    for k, (cell, factor) in enumerate(zip(table.columns["demand"], factors, strict=True)):
        text = cell_text(cell).removeprefix("'")
        if not factor or text[0] in "+-−":
            continue
        may_be_a_rise = factor <= 1 and (text.endswith("%") or is_in_per_cents)
        may_be_per_cents = factor >= LEAST_INDEX and not text.endswith("%")
        if may_be_a_rise or may_be_per_cents:
            table.findings.problem(
                table.where(k, "demand"),
                f"'{text}' could mean several things. Write +50% for half as much again, or -50% for half.",
            )


def _settle_days(table: Table) -> None:
    """A column headed `day` or `days` may hold dates, weekdays or the days left. Its values say which."""
    for field in ("date", "days_before"):
        if simplify(header := table.headers.get(field, "")) in ("day", "days"):
            column = Column(header, None, table.columns[field])
            meant = "date" if holds_dates(column) else "days_before"
            if mostly(column, lambda cell: weekdays_in(cell_text(cell))):
                meant = "weekday"
            if meant not in table:
                table.columns[meant] = table.columns.pop(field)
                table.headers[meant] = table.headers.pop(field)


def _weekdays(cell: Any) -> list[int] | None:
    if (text := cell_text(cell)) and not weekdays_in(text):
        raise ValueError(f"'{text[:40]}' is not a weekday, such as Sat or Fri-Sun. {suggest(text, WEEKDAYS)}")
    return list(weekdays_in(text)) or None


def _row_dates(table: Table) -> list[datetime.date | None]:
    day_of = local_reader(table, "date", date_order(table, ("date",)))

    def read(cell: Any) -> datetime.date | None:
        if (day := day_of(cell)) is None and cell_text(cell):
            raise ValueError(f"'{cell_text(cell)[:40]}' is not a date.")
        return datetime.date.fromordinal(int(day)) if day else None

    return list(table.convert("date", read))


def _yes_or_no(cell: Any) -> bool | None:
    if (text := cell_text(cell).casefold()) not in {*YES, *NO, "", "closed", "open"}:
        raise ValueError(f"'{text[:40]}' is not yes or no.")
    return text in {*YES, "closed"} if text else None
