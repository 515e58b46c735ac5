"""The fluid bound, against published values, closed forms and brute force."""

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import railyield as ry
from railyield.scenarios.scenario import model_of
from railyield.sim.forecast import Forecast
from tests.lines import line, one_leg, random_line
from tests.sim.test_accounting import EVERYTHING


@pytest.mark.parametrize(("scale", "bound"), [(1, 2_155_400), (1.3, 2_634_500)])
def test_the_papers_line(cli, scale, bound):
    data = json.loads(cli("bound", "--set", "demand.retry=0", "--set", f"demand.scale={scale}", "--json").out)
    assert [data["bound"], data["attained"]] == pytest.approx([bound, bound], rel=1e-4)
    assert (
        data["valid"] and len(data["legs"]) == 16 and all(leg["tickets"] <= 1015.001 for leg in data["legs"])
    )


def test_it_says_that_retries_are_not_covered(cli):
    assert "only a guide" in " ".join(cli("bound").out.split())
    assert "without retries" in ry.run(policies="fixed", replications=2).to_html()


def test_one_leg_has_a_closed_form():
    # The price that just fills the train is f(1 + ln(Q/C)/e), and a seat is worth that less f/e.
    bound = ry.bound(one_leg(120, 100, {"demand.elasticity": 2}))
    price = 50 * (1 + np.log(1.2) / 2)
    assert bound.revenue == pytest.approx(100 * price, rel=1e-5)
    assert bound.bid_prices.item() == pytest.approx(price - 25, rel=0.01)
    assert ry.bound("single-leg").revenue == pytest.approx(30 * 100 + 45 * 65 + 25 * 40, rel=1e-5)


def test_cancellations_free_seats_and_cost_refunds():
    scenario = one_leg(1000, 100, {"demand.cancel_rate": 0.2, "sale.refund": 0.5})
    assert ry.bound(scenario).revenue == pytest.approx(125 * 57.5 * 0.9, rel=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.4, 1.5, 6]))
@settings(max_examples=8)
def test_it_equals_a_linear_programme_over_every_subset_and_a_grid_of_prices(seed, elasticity):
    rng = np.random.default_rng(seed)
    rows = [
        f"{t},{a},{b},1,{rng.uniform(20, 90):.0f},{rng.gamma(1, 60):.1f}"
        for t in "TU"
        for a, b in ("AB", "AC", "BC")
    ]
    scenario = line(rows, {"demand.elasticity": elasticity, "capacity": 70})
    forecast, columns = Forecast(model_of(scenario)), []
    for levels in product([*np.linspace(0.85, 1.15, 13), np.nan], repeat=2):
        prices = forecast.fares * np.tile(levels, 3)
        sold = forecast.demand(np.nan_to_num(prices), np.isnan(prices))
        for market in np.eye(3):
            own = sold * np.repeat(market, 2)
            columns.append([np.nansum(own * prices), *forecast.load(own), *market])
    table = np.array(columns).T
    best = -linprog(-table[0], table[1:], [70] * 4 + [1] * 3).fun
    assert best * (1 - 1e-5) <= ry.bound(scenario).revenue <= best * 1.002


@pytest.mark.slow
def test_a_market_of_150_trains():
    scenario = line([f"T{k},A,B,1,{50 + k / 10},{10 + k}" for k in range(150)], {"capacity": 70})
    data = ry.bound(scenario).to_dict()
    assert data["attained"] == pytest.approx(data["bound"], rel=1e-3)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([{}, EVERYTHING | {"shocks": EVERYTHING["shocks"][:3]}]))
@settings(max_examples=4)
def test_no_policy_beats_it(seed, features):
    result = ry.run(random_line(seed, 150, features), list(ry.list_policies()), replications=20, workers=1)
    summary = result.summary
    assert (summary["revenue"] - 4 * summary["revenue_sd"] / 20**0.5 <= result.bound.revenue).all()


def test_a_programme_with_no_solution_is_an_error_not_a_number():
    from railyield.policies.optimisers.lp import SeatProgramme
    from railyield.scenarios.scenario import model_of

    with pytest.raises(ry.InputError, match="Infeasible"):
        SeatProgramme(model_of(one_leg(10, 5)).network).solve(np.ones(1), -np.ones(1))


def test_seats_that_are_all_worth_nothing_are_drawn_at_the_foot_of_the_scale():
    (cells,) = ry.bound(one_leg(10, 500)).figure("bid_prices").axes[0].collections
    assert cells.get_clim() == (0, 1)
