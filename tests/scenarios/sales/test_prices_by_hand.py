"""Each step from what was paid to what was posted, on a few tickets worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from railyield.scenarios.files.cells import Cells
from railyield.scenarios.sales import grouping, prices
from railyield.scenarios.sales.posted import labelled, levels, likeliest, odd, rounding, tariffs, unlabelled
from railyield.scenarios.sales.posted.sightings import Sales, Sightings
from railyield.scenarios.sales.posted.tariffs import Tariff
from railyield.scenarios.sales.posted.telling import _Rows
from tests.scenarios.sales.made_up import DAY, day, read

NAN = np.nan


def sales(*journeys):
    """Each journey is a list of days, and each day a list of the prices of its tickets."""
    days = [(number, paid) for number, journey in enumerate(journeys) for paid in journey]
    rows = [(journey, number, price) for number, (journey, paid) in enumerate(days) for price in paid]
    journey, number, paid = map(np.array, zip(*rows, strict=True))
    return Sales(0 * journey, journey, number, 1.0 * paid, np.ones(len(paid)))


def seen(*journeys):
    return Sightings(sales(*journeys), np.zeros(1, int))


def export(*rows):
    """Each row is the date, the lead, the price and how many tickets paid it."""
    listed = [
        ("T", "A", "B", day(date), day(date - lead), price)
        for date, lead, price, count in rows
        for _ in range(count)
    ]
    return pd.DataFrame(listed, columns=[*DAY, "price"])


def as_paid(*rows):
    bookings, _ = read(export(*rows))
    return replace(bookings, price=bookings.paid)


@pytest.mark.parametrize("seed", range(4))
def test_groups_of_rows_are_those_of_pandas(seed):
    rng = np.random.default_rng(seed)
    group, values, weights = rng.integers(0, 6, 40), rng.integers(0, 5, 40) / 2, rng.integers(1, 4, 40)
    table = pd.DataFrame({"group": group, "value": values, "large": rng.integers(0, 2, 40) * 2**40})
    assert (
        grouping.numbered(*table.T.to_numpy()[:2]).tolist()
        == table.groupby(["group", "value"]).ngroup().tolist()
    )
    assert (
        grouping.numbered(group, *[table.large.to_numpy()] * 2).tolist()
        == table.groupby(["group", "large"]).ngroup().tolist()
    )
    repeated = table.loc[table.index.repeat(weights)].groupby("group").value
    assert grouping.medians(group, values, 6, weights).tolist() == repeated.median().tolist()
    assert (
        grouping.commonest(group, values, 6, weights).tolist()
        == repeated.agg(lambda x: x.mode().max()).tolist()
    )
    assert grouping.different(group, values, 6).tolist() == repeated.nunique().tolist()
    assert grouping.one_of_each(group).tolist() == [group.tolist().index(k) for k in range(6)]


def test_the_nearest_value_of_a_group():
    found = grouping.nearest_in_group(
        np.array([0, 0, 0, 1, 2]),
        np.array([1.0, 15, 16, 0, 10]),
        np.array([0, 0, 1]),
        np.array([20.0, 10, 99]),
    )
    assert found.tolist() == [1, 1, 0, 2, -1]


def test_coins_and_their_slack():
    assert [rounding.decimal_coin(coin) for coin in (0.05, 70.0, 0.0)] == [0.01, 10, 0]
    assert rounding.to_coins(np.array([0.1, 1.25, 1.24]), 0.5).tolist() == [0.5, 1.5, 1]
    assert rounding.tidied(np.array([1234.56, 0.0123456, 0]), 3).tolist() == [1235, 0.0123, 0]
    assert rounding.coin_of_reductions(np.array([0, 20.0, 40, 60])) == 2
    assert rounding.slack_of(np.array([1.0, 18, 900]), 1) == pytest.approx([0.15, 0.05, 0.01])


@pytest.mark.parametrize(
    ("before", "after", "step"),
    [
        (20, 30, 1),
        (20.3, 29.5, 1),
        (21, 30, 0),
        (20, 29, 0),
        (30, 20, -1),
        (29.5, 20.3, -1),
        (30, 30, 0),
        (20, 20, 0),
    ],
)
def test_two_prices_are_a_step_if_the_days_beside_lie_on_either_side(before, after, step):
    found = seen([[before], [20, 30], [after]], [[30]]).steps(np.arange(4), np.full(4, 30), np.full(4, 20))
    np.testing.assert_array_equal(found, [NAN, step, NAN, NAN])


@pytest.mark.parametrize(("telling", "goes_with_price"), [(3, True), (1, False)])
def test_labels_go_with_the_price_if_they_explain_a_tenth_more_differences(telling, goes_with_price):
    """Each day has two tickets of each label. On five days, all four differ."""
    days = [[20, 20, 10, 10]] * telling + [[1, 2, 3, 4]] * 5 + [[20] * 4] * (15 - telling)
    assert labelled._goes_with_price(None, np.tile([0, 0, 1, 1], 20), sales(days)) == goes_with_price


@pytest.mark.parametrize(
    ("tickets", "name", "goes_with_price"),
    [(5, "Child", True), (5, "Flex", True), (5, "Web", False), (6, "Child", False)],
)
def test_with_under_five_pairs_of_tickets_the_names_decide(tickets, name, goes_with_price):
    label = 1 * (np.arange(tickets) == 0)
    assert (
        labelled._goes_with_price(Cells.of(["Adult", name]), label, sales([[20] * tickets]))
        == goes_with_price
    )


@pytest.mark.parametrize(
    ("second", "is_fixed"), [([9] * 4, True), ([9] * 8 + [7], True), ([9] * 6 + [7], False), ([9] * 3, False)]
)
def test_a_fare_is_fixed_if_it_changes_a_quarter_as_often_as_any(second, is_fixed):
    """All six pairs of the first type differ. Of the second's, none of 6, 8 of 36, 6 of 21, and none of only 3."""
    label = np.array([0] * 4 + [1] * len(second))
    assert labelled._are_fixed(label, sales([[1, 2, 3, 4, *second]]), 2).tolist() == [False, is_fixed]


def test_the_meetings_of_two_types():
    own = np.array([1, 0, 0, 1, 1, 0, 1, 0], bool)
    found = labelled._meetings(sales([[1] * 3, [1] * 3, [1], [1]]), own, ~own)
    assert found == pytest.approx((1 + 2 * 0.5, 3 * 4 / 8))


@pytest.mark.parametrize(("steady_days", "multiple"), [(7, 0.5), (6, NAN)])
def test_a_ratio_is_steady_if_seven_tickets_in_ten_pay_it(steady_days, multiple):
    sold = sales([[40 + d, (40 + d) * (0.5 if d < steady_days else d / 10)] for d in range(10)])
    own = np.arange(20) % 2 == 1
    np.testing.assert_equal(labelled._steady_ratio(sold, own, np.where(own, NAN, sold.paid), 0.01), multiple)


@pytest.mark.parametrize(
    ("names", "second", "multiples"),
    [
        (["Adult", "Web"], lambda price: price / 2, [1, 0.5]),
        (["Child", "Adult"], lambda price: 2 * price, [0.5, 1]),
        (["Flex", "Saver"], lambda price: price / 2, [2, 1]),
        (["Adult", "Flex"], lambda price: 90, [1, NAN]),
        (["Adult", "Web"], lambda price: 90, [1, NAN]),
    ],
)
def test_the_multiples_of_types_that_are_sold_together(names, second, multiples):
    sold = sales([[price, price, second(price)] for price in range(20, 40, 2)])
    np.testing.assert_equal(labelled.multiples_of(names, np.tile([0, 0, 1], 10), sold, 0.01), multiples)


@pytest.mark.parametrize(("name", "multiple"), [("Late", 1), ("Child", 0.5), ("Flex", NAN)])
def test_a_type_that_is_sold_on_other_days_goes_by_its_name(name, multiple):
    sold = sales(*[[[price] * 2, [price / 2] * 2] for price in range(20, 40, 2)])
    found = labelled.multiples_of(["Early", name, "Unsold"], np.tile([0, 0, 1, 1], 10), sold, 0.01)
    np.testing.assert_equal(found, [1, multiple, 1])


def beside_a_top_fare(partners, at_the_top=1, journeys_without=0):
    return seen([[price, price, *[99] * at_the_top] for price in partners], *[[[20]]] * journeys_without)


@pytest.mark.parametrize(
    ("sightings", "is_flexible"),
    [
        (beside_a_top_fare([20, 30] * 5), True),
        (beside_a_top_fare([20, 30] * 4 + [20]), False),
        (beside_a_top_fare([20] * 8 + [30] * 2), True),
        (beside_a_top_fare([20] * 9 + [30]), False),
        (beside_a_top_fare([20, 30] * 5, journeys_without=2), True),
        (beside_a_top_fare([20, 30] * 5, journeys_without=3), False),
        (beside_a_top_fare([20, 30, 40, 50, 60] * 2, at_the_top=3), True),
        (beside_a_top_fare([20, 30, 40, 50, 50] * 2, at_the_top=3), False),
        (seen(*[[[price], [price, price, 99]] for price in [20, 30] * 5]), False),
    ],
)
def test_a_flexible_fare_stays_on_sale_beside_several_others(sightings, is_flexible):
    assert unlabelled.own_fares(sightings).tolist() == ((sightings.price == 99) & is_flexible).tolist()


def test_a_thin_market_has_a_flexible_fare_if_the_busy_ones_do():
    sold = sales([[price, price, 99] for price in [20, 30] * 5], [[10, 50]])
    sightings = Sightings(sold._replace(service=sold.journey), np.arange(2))
    assert set(sightings.price[unlabelled.own_fares(sightings)]) == {50, 99}


@pytest.mark.parametrize(
    ("journeys", "multiples"),
    [
        ([[[40], [40, 40, 20], [40]]] * 5, [0.5]),
        ([[[40], [40, 40, 20], [40]]] * 4, []),
        ([[[20], [40, 40, 20], [40]]] * 5, []),
        ([[[20], [20, 20, 30], [20]]] * 5, [1.5]),
        ([[[20], [20, 20, 60], [20]]] * 5, [0.333]),
        ([[[40], [40, 40, 38], [40]]] * 5, []),
        ([[[40], [40, 40, 20], [40]]] * 6 + [[[20], [40, 40, 20], [40]]] * 4, [0.5]),
        ([[[40], [40, 40, 20], [40]]] * 5 + [[[20], [40, 40, 20], [40]]] * 5, []),
        ([[[60], [60, 60, 30], [60]]] * 6 + [[[60], [60, 60, 40], [60]]] * 5, [0.5, 0.667]),
    ],
)
def test_a_ratio_marks_a_type_if_it_recurs_and_is_no_step(journeys, multiples):
    assert unlabelled.recurring_multiples(seen(*journeys), 0.01) == multiples


def test_a_recurring_ratio_knows_its_days_and_the_share_of_its_dearer_price():
    (found,) = unlabelled._recurring_ratios(seen(*[[[40], [40, 40, 20], [40]]] * 6), 0.01)
    assert found == pytest.approx((np.log(2), 6, 0.8))
    assert [unlabelled._usual(value) for value in (0.752, 0.76, 0.66666)] == [0.75, 0.76, 0.667]
    assert unlabelled._densest(np.array([0.9, 0.5, 0.51, 0.1, 0.505, 0.91])) == 0.505


@pytest.mark.parametrize(
    ("size", "days", "step_days", "is_across"),
    [(0.9, 9, 20, True), (0.5, 9, 20, True), (0.8, 9, 20, False), (0.9, 10, 20, False), (0.9, 9, 9, False)],
)
def test_a_rare_ratio_may_be_a_type_and_a_step_together(size, days, step_days, is_across):
    ratio = unlabelled._Ratio
    assert (
        unlabelled._is_across_a_step(ratio(size, days, 0), [ratio(0.7, 40, 0)], [ratio(0.2, step_days, 0)])
        == is_across
    )


def test_the_evidence_for_a_reading():
    sightings = seen([[40, 40, 20], [20], [44]])
    amounts = likeliest._Amounts(sightings.service, sightings.price, 0.01)
    assert amounts.at(2).tolist() == [1, 3, 1, 3]
    assert likeliest._tickets_at(sightings, amounts, 2).tolist() == [2, 0, 0, 0]
    assert likeliest._tickets_at(sightings, amounts, 0.5).tolist() == [0, 1, 0, 0]
    found = likeliest._days_posted(
        np.array([[0, 1, 0, 2], [1, 3, 1, 3]]), np.array([[1, 2, 3, 4], [5, 6, 7, 8]]), 3
    )
    assert found.tolist() == [[3, 12, 1, 0], [9, 0, 7, 0]]
    posted = np.log([sightings.price, 2 * sightings.price])
    nearness = likeliest._nearness(sightings, posted, np.array([1, 0, 1, 0]))
    apart = np.array([[2, 1, 2, 1.1], [1, 2, 1, 2.2]])
    assert nearness == pytest.approx(0.05 + apart ** (-1 / 0.15))


@pytest.mark.parametrize(("as_a_type", "reading"), [(3, 1), (2, 0)])
def test_a_price_that_is_nearly_always_a_types_is_so_when_alone(as_a_type, reading):
    sightings = seen([[20, 40]] * as_a_type + [[20]])
    amounts = likeliest._Amounts(sightings.market, sightings.price, 0.01)
    found = likeliest._with_the_rest(sightings, amounts, np.array([1, 0] * as_a_type + [0]))
    assert found.tolist() == [1, 0] * as_a_type + [reading]
    assert likeliest._have_rungs(seen([range(1, 81)]), 2) and not likeliest._have_rungs(
        seen([range(1, 82)]), 2
    )


@pytest.mark.parametrize(
    ("price", "tickets", "is_far"),
    [(13, 2, True), (13, 3, False), (14, 2, False), (31, 2, True), (30, 2, False), (31, 3, False)],
)
def test_a_price_is_far_off_if_one_in_a_hundred_pays_it_and_half_as_much_again_lies_between(
    price, tickets, is_far
):
    bookings = as_paid((0, 1, 20, 220), (0, 0, price, tickets))
    assert odd.is_far_off(bookings).sum() == tickets * is_far


@pytest.mark.parametrize(
    ("cheap", "is_promotion"),
    [
        ([(1, 3, 5, 1), (1, 2, 5, 1)], True),
        ([(1, 3, 5, 1), (2, 4, 5, 1)], True),
        ([(1, 3, 5, 1), (2, 2, 5, 1)], False),
        ([(1, 3, 5, 5)], True),
        ([(1, 3, 5, 4)], False),
        ([(1, 3, 5, 1), (1, 2, 5, 1), (0, 1, 5, 1)], False),
    ],
)
def test_a_promotion_is_alone_on_days_that_lie_together_or_are_busy(cheap, is_promotion):
    bookings, notes = read(export((0, 1, 20, 600), *cheap))
    assert (5 in bookings.price) == ("promotions" in notes) == is_promotion


def test_a_reduced_fare_is_put_back_to_the_nearest_full_one():
    bookings = as_paid((0, 3, 25, 1), (0, 3, 13, 1), (0, 2, 31, 1), (0, 1, 20, 1))
    found = _Rows(bookings).put_back(np.array([0.5, 1, 1, 0.48]))
    assert found.tolist() == [25, 25, 31, 42]


@pytest.mark.parametrize(
    ("days", "muddled", "lowest", "is_untold"),
    [(10, 4, 17, True), (10, 3, 17, False), (10, 4, 18, False), (9, 9, 17, False)],
)
def test_the_posted_price_is_untold_if_over_a_third_of_the_days_are_muddled(days, muddled, lowest, is_untold):
    rows = [(0, lead, 20, 2) for lead in range(days + 2)] + [
        (0, 1 + lead, lowest, 1) for lead in range(muddled)
    ]
    bookings = as_paid(*rows)
    assert _Rows(bookings).untold(bookings.price).tolist() == [is_untold]


@pytest.mark.parametrize(
    ("amount", "sightings", "dates", "days_of_sale", "is_stray"),
    [
        (10, 9, 9, 9, False),
        (10, 9, 1, 9, True),
        (10, 2, 2, 2, True),
        (10, 3, 3, 3, False),
        (10, 9, 9, 4, True),
        (10, 9, 8, 4, False),
        (10, 11, 1, 9, False),
        (25, 2, 1, 2, False),
        (25, 1, 1, 1, True),
        (27, 2, 1, 2, True),
    ],
)
def test_a_rare_amount_is_a_stray_unless_it_is_spread_out_or_the_next_rung(
    amount, sightings, dates, days_of_sale, is_stray
):
    columns = np.array([[amount, sightings, dates, days_of_sale], [20, 1000, 50, 50]]).T
    assert tariffs._are_strays(*columns).tolist() == [is_stray, False]


@pytest.mark.parametrize(
    ("own", "is_apart"),
    [
        ({15, 25, 35}, True),
        ({15, 25}, False),
        ({40, 50, 60}, False),
        ({10, 15, 25}, False),
        ({10, 15, 25, 35}, True),
    ],
)
def test_a_train_has_its_own_tariff_if_its_amounts_fall_between_the_others(own, is_apart):
    assert tariffs._priced_alike([0, 1], [{10, 20, 30}, own]) == ([[0], [1]] if is_apart else [[0, 1]])


def tariff(amounts, sightings=10):
    return Tariff([0], None, np.array(amounts, float), np.broadcast_to(sightings, len(amounts)), True)


@pytest.mark.parametrize(
    ("own", "factors"),
    [
        (tariff([20, 24, 30]), [2]),
        (tariff([20]), [2, 20 / 12, 20 / 15, 1]),
        (tariff([20, 24, 30, 90]), [2]),
        (tariff([20, 24, 30, 90, 95, 99]), []),
        (tariff([20, 21, 24, 30], [10, 7, 10, 10]), [2]),
        (tariff([20, 21, 24, 30], [10, 8, 10, 10]), []),
        (tariff([20, 24.5, 30]), []),
    ],
)
def test_the_shifts_at_which_a_tariff_falls_on_a_ladder(own, factors):
    assert np.exp(
        levels._fitting_shifts(own, np.log([10, 12, 15, 20]), levels.Rounding(0.01))
    ) == pytest.approx(factors)


def test_the_levels_of_a_ladder():
    cents = levels.Rounding(0.01)
    ladder = np.log([10, 12, 15])
    assert cents.slack(tariff([20, 24]), ladder) == pytest.approx(0.01 / 20 + 0.01 / 10)
    assert np.exp(levels._extended(ladder, np.log([8, 12.01]), 0.005)) == pytest.approx([8, 10, 12, 15])
    np.testing.assert_equal(levels._by_level(tariff([20, 30]), ladder, np.log(2), cents), [20, NAN, 30])
    for others, kept in (
        (4, [10, 12, 15]),
        (5, [10, 12]),
    ):  # one tariff in five, or in six, has the rare level
        shifts = {tariff([20, 24], 100): np.log(2) for _ in range(others)} | {tariff([10, 15], 1): 0.0}
        assert np.exp(levels._widely_seen(ladder, shifts, cents)) == pytest.approx(kept)


def test_multiples_are_round_if_they_can_be_and_give_back_the_amounts():
    amounts = np.array([[100, 115, 133], [300, 345, 401], [NAN, 230, 267]])
    multiples, fares, rungs = levels._with_fare_at(0, amounts, np.log([1, 1.15, 1.335]), 1.0)
    assert fares.tolist() == [100, 300, 200] and multiples[:2].tolist() == [1, 1.15]
    assert rungs[:, :2].tolist() == [[100, 115], [300, 345], [200, 230]]
    # 133 of 100 allows 1.325 to 1.335, and 400 of 300 allows 1.3317 to 1.335.
    amounts = np.array([[100.0, 133], [300, 400]])
    assert levels._with_fare_at(0, amounts, np.log([1, 1.33]), 1.0)[0].tolist() == [1, 1.332]
    amounts = np.array([[1000.0, 1333], [9000, 12001]])
    assert levels._with_fare_at(0, amounts, np.log([1, 1.33]), 1.0)[2].tolist() == amounts.tolist()


def test_without_a_ladder_the_fare_is_the_median_of_the_dates_mean_prices():
    bookings, _ = read(export((0, 1, 20, 3), (0, 0, 28, 1), (1, 0, 19, 1), (2, 0, 31, 9)))
    (service,), keys = prices.with_fares(bookings)
    assert service.fare == 22 and keys == {"price_band": [0.85, 1.41]}
    assert prices._band(0.66666, 1.2001) == [0.666, 1.201]
