"""From sales without noise to the response that made them, and from a regression's numbers to a scenario's."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import railyield as ry
from railyield.estimation.demand import estimate_demand
from railyield.estimation.price_effect import (
    ELASTICITY,
    FLEXIBLE,
    GAP,
    NONE,
    SWITCHING,
    USUAL,
    Response,
    late_shares,
)
from railyield.estimation.response import measuring, regression
from railyield.estimation.response.measuring import MOST_CELLS, Measured, measure, panel_of
from railyield.estimation.response.regression import Fitted, Step
from tests.railyield.estimation.exports import counts, day, evidence_of

PRICES = np.random.default_rng(0).choice([18, 20, 22], (42, 10, 2))  # by date, lead and train


def measured(sales, given=None, flexibilities=(None,)):
    evidence = evidence_of(sales)
    return measure(evidence, estimate_demand(evidence, NONE, None), given or {}, list(flexibilities))


def panel_for(sales):
    evidence = evidence_of(sales)
    steps = evidence.cells.steps
    return panel_of(evidence, evidence.cells.recorded, np.full(steps, 1 / steps), None, MOST_CELLS)


def two_trains():
    """The logit with an elasticity of 1.5 and a switching of 6."""
    weights = 0.5 * np.exp(-6 * (PRICES / 20 - 1))
    sold = (400 * weights * weights.sum(axis=2, keepdims=True) ** (1.5 / 6 - 1)).round().astype(int)
    return counts(
        42,
        10,
        lambda d, lead, train: sold[d, lead, "TU".index(train)],
        lambda d, lead, train: PRICES[d, lead, "TU".index(train)],
        "TU",
    )


def test_the_response_of_two_trains_is_found():
    found = measured(two_trains())
    assert found.response[:3] == pytest.approx((1.5, 6, 0), abs=0.12) and not found.response.gap
    assert found.shown[:2] == (ELASTICITY, SWITCHING) and not found.obstacle and not found.between_dates
    assert found.spread == pytest.approx(stats.t(11).ppf(0.975))
    assert 0.08 < found.error(ELASTICITY) < 0.45


def test_a_given_elasticity_is_kept_and_switching_is_still_measured():
    found = measured(two_trains(), {ELASTICITY: 1.5, FLEXIBLE: 0.0})
    assert (found.response.elasticity, found.shown, found.obstacle) == (1.5, (SWITCHING,), measuring.GIVEN)
    assert found.response.switching == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize(("minutes", "hours"), [("17:00", 24.0), ("07:00", 1.0)])
def test_those_who_switch_between_trains_hours_apart_are_flexible(minutes, hours):
    sales = two_trains()
    sales["departs"] = sales.train.map({"T": "07:00", "U": minutes})
    found = measured(sales, {FLEXIBLE: 0.0}, (1.0, 24.0))
    assert found.flexibility == hours and found.response[:2] == pytest.approx((1.5, 6), abs=0.3)


@pytest.mark.parametrize(
    ("price", "given", "obstacle"),
    [
        (lambda *_: 20, {}, measuring.NO_VARIATION),
        (lambda *_: 20, {ELASTICITY: 0.94}, measuring.GIVEN),
        (lambda d, lead, train: 20 + 4 * (lead < 3), {}, measuring.TOO_LITTLE),
    ],
)
def test_prices_that_show_nothing_leave_the_usual_response(price, given, obstacle):
    found = measured(counts(14, 6, lambda *_: 31, price), given)
    assert (found.obstacle, found.response, found.shown) == (obstacle, USUAL, ())


@pytest.mark.parametrize(("elasticity", "obstacle"), [(1.5, ""), (-0.3, measuring.FOLLOWED_DEMAND)])
def test_dates_with_one_price_each_are_compared_unless_the_dear_ones_are_busy(elasticity, obstacle):
    price = np.random.default_rng(0).choice([16, 20, 24], 140)
    sold = (200 * np.exp(-elasticity * (price / 20 - 1))).round().astype(int)
    found = measured(counts(140, 3, lambda d, *_: sold[d] + 1, lambda d, *_: price[d]))
    assert (found.obstacle, found.between_dates) == (obstacle, not obstacle)
    assert found.response.elasticity == pytest.approx(USUAL.elasticity if obstacle else 1.5, abs=0.1)


@pytest.mark.parametrize(("gap", "kept"), [(0.1, 0), (-0.5, -0.5)])
def test_a_share_below_zero_is_moved_to_it_and_takes_the_elasticity_along(gap, kept):
    covariance = np.diag([0.04, 0.25, 0.0075, 0.09])  # the doubt of form makes the third 0.01
    covariance[ELASTICITY, FLEXIBLE] = covariance[FLEXIBLE, ELASTICITY] = -0.005
    fitted = Fitted(Response(1.5, 5, -0.2, gap), covariance, None, None, 0)
    panel = panel_for(counts(140, 1, lambda *_: 5))  # from a Monday, so in 21 weeks that start on Sundays
    found = measuring._settled(panel, fitted, (0, 1, 2, 3), Measured(USUAL, None))
    assert found.response == pytest.approx((1.4, 5, 0, kept)) and (GAP in found.shown) == bool(kept)
    assert found.error(ELASTICITY) == pytest.approx(np.hypot(0.2, 0.08))
    assert found.spread == pytest.approx(stats.t(20).ppf(0.975))
    unshown = measuring._settled(panel, fitted, (1,), Measured(USUAL, None))
    assert (unshown.response, unshown.obstacle) == (pytest.approx((0.94, 5, 0, 0)), measuring.TOO_LITTLE)


def test_no_segments_elasticity_is_negative_or_above_the_switching():
    found = measuring._allowed(np.array([0.4, 0.5, 1.3, 1.0]))
    assert (found.early, found.late, found.switching, found.flexible) == pytest.approx((0.8, 0, 0.8, 1))


def test_the_rise_in_prices_is_their_slope_on_the_share_of_late_shoppers():
    panel = panel_for(counts(1, 4, lambda *_: 5, lambda d, lead, train: (30, 24, 21, 20)[lead]))
    slope = stats.linregress(late_shares(panel.pace), panel.markets[0].markup.ravel()).slope
    assert regression.rise_in_prices(panel) == pytest.approx(slope)


def test_the_deviance_is_twice_the_logarithm_of_a_likelihood_ratio():
    sold, mean = np.array([0.0, 3, 9]), np.array([1.0, 4, 6])
    ratios = stats.poisson.logpmf(sold, sold) - stats.poisson.logpmf(sold, mean)
    assert regression._deviance(sold, mean, np.array([1, 2, 3])) == pytest.approx(2 * ratios @ [1, 2, 3])
    panel = panel_for(two_trains())
    assert regression.deviance(panel, Response(1.5, 6)) < 0.05 * regression.deviance(panel, Response(1, 4))


@pytest.mark.parametrize(
    ("residual", "variance", "middle"), [(0.1, 1, 12), (0.1, 3, 36), (2, 1, 6 * 6 * 16 / 5)]
)
def test_the_error_is_the_wider_of_the_counts_and_that_between_dates(residual, variance, middle):
    """Six dates of two cells each, whose residuals alternate in sign from date to date."""
    panel = panel_for(counts(6, 2, lambda *_: 5))
    step = Step(None, None, np.array([[14.0]]), np.ones((12, 1)))
    residuals = residual * (-1.0) ** panel.date
    found = regression._covariance(panel, step, residuals, np.full(12, variance), np.array([2.0]))
    assert found.item() == pytest.approx((middle + 2) / 14**2)


def test_the_error_is_never_less_than_the_plain_inverse():
    step = Step(None, None, np.array([[14.0]]), np.ones((4, 1)))
    panel = panel_for(counts(2, 2, lambda *_: 5))
    assert regression._covariance(panel, step, np.zeros(4), np.ones(4), np.zeros(1)).item() == pytest.approx(
        1 / 14
    )


def test_where_the_elasticity_is_above_the_switching_the_less_sure_gives_way():
    """With variances of 0.09 and 0.01, their common value is the mean weighted by precision."""
    fitted = Fitted(Response(1.6, 1.2), np.diag([0.09, 0.01, 0, 0]), None, None, 0)
    found = measuring._settled(panel_for(counts(14, 1, lambda *_: 5)), fitted, (0, 1), Measured(USUAL, None))
    common = np.average([1.6, 1.2], weights=[1 / 0.09, 1 / 0.01])
    assert found.response == pytest.approx((common, common, 0, 0))


def test_an_alternative_with_no_response_keeps_both_segments():
    found = Measured(Response(0.2, 3, 0, 0.2), None, shown=(0, 3), covariance=np.diag([0.09, 0.1, 0, 0.09]))
    weak, _ = found.alternatives()
    assert weak.gap and weak.elasticity == 0


@pytest.mark.parametrize(("scatter", "obstacle"), [(0, ""), (0.2, measuring.TOO_THIN)])
def test_thin_journeys_that_are_not_priced_alike_do_not_show_the_elasticity(scatter, obstacle):
    """Each train has six thin journeys. With `scatter`, each has a price of its own on each day."""
    rng = np.random.default_rng(0)
    rows = []
    for date, train in np.ndindex(60, 2):
        steps = rng.integers(0, 20, 3)
        for lead, (a, b) in itertools.product(range(20), itertools.combinations("ABCD", 2)):
            multiple = 0.8 + 0.2 * (lead < steps).sum() + scatter * rng.choice([-1, 0, 1])
            sold = rng.poisson(0.7 * np.exp(-1.2 * (multiple - 1)))
            rows += [(f"T{train}", a, b, day(date), day(date - lead), round(20 * multiple, 2))] * sold
    columns = ["train", "origin", "destination", "departure_date", "booking_date", "price"]
    assert measured(pd.DataFrame(rows, columns=columns)).obstacle == obstacle


def test_short_journeys_mind_a_rise_of_a_tenth_as_much_as_long_ones():
    """A stopping train and an express share one journey, so their pools compete. Fares are rounded, and never fall."""
    rng = np.random.default_rng(0)
    calls = {"stopper": {"A": 0, "B": 9, "C": 17, "D": 26}, "express": {"A": 0, "D": 26, "E": 130, "F": 260}}
    rows, multiples = [], []
    for date, train in itertools.product(range(150), calls):
        steps = rng.integers(0, 20, 3)
        for lead, (a, b) in itertools.product(range(20), itertools.combinations(calls[train], 2)):
            multiple = 0.7 + 0.2 * (lead < steps).sum()
            price = round(2 * (calls[train][b] - calls[train][a] + 8) * multiple) / 2
            sold = rng.poisson(0.7 * np.exp(-1.5 * (multiple - 1)))
            rows += [(train, a, b, day(date), day(date - lead), price)] * sold
            multiples += [multiple] * sold
    columns = ["train", "origin", "destination", "departure_date", "booking_date", "price"]
    sales = pd.DataFrame(rows, columns=columns)
    cells = evidence_of(sales).cells
    assert cells.pools.is_pooled.all() and cells.relative_fare == pytest.approx(1)
    fitted = ry.fit(sales, policies=[])
    assert fitted.to_dict()["response"]["elasticity"]["mean"] == pytest.approx(
        1.5 * np.mean(multiples), abs=0.15
    )
    assert not fitted.scenario.get("sale.markdowns")
