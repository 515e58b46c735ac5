"""The step-by-step API is the same engine."""

import pytest
from hypothesis import given, settings

import railyield as ry
from tests.lines import one_leg
from tests.sim.test_accounting import cases


@given(cases())
@settings(max_examples=30)
def test_stepping_with_a_policys_controls_gives_its_sales(case):
    scenario, policy, seed = case
    sale = ry.Sale(scenario, policy, seed=seed, stops=[3, 26.5, 27, 28])
    while not sale.done:
        sale.step(sale.advice())
    for same in (policy, sale.as_policy()):
        assert sale.shoppers().equals(ry.trace(scenario, same, seed=seed).drop(columns="policy"))
    assert sale.state.revenue == pytest.approx(
        ry.run(scenario, policy, replications=1, seed=seed).summary["revenue"].item()
    )


def test_a_sale_shows_only_what_has_happened():
    sale = ry.Sale(one_leg(300, 20))
    state = sale.step(ry.Controls(prices=45))
    seen = sale.shoppers()
    assert state.period == 1 and seen["time"].max() < state.day == pytest.approx(23.09, abs=0.01)
    assert sale.legs()["tickets"].item() == sale.products()["tickets"].item() == 20
    assert sale.turned_away == (seen["outcome"] == "turned away").sum() > 0
    assert sale.figure().data.equals(sale.legs())


def test_a_refused_step_changes_nothing():
    sale = ry.Sale(one_leg(300, 1000))
    sale.step(ry.Controls(prices=55))
    with pytest.raises(ry.PolicyError, match="lowered T A–B from 55 to 50"):
        sale.step(ry.Controls(prices=50, closed=[0]))
    while not sale.done:
        sale.step()
    assert set(sale.shoppers()["price"].dropna()) == {55} and sale.turned_away == 0
    with pytest.raises(ry.InputError, match="over"):
        sale.step()
