"""The parts of the regression on price, against sums by hand and dense linear algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from railyield.estimation.price_effect import ELASTICITY, SWITCHING, Response
from railyield.estimation.response import controls, levels
from railyield.estimation.response.levels import Kind, Levels
from railyield.estimation.response.measuring import MOST_CELLS, panel_of
from railyield.estimation.response.panel import labels
from railyield.estimation.response.regression import Fitted
from railyield.estimation.response.steps import around_steps
from tests.railyield.estimation.exports import counts, day, evidence_of


def panel_for(sales, most_cells=MOST_CELLS):
    evidence = evidence_of(sales)
    steps = evidence.cells.steps
    return panel_of(evidence, evidence.cells.recorded, np.full(steps, 1 / steps), None, most_cells)


def test_the_labels_of_a_panel():
    panel = panel_for(counts(8, 10, lambda d, lead, train: 100 * d + lead + 1))
    assert panel.sold.tolist() == (100 * (panel.date - day(0).toordinal()) + 10 - panel.step).tolist()
    assert panel.weekday[::10].tolist() == [day(d).weekday() for d in range(8)]
    assert panel.stage[:10].tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert panel.spread(panel.sold)[0].tolist() == panel.markets[0].sold.tolist()
    assert labels(np.array([5, 5, 6, 6, 5]), np.array([-1, 1, -1, 0, 1])).tolist() == [0, 1, 2, 3, 1]


def test_the_busiest_markets_come_first():
    sales = [counts(1, 4, lambda *_, n=n: n, journey=pair) for n, pair in ((2, "AB"), (9, "BC"), (5, "CD"))]
    for most_cells, sold in ((4, [9]), (5, [9, 5]), (9, [9, 5, 2])):
        assert panel_for(pd.concat(sales), most_cells).sold[::4].tolist() == sold


def test_the_slopes_are_those_of_the_logit():
    """T has a quarter of the market, and is a tenth off its fare. U is at its own."""
    panel = panel_for(
        counts(1, 2, lambda *_: 5, lambda d, lead, train: 20 + (2, -2)[lead] * (train == "T"), "TU")
    )
    own = [np.array([[1.0, 3.0]])]
    whole = 0.25 * np.exp(-0.4) + 0.75
    mean_markup = 0.025 * np.exp(-0.4) / whole
    by_switching = -np.log(whole) / 16 + 0.75 * mean_markup - np.array([0.1, 0])
    slopes = panel.slopes(Response(1, 4), own, [ELASTICITY, SWITCHING])[2:]
    assert slopes == pytest.approx(np.column_stack([[np.log(whole) / 4] * 2, by_switching]), rel=1e-3)
    assert panel.scatter_of_prices(own) == pytest.approx(np.full(4, 0.25 * 0.75 * 0.01))


def test_the_share_of_a_market_that_is_on_sale():
    panel = panel_for(counts(1, 3, lambda d, lead, train: 5 * (lead < 2), trains="TU").drop(index=2))
    assert np.exp(panel.share_open([np.array([[1.0, 3.0]])])) == pytest.approx([1, 1, 0.75, 1, 1])
    assert panel.scatter_of_prices([np.array([[1.0, 3.0]])]).tolist() == [0] * 5


def test_a_trains_level_on_a_weekday_is_drawn_towards_its_mean():
    panel = panel_for(
        counts(2, 1, lambda d, lead, train: {"T": (10, 30), "U": (70, 90)}[train][d], trains="TU")
    )
    of_train = (np.array([40, 160]) + 20) / (1 + 20 / 100)
    on_weekday = (np.array([[10, 70], [30, 90]]) + 20) / (0.5 + 20 / of_train)
    assert panel.train_levels(np.full(4, np.log(0.5)))[0] == pytest.approx(on_weekday)


def test_lateness_is_measured_from_its_mean():
    panel = panel_for(counts(1, 2, lambda *_: 5))
    early = 0.4 * 0.5**2.5 / 0.5
    (column,) = controls.by_lateness(panel, np.array([[2.0], [3.0]]))
    assert column == pytest.approx([2 * (early - 0.4), 3 * (0.4 - early)])


def test_each_day_of_sale_and_each_lead_has_its_level():
    panel = panel_for(counts(8, 22, lambda *_: 5))
    assert levels._lead_bins(panel)[:22][::-1].tolist() == [*range(7), *[7] * 7, *[8] * 7, 9]
    day_of_sale = panel.date - (21 - panel.step)
    for kinds in (levels.usual_demand(panel), levels.each_sale(panel)):
        assert any((kind.labels == day_of_sale - day_of_sale.min()).all() for kind in kinds)


def test_the_levels_are_those_of_a_general_solver():
    rng = np.random.default_rng(0)
    kinds = [Kind(np.arange(12) % 3, 0.3), Kind(np.arange(12) // 6)]
    sold, offset = rng.poisson(20, 12) * 1.0, rng.normal(1, 0.3, 12)
    z = np.hstack([np.eye(3)[kinds[0].labels], np.eye(2)[kinds[1].labels]])
    precision = np.array([0.3, 0.3, 0.3, 10, 10]) ** -2.0
    best = minimize(
        lambda v: np.exp(offset + z @ v).sum() - sold @ z @ v + precision @ v**2 / 2, np.zeros(5)
    ).x

    found = Levels(kinds)
    untouched = found.copy()
    mean = found.approach(sold, offset, sweeps=2)
    assert mean == pytest.approx(np.exp(offset + z @ best), rel=0.02) and not untouched.values.any()
    factors = found.factorised(mean)
    assert found.values + found.newton_step(factors, sold - mean) == pytest.approx(best, abs=1e-3)
    explained = np.linalg.solve(z.T @ np.diag(mean) @ z + np.diag(precision), z.T @ (mean * offset))
    assert found.explain(factors, mean, offset[:, None]).ravel() == pytest.approx(explained)


@pytest.mark.parametrize(("step", "after"), [("rise", 22), ("cut", 18)])
def test_sales_around_a_step_are_set_against_those_had_the_price_stayed(step, after):
    """T steps with two days left. The fit gives it a quarter of the market, so it loses 4 · ¾ + 1 · ¼."""

    def price(d, lead, train):
        return after if lead < 2 and train == "T" else 20

    def around(dates):
        panel = panel_for(counts(dates, 5, lambda d, lead, train: 10 + lead, price, "TU"))
        mean = np.where(panel.product == 0, 8.0, 24.0)
        return around_steps(panel, Fitted(Response(1, 4), None, mean, None, 0)), panel.markets[0].mean_fare

    found, fare = around(10)
    size = (after - 20) / fare
    fitted = np.exp(-3.25 * size * np.array([0, 0, 0, 1, 1]))
    assert [(one.step, one.steps, one.day) for one in found] == [(step, 10, d) for d in range(-3, 2)]
    assert [one.tickets for one in found] == [140, 130, 120, 110, 100]
    assert [one.fitted for one in found] == pytest.approx(fitted) and found[0].size == pytest.approx(size)
    assert [one.actual for one in found] == pytest.approx(fitted * np.arange(14, 9, -1) / 8)
    assert around(9)[0] == []


def test_sums_over_earlier_days_stay_within_their_group():
    panel = panel_for(counts(2, 3, lambda d, lead, train: 10**d * (3 - lead)))
    found = panel.sum_before(labels(panel.date), panel.sold, memory=1 / np.log(2))
    assert found == pytest.approx([0, 1, 2.5, 0, 10, 25])
