"""Which type each ticket is, where the export does not say and the types' multiples are known.

A price p may be any type's multiple m of a posted price p / m. Each reading is weighed by

    Π over the day's tickets that it accounts for (share of their type / STRAY)
    × how often p / m is posted on that train and journey, and a little on its others
    × how near p / m is to the posted prices of the days before and after

The shares, and how often each price is posted, follow from the readings. So both are worked out in turns, as in
Dempster, Laird and Rubin's EM algorithm (1977).
"""

import numpy as np

from railyield.scenarios.sales.grouping import (
    commonest,
    count_of,
    different,
    nearest_in_group,
    numbered,
    one_of_each,
)
from railyield.scenarios.sales.posted.rounding import slack_of
from railyield.scenarios.sales.posted.sightings import Sightings
from railyield.scenarios.sales.posted.tariffs import MOST_RUNGS
from railyield.sim.arrays import Floats, Ints, sum_by

TURNS = 8
FIRST_GUESS = 20  # times likelier, for each such price
STRAY = 0.003  # the chance that a ticket's price has nothing to do with the others of its day
OTHER_TRAINS = 0.1  # the weight of a day on another train of the same market
UNSEEN = 0.1  # days, that a price counts as having been posted though no ticket paid it
SELDOM_POSTED = 0.25  # of the days with an amount
DRIFT = 0.15  # in logarithms, the usual change of the posted price between two days with a sale
JUMP = 0.05  # the weight left to a change of any size


class _Amounts:
    """The different prices in each group of sightings, such as a service."""

    def __init__(self, group: Ints, price: Floats, coin: float) -> None:
        self.of_sighting = numbered(group, price)
        rows = one_of_each(self.of_sighting)
        self.count = len(rows)
        self._group = group[rows]
        self._price = price[rows]
        self._coin = coin

    def at(self, factor: float) -> Ints:
        """By sighting, its group's amount that is `factor` times its price; `count` if there is none."""
        wanted = self._price * factor
        mate = nearest_in_group(self._group, wanted, self._group, self._price)
        slack = slack_of(np.minimum(wanted, self._price), self._coin)
        return np.where(np.abs(self._price[mate] / wanted - 1) <= slack, mate, self.count)[self.of_sighting]


def multiple_paid(seen: Sightings, multiples: list[float], coin: float) -> Floats:
    """By sighting, which of the `multiples` it paid, or 1. Arrays of two axes are by reading and sighting."""
    options = np.array([1.0, *multiples])
    by_service = _Amounts(seen.service, seen.price, coin)
    by_market = _Amounts(seen.market, seen.price, coin)
    in_service = np.array([by_service.at(1 / multiple) for multiple in options])
    in_market = np.array([by_market.at(1 / multiple) for multiple in options])
    company = [[_tickets_at(seen, by_service, other / own) for other in options] for own in options]
    posted = np.log(seen.price) - np.log(options)[:, None]
    part_of_day = 1 / np.bincount(seen.day)[seen.day]

    # To begin with, a posted price is likelier the more of its types' prices the service has.
    present = [sum(by_service.at(other / own) < by_service.count for other in options) for own in options]
    has_rungs = _have_rungs(seen, len(options))
    chance = FIRST_GUESS ** np.array(
        present if has_rungs else [np.full(len(seen.price), own == 1) for own in options], float
    )
    chance /= chance.sum(axis=0)
    shares = chance @ seen.tickets / seen.tickets.sum()
    for turn in range(TURNS):
        days = chance * part_of_day
        often = UNSEEN + _days_posted(in_service, days, by_service.count)
        often += OTHER_TRAINS * _days_posted(in_market, days, by_market.count)
        gains = np.log(np.maximum(shares, 2 * STRAY) / STRAY)
        score = np.array([sum(map(np.multiply, gains, tickets)) for tickets in company])
        if has_rungs:
            score += np.log(often)
        if turn:
            score += np.log(_nearness(seen, posted, chance.argmax(axis=0)))
        chance = np.exp(score - score.max(axis=0))
        chance /= chance.sum(axis=0)
        shares = chance @ seen.tickets / seen.tickets.sum()
    reading = chance.round(9).argmax(axis=0)
    return np.asarray(options[_with_the_rest(seen, by_market, reading) if has_rungs else reading])


def _have_rungs(seen: Sightings, types: int) -> bool:
    """Whether posted prices recur. If they are continuous, it says nothing that one is near another."""
    amounts = different(seen.market, seen.price, count_of(seen.market))
    return bool(np.median(amounts[seen.market]) <= MOST_RUNGS * types)


def _with_the_rest(seen: Sightings, amounts: _Amounts, reading: Ints) -> Ints:
    """A price alone on its day is not taken as posted if its market nearly always shows it to be a type's."""
    amount = amounts.of_sighting
    as_posted = sum_by(amount, reading == 0, amounts.count) / np.bincount(amount)
    as_type = commonest(amount, np.where(reading > 0, reading, np.nan), amounts.count)
    is_doubtful = (reading == 0) & ~seen.is_mixed & (as_posted[amount] <= SELDOM_POSTED)
    return np.where(is_doubtful, as_type[amount], reading).astype(np.int64)


def _tickets_at(seen: Sightings, amounts: _Amounts, factor: float) -> Floats:
    """By sighting, the tickets of its day that paid `factor` times its price."""
    if factor == 1:
        return seen.tickets
    keys = seen.day * (amounts.count + 1) + amounts.of_sighting  # rising, as the sightings are
    wanted = seen.day * (amounts.count + 1) + amounts.at(factor)
    place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where((keys[place] == wanted) & (wanted != keys), seen.tickets[place], 0.0)


def _days_posted(amount: Ints, days: Floats, amounts: int) -> Floats:
    """For each reading, the days on which its posted price was posted, leaving out the sighting's own."""
    by_amount = sum_by(amount.ravel(), days.ravel(), amounts + 1)
    return np.where(amount < amounts, by_amount[amount] - days, 0.0).clip(0)


def _nearness(seen: Sightings, posted: Floats, reading: Ints) -> Floats:
    """For each reading, from `JUMP` for a posted price far from those of the days beside it, to 1 more for the same."""
    chosen = posted[reading, np.arange(len(reading))].round(9)
    before, after = seen.beside(commonest(seen.day, chosen, seen.days, seen.tickets))
    distance = np.fmin(np.abs(posted - before[seen.day]), np.abs(posted - after[seen.day]))
    return np.asarray(JUMP + np.nan_to_num(np.exp(-distance / DRIFT)))
