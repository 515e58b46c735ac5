"""Dates in the commands."""

import pytest

import railyield as ry
from tests.lines import line

FRIDAY_TRAIN = {"trains.Evening.like": "Afternoon", "trains.Evening.later": 3, "trains.Evening.days": ["Fri"]}


def test_a_date_has_its_weekdays_demand_and_prices(tmp_path):
    (tmp_path / "p.csv").write_text("weekday,date,multiple\nFri-Sun,,1.2\n,2024-01-06,0.8\n")
    roomy = ry.load("week", {"capacity": 5000, "demand.cv": 0})
    for date, factor, price in (("2024-01-04", 1, 50), ("2024-01-05", 1.6, 60), ("2024-01-06", 0.55, 40)):
        found = ry.run(roomy, ["fixed", tmp_path / "p.csv"], date=date, replications=50)
        assert found.summary["tickets"].iloc[0] == pytest.approx(720 * factor, rel=0.02)
        assert found.summary["mean_price"].iloc[1] == pytest.approx(price)
        assert any("leaves out the choice of date" in warning for warning in found.to_dict()["warnings"])


def test_rows_for_other_dates_are_not_dropped_in_silence(tmp_path):
    (tmp_path / "all.csv").write_text("date,multiple\n2030-01-01,1.2\n")
    (tmp_path / "some.csv").write_text("date,multiple\n2030-01-01,1.2\n,1.1\n")
    for study in (ry.run, ry.season):
        with pytest.raises(ry.InputError, match=r"all.csv: none of its rows.*2030-01-01"):
            study("week", tmp_path / "all.csv", replications=1)
        assert "2030-01-01" in " ".join(
            study("week", tmp_path / "some.csv", replications=1).to_dict()["warnings"]
        )


def test_a_weekday_that_does_not_exist_is_named(tmp_path):
    (tmp_path / "p.csv").write_text("weekday,multiple\nCaturday,1.2\n")
    with pytest.raises(ry.InputError, match=r"row 2.*Caturday"):
        ry.season("week", tmp_path / "p.csv")


def test_a_friday_train_changes_friday_alone_if_nobody_moves(tmp_path):
    base = ry.load("week", {"demand.flexible_dates": 0})
    found = ry.compare(base, FRIDAY_TRAIN, "fixed", departures=7, replications=5, out=tmp_path)
    weekdays = found.to_dict()["offers"][1]["policies"]["fixed"]["by_weekday"]
    assert weekdays.pop("Friday")["change"]["low"] > 0.2
    assert {day["change"]["mean"] for day in weekdays.values()} == {0}
    assert found.table("differences")["change"].item().startswith("added on Fri, like Afternoon")
    assert ry.load_result(tmp_path).to_dict() == found.to_dict()


def test_a_friday_train_takes_passengers_from_the_days_around_it():
    found = ry.compare("week", FRIDAY_TRAIN, "fixed", first="2024-01-01", last="2024-01-07", replications=10)
    change = found.table("weekdays").query("offer != 'base'").set_index("weekday")["change"]
    assert change["Friday"] > 0.3
    assert change["Saturday"] < -0.05
    assert change["Monday"] == pytest.approx(0, abs=0.02)


def test_an_offer_that_changes_nothing_changes_no_date():
    found = ry.compare("week", {"trains.Morning.fare_factor": 1}, "fixed", departures=7, replications=2)
    assert "changes nothing in any replication" in found.verdict


def test_a_train_on_some_weekdays_needs_dates():
    with pytest.raises(ry.InputError, match=r"trains.Evening.days.*--departures"):
        ry.compare("week", FRIDAY_TRAIN, "fixed", replications=1)
    on_monday = ry.compare("week", FRIDAY_TRAIN, "fixed", date="2024-01-01", replications=2)
    assert on_monday.summary["change"].iloc[-1] == 0


@pytest.mark.slow
def test_a_plan_by_weekday_can_be_loaded(tmp_path):
    plan = ry.plan("week", departures=14, replications=4, out=tmp_path)
    opening = plan.table("plan").groupby("weekday")["price"].first()
    assert opening["Fri"] > opening["Mon"] > opening["Sat"]
    assert plan.to_dict()["kept"] > 0.95
    loaded = ry.season("week", tmp_path / "plan.csv", departures=14, replications=4)
    assert loaded.summary["revenue"].item() == pytest.approx(plan.summary["revenue"]["plan"])


def test_a_season_with_dated_prices_is_saved_whole(tmp_path):
    (tmp_path / "p.csv").write_text("weekday,date,multiple\nFri-Sun,,1.2\n,2024-01-06,0.8\n")
    found = ry.season(
        "week", ["fixed", tmp_path / "p.csv"], last="2024-01-09", replications=2, out=tmp_path / "out"
    )
    assert len(found.dates) == 9
    assert ry.season(tmp_path / "out").summary.equals(found.summary)
    assert {"calendar", "moves"} <= set(ry.load_result(tmp_path / "out").figure_names)


def with_a_train_on_one_date(**keys):
    dates = [
        {"date": f"2025-03-0{day}", "train": train} for day, train in ((3, "T"), (4, "T"), (4, "U"), (5, "T"))
    ]
    return line(
        ["T,A,B,1,50,60", "U,A,B,1,50,30"], {"season.dates": dates, "season.only_listed": True} | keys
    )


def test_the_bound_lists_only_the_trains_that_run():
    for date, trains in ((None, ["T"]), ("2025-03-04", ["T", "U"])):
        bound = ry.bound(with_a_train_on_one_date(), date=date)
        assert (
            [leg["train"] for leg in bound.to_dict()["legs"]]
            == bound.table("products")["train"].tolist()
            == trains
        )
        assert [label.get_text() for label in bound.figure("bid_prices").axes[0].get_yticklabels()] == trains


def test_a_fitted_typical_day_says_why_it_is_above_the_export():
    def warnings(**when):
        scenario = with_a_train_on_one_date(sales={"missing_days": "unrecorded"})
        return " ".join(
            ry.compare(scenario, {"capacity": 50}, "fixed", replications=2, **when).to_dict()["warnings"]
        )

    assert "Its 70 passengers" in warnings() and "The export lacks some days" in warnings()
    assert "typical day" not in warnings(date="2025-03-04")
