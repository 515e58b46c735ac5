"""Trains with times, and shoppers who want one."""

from itertools import product

import numpy as np
import pytest

import railyield as ry
from railyield.scenarios.scenario import model_of
from tests.lines import HEADER, line, one_price_optimum, totals, within_noise

TIMED = f"{HEADER},departs"
PEAK = ["T7,A,B,1,50,150,7:00", "T8,A,B,1,50,800,8:00", "T9,A,B,1,50,150,9:00", "T20,A,B,1,50,150,20:00"]


def timed(rows, **demand):
    keys = {f"demand.{name}": value for name, value in ({"flexibility": 1} | demand).items()}
    return line(rows, {"capacity": 500, **keys}, TIMED)


@pytest.mark.parametrize(
    ("text", "hours"), [("6:34", 6 + 34 / 60), ("06:34:00", 6 + 34 / 60), ("6:30 pm", 18.5), ("25:15", 25.25)]
)
def test_departs_is_read_as_people_write_it(text, hours):
    assert ry.Sale(timed([f"T,A,B,1,50,10,{text}"])).state.forecast.departs == pytest.approx([hours])


def test_the_fares_give_back_the_table():
    products = ry.run(timed(PEAK).override({"capacity": 5000}), "fixed", replications=200).table("products")
    assert products.set_index("train")["tickets"].to_dict() == pytest.approx(
        {"T7": 150, "T8": 800, "T9": 150, "T20": 150}, rel=0.02
    )


def test_endless_flexibility_is_no_times_at_all():
    prices = [45, 57, 50, 52]
    without = ry.Sale(line(PEAK, header=TIMED)).state.forecast.demand(prices)
    gaps = [
        np.abs(ry.Sale(timed(PEAK, flexibility=hours)).state.forecast.demand(prices) - without).max()
        for hours in (1, 10, 1e4)
    ]
    assert gaps[0] > gaps[1] > 100 * gaps[2]


@pytest.mark.parametrize(("elasticity", "hours"), list(product((0.6, 1.5), (0.5, 2))))
def test_adaptive_nears_the_best_single_price_for_all_bands(elasticity, hours):
    scenario = timed(PEAK, elasticity=elasticity, flexibility=hours, scale=4).override({"capacity": 2500})
    earned = ry.run(scenario, "adaptive", replications=60, workers=1).summary["revenue"].item()
    assert 0.985 < earned / one_price_optimum(scenario) < 1.02


def test_adaptive_nears_the_best_single_price_for_all_segments():
    scenario = ry.load("beijing-shanghai-peak", {"demand.cv": 0, "demand.market_cv": 0, "demand.retry": 0})
    earned = ry.run(scenario, "adaptive", replications=40, workers=1).summary["revenue"].item()
    assert earned > 0.985 * one_price_optimum(scenario)


def test_adaptive_raises_a_full_peak_and_fills_its_shoulders():
    table = ry.run(timed(PEAK, elasticity=1.1), "adaptive", replications=60).table("products")
    adaptive = table.set_index("train")
    price = adaptive["mean_price"]
    assert price["T8"] > 1.03 * price[["T7", "T9", "T20"]].max()
    assert adaptive["tickets"][["T7", "T9"]].sum() > 1.2 * 300


def test_a_profile_spreads_a_market_s_total(tmp_path):
    (tmp_path / "t.csv").write_text(
        "train,origin,destination,hours,fare,departs\nE,A,B,1,50,8:00\nL,A,B,1,50,18:00"
    )
    (tmp_path / "p.csv").write_text("origin,destination,passengers\nA,B,400")
    (tmp_path / "s.toml").write_text('capacity = 999\nservices = "t.csv"\npassengers = "p.csv"')
    profile = [[6.99, 0], [7, 3], [9, 3], [9.01, 0], [16.99, 0], [17, 1], [19, 1], [19.01, 0]]
    scenario = ry.load("s.toml", {"demand.flexibility": 0.5, "demand.time_profile": profile})
    assert ry.Sale(scenario).state.forecast.demand() == pytest.approx([300, 100], rel=0.03)
    assert within_noise(totals(ry.run(scenario, "fixed", replications=50), "tickets")["fixed"], 400)
    assert len(model_of(scenario).demand.segments) == 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["T,A,B,1,50,10,8:00", "U,A,B,1,50,10,"], "U"),
        (["T,A,B,1,50,10,8:00", "T,B,C,1,50,10,7:00", "T,A,C,2,50,10,8:00"], "T.*(back|before)"),
    ],
)
def test_bad_times_are_named(rows, words):
    with pytest.raises(ry.InputError, match=words):
        timed(rows)


def test_trains_that_hardly_compete_are_not_closed_in_each_other_s_favour():
    trains = [(54, 740, 12), (45, 760, 12.1), (53, 215, 19.4)]
    rows = [
        f"T{k},{trip},{fare * dearer},{flow * share},{int(hour + late)}:{round(hour % 1 * 60):02}"
        for k, (fare, flow, hour) in enumerate(trains)
        for trip, dearer, share, late in (("A,B,1", 1, 0.4, 0), ("A,C,2", 1.7, 0.7, 0), ("B,C,1", 1, 0.4, 1))
    ]
    scenario = timed(rows, elasticity=0.3, flexibility=0.5).override({"capacity": 1000})
    assert ry.run(scenario, "adaptive", replications=30).summary[
        "revenue"
    ].item() > 0.985 * one_price_optimum(scenario)
