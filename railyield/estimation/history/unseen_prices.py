"""The price on the days that sold nothing, where an export shows only what tickets paid.

Those days are mostly the dear ones, so a step that is put halfway between two sales makes the response to price look
far too weak. Operators step by rules, and the steps that were seen give those rules away:

    log price = A(day of the sale) + B(load) + the run's own part

A and B are fitted to the changes from each sighting of a run's price to the next. What they leave of a change falls on
the days on which the train's other journeys moved in the same direction. Arrays are (runs, days).
"""

import numpy as np

from railyield.estimation.history.posted import last_known, next_known
from railyield.sim.arrays import Floats, Ints, ratio

# These were chosen on made-up railways, against the prices that were really posted.
LOADS = 100  # steps of B
SMOOTHING = 1.0  # the weight, in sightings, with which A and B are kept level where few changes were seen
ROUNDS = 4  # in which the journeys of a train tell each other when they moved
ALONE = 0.02  # the weight of a day on which no other journey moved, against one on which one moved as far


def inferred(shown: Floats, loads: Floats, train: Ints) -> Floats:
    """With a price for every day of a run that shows any. `shown` is NaN on the other days.

    `loads` are those as each day began. Runs with the same number in `train` (runs,) are journeys that share seats.
    """
    by_the_rules = _path_by_the_rules(np.log(shown), loads)
    prices = np.exp(by_the_rules + _own_part(np.log(shown) - by_the_rules, train))
    before, _ = last_known(shown)
    after, _ = next_known(shown)
    is_between = np.isfinite(before + after)
    lowest = np.where(is_between, np.fmin(before, after), np.nanmin(shown))
    highest = np.where(is_between, np.fmax(before, after), np.nanmax(shown))
    return np.asarray(prices.clip(lowest, highest))


def _path_by_the_rules(log_prices: Floats, loads: Floats) -> Floats:
    """A + B, by least squares."""
    from scipy.sparse import csr_array

    days = log_prices.shape[1]
    size = days + LOADS + 1  # of the unknowns: A for each day, and then B for each load
    place_of_b = days + np.ceil(loads * LOADS - 1e-9).clip(0, LOADS).astype(np.int64)
    run, day = np.nonzero(np.isfinite(log_prices))
    is_pair = run[1:] == run[:-1]
    earlier = run[1:][is_pair], day[:-1][is_pair]
    later = run[1:][is_pair], day[1:][is_pair]

    # A row for each pair of sightings: + A and B at the later, − A and B at the earlier.
    pairs = int(is_pair.sum())
    columns = np.concatenate([later[1], place_of_b[later], earlier[1], place_of_b[earlier]])
    signs = np.repeat([1.0, 1.0, -1.0, -1.0], pairs)
    design = csr_array((signs, (np.tile(np.arange(pairs), 4), columns)), (pairs, size))
    steps = np.delete(np.diff(np.eye(size), axis=0), days - 1, axis=0)  # within A, and within B
    curvature = (design.T @ design).toarray() + SMOOTHING * steps.T @ steps + 1e-6 * np.eye(size)
    found = np.linalg.solve(curvature, design.T @ (log_prices[later] - log_prices[earlier]))
    return np.asarray(found[:days] + found[place_of_b])


def _own_part(seen: Floats, train: Ints) -> Floats:
    """`seen`, with each change shared out over the days from one sighting to the next. It is level outside them."""
    before, day_before = last_known(seen)
    after, day_after = next_known(seen)
    # A day's move is the one from its eve, so its span starts at the last sighting before that day.
    span_start = np.column_stack([day_before[:, 0], day_before[:, :-1]])
    change = np.nan_to_num(after - np.column_stack([after[:, 0], before[:, :-1]]))

    def shared_out(weights: Floats) -> Floats:
        so_far = weights.cumsum(axis=1)
        of_span = np.take_along_axis(so_far, day_after, 1) - np.take_along_axis(so_far, span_start, 1)
        return change * ratio(weights, of_span)

    moves = shared_out(np.ones(seen.shape))
    for _ in range(ROUNDS):
        of_trains = np.zeros((train.max() + 1, seen.shape[1]))
        np.add.at(of_trains, train, moves)
        alike = ((of_trains[train] - moves) * np.sign(change)).clip(0)
        moves = shared_out(alike + ALONE * np.abs(change) + 1e-9)
    return np.asarray(after[:, :1] + moves.cumsum(axis=1))
