"""`emsr-b`, `bid-price`, `network-dp` and `load-factor`, against Littlewood's rule and exact DP."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import railyield as ry
from railyield.policies.emsr_b import Ranking, littlewood
from railyield.scenarios.scenario import model_of
from railyield.sim.forecast import Forecast
from tests.lines import line, one_leg, sell, totals

FIXED_FARES = {"sale.price_band": [1, 1]}


def two_classes(low_fare, seats=40, high=15):
    """Very many ask for the cheap class in the first half, then Poisson(high) for the dear one."""
    segments = {
        "early": {"share": 1 - high / 500, "classes": {"low": 1}, "booking_curve": [[15, 1]]},
        "late": {"share": high / 500, "classes": {"high": 1}, "booking_curve": [[15, 0]]},
    }
    return one_leg(
        500, seats, FIXED_FARES | {"classes": {"low": {"fare": low_fare}, "high": {}}, "segments": segments}
    )


@pytest.mark.parametrize("policy", ["emsr-b", "network-dp"])
@pytest.mark.parametrize("low_fare", [0.2, 0.5, 0.8])
def test_two_classes_follow_littlewoods_rule(policy, low_fare):
    protected = sum(stats.poisson.sf(y - 1, 15) > low_fare for y in range(1, 40))
    assert sell(two_classes(low_fare), policy).arrays.sold[0] == 40 - protected


def test_emsr_b_matches_the_example_in_the_r_package_rm2():
    # RM2 takes demand as normal, so the levels may differ by a seat.
    fares, means = np.array([150.0, 100, 50, 250]), np.array([75.0, 125, 500, 50])
    total, worth = Ranking(np.zeros(4, int), fares).better_demand(means)
    assert littlewood(total, total, fares, worth).tolist() == pytest.approx([49, 125, 257, 0], abs=1)


def exact_optimum(products, seats, steps=1500):
    """The best expected revenue from (fare, mean demand, seats used on each leg), by DP over all the legs."""
    value = np.zeros([s + 1 for s in seats])
    for _ in range(steps):
        gain = np.zeros_like(value)
        for fare, demand, uses in products:
            have, after = tuple(slice(u, None) for u in uses), tuple(slice(None, -u or None) for u in uses)
            gain[have] += demand / steps * np.maximum(fare - value[have] + value[after], 0)
        value += gain
    return value[tuple(seats)]


@cache
def short_and_long():
    return line(["T,A,B,1,30,14", "T,A,C,1,100,7", "T,B,C,1,45,10"], FIXED_FARES | {"capacity": 10})


def test_on_two_legs_the_policies_come_close_to_exact_dp():
    best = exact_optimum([(30, 14, (1, 0)), (100, 7, (1, 1)), (45, 10, (0, 1))], (10, 10))
    revenue = totals(
        ry.run(short_and_long(), ["fixed", "emsr-b", "network-dp"], replications=1500, workers=1)
    )
    assert revenue["network-dp"].mean() == pytest.approx(best, rel=0.01)
    assert revenue["fixed"].mean() < 0.95 * best and 0.97 * best < revenue["emsr-b"].mean() < 1.01 * best


def test_on_one_leg_the_dp_values_are_the_exact_ones():
    classes = {"low": {"fare": 0.4, "share": 3}, "high": {}}
    policy = ry.make_policy(
        "network-dp",
        scenario := one_leg(20, 8, FIXED_FARES | {"classes": classes, "policies.network-dp.reviews": 1}),
    )
    policy.plan(Forecast(model_of(scenario)))
    half = [exact_optimum([(20, 7.5, (1,)), (50, 2.5, (1,))], (seats,)) for seats in range(1, 9)]
    assert policy.tables.at(0).bid_prices[0, 1:9].tolist() == pytest.approx(
        np.diff([0, *half]).tolist(), rel=0.02
    )


def test_counting_seats_in_lots_keeps_littlewoods_level():
    sold = sell(two_classes(0.2, seats=400, high=200), "network-dp").arrays.sold[0]
    assert 400 - sold == pytest.approx(stats.poisson.ppf(0.8, 200), abs=4)


def test_bid_prices_refuse_the_trip_that_is_worth_less_than_its_legs():
    scenario = line(["T,A,B,1,60,900", "T,A,C,1,100,900", "T,B,C,1,70,900"], FIXED_FARES)
    assert sell(scenario, "bid-price").arrays.sold.tolist() == [100, 0, 100]


def test_load_factor_steps_up_as_the_train_fills():
    options = {"loads": [0.5], "prices": [0.9, 1.1], "reviews": 1000}
    prices = sell(one_leg(150, 100, {"policies.load-factor": options}), "load-factor").bookings["price"]
    assert set(prices[:50]) == {45} and set(prices[52:].round(6)) == {55}
