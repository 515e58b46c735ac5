"""Numbers and running times as people write them."""

import math
import re
import unicodedata
from datetime import datetime, time, timedelta
from typing import Literal

Decimal = Literal[".", ","]

CURRENCY_WORDS = (
    "元|円|원|yuan|rmb|euros?|dollars?|pounds?|kr\\.?|kč|zł|ft|lei|руб\\.?|грн|rs\\.?|rp\\.?|s?fr\\.?"
)
CURRENCY_CODES = (
    "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|IDR|INR|JPY|KRW|MAD|MXN|"
    "NOK|NZD|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
CURRENCY = f"(?:[A-Z]{{0,3}}[$£¥€₠-₿฿]|{CURRENCY_WORDS}|{CURRENCY_CODES})"
AMOUNT = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY})? ?(?P<inner>-?)"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>e[-+]?\d{{1,3}})?(?:(?<=[.,])-{{1,2}})?"
    rf" ?(?P<after>{CURRENCY})?",
    re.IGNORECASE | re.ASCII,
)
SYMBOLS = {"元": "¥", "YUAN": "¥", "RMB": "¥", "CNY": "¥", "JPY": "¥", "EUR": "€", "USD": "$", "GBP": "£"}


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
    return " ".join(text.split())


def parse_number(text: str, decimal: Decimal) -> float | None:
    """The number in `text` if `decimal` is its decimal mark, or None if it is not then a number.

    Thousands separators must group the digits properly, so "1,5" is no number with a decimal point.
    """
    text = _plain(text)
    bracketed = text.startswith("(") and text.endswith(")")
    match = AMOUNT.fullmatch(text[1:-1] if bracketed else text)
    if not match or len(text) > 100:
        return None
    whole, _, fraction = match["digits"].partition(decimal)
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*|[1-9]\d?(,\d\d)+,\d{3}", whole)
    if not ((grouped or re.fullmatch(r"\d*", whole)) and re.fullmatch(r"\d*", fraction) and whole + fraction):
        return None
    value = float(f"{re.sub('[^0-9]', '', whole)}.{fraction}{match['power'] or ''}")
    if not math.isfinite(value):
        return None
    return -value if bracketed or "-" in match["sign"] + match["inner"] else value


def currency_of(text: str) -> str:
    """The currency sign or code in an amount, or an empty string."""
    match = AMOUNT.fullmatch(_plain(text))
    sign = (match["before"] or match["after"] or "").upper() if match else ""
    return SYMBOLS.get(sign, sign)


CLOCK = re.compile(r"(?:(\d{1,4}) ?d(?:ays?)?,? ?)?(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?")
WORDS = re.compile(
    r"(?:pt)?(?:(?P<hours>[\d.,]+) ?(?:h|hrs?|hours?|std|小时|时)\.? ?)?"
    r"(?:(?P<minutes>[\d.,]+) ?(?P<unit>m|mins?|minutes?|分钟|分)?\.?)?"
)


def parse_hours(text: str, decimal: Decimal, per_hour: float = 1) -> float | None:
    """Hours from "1.2", "1:12", "1h 12m" or "72 min". A bare number has `per_hour` units to the hour."""
    text = _plain(text).lower()
    if (value := parse_number(text, decimal)) is not None:
        return None if currency_of(text) else value / per_hour
    if match := CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return ((days * 24 + hours) * 3600 + minutes * 60 + seconds) / 3600
    if (match := WORDS.fullmatch(text)) and (match["hours"] or match["unit"]):
        whole, part = (parse_number(match[name] or "0", decimal) for name in ("hours", "minutes"))
        return None if whole is None or part is None else (whole * 60 + part) / 60
    return None


def cell_hours(value: object) -> float | None:
    """Hours in a workbook cell formatted as a time or a duration."""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime) and value.year <= 1900:  # a day or more, shown as a time of day
        value = value - datetime(1899, 12, 31)
    if isinstance(value, datetime) and value.year == 1904:  # the same, in a workbook that counts from 1904
        value = value - datetime(1904, 1, 1)
    return round(value.total_seconds()) / 3600 if isinstance(value, timedelta) else None


TIME_OF_DAY = re.compile(
    r"(?:\d[\d./-]{5,9}[ t])?(\d{1,3})(?:[:h时]([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?)?"
    r" ?(?:h|uhr|分)? ?(?:([ap])\.? ?m\.?)?(?: ?\(?\+(\d)\)?)?"
)


def parse_time(cell: object) -> float | None:
    """Hours after midnight from 6:34, 06:34:00, 6:34 pm, 25:10, 1:10+1, 0634, or a spreadsheet's time."""
    if isinstance(cell, datetime) and cell.year > 1904:
        cell = cell.time()
    if (hours := cell_hours(cell)) is not None:
        return hours
    text = _plain(str(cell)).lower().removesuffix(".0")
    # a share of a day
    if re.fullmatch(r"[01][.,]\d{3,}", text) or (isinstance(cell, float) and 0 < cell < 1):
        return round(float(text.replace(",", ".")) * 1440) / 60
    if not (match := TIME_OF_DAY.fullmatch(re.sub(r"^(\d\d?)([0-5]\d)$", r"\1:\2", text))):
        return None
    hour, minutes, seconds, days = (int(match[k] or 0) for k in (1, 2, 3, 5))
    if (match[4] and not 1 <= hour <= 12) or (not match[2] and hour > 47):
        return None
    hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
    return ((hour + 24 * days) * 3600 + minutes * 60 + seconds) / 3600


def dotted_time(cell: object) -> float | None:
    """Hours after midnight from 7.10, or from the number 7.1 that a spreadsheet makes of it."""
    if isinstance(cell, float) and cell >= 1 and cell == round(cell, 2):
        cell = f"{cell:.2f}"
    match = re.fullmatch(r"([0-4]?\d)\.([0-5]\d) ?(?:h|uhr)?", _plain(str(cell)).lower())
    return int(match[1]) + int(match[2]) / 60 if match else None


def clock_text(hours: float) -> str:
    """As 06:34, or with seconds if it has any."""
    minutes, seconds = divmod(round(hours * 3600), 60)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
