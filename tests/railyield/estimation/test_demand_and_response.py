"""The effect of prices, the patterns of demand and the response's interval, against separate sums."""

import numpy as np
import pytest

from railyield.estimation.demand import estimate_demand
from railyield.estimation.price_effect import NONE, Response, effects, late_shares
from railyield.estimation.response import controls
from railyield.estimation.response.levels import Kind, Levels
from railyield.estimation.response.measuring import MOST_CELLS, Measured, panel_of
from railyield.estimation.response.panel import labels
from railyield.estimation.response.regression import fit_response
from railyield.estimation.response.reported import reported_response
from tests.railyield.estimation.exports import counts, evidence_of
from tests.worlds import FARE, World

WEEK = np.array([1.1, 0.8, 0.8, 1, 1.4, 0.7, 1.2])


def test_the_effect_of_prices_with_flexible_dates_is_that_of_a_separate_model():
    world, rng = World(flexible=0.4), np.random.default_rng(0)
    prices = rng.choice([26, 35, 46], (9, 9, 2))  # by date, lead and train
    evidence = evidence_of(
        counts(9, 9, lambda *_: 5, lambda d, lead, train: prices[d, lead, "TU".index(train)], "TU")
    )
    (market,) = evidence.markets([0], evidence.cells.recorded, None)
    levels, pace = rng.uniform(50, 150, (9, 2)), np.linspace(1, 3, 9) / 18
    response = Response(world.eta * FARE, world.theta * FARE, 0.4)
    found = effects(market, response, levels, pace, prices[:, ::-1] / FARE - 1)
    d = np.arange(9)  # as the first date leaves, date d has d days left
    rate = levels * pace[8 - d, None]
    assert found[d, 8 - d] * rate == pytest.approx(world._buyers(rate, prices[d, d], True, world.eta))


def test_late_shoppers_come_last_and_are_two_in_five():
    shares = late_shares(np.full(100, 0.01))
    assert shares.mean() == pytest.approx(0.4) and shares[24] == pytest.approx(0.245**1.5, rel=1e-3)
    response = Response(1.0, 5.0, gap=1.0)
    assert (response.early, response.late) == pytest.approx((1.4, 0.4))
    evidence = evidence_of(counts(1, 100, lambda *_: 5))
    (market,) = evidence.markets([0], evidence.cells.recorded, None)
    found = effects(market, response, np.ones((1, 1)), np.full(100, 0.01), np.full((1, 100, 1), 0.2))
    assert found.ravel() == pytest.approx((1 - shares) * np.exp(-0.28) + shares * np.exp(-0.08))


def test_demand_is_put_back_to_the_fare():
    def price(d, lead, train):
        return 30 if (d + lead) % 3 == 0 else 20

    evidence = evidence_of(counts(21, 6, lambda *row: 100 if price(*row) == 30 else 200, price))
    fare = evidence.cells.network.fare.item()
    eta = np.log(2) / 10
    found = estimate_demand(evidence, Response(eta * fare, 5), None)
    assert found.flows.item() == pytest.approx(1200 * np.exp(-eta * (fare - 20)), rel=1e-3)
    assert found.curve.pace == pytest.approx(np.full(6, 1 / 6), rel=1e-3) and found.day_cv == 0


def patterns_in(level, early=None, **columns):
    """Of 140 dates of two trains. `level` is by date and train; `early` takes its place in the first 3 days of 10."""
    rng = np.random.default_rng(1)
    early = level if early is None else early
    sales = counts(
        140,
        10,
        lambda d, lead, train: rng.poisson(60 * (early if lead > 6 else level)[d, "TU".index(train)]),
        trains="TU",
    )
    by_row = {name: np.repeat(values, 20) for name, values in columns.items()}
    return estimate_demand(evidence_of(sales.assign(**by_row)), NONE, None)


def test_weekdays_and_the_spreads_of_dates_and_trains():
    rng = np.random.default_rng(0)
    of_date, of_train = rng.gamma(100, 0.01, (140, 1)), rng.gamma(25, 0.04, (140, 1))
    level = np.tile(WEEK, 20)[:, None] * of_date * np.hstack([of_train, 2 - of_train])
    found = patterns_in(level)
    assert found.patterns.weekdays == pytest.approx(WEEK, rel=0.06)
    assert found.patterns.cv == pytest.approx(of_date.std(), rel=0.1)
    assert found.patterns.train_cv == pytest.approx(of_train.std(), rel=0.1)
    assert found.levels.reshape(140, 2) == pytest.approx(600 * level, rel=0.2) and found.lasting > 0.9


def test_a_trend_a_holiday_and_a_trains_own_weekday():
    is_holiday = np.arange(140) % 11 == 5
    trend = np.linspace(0.7, 1.3, 140)
    level = (trend * np.where(is_holiday, 1.5, 1))[:, None] * np.ones(2)
    level[4::7] *= [1.3, 0.7]
    patterns = patterns_in(level, public_holiday=is_holiday * 1).patterns
    assert list(patterns.holidays.values()) == pytest.approx([1.5], abs=0.06)
    assert patterns.by_weekday[:, 4] / patterns.by_weekday[:, 3] == pytest.approx([1.3, 0.7], abs=0.04)
    assert (patterns.trend * level.mean())[20:-20] == pytest.approx(level.mean(axis=1)[20:-20], rel=0.06)


def test_early_luck_that_does_not_last_is_seen_for_what_it_is():
    early = np.random.default_rng(0).gamma(10, 0.1, (140, 2))
    assert patterns_in(early**0.4, early).lasting == pytest.approx(0.4, abs=0.1)


def test_the_noise_of_a_day_of_sale():
    rng = np.random.default_rng(0)
    good_day = rng.gamma(25, 0.04, (60, 30))
    sales = counts(60, 30, lambda d, lead, train: rng.poisson(40 * good_day[d, lead]), trains="TU")
    assert estimate_demand(evidence_of(sales), NONE, None).day_cv == pytest.approx(0.2, rel=0.08)


def panel_for(sales):
    evidence = evidence_of(sales)
    steps = evidence.cells.steps
    return panel_of(evidence, evidence.cells.recorded, np.full(steps, 1 / steps), None, MOST_CELLS)


def test_the_controls_know_only_the_days_before():
    panel = panel_for(counts(1, 3, lambda d, lead, train: (50, 20, 10)[lead]))
    ever, lately, *_ = controls.luck_so_far(panel, np.full(3, 5.0))
    fade = np.exp(-1 / 5)
    assert np.exp(ever) == pytest.approx([1, 40 / 35, 60 / 40])
    assert np.exp(lately[2]) == pytest.approx((50 + 10 * fade) / (35 + 5 * fade))

    panel = panel_for(counts(2, 3, lambda *_: 5))
    slope = np.array([1.0, 3, 9, -1, -3, -9])
    mean, fading, _ = controls.prices_so_far(panel, np.full(6, 10.0), slope[:, None])
    assert mean[:3].tolist() == [1, 1, 2] and fading[:3] == pytest.approx([1, 0.75, 1.2])


def test_the_regression_of_two_prices_is_their_log_ratio():
    """With one level, η·Δp is the logarithm of the ratio of the counts, and its variance the sum of their inverses."""
    panel = panel_for(
        counts(
            1, 180, lambda d, lead, train: 3 if lead % 2 else 6, lambda d, lead, train: 30 if lead % 2 else 20
        )
    )
    fitted = fit_response(panel, Levels([Kind(labels(panel.market))]), Response(1, 5), [0], controlled=False)
    step = 10 / panel.markets[0].mean_fare
    assert fitted.response.elasticity * step == pytest.approx(np.log(2), rel=0.02)
    assert fitted.covariance[0, 0] * step**2 == pytest.approx(1 / 270 + 1 / 540, rel=0.15)


def test_the_interval_and_the_alternatives_at_its_ends():
    covariance = np.diag([0.04, 0.25, 0.01, 0.09])
    covariance[0, 1] = covariance[1, 0] = 0.05
    measured = Measured(Response(1.5, 5, 0.9), None, shown=(0, 1, 2), covariance=covariance, spread=2)
    assert measured.estimate(0) == pytest.approx((1.5, 1.1, 1.9)) and measured.estimate(2) == pytest.approx(
        (0.9, 0.7, 1)
    )
    weak, strong = measured.alternatives()
    assert weak == pytest.approx((1.1, 4.5, 0.9, 0)) and strong == pytest.approx((1.9, 5.5, 0.9, 0))

    weak, strong = Measured(
        Response(1.5, 5, 0, 1), None, shown=(0, 3), covariance=covariance, spread=2
    ).alternatives()
    assert (strong.early, weak.late) == pytest.approx(
        (1.9 + 2 * np.hypot(0.2, 0.12), 0.9 - 2 * np.hypot(0.2, 0.18))
    )
    weak, strong = Measured(Response(0.94, 4.8), None).alternatives()
    assert (weak.elasticity, strong.elasticity) == (0.47, 2)


def test_the_reported_elasticity_is_that_of_the_tickets_sold():
    cells = evidence_of(
        counts(3, 2, lambda d, lead, train: (10, 30)[lead], lambda d, lead, train: (60, 20)[lead])
    ).cells
    fare, late = cells.network.fare.item(), late_shares(np.array([0.5, 0.5]))
    measured = Measured(Response(1.0, 3, 0, 0.5), None, shown=(0, 1, 3), covariance=np.eye(4) / 100)
    found = reported_response(measured, cells, np.array([0.5, 0.5]))
    by_step = (1.2 * (1 - late) + 0.7 * late) / fare
    assert found["elasticity"].mean == pytest.approx((30 * by_step[0] * 20 + 10 * by_step[1] * 60) / 40)
    assert (found["eta"].mean, found["theta"].mean, found["flexible_dates"]) == (
        pytest.approx(1 / fare),
        pytest.approx(3 / fare),
        None,
    )
