"""Departures that are on sale together, and shoppers who choose between their dates."""

import datetime
import math
import random

import numpy as np
import pytest

import railyield as ry
from tests.lines import line

WEEKDAYS = [1, 0.8, 0.8, 1, 1.4, 0.7, 1.2]
PAPER = {"demand.retry": 0, "season.weekdays": WEEKDAYS}


def table(tmp_path, text, name="prices.csv"):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


def one_leg(tmp_path, rows="A,X,Y,50,1000", **keys):
    services = table(tmp_path, f"train,origin,destination,fare,passengers\n{rows}\n", "services.csv")
    usual = {
        "demand.elasticity": 1.3,
        "demand.theta": 0.08,
        "sale.price_band": [0.6, 1.8],
        "sale.markdowns": True,
    }
    return ry.load(services, usual | {"capacity": 1000} | {k.replace("__", "."): v for k, v in keys.items()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seats", "flexible", "revenues", "saturday"),
    [
        (100_000, 0, (2_120_600, 2_116_000), (3744, 4308)),
        (100_000, 0.45, (2_120_600, 2_111_100), (3747, 5150)),
        (1015, 0, (1_966_000, 1_961_400), (3744, 4308)),
        (1015, 0.45, (1_991_400, 2_011_200), (3995, 5247)),
    ],
)
def test_a_saturday_discount_matches_an_exact_simulation(tmp_path, seats, flexible, revenues, saturday):
    scenario = ry.load(overrides=PAPER | {"capacity": seats, "demand.flexible_dates": flexible})
    discount = table(tmp_path, "weekday,multiple\nSat,0.85\n")
    found = ry.season(scenario, ["fixed", discount], departures=21, replications=80)
    dates = found.table("departures")
    assert found.summary["revenue"].tolist() == pytest.approx(revenues, rel=0.003)
    assert dates.query("departure == 13")["tickets"].tolist() == pytest.approx(saturday, rel=0.01)


def exact_season(rng, factors, prices, seats, flexible, days=6, tau=2.0):
    """The model's equations, one shopper at a time. Two trains with fares 50 and 40 carry 120 and 60 at those."""
    theta, shares, fares, dates = 0.08, (2 / 3, 1 / 3), (50, 40), range(len(factors))
    a = 1.3 / (50 * shares[0] + 40 * shares[1]) / theta
    w = [[s * math.exp(-theta * f * (p - 1)) for s, f in zip(shares, fares, strict=True)] for p in prices]
    most = max(map(sum, w)) ** a
    shoppers = []
    for d in dates:
        for _ in range(np.random.default_rng(rng.getrandbits(32)).poisson(180 * factors[d] * most)):
            shoppers.append((d + tau * math.log1p(rng.random() * math.expm1(days / tau)), d))
    sold = [[0, 0] for _ in dates]
    for time, own in sorted(shoppers):
        first = own - rng.randrange(3)
        run = range(first, first + 3) if rng.random() < flexible else [own]
        rates = {
            d: factors[d] * math.exp((time - d) / tau) for d in run if d in dates and d <= time < d + days
        }
        pulls = {(d, j): r * w[d][j] for d, r in rates.items() for j in (0, 1) if sold[d][j] < seats}
        if pulls and rng.random() * most < (sum(pulls.values()) / sum(rates.values())) ** a:
            ((d, j),) = rng.choices(list(pulls), list(pulls.values()))
            sold[d][j] += 1
    return np.sum(sold, axis=1)


@pytest.mark.parametrize(("seats", "flexible"), [(100, 0.7), (1000, 1.0)])
def test_each_date_sells_as_in_a_plain_simulation_of_the_equations(tmp_path, seats, flexible):
    factors, prices = [1, 0.5, 1.8, 0.4, 1.5, 1, 0.7], [1, 0.8, 1.3, 0.7, 1, 1.5, 1]
    rng = random.Random(0)
    exact = np.array([exact_season(rng, factors, prices, seats, flexible) for _ in range(150)])
    scenario = one_leg(
        tmp_path,
        "A,X,Y,50,120\nB,X,Y,40,60",
        capacity=seats,
        sale__days=6,
        demand__booking_tau=2,
        demand__flexible_dates=flexible,
        season__weekdays=factors,
    )
    rows = "".join(f"2024-01-0{d + 1},{price}\n" for d, price in enumerate(prices))
    found = ry.season(scenario, table(tmp_path, f"date,multiple\n{rows}"), departures=7, replications=300)
    error = exact.std(axis=0) * math.sqrt(1 / 150 + 1 / 300)
    assert (np.abs(found.table("departures")["tickets"] - exact.mean(axis=0)) <= 3.5 * error + 0.1).all()


@pytest.mark.parametrize("case", ["beijing-shanghai", "corridor", "beijing-shanghai-peak"])
def test_overlap_alone_changes_no_number_of_a_policy_that_does_not_learn(case):
    scenario = ry.load(case, {"season.weekdays": WEEKDAYS, "demand.cv": 0.1, "season.drift": 0.02})
    apart, together = (
        ry.season(line, ["fixed", "load-factor", "adaptive"], departures=9, replications=2)
        for line in (scenario, scenario.override({"season.overlap": True}))
    )
    for name in ("summary", "departures"):
        assert apart.table(name).equals(together.table(name))


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (
        ry.season("week", ["fixed", "learning"], departures=8, replications=3, workers=n) for n in (1, 2)
    )
    assert one.to_dict() == two.to_dict()


def test_a_learner_sees_the_sales_under_way_and_nothing_of_the_future(tmp_path):
    seen, forecasts = [], {}

    class Watches(ry.Policy):
        def learn(self, history):
            seen.append([(departure.finished, departure.days[-1]) for departure in history])
            return history.forecast.revised(scale=1 + len(seen))

        def review_days(self, forecast):
            return range(4)

        def review(self, state):
            forecasts.setdefault(state.date, []).append(round(state.forecast.demand().sum()))

    scenario = one_leg(tmp_path, sale__days=4, season__overlap=True, season__learn_every=2)
    ry.season(scenario, Watches, departures=7, replications=1, workers=1)
    assert [(True, 4), (True, 4), (False, 3), (False, 2), (False, 1)] in seen
    first = forecasts[datetime.date(2024, 1, 1)]
    assert first[0] == first[1] == 2000 < first[3]


@pytest.mark.parametrize(
    "name",
    ["two-stage", "two-stage-ramp", "emsr-b", "bid-price", "network-dp", "choice-dp", "planned", "adaptive"],
)
def test_a_planner_takes_up_new_forecasts_during_the_sale(name):
    """Told half the demand, it finds out from the sales. No price may fall as it does."""
    scenario = ry.load(
        "beijing-shanghai", PAPER | {"demand.scale": 1.3, "forecast.bias": 0.5, "season.overlap": True}
    )
    policy = ry.make_policy(name, scenario.override({f"policies.{name}.forecaster": "choice"}))
    dates = ry.season(scenario, {name: policy}, departures=4, replications=1).table("departures")
    assert (dates["forecast"] / dates["true"]).iloc[-1] == pytest.approx(1, abs=0.35)


def test_adaptive_prices_a_week_nearly_as_well_as_the_fluid_optimum(tmp_path):
    week = one_leg(tmp_path, demand__flexible_dates=0.45, season__weekdays=[1, 0.8, 0.7, 1, 1.6, 0.6, 1.3])
    found = ry.season(week, "adaptive", departures=21, replications=6)
    assert 0.98 * 48_800 < found.summary["revenue"].item() < 1.005 * 48_800


def test_no_price_is_tested_whose_result_cannot_come_back(tmp_path):
    scenario = one_leg(tmp_path, season__lag=30, demand__elasticity=1, capacity=5000)
    found = ry.season(scenario, ["fixed", "learning"], departures=10, replications=1)
    assert found.table("calendar")["mean_price"].tolist() == [50] * 20


def test_those_who_move_add_up_to_the_change_in_each_day(tmp_path):
    scenario = one_leg(tmp_path, demand__flexible_dates=1, demand__elasticity=0, capacity=100_000)
    found = ry.season(
        scenario, ["fixed", table(tmp_path, "weekday,multiple\nSaturday,0.7")], departures=7, replications=30
    )
    discount = list(found.to_dict()["policies"].values())[1]
    assert sum(discount["moved"].values()) == pytest.approx(0, abs=1e-6)
    assert discount["moved"]["Saturday"] > 300
    for day, moved in discount["moved"].items():
        assert discount["by_weekday"][day]["tickets"]["mean"] - moved == pytest.approx(1000, rel=0.025)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"season.overlap": True, "season.lag": 30}, "season.lag.*season.overlap"),
        ({"demand.flexible_dates": 0.2, "season.lag": 2}, "season.lag.*flexible_dates"),
        ({"demand.flexible_dates": 0.2, "season.overlap": False}, "season.overlap"),
        ({"trains.G2.days": ["Frday"]}, "'Frday' is not a weekday.*Friday"),
        (
            {"season.start": "2026-01-05", "season.date": "2025-01-01"},
            "2025-01-01 is not a date of the season",
        ),
        ({"season.overlap": True, "demand.scale": 400}, "shoppers on sale at once.*over the limit"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(ry.InputError, match=message):
        ry.season(ry.load(overrides=keys), "fixed", replications=1)


def test_segments_with_a_changing_timetable_have_a_typical_day():
    dates = [
        {"date": f"2025-03-0{day}", "train": train} for day, train in ((3, "T"), (4, "T"), (4, "U"), (5, "T"))
    ]
    segments = {"early": {"share": 0.6, "booking_tau": 15}, "late": {"share": 0.4, "booking_tau": 3}}
    keys = {"segments": segments, "season.dates": dates, "season.only_listed": True}
    assert line(["T,A,B,1,50,60", "U,A,B,1,50,30"], keys).passengers == pytest.approx((60 + 90 + 60) / 3)
