"""Every feature at once, through every command: times, rivals, a ladder, a wrong forecast, a calendar and a table."""

import json
from pathlib import Path

import pytest

import railyield as ry

SCENARIO = """
capacity = 40
train_cost = 500
services = "line.csv"
sale = { price_levels = [0.8, 1, 1.2], price_step = 0.5, markdowns = true, refund = 0.8, overbooking = 0.05 }
demand = { flexibility = 2, cv = 0.1, groups = [0.8, 0.2], cancel_rate = 0.05, no_show_rate = 0.03, retry = 0.5 }
forecast = { bias = 1.2, elasticity = 0.6, calendar = false }
season = { departures = 4, weekdays = [1, 0.8, 1.3, 1, 1, 1, 1], drift = 0.05, lag = 2, dates = "dates.csv" }
operators.Blue.policy = "learning"
classes = { flex = {}, saver = { fare = 0.7, advance_days = 3 } }
segments.early = { share = 0.6, booking_tau = 6 }
segments.late = { share = 0.4, elasticity = 0.4, classes = { flex = 1 } }
shocks = [
    { kind = "rival-price", factor = 0.8, from_day = 26 },
    { kind = "capacity", factor = 0.7, from_day = 28, trains = ["R1"] },
]
policies.table = { type = "price-table", file = "rules.csv", reviews = 5 }
policies.choice-dp = { forecaster = "choice", reviews = 5 }
policies.emsr-b = { forecaster = "em", reviews = 5 }
policies.learning = { reviews = 5 }
run.policies = ["table", "emsr-b", "choice-dp", "match", "learning"]
"""
LINE = """train,origin,destination,departs,hours,fare,passengers,operator
R1,A,B,8:00,1,31,20,Red
R1,A,C,8:00,2,57,30,Red
R1,B,C,9:00,1,33,15,Red
R2,A,C,10:00,1.8,61,35,Red
B1,A,C,9:00,2,52,45,Blue
"""


@pytest.fixture(autouse=True)
def _files(_own_folder):
    Path("all.toml").write_text(SCENARIO)
    Path("line.csv").write_text(LINE)
    Path("dates.csv").write_text("date,train,factor\n2024-01-01,R1,1.2\n2024-01-01,B1,1\n")
    Path("rules.csv").write_text("train,class,load,multiple,limit\nR2,,0.5,1.2,\n,saver,,,10\n")
    Path("so-far.csv").write_text("train,origin,destination,class,tickets\nR1,A,C,saver,6\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "run",
        "season",
        "stress -p table -p learning",
        "sweep -p table --vary operators.Blue.policy=fixed,match",
        "compare -p table -p learning --change trains.R3.like=R2 --change "
        "trains.R3.later=2 --change trains.R2.runs=false",
        "tune -p match --vary policies.match.offset=-0.1:0.1 --trials 4 --search-replications 2",
    ],
    ids=lambda command: command.split()[0],
)
def test_a_study_runs_and_opens_again_whole(cli, command):
    name, *options = command.split()
    done = cli(name, "all.toml", *options, "-n", 2, "--workers", 1, "--out", "out", "--json")
    assert done.status == 0, done.err
    for file in ("all.toml", "line.csv", "dates.csv", "rules.csv"):
        Path(file).unlink()
    assert ry.load_result("out").to_dict() == json.loads(done.out)


@pytest.mark.slow
def test_a_plan_has_only_our_own_trains_and_allowed_prices():
    table = ry.plan("all.toml", replications=2).table("plan")
    assert set(table["train"]) == {"R1", "R2"} and (table["price"] % 0.5 == 0).all()
    with pytest.raises(ry.InputError, match="does not support a scenario with rivals"):
        ry.plan("all.toml", sales="so-far.csv", day=20)


def test_stepping_the_environment_and_the_trace_agree_with_run():
    env = ry.environment("all.toml")
    env.reset(seed=0)
    while not env.step([0, 0])[2]:
        pass
    assert env.sale.state.revenue == pytest.approx(
        ry.run("all.toml", "fixed", replications=1).summary["revenue"].item()
    )
    assert set(ry.trace("all.toml", "fixed")["train"].dropna()) >= {"R1", "R2", "B1"}
