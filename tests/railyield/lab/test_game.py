"""The game without its pages."""

from itertools import product

import numpy as np
import pytest

import railyield as ry
from railyield.lab.game.levels import free_play, levels
from railyield.lab.game.levers import controls_for, levers_of
from railyield.lab.game.moves import beside_the_policy, of_a_class, policy_moves
from railyield.lab.game.rules import Game


class Constant(ry.Policy):
    def __init__(self, levers, move):
        self.levers, self.move = levers, move

    def __deepcopy__(self, memo):
        return self

    def review_days(self, forecast):
        return []

    def review(self, state):
        return controls_for(self.levers, self.move, state)


def gains(level, days):
    """Over `fixed`: that of the level's policy, and that of the best constant move, picked with hindsight."""
    levers = Game(level, 0).levers
    step = {1: 5, 2: 10}.get(len(levers))
    values = [range(each.low, each.high + 1, step) if step else (20, 40, 60, 80, 100) for each in levers]
    constants = {str(move): Constant(levers, move) for move in product(*values)}
    policies = {"fixed": "fixed", "best": level.best[1], **constants}
    runs = (
        ry.run(
            level.scenario.override(each),
            policies,
            replications=days // len(level.surprises),
            seed=k,
            workers=1,
        )
        for k, each in enumerate(level.surprises)
    )
    revenue = sum(run.summary["revenue"] for run in runs)
    gain = revenue / revenue["fixed"] - 1
    return gain["best"], gain[list(constants)].max()


@pytest.mark.slow
@pytest.mark.parametrize("number", range(5))
def test_no_constant_move_gets_more_than_60_per_cent_of_the_best_policy_s_gain(number):
    best, constant = gains(levels()[number], 200)
    assert best > 0.02 and constant < 0.6 * best


@pytest.mark.parametrize("name", ["single-leg", "beijing-shanghai-peak", "corridor", "buy-down"])
def test_every_case_has_moves_and_doing_nothing_is_fixed(name):
    game = Game(free_play(ry.load(name)), 3)
    while not game.sale.done:
        game.play(game.standing)
    revenue = game.score().summary["revenue"]
    assert game.levers and revenue["you"] == revenue["fixed"] == pytest.approx(game.sale.state.revenue)


def test_a_limit_holds_over_the_whole_sale():
    game = Game(levels()[0], 1, [[12]] * 6)
    assert game.against_forecast().set_index("tickets")["Sold"]["saver"] == 12


def test_expected_sales_are_at_the_player_s_own_prices():
    game = Game(levels()[1], 1, [[150], [80]])
    expected = 200 * 0.1 * (np.exp(-1.6 * 0.5) + np.exp(1.6 * 0.2))
    assert game.against_forecast()["Expected by now"].item() == pytest.approx(expected)


@pytest.mark.parametrize("move", [[], [1000], ["100"], [100.5]])
def test_a_move_outside_the_rules_is_refused(move):
    with pytest.raises(ry.InputError):
        Game(levels()[1], 0, [move])


def test_a_class_is_one_lever_and_the_dearest_is_never_limited():
    scenario = ry.load("single-leg")
    assert [each.group for each in levers_of(scenario, ry.Sale(scenario).state.forecast)] == [
        "saver tickets",
        "standard tickets",
    ]


def test_the_policy_s_moves_are_what_it_posts():
    game = Game(levels()[1], 4, [[100]] * 6)
    opening = ry.Sale(game.scenario, "adaptive", seed=4).advice()
    assert policy_moves(game)[0] == [round(100 * opening.prices[0] / 50)]
    assert list(beside_the_policy(game)[0]) == ["Round", "Price: you", "Price: adaptive"]


def test_the_policy_s_limit_ends_at_the_savers_that_it_sold():
    game = Game(levels()[0], 2)
    sale = ry.Sale(game.scenario, game.level.best[1], seed=2)
    while not sale.done:
        sale.step(sale.advice())
    savers = sale.state.sold[sale.state.forecast.classes == "saver"].item()
    assert policy_moves(game)[-1] == [savers]  # of 100 seats


def test_a_class_s_moves_count_those_who_have_reached_the_round():
    first, second = of_a_class([[[90], [120]], [[100]], [[140]]], [[95], [105], [110]], 0)
    assert list(first.values()) == ["1", "90%", "100%", "140%", "90%", "95%"]
    assert second["Lowest"] == second["Highest"] == "120%"


def test_a_rival_s_price_is_shown_as_the_player_s_is():
    history = Game(levels()[3], 1, [[96]]).history()
    assert (history["Price"].item(), history["Rivals' price"].item()) == ("48 (96%)", "50 (100%)")


def test_on_its_first_day_the_policy_moves_friday_s_crowd():
    level = levels()[4]
    moves = policy_moves(Game(level, level.first_day, [[100, 100]] * 6))
    assert all(friday > 100 > saturday for friday, saturday in moves)
