"""Ordinary exports through `fit` and `plan --today`. All are made up."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from tests.railyield.estimation.exports import counts, day
from tests.worlds import World

SMALL = World(dates=45, days=16, trains=3, seats=150, passengers=105, by_hand=0.06)


def as_of(sales, today):
    return sales[sales["booking_date"] <= today]


def answer(sales, today, seats, names=None, unit=1, **keys):
    """The response, and the advice by date and train, under the original names and in the original money."""
    fit = ry.fit(sales, today=today, overrides={"capacity": seats} | keys, policies=[])
    table = (
        ry.plan(fit.scenario, sales=sales, today=today).table("departures").replace({"train": names or {}})
    )
    table[["price_now", "price_advised", "worth"]] /= unit
    columns = ["sold", "usual", "to_come", "sell_out_chance", "price_now", "price_advised", "worth"]
    return fit.estimates["elasticity"], table.set_index(["date", "train"]).sort_index()[columns]


def singly(sales):
    return sales.loc[sales.index.repeat(sales["tickets"])].drop(columns="tickets")


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_the_answer_does_not_depend_on_the_form_of_the_export(seed):
    rng = np.random.default_rng(seed)
    world = replace(
        SMALL,
        eta=rng.uniform(0.01, 0.06),
        flexible=rng.choice([0, 0.3]),
        trains=int(rng.integers(1, 5)),
        days=int(rng.integers(8, 25)),
        passengers=rng.uniform(50, 140),
        seed=seed,
    )
    today = str(day(int(rng.integers(15, 32))))
    whole = world.export().query("tickets > 0")
    known = as_of(whole, today)
    elasticity, advice = answer(known, today, world.seats)

    names = {"T1": "Zulu", "T2": "Mike", "T3": "Alfa", "T4": "Bravo"}
    spelt = {name: whole[name].dt.strftime("%d %b %Y") for name in ("departure_date", "booking_date")}
    other = singly(whole.assign(**spelt, price=100 * whole["price"], origin="Zed", destination="Abe"))
    other = other.replace({"train": names}).sample(frac=1, random_state=seed)
    again, its_advice = answer(other, today, world.seats, {new: old for old, new in names.items()}, unit=100)
    assert again == (elasticity and pytest.approx(elasticity, abs=0.005))
    assert its_advice["price_advised"].tolist() == advice["price_advised"].tolist()
    pd.testing.assert_frame_equal(its_advice.drop(columns="worth"), advice.drop(columns="worth"), atol=0.11)
    assert its_advice["worth"].sum() == pytest.approx(advice["worth"].sum(), rel=0.02, abs=5)


@pytest.fixture(scope="module")
def control():
    sales = singly(as_of(SMALL.export(), "2025-04-05")).reset_index(drop=True)
    return sales, ry.fit(sales, today="2025-04-05", overrides={"capacity": 150}).scenario


def plan_of(control, sales=None, keys=None, **options):
    return ry.plan(
        control[1].override(keys or {}),
        sales=control[0] if sales is None else sales,
        today="2025-04-05",
        **options,
    )


def test_a_price_that_rose_today_is_the_price_now(control):
    today = pd.Timestamp("2025-04-05")
    its = (control[0]["departure_date"] == "2025-04-09") & (control[0]["train"] == "T1")
    sales = control[0].assign(price=control[0]["price"].mask(its, 40))
    more = sales[its].head(3).assign(booking_date=today, price=[50, 40, 50])
    rows = plan_of(control, pd.concat([sales, more]), first="2025-04-09", last="2025-04-09").table(
        "departures"
    )
    assert rows.set_index("train")["price_now"]["T1"] == 50


def test_children_change_no_price_and_pay_their_own(control):
    is_child = np.random.default_rng(0).random(len(control[0])) < 0.2
    sales = control[0].assign(
        passenger=np.where(is_child, "Child", "Adult"), price=control[0]["price"] * np.where(is_child, 0.5, 1)
    )
    scenario = ry.fit(sales, today="2025-04-05", overrides={"capacity": 150}).scenario
    with_children, without = plan_of((sales, scenario)).to_dict(), plan_of(control).to_dict()
    assert [row["price_advised"] for row in with_children["departures"]] == [
        row["price_advised"] for row in without["departures"]
    ]
    assert with_children["worth"]["mean"] == pytest.approx(0.9 * without["worth"]["mean"], rel=0.01)


def test_cancelled_tickets_do_not_make_trains_look_behind(control):
    sales = control[0]
    cancelled = sales.sample(frac=0.25, random_state=0).assign(cancel_date=lambda rows: rows["booking_date"])
    found, plain = (
        plan_of(control, rows).table("departures") for rows in (pd.concat([sales, cancelled]), sales)
    )
    assert found["sold"].sum() == plain["sold"].sum()
    assert found["usual"].sum() == pytest.approx(plain["usual"].sum(), rel=0.04)


def test_the_table_and_the_prices_to_load_agree_on_a_promotion(control):
    sales = control[0]
    is_offer = (sales["departure_date"] == "2025-04-12") & (sales["booking_date"] >= "2025-04-04")
    sales = sales.assign(price=sales["price"].mask(is_offer, 9.9))
    for keys, price in (({}, 20), ({"advice.rules": [{"date": "2025-04-12", "frozen": True}]}, 9.9)):
        plan = plan_of(control, sales, keys, first="2025-04-12", last="2025-04-12")
        tomorrow = plan.table("plan").groupby("train")["price"].first()
        assert set(plan.table("departures")["price_advised"]) == set(tomorrow) == {price}
        assert ("If that is a promotion" in " ".join(plan.to_dict()["warnings"])) == (price == 20)


def test_dates_without_a_row_are_named(control):
    sales = control[0]
    data = plan_of(
        control, sales[(sales["departure_date"] <= "2025-04-12") & (sales["departure_date"] != "2025-04-08")]
    ).to_dict()
    assert sorted({row["date"][-2:] for row in data["departures"]}) == ["06", "07", "09", "10", "11", "12"]
    assert "There is no advice for 2025-04-08, 2025-04-13" in " ".join(data["warnings"])


def test_a_holiday_in_the_dates_raises_the_forecast(control):
    dates = [
        row | {"factor": row["factor"] * (2 if row["date"] == "2025-04-16" else 1)}
        for row in control[1].get("season.dates")
    ]
    usual, holiday = (
        plan_of(control, keys=keys | {"capacity": 1000}, first="2025-04-16").table("departures")
        for keys in ({}, {"season.dates": dates})
    )
    assert holiday["to_come"].sum() > 1.25 * usual["to_come"].sum()


def test_keys_without_an_effect_are_named(control):
    warnings = " ".join(
        plan_of(control, keys={"demand.scale": 1.2}, seed=4, last="2025-04-07").to_dict()["warnings"]
    )
    assert "The seed has no effect" in warnings and "demand.scale acts on the advised prices" in warnings


def test_the_alternatives_are_what_they_say_and_current_knows_its_weekdays():
    def price(d, lead, train):
        return 30 if d % 7 == 4 else 20

    scenario = ry.fit(counts(28, 5, lambda *_: 10, price), overrides={"capacity": 500}).scenario
    weak, strong = (scenario.get(f"alternatives.{name}")["demand.elasticity"] for name in ("weak", "strong"))
    assert weak < scenario.get("demand.elasticity") < strong
    sold = ry.simulate_sales(scenario, "current", first="2025-06-02", last="2025-06-08")
    assert sold.groupby("departure_date")["price"].mean().tolist() == pytest.approx(
        [20] * 4 + [30] + [20] * 2, rel=0.05
    )


def test_a_year_of_fridays_has_52_dates():
    sales = counts(140, 5, lambda *_: 20, lambda *_: 50)
    gain = ry.fit(
        sales[pd.to_datetime(sales["departure_date"]).dt.day_of_week == 4],
        overrides={"capacity": 200, "demand.elasticity": 0.5},
    ).to_dict()["gains"][0]
    assert gain["a_year"]["mean"] / gain["uplift"]["mean"] == pytest.approx(5000 * 365 / 7)


def test_the_rules_of_thumb_keep_cabins_apart():
    first = counts(42, 14, lambda *_: 2, lambda *_: 100).assign(cabin="First", capacity=100)
    second = counts(42, 14, lambda *_: 20, lambda *_: 50).assign(cabin="Second", capacity=500)
    held = ry.fit(pd.concat([first, second]), holdout=7, policies=[]).to_dict()["holdout"]
    assert held["naive_error"] == 0 == held["on_sale"]["pickup_error"]


def test_a_holdout_goes_with_today_and_a_useless_forecast_fails():
    sales = counts(50, 5, lambda d, *_: 2 if d >= 33 else 20)
    fit = ry.fit(sales, today=day(39), holdout=7, overrides={"capacity": 500}, policies=[])
    checks = {check["name"]: check["passed"] for check in fit.to_dict()["checks"]}
    assert checks["It forecasts dates held out"] is False
    assert "Does it forecast dates it has not seen?" in fit.scenario.get("fitted.failed_checks")
    assert fit.table("holdout")["date"].max() == day(39) and fit.scenario.get("season.dates")[-1][
        "date"
    ] == str(day(43))


@pytest.mark.slow
def test_a_train_that_needs_its_seats_does_not_stop_the_others():
    sales = as_of(
        counts(40, 10, lambda d, lead, train: 20 + d % 3 if train == "U" else 8, trains="TU"), day(29)
    )
    fit = ry.fit(sales, today=day(29), overrides={"capacity": 100})
    assert "a year" in fit.verdict and "never to fill: U." in " ".join(fit.to_dict()["warnings"])
    data = ry.plan(fit.scenario, sales=sales, today=day(29), last=day(29) + datetime.timedelta(1)).to_dict()
    rows = {row["train"]: row for row in data["departures"]}
    assert (rows["T"]["seats"], rows["U"]["seats"], rows["U"]["sell_out_chance"]) == (100, None, None)
    assert "These trains need their seats" in data["warnings"][0] and "--capacity" not in " ".join(
        data["warnings"]
    )


def test_a_train_with_no_ticket_yet_on_a_far_date_is_still_advised_on():
    sales = singly(as_of(replace(SMALL, passengers=25).export(), "2025-04-01"))
    last = sales["departure_date"].max()
    sales = sales[(sales["departure_date"] < last) | (sales["train"] == sales["train"].iloc[-1])]
    _, table = answer(sales, "2025-04-01", 150)
    assert table.loc[last.date()].index.tolist() == ["T1", "T2", "T3"]


@pytest.mark.parametrize("seed", range(2))
def test_every_reading_lists_the_same_trains_though_many_have_no_ticket_yet(seed):
    sales = singly(as_of(replace(SMALL, passengers=25, trains=5, seed=seed).export(), "2025-04-01"))
    sales = sales[(sales["departure_date"] <= "2025-04-03") | (sales["train"] == "T1")]
    fitting = ry.fit(sales, today="2025-04-01", overrides={"capacity": 150}, policies=[])._outcome.fitting
    readings = [fitting.main, *fitting.alternatives.values()]
    assert len({tuple((row["date"], row["train"]) for row in each.dates()) for each in readings}) == 1


def test_a_fit_without_today_says_that_dates_may_still_be_on_sale():
    fit = ry.fit(as_of(SMALL.export(), "2025-04-01"), overrides={"capacity": 150}, policies=[])
    assert "fit again with --today 2025-04-01" in " ".join(fit.to_dict()["warnings"])


def test_a_train_that_is_withdrawn_does_not_come_back_on_the_newest_date():
    sales = singly(as_of(replace(SMALL, passengers=25).export(), "2025-04-01"))
    _, table = answer(
        sales[(sales["departure_date"] < "2025-04-04") | (sales["train"] != "T2")], "2025-04-01", 150
    )
    assert max(date for date, train in table.index if train == "T2") == datetime.date(2025, 4, 3)


def test_a_stop_that_is_dropped_gets_a_warning():
    sales = pd.concat([counts(40, 12, lambda *_: 6, journey=("A", end)) for end in "BC"])
    sales = sales[(sales["destination"] == "C") | (sales["departure_date"] < day(32))]
    scenario = ry.fit(sales, overrides={"capacity": 200}, today=day(28), policies=[]).scenario
    warnings = " ".join(ry.plan(scenario, sales=sales, today=day(28)).to_dict()["warnings"])
    assert f"would have: T A to B ({day(32)}). If" in warnings


def test_too_many_cabins_are_refused_by_name():
    sales = pd.concat([counts(2, 2, lambda *_: 1).assign(cabin=f"c{number}") for number in range(26)])
    with pytest.raises(ry.InputError, match=r"26 cabins .* over the limit of 25"):
        ry.fit(sales)
