"""A user's own choice model, as the truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railyield as ry
from tests.lines import line, one_leg

LOGIT = """
import numpy as np
import railyield as ry

class Logit(ry.Shoppers):
    def buyers(self, market, prices, is_open):
        weights = market.shares * np.exp(-market.theta * (prices - market.fares)) * is_open
        return weights * (weights.sum() or 1) ** (market.eta / market.theta - 1)
"""
HABITS = {"demand.groups": [0.7, 0.3], "demand.cancel_rate": 0.1, "demand.scale": 1.3}
SHOCKS = [
    {"kind": "elasticity", "factor": 1.5, "from_day": 26},
    {"kind": "capacity", "factor": 0.7, "from_day": 28},
]


@pytest.fixture
def logit():
    Path("mine.py").write_text(LOGIT)
    return "mine.py:Logit"


@pytest.mark.parametrize(
    ("case", "keys"), [("beijing-shanghai", HABITS | {"shocks": SHOCKS}), ("corridor", {}), ("buy-down", {})]
)
def test_our_logit_through_the_hook_sells_ticket_for_ticket(logit, case, keys):
    scenario, policies = ry.load(case, keys), ["fixed", "adaptive"]
    pd.testing.assert_frame_equal(ry.trace(scenario, policies, shoppers=logit), ry.trace(scenario, policies))


def test_it_holds_for_offers_and_seasons_on_workers(logit):
    change = {"trains.G2.fare_factor": 1.1, "trains.G4.like": "G2"}
    for study in (
        lambda **how: ry.compare(changes=change, policies="fixed", replications=4, **how),
        lambda **how: ry.season("beijing-shanghai", "learning", departures=3, replications=2, **how),
    ):
        own, usual = study(shoppers=logit, workers=2), study()
        assert own.summary["revenue"].tolist() == pytest.approx(usual.summary["revenue"].tolist(), rel=1e-9)


def test_constant_elasticity_has_its_closed_form_in_prices_and_in_offers(no_figures):
    scenario = one_leg(3000, 10_000, {"demand.elasticity": 2, "sale.price_band": [1, 2]})
    found = ry.run(
        scenario,
        ["fixed", pd.DataFrame({"multiple": [2]})],
        shoppers="constant-elasticity",
        replications=20,
        out="out",
    )
    assert found.summary["tickets"].tolist() == pytest.approx([3000, 750], rel=0.02)
    dearer = ry.compare(
        scenario, {"trains.T.fare_factor": 2}, "fixed", shoppers="constant-elasticity", replications=20
    )
    assert dearer.summary["tickets"].iloc[1] == pytest.approx(750, rel=0.02)
    saved = ry.load_result("out")
    assert saved.to_dict()["policies"]["fixed"]["surplus"] is None and "ConstantElasticity" in str(saved)
    with pytest.raises(ry.InputError, match="bound is for the logit"):
        assert saved.bound


def test_the_cheapest_train_fills_first():
    scenario = line(["T,A,B,1,50,75", "U,A,B,1,49,75"], {"sale.price_band": [1, 1]})
    bought = ry.trace(scenario, "fixed", shoppers="cheapest").query("outcome == 'bought'")["train"]
    assert bought[:100].tolist() == ["U"] * 100 and set(bought[100:]) == {"T"}


def test_it_is_asked_once_for_the_same_prices_and_openings():
    asked = []

    class Counts(ry.Shoppers):
        def buyers(self, market, prices, is_open):
            asked.append(prices[0])
            return market.shares * is_open

    ry.run(one_leg(500, 1000), "fixed", shoppers=Counts, replications=20, workers=1)
    assert asked.count(50) <= 2


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda market, prices, is_open: [1, 2, 3], "not one number for each of 2 products"),
        (lambda market, prices, is_open: -market.shares, "finite, and 0 or more"),
        (lambda market, prices, is_open: market.shares * np.nan, "finite, and 0 or more"),
        (lambda market, prices, is_open: market.shares, "gave buyers to [TU], which is not open"),
        (lambda market, prices, is_open: is_open * prices / 100, "more than the .* at the lowest prices"),
        (lambda market, prices, is_open: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_answer_is_named_with_its_market(answer, words):
    faulty = type("Faulty", (ry.Shoppers,), {"buyers": staticmethod(answer)})
    with pytest.raises(ry.InputError, match=f"Shoppers 'Faulty', in the market A–B.*{words}"):
        ry.run(line(["T,A,B,1,50,300", "U,A,B,1,50,50"]), "fixed", shoppers=faulty, replications=1)


def test_the_choice_of_date_is_refused_by_name():
    with pytest.raises(ry.InputError, match="flexible_dates"):
        ry.season("week", shoppers="cheapest")
