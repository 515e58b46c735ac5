"""What is posted today on one date, where an export shows a price only on the days that it sold.

Arrays are (t, J), by day of the sale so far and by product. They are NaN where no row shows the price.
"""

from typing import NamedTuple

import numpy as np

from railyield.estimation.history.posted import last_known
from railyield.sim.arrays import Bools, Floats, Ints, ratio, sum_by

ROUNDING = 0.05  # of a price, as where small fares are rounded to half a unit
# The journeys of a train and cabin move together if this share of so many sightings were on the others' rung.
MOSTLY = 0.8
FEWEST_SIGHTINGS = 10


class Sighting(NamedTuple):
    """(J,) NaN for a product of which nothing is known yet."""

    price: Floats
    days_ago: Floats  # 0 for the day that has just ended


def known_prices(prices: Floats, sold: Floats, fares: Floats, pool: Ints) -> Floats:
    """With each thin journey at the multiple of the fare that its `pool` showed, where it showed none itself."""
    if pool.max() + 1 == len(pool):
        return prices
    weight = np.maximum(sold, 1e-6) * np.isfinite(prices)
    shown = ratio(_sums(weight * np.nan_to_num(prices) / fares, pool), _sums(weight, pool), np.nan)
    return np.where(np.isnan(prices), shown * fares, prices)


def _sums(values: Floats, group: Ints) -> Floats:
    """For each day and product, the sum over the product's group."""
    groups = int(group.max()) + 1
    place = np.arange(len(values))[:, None] * groups + group
    return np.asarray(sum_by(place.ravel(), values.ravel(), len(values) * groups)[place])


def _latest(prices: Floats) -> Sighting:
    known, days = last_known(prices.T)
    price = known[:, -1]
    return Sighting(price, np.where(np.isnan(price), np.nan, len(prices) - 1 - days[:, -1]))


def last_posted(prices: Floats, sold: Floats, fares: Floats, pool: Ints, cabin: Ints) -> Sighting:
    """`cabin` is the same for the journeys of one train and cabin.

    If those are priced alike, a journey that was on the others' rung when it last sold has since moved with them.
    """
    if not len(prices):
        return Sighting(np.full(len(fares), np.nan), np.full(len(fares), np.nan))
    own = _latest(known_prices(prices, sold, fares, pool))
    is_shown = np.isfinite(prices)
    multiples = np.nan_to_num(prices) / fares
    total = _sums(multiples, cabin)
    shown = _sums(is_shown.astype(float), cabin)
    has_company = is_shown & (shown > 1)
    of_the_others = ratio(total - multiples, shown - 1)
    agrees = _are_alike(multiples[has_company], of_the_others[has_company])
    if len(agrees) < FEWEST_SIGHTINGS or agrees.mean() < MOSTLY:
        return own

    by_the_cabin = ratio(total, shown, np.nan) * fares
    latest = _latest(by_the_cabin)
    own_day = len(prices) - 1 - np.nan_to_num(own.days_ago).astype(np.int64)
    was_alike = _are_alike(own.price, by_the_cabin[own_day, np.arange(len(fares))])
    follows = np.isnan(own.price) | (was_alike & (latest.days_ago < own.days_ago))
    has_moved = follows & ~_are_alike(own.price, latest.price)
    return Sighting(
        np.where(has_moved, latest.price, own.price), np.where(follows, latest.days_ago, own.days_ago)
    )


def _are_alike(prices: Floats, others: Floats) -> Bools:
    return np.asarray(np.abs(prices - others) <= ROUNDING * others)
