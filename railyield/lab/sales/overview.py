"""A desk's last morning: the calendar, the trains that need a look, and the changes to load."""

import datetime
from typing import Any

import pandas as pd
import streamlit as st

import railyield as ry
from railyield.desks.folder import SEATS, DeskFolder, DeskState
from railyield.desks.looking_back import track_record
from railyield.lab.sales import starting
from railyield.lab.sales.formats import as_text, label_of
from railyield.lab.widgets import optional_number, plain, text_table
from railyield.studies.plan.today.departures import against_usual

WEEKS = 6  # on one page of the calendar
TRAINS = 8  # that are listed
ROWS = 200  # of a table on the page; the workbook has more
TRAIN_COLUMNS = (3.2, 1, 1.2, 1.2, 2.3, 2.3)


def show(place: DeskFolder, state: DeskState) -> None:
    morning = state.mornings[-1]
    summary = place.summary(morning)
    day = morning.today + datetime.timedelta(1)
    st.subheader(f"Prices for {day:%A} {day.day} {day:%B %Y}")
    st.markdown(plain(summary["verdict"]))
    for warning in summary["warnings"]:
        st.warning(plain(warning))
    _downloads(place, state, summary)

    advice, changes, since, record, upload, settings = st.tabs(
        [
            "Calendar",
            "Changes to load",
            "Since last time",
            "Track record",
            "New export",
            "Seats, limits and the fit",
        ]
    )
    trains = place.table(morning, "trains")
    with advice:
        _trains(trains, _calendar(trains))
    with changes:
        _table(place.table(morning, "changes"), "Nothing is to be changed.")
    with since:
        _table(
            place.table(morning, "since"),
            "There is no earlier advice to compare with, or nothing has changed.",
        )
    with record:
        st.caption(
            "The tickets still to come, as this desk forecast them at your usual prices, and as they were sold."
        )
        _table(track_record(place.table(morning, "record")), "No train has left since this desk began.")
    with upload:
        starting.next_morning(place, state)
    with settings:
        _settings(place, state, trains, summary)


def _downloads(place: DeskFolder, state: DeskState, summary: dict[str, Any]) -> None:
    morning = state.mornings[-1]
    folder = place.path / morning.folder
    with st.container(horizontal=True):
        for label, name in (
            ("Download the workbook", "plan.xlsx"),
            ("Download the prices to load", "plan.csv"),
        ):
            kind: Any = "primary" if name == "plan.xlsx" else "secondary"
            dated = name.replace(".", f"-{morning.today}.")
            st.download_button(label, (folder / name).read_bytes(), dated, type=kind, on_click="ignore")
        if summary["last_sale"] > str(morning.today) and st.button("Go on to the next morning"):
            starting.advise(place.path, today=morning.today + datetime.timedelta(1))


def _table(table: pd.DataFrame, if_empty: str) -> None:
    if table.empty:
        st.info(if_empty)
        return
    text_table(as_text(table.head(ROWS)), "dense")
    if len(table) > ROWS:
        st.caption(f"These are the first {ROWS} of {len(table):,} rows. The workbook has more.")


def _calendar(trains: pd.DataFrame) -> datetime.date | None:
    """Returns the date that was clicked, if any."""
    by_date = trains.assign(looks=trains["look"] != "").groupby("date")[["changes", "looks"]].sum()
    first = min(by_date.index)
    mondays = pd.date_range(
        first - datetime.timedelta(first.weekday()), max(by_date.index), freq="7D"
    ).date.tolist()
    chosen = next((date for date in by_date.index if str(date) == st.query_params.get("date")), None)
    start = 0
    if chosen:  # its week alone, so that its trains are in view
        mondays = [chosen - datetime.timedelta(chosen.weekday())]
    if len(mondays) > WEEKS:
        starts = range(0, len(mondays), WEEKS)
        key = f"weeks from {mondays[0]} to {mondays[-1]}"
        if key not in st.session_state:  # as after a look at one date
            last_chosen = st.session_state.get("last date", first)
            weeks_on = (last_chosen - mondays[0]).days // 7
            st.session_state[key] = weeks_on // WEEKS * WEEKS if 0 <= weeks_on < len(mondays) else 0
        start = (
            st.pills("Weeks from", starts, key=key, format_func=lambda week: f"{mondays[week]:%d %b}") or 0
        )
    st.caption(
        "Each date has its number of prices to change. A flag marks one with a train that needs a look."
    )
    for day, column in enumerate(st.columns(7, gap="small")):
        column.caption(f"{mondays[0] + datetime.timedelta(day):%A}")
    for monday in mondays[start : start + WEEKS]:
        for day, column in enumerate(st.columns(7, gap="small")):
            date = monday + datetime.timedelta(day)
            if date in by_date.index:
                changes, looks = by_date.loc[date].tolist()
                label = f"{date.day} {date:%b} · **{changes:,}**" + (" :orange[⚑]" if looks else "")
                kind: Any = "primary" if chosen == date else "secondary"
                column.button(label, f"on {date}", on_click=_choose, args=(date,), type=kind, width="stretch")
    return chosen


def _choose(date: datetime.date) -> None:
    st.session_state["last date"] = date
    if st.query_params.pop("date", None) != str(date):
        st.query_params["date"] = str(date)


def _open(row: dict[Any, Any]) -> None:
    st.query_params.update(on=str(row["date"]), train=row["train"], cabin=row.get("cabin", ""))


def _trains(trains: pd.DataFrame, date: datetime.date | None) -> None:
    trains = trains.assign(against_usual=against_usual(trains))
    needing = trains[trains["look"] != ""].sort_values(["date", "train"])
    if date:
        title = f"The trains of {date:%A} {date.day} {date:%B}. Click the date again for the whole calendar"
        listed = trains[trains["date"] == date].sort_values("train")
    elif len(needing):
        which = f"next {TRAINS} of the {len(needing):,} " if len(needing) > TRAINS else ""
        title = f"The {which}trains that need a look"
        listed = needing.head(TRAINS)
    else:
        title = "No train needs a look. These have most to gain"
        listed = trains.head(TRAINS)
    st.markdown(f"**{title}**")
    for column, header in zip(
        st.columns(TRAIN_COLUMNS),
        ("Train", "Load", "Against usual", "Price change", "Reason", "Needs a look"),
        strict=True,
    ):
        column.caption(header)
    for row in listed.to_dict("records"):
        name, *columns = st.columns(TRAIN_COLUMNS, vertical_alignment="center")
        name.button(
            plain(label_of(row)),
            f"open {row['date']} {label_of(row)}",
            on_click=_open,
            args=(row,),
            width="stretch",
        )
        (cells,) = as_text(
            pd.DataFrame(
                [{"Load": row["load"], "Against usual": row["against_usual"], "Change": row["price_change"]}]
            )
        )
        for column, text in zip(columns, (*cells.values(), row["reason"], row["look"]), strict=True):
            column.text(text)


def _settings(place: DeskFolder, state: DeskState, trains: pd.DataFrame, summary: dict[str, Any]) -> None:
    cabins = sorted(trains["cabin"].unique()) if "cabin" in trains else []
    if (place.path / SEATS).exists():
        st.caption(f"The seats in this desk's {SEATS} are in use.")
    keys = starting.seats_of(sorted(trains["train"].unique()), cabins, state.settings, place.path.name)
    limits = {
        "advice.largest_move": "Largest move in a day (%), or one rung",
        "advice.furthest": "Furthest from your usual price (%)",
        "advice.keep_passengers": "Keep at least this many passengers (%)",
    }
    standard = ry.load()
    for column, (key, label) in zip(st.columns(3), limits.items(), strict=True):
        now = state.settings.get(key)
        percent = None if now is None else round(100 * now)
        given = optional_number(
            column, label, percent, place.path.name, 0, 200, placeholder=f"{standard.get(key):.0%}"
        )
        keys[key] = None if given is None else given / 100
    if st.button("Save and advise again"):
        starting.advise(
            place.path, overrides=keys, done="The seats and limits are saved, and the advice is new."
        )

    assert state.fit
    fit = place.fit_summary(state.fit)
    st.markdown(f"**The fit of {state.fit.today}.** {plain(fit['verdict'])}")
    answers = {True: "yes", False: "NO"}
    text_table(
        [
            {"Check": check["question"], "Answer": answers[check["passed"]], "Finding": check["finding"]}
            for check in fit["checks"]
            if check["passed"] is not None
        ]
    )
    report = (place.path / state.fit.folder / "report.html").read_bytes()
    st.download_button("Download the fit's report", report, "fit.html", "text/html", on_click="ignore")
    with st.expander("What was assumed"):
        for note in dict.fromkeys([*fit["warnings"], *summary["notes"]]):
            st.caption(plain(note))
