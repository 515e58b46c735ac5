"""Price tables and tables of dates mean what their authors meant, or are refused."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import railyield as ry
from railyield.scenarios.files.dates import weekdays_in
from railyield.scenarios.scenario import built_of, model_of
from tests.lines import line, one_leg


def only_row(text, file="rules.csv", **keys):
    if text:
        Path(file).write_text(text)
    (row,) = ry.make_policy(file, one_leg(50, 100, keys)).rows
    return row


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("occupancy,multiple\n80%,1.1", "load", 0.8),
        ("load (%),multiple\n80,1.1", "load", 0.8),
        ("load,multiple\n80,1.1", "load", 0.8),
        ("days,multiple\n3,1.1", "days_before", 3),
        ("days_before,multiple\nD-3,1.1", "days_before", 3),
        ("fare,limit\n44,10", "price", 44),
        ("fare,multiple\n50,1.1", "price", None),
        ("train,multiple (%)\nT,+10", "multiple", 1.1),
        ("train,multiple,comment,rule id\nT,1.1,peak,7\nTotal,1.1,,", "multiple", 1.1),
    ],
)
def test_usual_ways_of_writing_a_rule(text, field, value):
    assert getattr(only_row(text), field) == pytest.approx(value)


@pytest.mark.parametrize("column", ["channel\n1.1,web", "min party\n1.1,4", "hour\n1.1,17:00", "x\n1.1,yes"])
def test_a_condition_is_never_dropped_unless_asked(column):
    with pytest.raises(ry.InputError, match=r"looks like a condition.*files\.ignore"):
        only_row(f"multiple,{column}")
    assert only_row("", **{"files.ignore": column.split("\n")[0]}).multiple == 1.1


def test_a_cell_that_shows_plus_ten_per_cent():
    book = openpyxl.Workbook()
    book.active.append(["load (%)", "multiple"])
    book.active.append([0.8, 0.1])
    book.active["A2"].number_format, book.active["B2"].number_format = "0%", "+0%;-0%"
    book.save("rules.xlsx")
    row = only_row("", "rules.xlsx")
    assert (row.load, row.multiple) == pytest.approx((0.8, 1.1))


def test_merged_cells_and_late_times_in_opendocument():
    def text(value, more=""):
        return (
            f'<table:table-cell {more} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        )

    late = '<table:table-cell office:value-type="time" office:time-value="PT25H10M00S"/>'
    rest = text("A") + text("40") + text("9")
    rows = [
        "".join(map(text, ["train", "departs", "destination", "origin", "fare", "passengers"])),
        text("T", 'table:number-rows-spanned="2"') + late + text("B") + rest,
        "<table:covered-table-cell/>" + late + text("C") + rest,
    ]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile("line.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>',
        )
    products = model_of(ry.load("line.ods", {"capacity": 9, "stations": "A,B,C"})).network.products
    assert [(p.train, round(60 * p.departs)) for p in products] == [("T", 1510)] * 2


@pytest.mark.parametrize("rows", [",,1.1\n,0.5,0.9", ",0.5,1.15\n3,0.5,1.05", ",0.5,1.15\n3,,1.05"])
def test_a_forbidden_markdown_is_held_with_a_warning_at_any_load(rows):
    Path("rules.csv").write_text("days_before,load,multiple\n" + rows)
    with pytest.warns(UserWarning, match=r"row 3 lowers .* at a load of 50%.* is held"):
        ry.Sale(one_leg(50, 100), "rules.csv")


def factor_of(text):
    Path("dates.csv").write_text(text)
    return one_leg(50, 100, {"season.dates": "dates.csv"}).get("season.dates")[0]["factor"]


def test_a_factor_of_seventy_is_a_per_cent_or_a_question():
    for header in ("factor (%)", "index", "factor_pct"):
        assert factor_of(f"date,{header}\n2026-05-14,70\n2026-05-15,130\nTotal,200") == 0.7
    with pytest.raises(ry.InputError, match="is 70 a per cent"):
        factor_of("date,factor\n2026-05-14,70")
    with pytest.raises(ry.InputError, match="column 'origin'"):
        factor_of("date,factor,origin\n2026-05-14,0.7,A")


def with_dates(trains_by_day, **keys):
    start = datetime.date(2026, 6, 1)  # a Monday
    dates = [
        {"date": start + datetime.timedelta(day), "train": train}
        for day, trains in enumerate(trains_by_day)
        for train in trains
    ]
    return line(["T,A,B,1,50,200", "U,A,B,1,50,100", "V,A,B,1,50,300"], {"season.dates": dates, **keys})


def test_a_single_day_has_the_most_frequent_timetable_and_says_who_is_lost():
    scenario = with_dates(["TUV", "TU", "TV", "V", "TUV"], **{"season.departures": 5})
    assert model_of(scenario).network.seats.all() and "takes its passengers with it" in " ".join(
        scenario.notes
    )


def test_a_date_that_a_timetable_lacks_takes_the_trains_of_its_weekday():
    calendar = built_of(with_dates(["TU"] * 5 + ["V"] * 2, **{"season.departures": 14})).calendar
    runs = ~np.isnan(calendar.timetables[calendar.timetable])
    assert (runs[7:] == runs[:7]).all() and runs.sum() == 24


def test_time_in_a_services_table_may_be_the_departure():
    rows = ["T,A,B,07:10,50,9", "U,A,B,17:40,50,9"]
    network = model_of(line(rows, header="train,origin,destination,Time,fare,passengers")).network
    assert (60 * network.departs).round().tolist() == [430, 1060] and not network.hours.any()


def test_weekdays_as_people_write_them():
    texts = ["Sat", "saturdays", "Fri-Sun", "Sat – Mon", "Mon, Wed", "weekend", "Someday", ""]
    assert list(map(weekdays_in, texts)) == [(5,), (5,), (4, 5, 6), (0, 5, 6), (0, 2), (5, 6), (), ()]


def test_the_limit_on_operators_is_on_rivals():
    rows = [f"T{k},A,B,1,50,9,O{k}" for k in range(22)]
    rivals = {f"operators.O{k}.policy": "fixed" for k in range(1, 22)}
    with pytest.raises(ry.InputError, match=r"line.csv: operators.* at most 20"):
        line(rows, rivals, header="train,origin,destination,hours,fare,passengers,operator")
