"""`plan --today` on made-up sales whose future is known."""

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


@pytest.mark.parametrize(
    ("last_sale", "said"),
    [(TODAY, set()), ("2025-03-01", {"no sale since"}), ("2025-04-21", {"nobody knew"})],
)
def test_a_fit_that_is_old_or_has_seen_the_future_is_remarked_on(fitted, last_sale, said):
    scenario, path, _ = fitted
    assert str(scenario.get("fitted.last_sale")) == TODAY
    plan = ry.plan(
        scenario.override({"fitted.last_sale": last_sale}), sales=path, today=TODAY, last="2025-04-22"
    )
    notes = " ".join(plan.to_dict()["warnings"])
    assert {words for words in ("no sale since", "nobody knew") if words in notes} == said


def test_a_rule_that_leaves_no_rung_and_a_train_without_a_row_are_named(fitted):
    scenario, _, sales = fitted
    keys = {"advice.rules": [{"train": "T1", "ceiling": 5.0}], "sale.markdowns": False}
    sales = sales[(sales["train"] != "T2") | (sales["departure_date"] != "2025-04-22")]
    plan = ry.plan(scenario.override(keys), sales=sales, today=TODAY, last="2025-04-22")
    warnings = " ".join(plan.to_dict()["warnings"])
    assert "it is itself the price on T1 on 2025-04-21" in warnings
    assert "no advice for T2 on 2025-04-22. Each has always run" in warnings
    assert "No price is cut" in warnings


def test_prices_far_from_the_operators_own_are_called_a_guess(fitted):
    Path("dear.csv").write_text("price\n60\n")
    found = ry.run(fitted[0].override({"alternatives": {}}), ["current", "dear.csv", "fixed"], replications=2)
    (warning,) = [text for text in found.to_dict()["warnings"] if "far from your own" in text]
    assert "dear (+" in warning and "fixed" not in warning


def test_one_number_of_seats_for_two_cabins_is_remarked_on_and_their_column_is_asked_for():
    second = World(dates=30, days=10, trains=2).export().assign(cabin="Second")
    first = World(dates=30, days=10, trains=2, passengers=40, seed=1).export().assign(cabin="First")
    fit = ry.fit(pd.concat([first, second]), policies=[], overrides={"capacity": 520}, today="2025-03-24")
    assert "(First, Second) is taken to have 520 seats of its own" in " ".join(fit.to_dict()["warnings"])
    with pytest.raises(ry.InputError, match="the export does not tell them apart"):
        ry.plan(fit.scenario, sales=second.drop(columns="cabin"), today="2025-03-24")


def test_a_standing_table_on_a_fit_is_set_against_the_operators_own_prices(fitted):
    plan = ry.plan(fitted[0].override({"alternatives": {}}), "fixed", replications=2)
    revenue = plan.result.summary["revenue"]
    gain = revenue["plan"] / revenue["current"] - 1
    assert f"Against your own prices, it changes revenue by {gain:+.1%}" in plan.verdict.replace("−", "-")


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
    assert len(changed) and table["worth"].is_monotonic_decreasing
    assert table["worth"].sum() == pytest.approx(plan.to_dict()["worth"]["mean"]) and table["worth"].sum() > 0
    assert ry.season(
        scenario, "out/plan.csv", first="2025-04-21", last="2025-04-23", replications=1
    ).policies == ("plan",)
    assert openpyxl.load_workbook("out/plan.xlsx").sheetnames == [
        "Changes",
        "about",
        "trains",
        "calendar",
        "departures",
        "prices",
    ]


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
    doubtful = rows["T2"]
    assert (
        doubtful["sell_out_chance"] is None is doubtful["seats"] and doubtful["reason"] == "needs its seats"
    )
    assert doubtful["price_advised"] == doubtful["price_now"]
    assert (
        doubtful["to_come"]["high"] > 1.3 * doubtful["to_come"]["low"] and rows["Extra"]["to_come"]["low"] > 0
    )
    assert "T2 on 2025-04-25" in warnings and "lacks Extra" in warnings and "Lost Ayr–Nowhere" in warnings


@pytest.mark.parametrize(
    ("today", "words"), [("2024-01-01", "before the first sale"), ("2026-01-01", "days after the last")]
)
def test_a_day_outside_the_sales_is_refused(fitted, today, words):
    with pytest.raises(ry.InputError, match=f"today: {today} is .*{words}"):
        ry.plan(fitted[0], sales=fitted[1], today=today)


def test_at_fixed_fares_the_forecast_is_the_closed_form(cli):
    """The level has a gamma prior with a spread of 0.1, and a day's weight falls by e over 14 days."""
    Path("line.csv").write_text("train,origin,destination,fare,passengers\nT,A,B,50,400\n")
    scenario = one_leg(400, 5000, {"demand.booking_tau": 10})
    (sales := export(scenario, 40)).to_csv("sales.csv", index=False)
    settings = "--set", "capacity=5000", "--set", "demand.booking_tau=10", "--set", "fitted.day_cv=0"
    done = cli("plan", "line.csv", "--sales", "sales.csv", "--today", "2025-03-10", *settings, "--json")
    row = next(row for row in json.loads(done.out)["departures"] if row["date"] == "2025-03-20")
    share = np.expm1(np.arange(21) / 10) / math.expm1(3)
    days = pd.date_range("2025-02-19", "2025-03-10")
    sold = (
        sales[sales["departure_date"] == "2025-03-20"]["booking_date"]
        .value_counts()
        .reindex(days, fill_value=0)
    )
    weight = np.exp(-np.arange(20)[::-1] / 14)
    level = (100 + weight @ sold) / (100 + weight @ np.diff(400 * share))
    assert row["usual"] == pytest.approx(400 * share[-1], abs=0.05)
    assert row["to_come"]["mean"] == pytest.approx(400 * (1 - share[-1]) * level, abs=0.05)
    assert row["to_come"]["low"] < 400 * (1 - share[-1]) < row["to_come"]["high"]
    assert row["sell_out_chance"] == 0


def test_the_advice_is_what_the_live_policy_posts():
    keys = {"capacity": 300, "demand.cv": 0.2, "demand.booking_tau": 10, "demand.elasticity": 1.5}
    keys |= {"sale.price_levels": [0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.6], "sale.markdowns": True}
    scenario = line(["T,A,B,1,50,420", "U,A,B,1,50,330", "U,A,C,2,70,90", "U,B,C,1,30,120"], keys)
    sales = ry.simulate_sales(scenario, "advice", departures=20)
    posted = sales.assign(date=sales["departure_date"].dt.date)
    for today in ("2023-12-28", "2024-01-09"):
        advised = ry.plan(scenario, sales=sales, today=today).table("departures")
        tomorrow = posted[posted["booking_date"] == pd.Timestamp(today) + pd.Timedelta(days=1)]
        both = tomorrow.merge(advised, on=["date", "train", "origin", "destination"])
        assert both["price"].nunique() > 5 and both["price"].tolist() == both["price_advised"].tolist()


def test_the_backtest_leaves_out_dates_whose_sales_the_export_lacks():
    sales = World(dates=35, days=14, trains=2).export()
    sales = sales[sales["tickets"] > 0]
    tested = ry.fit(sales, holdout=4).table("backtest")
    assert str(tested["date"].max()) == str(sales["departure_date"].max())[:10]
    assert tested["date"].nunique() == 3


def test_a_train_that_sold_nothing_on_a_journey_still_ran():
    stations = "ABCDEFG"
    rows = [f"{t},{a},{b},1,20,0.8" for t in "TU" for k, a in enumerate(stations) for b in stations[k + 1 :]]
    sales = ry.simulate_sales(line(rows, {"capacity": 400, "demand.booking_tau": 8}), departures=80)
    scenario = ry.fit(sales, today="2024-02-19", overrides={"capacity": 400}).scenario
    table = ry.plan(scenario, sales=sales, today="2024-02-19").table("departures")
    later = sales[sales["booking_date"] > "2024-02-19"]
    assert table["to_come"].sum() == pytest.approx(
        later["departure_date"].dt.date.isin(table["date"]).sum(), rel=0.15
    )
