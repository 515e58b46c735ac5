"""`stress`, `sweep` and `--precision`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from tests.lines import one_leg, totals

BOTH = ["fixed", "two-stage-ramp"]


def test_the_standard_suite_from_the_command_line(cli):
    done = cli("stress", "-p", "fixed", "-p", "two-stage-ramp", "-n", 40, "--json", "--out", "out")
    data = json.loads(done.out)
    assert list(data["cases"]) == [
        "no shock",
        "surge",
        "slump",
        "late surge",
        "early booking",
        "price war",
        "short train",
        "cancelled train",
    ]
    assert Path("out/report.html").read_text("utf-8").count("<img") == 4
    stress = ry.load_result("out")
    assert stress.to_dict() == data

    revenue = {name: totals(result) for name, result in stress.results.items()}
    regret = pd.DataFrame({name: 1 - each.mean() / each.mean().max() for name, each in revenue.items()})
    assert {row["policy"]: row["worst_regret"] for row in data["ranking"]} == pytest.approx(
        regret.max(axis=1).to_dict()
    )
    assert data["ranking"][0]["policy"] == regret.max(axis=1).idxmin()
    slump = data["cases"]["slump"]["policies"]["fixed"]
    assert slump["worst_5_percent"] == pytest.approx(revenue["slump"]["fixed"].nsmallest(2).mean())
    assert sum(slump["change_by_period"]) == pytest.approx(
        (revenue["slump"] - revenue["no shock"])["fixed"].mean()
    )
    losses = stress.table("losses").query("case == 'cancelled train'")
    assert (losses.query("day < 28.4")["change"] == 0).all() and losses["change"].iloc[-1] < -1e5


def test_a_users_own_suite(cli):
    Path("mine.toml").write_text(
        '[[shocks]]\nname = "storm"\nkind = "demand"\nfactor = 2\n'
        '[[shocks]]\nname = "storm"\nkind = "capacity"\nfactor = 0.5\n'
        '[[shocks]]\nkind = "demand"\nfactor = 0\n'
    )
    cases = json.loads(
        cli("stress", "single-leg", "--shocks", "mine.toml", "-p", "fixed", "-n", 3, "--json").out
    )["cases"]
    assert {name: case["policies"]["fixed"]["tickets"]["mean"] for name, case in cases.items()} == {
        "no shock": 100,
        "storm": 50,
        "3. demand ×0": 0,
    }
    own = ry.stress(one_leg(50, 50, {"shocks": [{"kind": "demand", "factor": 2}]}), "fixed", replications=2)
    assert list(own.results) == ["no shock", "1. demand ×2"]


@pytest.mark.slow
def test_nine_policies_still_fit_80_columns():
    stress = ry.stress("single-leg", list(ry.list_policies()), replications=2, out="out")
    assert max(map(len, str(stress).splitlines())) <= 80
    assert all(name in str(stress) for name in ry.list_policies())


def test_each_point_of_a_sweep_is_that_run(cli):
    vary = ["--vary", "demand.scale=0.8:1.2:0.2", "--vary", "policies.two-stage-ramp.discount=0.85,0.95"]
    data = json.loads(
        cli("sweep", "-p", BOTH[0], "-p", BOTH[1], "-n", 5, *vary, "--json", "--out", "out").out
    )
    assert data["vary"] == {"demand.scale": [0.8, 1.0, 1.2], "policies.two-stage-ramp.discount": [0.85, 0.95]}
    point = data["points"][3]
    assert (
        point["policies"]
        == ry.run(ry.load(overrides=point["values"]), BOTH, replications=5).to_dict()["policies"]
    )
    assert len(pd.read_csv("out/summary.csv")) == 12 and ry.load_result("out").to_dict() == data


@pytest.mark.parametrize(
    "vary",
    [
        {"capacity": np.array([10, 30])},
        {"sale.price_band": "[1,1],[0.9,1.2]"},
        {"demand.constants": "true,false"},
    ],
)
def test_a_sweep_over_any_kind_of_value_has_a_report(vary):
    sweep = ry.sweep(one_leg(30, 30), BOTH, vary=vary, replications=3, out="out")
    assert len(sweep.results) == 2 and len(sweep.figure("uplift").data) == 4


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("demand.scal=1,2", "'scale'"),
        ("demand.scale=1,-2", "-2"),
        ("demand.scale=1:2:0", "first:last:step"),
        ("demand.scale=0:1:1e-9", "limit"),
        ("demand.scale=", "values"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_runs(cli, vary, words):
    done = cli("sweep", "--vary", vary)
    assert done.status == 2 and words in done.err


def test_precision_stops_once_every_interval_is_that_narrow():
    def width(result):
        return (result.summary["uplift_high"] - result.summary["uplift_low"]).max()

    result = ry.run(policies=BOTH, precision="0.1%", workers=1)
    assert width(result) <= 0.001 < width(ry.run(policies=BOTH, replications=result.replications - 50))
    assert ry.run(policies=BOTH, precision=0.001, workers=2).to_dict() == result.to_dict()


def test_precision_says_when_the_cap_came_first(cli):
    arguments = ["run", "-p", BOTH[0], "-p", BOTH[1], "--precision", "0.001%", "-n", 120, "--workers", 1]
    data = json.loads(cli(*arguments, "--json").out)
    assert data["replications"] == 120 and data["precision"]["reached"] is False
    assert "cap of 120" in cli(*arguments).out


def test_a_share_of_the_bound_has_its_interval():
    swept = ry.sweep(
        one_leg(30, 100, {"sale.price_band": [1, 1]}), "fixed", vary={"capacity": [90]}, replications=9
    )
    revenue = swept.results["capacity=90"].table("replications")["revenue"]
    # The bound is 30 tickets at 50, and Student's t for 8 degrees of freedom is 2.306.
    assert f"{revenue.mean() / 1500:.1%} ± {100 * 2.306 * revenue.std() / 3 / 1500:.1f}" in swept.to_html()
