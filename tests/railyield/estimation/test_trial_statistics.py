"""The statistics of a trial, against values worked by hand and a regression with dummy columns."""

import math

import numpy as np
import pytest
from scipy import stats

from railyield.estimation.trial import power
from railyield.estimation.trial.arms import Arms, draw_arms, share_beside, share_nearby
from railyield.estimation.trial.effect import Effect, Regression, between_arms, miss_allowed
from railyield.estimation.trial.power import Rehearsal, Truth
from railyield.estimation.trial.takings import Rows, days_before_for, takings_of
from tests.railyield.estimation.exports import bookings_of, rows_of

NAN = np.nan
ARMS = draw_arms(2, 28, 4, np.random.default_rng(0))
EVERY_DATE = np.ones((2, 28), bool)


def test_pairs_of_blocks_are_numbered_through_the_groups():
    assert Arms(np.zeros((2, 5), bool), 1).pairs.tolist() == [[0, 0, 1, 1, 2], [3, 3, 4, 4, 5]]


def test_the_draw_that_is_kept_shares_the_weekdays_better_than_chance():
    """With blocks of 4, the 28 dates have four coins, so 16 equally likely designs."""
    is_second = np.array([0, 0, 0, 0, 1, 1, 1, 1] * 3 + [0, 0, 1, 1])
    designs = (np.array(list(np.ndindex(2, 2, 2, 2)))[:, np.arange(28) // 8]) ^ is_second

    def imbalance(treated):
        return ((treated.reshape(-1, 4, 7).sum(axis=1) - 2) ** 2).sum(axis=1)

    drawn = draw_arms(300, 28, 4, np.random.default_rng(0)).treated
    assert set(map(tuple, drawn.astype(int))) <= set(map(tuple, designs))
    assert np.median(imbalance(drawn)) == imbalance(designs).min() < imbalance(designs).mean()


def test_the_share_of_the_dates_nearby_that_is_treated():
    treated = np.array([[True, True, False, False]])
    runs = np.ones((1, 8), bool)
    assert share_beside(treated, runs, 1).tolist() == [[0.5, 0.5, 0.5, 0]]
    assert share_beside(treated, runs, 2).tolist() == [[0, 0, 0.5, 0.5]]
    assert share_nearby(treated, runs) == pytest.approx(np.array([[2, 2, 3, 1]]) / 6)
    runs[0, [1, 4]] = False  # the eve of the trial, and its third date
    assert share_beside(treated, runs, 1).tolist() == [[1, 1, 0.5, 0]]


def test_the_interval_of_an_effect_is_students():
    ends = stats.t(5, 0.1, 0.02).interval(0.9)
    assert Effect(0.1, 0.02, 5).within(0.1) == pytest.approx(np.expm1([0.1, *ends]))
    assert (miss_allowed(10, 11), miss_allowed(11, 11)) == pytest.approx((0.0005, 0.045))


def by_dummies(outcome, foreteller, kept):
    """The logarithm of the ratio by weighted least squares, with a column for each group and weekday."""
    stratum = (7 * np.arange(2)[:, None] + np.arange(28) % 7)[kept]
    y, treated = outcome[kept], ARMS.treated[kept]
    usual = np.array([y[stratum == one].mean() for one in stratum])
    relative = (foreteller / np.tile(foreteller.reshape(2, 4, 7).mean(axis=1), 4))[kept]
    columns = np.column_stack([treated, relative, np.eye(14)[stratum]])
    slope = np.linalg.lstsq(columns * usual[:, None] ** 0.5, y / usual**0.5)[0][0]
    untreated = 1 - slope * np.average(treated, weights=usual)
    return np.log1p(slope / untreated)


def test_the_effect_and_its_jackknife_error_are_those_of_a_plain_regression():
    rng = np.random.default_rng(0)
    foreteller = rng.uniform(5, 15, (2, 28))
    outcome = (
        foreteller * [[1], [4]] * (1 + np.arange(28) % 7) * 1.2**ARMS.treated * rng.lognormal(0, 0.1, (2, 28))
    )
    without = np.array([by_dummies(outcome, foreteller, ARMS.pairs != pair) for pair in range(8)])
    error = np.sqrt(7 / 8 * ((without - without.mean()) ** 2).sum())
    found = between_arms(outcome, ARMS, EVERY_DATE, [foreteller])
    assert found == pytest.approx((by_dummies(outcome, foreteller, EVERY_DATE), error, 7))


def test_what_was_foretold_is_taken_out_of_the_adjusted_outcome():
    foreteller = np.random.default_rng(0).uniform(5, 15, (2, 28))
    used = EVERY_DATE.copy()
    used[0, 3] = False
    adjusted = Regression(7 * foreteller, [ARMS.treated], [foreteller], used).adjusted()
    np.testing.assert_allclose(adjusted, np.where(used, 0, NAN), atol=1e-9)


@pytest.mark.parametrize(("dates", "block", "is_told"), [(12, 2, True), (11, 2, False), (28, 7, False)])
def test_an_effect_needs_three_pairs_and_five_dates_to_spare(dates, block, is_told):
    treated = (np.arange(dates) // block % 2 == 0)[None]
    outcome = np.random.default_rng(0).uniform(9, 11, (1, dates))
    assert np.isfinite(between_arms(outcome, Arms(treated, block), outcome > 0).log) == is_told


def test_a_foreteller_needs_five_more_dates():
    for dates, is_used in ((16, False), (17, True)):
        treated = (np.arange(dates) // 2 % 2 == 0)[None]
        outcome = np.random.default_rng(0).uniform(9, 11, (1, dates))
        found = Regression(outcome, [treated], [outcome], outcome > 0).log_ratio()
        assert (abs(found) < 1e-9) == is_used


def test_an_untreated_date_gains_from_treated_neighbours_and_the_reverse():
    truth = Truth(np.full((1, 4), 100.0), np.full((1, 4), 200.0), [0.1, 0.02])
    arms = Arms(np.array([[True, True, False, False]]), 2)
    assert truth.under(arms) == pytest.approx(np.array([[200, 190 - 2, 106, 101]]) - [2, 0, 0, 0])


def test_the_least_gain_that_a_short_trial_detects():
    rehearsed = Rehearsal(block=5, dates=76, groups=1, deviation=0.01, bias=0.0)
    assert rehearsed.deviation_in(4) == pytest.approx(0.01 * math.sqrt(64 / 16))
    assert rehearsed.detectable(4) == pytest.approx(0.02 * stats.t(2).ppf([0.9775, 0.8]).sum())
    assert rehearsed._replace(block=7).detectable(4) == math.inf
    biased = rehearsed._replace(deviation=0.009, bias=-0.02)
    assert power.best_for([biased, rehearsed], 4) is rehearsed
    assert power.weeks_needed([rehearsed], 1.0) == 4
    assert power.weeks_needed([rehearsed], rehearsed.detectable(156)) == 156


def rows(group, departure, lead, sold, price):
    group, departure, lead, sold, price = np.broadcast_arrays(
        group, departure, lead, 1.0 * np.array(sold), price
    )
    return Rows(group, departure, lead, sold, price, sold, 10 * sold)


def test_the_rows_of_an_export_are_net_of_refunds():
    sales = rows_of(("A", "B", 3, 2, 20), ("A", "B", 2, 3, 30), ("B", "C", 1, 1, 9))
    bookings = bookings_of(sales.assign(status=["sold", "cancelled", "sold"], refund=[0, 75, 0]))
    found = Rows.of(bookings, np.array([0, 0, -1]), np.full(3, 20.0))
    assert np.array(found[2:]).tolist() == [[3, 2], [2, 3], [1, 1.5], [2, 0], [40, 15]]


def test_the_treatment_starts_once_a_quarter_of_the_tickets_are_sold():
    assert days_before_for(rows(0, 0, np.arange(6), [30, 20, 20, 10, 10, 10], 1.0)) == 3
    assert days_before_for(rows(0, 0, np.arange(2), [90, 10], 1.0)) == 1


def test_takings_by_group_and_date():
    """With the treatment from 2 days before, a sale is early from 5 days before."""
    own = rows(1, 101, [6, 5, 4, 3, 2, 1, 0], [1, 3, 50, 50, 1, 3, 9], [0.6, 1, 9, 9, 1, 2, NAN])
    others = rows(0, [97, 98, 100, 102, 103, 104], 0, 7, 1.0)
    found = takings_of(Rows(*map(np.concatenate, zip(own, others, strict=True))), 2, 100, 2, 2)
    assert found.tickets.tolist() == (found.revenue / 10).tolist() == [[7, 0], [0, 117]]
    assert found.runs.astype(int).tolist() == [[1, 0, 1, 0, 1, 1], [0, 0, 0, 1, 0, 0]]
    own_date = [table[1, 1] for table in (found.early_price, found.late_price, found.late_spread)]
    assert own_date == pytest.approx([0.9, 1.75, np.std([1, 2, 2, 2])])
    assert found.early_tickets[1, 1] == pytest.approx(4)
    swapped = found.in_order(np.array([1, 0]))
    assert swapped.tickets.tolist() == [[0, 7], [117, 0]] and swapped.runs.sum() == 2
    assert swapped.has_rows.tolist() == [[False, True], [True, False]]


def test_a_good_day_of_sale_lifts_the_dates_that_met_it():
    """One calendar day sells double. It is one of the 30 days of sale of the dates 15 to 44."""
    date, lead = np.indices((90, 30)).reshape(2, -1)
    sold = 100.0 * np.where(date - lead == 15, 2, 1)
    found = takings_of(rows(0, 1000 + date, lead, sold, 1.0), 1, 1005, 25, 1)
    met_it = np.arange(5, 30) >= 15
    assert found.selling_days[0] / found.selling_days[0, 0] == pytest.approx(1 + met_it / 30, abs=0.008)
    assert found.early_tickets[0] / found.early_tickets[0, 0] == pytest.approx(np.ones(25), abs=0.008)


def test_the_noise_of_a_date_is_that_of_a_difference_of_two_means():
    """Between two halves of n dates the error is 2σ/√n. The spill to other dates about doubles that."""
    revenue = np.random.default_rng(0).normal(100, 5, 140)
    takings = takings_of(rows(0, np.arange(140), 0, revenue, 1.0), 1, 0, 140, 1)
    deviations = [
        power.rehearse(takings, Truth(takings.revenue, takings.revenue), block, rng, 30).deviation
        for rng in [np.random.default_rng(0)]
        for block in (4, 5, 7)
    ]
    assert power.noise_of(takings, 90) == pytest.approx(np.mean(deviations) * math.sqrt(140 - 12))
    assert 0.1 < power.noise_of(takings, 90) < 0.25
    exact = Truth(np.full((1, 140), 100.0), np.full((1, 140), 120.0))
    found = power.rehearse(takings, exact, 7, np.random.default_rng(0), 5)
    assert (found.bias, found.deviation) == pytest.approx((0, 0), abs=0.005)
