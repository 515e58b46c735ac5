"""Working on groups of rows without a loop, since an export may have millions."""

from typing import Any

import numpy as np

from railyield.sim.arrays import Bools, Floats, Ints, Records, sum_by

LARGEST_KEY = 2**62  # what a 64-bit integer holds, with room to spare


def numbered(*keys: Records) -> Ints:
    """A number from 0 for each row, the same where all `keys` are, and rising in the keys' order. NaN is last."""
    return _ranks(packed(*keys))


def packed(*keys: Records) -> Ints:
    """One integer for each row, which sorts as the `keys` do together."""
    whole = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        if not len(key) or (key == key[0]).all() or (key != key).all():
            continue
        digit = _ranks(key) if key.dtype.kind == "f" else key.astype(np.int64) - int(key.min())
        base = int(digit.max()) + 1
        if (int(whole.max()) + 1) * base > LARGEST_KEY:
            whole = _ranks(whole)
        whole = whole * base + digit
    return whole


def _ranks(key: Records) -> Ints:
    if not len(key):
        return np.zeros(0, np.int64)
    if (key[1:] >= key[:-1]).all():
        return np.cumsum(is_first(key)) - 1
    if key.dtype.kind == "i" and key.max() < 4 * len(key):
        return np.asarray((np.cumsum(np.bincount(key) > 0) - 1)[key])
    if key.dtype.kind == "f":  # prices and times, of which there are few different ones
        return np.searchsorted(np.unique(key), key)
    return np.unique(key, return_inverse=True)[1]


def is_first(*keys: Records) -> Bools:
    """In sorted rows, whether each differs from the one before in any of the `keys`."""
    first = np.arange(len(keys[0])) == 0
    for key in keys:
        first[1:] |= key[1:] != key[:-1]
    return np.asarray(first)


def count_of(group: Ints) -> int:
    """How many groups there are."""
    return int(group.max(initial=-1)) + 1


def one_of_each(group: Ints) -> Ints:
    """The place of the first row of each group."""
    places = np.zeros(count_of(group), np.int64)
    places[group[::-1]] = np.arange(len(group))[::-1]
    return places


def different(group: Ints, values: Records, groups: int) -> Ints:
    """How many different values each group has."""
    return np.bincount(group[one_of_each(numbered(group, values))], minlength=groups)


def highest(group: Ints, values: Records, groups: int) -> Floats:
    """The largest value in each group; NaN for a group with none."""
    found = np.full(groups, np.nan)
    np.fmax.at(found, group, values.astype(float))
    return found


def commonest(group: Ints, values: Floats, groups: int, weights: Any = None) -> Floats:
    """The value with the most rows or `weights` in each group, the higher of equals; NaN for a group with none."""
    kind = numbered(group, values)
    rows = one_of_each(kind)
    weight = sum_by(kind, weights, len(rows)) * ~np.isnan(values[rows])
    is_best = weight == highest(group[rows], weight, groups)[group[rows]]
    return highest(group[rows][is_best], values[rows][is_best], groups)


def medians(group: Ints, values: Floats, groups: int, weights: Records | None = None) -> Floats:
    """The median in each group, as if each row stood `weights` times; NaN for a group with none."""
    found = np.full(groups, np.nan)
    order = np.argsort(packed(group, values))
    weight = np.ones(len(group)) if weights is None else weights
    total = sum_by(group, weight, groups)
    middle = (np.cumsum(total) - total / 2)[total > 0]
    running = np.cumsum(weight[order])
    below = values[order[np.searchsorted(running, middle, side="left")]]
    above = values[order[np.searchsorted(running, middle, side="right")]]
    found[total > 0] = (below + above) / 2
    return found


def nearest_in_group(group: Ints, value: Floats, known_group: Ints, known_value: Floats) -> Ints:
    """For each value, the place of the nearest known value of the same group; −1 if the group has none."""
    if not len(known_group):
        return np.full(len(group), -1)
    keys = packed(np.concatenate([known_group, group]), np.concatenate([known_value, value]))
    order = np.argsort(keys[: len(known_group)], kind="stable")
    after = np.searchsorted(keys[order], keys[len(known_group) :])
    sides = order[np.clip([after - 1, after], 0, len(order) - 1)]
    distance = np.where(known_group[sides] == group, np.abs(known_value[sides] - value), np.inf)
    place = np.where(distance[0] <= distance[1], sides[0], sides[1])
    return np.where(np.isfinite(distance.min(axis=0)), place, -1)
