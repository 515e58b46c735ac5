"""An export laid out as cells, against values worked by hand."""

import numpy as np
import pandas as pd
import pytest

from railyield.estimation.history import posted
from railyield.estimation.history.occupancy import unconstrained
from railyield.estimation.history.pools import OTHERS
from railyield.estimation.history.seats import is_oversold
from railyield.estimation.usual_prices import UsualPrices
from tests.railyield.estimation.exports import counts, day, evidence_of

NAN = np.nan


def rows(days, prices, tickets=None, order=None):
    ones = np.ones(len(days))
    return posted.Rows(np.array(days), np.array(prices, float), ones * (tickets or 1), ones * (order or 0))


def test_a_step_between_two_known_prices_is_put_halfway():
    known = np.array([[NAN, 1, NAN, NAN, 2, NAN, NAN, NAN, 4, NAN]])
    assert posted.filled(known).tolist() == [[1, 1, 1, 2, 2, 2, 3, 4, 4, 4]]
    assert posted.filled(known, np.arange(10) == 2)[0, 2] == 1.5


def test_a_days_mean_price_is_over_its_tickets():
    found = posted.mean_prices(rows([0, 0, 2], [10, 20, 30], [3, 1, 0]), (1, 3))
    np.testing.assert_allclose(found, [[12.5, NAN, 30]])


def test_the_last_price_of_a_day_is_the_one_that_it_moved_to():
    first, last = posted.first_and_last_prices(rows([0, 0, 1, 1, 3, 3], [40, 45, 55, 45, 55, 30]), (1, 4))
    np.testing.assert_array_equal(first, [[40, 45, NAN, 55]])
    np.testing.assert_array_equal(last, [[45, 55, NAN, 30]])
    first, last = posted.first_and_last_prices(rows([0, 0], [40, 45], order=[0.7, 0.3]), (1, 1))
    assert (first.item(), last.item()) == (45, 40)


def bookings(*listed):
    columns = [
        "train",
        "origin",
        "destination",
        "departure_date",
        "booking_date",
        "seats",
        "cancellation_date",
    ]
    dated = [
        (train, a, b, day(0), day(-lead), seats, gone and day(-gone))
        for train, a, b, lead, seats, gone in listed
    ]
    return pd.DataFrame(dated, columns=columns).assign(price=20)


def test_the_seats_taken_on_each_leg():
    sales = bookings(
        ("T", "A", "C", 3, 4, None),
        ("T", "A", "B", 3, 2, 1),
        ("T", "B", "C", 2, 6, None),
        ("T", "A", "B", 0, 1, None),
    )
    evidence = evidence_of(sales, {"capacity": 10})
    assert evidence.occupancy.held.tolist() == [[0, 6, 6, 4], [0, 4, 10, 10]]
    journeys = [(p.origin + p.destination) for p in evidence.cells.network.products]
    full = dict(zip(journeys, evidence.is_full.tolist(), strict=True))
    assert full == {"AB": [False] * 4, "AC": [False, False, True, True], "BC": [False, False, True, True]}
    loads = dict(zip(journeys, evidence.occupancy.loads(evidence.seats.to_use).tolist(), strict=True))
    assert loads["AB"] == pytest.approx([0.3, 0.6, 0.6, 0.45]) and loads["AC"] == pytest.approx(
        [0.3, 0.7, 1, 1]
    )


def test_a_cancellation_after_today_frees_no_seat():
    sales = bookings(("T", "A", "B", 3, 2, 1), ("T", "A", "B", 2, 1, None), ("T", "A", "B", 0, 1, None))
    assert evidence_of(sales, {"capacity": 10}, today=day(-2)).cells.kept_tickets.sum() == 3


def test_a_day_is_at_risk_if_three_deviations_of_its_demand_do_not_fit():
    """With 16 expected, 28 seats must be left. After five days of 16, that is so with 108 seats and not with 107."""
    sales = counts(1, 7, lambda *_: 16 * (_[1] > 0))
    for seats, first_at_risk in ((107, 5), (108, 6)):
        evidence = evidence_of(sales, {"capacity": seats})
        assert evidence.at_risk(np.full((1, 7), 16.0))[0].tolist() == [
            step >= first_at_risk for step in range(7)
        ]


def test_a_market_counts_until_too_much_of_it_may_be_full():
    cells = evidence_of(
        counts(1, 2, lambda d, lead, train: {"T": 2, "U": 3, "V": 5}[train], trains="TUV")
    ).cells
    at_risk = np.array([[True, True], [False, True], [False, False]])
    assert unconstrained(cells, at_risk, 0.25).tolist() == [[False, False], [True, False], [True, False]]
    assert not unconstrained(cells, at_risk, 0.15).any()


def test_seats_are_in_doubt_from_a_tenth_more():
    assert is_oversold(np.array([111.0, 112.0]), np.array([100.0, 100.0])).tolist() == [False, True]


def test_only_the_trains_and_dates_that_need_seats_lose_theirs():
    def tickets(d, lead, train):
        return 30 if train == "U" or (train, d) == ("T", 3) else 10 + d % 3

    seats = evidence_of(counts(14, 5, tickets, trains="TUV"), {"capacity": 100}).seats
    assert seats.stand_ins == {"U": 199} and seats.any_known and not seats.all_known  # 150 + 4·√150
    assert (seats.known < 1000).sum(axis=0).tolist() == [13, 0, 14]
    assert "never to fill: U." in seats.warnings[0] and "T on 2025-03-06" in seats.warnings[1]


def test_seats_by_date_come_from_the_export():
    sales = counts(14, 5, lambda d, *_: 40 if d == 3 else 20)
    evidence = evidence_of(sales.assign(capacity=np.where(sales["departure_date"] == day(3), 250, 100)))
    assert (
        evidence.seats.known[:, 0].tolist() == [100] * 3 + [250] + [100] * 10 and not evidence.seats.warnings
    )


def test_thin_journeys_are_pooled_by_train_and_busy_ones_are_not():
    thin = [(a, b) for a, b in ("AB", "AC", "BC", "BD", "CD")]
    parts = [
        counts(3, 10, lambda d, lead, train, n=n: n * (lead == 0), trains="TU", journey=pair)
        for n, pair in enumerate(thin, 1)
    ]
    cells = evidence_of(pd.concat([*parts, counts(3, 10, lambda *_: 2, trains="TU", journey="AD")])).cells
    assert [(p.train, p.origin) for p in cells.network.products] == [
        ("T", "A"),
        ("U", "A"),
        ("T", OTHERS),
        ("U", OTHERS),
    ]
    assert cells.kept_tickets.tolist() == [[20, 20, 15, 15]] * 3
    by_journey = dict(
        zip(
            ((p.origin, p.destination) for p in cells.line.products),
            cells.pools.spread(cells.kept_tickets[0]),
            strict=True,
        )
    )
    assert [by_journey[pair] for pair in thin] == pytest.approx([1, 2, 3, 4, 5])


def test_the_usual_price_of_each_weekday_and_stage():
    def price(d, lead, train):
        return (30 if lead < 3 else 20) * (1.2 if d % 7 == 4 and train == "T" else 1)

    evidence = evidence_of(counts(70, 6, lambda *_: 30, price, trains="TU"), {"capacity": 1000})
    usual = UsualPrices(
        evidence.cells, evidence.cells.multiple, evidence.occupancy.loads(evidence.seats.to_use)
    )
    assert usual.shift / usual.shift[1, 0] == pytest.approx(
        np.array([[1, 1, 1, 1, 1.2, 1, 1], [1] * 7]), abs=0.005
    )
    prices = usual.unshifted[0, :, 0] * usual.shift[1, 0] * evidence.cells.network.fare[0]
    assert prices == pytest.approx(np.where(usual.days_before > 3, 20, 30), rel=0.01) and not usual.may_fall
