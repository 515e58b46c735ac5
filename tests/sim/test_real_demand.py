"""Uncertain levels, segments, cabins, classes, groups and cancellations, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import railyield as ry
from tests.lines import line, one_leg, within_noise

ROOMY = 10**5


def fixed(scenario, replications=3000):
    return ry.run(scenario, "fixed", replications=replications, workers=1).table("replications")


@pytest.mark.slow
@pytest.mark.parametrize(("cv", "market_cv"), [(0.3, 0), (0, 0.3), (0.2, 0.25)])
def test_revenue_variance_under_an_uncertain_level(cv, market_cv):
    scenario = line(
        ["T,A,B,1,50,100", "T,B,C,1,20,300"],
        {"capacity": ROOMY, "demand.cv": cv, "demand.market_cv": market_cv},
    )
    revenue, means = fixed(scenario, 5000)["revenue"], np.array([5000, 6000])
    variance = means @ [50, 20] + cv**2 * means.sum() ** 2 + (1 + cv**2) * market_cv**2 * (means**2).sum()
    assert within_noise(revenue, means.sum())
    assert revenue.var() == pytest.approx(variance, rel=0.08)


def test_refunds():
    runs = fixed(one_leg(200, ROOMY, {"demand.cancel_rate": 0.3, "sale.refund": 0.6}))
    assert within_noise(runs["cancelled"], 60) and within_noise(runs["tickets"], 140)
    assert within_noise(runs["revenue"], 200 * 50 * (1 - 0.3 * 0.6))
    assert runs["revenue"].var() == pytest.approx(140 * 50**2 + 60 * 20**2, rel=0.1)


def test_cancellations_come_at_a_uniform_time_before_departure():
    scenario = one_leg(2000, ROOMY, {"demand.cancel_rate": 1, "demand.booking_curve": [[0.001, 1]]})
    curve = ry.run(scenario, "fixed", replications=50).table("booking_curves").query("day >= 1")
    assert curve["tickets"].tolist() == pytest.approx((2000 * (1 - curve["day"] / 30)).tolist(), abs=25)


def test_a_cancelled_seat_goes_back_on_sale():
    runs = fixed(one_leg(5000, 20, {"demand.cancel_rate": 0.5}), 50)
    assert runs["tickets"].mean() > 19.5 and within_noise(runs["cancelled"], 20)


def test_groups_are_compound_poisson():
    runs = fixed(one_leg(170, ROOMY, {"demand.groups": [0.5, 0.3, 0.2]}))
    assert within_noise(runs["bought"], 100) and within_noise(runs["tickets"], 170)
    assert runs["tickets"].var() == pytest.approx(100 * (0.5 + 4 * 0.3 + 9 * 0.2), rel=0.1)


def test_a_group_is_seated_whole_or_not_at_all():
    runs = fixed(one_leg(9, 11, {"demand.groups": [0, 0, 1]}))
    assert set(runs["tickets"]) == {0, 3, 6, 9}
    assert within_noise(runs["tickets"], 3 * stats.poisson.sf([0, 1, 2], 3).sum())


def test_overbooking_denies_the_binomial_excess():
    runs = fixed(
        one_leg(500, 50, {"sale.overbooking": 0.2, "demand.no_show_rate": 0.15, "sale.denied_cost": 70})
    )
    denied = stats.binom.sf(np.arange(50, 60), 60, 0.85).sum()
    assert (runs["tickets"] == 60).all() and within_noise(runs["no_shows"], 9)
    assert within_noise(runs["denied"], denied) and within_noise(
        runs["revenue"], 60 * 50 - denied * (50 + 70)
    )


def test_each_segment_has_its_own_curve_and_elasticity():
    class Dear(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=55)

    segments = {
        "early": {"share": 0.75, "elasticity": 2, "booking_curve": [[10, 0.8], [20, 1]]},
        "late": {"share": 0.25, "elasticity": 0.3, "booking_tau": 1},
    }
    bought = ry.trace(one_leg(40_000, ROOMY, {"segments": segments}), Dear).query("outcome == 'bought'")
    early, late = (bought[bought["segment"] == name]["time"] for name in segments)
    assert [len(early), len(late)] == pytest.approx([30_000 * np.exp(-0.2), 10_000 * np.exp(-0.03)], rel=0.03)
    assert stats.kstest(early, lambda t: np.interp(t, [0, 10, 20], [0, 0.8, 1])).pvalue > 0.01
    assert stats.kstest(30 - late, "expon").pvalue > 0.01


def test_segments_lean_to_their_trains_and_keep_the_observed_flows():
    segments = {"slow": {"share": 0.5, "value_of_time": 0}, "hurried": {"share": 0.5, "value_of_time": 20}}
    scenario = line(
        ["F,A,B,1,50,30000", "S,A,B,2,50,20000"],
        {"capacity": ROOMY, "demand.theta": 0.05, "segments": segments},
    )
    counts = ry.trace(scenario, "fixed").groupby(["segment", "train"]).size().unstack()
    assert counts.sum().tolist() == pytest.approx([30000, 20000], rel=0.025)
    odds = counts["F"] / counts["S"]
    assert odds["hurried"] / odds["slow"] == pytest.approx(np.exp(0.05 * 20), rel=0.06)


def test_a_full_cabin_sends_some_to_the_other():
    cabins = {"first": {"seats": 10, "fare": 2, "share": 1}, "second": {"seats": ROOMY, "share": 3}}
    result = ry.run(one_leg(4000, 0, {"cabins": cabins, "demand.theta": 0.05}), "fixed", replications=50)
    sold = result.table("products").set_index("cabin")
    assert sold["mean_price"].tolist() == [100, 50] and sold["tickets"]["first"] == 10
    assert sold["tickets"]["second"] == pytest.approx(30 + 3960 * 0.75 ** (0.94 / 62.5 / 0.05), rel=0.01)


def test_cabins_and_seats_may_come_from_the_table():
    header = "train,origin,destination,cabin,fare,passengers,seats"
    scenario = line(
        ["T,A,B,1st,90,500,7", "T,A,B,2nd,50,500,30", "U,A,B,2nd,50,500,12"],
        {"trains.U.seats": {"2nd": 11}},
        header,
    )
    assert ry.run(scenario, "fixed", replications=2).table("legs")["passengers"].tolist() == [7, 30, 11]


def test_classes_share_seats_and_keep_their_advance_limit():
    classes = {"flex": {}, "saver": {"fare": 0.5, "advance_days": 7}}
    trace = ry.trace(one_leg(3000, 2000, {"classes": classes}), "fixed")
    saver = trace[trace["class"] == "saver"]
    assert 22.5 < saver["time"].max() < 23 and set(saver["price"]) == {25}
    assert (trace["outcome"] == "bought").sum() == 2000
    assert trace.query("outcome == 'turned away'")["time"].min() > trace["booked_at"].max()


def test_switching_a_feature_on_leaves_the_shoppers_as_they_were():
    plain, rich = (
        ry.trace(one_leg(200, ROOMY, more), "fixed")
        for more in ({}, {"demand.cancel_rate": 0.3, "demand.retry": 0.5})
    )
    assert plain[["time", "outcome"]].equals(rich[["time", "outcome"]])


@pytest.mark.slow
def test_the_other_bundled_cases_say_what_is_made_up():
    for name in ("beijing-shanghai-peak", "single-leg"):
        result = ry.run(name, ["fixed", "adaptive"], replications=10)
        assert "Made up" in str(result) and "Made up" in result.to_html()
        assert result.summary["uplift_low"]["adaptive"] > 0
