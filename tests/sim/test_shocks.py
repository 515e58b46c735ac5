"""What each shock does, when, and who knows of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import railyield as ry
from tests.lines import Erratic, line, one_leg, random_line, sales, sell, totals, within_noise

ROOMY = 10**6
TWO_TRAINS = ["T,A,B,1,50,2000", "U,A,B,1,50,2000", "U,B,C,1,50,2000"]


def share(day):
    return np.expm1(day / 3) / np.expm1(10)


def tickets(shocks, policy="fixed", **more):
    scenario = line(TWO_TRAINS, {"capacity": ROOMY, "shocks": shocks, **more})
    return ry.run(scenario, policy, replications=40).table("products")["tickets"].tolist()


@given(
    st.integers(0, 10**6),
    st.sampled_from(["demand", "elasticity", "booking-curve", "capacity", "train-cancelled"]),
    st.sampled_from([0.4, 1.3, 2.5]),
    st.floats(22, 29.5),
    st.sampled_from([Erratic(), "fixed", "two-stage", "adaptive", "bid-price"]),
)
@settings(max_examples=50)
def test_before_a_shock_the_run_is_the_unshocked_one(seed, kind, factor, day, policy):
    calm = random_line(
        seed,
        60,
        {"demand.retry": 0.5, "demand.cv": 0.2, "demand.cancel_rate": 0.2, "demand.groups": [0.8, 0.2]},
    )
    shock = {"kind": kind, "from_day": day} | (
        {"trains": ["T0"]} if kind == "train-cancelled" else {"factor": factor}
    )
    before = [
        [sale for sale in sales(sell(s, policy, seed)) if sale[0] < day]
        for s in (calm, calm.override({"shocks": [shock]}))
    ]
    assert before[0] == before[1]


@pytest.mark.parametrize("factor", [0.8, 1.3])
def test_a_whole_horizon_demand_shock_is_a_change_of_scale(factor):
    shocked, scaled = (
        totals(ry.run(ry.load(overrides=change), "fixed", replications=600))["fixed"]
        for change in ({"shocks": [{"kind": "demand", "factor": factor}]}, {"demand.scale": factor})
    )
    assert stats.ks_2samp(shocked, scaled).pvalue > 0.01


def test_demand_shocks_strike_their_days_markets_and_trains_and_multiply():
    window = share(28) - share(25)
    shocks = [
        {"kind": "demand", "factor": 3, "from_day": 25, "to_day": 28, "markets": ["A-B"]},
        {"kind": "demand", "factor": 0.5, "trains": "u"},
    ]
    assert tickets(shocks) == pytest.approx(
        [2000 * (1 + 2 * window), 1000 * (1 + 2 * window), 1000], rel=0.02
    )


def test_a_shock_may_strike_one_segment():
    segments = {"a": {"share": 0.25}, "b": {"share": 0.75}}
    assert tickets([{"kind": "demand", "factor": 0, "segments": ["b"]}], segments=segments) == pytest.approx(
        [500] * 3, rel=0.03
    )


@pytest.mark.parametrize("level", [0.85, 1.15])
def test_an_elasticity_shock_changes_the_response_to_price(level):
    class Posts(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=level * state.forecast.fares)

    expected = 2000 * (
        share(27) * np.exp(-0.94 * (level - 1)) + (1 - share(27)) * np.exp(-3 * 0.94 * (level - 1))
    )
    assert tickets([{"kind": "elasticity", "factor": 3, "from_day": 27}], Posts) == pytest.approx(
        [expected] * 3, rel=0.015
    )


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_booking_curve_shock_moves_the_same_people(factor):
    calm = one_leg(5000, ROOMY)
    before, after = (
        ry.trace(s, "fixed")
        for s in (calm, calm.override({"shocks": [{"kind": "booking-curve", "factor": factor}]}))
    )
    assert before["outcome"].equals(after["outcome"])
    assert stats.kstest(after["time"], lambda t: share(t) ** (1 / factor)).pvalue > 0.01


def test_a_shorter_train_refunds_its_latest_bookings():
    scenario = one_leg(1000, 100, {"shocks": [{"kind": "capacity", "factor": 0.6, "from_day": 29}]})
    result, trace = ry.run(scenario, "fixed", replications=3).summary.iloc[0], ry.trace(scenario, "fixed")
    assert result[["revenue", "displaced", "rebooked", "load_factor"]].tolist() == [3000, 40, 0, 1]
    assert trace["fate"].dropna().tolist() == ["travelled"] * 60 + ["displaced"] * 40


def test_a_line_whose_only_train_is_cancelled_earns_exactly_nothing():
    shock = {"kind": "train-cancelled", "trains": ["T"], "from_day": 28}
    scenario = line(["T,A,B,1,33.3,70", "T,B,C,1,47.1,90"], {"shocks": [shock]})
    result = ry.run(scenario, ["fixed", "load-factor"], replications=20)
    assert result.summary["displaced"].min() > 50
    assert not result.summary[["revenue", "uplift"]].to_numpy().any()
    assert result.verdict == "No policy earns anything in this scenario."


@pytest.mark.parametrize("rebook", [0, 0.5, 1])
def test_passengers_of_a_cancelled_train_may_rebook(rebook):
    shock = {"kind": "train-cancelled", "trains": ["T"], "from_day": 28}
    scenario = line(TWO_TRAINS[:2], {"capacity": ROOMY, "shocks": [shock], "demand.rebook": rebook})
    result = ry.run(scenario, "fixed", replications=60)
    runs, willing = result.table("replications"), 0.5 ** (0.94 / 4.8)
    assert within_noise(runs["displaced"], 2000 * share(28))
    assert within_noise(runs["rebooked"], 2000 * share(28) * rebook * willing)
    assert (runs["revenue"] == 50 * runs["tickets"]).all() and result.table("products")["tickets"][0] == 0


@pytest.mark.parametrize("announced", [False, True])
def test_a_policy_knows_a_shock_only_if_it_is_announced(announced):
    seen = {}

    class Watches(ry.Policy):
        reviews_seat_changes = True

        def review(self, state):
            seen[state.day] = state.seats.item(), state.forecast.demand(start=20).item()

    shocks = [
        {"kind": "demand", "factor": 2},
        {"kind": "booking-curve", "factor": 2},
        {"kind": "capacity", "factor": 0.5, "from_day": 12.5},
    ]
    sell(one_leg(100, 100, {"shocks": [shock | {"announced": announced} for shock in shocks]}), Watches())
    assert (seen[0][0], seen[12.5][0]) == (100, 50)
    assert seen[0][1] == pytest.approx(200 * (1 - share(20) ** 0.5) if announced else 100 * (1 - share(20)))


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        (
            {"kind": "capacity", "factor": 0.5, "trains": ["G42"]},
            r"shocks.0.trains: there is no train 'G42'. Did you mean",
        ),
        ({"kind": "demand", "factor": 2, "markets": ["BJ-SH"]}, "no market 'BJ-SH'"),
        ({"kind": "demand", "factor": 2, "segments": ["rich"]}, "no segment 'rich'"),
        ({"kind": "demand", "factor": 2, "markets": ["SH-WX"], "trains": ["G2"]}, "none of these trains"),
        ({"kind": "demand", "factor": 2, "from_day": 31}, "from_day: day 31 is outside the sale"),
        ({"kind": "demand", "factor": 2, "from_day": -1}, "from_day: day -1 is outside the sale"),
        ({"kind": "demand", "factor": 2, "to_day": 45}, "to_day: day 45"),
        ({"kind": "demand"}, "needs a factor"),
        ({"kind": "demnad", "factor": 2}, "Did you mean 'demand'"),
        ({"kind": "demand", "factr": 2}, "Did you mean 'factor'"),
        ({"kind": "train-cancelled"}, "needs trains"),
    ],
)
def test_a_shock_that_cannot_happen_is_refused_by_name(shock, words):
    with pytest.raises(ry.InputError, match=words):
        ry.load(overrides={"shocks": [shock]})
