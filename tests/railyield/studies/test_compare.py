"""Other offers, for the demand of the base."""

import json
from pathlib import Path

import numpy as np
import pytest

import railyield as ry
from tests.lines import HEADER, line, totals, within_noise

TIMED = f"{HEADER},departs"
DAY = [f"T{hour},A,B,1,50,100,{hour}:00" for hour in (6, 7, 8, 14, 22)]
# Worked out from the model's equations: revenue, tickets and surplus.
EXPECTED = [
    ({}, (2_151_370, 5_357, 2_288_691)),
    ({"trains.G2.fare_factor": 1.5}, (2_075_586, 5_122, 2_184_192)),
    ({"trains.G4.like": "G2"}, (2_236_287, 5_594, 2_379_029)),
    ({"trains.G2.runs": False}, (2_040_753, 5_060, 2_171_014)),
    ({"trains.G24.hours_factor": 0.9}, (2_168_019, 5_402, 2_306_403)),
]


def test_fares_trains_and_times_move_the_papers_case_as_the_equations_say():
    base = ry.load(overrides={"capacity": 100_000})
    found = ry.compare(base, [keys for keys, _ in EXPECTED[1:]], "fixed", replications=150, workers=1)
    for result, (_, expected) in zip(found.results.values(), EXPECTED, strict=True):
        for measure, value in zip(("revenue", "tickets", "surplus"), expected, strict=True):
            assert within_noise(totals(result, measure)["fixed"], value)


def test_an_offer_equal_to_the_base_changes_nothing():
    Path("same.csv").write_text("\n".join([TIMED, *DAY]))
    base = line(DAY, {"demand.flexibility": 1, "demand.cv": 0.2, "demand.retry": 0.5}, TIMED)
    before, after = ry.compare(base, "same.csv", replications=8).results.values()
    assert totals(before).equals(totals(after))


def test_a_cancelled_train_s_passengers_go_to_the_trains_beside_it():
    base = line(DAY, {"demand.flexibility": 1, "capacity": 1000}, TIMED)
    table = ry.compare(base, {"trains.T7.runs": False}, "fixed", replications=100).table("trains")
    gain = table[table["offer"] != "base"].set_index("train")["change"].drop("T7")
    assert gain[["T6", "T8"]].sum() > 0.95 * gain.sum() > 0 and abs(gain["T22"]) < 0.01 * gain.sum()


def test_the_command_reports_profit_and_opens_again(cli):
    arguments = "--change", "trains.G4.like=G2", "--set", "train_cost=100000", "-p", "fixed", "-n", 5
    base, other = json.loads(cli("compare", "beijing-shanghai", *arguments, "--json", "--out", "out").out)[
        "offers"
    ]
    before, after = (each["policies"]["fixed"] for each in (base, other))
    assert [each["revenue"]["mean"] - each["profit"]["mean"] for each in (before, after)] == pytest.approx(
        [4e5, 5e5]
    )
    assert after["change"]["mean"] == pytest.approx(after["revenue"]["mean"] / before["revenue"]["mean"] - 1)
    assert ry.load_result("out").to_dict()["offers"][1]["policies"] == other["policies"]


def test_a_sweep_over_tables_points_to_compare():
    for name in "ab":
        Path(f"{name}.csv").write_text("\n".join([TIMED, *DAY]))
    Path("s.toml").write_text('capacity = 100\nservices = "a.csv"')
    assert "compare" in str(
        ry.sweep("s.toml", "fixed", vary={"services": ["a.csv", "b.csv"]}, replications=2)
    )


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("o.csv", f"{HEADER},like\nT,A,B,1,50,100,\nU,A,B,1,50,,X", "'X'"),
        ("o.toml", 'currency = "USD"\ncapacity = 5\nservices = "t.csv"', "USD"),
    ],
)
def test_a_bad_offer_is_named(name, text, words):
    Path(name).write_text(text)
    Path("t.csv").write_text(f"{HEADER}\nT,A,B,1,50,100")
    with pytest.raises(ry.InputError, match=words):
        ry.compare(line(["T,A,B,1,50,100"], {"currency": "EUR"}), name, replications=1)


def test_a_dearer_fare_acts_as_a_price():
    base = line(["T,A,B,1,50,1000"], {"capacity": 5000, "demand.elasticity": 1.5})
    _, dearer = ry.compare(base, {"trains.T.fare_factor": 1.2}, "fixed", replications=60).results.values()
    assert within_noise(totals(dearer, "tickets")["fixed"], 1000 * np.exp(-1.5 * 0.2))


@pytest.mark.parametrize(
    ("change", "weight"),
    [
        ({"trains.R.fare_factor": 0.8}, 0.5 + 0.5 * np.exp(0.5)),
        ({"trains.V.like": "U"}, 1.5),
        ({"trains.R.runs": False}, 0.5),
    ],
)
def test_surplus_counts_every_operator_s_passengers(change, weight):
    keys = {"capacity": 5000, "operators.R.policy": "fixed", "demand.theta": 0.05, "demand.elasticity": 0.5}
    base = line(
        ["U,A,B,50,500,Us", "R,A,B,50,500,R"], keys, "train,origin,destination,fare,passengers,operator"
    )
    found = ry.compare(base, change, "fixed", replications=100).summary["surplus_change"].iloc[1]
    assert found == pytest.approx(weight ** (0.01 / 0.05) - 1, abs=0.004)


def test_those_denied_boarding_are_no_passengers_and_have_no_surplus():
    found = ry.compare(
        line(["U,A,B,1,50,500"], {"capacity": 350}), {"sale.overbooking": 0.5}, "fixed", replications=9
    )
    assert found.summary[["tickets_change", "surplus_change"]].iloc[1].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "words"), [({"sale.refund": 0}, "refund terms"), ({"trains.U.later": 2}, "times of day")]
)
def test_a_change_that_shoppers_ignore_says_so(change, words):
    base = line(["U,A,B,8:00,50,50"], header="train,origin,destination,departs,fare,passengers")
    assert f"ignore {words}" in " ".join(
        ry.compare(base, change, "fixed", replications=2).to_dict()["warnings"]
    )
