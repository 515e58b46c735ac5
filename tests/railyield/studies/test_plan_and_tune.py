"""From a verdict to something that can be loaded: plans, tuned settings and trained agents."""

import json
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from openpyxl import load_workbook

import railyield as ry
from tests.lines import line, one_leg, totals


@pytest.mark.slow
def test_a_plan_keeps_99_per_cent_of_adaptive_and_its_files_run_as_policies(cli):
    busy = "--set", "demand.scale=1.3", "-n", 30, "--json"
    data = json.loads(cli("plan", *busy, "--out", "out").out)
    again = json.loads(cli("run", *busy, "-p", "out/plan.csv", "-p", "out/plan.xlsx").out)["policies"]
    assert data["kept"] > 0.99
    assert [each["revenue"]["mean"] for each in again.values()] == pytest.approx(
        [data["policies"]["plan"]["revenue"]["mean"]] * 2
    )


def test_a_sale_under_way_is_planned_from_its_sales():
    def price(tickets):
        Path("so-far.csv").write_text(f"train,origin,destination,tickets,price\nT,A,B,{tickets},42.5")
        scenario = one_leg(400, 500, {"demand.cv": 0.3, "demand.elasticity": 1.5})
        plan = ry.plan(scenario, sales="so-far.csv", day=27, replications=10)
        assert plan.result.summary["tickets"].max() <= 500 - tickets
        return plan.table("plan")["price"].iloc[0]

    assert price(100) == pytest.approx(42.5) and price(300) > 50


@pytest.mark.parametrize("date", ["03/25/2025", "25/03/2025", "03/04/2025"])
def test_a_ticket_cancelled_on_any_date_frees_its_seat(date):
    Path("so-far.csv").write_text(f"train,origin,destination,tickets,cancelled\nT,A,B,20,{date}\nT,A,B,30,")
    plan = ry.plan(one_leg(50, 100), "fixed", sales="so-far.csv", day=27, replications=2)
    assert set(plan.result.table("legs")["seats"]) == {70}


def test_tune_refuses_a_fare_since_demand_would_follow_it():
    with pytest.raises(ry.InputError, match=r"classes.saver.fare.*calibrated anew.*compare"):
        ry.tune(one_leg(50, 100, {"classes.saver.fare": 0.7}), "fixed", vary={"classes.saver.fare": (0.5, 1)})


class Flat(ry.Policy):
    def __init__(self, first=1.0):
        self.first = first

    def review(self, state):
        return ry.Controls(prices=self.first * state.forecast.fares)


def test_tune_finds_the_monopoly_price_and_scores_it_on_other_shoppers():
    keys = {"demand.elasticity": 1.25, "sale.price_band": [0.4, 2]}
    arguments = {"vary": {"policies.Flat.first": (0.4, 2)}, "trials": 30, "search_replications": 20}
    scenario = one_leg(2000, 10_000, keys)
    tuned = ry.tune(scenario, ["fixed", Flat], **arguments, replications=20, workers=1, out="out")
    assert tuned.best["policies.Flat.first"] == pytest.approx(1 / 1.25, abs=0.08)
    assert tuned.summary["revenue"]["Flat"] != tuned.table("trials")["score"].max()
    assert totals(ry.run("out/scenario.toml", Flat))["Flat"].equals(totals(tuned)["Flat"])
    resumed = ry.tune(scenario, ["fixed", Flat], **arguments, replications=20, out="out", resume=True)
    assert resumed.best == tuned.best


def test_tune_takes_lists_from_the_command_line(cli):
    vary = "--vary", "policies.match.offset=0,0.1", "--vary", "policies.match.reviews=2:5"
    data = json.loads(
        cli(
            "tune",
            "corridor",
            "-p",
            "match",
            *vary,
            "--trials",
            6,
            "--search-replications",
            2,
            "-n",
            2,
            "--json",
        ).out
    )
    assert data["best"]["policies.match.offset"] in (0, 0.1) and data["best"][
        "policies.match.reviews"
    ] in range(2, 6)


@pytest.mark.filterwarnings("ignore:.*(render modes|not having a spec)")
def test_the_environment_passes_gymnasium_s_checker_and_earns_what_run_does():
    env = ry.environment(ry.load(overrides={"demand.scale": 1.2}))
    check_env(env)

    def act(observation):
        return np.tanh(3 * observation[1:5] - 0.5)

    earned = []
    for seed in (7, None):
        (observation, _), total, done = env.reset(seed=seed), 0.0, False
        while not done:
            observation, reward, done, _, _ = env.step(act(observation))
            total += reward
        earned.append(total)
    result = ry.run(env.sale.scenario, {"agent": env.as_policy(act)}, replications=2, seed=7)
    assert earned == pytest.approx(totals(result)["agent"].tolist(), rel=1e-12)


def test_unseeded_environments_play_different_sales():
    def first_shoppers():
        env = ry.environment(one_leg(50, 100))
        env.reset()
        env.step(np.zeros(1, np.float32))
        env.step(np.zeros(1, np.float32))
        return env.sale.shoppers()["time"].tolist()

    assert first_shoppers() != first_shoppers()


def test_a_table_that_earns_less_than_fixed_says_so():
    plan = ry.plan(one_leg(300, 1000, {"demand.elasticity": 3}), Flat(1.15), replications=10)
    assert "less than fixed fares" in " ".join(plan.to_dict()["warnings"])


def test_characters_that_no_workbook_can_hold_are_replaced():
    scenario = line(["T,A,B\ufffeC,1,50,30"], {"notes": ["Pasted from Word:\x0bsecond line"]})
    book = load_workbook(BytesIO(ry.plan(scenario, "load-factor", replications=2).to_workbook()))
    assert ("Pasted from Word: second line",) in book["about"].values
    assert "B C" in [*book["prices"].values][1]
