"""`plan --today` on made-up sales whose future is known."""

import datetime
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import railyield as ry
from tests.history import export
from tests.lines import line, one_leg
from tests.worlds import World

TODAY = "2025-04-20"
KEYS = ["date", "train"]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The export has the future too, which must not be used."""
    folder = tmp_path_factory.mktemp("on_sale")
    sales = World(dates=70, days=24, trains=3, by_hand=0.06, seed=7).export()
    sales = sales.rename(columns={"price": "Tarif"})
    sales.to_csv(folder / "sales.csv", index=False)
    overrides = {"capacity": 520, "files.columns.price": "Tarif"}
    return (
        ry.fit(folder / "sales.csv", today=TODAY, overrides=overrides).scenario,
        folder / "sales.csv",
        sales,
    )


def test_the_tickets_to_come_are_forecast_and_the_prices_can_be_loaded(fitted):
    scenario, path, sales = fitted
    plan = ry.plan(scenario, sales=path, today=TODAY, out="out")
    table = plan.table("departures").assign(date=lambda t: pd.to_datetime(t["date"])).set_index(KEYS)
    by_train = sales.rename(columns={"departure_date": "date"}).assign(later=sales["booking_date"] > TODAY)
    sold = by_train.pivot_table("tickets", KEYS, "later", "sum").fillna(0).loc[table.index]
    assert len(table) == 3 * 21 and table["sold"].tolist() == sold[False].tolist()
    assert (table["to_come"] - sold[True]).abs().sum() / sold[True].sum() < 0.2
    assert sold[True].between(table["to_come_low"], table["to_come_high"]).mean() > 0.85

    now = by_train[~by_train["later"]].groupby(KEYS)["Tarif"].last().loc[table.index]
    assert table["price_now"].tolist() == now.tolist()
    assert set(table["price_advised"]) <= set(sales["Tarif"])
    changed = table[table["price_advised"] != table["price_now"]]
    assert len(changed) and (changed["worth_low"] > 0).all() and table["worth"].is_monotonic_decreasing
    assert ry.season(
        scenario, "out/plan.csv", first="2025-04-21", last="2025-04-23", replications=1
    ).policies == ("plan",)
    assert openpyxl.load_workbook("out/plan.xlsx").sheetnames == ["departures", "prices", "calendar", "about"]


def test_nothing_from_after_today_is_used(fitted):
    scenario, path, sales = fitted
    sales[sales["booking_date"] <= TODAY].to_csv("known.csv", index=False)
    whole, known = (
        ry.plan(scenario, sales=file, today=TODAY, last="2025-04-24") for file in (path, "known.csv")
    )
    assert whole.to_dict()["departures"] == known.to_dict()["departures"]


def test_a_new_train_and_an_oversold_one_do_not_stop_the_others(fitted):
    scenario, _, sales = fitted
    last_day = sales["departure_date"] == "2025-04-25"
    new = sales[last_day & (sales["train"] == "T1")].assign(train="Extra")
    odd = sales.assign(
        tickets=sales["tickets"]
        + 600 * (last_day & (sales["train"] == "T2") & (sales["booking_date"] == TODAY))
    )
    pd.concat([odd, new, new.assign(destination="Nowhere", train="Lost")]).to_csv("odd.csv", index=False)
    data = ry.plan(scenario, sales="odd.csv", today=TODAY, first="2025-04-25", last="2025-04-25").to_dict()
    rows, warnings = {row["train"]: row for row in data["departures"]}, " ".join(data["warnings"])
    assert set(rows) == {"T1", "T2", "T3", "Extra"}
    assert (
        rows["T2"]["sell_out_chance"] == 1
        and rows["T2"]["to_come"]["high"] == 0 < rows["Extra"]["to_come"]["low"]
    )
    assert "T2 on 2025-04-25" in warnings and "lacks Extra" in warnings and "Lost Ayr–Nowhere" in warnings


@pytest.mark.parametrize(
    ("today", "words"), [("2024-01-01", "before the first sale"), ("2026-01-01", "days after the last")]
)
def test_a_day_outside_the_sales_is_refused(fitted, today, words):
    with pytest.raises(ry.InputError, match=f"today: {today} is .*{words}"):
        ry.plan(fitted[0], sales=fitted[1], today=today)


def test_at_fixed_fares_the_forecast_is_the_closed_form(cli):
    """With no doubt about the level, the tickets to come are Poisson."""
    Path("line.csv").write_text("train,origin,destination,fare,passengers\nT,A,B,50,400\n")
    scenario = one_leg(400, 5000, {"demand.booking_tau": 10})
    export(scenario, 40).to_csv("sales.csv", index=False)
    settings = "--set", "capacity=5000", "--set", "demand.booking_tau=10"
    done = cli("plan", "line.csv", "--sales", "sales.csv", "--today", "2025-03-10", *settings, "--json")
    row = next(row for row in json.loads(done.out)["departures"] if row["date"] == "2025-03-20")
    mean = 400 * (1 - math.expm1(2) / math.expm1(3))
    assert row["to_come"]["mean"] == pytest.approx(mean, rel=0.02)
    assert row["to_come"]["high"] - row["to_come"]["low"] == pytest.approx(2 * 1.96 * mean**0.5, rel=0.35)
    assert row["sell_out_chance"] == 0


def test_the_advice_is_what_the_live_policy_posts():
    """The live policy is reviewed as each day starts, since an export is by the day."""
    posted = []

    class Daily(type(ry.make_policy("adaptive", ry.load()))):
        def review_days(self, forecast):
            return list(range(30))

        def review(self, state):
            controls = super().review(state)
            posted.append(state.prices if controls is None else controls.prices)
            return controls

    keys = {"capacity": 300, "demand.cv": 0.2, "demand.booking_tau": 10, "demand.elasticity": 1.5}
    keys |= {"sale.price_band": [0.6, 2], "sale.markdowns": True, "run.policies": ["fixed"]}
    scenario = line(["T,A,B,1,50,420", "U,A,B,1,50,330"], keys)
    export(scenario, 12, Daily()).to_csv("sales.csv", index=False)
    table = ry.plan(scenario, sales="sales.csv", today="2025-02-26").table("departures")
    live = np.reshape(posted, (12, 30, 2))
    for row in table[table["date"] <= datetime.date(2025, 3, 12)].itertuples():
        departure = row.date.day - 1
        assert row.price_advised == pytest.approx(
            live[departure, 27 - departure, "TU".index(row.train)], rel=0.03
        )


def test_the_backtest_leaves_out_dates_whose_sales_the_export_lacks():
    sales = World(dates=35, days=14, trains=2).export()
    sales = sales[sales["tickets"] > 0]
    tested = ry.fit(sales, holdout=4).table("backtest")
    assert str(tested["date"].max()) == str(sales["departure_date"].max())[:10]
    assert tested["date"].nunique() == 3


def test_advice_on_trains_that_sell_next_to_nothing_comes_with_a_warning():
    sales = ry.simulate_sales(ry.load("week", {"demand.scale": 0.004}), departures=42)
    scenario = ry.fit(sales, today="2024-02-04", overrides={"capacity": 400}).scenario
    warnings = ry.plan(scenario, sales=sales, today="2024-02-04").to_dict()["warnings"]
    assert any("tickets to come are too high" in warning for warning in warnings)
