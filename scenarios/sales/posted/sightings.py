"""The different prices of each train, journey and day of sale, and how they lie to those of the days beside it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from railyield.scenarios.sales.grouping import commonest, count_of, highest, is_first, numbered, one_of_each
from railyield.sim.arrays import Bools, Floats, Ints, sum_by

NEAR = 1.02  # a price this close to another is on the same rung


class Sales(NamedTuple):
    """Rows that were paid for."""

    service: Ints
    journey: Ints  # numbers the service and the departure date
    day: Ints  # numbers those and the day of sale, in their order
    paid: Floats
    tickets: Floats


class Sightings:
    """A sighting is one price on one day. They are in the order of their journeys, days and prices.

    Attributes:
        of_row: The sighting of each row that was given.
        day: By sighting, a number from 0 for its journey and day of sale.
    """

    def __init__(self, sales: Sales, market_of_service: Ints) -> None:
        self.of_row = numbered(sales.day, sales.paid)
        rows = one_of_each(self.of_row)
        self.service = sales.service[rows]
        self.market = market_of_service[self.service]
        self.journey = sales.journey[rows]
        self.day = numbered(sales.day[rows])
        self.days = count_of(self.day)
        self.price = sales.paid[rows]
        self.tickets = sum_by(self.of_row, sales.tickets, len(rows))

    @cached_property
    def is_mixed(self) -> Bools:
        """By sighting, whether its day has another price too."""
        return np.asarray((np.bincount(self.day) > 1)[self.day])

    @cached_property
    def main(self) -> Floats:
        """By day, the price of the most tickets."""
        return commonest(self.day, self.price, self.days, self.tickets)

    @cached_property
    def top(self) -> Floats:
        """By day, the highest price."""
        return highest(self.day, self.price, self.days)

    def beside(self, by_day: Floats) -> tuple[Floats, Floats]:
        """A value of the journey's last day with a sale before each day, and of its next; NaN where there is none."""
        is_start = is_first(self.journey[is_first(self.day)])
        before = np.where(is_start, np.nan, np.roll(by_day, 1))
        after = np.where(np.roll(is_start, -1), np.nan, np.roll(by_day, -1))
        return before, after

    def steps(self, day: Ints, one: Floats, other: Floats) -> Floats:
        """Whether two prices of a day look like a rise of the posted price (1), a fall (−1) or neither (0).

        They look like a step if the days before and after lie on either side of them. NaN if there are no such days.
        """
        before, after = (values[day] for values in self.beside(self.top))
        low = np.minimum(one, other) * NEAR
        high = np.maximum(one, other) / NEAR
        rises = (before <= low) & (after >= high)
        falls = (before >= high) & (after <= low)
        return np.where(np.isnan(before + after), np.nan, np.where(rises, 1.0, -1.0 * falls))
