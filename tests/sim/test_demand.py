"""Arrivals and choices against their closed forms."""

import numpy as np
import pytest
from scipy import stats

import railyield as ry
from tests.lines import line, one_leg, totals, within_noise

THREE_TRAINS = ["A,X,Y,1,100,30000", "B,X,Y,1.5,80,15000", "C,X,Y,2,60,5000"]


class Posts(ry.Policy):
    def __init__(self, **controls):
        self.controls = ry.Controls(**controls)

    def review(self, state):
        return self.controls


@pytest.mark.parametrize("tau", [0.5, 3, 1000])
def test_arrival_times_fit_the_booking_curve(tau):
    times = ry.trace(one_leg(8000, 10, {"demand.booking_tau": tau}), "fixed")["time"]
    assert times.is_monotonic_increasing
    assert stats.kstest(times, lambda t: np.expm1(t / tau) / np.expm1(30 / tau)).pvalue > 0.01


def test_periods_cut_the_curve_where_the_paper_does():
    assert ry.run(policies="fixed", replications=1).table("periods")["from_day"].tolist() == pytest.approx(
        [0, 23.09, 25.17, 27.25, 28.47, 29.33], abs=0.005
    )


def test_the_number_of_buyers_is_poisson():
    tickets = totals(ry.run(one_leg(20, 1000), "fixed", replications=3000), "tickets")["fixed"]
    assert within_noise(tickets, 20)
    assert tickets.var() == pytest.approx(20, rel=0.1)


@pytest.mark.parametrize("closed", [[], [0]])
def test_choices_fit_the_logit(closed):
    prices, theta, elasticity = np.array([110, 70, 63]), 0.05, 1.2
    scenario = line(THREE_TRAINS, {"capacity": 10**6, "demand.theta": theta, "demand.elasticity": elasticity})
    result = ry.run(scenario, Posts(prices=prices, closed=closed), replications=4)
    fares, shares = np.array([100, 80, 60]), np.array([0.6, 0.3, 0.1])
    weights = shares * np.exp(-theta * (prices - fares))
    everything = 50000 * weights.sum() ** (elasticity / (shares @ fares) / theta)
    weights[closed] = 0
    buyers = 50000 * weights.sum() ** (elasticity / (shares @ fares) / theta)
    expected = 4 * np.append(buyers * weights / weights.sum(), everything - buyers)
    found = 4 * np.append(result.table("products")["tickets"], result.summary["turned_away"])
    assert (np.abs(found - expected) <= 4 * np.sqrt(np.abs(expected)) + 1e-6).all()


def test_without_constants_the_shares_are_equation_4():
    settings = {
        "capacity": 10**6,
        "demand.constants": False,
        "demand.theta": 0.03,
        "demand.value_of_time": 50,
    }
    tickets = ry.run(line(THREE_TRAINS, settings), "fixed", replications=4).table("products")["tickets"]
    weights = np.exp(-0.03 * (np.array([100, 80, 60]) + 50 * np.array([1, 1.5, 2])))
    assert tickets.tolist() == pytest.approx(50000 * weights / weights.sum(), rel=0.02)


@pytest.mark.parametrize(("passengers", "seats"), [(8, 5), (20, 20), (20, 26)])
def test_one_leg_sells_the_expected_minimum_of_demand_and_seats(passengers, seats):
    tickets = totals(ry.run(one_leg(passengers, seats), "fixed", replications=2000), "tickets")["fixed"]
    assert within_noise(tickets, stats.poisson.sf(np.arange(seats), passengers).sum())


def test_the_currency_does_not_matter():
    def tickets(unit):
        rows = [f"A,X,Y,1,{100 * unit},90", f"B,X,Y,2,{70 * unit},130"]
        return totals(ry.run(line(rows), ["fixed", "two-stage"], replications=20), "tickets")

    assert tickets(1).equals(tickets(2**20))


def test_a_huge_theta_neither_overflows_nor_underflows():
    # A takes everyone until it is full. Then W is exp(−10⁵ θ), far below any float, yet W^(η/θ) = exp(−0.094).
    scenario = line(
        ["A,X,Y,1,1000000,5000", "B,X,Y,1,1000000,5000"], {"demand.theta": 10, "trains.B.seats": 10**6}
    )
    result = ry.run(scenario, Posts(prices=[1e6, 1.1e6]), replications=10)
    assert result.table("products")["tickets"].tolist() == pytest.approx(
        [100, 9900 * np.exp(-0.094)], rel=0.01
    )


def test_a_market_without_demand_is_harmless():
    result = ry.run(line(["T,A,B,1,10,0", "T,B,C,1,10,30", "U,A,B,1,10,0"]), replications=5)
    assert result.table("markets").query("origin == 'A'")["tickets"].eq(0).all()
    assert np.isfinite(result.summary.to_numpy()).all()
