"""`fit` recovers known parameters from simulated sales, and says what it cannot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from railyield.reporting.output import outcome_of
from railyield.reporting.statistics import Estimate
from railyield.studies.fit.gains import Gain
from tests.history import PriceTest, export
from tests.lines import line, one_leg

SMALL = ["T,A,B,1,30,90", "T,A,C,2,60,160", "T,B,C,1,40,60", "U,A,C,2,60,120"]


def fitted(sales, capacity, **overrides):
    sales.to_csv("sales.csv", index=False)
    return ry.fit("sales.csv", overrides={"capacity": capacity, **overrides})


def demand(fit):
    return fit.table("flows").groupby(["origin", "destination"])[["passengers", "booked"]].sum()


def test_flows_are_recovered_behind_sell_outs():
    truth = ry.load(overrides={"demand.scale": 1.25, "demand.retry": 0})
    fit = fitted(export(truth, 30), 1015)
    main = demand(fit).loc[[("SH", "BJ"), ("SH", "NJ"), ("NJ", "BJ")]]
    true = 1.25 * np.array([2367, 694, 685])
    assert main["passengers"].tolist() == pytest.approx(true, rel=0.03)
    assert (main["booked"] < 0.93 * true).all()
    assert fit.estimates["booking_tau"] == pytest.approx(3, rel=0.02) and fit.estimates["elasticity"] is None
    assert "taken to keep growing as it did" in " ".join(fit.to_dict()["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
def test_spread_elasticity_groups_and_cancellations(dated):
    settings = {
        "capacity": 220,
        "demand.cv": 0.1,
        "demand.elasticity": 1.3,
        "demand.cancel_rate": 0.1,
        "demand.groups": [0.8, 0.2],
        "demand.booking_tau": 5,
    }
    sales = export(line(SMALL, settings), 400, PriceTest())
    fit = fitted(
        sales if dated else sales.assign(cancelled=np.where(sales["cancelled"].isna(), "No", "YES")), 220
    )
    found = fit.estimates
    assert demand(fit)["passengers"].tolist() == pytest.approx([90, 280, 60], rel=0.03)
    assert (
        found["elasticity"] == pytest.approx(1.3, abs=3 * found["elasticity_error"])
        and found["elasticity_error"] < 0.1
    )
    assert [found["cv"], found["market_cv"], found["cancel_rate"]] == pytest.approx([0.1, 0, 0.1], abs=0.015)
    assert found["booking_tau"] == pytest.approx(5, rel=0.03) and found["curve"] == "exponential"
    assert "prices followed demand" in " ".join(fit.to_dict()["warnings"])


def test_the_spread_of_each_market():
    fit = fitted(
        export(line(SMALL, {"capacity": 5000, "demand.cv": 0.2, "demand.market_cv": 0.15}), 200), 5000
    )
    assert [fit.estimates["cv"], fit.estimates["market_cv"]] == pytest.approx([0.2, 0.15], abs=0.03)


def test_a_curve_that_is_not_exponential_is_kept_as_a_table():
    fit = fitted(export(one_leg(300, 1000, {"demand.booking_curve": [[5, 0.4], [25, 0.5]]}), 60), 1000)
    curve = (
        ry.run(fit.scenario, "fixed", replications=1)
        .table("booking_curves")
        .set_index("day")["share_arrived"]
    )
    assert fit.estimates["curve"] == "empirical" and [curve[5], curve[25]] == pytest.approx(
        [0.4, 0.5], abs=0.015
    )


def test_an_export_cut_off_mid_sale():
    sales = export(one_leg(400, 1000), 90)
    cut = sales[sales["booking_date"].between("2025-03-10", "2025-05-10")]
    assert demand(fitted(cut, 1000))["passengers"].item() == pytest.approx(400, rel=0.02)


@pytest.mark.parametrize("today", [None, "2025-03-20"])
def test_dates_still_on_sale_fail_a_check_unless_today_is_given(today):
    sales = export(one_leg(100, 1000), 40).query("booking_date <= '2025-03-20'")
    checks = ry.fit(sales, policies=[], overrides={"capacity": 1000}, today=today).to_dict()["checks"]
    found = [check["passed"] for check in checks if check["name"] == "The dates have left"]
    assert found == ([] if today else [False])


def test_prices_that_only_follow_the_calendar_identify_nothing():
    class Climbs(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=45 + state.day // 1 / 3)

        def review_days(self, forecast):
            return range(30)

    sales = export(one_leg(300, 1000), 40, Climbs())
    assert fitted(sales, 1000).estimates["elasticity"] is None
    railcards = sales.assign(price=np.random.default_rng(0).choice([35, 50], len(sales)))
    assert fitted(railcards, 1000).estimates["elasticity"] is None


def test_the_command_writes_a_scenario_that_runs(cli):
    export(line(SMALL, {"capacity": 200}), 20).to_csv("sales.csv", index=False)
    assert "seats were not given" in " ".join(json.loads(cli("fit", "sales.csv", "--json").out)["warnings"])
    assert "has 50 seats, but sold" in cli("fit", "sales.csv", "--capacity", 50, "--json").out
    assert cli("fit", "sales.csv", "--capacity", 200, "--out", "out").status == 0
    assert Path("out/booking_curve.png").read_bytes().startswith(b"\x89PNG")
    assert (
        cli(
            "run", "out/scenario.toml", "-n", 2, "--set", "demand.booking_curve=booking_curve.csv", "--json"
        ).status
        == 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y 00:00", "%d %b %Y"])
def test_dates_in_any_spelling_give_the_same_fit(spelling):
    sales = export(one_leg(50, 100), 15).drop(columns="cancelled")
    spelt = sales.assign(
        **{
            name: pd.to_datetime(sales[name]).dt.strftime(spelling)
            for name in ("booking_date", "departure_date")
        }
    )
    assert fitted(spelt, 100).to_dict() == fitted(sales, 100).to_dict()


def test_day_and_month_are_never_swapped_silently():
    header = "train,from,to,booked,travel date,price\n"
    Path("s.csv").write_text(header + "T,A,B,01/02/2025,03/02/2025,5\nT,A,B,02/02/2025,03/02/2025,5\n")
    with pytest.raises(ry.InputError, match=r"row 2, column 'booked'.*files\.dates"):
        ry.fit("s.csv")
    assert ry.fit("s.csv", overrides={"files.dates": "dmy"}).table("booking_curve")["day"].max() == 2
    Path("s.csv").write_text(header + "T,A,B,13/02/2025,14/02/2025,5\nT,A,B,02/13/2025,14/02/2025,5\n")
    with pytest.raises(ry.InputError, match=r"row 3.*in the order dmy"):
        ry.fit("s.csv")


def daily_counts(dates=28, days=10, train=lambda date: "T"):
    """Ten tickets on each day of each sale, but none on the first."""
    leaves = pd.date_range("2025-03-03", periods=dates)
    rows = [
        (train(d), "A", "B", date, date - pd.Timedelta(days=k), 20.0, 10 * (k < days - 1))
        for d, date in enumerate(leaves)
        for k in range(days)
    ]
    return pd.DataFrame(
        rows, columns=["train", "origin", "destination", "departure_date", "sale_date", "price", "tickets"]
    )


def test_daily_counts_in_parquet_with_a_refund():
    sales = daily_counts()
    pd.concat([sales, sales[:1].assign(tickets=-28)]).to_parquet("sales.parquet")
    fit = ry.fit("sales.parquet")
    assert fit.scenario.passengers == pytest.approx(90, rel=0.01) and fit.scenario.get("demand.groups") == [1]
    assert fit.estimates["cancel_rate"] == pytest.approx(1 / 90, abs=1e-4)


def test_a_renumbered_train_is_not_run_twice():
    fit = fitted(daily_counts(train=lambda date: "old" if date < 14 else "new"), 500)
    for result in (
        ry.run(fit.scenario, "current", replications=100),
        ry.season(fit.scenario, "current", replications=4),
    ):
        assert result.summary["tickets"].item() == pytest.approx(90, rel=0.04)


def test_a_day_that_was_not_on_sale_is_not_a_day_without_demand():
    sales = daily_counts()
    late = (sales["departure_date"].dt.day % 2 == 0) & (
        (sales["departure_date"] - sales["sale_date"]).dt.days > 3
    )
    assert demand(fitted(sales[~late], 500))["passengers"].item() == pytest.approx(90, rel=0.02)


@pytest.mark.slow
def test_a_ladder_that_moves_within_a_day_is_mimicked_and_shows_the_elasticity(cli):
    class Fills(ry.Policy):
        def review_days(self, forecast):
            return forecast.day_at(np.arange(20) / 20)

        def review(self, state):
            return ry.Controls(prices=30 + 10 * (5 * state.load // 1))

    truth = one_leg(300, 600, {"sale.price_band": [0.5, 2], "demand.cv": 0.25, "demand.booking_tau": 8})
    sales = export(truth, 70, Fills())
    sales.to_csv("sales.csv", index=False)
    data = json.loads(
        cli("fit", "sales.csv", "--to", "2025-05-02", "--holdout", 7, "--json", "--out", "out").out
    )
    assert data["departures"] == 56 and data["holdout"]["trains"] == 7 and data["holdout"]["error"] < 0.2
    assert data["response"]["eta"]["low"] < 0.94 / 50 < data["response"]["eta"]["high"]
    assert data["response"]["theta"] is None and len(data["elasticities"]) == 3
    again = ry.season("out/scenario.toml", "current", replications=10).summary
    actual = sales[sales["departure_date"] <= "2025-04-25"]
    assert [again["tickets"].item(), again["revenue"].item()] == pytest.approx(
        [len(actual) / 56, actual["price"].sum() / 56], rel=0.03
    )


@pytest.mark.parametrize(
    ("mean", "weak", "risk"),
    [(0.05, 0.01, None), (0.05, -0.01, "could lose"), (-0.01, -0.03, "more likely to lose")],
)
def test_the_verdict_says_when_the_range_holds_a_loss(mean, weak, risk):
    fit = ry.fit(export(line(SMALL, {"capacity": 200}), 8), overrides={"capacity": 200}, workers=1)
    gain = Gain("advice", {"main": Estimate(*[mean] * 3), "weak": Estimate(*[weak] * 3)}, tickets=0.19)
    outcome_of(fit)._advice = gain, gain
    assert "with 19.0% more passengers" in fit.verdict
    assert risk in fit.verdict if risk else "lose" not in fit.verdict
