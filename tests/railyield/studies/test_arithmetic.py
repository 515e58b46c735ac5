"""From sales to numbers and verdicts. Each expected value is worked out here, by hand or from plainer outputs."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import railyield as ry
from railyield.running.seasons import season_of
from railyield.sim.model.ladder import Ladder
from tests.lines import line, one_leg

TIMED = "train,origin,destination,hours,fare,passengers,departs"
WIDE = {"sale.price_band": [0.5, 2], "sale.markdowns": True}


class Times(ry.Policy):
    def __init__(self, multiple):
        self.multiple = multiple

    def review(self, state):
        return ry.Controls(prices=self.multiple * state.forecast.fares)


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\.?\d*", text)]


def with_revenues(*rows):
    """A run whose policies a, b, … earned just these."""
    found = ry.run(one_leg(10, 10), dict.fromkeys("abc"[: len(rows)], "fixed"), replications=len(rows[0]))
    found._outcome.revenue[:] = rows
    vars(found._outcome).pop("estimates", None)
    return found


def test_a_tie_says_whether_it_is_between_the_best_two():
    assert "earn the same in every" in with_revenues([1, 2, 3], [1, 2, 3]).verdict
    assert "cannot tell a and b apart:" in with_revenues([1, 2, 4], [1, 3, 3.1]).verdict
    assert (
        "a and b apart, the two that earn most"
        in with_revenues([11, 12, 14], [11, 13, 13.1], [1, 2, 3]).verdict
    )
    assert "a and c apart:" in with_revenues([11, 12, 13], [10, 11, 12], [1, 20, 9]).verdict
    assert with_revenues([1, 2, 3], [11, 12, 13.1])._outcome.leader == "b"


def test_a_precision_says_whether_it_was_reached():
    easy, hard = (
        ry.run("single-leg", ["fixed", "emsr-b"], precision=p, replications=200) for p in ("50%", "0.01%")
    )
    assert [each.to_dict()["precision"]["reached"] for each in (easy, hard)] == [True, False]
    assert "a precision of 0.01%" in " ".join(hard.to_dict()["warnings"])


def test_the_bridge_splits_a_gain_into_price_volume_and_mix():
    scenario = line(["T,A,B,1,50,60", "U,A,B,1,20,90", "V,A,C,2,80,30"], WIDE | {"capacity": 1000})
    found = ry.run(scenario, {"base": "fixed", "dear": Times(1.2)}, replications=20)
    products = found.table("products")
    before, after = (products[products["policy"] == name] for name in found.policies)
    fares, old, new = (column.to_numpy() for column in (before["fare"], before["tickets"], after["tickets"]))
    volume = (new.sum() - old.sum()) * (old @ fares) / old.sum()
    bridge = found.table("revenue_bridge").iloc[1]
    expected = [0.2 * new @ fares, volume, (new - old) @ fares - volume, 0]
    assert bridge[["price", "volume", "mix", "after_sale"]].tolist() == pytest.approx(expected, abs=1e-4)


def test_hours_add_up_their_trains_and_markets_their_bands():
    rows = ["T,A,B,1,50,60,08:10", "U,A,B,1,50,20,08:40", "V,A,B,1,50,30,17:00"]
    found = ry.run(line(rows, {"demand.flexibility": 1}, TIMED), "fixed", replications=20)
    tickets = found.table("products").set_index("train")["tickets"]
    loads = [(tickets["T"] + tickets["U"]) / 200, tickets["V"] / 100]
    assert found.table("hours")["load_factor"].tolist() == pytest.approx(loads)
    assert found._outcome._tickets_by_pair.item() == pytest.approx(tickets.sum())


def test_a_trains_revenue_counts_what_is_kept_of_cancellations():
    scenario = one_leg(80, 1000, {"demand.cancel_rate": 0.5, "sale.refund": 0.4})
    (fixed,) = ry.run(scenario, "fixed", replications=20).to_dict()["policies"].values()
    expected = 50 * (fixed["tickets"]["mean"] + 0.6 * fixed["cancelled"]["mean"])
    assert [fixed["revenue_by_train"]["T"], fixed["revenue"]["mean"]] == pytest.approx([expected] * 2)


RIVALS = ["U1,A,B,1,50,60,Us", "R1,A,B,1,40,30,Them", "R2,A,B,1,60,30,Them"]


def with_rivals():
    keys = WIDE | {"operators.Them.policy": "fixed", "capacity": 1000}
    return line(RIVALS, keys, "train,origin,destination,hours,fare,passengers,operator")


def test_the_price_index_and_the_cheapest_rival():
    found = ry.run(with_rivals(), {"dear": Times(1.2)}, replications=3).table("operator_prices")
    assert found.groupby("operator")["multiple"].mean().to_dict() == pytest.approx({"Us": 1.2, "Them": 1})
    assert ry.Sale(with_rivals()).state.forecast.cheapest_rival().tolist() == [40]


def test_a_rivals_passengers_move_by_what_the_logit_says():
    base = with_rivals().override({"demand.elasticity": 0, "demand.theta": 0.05})
    found = ry.compare(base, {"trains.U1.fare_factor": 1.2}, "fixed", replications=200).table("trains")
    weight = 0.5 * math.exp(-0.05 * 10)
    gained = 120 * 0.5 / (0.5 + weight) - 60
    assert found.set_index("train")["change"].iloc[-2:].tolist() == pytest.approx([-gained, gained], rel=0.06)


def test_compare_names_the_offer_that_earns_most():
    base = one_leg(100, 1000, {"demand.elasticity": 0.2})
    offers = [{"trains.T.fare_factor": factor} for factor in (0.9, 1.3, 1.1)]
    found = ry.compare(base, offers, "fixed", replications=20)
    assert "fare_factor=1.3 is the best" in found.verdict
    assert "3 other offers" in str(found)


def test_passengers_are_those_on_board_where_some_are_denied():
    base = one_leg(300, 100, {"demand.no_show_rate": 0.1})
    found = ry.compare(base, {"sale.overbooking": 0.5}, "fixed", replications=200).summary
    assert found["tickets_change"].iloc[1] == pytest.approx(100 / 90 - 1, abs=0.01)


def test_stress_names_the_worst_case_and_a_clear_winner():
    shocks = [
        {"name": name, "kind": "demand", "factor": factor} for name, factor in (("up", 1.5), ("down", 0.5))
    ]
    scenario = one_leg(200, 1000, WIDE | {"shocks": shocks, "demand.elasticity": 0})
    assert "least under 'down'" in ry.stress(scenario, "fixed", replications=10).verdict
    scenario = scenario.override({"demand.elasticity": 0.2})
    found = ry.stress(scenario, {"cheap": "fixed", "dear": Times(1.25)}, replications=30)
    worst = found.to_dict()["ranking"][1]
    assert found.verdict.startswith("dear holds up best")
    assert worst["worst_regret"] == pytest.approx(1 - 1 / (1.25 * math.exp(-0.05)), abs=0.015)
    assert 0.1 < worst["worst_regret_low"] < worst["worst_regret"] < worst["worst_regret_high"] < 0.2


def test_a_drifting_level_has_a_mean_of_one():
    season = season_of(one_leg(10, 10, {"season.drift": 0.12, "season.departures": 30}), {}, seed=0)
    assert np.mean([season.levels(number)[-1] for number in range(3000)]) == pytest.approx(1, abs=0.05)


def test_a_season_sets_forecasts_against_the_truth():
    scenario = line(
        ["T,A,B,1,50,60", "U,A,B,1,50,40"], {"forecast.bias": 1.2, "season.weekdays": [2] + [1] * 6}
    )
    found = ry.season(scenario, "planned", departures=8, replications=1)
    dates = found.table("departures")
    assert dates["true"].tolist() == pytest.approx([200, *[100] * 6, 200])
    assert found.to_dict()["policies"]["planned"]["forecast_error"] == pytest.approx(0.2)
    assert dates["against_truth"].notna().tolist() == [True, False, False, False] * 2
    assert "left out where days differ" in " ".join(
        part for part in found._outcome.more() if isinstance(part, str)
    )
    alike = ry.season(one_leg(10, 10), "fixed", departures=2, replications=1)
    assert "left out" not in " ".join(part for part in alike._outcome.more() if isinstance(part, str))


def test_history_is_as_long_and_as_old_as_asked():
    seen = []

    class Watches(ry.Policy):
        def learn(self, history):
            seen.append([(history.date - past.date).days for past in history])

    ry.season(one_leg(10, 10, {"season.history": 3, "season.lag": 2}), Watches, departures=9, replications=1)
    assert seen[-1] == [4, 3, 2]


def test_a_table_goes_by_the_fullest_leg_of_a_journey():
    """Each leg is at most 40% full, so a row for 60% never holds."""
    Path("t.csv").write_text("load,multiple\n0.6,1.1\n")
    scenario = line(["T,A,B,1,20,100", "T,B,C,1,20,100", "T,A,C,2,40,250"], {"capacity": 1000})
    assert ry.run(scenario, ["fixed", "t.csv"], replications=5).summary["uplift"].iloc[1] == 0


def test_a_price_outside_the_band_is_named_with_its_row():
    Path("t.csv").write_text("train,price\nT,57.5\nU,58\n")
    with pytest.raises(ry.InputError, match=r"row 3: the price 58 for U.* 42.5 to 57.5"):
        ry.run(line(["T,A,B,1,50,10", "U,A,B,1,50,10"]), "t.csv")
    with pytest.raises(ry.InputError, match=r"rows 1 and 2 clash"):
        ry.run(one_leg(9, 9, {"policies.price-table.rows": [{"price": 50}, {"price": 51}]}), "price-table")


def test_a_step_keeps_prices_inside_the_band():
    forecast = ry.Sale(one_leg(10, 10, {"sale.price_step": 2})).state.forecast
    assert (forecast.floor.item(), forecast.ceiling.item()) == (44, 56)


def test_a_plan_says_what_it_loses_in_money():
    for cv in (0, 0.3):
        plan = ry.plan(one_leg(150, 100, WIDE | {"demand.cv": cv}), replications=20)
        live, table = plan.summary["revenue"].iloc[:2]
        assert numbers(plan.verdict)[1] == pytest.approx(abs(live - table), abs=0.51)
        assert ("taken as known" in " ".join(plan.to_dict()["warnings"])) == (cv == 0)


@pytest.mark.parametrize(
    ("curve", "share"),
    [
        ({"demand.booking_tau": 10}, math.expm1(2) / math.expm1(3)),
        ({"demand.booking_curve": [[20, 0.4], [25, 0.9]]}, 0.4),
    ],
)
def test_the_rest_of_a_sale_that_is_just_as_forecast(curve, share):
    """Both trains were 10% dear, which the one that sold shows. An announced shock doubles the last five days."""
    shock = {"kind": "demand", "factor": 2, "from_day": 25, "announced": True}
    keys = curve | {"capacity": 5000, "demand.elasticity": 1, "shocks": [shock], "sale.markdowns": True}
    scenario = line(["T,A,B,1,50,1000", "U,A,B,1,50,0.001", "V,A,C,1,50,500"], keys)
    sold = [round(size * share * math.exp(-0.1)) for size in (1000, 500)]
    Path("s.csv").write_text(
        f"train,origin,destination,tickets,price\nT,A,B,{sold[0]},55\nV,A,C,{sold[1]},55\n"
    )
    plan = ry.plan(scenario, "fixed", sales="s.csv", day=20, replications=600)
    note = next(note for note in plan.scenario.notes if "rest of the sale" in note)
    assert numbers(note)[1:] == pytest.approx([sum(sold), sum(sold), 1], rel=0.01)
    assert not any("is full" in note for note in plan.scenario.notes)
    last_days = 0.1 if share == 0.4 else 1 - math.expm1(2.5) / math.expm1(3)
    assert plan.summary["tickets"].iloc[0] == pytest.approx(1500 * (1 - share + last_days), rel=0.02)


def test_a_ticket_that_could_be_of_two_classes_is_refused():
    Path("s.csv").write_text("train,origin,destination,tickets\nIC1,Northport,Southgate,5\n")
    with pytest.raises(ry.InputError, match="could be several tickets"):
        ry.plan("single-leg", sales="s.csv", day=10)


def test_a_seasons_profit_and_load_are_those_of_a_mean_departure():
    found = ry.season(one_leg(60, 200, {"train_cost": 700}), "fixed", departures=5, replications=2).summary
    assert found["profit"].item() == pytest.approx(found["revenue"].item() - 700)
    assert found["load_factor"].item() == pytest.approx(found["tickets"].item() / 200)


def test_a_leader_must_be_clear_of_every_other_policy():
    assert with_revenues([11, 12, 14], [11, 13, 13.1], [1, 2, 3])._outcome.leader is None


def test_a_band_that_holds_no_multiple_of_the_step_takes_the_one_nearest_the_fare():
    ladder = Ladder(np.array([47.0]), (0.99, 1.01), (), 10)
    assert (ladder.low.item(), ladder.high.item()) == (50, 50)


def test_the_tickets_of_an_hour_are_those_of_all_its_trains():
    rows = ["T,A,B,1,50,20,08:00", "U,A,B,1,50,30,08:30", "V,A,B,1,50,10,12:00"]
    found = ry.run(line(rows, header=TIMED), "fixed", replications=2)
    sold = found.table("products").set_index("train")["tickets"]
    assert found.table("hours")["tickets"].tolist() == pytest.approx([sold["T"] + sold["U"], sold["V"]])


def test_a_season_numbers_its_departures_from_one():
    found = ry.season(one_leg(10, 10), "fixed", departures=3, replications=1)
    assert found.table("departures")["departure"].tolist() == [1, 2, 3]


def test_our_revenue_among_the_operators_is_net_of_refunds():
    keys = {"demand.cancel_rate": 0.3, "sale.refund": 0.5}
    found = ry.run(ry.load("corridor", keys), "fixed", replications=2).to_dict()["policies"]["fixed"]
    assert found["operators"]["Northern"]["revenue"]["mean"] == pytest.approx(found["revenue"]["mean"])


def test_a_price_table_s_upper_limit_is_the_top_of_the_band():
    Path("dear.csv").write_text("train,price\nT,57.5\n")
    sold = ry.run(one_leg(10, 100), "dear.csv", replications=1).summary
    assert sold["mean_price"].item() == pytest.approx(57.5)
    Path("dear.csv").write_text("train,price\nT,58\n")
    with pytest.raises(ry.InputError, match=r"42\.5 to 57\.5"):
        ry.run(one_leg(10, 100), "dear.csv", replications=1)
