"""An uploaded export: how it was read, and the answers to the reader's questions."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

import railyield as ry
from railyield.lab.widgets import plain, problem, text_table

KINDS = ["csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"]
# A key of `files.columns`, and how the page asks for it.
COLUMNS = {
    "booking_date": "Date of sale",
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
    read: dict[str, Any] | None  # None while the file cannot be read


@contextmanager
def as_file(upload: UploadedFile) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(upload.name).name[-100:])
        path.write_bytes(upload.getvalue())
        yield path


def read_with_questions(upload: UploadedFile, known: dict[str, Any], total_prices: bool) -> Answers:
    """`known` are the keys of `[files]` that a desk remembers. Answers belong to one upload, and go with it."""
    found = st.container()
    first_try = _read(upload, upload.file_id, known, total_prices)
    headers = [] if isinstance(first_try, ry.InputError) else list(first_try["columns"])
    taken: dict[str, Any] = st.session_state.setdefault(f"{upload.file_id} taken", {})
    with st.expander("Correct how it is read", expanded=not headers):
        keys = known | taken | _answers(upload.file_id, headers)
        total_prices = st.checkbox(
            "A row's price is for all its tickets together", total_prices, key=f"{upload.file_id} totals"
        )
    read = _read(upload, upload.file_id, keys, total_prices)
    with found:
        if isinstance(read, ry.InputError):
            problem(read)
            _offer_answers(str(read), taken)
            st.caption("You need no command line: answer under “Correct how it is read”, just below.")
            return Answers(keys, total_prices, None)
        _show_reading(read)
    return Answers(keys, total_prices, read)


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


def _answers(file: str, headers: list[str]) -> dict[str, Any]:
    places = st.columns(3)
    chosen: dict[str, Any] = {}

    def choose(key: str, label: str, options: list[Any], **more: Any) -> None:
        chosen[f"files.{key}"] = places[len(chosen) % 3].selectbox(
            label, options, None, key=f"{file} {key}", **more
        )

    choose("timezone", "The railway's time zone, if times are in UTC", sorted(available_timezones()))
    for key, (label, answers) in QUESTIONS.items():
        choose(key, label, list(answers), format_func=answers.__getitem__)
    for key, label in COLUMNS.items():
        choose(
            f"columns.{key}",
            label,
            headers,
            placeholder="As read, or type its header",
            accept_new_options=True,
        )
    choose("encoding", "Code page, if names look wrong", ENCODINGS, accept_new_options=True)
    header = places[1].selectbox(
        "Use only some rows: the column", headers, None, key=f"{file} only", accept_new_options=True
    )
    values = places[2].multiselect("And its values", [], key=f"{file} values", accept_new_options=True)
    if header and values:
        chosen["files.only"] = {header: values}
    ignored = st.multiselect("Columns to pass over", headers, key=f"{file} ignore", accept_new_options=True)
    return {
        key: value for key, value in (chosen | {"files.ignore": ignored or None}).items() if value is not None
    }


@st.cache_resource(show_spinner="Reading…", max_entries=4)
def _read(
    _upload: UploadedFile, file: str, keys: dict[str, Any], total_prices: bool
) -> dict[str, Any] | ry.InputError:
    with as_file(_upload) as path:
        try:
            return ry.read_sales(path, overrides=keys, total_prices=total_prices)
        except ry.InputError as error:
            return error


def _show_reading(read: dict[str, Any]) -> None:
    left, right = st.columns(2)
    with left:
        text_table([{"Column": header, "Read as": meaning} for header, meaning in read["columns"].items()])
    with right:
        totals = {
            "Tickets": f"{read['tickets']:,}",
            "Money": f"{read['money']:,.2f}",
            "Departure dates": f"{read['first_date']} to {read['last_date']}",
            "Last day of sale": read["last_sale"],
            "Trains": f"{len(read['trains']):,}",
        }
        text_table(
            [{"Check against your own totals": name, "Found": value} for name, value in totals.items()]
        )
    for note in read["notes"]:
        st.caption(plain(note))
