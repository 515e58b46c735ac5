"""The paper's case against two independent implementations."""

import numpy as np
import pytest

import railyield as ry
from tests.lines import line, sell, totals
from tests.oracle import Oracle

POLICIES = ["fixed", "two-stage", "two-stage-ramp"]


@pytest.mark.parametrize(
    ("overrides", "revenue"),
    [
        ({}, [2_145_900, 2_029_200, 2_130_200]),
        ({"demand.retry": 0}, [2_145_900, 1_872_200, 2_009_700]),
        ({"demand.retry": 0, "demand.scale": 1.3}, [2_262_000, 2_046_000, 2_343_100]),
        ({"demand.elasticity": 0.5}, [2_148_000, 2_015_900, 2_178_000]),
    ],
)
def test_revenue_matches_a_separate_implementation(overrides, revenue):
    summary = ry.run(ry.load("beijing-shanghai", overrides), POLICIES, replications=600, workers=1).summary
    assert summary["revenue"].tolist() == pytest.approx(revenue, rel=0.002)
    if not overrides:
        assert summary["load_factor"].tolist() == pytest.approx([0.935, 0.978, 0.897], rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_the_plain_simpy_model_agrees(policy):
    oracle = Oracle(policy, scale=0.15, retry=0.6, seats=130)
    theirs = np.array([oracle.replicate(seed) for seed in range(200)])
    scenario = ry.load(overrides={"demand.scale": 0.15, "demand.retry": 0.6, "capacity": 130})
    result = ry.run(scenario, policy, replications=1000)
    for values, measure in zip(theirs.T, ("revenue", "tickets", "turned_away"), strict=True):
        ours = totals(result, measure)[policy]
        assert abs(ours.mean() - values.mean()) < 4 * np.sqrt(ours.var() / 1000 + values.var() / 200)


def test_a_train_alone_in_its_market_goes_to_the_ceiling():
    assert set(sell(line(["T,A,B,1,100,90"]), "two-stage").bookings["price"].round(6)) == {90, 115}


def test_the_default_discount_stays_inside_a_narrow_band():
    assert (
        sell(line(["T,A,B,1,100,90"], {"sale.price_band": [1, 1.2]}), "two-stage").bookings["price"][0] == 100
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"discount": 0.5}, "0.5 for G.* is outside sale.price_band"),
        ({"discount": {"G99": 0.9}}, "no train 'G99'"),
        ({"discount": -1}, "policies.two-stage.discount: must be greater than 0"),
        ({"discont": 0.9}, "Did you mean 'discount'"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ry.InputError, match=words):
        ry.run(ry.load(overrides={"policies.two-stage": options}), "two-stage", replications=1)


def test_a_variant_without_quotas_turns_fewer_away():
    scenario = ry.load(
        overrides={"demand.retry": 0, "policies.open": {"type": "two-stage-ramp", "quotas": False}}
    )
    away = ry.run(scenario, ["two-stage-ramp", "open"], replications=20).summary["turned_away"]
    assert away["open"] < away["two-stage-ramp"] / 10
