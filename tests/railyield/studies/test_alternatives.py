"""A verdict holds only if it holds under every reading of the evidence."""

import math
from pathlib import Path

import pytest

import railyield as ry
from railyield.scenarios.scenario import alternatives_of
from tests.lines import HEADER, one_leg

READINGS = {"calm": {"demand.elasticity": 0.2}, "keen": {"demand": {"elasticity": 2}}}


def doubtful(**keys):
    Path("dear.csv").write_text("multiple\n1.1\n")
    return one_leg(2000, 5000, {"demand.elasticity": 0.5, "alternatives": READINGS} | keys)


def gain_at(elasticity):
    return 1.1 * math.exp(-0.1 * elasticity) - 1


@pytest.mark.parametrize("study", [ry.run, lambda *a, **k: ry.season(*a, departures=3, **k)])
def test_the_range_runs_over_the_readings_and_no_winner_is_named(study, no_figures):
    found = study(doubtful(), ["fixed", "dear.csv"], replications=40, out="out")
    assert found.to_dict()["policies"]["dear"]["uplift"]["range"] == pytest.approx(
        [gain_at(2), gain_at(0.2)], abs=0.006
    )
    assert (
        found.verdict.startswith("No policy wins under every alternative")
        and "fixed under 'keen'" in found.verdict
    )
    assert ry.load_result("out").to_dict() == found.to_dict()


def test_alternatives_change_no_number_of_the_scenario_itself():
    with_them, without = (
        ry.run(s, ["fixed", "adaptive"], replications=9) for s in (doubtful(), doubtful(alternatives={}))
    )
    assert with_them.summary.equals(without.summary)


def test_a_winner_everywhere_is_named_with_its_range():
    found = ry.run(doubtful(alternatives={"calm": READINGS["calm"]}), ["fixed", "dear.csv"], replications=20)
    assert found.verdict.startswith("dear earns the most") and "Across the alternatives" in found.verdict


@pytest.mark.parametrize("study", [ry.run, lambda *a, **k: ry.season(*a, departures=2, **k)])
def test_policies_are_still_told_the_scenario(study):
    """So `planned` goes to the ceiling under every reading."""
    found = study(doubtful(), ["fixed", "planned"], replications=40).to_dict()["policies"]["planned"]
    assert found["uplift"]["range"][0] == pytest.approx(1.15 * math.exp(-0.15 * 2) - 1, abs=0.01)


def test_an_offer_may_gain_or_lose():
    found = ry.compare(doubtful(), {"trains.T.fare_factor": 1.1}, "fixed", replications=40)
    change = found.to_dict()["offers"][1]["policies"]["fixed"]["change"]
    assert change["range"] == pytest.approx([gain_at(2), gain_at(0.2)], abs=0.008)
    assert "may gain or lose" in found.verdict


def test_an_alternatives_own_table_is_saved_with_the_run(no_figures):
    Path("line.csv").write_text(f"{HEADER}\nT,A,B,1,50,50\n")
    Path("busy.csv").write_text(f"{HEADER}\nT,A,B,1,50,500\n")
    Path("dear.csv").write_text("multiple\n1.1\n")
    Path("s.toml").write_text(
        'capacity = 100\nservices = "line.csv"\n[alternatives.busy]\nservices = "busy.csv"\n'
    )
    found = ry.run("s.toml", ["fixed", "dear.csv"], replications=8, out="out").to_dict()["policies"]
    assert found["dear"]["uplift"]["range"][1] == pytest.approx(0.1)
    Path("busy.csv").unlink()
    assert ry.run("out").to_dict()["policies"] == found


@pytest.mark.slow
def test_a_precision_stops_the_scenario_but_not_its_alternatives():
    found = ry.run(doubtful(), ["fixed", "dear.csv"], precision="1%")
    assert found.replications < 1000
    assert found.to_dict()["policies"]["dear"]["uplift"]["range"][0] == pytest.approx(gain_at(2), abs=0.003)


def test_a_study_that_leaves_them_out_says_so():
    found = ry.sweep(doubtful(), "fixed", vary={"demand.scale": [1]}, replications=2)
    assert "leaves out the scenario's alternatives (calm, keen)" in " ".join(found.to_dict()["warnings"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity": 5}, "alternatives.odd.*cannot change capacity"),
        ({"demand.elasticty": 1}, "alternatives.odd.*elasticity"),
        ({}, "overrides nothing"),
    ],
)
def test_a_faulty_alternative_is_named(keys, message):
    with pytest.raises(ry.InputError, match=message):
        ry.check(doubtful(alternatives={"odd": keys}))


def uncertain(**alternatives):
    return one_leg(30, 32, {"demand.cv": 0.2, "alternatives": alternatives})


@pytest.mark.parametrize("seed", range(6))
def test_an_alternative_that_changes_nothing_gives_no_range_and_the_same_verdict(seed):
    how = {"policies": ["fixed", "adaptive"], "replications": 20, "seed": seed}
    found, alone = ry.run(uncertain(same={"demand.scale": 1.0}), **how), ry.run(uncertain(), **how)
    gain = found.to_dict()["policies"]["adaptive"]["uplift"]
    assert found.verdict == alone.verdict and gain["range"] == [gain["mean"]] * 2


def test_an_alternative_that_changes_little_gives_a_narrow_range():
    """A tenth of a per cent on the elasticity cannot move a gain by a fifth of a per cent."""
    scenario = uncertain(near={"demand.elasticity": 0.941})
    for seed in range(4):
        found = ry.run(scenario, ["fixed", "load-factor"], replications=40, seed=seed).to_dict()
        low, high = found["policies"]["load-factor"]["uplift"]["range"]
        assert high - low < 0.002


def test_an_offer_has_no_range_over_an_alternative_that_changes_nothing():
    found = ry.compare(uncertain(same={"demand.scale": 1.0}), {"capacity": 40}, "fixed", replications=20)
    assert "Across" not in found.verdict


CURVE = [[0, 0], [15, 0.9], [30, 1]]
SEGMENTS = {
    "early": {"share": 0.6, "elasticity": 1.5, "booking_curve": CURVE},
    "late": {"share": 0.4, "elasticity": 0.5, "booking_tau": 1},
}


@pytest.mark.parametrize(
    "main",
    [{"demand.booking_curve": CURVE, "demand.eta": 0.001}, {"segments": SEGMENTS}],
    ids=["demand", "segments"],
)
def test_an_alternative_does_not_inherit_a_key_that_would_stand_in_for_its_own(main):
    scenario = one_leg(
        100, 500, main | {"alternatives.other": {"demand.booking_tau": 10, "demand.elasticity": 2}}
    )
    told = ry.Sale(alternatives_of(scenario)["other"]).state.forecast
    assert told.demand(end=15).sum() == pytest.approx(100 * math.expm1(1.5) / math.expm1(3))
    assert told.demand(prices=[55]).sum() == pytest.approx(100 * math.exp(-0.2))


def test_an_alternative_that_sets_a_segment_keeps_the_other_segments():
    keys = {"demand.elasticity": 2, "segments.early.elasticity": 3}
    scenario = one_leg(100, 500, {"segments": SEGMENTS, "alternatives.other": keys})
    told = ry.Sale(alternatives_of(scenario)["other"]).state.forecast
    assert told.demand(prices=[55]).sum() == pytest.approx(60 * math.exp(-0.3) + 40 * math.exp(-0.05))
