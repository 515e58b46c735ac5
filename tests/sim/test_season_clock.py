"""The clock of a season: its hidden level, its shoppers, and when each sale opens."""

import numpy as np
import pytest

import railyield as ry
from railyield.running.seasons import season_of
from tests.lines import one_leg, totals


def test_the_hidden_level_is_a_random_walk_with_a_mean_of_one():
    keys = {"season.departures": 4, "season.drift": 0.4, "season.weekdays": [2, 1, 1, 3, 1, 1, 1]}
    season = season_of(one_leg(9, 9, keys), {"fixed": ry.Policy()}, seed=1)
    hidden = np.array([season.levels(number) for number in range(4000)]) / [2, 1, 1, 3]
    assert (hidden[:, 0] == 1).all()
    assert hidden.mean(axis=0) == pytest.approx(np.ones(4), abs=0.04)
    assert np.log(hidden).var(axis=0) == pytest.approx(0.16 * np.arange(4), rel=0.1)


@pytest.mark.parametrize("overlap", [False, True])
def test_each_departure_has_the_shoppers_of_one_replication_of_a_day(overlap):
    scenario = one_leg(40, 500, {"season.overlap": overlap, "demand.cv": 0.3, "sale.days": 2.5})
    days = totals(ry.run(scenario, "fixed", replications=6))["fixed"].to_numpy()
    seasons = ry.season(scenario, "fixed", departures=3, replications=2).to_dict()["policies"]["fixed"]
    assert seasons["by_departure"] == pytest.approx(days.reshape(2, 3).mean(axis=0))


@pytest.mark.parametrize(
    ("overlap", "expected"),
    [(False, [[], [2.5], [2.5, 2.5], [2.5, 2.5, 2.5]]), (True, [[], [1], [2, 1], [2.5, 2.5, 2]])],
)
def test_how_far_the_earlier_sales_have_run_as_each_opens(overlap, expected):
    """The dates are the 1st, 2nd, 3rd and 5th, and a sale lasts two days and a half."""
    seen = {}

    class Watches(ry.Policy):
        def learn(self, history):
            seen.setdefault(history.date, [departure.days[-1] for departure in history])

    dates = [{"date": f"2025-03-0{day}"} for day in (1, 2, 3, 5)]
    keys = {"sale.days": 2.5, "season": {"overlap": overlap, "dates": dates, "only_listed": True}}
    ry.season(one_leg(9, 9, keys), Watches, replications=1, workers=1)
    assert list(seen.values()) == expected


def twins_sales(keys, number):
    """The departures of one season that the twin sells too."""
    sold = set()

    class Twin(ry.Policy):
        def review(self, state):
            sold.add(state.date.day - 1)

    scenario = one_leg(5, 9, {"season.departures": 9, "sale.days": 3} | keys)
    season_of(scenario, {"fixed": ry.Policy()}, 0, twins={"fixed": Twin()}).run(number, 1)
    return sorted(sold)


def test_the_twin_sells_one_departure_in_four_or_one_season_in_three():
    assert [twins_sales({}, number) for number in range(3)] == [[0, 4, 8], [3, 7], [2, 6]]
    assert [len(twins_sales({"demand.flexible_dates": 0.5}, number)) for number in range(4)] == [9, 0, 0, 9]


def test_at_one_price_flexible_shoppers_leave_each_date_its_own_demand():
    """They choose among three dates in proportion to each one's demand, so a quiet date stays quiet."""
    keys = {"demand.flexible_dates": 1, "sale.days": 20, "demand.booking_tau": 1e6, "demand.cv": 0.5}
    keys["season"] = {"departures": 7, "weekdays": [1, 1, 0.1, 1, 0, 2, 1]}
    found = ry.season(one_leg(400, 10**5, keys), "fixed", replications=1, seed=3).to_dict()["policies"][
        "fixed"
    ]
    alone = ry.season(
        one_leg(400, 10**5, keys | {"demand.flexible_dates": 0}), "fixed", replications=1, seed=3
    )
    expected = np.array(alone.to_dict()["policies"]["fixed"]["by_departure"]) / 50
    assert (np.abs(np.array(found["by_departure"]) / 50 - expected) <= 4 * np.sqrt(2 * expected)).all()


def test_every_shopper_may_move_to_one_date():
    """Only Wednesday is on sale, and takes those of the two days on either side who look at it."""

    class OnlyWednesday(ry.Policy):
        def review(self, state):
            return ry.Controls(closed=state.date.weekday() != 2)

    keys = {"demand.flexible_dates": 1, "demand.elasticity": 0, "demand.booking_tau": 1e6, "sale.days": 100}
    found = ry.season(one_leg(600, 10**5, keys), OnlyWednesday, departures=5, replications=1, workers=1)
    # A third of Monday's look at it, two thirds of Tuesday's, and so on. A few come when it is not on sale.
    assert 5 * found.summary["tickets"].item() == pytest.approx(600 * (1 + 2 + 3 + 2 + 1) / 3, rel=0.08)
