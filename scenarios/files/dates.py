"""Dates as people write them. Day and month are never told apart by guessing."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal
from zoneinfo import ZoneInfo

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.files.columns import is_in_utc
from railyield.scenarios.files.tables import BLANKS, Table, cell_text
from railyield.sim.errors import InputError

Order = Literal["dmy", "mdy", "ymd"]

MONTH_NAMES = (
    "january januar janvier enero janv",
    "february februar février febrero févr",
    "march märz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio juil",
    "august août agosto",
    "september septembre septiembre sept",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
MONTHS = {
    key: n for n, names in enumerate(MONTH_NAMES, 1) for name in names.split() for key in (name, name[:3])
}
del MONTHS["jui"]  # June or July
TIME = re.compile(
    r"(?:[,\s]+(?:at\s)?|T)(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
FILLER = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]"
)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
NAMED_SPANS = {"weekend": "sat-sun", "weekday": "mon-fri", "daily": "mon-sun"}
EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()


def parse_date(text: str, order: Order) -> float | None:
    """Days since year 1, with any time of day as a fraction; None if `text` is no date in this `order`.

    The order matters only where the text leaves it open. A time zone is dropped; `dates` takes it into account.
    """
    fraction = 0.0
    if ":" in text and (clock := TIME.search(text)):
        hour, half = int(clock[1]), (clock[4] or "").lower()
        if hour > (12 if half else 23):
            return None
        hour = hour % 12 + 12 * (half == "p") if half else hour
        fraction = (hour * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))) / 86400
        text = text[: clock.start()]
    day = _parse_day(text, order)
    return None if day is None else day + fraction


@lru_cache(maxsize=100_000)
def _parse_day(text: str, order: Order) -> float | None:
    text = FILLER.sub(" ", unicodedata.normalize("NFKC", text).lower()).strip()
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text, re.ASCII):  # a spreadsheet's day number
        return EXCEL_DAY_ZERO + float(text.replace(",", "."))
    compact = re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text)
    parts = list(compact.groups()) if compact else re.findall(r"[0-9]+|[^\W\d_]+", text)
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) > 1 or re.search(r"[^\w\s./,'-]", text):
        return None
    if words:
        parts.remove(words[0])
        year, day = parts if len(parts[0]) == 4 or (order == "ymd" and len(parts[1]) < 4) else parts[::-1]
        month = str(MONTHS.get(words[0], 0))
    else:
        places = "ymd" if len(parts[0]) == 4 else order
        year, month, day = (parts[places.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or len(month) > 2:
        return None
    try:
        return float(date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal())
    except ValueError:
        return None


def cell_date(cell: Any, order: Order) -> float | None:
    """`parse_date` for any cell of a table."""
    if isinstance(cell, datetime):
        cell = cell.replace(tzinfo=None)
        return float(
            cell.toordinal()
            + (cell - cell.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() / 86400
        )
    return (
        float(cell.toordinal())
        if isinstance(cell, date)
        else parse_date(cell_text(cell).removeprefix("'"), order)
    )


def date_order(table: Table, fields: Sequence[str]) -> Order:
    """The order of day and month in these columns. Raises InputError if both readings work and differ."""
    if table.files.dates:
        return table.files.dates
    votes: dict[Order, int] = {"dmy": 0, "mdy": 0}
    doubtful = None
    for field in fields:
        for cell in table.values(field):
            if isinstance(cell, str) and re.search(r"(?<![\d./-])\d\d?[./ -]+\d\d?[./ -]+\d", cell):
                first, second = cell_date(cell, "dmy"), cell_date(cell, "mdy")
                if (first is None) != (second is None):
                    votes["dmy" if second is None else "mdy"] += 1
                elif first != second:
                    doubtful = doubtful or (field, cell)
    if doubtful and not any(votes.values()):
        place = table.where(table.columns[doubtful[0]].index(doubtful[1]), doubtful[0])
        raise InputError(
            f"{place}: '{doubtful[1]}' could be day first or month first, and no other date shows which. "
            "Set files.dates to dmy or mdy, as in --set files.dates=dmy."
        )
    return "dmy" if votes["dmy"] >= votes["mdy"] else "mdy"


def dates(table: Table, field: str, order: Order) -> Cells[float | None]:
    """A column of dates, as `parse_date` gives them, in the railway's local time."""
    local = local_reader(table, field, order)

    def read(cell: Any) -> float:
        if (day := local(cell)) is not None:
            return day
        if (text := cell_text(cell)).casefold() in BLANKS:
            raise ValueError("the date is missing.")
        if cell_date(cell, "mdy" if order == "dmy" else "dmy") is not None:
            raise ValueError(f"'{text[:40]}' is not a date in the order {order}, as the others are.")
        raise ValueError(f"'{text[:40]}' is not a date.")

    return table.convert(field, read)


def local_reader(table: Table, field: str, order: Order) -> Callable[[Any], float | None]:
    """`cell_date` for one column, with each time that has a zone moved into `files.timezone`.

    Without that key, times with their own offsets, such as +01:00, are local already. Times that are all in UTC
    need not be, so they raise InputError. A column of midnights holds plain dates, whatever its zone.
    """
    header, zone = table.headers.get(field, ""), table.files.timezone
    unmarked = timedelta(0) if is_in_utc(header) else None
    offsets = {}
    for cell in table.values(field):
        if (offset := _offset_of(cell, unmarked)) is not None:
            offsets[cell] = offset
    if not any((cell_date(cell, order) or 0) % 1 for cell in offsets):
        return lambda cell: cell_date(cell, order)
    if zone:
        table.findings.note(f"{table.name}: the times in '{header}' were moved into {zone}.")
    elif not any(offsets.values()):
        raise InputError(
            f"{table.name}, column '{header}': the times are in UTC, so their local date and hour are not known. "
            "Give the railway's time zone, as in --set files.timezone=Europe/Berlin, or UTC if they are local."
        )

    def read(cell: Any) -> float | None:
        day = cell_date(cell, order)
        if day is None or not zone or cell not in offsets:
            return day
        return from_utc(day - offsets[cell] / timedelta(days=1), zone)

    return read


def from_utc(day: float, zone: str) -> float:
    """A moment in UTC as the clocks of `zone` show it. Both are day numbers with a fraction."""
    if not date.min.toordinal() + 1 < day < date.max.toordinal() - 1:  # as 9999-12-31, which stands for never
        return day
    moment = datetime.min.replace(tzinfo=UTC) + timedelta(seconds=round((day - 1) * 86400))
    return cell_date(moment.astimezone(ZoneInfo(zone)), "ymd") or day


def _offset_of(cell: Any, unmarked: timedelta | None) -> timedelta | None:
    """How far a cell's time is ahead of UTC, or `unmarked` if it does not say."""
    if isinstance(cell, datetime):
        return unmarked if cell.tzinfo is None else cell.utcoffset()
    clock = TIME.search(cell) if isinstance(cell, str) and ":" in cell else None
    if not clock or not clock[5]:
        return unmarked
    digits = re.sub(r"\D", "", clock[5]).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return -offset if clock[5].startswith("-") else offset


def weekdays_in(text: str) -> tuple[int, ...]:
    """The weekdays, from 0 for Monday, in `Sat`, `Fri-Sun`, `Mon, Wed` or `weekend`. Empty if it is not such a text."""
    text = re.sub(r"\s*(?:[-–—]|\bto\b)\s*", "-", text.casefold().replace(".", ""))
    found: set[int] = set()
    for part in re.split(r"(?:[\s,;/&+]|\band\b)+", text.strip()):
        ends = [_weekday(name) for name in NAMED_SPANS.get(part.removesuffix("s"), part).split("-")]
        if len(ends) > 2 or -1 in ends:
            return ()
        length = (ends[-1] - ends[0]) % 7 + 1  # a span may pass Sunday, as Sat-Mon does
        found |= {(ends[0] + step) % 7 for step in range(length)}
    return tuple(sorted(found))


def _weekday(name: str) -> int:
    """From its English name or the first two or more letters of it; −1 if it is none."""
    for number, full in enumerate(WEEKDAYS):
        if len(name) >= 2 and f"{full}s".casefold().startswith(name):
            return number
    return -1
