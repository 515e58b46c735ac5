"""The prices of the days that sold nothing, against those that were really posted."""

import numpy as np
import pytest

from railyield.estimation.history.posted import filled
from railyield.estimation.history.unseen_prices import ALONE, inferred

RUNS = 600
DAYS = 20


def seen_now_and_then(prices, rng):
    """A dear day is the less likely to sell."""
    return np.where(rng.random(prices.shape) < 0.4 / prices**3, prices, np.nan)


def error(found, prices):
    return np.nanmean((found - prices) ** 2) ** 0.5


def test_steps_by_the_day_and_the_load_are_put_where_they_were():
    rng = np.random.default_rng(0)
    loads = rng.uniform(0, 0.08, (RUNS, DAYS)).cumsum(axis=1).clip(0, 1)
    prices = 1.2 ** ((np.arange(DAYS) >= 12).astype(int) + (loads > 0.5))
    shown = seen_now_and_then(prices, rng)
    found = inferred(shown, loads, np.arange(RUNS))
    assert error(found, prices) < 0.015 < 0.1 < error(filled(shown), prices)
    assert found[np.isfinite(shown)] == pytest.approx(shown[np.isfinite(shown)])


def test_a_step_by_hand_is_dated_by_another_journey_of_the_train():
    busy = [1, 1, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2]
    thin = [1, *[np.nan] * 6, 1.2]
    shown = np.array([busy, thin, thin, *[np.ones(8)] * 200])
    found = inferred(shown, np.zeros(shown.shape), np.array([0, 0, *range(1, 202)]))
    on_that_day = (1 + ALONE) / (1 + 7 * ALONE)
    assert np.log(found[1, 2] / found[1, 1]) / np.log(1.2) == pytest.approx(on_that_day, abs=0.05)
    assert found[2] == pytest.approx(np.geomspace(1, 1.2, 8), abs=0.01)  # on a train of its own


def test_no_price_is_made_up_between_two_equal_ones_or_for_a_run_that_shows_none():
    shown = np.array([*[[1, 1, 1.5, 1.5]] * 20, [1, np.nan, np.nan, 1], [np.nan] * 4])
    found = inferred(shown, np.zeros(shown.shape), np.arange(22))
    assert found[20].tolist() == [1, 1, 1, 1] and np.isnan(found[21]).all()
