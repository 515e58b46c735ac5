"""Each step of the patterns of demand, against sums over single dates and against SciPy."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from railyield.estimation import demand, patterns
from railyield.estimation.price_effect import NONE, Response
from railyield.estimation.usual_prices import UsualPrices, _smoothed
from railyield.scenarios.scenario import model_of
from tests.lines import HEADER, line
from tests.railyield.estimation.exports import MONDAY, counts, day, evidence_of

DATES = MONDAY.toordinal() + np.arange(42)
WEEK = np.array([1.1, 0.8, 0.8, 1, 1.4, 0.7, 1.2])


def smoothed(values, weights, at, width, dates=DATES):
    return np.average(values, weights=weights * stats.norm.pdf(dates, at, width))


@pytest.mark.parametrize("strength", [0.0, 0.5])
def test_weekdays_are_shrunk_by_the_share_of_their_spread_that_is_noise(strength):
    rng = np.random.default_rng(0)
    expected = rng.uniform(10, 100, 42)
    found = np.tile(WEEK, 6) ** strength * rng.lognormal(0, 0.1, 42)
    weights = expected / (expected + 25)
    relative = found / [smoothed(found, weights, date, 10) for date in DATES]
    by_weekday, weight = relative.reshape(6, 7), weights.reshape(6, 7)
    means = np.average(by_weekday, axis=0, weights=weight)
    within = (weight * (by_weekday - means) ** 2).sum() / 35
    f = means.var(ddof=1) / np.mean(within / weight.sum(axis=0))
    assert (f > 2.5) == bool(strength)
    shrunk = 1 + (1 - 1 / f) * (means / means.mean() - 1) * (f > 2.5)
    assert patterns._weekdays(found * expected, expected, DATES) == pytest.approx(shrunk)
    assert patterns._weekdays(found * expected, expected, DATES + 1) == pytest.approx(np.roll(shrunk, 1))


def test_weekdays_need_two_weeks():
    sold = 1e4 * np.tile(WEEK, 2)
    assert patterns._weekdays(sold, np.full(14, 1e4), DATES[:14]) == pytest.approx(WEEK, rel=0.01)
    assert (patterns._weekdays(sold, 1e4 * (np.arange(14) > 0), DATES[:14]) == 1).all()


def test_a_holidays_factor_is_drawn_towards_one():
    """A date that expects 100 has the precision 1 / (0.04 + 0.01) = 20, and the prior has 25."""
    holiday = np.zeros(42, int)
    holiday[[10, 30]] = 1
    sold = 90 * np.where(holiday, 2, 1)
    cells = SimpleNamespace(holiday=holiday, dates=DATES)
    factors, of_date = patterns._holidays(sold, np.full(42, 100.0), cells)
    assert factors == pytest.approx({1: 2 ** (40 / 65)}) and of_date == pytest.approx(factors[1] ** holiday)
    cells.holiday[:] = 2
    assert patterns._holidays(sold, np.full(42, 100.0), cells)[0] == {}


def test_a_public_holiday_in_the_school_holidays_has_both_factors():
    holiday = np.zeros(42, int)
    holiday[10:24] = 2
    holiday[15] = 3
    sold = 100.0 * np.array([1, 1, 1.5, 3])[holiday]
    factors, of_date = patterns._holidays(
        sold, np.full(42, 100.0), SimpleNamespace(holiday=holiday, dates=DATES)
    )
    assert factors == pytest.approx({2: (1.5**14 * 2) ** (20 / 305), 1: 2 ** (20 / 45)}, rel=0.02)
    assert of_date[15] == pytest.approx(factors[1] * factors[2])


@pytest.mark.parametrize(("slope", "width"), [(0, 1e9), (0.03, 7)])
def test_the_trend_is_flat_unless_a_curve_predicts_better(slope, width):
    rng = np.random.default_rng(0)
    found = 1 + slope * np.arange(42) + rng.normal(0, 0.05, 42)
    weights = rng.uniform(1, 2, 42)
    trend = np.array([smoothed(found, weights, date, width) for date in DATES])
    left_out = np.array([smoothed(found, weights * (date != DATES), date, width) for date in DATES])
    fitted, errors = patterns._trend(found, weights, DATES)
    assert fitted == pytest.approx(trend)
    assert errors == pytest.approx(np.abs((found - left_out) * (found - trend)) / trend**2, rel=1e-4)


@pytest.mark.parametrize("come", [1, 0.25])
def test_the_variance_of_dates_is_the_sample_variance_less_the_noise(come):
    sold = np.array([100.0, 300, 150, 250, 50, 350])
    noise = 1 / 100 + 0.05 * (1 - come) / come
    found = patterns._date_levels(sold, np.full(6, 100.0), np.full(6, come), DATES[:6])
    variance = (sold / 200).var(ddof=1) - noise / 2
    assert found.trend == pytest.approx(np.full(6, 2)) and found.variance == pytest.approx(variance)
    posterior = stats.gamma(1 / variance + sold / 100 / noise, scale=1 / (1 / variance / 2 + 1 / noise))
    assert found.level == pytest.approx(posterior.mean())


def test_trains_are_alike_if_they_leave_one_station_at_about_one_time():
    rows = ["T,A,B,1,9,9,07:00", "T,B,C,1,9,9,08:00", "U,A,B,1,9,9,08:30", "V,B,C,1,9,9,08:00"]
    network = model_of(line(rows, header=f"{HEADER},departs")).network
    near = np.exp(-4)
    found = patterns.likeness(network, network.product_train)
    assert found == pytest.approx(np.array([[1, near, 0], [near, 1, 0], [0, 0, 1]]))


@pytest.mark.parametrize("strength", [0.02, 0.2])
def test_a_trains_own_weekday_is_a_random_effect(strength):
    rng = np.random.default_rng(0)
    gaps = strength * rng.normal(size=(7, 2)) + rng.normal(0, 0.1, (6, 7, 2))  # weeks, weekdays, trains
    within = gaps.var(axis=0, ddof=1).mean()
    between = (gaps.mean(axis=0) ** 2).mean() - within / 6
    credibility = between / (between + within / 6) if strength > 0.1 else 0
    found = patterns._train_weekdays(
        50 * (1 + gaps.reshape(42, 2)), np.full((42, 2), 50.0), np.arange(42) % 7, np.eye(2)
    )
    assert found == pytest.approx(1 + credibility * gaps.mean(axis=0).T)


def test_a_trains_luck_is_a_gamma_posterior_whose_variance_comes_by_moments():
    sold, expected = np.array([[10.0, 40], [45, 105]]), np.array([[25.0, 25], [75, 75]])
    luck, variance = patterns._own_luck(sold, expected)
    assert variance == pytest.approx(((450 - 50) / 4 + (1800 - 150) / 16) / (1250 / 4 + 11250 / 16))
    assert luck == pytest.approx(stats.gamma(1 / variance + sold, scale=1 / (1 / variance + expected)).mean())
    # Of two counts around 100, the excess must pass 2 · √(2 · 2 · 100²) = 400.
    for apart, variance in ((17, 0), (18, (648 - 200) / 20_000)):
        found = patterns._own_luck(100 + np.array([[apart, -apart]]), np.full((1, 2), 100.0))
        assert found[1] == pytest.approx(variance)


def test_the_variance_of_markets_allows_for_the_fitted_level_of_the_day():
    rng = np.random.default_rng(0)
    shares = np.array([0.5, 0.3, 0.2])
    sold = rng.poisson(100 * shares * rng.gamma(25, 0.04, (20_000, 3)))
    found = patterns._market_variance(sold, sold.sum(axis=1, keepdims=True) * shares)
    assert found == pytest.approx((0.04, 0.38), rel=0.06)
    # Two pairs around 100: the excess must pass 3 · √(2 · 2 · 100²) = 600.
    for apart, variance in ((18, 0), (19, (722 - 100) / 10_000)):
        found = patterns._market_variance(100 + np.array([[apart, -apart]]), np.full((1, 2), 100.0))
        assert found == pytest.approx((variance, 0.5))


def test_the_spreads_of_the_line_and_its_markets_are_told_apart_in_parties():
    cells = evidence_of(
        pd.concat([counts(400, 1, lambda *_: 5, journey=pair) for pair in ("AB", "BC")])
    ).cells
    rng = np.random.default_rng(0)
    level = rng.gamma(1 / 0.15**2, 0.15**2, (400, 1)) * rng.gamma(1 / 0.2**2, 0.2**2, (400, 2))
    sold = 4.0 * rng.poisson(50 * level * WEEK[cells.weekday, None])
    found = patterns.find_patterns(sold, np.full((400, 2), 200.0), np.ones(400), cells, 4.0)
    assert (found.cv, found.market_cv) == pytest.approx((0.15, 0.2), rel=0.12)
    assert np.corrcoef(found.luck[:, 0], level.mean(axis=1))[0, 1] > 0.85


def test_four_dates_show_no_spread():
    for dates, is_told in ((4, False), (5, True)):
        found = demand.estimate_demand(evidence_of(counts(dates, 2, lambda *_: 50)), NONE, None).patterns
        assert np.isfinite([found.cv, found.market_cv]).tolist() == [is_told] * 2


def test_dates_still_on_sale_are_not_taken_for_quiet_ones():
    evidence = evidence_of(counts(12, 4, lambda d, lead, train: (40, 30, 20, 10)[lead]), today=day(8))
    found = demand.estimate_demand(evidence, NONE, None)
    assert demand.plain_means(evidence.cells) == pytest.approx([100])
    assert found.levels == pytest.approx(np.full(12, 100)) and not found.too_thin.any()
    assert found.curve.pace == pytest.approx([0.1, 0.2, 0.3, 0.4], rel=1e-3)


def test_the_demand_of_a_train_that_always_fills_is_read_off_its_curve():
    """Demand doubles each day, to 1,260 in all. The train fills on the fifth day of six."""
    evidence = evidence_of(
        counts(7, 6, lambda d, lead, train: (0, 100, 160, 80, 40, 20)[lead]), {"capacity": 400}
    )
    found = demand.estimate_demand(evidence, NONE, None)
    assert found.usable.tolist() == [[True] * 4 + [False] * 2] * 7
    assert found.flows == pytest.approx([1260], rel=1e-3)
    assert (found.curve.tau, found.curve.extrapolated) == pytest.approx((1 / np.log(2), 48 / 63), rel=1e-3)


def test_the_passengers_of_a_closed_train_are_not_counted_twice():
    """Nobody leaves the line, so T sells U's tickets too on the day that U is off sale."""
    sales = counts(
        7, 3, lambda d, lead, train: 0 if lead == 2 else 200 if (d, lead) == (3, 0) else 100, trains="TU"
    )
    found = demand.estimate_demand(evidence_of(sales.drop(index=19)), NONE, None)
    assert found.flows == pytest.approx([200, 200], rel=1e-3)
    assert found.from_closed[3] == pytest.approx([1.5, 1], rel=1e-3) and found.from_closed[
        2
    ] == pytest.approx(1)


def test_shoppers_switch_by_the_same_money_on_short_and_long_journeys():
    def sales(fare, journey):
        def price(d, lead, train):
            return fare + (1, -1)[lead] * (train == "T")

        return counts(1, 2, lambda *_: 50, price, "TU", journey)

    evidence = evidence_of(pd.concat([sales(20, "AB"), sales(60, "BC")]))
    found = demand._effects(evidence, Response(0.0, 4.0), None, np.ones(4), np.full(2, 0.5))
    share = 1 / (1 + np.exp([-0.1, 0.1]))  # θ is 4 over the mean fare of 40
    assert found == pytest.approx(2 * np.array([share, 1 - share] * 2))


def test_the_spread_of_a_day_of_sale_comes_by_moments():
    cells = evidence_of(counts(1, 2, lambda *_: 5, trains="TU")).cells
    sold, expected = np.array([[70.0, 100], [60, 150]]), np.array([[50.0, 150], [50, 150]])
    variance = ((900 - 100) / 16 + (2500 - 300) / 100) / (10_000 / 16 + 90_000 / 100)
    assert demand._day_cv(cells, sold, expected) == pytest.approx(variance**0.5)


def test_the_lasting_part_of_luck_is_a_slope_with_the_benefit_of_the_doubt():
    cells = evidence_of(counts(2, 2, lambda *_: 5)).cells
    sold, expected = np.array([[150.0, 360], [50, 240]]), np.array([[100.0, 300]] * 2)
    doubt = 3 * np.sqrt(2 * 2) / 100
    found = demand._lasting(cells, sold, expected, np.array([0.25, 0.75]))
    assert found == pytest.approx((2 * 0.5 * 0.2 + doubt) / (2 * (0.25 - 0.01) + doubt))


def test_proportional_fitting_recovers_a_table_of_factors():
    cells = evidence_of(counts(3, 2, lambda *_: 5, trains="TU")).cells
    exposure = np.random.default_rng(0).uniform(1, 2, (6, 2))
    sold = 1e6 * exposure * np.outer([1, 2, 4], [1, 3]).reshape(6, 1) * [0.2, 0.8]
    size, of_date = demand._sizes(cells, sold, exposure, np.full(2, 0.5))
    assert size / size[0] == pytest.approx([1, 3]) and of_date / of_date[0] == pytest.approx(
        [1, 2, 4], rel=1e-4
    )


def test_usual_prices_follow_a_straight_line_where_no_ticket_was_sold():
    tickets = np.zeros((1, 2, 10))
    tickets[0, 0, [2, 4, 6]] = 100
    found = _smoothed(tickets, tickets * (1 + 0.1 * np.arange(10)))
    assert found[0, 0] == pytest.approx(1 + 0.1 * np.arange(10))
    assert found[0, 1] == pytest.approx(1.4 + 0.1 * np.arange(10))


def test_usual_prices_never_fall_with_the_load():
    tickets = np.full((1, 1, 10), 100.0)
    multiples = np.array([1, 1, 1, 1, 2, 1, 1, 1, 1, 1])
    # Each step has 100 tickets of its own, and 21 at the mean of 1.1.
    low, high = (np.array([100, 200]) + 21 * 1.1) / 121
    found = _smoothed(tickets, tickets * multiples)
    assert found.ravel() == pytest.approx([low] * 4 + [(low + high) / 2] * 6)


def test_usual_prices_are_found_by_load_and_leave_out_full_trains():
    evidence = evidence_of(counts(8, 1, lambda *_: 500, lambda d, *_: (20, 22, 24, 50)[d % 4]))
    usual = UsualPrices(evidence.cells, evidence.cells.multiple, np.tile([0.15, 0.35, 0.55, 1.0], 2)[:, None])
    assert usual.tables[0, 0] * evidence.cells.network.fare == pytest.approx(19 + np.arange(10))


@pytest.mark.parametrize(("dates_that_fall", "may_fall"), [(1, False), (3, True)])
def test_prices_may_fall_if_they_did_on_more_than_a_tenth_of_the_trains(dates_that_fall, may_fall):
    def price(d, lead, train):
        return (30, 20)[lead if d >= dates_that_fall else 1 - lead]

    cells = evidence_of(counts(20, 2, lambda *_: 5, price)).cells
    assert UsualPrices(cells, cells.multiple, np.zeros((20, 2))).may_fall == may_fall


def test_the_stages_of_usual_prices_start_at_shares_of_the_tickets():
    """Before each day, 0, 0.5%, 3%, 10%, 15%, 40% and 90% are sold."""
    cells = evidence_of(counts(1, 7, lambda d, lead, train: (5, 25, 70, 50, 250, 500, 100)[6 - lead])).cells
    assert UsualPrices(cells, cells.multiple, np.zeros((1, 7))).days_before.tolist() == [7, 5, 4, 2, 1]


def test_what_is_foreseen_and_the_luck_together_give_back_each_dates_level():
    cells = evidence_of(counts(84, 1, lambda *_: 5)).cells
    luck = np.random.default_rng(0).lognormal(0, 0.1, 84)
    level = np.linspace(0.5, 1.5, 84) * luck
    found = patterns.find_patterns(1e4 * level[:, None], np.full((84, 1), 1e4), np.ones(84), cells, 1.0)
    assert (found.foreseen(cells) * found.luck).ravel() == pytest.approx(level, rel=0.02)
    assert found.luck[14:-14, 0] == pytest.approx(luck[14:-14], abs=0.08)


def test_a_journey_that_is_seen_only_on_a_full_train_keeps_its_plain_mean():
    """A to B fills its leg at once. B to C sells hardly anything, but on a leg with room."""
    full = counts(4, 3, lambda d, lead, train: 51 * (lead == 2))
    quiet = counts(4, 3, lambda d, lead, train: 1 * (d == lead == 0), trains="U", journey="BC")
    busy = counts(4, 3, lambda *_: 7, trains="V", journey="CD")
    found = demand.estimate_demand(evidence_of(pd.concat([full, quiet, busy]), {"capacity": 51}), NONE, None)
    assert found.too_thin.tolist() == [True, False, False]
    assert found.flows == pytest.approx([51, 0.25, 21], rel=0.02)


def test_a_hidden_step_of_an_exponential_curve_is_filled_in():
    edges = np.array([0.0, 4, 5, 6, 7])
    shares = np.diff(np.exp(edges / 2)) / np.expm1(3.5)
    seen = np.array([1000, 500, 31, 29])
    found = demand._curve(edges, 3 * shares * seen, seen, np.full(4, 1000))
    assert found.pace == pytest.approx(shares, rel=1e-4)
    assert (found.tau, found.extrapolated) == pytest.approx((2, shares[3]), rel=1e-4)


def test_parties_of_four_show_the_patterns_of_a_quarter_as_many_single_tickets():
    cells = evidence_of(counts(42, 1, lambda *_: 5)).cells
    sold = np.random.default_rng(0).poisson(30 * np.tile(WEEK, 6))[:, None]
    alone, in_parties = (
        patterns.find_patterns(size * sold, np.full((42, 1), 30.0 * size), np.ones(42), cells, size)
        for size in (1, 4)
    )
    assert in_parties.luck == pytest.approx(alone.luck) and in_parties.weekdays == pytest.approx(
        alone.weekdays
    )
