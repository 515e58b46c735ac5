"""Ladders of prices, and policies written as tables."""

from pathlib import Path

import pytest

import railyield as ry
from tests.lines import HEADER, line, one_leg, sell

TWO = ["E,A,B,1,50,60,8:00", "L,A,B,1,50,60,18:00"]


def table(*rows):
    Path("t.csv").write_text("\n".join(rows))
    return "t.csv"


def sold(scenario, policy):
    shoppers = ry.trace(scenario, policy)
    return shoppers[shoppers["price"] > 0]


def test_the_engine_moves_any_price_to_the_nearest_allowed():
    for keys, expected in (({"sale.price_levels": [0.9, 1, 1.1]}, 55), ({"sale.price_step": 2}, 54)):
        assert ry.Sale(one_leg(50, 100, keys)).step(ry.Controls(prices=53.2)).prices == pytest.approx(
            [expected]
        )


@pytest.mark.parametrize(("scale", "elasticity"), [(1.3, 0.94), (1.15, 2), (1.3, 2)])
def test_five_levels_cost_adaptive_under_half_a_per_cent(scale, elasticity):
    free = ry.load(overrides={"demand.scale": scale, "demand.elasticity": elasticity})
    stepped = free.override({"sale.price_levels": [0.85, 0.925, 1, 1.075, 1.15]})
    earned = [
        ry.run(each, "adaptive", replications=40, workers=1).summary["revenue"].item()
        for each in (free, stepped)
    ]
    assert earned[1] > 0.995 * earned[0]
    assert len(set(sell(stepped, "adaptive").bookings["price"].round(6))) > 5


def test_one_row_makes_the_0800_train_dearer_in_the_last_three_days():
    tickets = sold(line(TWO, header=f"{HEADER},departs"), table("train,days_before,multiple", "08:00,3,1.1"))
    dearer = (tickets["train"] == "E") & (tickets["time"] >= 27)
    assert dearer.any() and tickets["price"].tolist() == pytest.approx((50 + 5 * dearer).tolist())


def test_the_most_specific_row_wins_and_a_limit_holds_over_the_whole_sale():
    rows = "Train;Days before;Price;Limit;Load", ";;52;;", "L;;55;10;", "E;;57;;0,3", ";5;53;;"
    tickets = sold(line(TWO, header=f"{HEADER},departs"), table(*rows))
    early, late = (tickets[tickets["train"] == name]["price"].tolist() for name in "EL")
    assert late == [55] * 10 and set(early[:30]) == {52, 53} and set(early[35:]) == {57}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["train,price", "T,50", "X,50"], "row 3 matches no product"),
        (["origin,destination,price", "A,,50", ",B,51"], "rows 2 and 3 clash"),
        (["train,price", "T,500"], "row 2.*price_band"),
        (["days_before,price", ",55", "3,50"], "row 3 lowers"),
    ],
)
def test_a_bad_row_is_named(rows, words):
    with pytest.raises(ry.InputError, match=words):
        ry.run(one_leg(50, 100), table(*rows), replications=1)


FALLING = "load,price", ",55", "0.5,45"


def test_a_price_that_would_fall_as_the_train_fills_is_held_with_a_warning(no_figures):
    Path("steady.csv").write_text("price\n55")
    scenario, words = one_leg(150, 100), "t.csv: row 3 lowers T A–B from 55 to 45 at a load of 50%"
    found = ry.run(scenario, ["steady.csv", table(*FALLING)], replications=5, out="out")
    assert found.summary["revenue"].nunique() == 1
    season = ry.season(scenario, "t.csv", departures=2, replications=1)
    for answer in (found, ry.load_result("out"), season, ry.plan(scenario, "t.csv", replications=2)):
        assert sum(warning.startswith(words) for warning in answer.to_dict()["warnings"]) == 1
    with pytest.warns(UserWarning, match=words):
        assert set(sold(scenario, "t.csv")["price"]) == {55}


def test_hold_silences_that_warning_or_refuses_the_table():
    def run(keys):
        options = {"type": "price-table", "file": str(Path(table(*FALLING)).absolute())}
        return ry.run(one_leg(150, 100, {"policies.mine": options} | keys), "mine", replications=1)

    assert not run({"policies.mine.hold": True}).to_dict()["warnings"]
    assert not run({"sale.markdowns": True}).to_dict()["warnings"]
    with pytest.raises(ry.InputError, match="row 3 lowers"):
        run({"policies.mine.hold": False})
