"""Ticket types that an export does not name, found by the prices that recur together on one train and day.

Two prices on a day are either two types, or a step of the ladder. After a step, the old price is gone. So a ratio
marks a type only if it recurs on days that do not lie between a cheaper day and a dearer one.
"""

from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.grouping import (
    commonest,
    count_of,
    different,
    highest,
    numbered,
)
from railyield.scenarios.sales.posted.rounding import slack_of
from railyield.scenarios.sales.posted.sightings import Sightings
from railyield.sim.arrays import Bools, Floats, sum_by

FEWEST_DAYS = 5  # on which a ratio must recur
LEAST_SHARE = 0.005  # of the days with several tickets, likewise
ONE_WAY = (
    0.45  # of a ladder's ratio's days look like steps in one direction; by chance, a quarter of a type's may
)
EITHER_WAY = 0.7
WIDTH = 0.015  # in logarithms, either side of a ratio
LEAST_DIFFERENCE = 0.06  # in logarithms; no type is as near the posted price as this
STANDS_OUT = 2  # times as many days have a type's ratio as have those just beside it
SELDOM_DEARER = 0.35  # of the tickets; if more pay the dearer of two prices, that is the posted one
DEAREST = 2.1  # times the posted price; a return is two singles at most
MOST_TYPES = 8


def own_fares(seen: Sightings) -> Bools:
    """By sighting, whether it is a flexible fare: its market's top amount, sold beside whatever else is posted."""
    markets = count_of(seen.market)
    is_top = seen.price == highest(seen.market, seen.price, markets)[seen.market]
    rest = highest(seen.day[~is_top], seen.price[~is_top], seen.days)
    beside = np.flatnonzero(is_top & seen.is_mixed)
    market = seen.market[beside]
    partner = rest[seen.day[beside]]
    days = sum_by(market, None, markets)

    # The top rung of a ladder meets a lower price only on the day that it is reached, or a child's share of itself.
    before, _ = seen.beside(seen.top)
    was_there = sum_by(market, before[seen.day[beside]] == seen.price[beside], markets)
    by_the_usual = sum_by(market, partner == commonest(market, partner, markets)[market], markets)
    is_main = sum_by(market, seen.main[seen.day[beside]] == seen.price[beside], markets)
    partners = different(market, partner, markets)
    dates = different(seen.market[is_top], seen.journey[is_top], markets)
    is_everywhere = dates >= 0.3 * different(seen.market, seen.journey, markets)
    is_flexible = (
        (days >= 2 * FEWEST_DAYS) & is_everywhere & (was_there >= 0.15 * days) & (by_the_usual <= 0.8 * days)
    )
    is_flexible &= (partners > MOST_TYPES / 2) | (is_main < 0.6 * days)
    # Where the busy markets have such a fare, the thin ones are taken to have it too.
    if np.average(is_flexible[seen.market], weights=seen.tickets) > 0.5:
        is_flexible |= days < 4 * FEWEST_DAYS
    return np.asarray(is_top & is_flexible[seen.market])


class _Ratio(NamedTuple):
    """One that recurs between two prices of a day."""

    size: float  # its logarithm
    days: int
    dearer: float  # of all tickets at either price, the share at the higher


def recurring_multiples(seen: Sightings, coin: float) -> list[float]:
    """The multiples of the posted price that types pay.

    With several types, ratios also recur between one type and another. So types are added one at a time, each time the
    one that accounts for the most days. Of equals, it is the one that leaves most tickets at the posted price.
    """
    ratios = _recurring_ratios(seen, coin)
    left = ratios
    logs = [0.0]

    def merit(new: float) -> tuple[bool, int, int]:
        newly = sum(one.days for one in left if _is_between(one, new, logs))
        in_all = sum(one.days for one in ratios if _is_between(one, new, logs))
        return new <= np.log(DEAREST), newly, in_all

    while left and len(logs) <= MOST_TYPES:
        sign = 1 if left[0].dearer < SELDOM_DEARER else -1
        choices = [known + way * left[0].size for known in logs for way in (sign, -sign)]
        logs.append(max(choices, key=merit))
        left = [one for one in left if not _is_between(one, logs[-1], logs)]
    return [_usual(float(np.exp(value))) for value in logs[1:]]


def _is_between(found: _Ratio, new: float, logs: list[float]) -> bool:
    return any(abs(abs(new - known) - found.size) <= 2 * WIDTH for known in logs)


def _usual(multiple: float) -> float:
    """To three digits, or to a round per cent if it is within rounding of one."""
    rounder = round(multiple * 20) / 20
    return rounder if abs(rounder / multiple - 1) < 0.006 else float(f"{multiple:.3g}")


def _recurring_ratios(seen: Sightings, coin: float) -> list[_Ratio]:
    """Those between a day's main price and its others that are no steps of a ladder, the commonest first."""
    others = np.flatnonzero(seen.price != seen.main[seen.day])
    day = seen.day[others]
    price = seen.price[others]
    main = seen.main[day]
    sizes = np.abs(np.log(price / main)).round(9)
    widths = np.maximum(WIDTH, slack_of(np.minimum(price, main), coin))
    step = seen.steps(day, price, main)
    amount = numbered(seen.service, seen.price)
    in_all = np.bincount(amount, seen.tickets)[amount]  # the service's tickets at each sighting's price
    is_main = seen.price == seen.main[seen.day]
    at_main = in_all[is_main][day]
    dearer = np.where(price > main, in_all[others], at_main) / (in_all[others] + at_main)
    fewest = max(FEWEST_DAYS, LEAST_SHARE * (np.bincount(seen.day, seen.tickets) > 1).sum())

    types: list[_Ratio] = []
    steps: list[_Ratio] = []
    is_found = np.zeros(len(sizes), bool)
    is_left = sizes >= LEAST_DIFFERENCE
    # Rounding blurs the ratios of small amounts, so only the sharper half say where a ratio lies.
    is_sharp = widths <= (np.median(widths) if len(widths) else 0)
    while (is_left & is_sharp).any():
        size = _densest(sizes[is_left & is_sharp])
        distance = np.abs(sizes - size) / widths
        own = is_left & (distance <= 1)
        if own.sum() < fewest:
            break
        around = (is_sharp & ~is_found & (distance > 1) & (distance <= 2)).sum()
        is_left &= distance > 1.5
        told = step[own & ~np.isnan(step)]
        if len(told) < FEWEST_DAYS or (own & is_sharp).sum() < STANDS_OUT * around:
            continue
        is_found |= own
        one = _Ratio(size, int(own.sum()), float(dearer[own].mean()))
        is_step = max((told > 0).mean(), (told < 0).mean()) >= ONE_WAY or (told != 0).mean() >= EITHER_WAY
        (steps if is_step else types).append(one)
    return sorted(
        (one for one in types if not _is_across_a_step(one, types, steps)), key=lambda one: -one.days
    )


def _is_across_a_step(one: _Ratio, types: list[_Ratio], steps: list[_Ratio]) -> bool:
    """Whether it is a far commoner ratio and a step together, as on the day of a step."""
    return any(
        abs(abs(one.size - other.size) - step.size) <= WIDTH
        and 4 * one.days < other.days
        and one.days < step.days
        for other in [*types, *steps]
        for step in steps
    )


def _densest(values: Floats) -> float:
    """The middle of the values that lie closest together."""
    rising = np.sort(values)
    near = np.searchsorted(rising, rising + WIDTH, side="right") - np.searchsorted(rising, rising - WIDTH)
    close = rising[np.abs(rising - rising[near.argmax()]) <= WIDTH]
    return float(close[len(close) // 2])
