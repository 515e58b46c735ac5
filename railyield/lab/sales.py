"""My sales: from an export to advice on the departures now on sale, without a command line."""

import datetime
import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

import railyield as ry
from railyield.lab.widgets import picture, plain, problem, text_table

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
}
MISSING_DAYS = {"closed": "It was off sale", "unrecorded": "The export lacks it", "zero": "Nothing was sold"}
FITTED_DAYS = 120  # of departures before today, by default


class Upload(NamedTuple):
    name: str
    data: bytes

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(self.name).name[-100:])
            path.write_bytes(self.data)
            yield path


class Answer(NamedTuple):
    question: str  # differs whenever the file or a choice does
    fit: Any
    advice: Any


def show() -> None:
    st.subheader("1. Upload your sales")
    file = st.file_uploader(
        "A row for each booking, or for each train and day of sale. It stays on this machine.",
        type=["csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"],
    )
    if file is None:
        return
    upload = Upload(file.name, file.getvalue())
    st.subheader("2. Check how it was read")
    overrides, read = _reading(upload)
    if read is None:
        return
    st.subheader("3. Fit it")
    answer = _fitting(upload, overrides, read)
    if answer:
        _show_fit(answer.fit)
        st.subheader("4. The departures on sale")
        _show_advice(answer.advice)


def _reading(upload: Upload) -> tuple[dict[str, Any], dict[str, Any] | None]:
    found, first_try = st.container(), _read(upload.name, upload.data, {})
    headers = [] if isinstance(first_try, ry.InputError) else list(first_try["columns"])
    with st.expander("Correct a column", expanded=not headers):
        overrides = _corrections(headers)
    read = _read(upload.name, upload.data, overrides)
    with found:
        if isinstance(read, ry.InputError):
            problem(read)
            return overrides, None
        left, right = st.columns(2)
        with left:
            text_table(
                [{"Column": header, "Read as": meaning} for header, meaning in read["columns"].items()]
            )
        with right:
            totals = {
                "Tickets": f"{read['tickets']:,}",
                "Money": f"{read['money']:,.2f}",
                "Departure dates": f"{read['first_date']} to {read['last_date']}",
                "Trains": f"{len(read['trains']):,}",
            }
            text_table(
                [{"Check against your own totals": name, "Found": value} for name, value in totals.items()]
            )
        for note in read["notes"]:
            st.caption(plain(note))
    return overrides, read


def _corrections(headers: list[str]) -> dict[str, Any]:
    places, chosen = st.columns(3), dict[str, Any]()
    for k, (key, label) in enumerate(COLUMNS.items()):
        chosen[f"files.columns.{key}"] = places[k % 3].selectbox(
            label, headers, index=None, placeholder="As read, or type its header", accept_new_options=True
        )
    chosen["files.ignore"] = st.multiselect("Columns to pass over", headers, accept_new_options=True)
    chosen["files.dates"] = places[1].selectbox(
        "Order of day, month and year", ["dmy", "mdy", "ymd"], index=None
    )
    chosen["files.missing_days"] = places[2].selectbox(
        "A day without a row means", list(MISSING_DAYS), index=None, format_func=MISSING_DAYS.__getitem__
    )
    return {key: value for key, value in chosen.items() if value}


@st.cache_resource(show_spinner="Reading…", max_entries=4)
def _read(name: str, data: bytes, overrides: dict[str, Any]) -> dict[str, Any] | ry.InputError:
    with Upload(name, data).as_file() as path:
        try:
            return ry.read_sales(path, overrides=overrides)
        except ry.InputError as error:
            return error


def _fitting(upload: Upload, overrides: dict[str, Any], read: dict[str, Any]) -> Answer | None:
    """The last answer, for as long as it is to this question."""
    earliest, last_sale = (datetime.date.fromisoformat(str(read[key])) for key in ("first_date", "last_sale"))
    left, middle, right = st.columns(3)
    seats = left.number_input(
        "Seats on each train", 1, 10**6, None, help="Without them, no gain can be judged."
    )
    today = middle.date_input("Today: use the sales up to", last_sale)
    first = right.date_input(
        "Fit the departures from", max(earliest, last_sale - datetime.timedelta(FITTED_DAYS))
    )
    overrides = overrides | ({"capacity": seats} if seats else {})
    question = repr((hashlib.sha256(upload.data).hexdigest(), overrides, today, first))
    if st.button("Fit and advise", type="primary"):
        bar = st.progress(0.05, "Measuring the response to price…")
        with upload.as_file() as path:
            fit = ry.fit(path, overrides=overrides, first=first, today=today)
            bar.progress(0.4, "Checking the fit against the sales…")
            fit.to_dict()
            bar.progress(0.8, "Going through the departures on sale…")
            try:
                advice: Any = ry.plan(fit.scenario, sales=path, today=today)
            except ry.InputError as error:
                advice = error
        bar.empty()
        st.session_state["answer"] = Answer(question, fit, advice)
    answer: Answer | None = st.session_state.get("answer")
    return answer if answer and answer.question == question else None


def _show_fit(fit: Any) -> None:
    data = fit.to_dict()
    st.markdown(f"**{plain(data['verdict'])}**")
    results = {True: "yes", False: "NO", None: "not run"}
    checks = [check for check in data["checks"] if check["passed"] is not None]
    text_table(
        [{"Check": c["name"], "Passed": results[c["passed"]], "Finding": c["finding"]} for c in checks]
    )
    with st.expander("Warnings and notes"):
        st.text("\n\n".join([*data["warnings"], *data["notes"]]))
    st.download_button("Download the fit's report", _report(fit), "fit.html", "text/html", on_click="ignore")


def _report(fit: Any) -> str:
    """Drawn once, since the page is run again at every click."""
    if st.session_state.get("reported", (None,))[0] is not fit:
        st.session_state["reported"] = fit, fit.to_html()
    return str(st.session_state["reported"][1])


def _show_advice(advice: Any) -> None:
    if isinstance(advice, ry.InputError):
        problem(advice)
        return
    st.markdown(f"**{plain(advice.verdict)}**")
    for warning in advice.to_dict()["warnings"]:
        st.caption(plain(warning))
    st.download_button(
        "Download the workbook", advice.to_workbook(), "plan.xlsx", type="primary", on_click="ignore"
    )
    st.dataframe(advice.table("departures"), hide_index=True)
    for name in advice.figure_names:
        st.image(picture(advice.figure(name)), width="stretch")
