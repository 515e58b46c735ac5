"""What one date's sales so far say of its demand still to come.

A product's demand is its forecast times three factors: of the date, of its train and of its pair. Each has a gamma
prior with a mean of 1 and a spread of cv, so that in turn

    factor = (1/cv² + Σ weight · sold) / (1/cv² + Σ weight · expected),

where `expected` is at the prices that were posted, and has the factors found before. Demand drifts, so older days weigh
less. Good and bad days of sale lift all of a date's trains alike, so no one day can say much of the date.
"""

from typing import NamedTuple

import numpy as np

from railyield.estimation.forecasts.daily import DailyDemand, Running
from railyield.estimation.forecasts.prices_now import known_prices
from railyield.estimation.history import posted
from railyield.sim.arrays import Bools, Floats, Ints, ratio

# These were chosen on made-up railways and on one real market.
MEMORY = 14  # days over which a day's weight falls by e
LEAST_CV = 0.1  # of a date's level, since no forecast is as sure as a scenario may say
DRIFT = 0.08  # the spread of the level still to come around the level so far
ROUNDS = 3  # what a price does to a train's sales depends on its share, which depends on the factors


class SoFar(NamedTuple):
    """What an export holds of one date's sale, for the t days that are over and the J products that run."""

    sold: Floats  # (t, J) tickets, later cancellations included
    prices: Floats  # (t, J) the mean posted; NaN on a day for which no row shows it
    last_prices: Floats  # (t, J) the last posted on each day, likewise
    is_open: Bools  # (t, J) on sale as the day began, with a seat left
    is_counted: Bools  # (t, J) recorded, and not cut short by a sell-out
    is_lacking: Bools  # (t, J) on sale, but missing from the export
    seats: Floats  # (R,) tickets that may be out at once on each leg
    taken: Floats  # (R,) of those

    @property
    def day(self) -> int:
        """The number of the next day, from 0."""
        return len(self.sold)


class Spreads(NamedTuple):
    """Of the three factors, before any sale."""

    date: float
    train: float
    pair: float
    day: float  # and of one day's sales, beyond Poisson's
    lasting: float  # the power of a factor so far that is still there in the rest of the sale
    clumping: float  # the variance of a count of seats over its mean


class Level(NamedTuple):
    factor: Floats  # (J,) on the forecast
    doubt: float  # the spread of the logarithm of the whole date's factor
    train_doubt: float  # and of one train's
    expected: Floats  # (t, J) by the forecast alone, at the prices posted


def level_so_far(demand: DailyDemand, so_far: SoFar, spreads: Spreads, pool: Ints, usual: Floats) -> Level:
    """A product that has shown no price is taken to have had the `usual` one (J,)."""
    found = level_from(demand.running, so_far.sold, so_far.sold, so_far.is_counted & False, spreads)
    if not so_far.day:
        return found
    prices = posted.filled(known_prices(so_far.prices, so_far.sold, demand.fares, pool).T).T
    prices = np.where(np.isnan(prices), usual, prices)
    is_open = so_far.is_open & demand.on_offer[: so_far.day]
    for _ in range(ROUNDS):
        tickets = demand.by_segment(demand.passengers[: so_far.day], prices, is_open, found.factor).sum(
            axis=1
        )
        found = level_from(demand.running, so_far.sold, tickets / found.factor, so_far.is_counted, spreads)
    return found._replace(factor=found.factor**spreads.lasting)


def level_from(
    running: Running, sold: Floats, expected: Floats, is_counted: Bools, spreads: Spreads
) -> Level:
    """From the tickets sold and expected on each day so far (t, J)."""
    sold = sold * is_counted * (expected > 0) / spreads.clumping
    due = expected * is_counted / spreads.clumping
    weight = np.exp(-np.arange(len(sold))[::-1] / MEMORY)
    of_the_day = weight / (1 + spreads.day**2 * due.sum(axis=1))
    prior = max(spreads.date, LEAST_CV) ** -2
    precision = prior + of_the_day @ due.sum(axis=1)
    factor = np.full(sold.shape[1], (prior + of_the_day @ sold.sum(axis=1)) / precision)
    variance = 1 / precision + DRIFT**2
    train_variance = variance

    # Trains and pairs are set against what their date sold on the same day, which takes out that day's luck.
    due = weight @ (due * ratio(sold.sum(axis=1), due.sum(axis=1))[:, None])
    sold = weight @ sold
    for group, cv in ((running.train, spreads.train), (running.market, spreads.pair)):
        seen = np.bincount(group, due)
        own = ((1 + cv**2 * np.bincount(group, sold)) / (1 + cv**2 * seen))[group]
        factor *= own
        due *= own
        left = float(np.mean(cv**2 / (1 + cv**2 * seen)))
        variance += left / len(seen)
        train_variance += left
    return Level(factor, float(np.sqrt(variance)), float(np.sqrt(train_variance)), expected)


def share_learnt(doubt: float, day_cv: float, tickets: float, days: float) -> float:
    """Of the error in a level, the share that so many more tickets over so many days will have shown."""
    information = tickets / (1 + day_cv**2 * tickets / max(days, 1))
    return information / (information + doubt**-2)
