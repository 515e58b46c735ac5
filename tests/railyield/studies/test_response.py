"""`fit` measures the response to price from a ladder's steps. The exports are made up, by `tests/worlds.py`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from tests.worlds import World

SMALL = World(dates=42, days=30, trains=3)


def fitted(sales, overrides=None, **options):
    sales.to_parquet("sales.parquet")
    return ry.fit("sales.parquet", overrides={"capacity": 520} if overrides is None else overrides, **options)


def holds(found, truth):
    return found.low <= truth <= found.high


@pytest.mark.slow
def test_prices_that_follow_sales_do_not_bias_the_response():
    """Without drift, a regression with a level for each whole sale puts η about a fifth too high."""
    fits = [fitted(World(seed=seed, drift=0, dates=90).export()) for seed in range(200, 210)]
    for name, truth, tolerance in (("eta", 0.04, 0.004), ("theta", 0.09, 0.004)):
        assert np.mean([fit._outcome.response[name].mean for fit in fits]) == pytest.approx(
            truth, abs=tolerance
        )
        assert sum(holds(fit._outcome.response[name], truth) for fit in fits) >= 8


@pytest.mark.slow
@pytest.mark.parametrize(
    "world", [World(eta=0.02, flexible=0.45, seed=300), World(eta=0.07, late_eta=0.015, seed=301)]
)
def test_the_effect_of_a_flat_price_is_foretold(world):
    fit = fitted(world.export())
    assert bool(fit.scenario.get("segments")) == bool(world.late_eta)
    flexible = fit._outcome.response["flexible_dates"]
    assert holds(flexible, world.flexible) if flexible else not world.flexible
    for price in (26, 40):
        Path("flat.csv").write_text(f"price\n{price}\n")
        found = ry.season(fit.scenario, ["current", "flat.csv"], replications=2).summary["uplift"]["flat"]
        assert found == pytest.approx(world.change_at(price), abs=0.05)


def test_where_demand_ignores_price_no_response_is_found():
    response = fitted(replace(SMALL, dates=120, eta=0, theta=1e-6, seed=5).export())._outcome.response
    assert response["eta"].low == 0 and response["eta"].mean < 0.01


def test_where_nobody_changes_train_the_flexible_share_is_left_out():
    """It then has no effect on sales, so a search for it would wander, and take the elasticity along."""
    world = replace(SMALL, dates=84, theta=SMALL.eta, seed=6)
    response = fitted(world.export(), policies=[])._outcome.response
    assert response["flexible_dates"] is None
    assert holds(response["eta"], world.eta)


def test_an_interval_that_leaves_both_gain_and_loss_open_fails_its_check():
    fit = fitted(replace(SMALL, dates=21, passengers=120).export(), policies=[]).to_dict()
    found = fit["response"]["elasticity"]
    assert found["low"] < 0.6 and found["high"] > 1.6
    assert [check["passed"] for check in fit["checks"] if "response" in check["name"]] == [False]


def test_prices_set_once_by_expected_demand_are_not_taken_for_a_response():
    sales = World(dates=112, flexible=0.5, steps=0, by_hand=0, seed=2).export()
    data = fitted(sales, policies=[]).to_dict()
    assert data["response"]["elasticity"] is None


@pytest.mark.slow
def test_a_fit_gives_back_its_sales_and_writes_files_that_run_alike(cli):
    sales = SMALL.export()
    fit = fitted(sales, holdout=7, out="out", policies=["fixed"])
    data = fit.to_dict()
    assert holds(fit._outcome.response["eta"], SMALL.eta) and holds(
        fit._outcome.response["theta"], SMALL.theta
    )
    assert data["holdout"]["response_gain"] > max(data["holdout"]["default_response_gain"], 0.02)
    kept = sales[sales["departure_date"] < "2025-04-07"]
    from_files = ry.season("out", "current", replications=2)
    assert from_files.summary["revenue"].item() == pytest.approx(
        kept["price"] @ kept["tickets"] / 35, rel=0.03
    )
    assert from_files.summary.equals(ry.season(fit.scenario, "current", replications=2).summary)

    (gain, control) = data["gains"]
    assert gain["a_year"]["mean"] == pytest.approx(
        gain["uplift"]["mean"] * 365 * data["proof"][0]["revenue"], rel=0.01
    )
    assert (
        control["control"]
        and gain["uplift"]["range"][0] <= gain["uplift"]["mean"] <= gain["uplift"]["range"][1]
    )
    after_a_rise = fit.table("steps").query("step == 'rise' and day >= 0")
    assert after_a_rise["actual"].mean() == pytest.approx(after_a_rise["fitted"].mean(), abs=0.04)
    assert after_a_rise["actual"].mean() < 0.85

    assert data["price_test"]["dates_needed"] == data["price_test_dates"] >= 14


def test_later_dates_and_a_new_train_are_each_one_call():
    scenario = fitted(SMALL.export()).scenario
    christmas = ry.season(scenario, "current", first="2025-12-22", last="2025-12-28", replications=4)
    tickets = christmas.table("weekdays").set_index("weekday")["tickets"]
    assert tickets["Friday"] > 1.1 * tickets["Tuesday"]
    more = {"trains.Extra.like": "T1", "trains.Extra.days": "Fri"}
    offer = ry.compare(scenario, more, "current", departures=7, replications=2).to_dict()["offers"][1]
    assert offer["policies"]["current"]["tickets_change"]["range"][0] > 0


def without_some_days(lost):
    sales = SMALL.export()
    has_changed = sales.groupby(["train", "departure_date"])["price"].diff().fillna(0) != 0
    return sales, sales[~lost(sales, has_changed)]


def test_days_that_are_missing_where_the_price_changed_are_read_as_unrecorded():
    whole, sales = without_some_days(lambda _, has_changed: has_changed)
    fit = fitted(sales, {})
    assert fit.to_dict()["missing_days"] == "unrecorded"
    assert fit.verdict.startswith("Without the seats, no gain can be judged")
    assert fit.to_dict()["proof"][0]["simulated_tickets"] == pytest.approx(
        sales["tickets"].sum() / 42, rel=0.03
    )
    season = ry.season(fit.scenario, "current", replications=1).summary
    # About 5% too many, on average over seeds. Without the missing days it would be 20% too few.
    assert season["tickets"].item() == pytest.approx(whole["tickets"].sum() / 42, rel=0.07)


@pytest.mark.parametrize(
    ("given", "read", "sold"), [(None, "closed", 0.8), ("zero", "zero", 0.8), ("unrecorded", "unrecorded", 1)]
)
def test_days_that_are_missing_at_random_are_read_as_told(given, read, sold):
    whole, sales = without_some_days(lambda sales, _: np.random.default_rng(0).random(len(sales)) < 0.2)
    fit = fitted(sales, {"files.missing_days": given} if given else {})
    season = ry.season(fit.scenario, "current", replications=1).summary
    assert fit._outcome.fitting.cells.missing_days == read
    assert season["tickets"].item() == pytest.approx(sold * whole["tickets"].sum() / 42, rel=0.07)


@pytest.mark.slow
def test_cabins_are_fitted_together_each_with_its_seats():
    second = SMALL.export().assign(cabin="Second", capacity=520)
    first = replace(SMALL, passengers=70, seats=80, seed=1).export()
    first = first.assign(cabin="First", capacity=80, price=2 * first["price"])
    fit = fitted(pd.concat([first, second]), {}, out="out")
    legs = (
        ry.season("out", "current", replications=2)
        .table("legs")
        .groupby("cabin")[["seats", "passengers"]]
        .sum()
    )
    assert legs["seats"].to_dict() == {"First": 240, "Second": 1560}
    assert legs["passengers"].tolist() == pytest.approx(
        [t["tickets"].sum() / 42 for t in (first, second)], rel=0.1
    )
    assert set(fit.table("flows")["cabin"]) == {"First", "Second"}


def test_an_operator_who_prices_far_too_low_fails_the_control():
    data = fitted(replace(SMALL, eta=0.002, steps=3).export(), policies=[]).to_dict()
    assert data["warnings"][0].startswith("The model does not explain your prices")


@pytest.mark.slow
def test_a_ladder_that_steps_within_most_days_does_not_hide_the_response():
    """A lucky day then has a high mean price, which must not be taken for a weak response.

    One export's error has a spread of 0.3, so it takes many to see a bias. The flexible share is given, as two trains
    that climb together cannot show it.
    """
    keys = {"demand.elasticity": 1.5, "demand.flexible_dates": 0, "demand.cv": 0.2, "capacity": 600}
    truth = ry.load("week", keys | {"policies.load-factor.prices": [0.8, 0.9, 1, 1.1, 1.2]})
    errors = []
    held = 0
    for seed in range(20):
        sales = ry.simulate_sales(truth, "load-factor", departures=84, seed=seed)
        true = 1.5 * sales["price"].mean() / 50
        fit = ry.fit(sales, overrides={"capacity": 600, "demand.flexible_dates": 0}, policies=[])
        found = fit._outcome.response["elasticity"]
        errors.append(found.mean - true)
        held += holds(found, true)
    assert held >= 18
    assert abs(np.mean(errors)) < 0.35
