"""Several operators on one line."""

import numpy as np
import pytest

import railyield as ry
from tests.lines import HEADER, line

ETA, THETA = 0.02, 0.04
FREE = {"sale.price_band": [0.4, 1.6], "sale.markdowns": True, "demand.eta": ETA, "demand.theta": THETA}
EAGER = {"policies.adaptive": {"least_gain": 0}}


def duopoly(policy, keys=None, theirs="Blue"):
    rows = ["R,A,B,1,50,2000,Red", "B,A,B,1,50,2000,Blue"]
    keys = FREE | {"capacity": 20_000, f"operators.{theirs}.policy": policy} | (keys or {})
    return line(rows, keys, f"{HEADER},operator")


def operators(scenario, policy, replications=20):
    (found,) = ry.run(scenario, policy, replications=replications, workers=1).to_dict()["policies"].values()
    return {
        name: {key: each["mean"] for key, each in own.items()} for name, own in found["operators"].items()
    }


class Charges(ry.Policy):
    def __init__(self, price):
        self.price = price

    def review(self, state):
        return ry.Controls(prices=self.price)


def test_like_operators_settle_at_the_bertrand_nash_price_and_one_owner_at_the_monopoly_price():
    found = operators(duopoly("adaptive", EAGER), "adaptive")
    assert [each["mean_price"] for each in found.values()] == pytest.approx([2 / (THETA + ETA)] * 2, rel=0.03)
    alone = line(["R,A,B,1,40,2000", "B,A,B,1,40,2000"], FREE | EAGER | {"capacity": 20_000})
    assert ry.run(alone, "adaptive", replications=5).summary["mean_price"].item() == pytest.approx(
        1 / ETA, rel=0.03
    )


@pytest.mark.parametrize("eta", [0, ETA])
def test_a_rival_at_its_fares_gives_the_closed_form_shares(eta):
    found = operators(duopoly("fixed", {"demand.eta": eta, "operators.Blue.seats": "inf"}), Charges(60), 50)
    weights = np.array([0.5 * np.exp(-THETA * 10), 0.5])
    expected = 4000 * weights.sum() ** (eta / THETA) * weights / weights.sum()
    assert [found[name]["tickets"] for name in ("Red", "Blue")] == pytest.approx(expected, rel=0.015)


def test_swapping_the_names_changes_nothing_but_noise():
    first = operators(duopoly("match"), "adaptive")
    second = operators(duopoly("match", theirs="Red"), "adaptive")
    assert [first[name]["revenue"] for name in ("Red", "Blue")] == pytest.approx(
        [second[name]["revenue"] for name in ("Blue", "Red")], rel=0.02
    )


def test_a_policy_sees_a_rival_s_prices_and_nothing_else_of_it():
    sale = ry.Sale(duopoly("match", {"policies.match.offset": -0.1}))
    with pytest.raises(ry.PolicyError, match="expected 1"):
        sale.step(ry.Controls(prices=[60, 60]))
    state = sale.step(ry.Controls(prices=60))
    assert len(state.sold) == len(state.seats_left) == 1
    assert state.forecast.rivals.prices == pytest.approx([54])
    assert not {"sold", "seats", "seats_left"} & set(dir(state.forecast.rivals))
    weights = np.exp(-THETA * np.array([10, 4])) / 2
    assert state.forecast.demand([60]) == pytest.approx([4000 * weights[0] / weights.sum() ** 0.5])


def test_match_stops_at_its_floor():
    found = operators(duopoly("match", {"policies.match.floor": 0.8}), Charges(25), 3)
    assert found["Blue"]["mean_price"] == pytest.approx(40, rel=0.02)


def test_adaptive_answers_a_rival_s_cut_with_its_best_response():
    cut = {"shocks": [{"kind": "rival-price", "factor": 0.6}], **EAGER}
    found, prices = operators(duopoly("fixed", cut), "adaptive"), np.linspace(20, 80, 601)
    ours, theirs = np.exp(-THETA * (prices - 50)), np.exp(THETA * 20)
    best = prices[np.argmax(prices * ours * (ours + theirs) ** (ETA / THETA - 1))]
    assert [found[name]["mean_price"] for name in ("Red", "Blue")] == pytest.approx([best, 30], rel=0.03)


def test_the_standard_suite_has_a_real_cut_only_where_there_is_a_rival():
    cases = [
        set(ry.stress(each, "fixed", replications=2).results) for each in (duopoly("fixed"), "single-leg")
    ]
    assert cases[0] - cases[1] == {"rival's cut"} and "price war" in cases[0]


def test_a_sweep_of_the_rival_s_policy_marks_the_equilibrium():
    policies = ["fixed", "adaptive"]
    sweep = ry.sweep(
        duopoly("fixed", EAGER), policies, vary={"operators.Blue.policy": policies}, replications=10
    )
    (cell,) = (each for each in sweep.to_dict()["payoffs"] if each["equilibrium"])
    assert [cell["policy"], *cell["values"].values()] == ["adaptive", "adaptive"]


def test_learning_finds_its_best_response_to_a_rival_who_never_moves():
    """Sales then cannot tell those who stay at home from those who go to the rival, and the price needs only their
    sum.
    """
    scenario = duopoly("fixed", {"forecast.elasticity": 0.5})
    season = ry.season(scenario, "learning", departures=30, replications=2, workers=1).to_dict()
    prices = np.linspace(20, 80, 601)
    weights = np.exp(-THETA * (prices - 50)) / 2
    best = (prices * 4000 * weights * (weights + 0.5) ** (ETA / THETA - 1)).max()
    assert season["policies"]["learning"]["operators"]["Red"]["revenue"]["mean"] == pytest.approx(
        best, rel=0.02
    )


def test_a_rival_learns_through_a_season_and_faces_another_offer():
    scenario = duopoly("learning", {"forecast.bias": 2, "policies.learning.least_gain": 0})
    season = ry.season(scenario, ["fixed", "learning"], departures=12, replications=1).to_dict()["policies"]
    assert season["fixed"]["operators"]["Blue"]["mean_price"]["mean"] < 46
    offers = ry.compare(duopoly("match"), {"trains.R.fare_factor": 1.2}, "fixed", replications=2).to_dict()[
        "offers"
    ]
    assert offers[1]["policies"]["fixed"]["operators"]["Blue"]["mean_price"]["mean"] == pytest.approx(
        60, rel=0.02
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"operators.Red.policy": "fixed"}, "ours"),
        ({"operators.Blue.policy": "adaptve"}, "adaptve"),
        ({"operators.Green.policy": "fixed"}, "Green"),
    ],
)
def test_bad_operators_are_named(keys, words):
    with pytest.raises(ry.InputError, match=words):
        ry.run(duopoly("fixed", keys), "fixed", replications=1)


def test_twenty_rivals_run_beside_us():
    rows = [f"T{k},A,B,1,50,5,Operator {k}" for k in range(21)]
    rivals = {f"Operator {k}": {"policy": "fixed"} for k in range(1, 21)}
    scenario = line(rows, {"operators": rivals}, f"{HEADER},operator")
    assert len(ry.run(scenario, "fixed", replications=1).table("operators")) == 21
