"""`advice` against closed forms, and its limits and rules."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

import railyield as ry
from railyield.policies.advice import deciding
from railyield.policies.advice.nesting import Nesting
from railyield.policies.advice.optimum import bid_prices, prices_at
from railyield.policies.advice.rungs import Rungs
from railyield.policies.advice.stages import served
from railyield.running.briefing import brief_of
from railyield.scenarios.scenario import model_of
from railyield.sim.forecast import Forecast
from tests.lines import line, one_leg

LADDER = [0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.6]
FREE = {"sale.price_band": [0.2, 5], "sale.markdowns": True, "advice.furthest": 4}
TODAY = "2024-01-20"


def opening(scenario):
    advice = deciding.DateAdvice(
        brief_of(scenario), Forecast(model_of(scenario)), np.ones(len(model_of(scenario).network.fare), bool)
    )
    position = advice.position(advice.opening())
    return advice, position, advice.aim(position, 0.0)


def tickets_at(price, elasticity, bend):
    rise = price / 50 - 1
    return 400 * np.exp(-elasticity * (rise + bend * rise**2 / 2))


@pytest.mark.parametrize("elasticity", [0.6, 1.8])
def test_with_seats_to_spare_the_price_earns_most_on_the_bent_curve(elasticity):
    advice, position, aim = opening(one_leg(400, 5000, FREE | {"demand.elasticity": elasticity}))
    best = minimize_scalar(lambda p: -p * tickets_at(p, elasticity, aim.bend[0, 0]), bounds=(20, 150)).x
    assert advice.decide(position, 0.0).prices.item() == pytest.approx(best, abs=0.01)
    valued = minimize_scalar(
        lambda p: -(p + 10) * tickets_at(p, elasticity, aim.bend[0, 0]), bounds=(20, 150)
    ).x
    assert advice.decide(position, 10.0).prices.item() == pytest.approx(valued, abs=0.01)


def test_with_too_few_seats_the_price_just_fills_the_train():
    _, position, aim = opening(one_leg(400, 250, FREE | {"demand.elasticity": 1.5}))
    bids = bid_prices(position.stages, aim, np.ones((1, 1)), position.seats_left)
    fills = brentq(lambda p: tickets_at(p, 1.5, aim.bend[0, 0]) - 250, 50, 150)
    assert prices_at(position.stages, aim, bids) == pytest.approx(fills, rel=0.005)


def test_trains_that_readily_trade_passengers_are_priced_to_fill_together():
    """One train's rise sends its passengers to the others, so the search must see that all have to rise."""
    keys = {"capacity": 250, "demand.elasticity": 0.8, "demand.theta": 0.4}
    _, position, aim = opening(line([f"T{k},A,B,1,50,400" for k in range(4)], FREE | keys))
    bids = bid_prices(position.stages, aim, np.ones((1, 4)), position.seats_left)
    fills = brentq(lambda p: tickets_at(p, 0.8, aim.bend[0, 0]) - 250, 50, 150)
    assert prices_at(position.stages, aim, bids) == pytest.approx(fills, rel=0.005)


def test_a_stage_sells_the_mean_of_the_lesser_of_demand_and_seats():
    advice, *_ = opening(one_leg(400, 250))
    sold = served(advice.running, lambda open_share: 100 * open_share, np.array([105.0]), 0.0)
    assert sold.item() == pytest.approx(stats.poisson(100).expect(lambda n: np.minimum(n, 105)), rel=0.005)


def test_a_price_moves_by_rungs_and_only_when_it_is_due():
    rungs = Rungs(model_of(one_leg(9, 9, {"sale.price_levels": LADDER})), np.arange(1))
    now = np.array([50.0])
    assert [
        rungs.sticky(np.array([best]), now).item() for best in (46.3, 46.2, 53.7, 53.8, 69)
    ] == pytest.approx([50, 45, 50, 55, 70])
    assert np.ravel(rungs.within_a_move(now, 0.25)) == pytest.approx([40, 60])
    assert np.ravel(rungs.within_a_move(now, 0)) == pytest.approx([45, 55])


@pytest.fixture(scope="module")
def railway():
    """An operator at flat fares, whose passengers would pay more."""
    keys = {"capacity": 2000, "demand.booking_tau": 10, "demand.elasticity": 0.4, "sale.price_levels": LADDER}
    scenario = line(["T,A,B,1,50,900", "U,A,B,1,50,700"], keys | {"sale.markdowns": True})
    return scenario, ry.simulate_sales(scenario, departures=35)


def advised(railway, keys=None, **options):
    scenario, sales = railway
    return ry.plan(
        scenario.override(keys or {}), sales=sales, today=TODAY, **{"last": "2024-01-28"} | options
    )


def prices(plan):
    return plan.table("departures").set_index(["date", "train"]).sort_index()["price_advised"]


def test_the_limits(railway):
    assert set(prices(advised(railway))) == {55}
    assert set(prices(advised(railway, {"advice.largest_move": 1}))) == {70}
    assert set(prices(advised(railway, {"advice.largest_move": 1, "advice.furthest": 0.25}))) == {60}
    cautious = advised(railway, {"advice.largest_move": 1, "fitted.failed_checks": ["A check"]})
    assert set(prices(cautious)) == {60} and "more cautious" in " ".join(cautious.to_dict()["warnings"])


def test_a_rule_beats_the_limits(railway):
    Path("rules.csv").write_text(
        "Train;Date;Weekday;Floor;Ceiling;Freeze\nT;2024-01-22;;75;;\nU;;Tue;;42;\n;2024-01-24;;;;yes\n"
    )
    plan = advised(railway, {"advice.rules": "rules.csv"}, out="out")
    rows = plan.table("departures").set_index(["date", "train"])
    found = [
        rows.loc[(datetime.date(2024, 1, day), train), ["price_advised", "reason"]].tolist()
        for day, train in ((22, "T"), (23, "U"), (24, "T"), (23, "T"))
    ]
    assert found == [
        [80, "held by your floor"],
        [40, "held by your ceiling"],
        [50, "frozen by your rule"],
        [55, "passengers would pay more"],
    ]
    assert rows.loc[datetime.date(2024, 1, 24), "worth"].tolist() == [0, 0]
    again = ry.plan("out", sales=railway[1], today=TODAY, last="2024-01-28")
    assert prices(again).equals(prices(plan))


def test_prices_that_are_expected_to_lose_say_so(railway):
    def warnings(keys):
        return " ".join(advised(railway, keys).to_dict()["warnings"])

    assert "lose money" not in warnings({})
    assert "lose money than to gain it" in warnings({"advice.rules": [{"ceiling": 35}]})


def test_a_rule_for_a_date_long_gone_is_warned_of(railway):
    plan = advised(railway, {"advice.rules": [{"date": "2023-01-22", "demand": 1.5}]})
    assert "left long ago: 2023-01-22" in " ".join(plan.to_dict()["warnings"])


@pytest.mark.parametrize("demand", ["1.5", "+50%", "150%"])
def test_an_event_multiplies_what_is_to_come(railway, demand):
    usual = advised(railway).table("calendar").set_index("date")["to_come"]
    Path("rules.csv").write_text(f"date,demand\n2024-01-25,{demand}\n")
    event = advised(railway, {"advice.rules": "rules.csv"}).table("calendar")
    assert (event.set_index("date")["to_come"] / usual).tolist() == pytest.approx(
        [1] * 4 + [1.5] + [1] * 3, rel=0.01
    )


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"train": "T"}, "sets nothing"),
        ({"floor": 60, "ceiling": 50}, "above its ceiling"),
        ({"train": "X", "floor": 5}, "no train 'X'"),
        ({"demand": "50%"}, "could mean several things"),
        ({"demand": 50}, "could mean several things"),
        ({"demand (%)": 50}, "could mean several things"),
    ],
)
def test_a_faulty_rule_is_refused(railway, rule, words):
    with pytest.raises(ry.InputError, match=words):
        advised(railway, {"advice.rules": pd.DataFrame([rule])})


def test_the_dates_asked_for_and_the_workers_change_no_number(railway):
    keys = {"advice.keep_passengers": 0.95}
    whole = advised(railway, keys, last=None).table("departures").set_index(["date", "train"])
    some = (
        advised(railway, keys, first="2024-01-25", workers=2).table("departures").set_index(["date", "train"])
    )
    pd.testing.assert_frame_equal(some, whole.loc[some.index])


def test_the_passengers_are_kept_and_the_rows_add_up(railway):
    free, keeping = (
        advised(railway, {"advice.keep_passengers": share}, last=None).to_dict() for share in (0, 0.92)
    )
    assert free["tickets_change"] < -0.1 and -0.08 <= keeping["tickets_change"] < -0.03
    assert 0 < keeping["worth"]["mean"] < free["worth"]["mean"] < free["worth"]["range"][1]
    assert sum(row["worth"]["mean"] for row in free["departures"]) == pytest.approx(free["worth"]["mean"])


def test_a_ticket_that_another_policy_closes_is_closed(railway):
    class ShutsU(ry.Policy):
        def review(self, state):
            return ry.Controls(prices=np.array([60.0, 30.0]), closed=state.forecast.trains == "U")

    plan = advised(railway, policy=ShutsU, out="out")
    assert {(row["train"], row["closed"]) for row in plan.to_dict()["departures"]} == {
        ("T", False),
        ("U", True),
    }
    sold = ry.simulate_sales(railway[0], "out/plan.csv", first="2024-01-22", last="2024-01-23")
    assert set(sold["train"]) == {"T"} and set(sold["price"]) == {60}


def test_it_earns_more_than_the_fares_on_a_busy_day_and_refuses_rivals():
    result = ry.run(one_leg(400, 300, FREE | {"demand.cv": 0.15}), ["fixed", "advice"], replications=10)
    assert result.summary["uplift"]["advice"] > 0.1
    with pytest.raises(ry.PolicyError, match="does not support a scenario with rivals"):
        ry.run("corridor", "advice", replications=1)


def test_a_failed_check_of_the_fit_is_repeated_by_any_study(railway):
    result = ry.run(railway[0].override({"fitted.failed_checks": ["Is it so?"]}), "fixed", replications=2)
    assert "failed these checks: Is it so?" in " ".join(result.to_dict()["warnings"])


def test_no_change_makes_a_journey_dearer_than_one_that_includes_it():
    rows = ["T,A,B,1,20,9", "T,B,C,1,48,9", "T,A,C,2,50,9"]
    advice, position, _ = opening(line(rows, {"sale.price_levels": LADDER, "sale.price_band": [0.6, 1.6]}))
    now = position.now
    assert now.tolist() == [20, 50, 48]
    in_order = Nesting(advice.running, np.zeros(3, int)).in_order
    assert in_order(now * [1.2, 1, 1.2], now, advice.rungs) == pytest.approx([24, 50, 48])
    assert in_order(now * [1, 1.1, 1.4], now, advice.rungs) == pytest.approx([20, 55, 52.8])
    assert in_order(now * [1, 0.6, 0.9], now, advice.rungs) == pytest.approx([20, 45, 43.2])
    # An order that the operator has itself broken is left alone.
    assert in_order(now * [1, 1, 1.4], now * [1, 1, 1.2], advice.rungs) == pytest.approx([20, 50, 67.2])


def test_a_standing_table_of_the_advice_keeps_to_its_rules():
    scenario = one_leg(400, 5000, FREE | {"demand.elasticity": 0.4, "advice.rules": [{"ceiling": 60.0}]})
    assert ry.plan(scenario, policy="advice", replications=2).table("plan")["price"].max() == 60
