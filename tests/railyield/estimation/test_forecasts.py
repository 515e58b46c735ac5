"""The forecasts, against closed forms and sales that repeat themselves."""

import numpy as np
import pytest
from scipy import stats

import railyield as ry
from railyield.estimation.forecasts.daily import DailyDemand, Running, day_edges
from railyield.estimation.forecasts.filling import to_come
from railyield.estimation.forecasts.level import Spreads, level_from, share_learnt
from railyield.estimation.forecasts.pickup import Pickup
from railyield.estimation.forecasts.prices_now import known_prices, last_posted
from railyield.estimation.forecasts.scoring import Tested as Scored
from railyield.estimation.forecasts.scoring import plain_mean
from railyield.estimation.forecasts.usual import usual_tickets
from railyield.scenarios.scenario import model_of
from tests.lines import line
from tests.railyield.estimation.exports import counts, day, evidence_of

ROWS = ["T,A,B,1,30,90", "T,A,C,2,60,160", "T,B,C,1,40,60", "U,A,C,2,66,120"]
WEEK = [10, 8, 8, 10, 16, 6, 12]


@pytest.mark.parametrize("room", [0.6, 1.0, 1.4])
def test_the_tickets_to_come_and_the_chance_of_selling_out(room):
    demand, one = stats.lognorm(0.3, scale=np.exp(-0.045)), np.ones(1)
    found = to_come(200 * one, 0.3 * one, room * one, 0.3 * one)
    assert found.sell_out_chance.item() == pytest.approx(demand.sf(room))
    assert found.mean.item() == pytest.approx(200 * demand.expect(lambda x: min(x, room)), rel=1e-5)
    assert found.low.item() == np.floor(200 * min(demand.ppf(0.025), room))
    assert found.high.item() == pytest.approx(200 * min(demand.ppf(0.975), room), abs=1)


def test_a_journey_may_beat_its_share_of_a_full_train():
    one = np.ones(1)
    found = to_come(100 * one, 0.3 * one, 0.4 * one, 0.5 * one)
    assert (found.low.item(), found.high.item()) == (
        np.floor(40 * np.exp(-1.96 * 0.4)),
        np.ceil(40 * np.exp(1.96 * 0.4)),
    )


def test_the_journeys_of_a_full_train_share_its_last_seats_by_chance():
    one = np.ones(1)
    found = to_come(200 * one, 0.1 * one, 0.1 * one, 0.1 * one, share=0.5)
    assert (found.low.item(), found.high.item()) == pytest.approx(stats.binom(40, 0.5).interval(0.95), abs=2)


def test_daily_demand_is_the_scenarios_own():
    keys = {
        "segments.a": {"share": 0.7, "elasticity": 2, "booking_tau": 9},
        "segments.b": {"share": 0.3, "elasticity": 0.5},
    }
    forecast = ry.Sale(line(ROWS, keys)).state.forecast
    demand, prices = DailyDemand(forecast, np.ones(4, bool)), forecast.fares * [1.1, 0.9, 1.05, 1.12]
    level = np.array([1, 1.5, 1, 0.7])
    tickets = demand.by_segment(demand.passengers[20:], prices, np.ones(4), np.ones(4)).sum(axis=(0, 1))
    assert tickets == pytest.approx(forecast.demand(prices, start=20))
    at_the_fares = demand.by_segment(demand.passengers, forecast.fares, np.ones(4), level).sum(axis=(0, 1))
    assert at_the_fares == pytest.approx(forecast.demand() * level)
    assert day_edges(2.5).tolist() == [0, 0.5, 1.5, 2.5]


def test_merging_the_bands_keeps_what_a_train_loses_by_its_own_price():
    rows = ["T,A,B,1,50,200,07:00", "U,A,B,1,50,200,09:00"]
    scenario = line(rows, {"demand.flexibility": 1}, "train,origin,destination,hours,fare,passengers,departs")
    forecast = ry.Sale(scenario).state.forecast
    demand, prices = DailyDemand(forecast, np.ones(2, bool)), np.array([50.05, 50])
    tickets = demand.by_segment(demand.passengers, prices, np.ones(2), np.ones(2)).sum(axis=(0, 1))
    assert tickets - 200 == pytest.approx(forecast.demand(prices) - 200, rel=0.01)


def test_the_level_of_a_date_and_of_its_trains():
    running = Running(model_of(line(["T,A,B,1,50,9", "U,A,B,1,50,9"])).network, np.ones(2, bool))
    sold, expected = np.array([[90.0, 30.0]]), np.array([[40.0, 40.0]])
    found = level_from(running, sold, expected, expected > 0, Spreads(0.2, 0.1, 0, 0.1, 1, 1))
    of_date = (25 + 120 / 1.8) / (25 + 80 / 1.8)
    assert found.factor == pytest.approx(of_date * np.array([190, 130]) / 160)
    assert found.doubt**2 == pytest.approx(1 / (25 + 80 / 1.8) + 0.08**2 + 1 / 160 / 2)
    assert found.train_doubt**2 - found.doubt**2 == pytest.approx(1 / 160 / 2)
    in_pairs = level_from(running, sold, expected, expected > 0, Spreads(0.2, 0, 0, 0, 1, 2))
    assert in_pairs.factor == pytest.approx(np.full(2, 85 / 65))
    assert share_learnt(0.1, 0.1, 200, 2) == pytest.approx(0.5)


def test_a_thin_journey_takes_its_trains_multiple():
    prices, sold = np.array([[12, np.nan, 45, np.nan]]), np.array([[3.0, 0, 1, 0]])
    found = known_prices(prices, sold, np.array([10.0, 20, 30, 40]), np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(found, [[12, 20 * 1.275, 45, np.nan]])


def test_pickup_repeats_a_week_that_repeats_itself_and_obeys_an_event():
    cells = evidence_of(counts(70, 10, lambda d, *_: WEEK[d % 7]), today=day(55)).cells
    events = np.ones(cells.runs.shape)
    friday = Pickup(cells, day(55).toordinal(), events).of(60, 5)
    assert friday.tickets.item() == pytest.approx(80, rel=0.03)
    assert friday.usual_so_far.item() == pytest.approx(5 * (16 + 0.015 * 70) / (1 + 0.015 * 7), rel=0.01)
    assert friday.spread.item() == pytest.approx(80**-0.5, rel=0.1)

    cells = evidence_of(
        counts(70, 10, lambda d, *_: WEEK[d % 7] * (2 if d in (18, 60) else 1)), today=day(55)
    ).cells
    events[[18, 60]] = 2
    assert Pickup(cells, day(55).toordinal(), events).of(60, 5).tickets.item() == pytest.approx(160, rel=0.03)


def test_pickup_learns_that_a_train_ahead_stays_ahead():
    level = np.random.default_rng(0).lognormal(0, 0.3, 100)
    cells = evidence_of(counts(100, 10, lambda d, *_: round(40 * level[d])), today=day(89)).cells
    pickup = Pickup(cells, day(89).toordinal(), np.ones(cells.runs.shape))
    found = [pickup.of(d, d - 89).tickets.item() for d in range(90, 97)]
    assert found == pytest.approx(40 * level[90:97] * np.arange(1, 8), rel=0.08)


def test_the_usual_of_later_dates_uses_nothing_of_them():
    def tickets(d, lead, train):
        return 999 if d >= 56 else 10 * WEEK[d % 7] * {"T": 1, "U": 2}[train]

    cells = evidence_of(counts(63, 2, tickets, trains="TU")).cells
    is_known = np.arange(63) < 56
    usual = usual_tickets(cells, is_known)
    assert usual.tickets[56:] == pytest.approx(np.outer(WEEK, [20, 40]), rel=0.03)
    assert usual.high[60, 1] - usual.low[60, 1] == pytest.approx(2 * 1.96 * 640**0.5, rel=0.1)
    assert plain_mean(cells, cells.kept_tickets, is_known)[56:] == pytest.approx(np.outer(WEEK, [30, 30]))


def test_the_score():
    actual, counted = np.array([[10.0, 30, 99]]), np.array([[True, True, False]])
    found = Scored(
        None,
        counted,
        actual,
        actual + np.array([2, -6, 9]),
        actual + np.array([0, 1, 0]),
        actual + 5,
        np.full((1, 3), 20.0),
    )
    assert found.score() == (2, 0.2, 0.5, 0.5)


def posted_now(prices, pool=(0, 1, 2)):
    prices = np.array(prices, float)
    sold = np.isfinite(prices).astype(float)
    return last_posted(prices, sold, np.array([10.0, 20, 30]), np.array(pool), np.zeros(3, int))


def test_the_last_price_posted_and_its_age():
    prices = [[10, 20, np.nan], [12, np.nan, np.nan]]
    np.testing.assert_array_equal(posted_now(prices), [[12, 20, np.nan], [0, 1, np.nan]])
    assert posted_now(prices, pool=(0, 0, 0)).price == pytest.approx([12, 24, 36])


def test_a_journey_moves_with_its_train_only_if_they_have_been_priced_alike():
    rise = [[12, np.nan, np.nan]]
    assert posted_now([[10, 20, 30]] * 4 + rise).price == pytest.approx([12, 24, 36])
    assert posted_now([[10, 24, 27]] * 4 + rise).price == pytest.approx([12, 24, 27])
    # The third had left the others' rung before they moved.
    assert posted_now([[10, 20, 30]] * 6 + [[10, 20, 33.5]] + rise).price == pytest.approx([12, 24, 33.5])
