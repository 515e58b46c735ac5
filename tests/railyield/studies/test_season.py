"""A season: what policies are told, what they can learn, and what they cannot see."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest

import railyield as ry
from railyield.policies.forecasters.independent import Em, Naive
from tests.lines import line, one_leg, totals

SMALL = ["T,A,B,1,30,90", "T,A,C,2,60,160", "T,B,C,1,40,60", "U,A,C,2,60,120"]


def by_departure(season, policy):
    return np.array(season.to_dict()["policies"][policy]["by_departure"])


class Keeps(ry.Policy):
    """Hands each history to the test."""

    def __init__(self, keep):
        self.keep = keep

    def __deepcopy__(self, memo):
        return self

    def learn(self, history):
        self.keep(history)


def histories(scenario, departures):
    kept = []
    ry.season(scenario, Keeps(kept.append), departures=departures, replications=1, workers=1)
    return kept


def test_without_learning_or_a_calendar_a_season_is_a_run():
    scenario, policies = line(SMALL, {"capacity": 200, "demand.cv": 0.1}), ["fixed", "adaptive"]
    season = ry.season(scenario, policies, departures=5, replications=3)
    days = totals(ry.run(scenario, policies, replications=15))
    for policy in policies:
        assert by_departure(season, policy) == pytest.approx(
            days[policy].to_numpy().reshape(3, 5).mean(axis=0)
        )
        assert season.summary["revenue"][policy] == pytest.approx(days[policy].mean())


def test_weekdays_and_dates_multiply_demand():
    keys = {"season.weekdays": [1, 2, 1, 1, 1, 1, 0], "season.start": "2026-01-05"}
    keys["season.dates"] = [{"date": "2026-01-06", "factor": 1.5}]
    season = ry.season(one_leg(400, 5000, keys), "fixed", departures=7, replications=20)
    assert by_departure(season, "fixed") / 50 == pytest.approx([400, 1200, 400, 400, 400, 400, 0], rel=0.04)


def test_a_history_holds_sales_and_open_time_and_lags_as_told():
    *_, last = histories(one_leg(300, 100, {"season.lag": 3}), 6)
    table = last.table()
    assert (last.date - last.departures[-1].date).days == 3
    assert table.groupby("date")["tickets"].sum().tolist() == [100] * 3
    assert (table.groupby("date")["days_open"].sum() < 29).all() and (table["price"] == 50).all()


def test_em_recovers_the_mean_that_sell_outs_hide():
    em, naive = Em(), Naive()
    for history in histories(one_leg(150, 100), 40):
        unconstrained, blind = (each.forecast(history).demand().item() for each in (em, naive))
    assert unconstrained == pytest.approx(150, rel=0.06) and blind == pytest.approx(100, rel=0.03)


def test_a_wrong_elasticity_is_the_hidden_shock_that_means_the_same():
    told = line(SMALL, {"demand.elasticity": 2, "forecast.elasticity": 0.5})
    shocked = line(SMALL, {"demand.elasticity": 0.5, "shocks": [{"kind": "elasticity", "factor": 4}]})
    first, second = (ry.run(each, "planned", replications=100).summary for each in (told, shocked))
    assert first["mean_price"].item() == pytest.approx(second["mean_price"].item(), rel=0.005)
    assert first["revenue"].item() == pytest.approx(second["revenue"].item(), rel=0.015)


def public_numbers(thing, depth=0):
    """Every number that attributes without an underscore lead to."""
    if isinstance(thing, np.ndarray | float | int):
        return np.ravel(thing).tolist()
    if isinstance(thing, tuple):
        return [number for each in thing for number in public_numbers(each, depth + 1)]
    names = [name for name in dir(thing) if not name.startswith("_")] * (depth < 5)
    ours = type(thing).__module__.startswith("railyield")
    return [number for name in names * ours for number in public_numbers(getattr(thing, name), depth + 1)]


def test_two_truths_that_are_told_alike_look_alike_until_something_is_sold():
    def seen(scale, elasticity, tau, monday):
        truth = {"demand.scale": scale, "demand.elasticity": elasticity, "demand.booking_tau": tau}
        truth |= {"season.weekdays": [monday, 1, 1, 1, 1, 1, 1], "season.drift": tau / 100}
        told = {"bias": 1 / scale, "elasticity": 1, "booking_tau": 4, "calendar": False}
        found = []

        class Spy(ry.Policy):
            def learn(self, history):
                told = history.forecast
                found.extend(
                    [history, told.demand(), told.demand(1.1 * told.fares, end=20), told.day_at(0.5)]
                )

            def review(self, state):
                found.extend([state] * (state.day == 0))

        scenario = line(SMALL, truth | {"forecast": told, "demand.theta": 0.1})
        ry.season(scenario, Spy, departures=1, replications=1, workers=1)
        return public_numbers(tuple(found))

    first, second = seen(1, 0.5, 2, 1), seen(2, 2, 6, 1.4)
    assert len(first) > 100 and first == pytest.approx(second, nan_ok=True)


def test_learning_recovers_from_a_wrong_elasticity():
    truth = ry.load(overrides={"demand.retry": 0, "demand.cv": 0.1, "demand.elasticity": 2})
    wrong = truth.override({"forecast.elasticity": 0.5, "forecast.bias": 1.3})
    season = ry.season(wrong, ["adaptive", "learning"], departures=24, replications=2, workers=1)
    best = by_departure(ry.season(truth, "adaptive", departures=24, replications=2, workers=1), "adaptive")
    misled, learnt = (by_departure(season, name)[12:].sum() / best[12:].sum() for name in season.policies)
    assert learnt > 0.99 and misled < 0.9
    assert season.table("departures")["elasticity"].iloc[-1] == pytest.approx(2, abs=0.25)


@pytest.mark.slow
def test_a_naive_forecast_spirals_down_and_a_choice_forecast_does_not():
    season = ry.season("buy-down", ["told", "naive", "choice"], departures=50, replications=3, workers=1)
    told, naive, choice = (by_departure(season, name)[-15:].sum() for name in season.policies)
    assert naive < 0.95 * told and choice > 0.98 * told


@pytest.mark.slow
def test_the_command_saves_a_season_that_opens_again_and_is_the_same_on_workers(cli):
    arguments = "season", "buy-down", "--departures", 8, "-n", 2, "--json"
    data = json.loads(cli(*arguments, "--workers", 2, "--out", "out").out)
    assert ry.load_result("out").to_dict()["policies"] == data["policies"]
    assert json.loads(cli(*arguments, "--workers", 1).out)["policies"] == data["policies"]
    assert "told the truth" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("season", "words"),
    [
        ({"dates": [{"date": "2026-01-05"}] * 2}, "2026-01-05 is given twice"),
        ({"dates": [{"date": datetime.date(2026, 1, 5), "factor": -1}]}, "factor"),
        ({"dates": [{"date": "2026-01-05", "train": "X"}]}, "no train 'X'"),
        ({"weekdays": [1] * 6}, "seven factors"),
        ({"departures": 10**6}, "departures"),
    ],
)
def test_a_bad_season_is_named(season, words):
    with pytest.raises(ry.InputError, match=words):
        ry.season(one_leg(10, 10, {"season": season}), "fixed")


def test_a_learn_that_raises_is_named_with_its_date():
    with pytest.raises(ry.PolicyError, match=r"in learn, before 2024-01-01.*ZeroDivisionError"):
        ry.season(one_leg(10, 10), Keeps(lambda history: 1 / 0), replications=1)
