"""A sale under way: what is known of it today, and what that says of the rest. The values are worked by hand."""

import datetime
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import railyield as ry
from railyield.estimation.forecasts import level, matching
from railyield.estimation.forecasts.daily import DailyDemand, Running
from railyield.estimation.forecasts.pickup import Pickup
from railyield.estimation.forecasts.scoring import plain_mean
from railyield.estimation.forecasts.under_way import UnderWay, check_today
from railyield.estimation.forecasts.usual import _likeness, usual_tickets
from railyield.scenarios.line.services import Service
from railyield.scenarios.scenario import model_of
from tests.lines import HEADER, line
from tests.railyield.estimation.exports import bookings_of, counts, day, evidence_of, rows_of

NAN = np.nan
TIMED = f"{HEADER},departs"


def under_way(sales, today, passengers=100, missing_days=None, **keys):
    scenario = line([f"T,A,B,1,20,{passengers}"], {"sale.days": 5} | keys)
    notes = []
    found = UnderWay(bookings_of(sales, day(today)), scenario, day(today).toordinal(), missing_days, notes)
    return found, notes


def so_far(found, date, seats):
    running = Running(found.cells.line, np.ones(1, bool))
    return date.so_far(running, np.zeros(1, int), np.array([seats]))


@pytest.mark.parametrize(
    ("today", "fault"),
    [(-1, "before the first sale"), (0, ""), (19, ""), (20, "15 days after the last sale")],
)
def test_today_must_be_near_the_days_of_sale(today, fault):
    reading = SimpleNamespace(file="sales.csv", first_sale=day(0), last_sale=day(5))
    if fault:
        with pytest.raises(ry.InputError, match=fault):
            check_today(reading, day(today))
    else:
        assert check_today(reading, day(today)) is None


@pytest.mark.parametrize("nearest", [0, 1])
def test_the_dates_on_sale_and_how_far_each_has_come(nearest):
    sales = counts(12, 5, lambda d, lead, train: 10 * d + 5 - lead)
    sales["booking_date"] -= datetime.timedelta(nearest)
    found, notes = under_way(sales, 2)
    dates = found.dates(found.places, False, False)
    assert [date.date for date in dates] == [day(d + nearest) for d in (3, 4, 5, 6)]
    assert [date.day for date in dates] == [4, 3, 2, 1] and not notes
    first = 10 * (4 + nearest)
    assert so_far(found, dates[1], 500).sold.ravel().tolist() == [first + 1, first + 2, first + 3]
    assert dates[1].picked is None and np.isnan(dates[1].seats).all()


def test_a_date_holds_its_seats_until_they_are_cancelled():
    """Today is the eve of departure. The last cancellation comes tomorrow."""
    sales = rows_of(("A", "B", 4, 4, 20), ("A", "B", 3, 5, 22), ("A", "B", 3, 1, 0), ("A", "B", 1, 2, 24))
    found, _ = under_way(sales.assign(cancellation_date=[day(-2), day(0), None, None], capacity=10), -1)
    (date,) = found.dates(found.places, False, True)
    known = so_far(found, date, 10)
    assert (known.day, known.taken.item(), date.held(1).item(), date.seats.item()) == (4, 8, 8, 10)
    assert known.sold.ravel().tolist() == [4, 5, 0, 2]
    np.testing.assert_array_equal(known.prices.ravel(), [20, 22, NAN, 24])
    assert known.is_open.ravel().tolist() == [True, True, False, True]
    assert known.is_counted.ravel().tolist() == [True, False, False, True]
    assert so_far(found, date, 11).is_counted.all()


@pytest.mark.parametrize(("missing_days", "is_open"), [("closed", False), ("unrecorded", True)])
def test_a_day_without_a_row_is_not_counted(missing_days, is_open):
    found, _ = under_way(counts(4, 5, lambda *_: 10).drop(index=13), 1, missing_days=missing_days)
    known = so_far(found, found.dates(found.places, False, False)[0], 500)
    assert known.is_counted.ravel().tolist() == [True, False, True, True]
    assert (known.is_open[1].item(), known.is_lacking.sum()) == (is_open, is_open)
    assert found.share_recorded == pytest.approx(16 / 17 if is_open else 1)


@pytest.mark.parametrize(("passengers", "advised"), [(4, 4), (10, 3), (1000, 1)])
def test_a_date_without_a_booking_is_on_sale_if_few_were_due(passengers, advised):
    """The three later dates should have sold 3, 2 and 1 fifths of their passengers. Five is too many."""
    sales = rows_of(("A", "B", 4, 1, 20), ("A", "B", 1, 1, 20))
    later = sales.iloc[:1].assign(departure_date=day(3), booking_date=day(-1))
    found, notes = under_way(pd.concat([sales, later]), -1, passengers, **{"demand.booking_tau": 1000})
    assert len(found.places) == max(advised, 2)
    assert ("No booking yet" in " ".join(notes)) == (advised > 1)
    assert ("There is no advice for 2025-03-04" in " ".join(notes)) == (advised < 4)


def test_dates_beyond_the_export_are_on_sale_while_they_are_quiet_together():
    sales = rows_of(("A", "B", 4, 1, 20), ("A", "B", 1, 1, 20))
    found, _ = under_way(sales, -1, 5.5, **{"demand.booking_tau": 1000})  # 3.3, 2.2 and 1.1 are due
    assert (found.cells.dates[found.places] - day(0).toordinal()).tolist() == [0, 1]


def test_dates_beyond_the_sale_are_left_out_and_none_on_sale_is_refused():
    _, notes = under_way(counts(9, 9, lambda *_: 5), 0)
    assert notes == [
        "Left out, as the scenario's sale opens only 5 days ahead: the 4 dates from 2025-03-08 to 2025-03-11."
    ]
    with pytest.raises(ry.InputError, match="no departure after 2025-03-05"):
        under_way(counts(3, 5, lambda *_: 5), 2)


def test_of_fitted_dates_only_what_was_changed_or_added_is_an_event():
    fitted = [(3, 1.5, 1.5), (4, 1.26, 1.2), (5, 0.8, None)]
    listed = [{"date": str(day(d)), "factor": now, "as_fitted": before} for d, now, before in fitted]
    found, _ = under_way(counts(7, 5, lambda *_: 5), 2, **{"season.dates": listed})
    assert found._events().ravel() == pytest.approx([1, 1, 1, 1, 1.05, 0.8, 1])


def test_an_event_is_a_date_unlike_its_weekday_in_the_weeks_around():
    listed = [{"date": str(day(d)), "factor": factor} for d, factor in ((3, 1.5), (4, 1.1), (5, 0.8))]
    keys = {"season.dates": listed, "season.weekdays": [1, 1, 1, 2, 1, 1, 1]}
    found, _ = under_way(counts(7, 5, lambda *_: 5), 2, **keys)
    assert found._events().ravel() == pytest.approx([1, 1, 1, 1.5, 1, 0.8, 1])
    factors = [date.factors.item() for date in found.dates(found.places, False, False)]
    assert factors == pytest.approx([3, 1.1, 0.8, 1])


def test_past_dates_give_the_tickets_to_come():
    found, _ = under_way(counts(30, 5, lambda *_: 40), 24)
    assert Pickup.has_enough(found.cells) and not Pickup.has_enough(
        under_way(counts(30, 5, lambda *_: 4), 19)[0].cells
    )
    picked = [date.picked for date in found.dates(found.places, True, False)]
    assert [one.tickets.item() for one in picked] == pytest.approx([40, 80, 120, 160], rel=1e-3)
    assert [one.usual_so_far.item() for one in picked] == pytest.approx([160, 120, 80, 40])


@pytest.fixture
def pickup():
    """Two trains half an hour apart, with sales and prices at random. The 22nd date is the last that has left."""
    rng = np.random.default_rng(0)
    sold = rng.poisson(20 * rng.lognormal(0, 0.4, (24, 1, 2)), (24, 12, 2))
    prices = rng.uniform(18, 22, (24, 12, 2)).round(2)
    sales = counts(
        24,
        12,
        lambda d, lead, train: sold[d, lead, "TU".index(train)],
        lambda d, lead, train: prices[d, lead, "TU".index(train)],
        "TU",
    )
    sales["departs"] = sales.train.map({"T": "07:00", "U": "07:30"})
    sales["public_holiday"] = 1 * sales.departure_date.isin([day(9), day(23)])
    cells = evidence_of(sales, today=day(21)).cells
    return Pickup(cells, day(21).toordinal(), np.ones((24, 2))), sold, prices / cells.network.fare


def test_the_signs_of_a_date_are_ratios_to_weighted_means_of_past_trains(pickup):
    found, sold, price = pickup

    def mean(values, weekday=True, time=True, train=0):
        dates = np.exp(np.arange(22) / 55) * ((np.arange(22) % 7 == 2) + 0.015 if weekday else 1)
        trains = np.exp(-1.0 * (np.arange(2) != train)) + 0.003 if time else np.ones(2)
        return np.average(values[:22], weights=np.outer(dates, trains))

    def against(values, few, like=True, train=0):
        return np.log((values[23, train] + few) / (mean(values, like, like, train) + few))

    rest, until_now, lately = sold[:, :2].sum(axis=1), sold[:, 2:].sum(axis=1), sold[:, 2:9].sum(axis=1)
    three = [(until_now, 10), (lately, 5), (price[:, 2], 0)]
    holiday = np.outer(np.arange(24) == 9, [1, 1])
    signs = [
        1,
        *(np.log((mean(rest, *like) + 0.1) / (mean(rest) + 0.1)) for like in ((1, 0), (0, 1), (0, 0))),
        *(against(*one) for one in three),
        *((against(*one) + against(*one, train=1)) / 2 for one in three),
        *(against(*one, like=False) for one in three),
        np.log(price[23, 2, 0] / price[23, 9, 0]),
        1 - mean(holiday),
    ]
    horizon = found._horizon(2)
    assert horizon.signs[23, 0] == pytest.approx(signs, abs=1e-5)
    assert horizon.usual[23, 0] == pytest.approx(mean(rest) + 0.02)


def test_the_pickup_regression_is_that_of_a_general_solver(pickup):
    found, *_ = pickup
    days = [1, 2, 3, 4, 5, 6]  # whose logarithms are within 2.45 bandwidths of that of 2
    days = [h for h in days if h in np.geomspace(1, 11, 12).round()]
    usual, signs, sold = (np.array([found._horizon(h)[k][:22] for h in days]) for k in range(3))
    nearness = np.exp(-2 * np.log(np.array(days) / 2) ** 2)
    weight = np.outer(nearness, np.exp((np.arange(22) - 21) / 55))[..., None] / (usual + 20)

    def loss(beta):
        return (weight * (usual * np.exp(signs @ beta) - sold * (signs @ beta))).sum() + 0.75 * beta @ beta

    beta = minimize(loss, np.zeros(15)).x
    mean = usual * np.exp(signs @ beta)
    scatter = np.average(((sold - mean) ** 2 - mean) / mean**2, weights=weight * mean**2 / (mean + 20))
    tickets = found._horizon(2).usual[23] * np.exp(found._horizon(2).signs[23] @ beta)
    picked = found.of(23, 2)
    assert picked.tickets == pytest.approx(tickets, rel=1e-3)
    assert np.expm1(picked.spread**2) == pytest.approx(1.69 * max(scatter, 0) + 1 / tickets, rel=1e-3)


def test_the_usual_of_a_later_date_follows_the_latest_level():
    """Sales double for the last two of ten weeks."""
    cells = evidence_of(counts(77, 1, lambda d, *_: 10_000 * (2 if d >= 56 else 1))).cells
    usual = usual_tickets(cells, np.arange(77) < 70)
    tickets = np.where(np.arange(70) >= 56, 20_000, 10_000)
    latest, lately = (np.average(tickets, weights=np.exp(np.arange(70) / days)) for days in (10, 45))
    # The smoothed level lags behind a jump, which the other factors then make up for by a few per cent.
    assert usual.tickets[70:].mean() == pytest.approx(latest**0.85 * lately**0.15, rel=0.04)

    near = np.exp(-((np.arange(70)[:, None] - np.arange(70)) ** 2) / 98)
    smooth = near @ tickets / near.sum(axis=1)
    scatter = ((tickets - smooth) ** 2).sum() / (smooth**2).sum()
    wander = np.mean(np.log(smooth / smooth[(np.arange(70) - 28).clip(0)]) ** 2)
    half_width = 1.96 * np.log1p(scatter + wander) ** 0.5
    assert np.log(usual.high / usual.tickets)[70:] == pytest.approx(half_width, rel=0.02)
    assert np.log(usual.tickets / usual.low)[70:] == pytest.approx(half_width, rel=0.02)


def test_the_usual_has_each_trains_own_weekday_and_a_new_train_borrows():
    def tickets(d, lead, train):
        return 1000 * {"T": 3 if d % 7 == 4 else 1, "U": 2, "V": 9}[train]

    sales = counts(147, 1, tickets, trains="TUV")
    sales["departs"] = sales.train.map({"T": "07:00", "U": "17:00", "V": "17:15"})
    cells = evidence_of(sales[(sales.train != "V") | (sales.departure_date >= day(140))]).cells
    usual = usual_tickets(cells, np.arange(147) < 140).tickets
    assert usual[143] == pytest.approx([1000, 2000, 2000], rel=0.08)
    assert 2500 < usual[144, 0] < 3000 and 2000 < usual[144, 1] < 2300


def test_a_train_borrows_from_its_own_market_if_that_has_run():
    rows = ["T,A,B,1,9,9,07:00", "U,A,B,1,9,9,08:00", "V,B,C,1,9,9,07:00"]
    network = model_of(line(rows, header=TIMED)).network
    near = 0.2 * np.exp(-2) + 0.001
    found = _likeness(network, np.array([True, False, False]))
    assert found == pytest.approx(np.array([[1, near, 0.201], [near, 1, near], [0, 0, 1]]))


def test_the_plain_mean_falls_back_on_any_weekday_and_then_on_the_line():
    later = counts(3, 1, lambda *_: 99, trains="U", journey="BC").iloc[2:]
    cells = evidence_of(pd.concat([counts(3, 1, lambda d, *_: (10, 30, 99)[d]), later])).cells
    assert plain_mean(cells, cells.kept_tickets, np.arange(3) < 2).tolist() == [[10, 20], [30, 20], [20, 20]]


def test_the_legs_of_the_products_that_run():
    network = model_of(line(["S,A,C,2,9,9", "T,A,B,1,9,9", "T,A,C,2,9,9", "T,B,C,1,9,9"])).network
    running = Running(network, network.labels("train") == "T")
    legs = np.array([2.0, 5])
    assert running.load(np.array([1.0, 10, 100])).tolist() == [11, 110]
    assert running.sum_over_legs(legs).tolist() == [2, 7, 5]
    assert running.max_over_legs(legs).tolist() == [2, 5, 5] and running.min_over_legs(legs).tolist() == [
        2,
        2,
        5,
    ]


def sale_so_far(sold, prices, is_open=True):
    sold, prices = np.array(sold, float), np.array(prices, float)
    is_open = np.broadcast_to(is_open, sold.shape)
    return level.SoFar(sold, prices, prices, is_open, is_open, ~is_open, None, None)


def test_the_level_sets_sales_against_the_forecast_at_the_prices_posted():
    forecast = ry.Sale(line(["T,A,B,1,50,300"], {"sale.days": 3, "demand.elasticity": 2})).state.forecast
    demand = DailyDemand(forecast, np.ones(1, bool))
    assert demand.sensitivity() == pytest.approx(np.full(3, 2 / 50))
    due = np.array([forecast.demand(np.array([60.0]), start=t, end=t + 1) for t in (0, 1)]).ravel()
    weights = np.array([np.exp(-1 / 14), 1])
    factor = (25 + weights @ [30, 90]) / (25 + weights @ due)
    spreads = level.Spreads(0.2, 0, 0, 0, 0.5, 1)
    for prices, usual in (([[60], [NAN]], 50.0), ([[NAN], [NAN]], 60.0)):
        known = sale_so_far([[30], [90]], prices)
        found = level.level_so_far(demand, known, spreads, np.zeros(1, int), np.array([usual]))
        assert found.expected.ravel() == pytest.approx(due) and found.factor == pytest.approx([factor**0.5])


def test_a_day_that_is_not_counted_says_nothing_and_the_prior_is_never_too_sure():
    running = Running(model_of(line(["T,A,B,1,50,9", "T,B,C,1,50,9"])).network, np.ones(2, bool))
    sold, expected = np.array([[999.0, 999], [30, 10]]), np.full((2, 2), 10.0)
    is_counted = np.array([[False, False], [True, True]])
    found = level.level_from(running, sold, expected, is_counted, level.Spreads(0, 0, 0.5, 0, 1, 1))
    assert found.factor == pytest.approx(140 / 120 * np.array([34, 14]) / 24)


@pytest.fixture
def two_trains():
    rows = ["T,A,B,1,30,100,01:00", "U,A,B,1,50,200,03:00", "V,B,C,1,70,900,02:30"]
    return line(rows, {"trains.U.seats": 300}, TIMED)


@pytest.mark.parametrize(
    ("departs", "like", "fare", "apart"), [(2.5, "U", 50, [1.5, 0.5]), (0.0, "T", 30, [1, 3])]
)
def test_a_new_train_is_like_its_neighbours_in_time(two_trains, departs, like, fare, apart):
    new = matching.like_its_neighbours(Service("N", "a", "b", departs=departs), two_trains)
    assert (new.train, new.like, new.fare, new.departs) == ("N", like, fare, departs)
    assert new.passengers == pytest.approx(np.average([100, 200], weights=np.exp(-np.array(apart)) + 0.001))
    network = model_of(matching.with_new_trains(two_trains, [new])).network
    seats = {leg.train: leg.seats for leg in network.resources}
    assert seats["N"] == seats[like]


def test_an_export_is_matched_to_the_scenario_whatever_its_letter_case(two_trains):
    sales = rows_of(*[(a, b, 1, 1, 30) for a, b in ("ab", "ab", "ac", "bc")])
    bookings, notes = bookings_of(sales.assign(train=["t", "N", "M", "U"])), []
    found, new = matching.matched(bookings, two_trains, notes)
    assert [(one.train, one.origin) for one in found.services] == [("N", "A"), ("T", "A")]
    assert [one.train for one in new] == ["N"]
    assert notes[0].startswith("Left out") and notes[1].startswith("The scenario lacks N.")
    strangers = replace(bookings, services=[replace(one, train="X") for one in bookings.services])
    with pytest.raises(ry.InputError, match="none of its trains"):
        matching.matched(strangers, two_trains, [])


def test_a_few_tickets_move_the_usual_of_a_weekday_little():
    """Each factor has 30 tickets as expected added to it, beside the 3 or 9 that a weekday has sold."""
    cells = evidence_of(counts(14, 1, lambda d, *_: 9 if d == 4 else 3)).cells
    usual = usual_tickets(cells, np.arange(14) < 7)
    assert usual.tickets[7:].mean() == pytest.approx(27 / 7, rel=0.02)
    assert 1.2 < usual.tickets[11, 0] / usual.tickets[10, 0] < 1.4
    assert usual.high[10, 0] > 9 and usual.low[10, 0] == 1


def test_a_new_train_is_like_its_neighbours_in_the_same_cabin():
    scenario = line(["T,A,B,1,30,90,Second", "T,A,B,1,70,10,First"], header=f"{HEADER},cabin")
    found = [
        matching.like_its_neighbours(Service("N", "A", "B", cabin=name), scenario)
        for name in ("first", "second")
    ]
    assert [(one.fare, one.passengers) for one in found] == [(70, 10), (30, 90)]
