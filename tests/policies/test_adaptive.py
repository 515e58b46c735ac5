"""`adaptive` and `planned` against the bound."""

import numpy as np
import pytest

import railyield as ry
from railyield.policies.forecasters.belief import Belief
from railyield.policies.optimisers.replanning import Plan
from railyield.scenarios.scenario import model_of
from tests.lines import line, one_leg, random_line, sell


def share_of_bound(scenario, policy="adaptive", replications=60):
    """The upper end of the 95% interval."""
    result = ry.run(scenario, policy, replications=replications, workers=1)
    return result.summary["revenue_high"].item() / result.bound.revenue


def paper(scale=1.0, elasticity=0.94, seats=1015, **more):
    changes = {"demand.scale": scale * seats / 1015, "demand.elasticity": elasticity, "capacity": seats}
    return ry.load(overrides={"demand.retry": 0} | changes | more)


@pytest.mark.parametrize("elasticity", [0.5, 1.5])
@pytest.mark.parametrize(
    ("scale", "seats", "target"),
    [(0.7, 1015, 0.99), (1.15, 1015, 0.99), (1.3, 1015, 0.99), (1.15, 250, 0.98), (1.3, 250, 0.98)],
)
def test_it_comes_close_to_the_bound(scale, elasticity, seats, target):
    assert share_of_bound(paper(scale, elasticity, seats)) >= target


@pytest.mark.parametrize("seed", range(6))
def test_it_does_so_on_other_lines(seed):
    assert share_of_bound(random_line(seed, 250, {"demand.elasticity": 0.5 + seed / 5})) >= 0.98


def test_planned_comes_close_when_the_forecast_is_right():
    assert share_of_bound(paper(1.3), "planned") >= 0.985


@pytest.mark.parametrize("factor", [0.8, 1.3])
def test_it_learns_a_hidden_shock(factor):
    hidden, told = (
        ry.run(
            paper(**{"demand.cv": 0.2, "shocks": [{"kind": "demand", "factor": factor, "announced": known}]}),
            "adaptive",
            replications=50,
        )
        for known in (False, True)
    )
    assert hidden.summary["revenue"].item() >= 0.98 * told.summary["revenue"].item()


@pytest.mark.slow
@pytest.mark.parametrize("retry", [0, 1])
def test_it_is_never_clearly_worse_than_fixed_in_the_suite(retry):
    summary = ry.stress(
        paper(**{"demand.retry": retry}), ["fixed", "adaptive"], replications=50, workers=1
    ).summary
    assert (summary["uplift_high"] >= -1e-9).all()
    assert summary.query("case == 'surge'")["uplift"].max() > 0.1


def test_it_waits_to_rule_out_a_slump_before_a_rise_that_it_could_not_undo():
    slump = {
        "shocks": [{"kind": "demand", "factor": 0.7}],
        "policies.rash": {"type": "adaptive", "insurance": 0},
    }
    result = ry.run(paper(1.3, 1.5, **slump), ["fixed", "adaptive", "rash"], replications=30)
    at_the_ceiling = 1.15 * np.exp(-1.5 * 0.15) - 1  # with seats to spare
    assert result.summary["uplift"]["rash"] < 0.6 * at_the_ceiling
    assert result.summary["uplift"]["adaptive"] > -0.005


def test_a_thin_product_that_the_plan_mostly_opens_is_not_rounded_shut():
    policy, state = ry.make_policy("adaptive", scenario := one_leg(9, 9)), ry.Sale(scenario).state
    policy.plan(state.forecast)
    plan = Plan(0, np.zeros(3), tickets=np.array([0.1, 0.1, 10]), open_share=np.array([0.7, 0.2, 0.7]))
    assert policy._limits(state, plan).tolist() == [1, 0, 12]


def test_a_surge_on_one_pair_is_not_taken_for_a_surge_on_all():
    belief = Belief(model_of(line(["T,A,B,1,50,1000", "U,B,C,1,50,1000"])), doubt=0.03, reviews=2)
    belief.observe(np.array([500.0, 500]), np.array([500.0, 500]), 0, 0.5)
    belief.observe(np.array([400.0, 200]), np.array([200.0, 200]), 0.5, 0.7)
    assert belief.by_pair().tolist() == pytest.approx([2, 1], abs=0.04)


def test_pairs_seen_at_different_times_do_not_seem_to_differ():
    belief = Belief(model_of(line(["T,A,B,1,50,1000", "U,B,C,1,50,1000"])), doubt=0.03, reviews=2)
    belief.observe(np.array([200.0, 200]), np.array([40.0, 40]), 0, 0.04)  # booking twice as far ahead
    belief.observe(np.array([400.0, 0]), np.array([320.0, 0]), 0.04, 0.36)
    assert belief.by_pair().tolist() == pytest.approx([0.4 / 0.64] * 2, rel=0.01)


def test_without_doubt_the_belief_is_the_gamma_posterior():
    belief = Belief(model_of(one_leg(100, 100, {"demand.cv": 0.25})), doubt=0, reviews=2)
    belief.observe(np.array([30.0]), np.array([20.0]), 0, 0.2)
    belief.observe(np.array([25.0]), np.array([10.0]), 0.2, 0.4)
    assert (belief.level, belief.spread) == pytest.approx(((16 + 55) / (16 + 30), (16 + 55) ** -0.5))


def test_it_prices_an_elastic_market_at_the_monopoly_price():
    prices = sell(
        one_leg(300, 10**4, {"demand.elasticity": 1.6, "sale.price_band": [0.3, 3]}), "adaptive"
    ).bookings["price"]
    assert prices.tolist() == pytest.approx([50 / 1.6] * len(prices), rel=1e-4)


def test_it_saves_seats_for_an_announced_shorter_train():
    shock = {"kind": "capacity", "factor": 0.5, "from_day": 29.5, "announced": True}
    result = ry.run(
        one_leg(200, 200, {"shocks": [shock]}), ["fixed", "adaptive", "network-dp", "emsr-b"], replications=20
    )
    displaced = result.summary["displaced"]
    assert displaced["fixed"] > 50 and displaced[["adaptive", "network-dp"]].max() < 3


def test_a_coarse_ladder_is_not_rounded_into_a_loss():
    keys = {"capacity": 60, "demand.elasticity": 1.5, "sale.price_levels": [0.2, 1]}
    scenario = line(["T,A,B,1,40,22", "U,A,B,1,40,18"], keys)
    assert (ry.run(scenario, ["fixed", "adaptive", "planned"], replications=20).summary["uplift"] == 0).all()


@pytest.mark.parametrize(("elasticity", "price"), [(0.94, 50), (1.15, 50 / 1.15)])
def test_times_of_day_do_not_change_whether_a_price_pays(elasticity, price):
    keys = {"capacity": 1000, "demand.flexibility": 1, "demand.elasticity": elasticity}
    scenario = line(
        ["T,A,B,7:00,50,500", "U,A,B,12:00,50,500"], keys, "train,origin,destination,departs,fare,passengers"
    )
    assert ry.run(scenario, "adaptive", replications=3).summary["mean_price"].item() == pytest.approx(
        price, abs=0.2
    )
