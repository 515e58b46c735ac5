"""The choice equations, against values worked by hand, and in NumPy against compiled."""

import math

import numba
import numpy as np
import pytest

from railyield.sim.model import choice, compiled_choice


def test_two_trains_at_other_prices():
    weights = choice.weights([0.25, 0.75], 0.1, [10 * math.log(2), -10 * math.log(3)])
    assert weights == pytest.approx([0.125, 2.25])
    assert choice.weights([0.25, 0.75], 0.1, 0, [False, True]) == pytest.approx([0, 0.75])
    assert choice.appeal(math.log(4), 0.5) == pytest.approx(2)
    assert choice.buyers_per_weight([4, 0], 0.5) == pytest.approx([0.5, 1])


def test_no_price_overflows():
    assert np.isfinite(choice.weights(1, 1e6, -1e6) ** 2)


def test_a_run_weighs_its_three_dates_by_their_passengers():
    of_runs = choice.run_weights(np.array([0.0, 1, 2, 1, 4]), np.array([9.0, 4, 1, 2, 3]))
    assert of_runs == pytest.approx([6 / 3, 8 / 4, 16 / 7])


def test_flexible_shoppers_move_between_dates_but_add_none_when_all_dates_are_alike():
    assert choice.with_date_choice(4, np.full(3, 4.0), 0.5, 0.3) == pytest.approx(0.5)
    assert choice.with_date_choice(4, np.array([1.0, 4, 16]), 0.5, 0.3) == pytest.approx(0.35 + 0.1 * 1.75)


def test_the_compiled_equations_agree():
    @numba.njit
    def compiled(share, theta, fare, price, power):
        weight = compiled_choice.scaled_weight(math.log(share) + theta * fare, theta, price, 0.0)
        return (
            weight,
            compiled_choice.appeal(weight, 0.0, power),
            compiled_choice.buyers_per_weight(weight, power),
        )

    for share, theta, fare, price, power in np.random.default_rng(0).uniform(0.1, 3, (20, 5)):
        weight = choice.weights(share, theta, price - fare)
        expected = weight, choice.appeal(np.log(weight), power), choice.buyers_per_weight(weight, power)
        assert compiled(share, theta, fare, price, power) == pytest.approx(np.array(expected))
