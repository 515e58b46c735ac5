"""Every output says what was changed, assumed and made up, and what a policy does to passengers."""

import json
from pathlib import Path

import numpy as np
import pytest

import railyield as ry
from tests.lines import line, one_leg, totals, within_noise


class Dear(ry.Policy):
    def review(self, state):
        return ry.Controls(prices=state.forecast.ceiling)


@pytest.mark.parametrize(
    "command", ["run -p fixed -n 2", "bound", "check", "sweep -p fixed -n 2 --vary demand.cv=0,0.1"]
)
def test_changes_and_notes_are_in_every_output_and_the_scenario_is_saved(cli, command):
    Path("line.csv").write_bytes(
        "train,origin,destination,fare,passengers\nR,Malmö,Lund,9,50".encode("cp1252")
    )
    arguments = [*command.split(), "line.csv", "--set", "capacity=70", "--set", "demand.scale=1.3"]
    printed, data = cli(*arguments, "--out", "out").out, json.loads(cli(*arguments, "--json").out)
    for text in (printed, Path("out/report.html").read_text("utf-8"), str(ry.check("out"))):
        assert "demand.scale = 1.3" in text and "cp1252" in text
    assert data["changes"] == {"capacity": 70, "demand.scale": 1.3} and "cp1252" in data["notes"][0]
    assert ry.load("out").passengers == 65


def test_the_starter_table_says_it_is_made_up_and_a_check_leaves_it_alone(cli):
    ry.init("mine")
    assert "Made up" in cli("check", "mine/services.csv", "--set", "capacity=9").out
    assert cli("check", "mine", "--set", "demand.scale=2", "--out", "mine").status == 0
    assert ry.load("mine/scenario-used.toml").passengers == 2 * ry.load("mine").passengers


@pytest.mark.parametrize("floor", [0.5, 1])
def test_those_lost_to_price_and_the_surplus_follow_the_demand_curve(floor):
    scenario = one_leg(400, 9999, {"sale.price_band": [floor, 1.2], "demand.elasticity": 1.5})
    result, kept = ry.run(scenario, ["fixed", Dear], replications=200), np.exp(-1.5 * 0.2)
    assert not totals(result, "lost_to_price")["fixed"].any()
    assert within_noise(totals(result, "lost_to_price")["Dear"], 400 * (1 - kept))
    assert within_noise(totals(result, "surplus")["Dear"], 400 * kept * 50 / 1.5)  # the area under the curve


def test_surplus_under_a_shock_to_elasticity_and_with_none():
    shocked = one_leg(400, 9999, {"demand.elasticity": 1, "shocks": [{"kind": "elasticity", "factor": 2}]})
    assert within_noise(totals(ry.run(shocked, "fixed", replications=50), "surplus")["fixed"], 400 * 50 / 2)
    data = ry.run(one_leg(9, 9, {"demand.elasticity": 0}), "fixed", replications=2).to_dict()
    assert data["policies"]["fixed"]["surplus"] is None


def test_a_market_that_is_shut_out_is_named_and_trains_add_up():
    class LongOnly(ry.Policy):
        def review(self, state):
            return ry.Controls(closed=~state.forecast.full_trip)

    rows = ["R,A,B,1,20,30", "R,A,C,2,40,30", "S,A,C,2,40,30"]
    result = ry.run(
        line(rows, {"stations": "A,B,C", "demand.cancel_rate": 0.2, "sale.refund": 0.5}),
        ["fixed", LongOnly],
        replications=9,
    )
    assert "LongOnly all but shuts out A–B" in str(result)
    assert result.table("markets").query("shut_out")[["policy", "destination"]].to_numpy().tolist() == [
        ["LongOnly", "B"]
    ]
    by_train = result.table("trains").groupby("policy", sort=False)["revenue"].sum()
    assert by_train.tolist() == pytest.approx(result.summary["revenue"].tolist())


def test_verdicts_name_a_negligible_gain_and_the_best_value():
    class Nudge(ry.Policy):
        markup = 1.0005

        def review(self, state):
            return ry.Controls(prices=state.forecast.fares * self.markup)

    assert "negligible" in ry.run(one_leg(200, 50), ["fixed", Nudge], replications=5).verdict
    elastic = one_leg(5000, 99999, {"demand.elasticity": 1, "sale.price_band": [0.5, 2]})
    swept = ry.sweep(
        elastic, ["fixed", Nudge], vary={"policies.Nudge.markup": [0.5, 1.05, 2]}, replications=5
    )
    assert swept.verdict.startswith("Nudge earns most at policies.Nudge.markup=1.05")


@pytest.mark.parametrize(
    ("controls", "sold"),
    [({"limits": 10}, 60), ({"total_limits": 10}, 10), ({"quotas": [ry.Quota([0], 10, total=True)]}, 10)],
)
def test_limits_start_afresh_and_total_limits_do_not(controls, sold):
    class Limited(ry.Policy):
        def review(self, state):
            return ry.Controls(**controls)

    assert ry.run(one_leg(900, 999), Limited, replications=2).summary["tickets"].item() == sold


def test_a_policy_that_does_nothing_is_warned_of_even_once_saved():
    class Slip(ry.Policy):
        def reveiw(self, state):
            return ry.Controls(closed=True)

    class Mute(ry.Policy):
        def review(self, state):
            ry.Controls(closed=True)

    ry.run(one_leg(9, 9), ["fixed", Slip, Mute, Dear], replications=2, out="out")
    warnings = ry.load_result("out").to_dict()["warnings"]
    assert [text.split()[0] for text in warnings] == ["Slip", "Slip", "Mute"] and "'review'" in warnings[0]


def test_a_narrow_encoding_stays_legible():
    import io

    from railyield.cli.printing import say

    for text, written in (("─→ é", "-> é".encode("cp1252")), ("─ 北京", "- 北京".encode())):
        stream = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="")
        say(text, stream)
        stream.flush()
        assert stream.buffer.getvalue() == written + b"\n"
