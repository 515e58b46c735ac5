"""An uploaded export: how it was read, and the answers to the reader's questions."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

import railyield as ry
from railyield.lab.widgets import plain, problem, text_table
from railyield.studies.fit.study import headers_by_sheet

KINDS = ["csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"]
# A key of `files.columns`, and how the page asks for it.
COLUMNS = {
    "booking_date": "Date of sale",
    "booking_time": "Time of sale",
    "departure_date": "Date of departure",
    "train": "Train",
    "departs": "Time of departure",
    "origin": "From",
    "destination": "To",
    "price": "Price of one ticket",
    "total": "Money for the whole row",
    "tickets": "Tickets, as a day's count",
    "seats": "Tickets in one booking",
    "cabin": "Cabin",
    "capacity": "Seats on the train",
    "cancelled": "Whether it was cancelled",
    "cancellation_date": "Date of cancellation",
}
# Any other key of `[files]`, with its question and its answers.
QUESTIONS: dict[str, tuple[str, dict[Any, str]]] = {
    "dates": (
        "Order of day, month and year",
        {"dmy": "31/12/2025", "mdy": "12/31/2025", "ymd": "2025/12/31"},
    ),
    "missing_days": (
        "A day without a row means",
        {"closed": "It was off sale", "unrecorded": "The export lacks it", "zero": "Nothing was sold"},
    ),
    "running_totals": ("Each count is", {False: "That day's sales", True: "The total sold so far"}),
    "decimal": ("Decimal mark", {".": "A point: 12.50", ",": "A comma: 12,50"}),
    "separator": ("Between cells", {",": "A comma", ";": "A semicolon", "\t": "A tab", "|": "A bar"}),
}
ENCODINGS = ["utf-8", "cp1252", "cp1250", "cp1251", "gbk", "big5", "shift_jis", "cp949"]
SUGGESTED = re.compile(r"""--set ('[^']+'|"[^"]+"|\S+?)[.,]?(?:\s|$)""")


class Answers(NamedTuple):
    keys: dict[str, Any]
    total_prices: bool
    sheet: str  # of a workbook, if one was chosen
    read: dict[str, Any] | None  # None while the file cannot be read


@contextmanager
def as_file(upload: UploadedFile, sheet: str = "") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(upload.name).name[-100:])
        path.write_bytes(upload.getvalue())
        yield path.with_name(f"{path.name}#{sheet}") if sheet else path


def read_with_questions(upload: UploadedFile, known: dict[str, Any], total_prices: bool) -> Answers:
    """`known` are the keys of `[files]` that a desk remembers. Answers belong to one upload, and go with it."""
    found = st.container()
    is_unread = isinstance(_read(upload, upload.file_id, "", known, total_prices), ry.InputError)
    taken: dict[str, Any] = st.session_state.setdefault(f"{upload.file_id} taken", {})
    with st.expander("Correct how it is read", expanded=is_unread):
        keys = known | taken | _about_the_file(upload.file_id)
        sheets = _headers(upload, upload.file_id, keys)
        sheet = ""
        if len(sheets) > 1:
            sheet = (
                st.selectbox("The sheet with the sales", sheets, None, key=f"{upload.file_id} sheet") or ""
            )
        headers = sheets[sheet] if sheet else [header for own in sheets.values() for header in own]
        keys |= _about_the_columns(upload.file_id, list(dict.fromkeys(headers)))
        total_prices = st.checkbox(
            "A row's price is for all its tickets together", total_prices, key=f"{upload.file_id} totals"
        )
    read = _read(upload, upload.file_id, sheet, keys, total_prices)
    with found:
        if isinstance(read, ry.InputError):
            problem(read)
            _offer_answers(str(read), taken)
            st.caption("You need no command line: answer under “Correct how it is read”, just below.")
            return Answers(keys, total_prices, sheet, None)
        _show_reading(read)
    return Answers(keys, total_prices, sheet, read)


def _offer_answers(message: str, taken: dict[str, Any]) -> None:
    """A button for each setting that the message suggests, but for those that are only an example."""
    for text in dict.fromkeys(SUGGESTED.findall(message)):
        key, _, value = " ".join(shlex.split(text)).partition("=")
        action = {
            "columns": f"Read “{value}” as the {key.rpartition('.')[2].replace('_', ' ')}",
            "ignore": f"Pass over the column “{value}”",
            "only": f"Use only the rows with “{value}”",
        }.get(key.removeprefix("files.").partition(".")[0])
        if action and st.button(plain(action)):
            taken[key] = [*taken.get(key, []), value] if key == "files.ignore" else value
            st.rerun()


def _about_the_file(file: str) -> dict[str, Any]:
    """The keys of `[files]` that were answered, but for those on columns."""
    boxes: dict[str, tuple[str, list[Any], dict[str, Any]]] = {
        "timezone": ("The railway's time zone, if times are in UTC", sorted(available_timezones()), {}),
        **{
            key: (label, list(answers), {"format_func": answers.__getitem__})
            for key, (label, answers) in QUESTIONS.items()
        },
        "encoding": ("Code page, if names look wrong", ENCODINGS, {"accept_new_options": True}),
    }
    chosen = {
        f"files.{key}": place.selectbox(label, options, None, key=f"{file} {key}", **more)
        for place, (key, (label, options, more)) in zip(cycle(st.columns(3)), boxes.items())
    }
    return {key: value for key, value in chosen.items() if value is not None}


def _about_the_columns(file: str, headers: list[str]) -> dict[str, Any]:
    st.caption("If a column was missed or misread, choose its header:")
    chosen: dict[str, Any] = {
        f"files.columns.{key}": place.selectbox(
            label, headers, None, key=f"{file} column {key}", placeholder="As read"
        )
        for place, (key, label) in zip(cycle(st.columns(5)), COLUMNS.items())
    }
    left, middle, right = st.columns(3)
    chosen["files.ignore"] = left.multiselect("Columns to pass over", headers, key=f"{file} ignore")
    header = middle.selectbox("Use only some rows: the column", headers, None, key=f"{file} only")
    values = right.multiselect("And its values", [], key=f"{file} values", accept_new_options=True)
    if header and values:
        chosen["files.only"] = {header: values}
    return {key: value for key, value in chosen.items() if value}


@st.cache_resource(show_spinner="Reading…", max_entries=4)
def _read(
    _upload: UploadedFile, file: str, sheet: str, keys: dict[str, Any], total_prices: bool
) -> dict[str, Any] | ry.InputError:
    with as_file(_upload, sheet) as path:
        try:
            return ry.read_sales(path, overrides=keys, total_prices=total_prices)
        except ry.InputError as error:
            return error


@st.cache_resource(show_spinner=False, max_entries=4)
def _headers(_upload: UploadedFile, file: str, keys: dict[str, Any]) -> dict[str, list[str]]:
    """By sheet. None are known while the file cannot be opened, and `_read` then says why."""
    with as_file(_upload) as path:
        try:
            return headers_by_sheet(path, keys)
        except ry.InputError:
            return {}


def _show_reading(read: dict[str, Any]) -> None:
    left, right = st.columns(2)
    with left:
        text_table([{"Column": header, "Read as": meaning} for header, meaning in read["columns"].items()])
    with right:
        totals = {
            "Tickets sold": f"{read['tickets']:,}",
            "Money": f"{read['money']:,.2f}",
            **({"Of those, cancelled": f"{read['returned']:,} tickets"} if read["returned"] else {}),
            "Departure dates": f"{read['first_date']} to {read['last_date']}",
            "Last day of sale": read["last_sale"],
            "Trains": f"{len(read['trains']):,}",
        }
        text_table(
            [{"Check against your own totals": name, "Found": value} for name, value in totals.items()]
        )
    for note in read["notes"]:
        st.caption(plain(note))
