"""A desk, morning after morning. The export is made up, by `tests/worlds.py`."""

import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import railyield as ry
from tests.worlds import World

FIRST, SECOND = "2025-03-24", "2025-03-25"
KEYS = ["departure_date", "train"]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    World(dates=28, days=15, trains=2).export().to_csv(folder / "sales.csv", index=False)
    ry.desk(folder / "desk", folder / "sales.csv", today=FIRST, overrides={"capacity": 520}, workers=1)
    return folder


@pytest.fixture
def desk(started):
    shutil.copy(started / "sales.csv", "sales.csv")
    return Path(shutil.copytree(started / "desk", "desk"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name[0] != "."}


def test_the_next_morning_keeps_the_fit_and_scores_the_last_forecast(desk):
    morning = ry.desk(desk, "sales.csv", today=SECOND, workers=1)
    data = morning.to_dict()
    assert (data["fitted_on"], data["since"]["today"]) == (FIRST, FIRST)
    sales = pd.read_csv("sales.csv")
    last_day = sales[(sales["departure_date"] == SECOND) & (sales["booking_date"] == SECOND)]
    assert sum(row["actual"] for row in data["record"]) == last_day["tickets"].sum()
    alone = ry.plan(desk / "fits" / FIRST, sales="sales.csv", today=SECOND, workers=1)
    assert data["departures"] == alone.to_dict()["departures"]
    assert {"plan.xlsx", "plan.csv", "report.html"} <= {path.name for path in morning.folder.iterdir()}
    assert json.loads((desk / "desk.json").read_text())["format"] == 1


def desk_with_a_floor():
    """All the sales, those of the desk's first morning, and the prices that it advised."""
    sales = World(dates=36, days=15, trains=3).export().query("tickets > 0")
    before = sales[sales["booking_date"] <= FIRST]
    dearer = {"capacity": 520, "advice.rules": [{"floor": 70.0}]}
    first = ry.desk("desk", before, overrides=dearer, workers=1).table("departures")
    advised = first.assign(departure_date=pd.to_datetime(first["date"])).set_index(KEYS)["price_advised"]
    return sales, before, advised


@pytest.mark.parametrize("is_loaded", [True, False])
def test_advice_that_the_sales_show_as_loaded_is_posted_where_nothing_has_sold_too(is_loaded):
    sales, before, advised = desk_with_a_floor()

    since = sales[(sales["booking_date"] == SECOND) & (sales["train"] != "T1")].join(advised, KEYS, "inner")
    since = since.assign(price=since["price_advised"] if is_loaded else since["price"])[list(sales)]
    morning = ry.desk("desk", pd.concat([before, since]), workers=1)
    silent = morning.table("departures").query("train == 'T1' and sold > 0")
    assert len(silent) > 5 and (silent["price_now"] >= 70).mean() == is_loaded
    assert ("taken to be the one that was advised" in " ".join(morning.to_dict()["warnings"])) == is_loaded
    assert set(morning.table("since").query("Train == 'T1'")["Was it loaded?"]) == {"no sale since"}


def test_an_export_of_the_latest_sales_alone_is_refused_by_a_desk_and_warned_of_by_plan(desk):
    latest = pd.read_csv("sales.csv").query("booking_date >= '2025-03-23'")
    before = contents(desk)
    with pytest.raises(ry.InputError, match=f"% of the tickets that the export of {FIRST} had"):
        ry.desk(desk, latest, today=SECOND, workers=1)
    assert contents(desk) == before
    plan = ry.plan(desk / "fits" / FIRST, sales=latest, today=SECOND, workers=1)
    assert "Export every sale of these dates" in " ".join(plan.to_dict()["warnings"])


def test_a_later_morning_does_not_repeat_what_the_fit_left_out_of_its_export(desk):
    text = " ".join(ry.desk(desk, "sales.csv", today=SECOND, workers=1).to_dict()["notes"])
    assert "rows from after" not in text
    assert f"rows from after {FIRST}" in (desk / "fits" / FIRST / "report.html").read_text()


def test_the_workbook_prints_one_page_wide_with_its_headers_on_each(desk):
    sheet = openpyxl.load_workbook(desk / "mornings" / FIRST / "plan.xlsx").worksheets[0]
    setup = sheet.page_setup
    assert (setup.orientation, setup.fitToWidth, setup.fitToHeight) == ("landscape", 1, 0)
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.print_title_rows == "$1:$1"
    assert sheet.row_dimensions[1].height == 30  # two lines, for "Against usual"


def test_a_rules_file_may_have_no_rows_but_needs_its_header(desk):
    (desk / "rules.csv").write_text("train,frozen,floor\n")
    assert "Rules in force" not in " ".join(ry.desk(desk, workers=1).to_dict()["warnings"])
    (desk / "rules.csv").write_text("")
    with pytest.raises(ry.InputError, match=r"It needs any of the columns .*floor"):
        ry.desk(desk, workers=1)


def test_its_rules_file_is_obeyed(desk):
    (desk / "rules.csv").write_text("train,frozen,floor\nT1,true,\nT2,,40\n")
    rows = pd.DataFrame(ry.desk(desk, workers=1).to_dict()["departures"]).set_index("train")
    assert rows.loc["T1", "price_advised"].equals(rows.loc["T1", "price_now"])
    assert rows.loc["T2", "price_advised"].min() >= 40 > rows.loc["T2", "price_now"].min()


@pytest.mark.parametrize(
    ("text", "today", "cause"),
    [("no,sales\n1,2\n", SECOND, "sales.csv"), (None, "2025-03-20", "already advised on 2025-03-24")],
)
def test_a_morning_that_fails_changes_nothing(desk, text, today, cause):
    before = contents(desk)
    if text:
        Path("sales.csv").write_text(text)
    with pytest.raises(ry.InputError, match=cause):
        ry.desk(desk, "sales.csv", today=today, workers=1)
    assert contents(desk) == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"mine": 1}', "not written by railyield"),
        ('{"program": "railyield", "format": 99}', "later railyield"),
        ('{"program": "railyield", "format": 1, "export": "../sales.csv"}', "outside the desk"),
        ("{", "damaged"),
    ],
)
def test_a_state_that_it_cannot_trust_is_left_alone(text, cause):
    Path("desk").mkdir()
    Path("desk/desk.json").write_text(text)
    with pytest.raises(ry.InputError, match=cause):
        ry.desk("desk")
    assert Path("desk/desk.json").read_text() == text


def test_an_old_export_is_warned_of_and_a_far_later_day_is_refused(desk):
    pd.read_csv("sales.csv").query(f"booking_date <= '{FIRST}'").to_csv("old.csv", index=False)
    before = contents(desk)
    with pytest.raises(ry.InputError, match=f"its last sale is on {FIRST}, long before 2025-03-28"):
        ry.desk(desk, "old.csv", today="2025-03-28", workers=1)
    assert contents(desk) == before
    warnings = ry.desk(desk, "old.csv", today=SECOND, workers=1).to_dict()["warnings"]
    assert f"The export has no sale after {FIRST}" in " ".join(warnings)


def test_a_morning_that_is_run_again_marks_the_first_as_out_of_date(desk):
    again = ry.desk(desk, workers=1).folder
    assert again.name in (desk / "mornings" / FIRST / "OUT OF DATE.txt").read_text()
    assert not (again / "OUT OF DATE.txt").exists()


def test_loaded_advice_is_remembered_through_a_morning_on_which_none_is_loaded():
    sales, export, advised = desk_with_a_floor()
    for day in (SECOND, "2025-03-26"):
        since = sales[(sales["booking_date"] == day) & (sales["train"] != "T1")].join(advised, KEYS, "inner")
        export = pd.concat([export, since.assign(price=since["price_advised"])[list(sales)]])
        morning = ry.desk("desk", export, overrides={"advice.rules": [{"floor": 80.0}]}, workers=1)
    silent = morning.table("departures").query("train == 'T1' and sold > 0")
    assert len(silent) > 5 and set(silent["price_now"]) == {70} and set(silent["days_unseen"]) == {1}
    assert f"The advice of {FIRST} was loaded" in " ".join(morning.to_dict()["warnings"])
