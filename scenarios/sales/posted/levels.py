"""One ladder of multiples, shared by tariffs that have different fares.

In logarithms, each tariff's amounts are the same levels, shifted:

    log amount = level + shift of the tariff

The tariff with the most amounts gives the levels. Each other one takes the shift at which most of its sightings fall
on a level. A thin tariff fits at several shifts. It takes the one that puts it on the rungs that its trains had for
other journeys on those days.
"""

from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.grouping import count_of, numbered
from railyield.scenarios.sales.posted.rounding import decimal_coin, smallest_coin, tidied, to_coins
from railyield.scenarios.sales.posted.tariffs import FEWEST_RUNGS, MOST_RUNGS, RARE, Tariff
from railyield.sim.arrays import Bools, Floats, ratio, sum_by

NEAR_A_LEVEL = 0.005  # of an amount; so near, it is taken for that level however fine the coin
WIDEST_ROUNDING = 0.45  # of the least gap between levels, so that an amount is nearest its own
MANY_TARIFFS = 5
NEARLY_ALL = 0.8
FEW_TARIFFS = 0.2  # of all; a rare level that fewer have is a stray
NEAREST_RUNGS = 3  # to the mean price; a further one is the fare only if it gives back every amount
ON_THE_LADDER = 0.8  # of a tariff's sightings must fall on levels


class Shared(NamedTuple):
    coin: float  # to which fare times level is rounded; 0 for none
    levels: Floats  # multiples of the fare, rising; one of them is 1
    fares: dict[Tariff, float]
    exceptions: dict[Tariff, Floats]  # the rungs of those whose amounts are rounded in another way


class Rounding(NamedTuple):
    coin: float
    is_coarse: bool = False  # whether it may move an amount by more than `NEAR_A_LEVEL`

    def slack(self, tariff: Tariff, levels: Floats) -> float:
        """How far in logarithms the rounding of four amounts can put one from its level."""
        widest = max(self.is_coarse * WIDEST_ROUNDING * np.diff(levels).min(initial=1), NEAR_A_LEVEL)
        return float(np.clip(self.coin / tariff.amounts[0] + self.coin / np.exp(levels[0]), 1e-6, widest))


def shared_ladder(bookings: Bookings, tariffs: list[Tariff]) -> Shared | None:
    """The ladder that most tariffs share, if there is one.

    With prices in whole units, a few unrelated ladders could match by chance. So that much rounding is allowed for
    only where there are many, and nearly all then match.
    """
    if not any(tariff.is_ladder for tariff in tariffs):
        return None
    coin = smallest_coin(np.concatenate([tariff.amounts for tariff in tariffs]))
    telling = [tariff for tariff in tariffs if len(tariff.amounts) >= FEWEST_RUNGS]
    rounding = Rounding(coin, is_coarse=len(telling) >= MANY_TARIFFS)
    levels, shifts = _levels_and_shifts(bookings, tariffs, rounding)
    if rounding.is_coarse and sum(tariff in shifts for tariff in telling) < NEARLY_ALL * len(telling):
        rounding = Rounding(coin)
        levels, shifts = _levels_and_shifts(bookings, tariffs, rounding)
    if 2 * sum(tariff in shifts for tariff in telling) <= len(telling) or len(levels) > MOST_RUNGS:
        return None

    seen = {tariff: _by_level(tariff, levels, shift, rounding) for tariff, shift in shifts.items()}
    seen = {tariff: amounts for tariff, amounts in seen.items() if not np.isnan(amounts).all()}
    # That a few amounts are all multiples of 16 cents is chance. Whole cents are tried first.
    mean_level = _mean_level(bookings, shifts)
    tries = (_in_money(seen, levels, mean_level, unit) for unit in (decimal_coin(coin), coin))
    return min(tries, key=lambda shared: len(shared.exceptions))


def fullest(ladders: list[Tariff]) -> Tariff:
    """Of those that are often seen, the one with the most rungs. The most seen comes first in `ladders`."""
    busiest = [tariff for tariff in ladders if 4 * len(tariff.rows) >= len(ladders[0].rows)]
    return max(busiest, key=lambda tariff: len(tariff.amounts))


def _levels_and_shifts(
    bookings: Bookings, tariffs: list[Tariff], rounding: Rounding
) -> tuple[Floats, dict[Tariff, float]]:
    """A tariff that does not fit the levels gets no shift."""
    ladders = [tariff for tariff in tariffs if tariff.is_ladder]
    first = fullest(ladders)
    levels = np.log(first.amounts)
    shifts = {first: 0.0}
    for tariff in ladders:
        fitting = _fitting_shifts(tariff, levels, rounding)
        if tariff is not first and len(fitting) == 1:
            shifts[tariff] = fitting[0]
            levels = _extended(levels, np.log(tariff.amounts) - fitting[0], rounding.slack(tariff, levels))

    levels = _widely_seen(levels, shifts, rounding)
    open_shifts = {
        tariff: _fitting_shifts(tariff, levels, rounding) for tariff in tariffs if tariff not in shifts
    }
    expected = ExpectedLevels(bookings, shifts)
    for tariff, fitting in open_shifts.items():
        if len(fitting):
            shifts[tariff] = fitting[np.abs(fitting - expected.shift(tariff)).argmin()]
    return levels, shifts


def _fitting_shifts(tariff: Tariff, levels: Floats, rounding: Rounding) -> Floats:
    """The shifts that put the most sightings on levels; none if too many fall between them.

    Amounts above or below all levels may be further rungs, and so do not speak against a shift.
    """
    if len(tariff.amounts) > MOST_RUNGS:
        return np.zeros(0)
    logs = np.log(tariff.amounts)
    shifts = np.subtract.outer(
        logs[np.argsort(-tariff.sightings, kind="stable")[:FEWEST_RUNGS]], levels
    ).ravel()
    shifted = logs - shifts[:, None]  # (shifts, amounts)
    misses = np.abs(shifted[..., None] - levels)
    is_on = misses.min(axis=2) <= rounding.slack(tariff, levels)
    is_between = ~is_on & (levels[0] < shifted) & (shifted < levels[-1])

    on = is_on @ tariff.sightings
    is_enough = is_on.sum(axis=1) >= min(len(logs), FEWEST_RUNGS)
    is_enough &= (on >= ON_THE_LADDER * (on + is_between @ tariff.sightings)) & (
        2 * is_on.sum(axis=1) > len(logs)
    )
    is_best = is_enough & (on == on[is_enough].max(initial=0))
    places = np.where(is_on, misses.argmin(axis=2), -1)[is_best]
    return np.asarray(shifts[is_best][np.unique(places, axis=0, return_index=True)[1]])


def _extended(levels: Floats, more: Floats, slack: float) -> Floats:
    is_new = np.abs(more[:, None] - levels).min(axis=1) > slack
    return np.sort(np.concatenate([levels, more[is_new]]))


def _widely_seen(levels: Floats, shifts: dict[Tariff, float], rounding: Rounding) -> Floats:
    """Without the levels that are rare and that few tariffs have."""
    sightings = np.zeros(len(levels))
    tariffs = np.zeros(len(levels))
    for tariff, shift in shifts.items():
        misses = np.abs(np.log(tariff.amounts)[:, None] - shift - levels)
        is_on = misses <= max(rounding.slack(tariff, levels), NEAR_A_LEVEL)
        sightings += tariff.sightings @ is_on
        tariffs += is_on.any(axis=0)
    return np.asarray(levels[(sightings >= RARE * sightings.sum()) | (tariffs >= FEW_TARIFFS * len(shifts))])


class ExpectedLevels:
    """The level that a sighting is likely to be at, going by the tariffs whose shifts are known."""

    def __init__(self, bookings: Bookings, shifts: dict[Tariff, float]) -> None:
        self._bookings = bookings
        train = np.unique([service.train for service in bookings.services], return_inverse=True)[1]
        self._train_day = numbered(train[bookings.service], bookings.departure, bookings.lead)
        rows = np.concatenate([tariff.rows for tariff in shifts])
        level = np.concatenate([np.log(bookings.price[one.rows]) - shift for one, shift in shifts.items()])

        days = count_of(self._train_day)
        day = self._train_day[rows]
        self._by_train_day = ratio(sum_by(day, level, days), sum_by(day, None, days), np.nan)
        self._leads, lead = np.unique(bookings.lead[rows], return_inverse=True)
        self._by_lead = np.bincount(lead, level) / np.bincount(lead)

    def shift(self, tariff: Tariff) -> float:
        """By the same trains on the same days; or if they sold nothing else then, by the days before departure."""
        return float(np.nanmedian(np.log(self._bookings.price[tariff.rows]) - self._levels(tariff)))

    def amount_at_level_zero(self, tariff: Tariff) -> float:
        """By the sightings nearest that level, since the tariff's steps may be of other sizes."""
        levels = self._levels(tariff)
        is_near = np.abs(levels) <= np.nanquantile(np.abs(levels), 0.1)
        return float(np.median((self._bookings.price[tariff.rows] / np.exp(levels))[is_near]))

    def _levels(self, tariff: Tariff) -> Floats:
        level = self._by_train_day[self._train_day[tariff.rows]]
        if np.isnan(level).all():
            level = np.interp(self._bookings.lead[tariff.rows], self._leads, self._by_lead)
        return level


def _mean_level(bookings: Bookings, shifts: dict[Tariff, float]) -> float:
    """The level of the mean price of all tickets."""
    shift = np.full(len(bookings.services), np.nan)
    for tariff, own in shifts.items():
        shift[tariff.services] = own
    unshifted = bookings.price / np.exp(shift[bookings.service])
    is_on = np.isfinite(unshifted)
    return float(np.log(np.average(unshifted[is_on], weights=bookings.seats[is_on])))


def _by_level(tariff: Tariff, levels: Floats, shift: float, rounding: Rounding) -> Floats:
    """The amount that was seen at each level; NaN where none was."""
    misses = np.abs(np.log(tariff.amounts)[:, None] - shift - levels)
    is_seen = misses.min(axis=0) <= max(rounding.slack(tariff, levels), NEAR_A_LEVEL)
    return np.where(is_seen, tariff.amounts[misses.argmin(axis=0)], np.nan)


def _in_money(seen: dict[Tariff, Floats], levels: Floats, mean_level: float, coin: float) -> Shared:
    """Fares and multiples that give back the amounts seen.

    The fare is the rung nearest the mean price, unless another rung gives more of the amounts exactly. Rounded amounts
    come back best from the rung that the operator worked them out from.
    """
    # In whole coins the sums are exact, so that half a coin is rounded the same way in any unit of money.
    amounts = np.array(list(seen.values()))  # (tariffs, levels)
    coins = np.round(amounts / coin) if coin else amounts
    nearest_first = np.argsort(np.abs(np.exp(levels - mean_level) - 1).round(9), kind="stable")
    tries = [_with_fare_at(rung, coins, levels, 1.0 if coin else 0.0) for rung in nearest_first]
    misfits = np.array([_differs(rungs, coins).any(axis=1).sum() for _, _, rungs in tries])
    is_allowed = (np.arange(len(tries)) < NEAREST_RUNGS) | (misfits == 0)
    multiples, fares, rungs = tries[int(np.argmin(np.where(is_allowed, misfits, np.inf)))]

    fares = tidied(fares * (coin or 1))
    own_rungs = np.where(np.isnan(amounts), tidied(rungs * (coin or 1)), amounts)
    is_exception = np.asarray(_differs(rungs, coins).any(axis=1))
    exceptions = {tariff: own_rungs[k] for k, tariff in enumerate(seen) if is_exception[k]}
    return Shared(coin, multiples, dict(zip(seen, fares.tolist(), strict=True)), exceptions)


def _with_fare_at(rung: int, amounts: Floats, levels: Floats, coin: float) -> tuple[Floats, Floats, Floats]:
    """The multiples, the fares, and the rungs that they give, if the fare is the amount at `rung`."""
    rough = np.exp(levels - levels[rung])
    fares = amounts[:, rung]
    fares = np.where(np.isnan(fares), to_coins(np.nanmean(amounts / rough, axis=1), coin), fares)

    # Each amount allows a range of multiples, half a coin either way. Unless all give the same one, a
    # round one is tried first.
    least = np.nanmax((amounts - coin / 2) / fares[:, None], axis=0)
    most = np.nanmin((amounts + coin / 2) / fares[:, None], axis=0)
    typical = np.nanmedian(amounts / fares[:, None], axis=0)
    is_exact = ~_differs(np.outer(fares, typical), amounts).any(axis=0)
    round_ones = [np.where(is_exact, typical, typical.round(digits)) for digits in (2, 3)]
    choices = tidied(np.array([*round_ones, typical, (least + most) / 2]))
    faults = [_differs(to_coins(np.outer(fares, choice), coin), amounts).sum(axis=0) for choice in choices]
    multiples = choices[np.argmin(faults, axis=0), np.arange(len(levels))]
    return multiples, fares, to_coins(np.outer(fares, multiples), coin)


def _differs(rungs: Floats, amounts: Floats) -> Bools:
    """Where an amount was seen that is not its rung."""
    return np.asarray(np.abs(rungs / amounts - 1) > 1e-9)
