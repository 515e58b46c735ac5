"""The parsers of numbers, times and dates."""

from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from railyield.scenarios.files.dates import parse_date
from railyield.scenarios.files.numbers import parse_hours, parse_number
from railyield.scenarios.files.tables import as_text, cell_text
from railyield.scenarios.files.text import tidy

STYLES = [
    (",", "."),
    ("", "."),
    (" ", "."),
    ("'", "."),
    (".", ","),
    ("", ","),
    ("\xa0", ","),
    ("\u202f", ","),
]


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from(STYLES),
    st.sampled_from(["{}", " {} ", "€{}", "{} €", "US$ {}", "{}元", "CHF {}", "{} zł"]),
)
def test_an_amount_reads_back_in_any_style(cents, style, money):
    text = f"{cents / 100:,.2f}".translate({ord(","): style[0], ord("."): style[1]})
    assert parse_number(money.format(text), style[1]) == cents / 100


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_what_python_writes_reads_back(value):
    assert parse_number(repr(value), ".") == value


@pytest.mark.parametrize(
    "text",
    [
        "1,5",
        "12,34.5",
        "1.2.3",
        "0,125",
        "1 2",
        "nan",
        "inf",
        "1e999",
        "5%",
        "1_000",
        "",
        ".",
        "12 apples",
        "1-2",
    ],
)
def test_what_is_not_a_number(text):
    assert parse_number(text, ".") is None


@given(
    st.integers(0, 99),
    st.integers(0, 59),
    st.sampled_from(
        [
            "{h}:{m:02}",
            "{h:02}:{m:02}:00",
            "{h}h{m:02}",
            "{h} h {m} min",
            "{t} min",
            "PT{h}H{m}M",
            "{h}小时{m}分",
        ]
    ),
)
def test_a_running_time_reads_back(h, m, style):
    assert parse_hours(style.format(h=h, m=m, t=60 * h + m), ".") == (60 * h + m) / 60


@pytest.mark.parametrize("text", ["1:75", "1:2", "h", "€5", "1:12 PM"])
def test_what_is_not_a_running_time(text):
    assert parse_hours(text, ".") is None


CLEAR = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%a, %d-%b-%y", "%Y年%m月%d日"]
SPELLINGS = [
    *((f, o) for f in CLEAR for o in ("dmy", "mdy")),
    ("%d/%m/%Y", "dmy"),
    ("%d.%m.%y", "dmy"),
    ("%m/%d/%Y", "mdy"),
    ("%y-%m-%d", "ymd"),
]


@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2069, 1, 1)),
    st.sampled_from(SPELLINGS),
    st.sampled_from(["", " %H:%M", "T%H:%M:00Z", " %I:%M %p"]),
)
def test_a_date_reads_back(moment, spelling, clock):
    fraction = (moment.hour * 60 + moment.minute) / 1440 if clock else 0
    assert parse_date(moment.strftime(spelling[0] + clock), spelling[1]) == pytest.approx(
        moment.toordinal() + fraction, abs=1e-7
    )


def test_a_spreadsheets_day_number():
    assert parse_date("45292", "dmy") == date(2024, 1, 1).toordinal()


@pytest.mark.parametrize(
    "text", ["31/02/2024", "13/13/2024", "2024", "1/2", "5 Smarch 2024", "2024-01-01 25:00", "1 Jan Feb"]
)
def test_what_is_not_a_date(text):
    assert parse_date(text, "dmy") is None


@given(st.text() | st.text("0123456789.,:/- '€$eh()T²١"))
def test_no_text_crashes_a_parser(text):
    for found in (parse_number(text, ","), parse_hours(text, "."), parse_date(text, "mdy")):
        assert found is None or abs(found) < float("inf")


@given(st.text("=+-@' a1").map(tidy))
def test_a_name_marked_as_text_reads_back(name):
    assert cell_text(as_text(name)) == name and not as_text(name).startswith(tuple("=+-@"))
