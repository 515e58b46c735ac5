"""The contract with a user's own choice model."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from railyield.sim.arrays import Bools, Floats, Names


@dataclass(frozen=True, eq=False)
class Market:
    """The shoppers of one pair, segment and time of day. Each array has a value for each product on the pair.

    `shares` are those of the passengers at the `fares`. In an offer to `compare`, both are in the terms of the base, so
    the shares add up to more than 1 if a train is added.

    Example:
        >>> class Peeks(ry.Shoppers):
        ...     def buyers(self, market, prices, is_open):
        ...         assert (market.origin, market.destination) == ("Northport", "Southgate")
        ...         return market.shares * is_open
        >>> found = ry.run("single-leg", "fixed", shoppers=Peeks, replications=1)
    """

    origin: str
    destination: str
    segment: str
    wanted_hour: float | None  # None without times of day
    lateness: float  # the share of all passengers who have come by the time half of this segment has
    elasticity: float  # this and the next two are those of the scenario's own logit, with any shock
    eta: float
    theta: float
    fares: Floats
    shares: Floats
    hours: Floats
    times: Floats  # of departure, in hours after midnight; NaN if not known
    trains: Names
    cabins: Names
    classes: Names

    def __str__(self) -> str:
        hour = "" if self.wanted_hour is None else f", around {self.wanted_hour:g}h"
        return f"{self.origin}–{self.destination}" + (f", {self.segment}" if self.segment else "") + hour


class Shoppers:
    """Subclass this to replace the true choice model. Policies go on believing the logit.

    Example:
        >>> class Loyal(ry.Shoppers):
        ...     def buyers(self, market, prices, is_open):
        ...         return market.shares * is_open * market.fares / prices
        >>> ry.run("beijing-shanghai", "fixed", shoppers=Loyal, replications=2).policies
        ('fixed',)
    """

    def buyers(self, market: Market, prices: Floats, is_open: Bools) -> ArrayLike:
        """The expected buyers of each product, over the passengers that the `market` has at its fares.

        It must be 0 wherever `is_open` is false, and depend on nothing but the arguments, since answers are kept. No
        `prices` may bring more buyers in all than the lowest do with every product open.
        """
        raise NotImplementedError(
            "a subclass of Shoppers needs a method buyers(self, market, prices, is_open)"
        )
