"""The contract between the engine and a policy: what a policy sees, and what it answers."""

import datetime
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railyield.sim.arrays import Floats, Ints
from railyield.sim.forecast import Forecast, Rivals, date_of
from railyield.sim.history import History
from railyield.sim.shared import Shared


@dataclass(frozen=True, eq=False)
class Quota:
    """A limit on the seats that a group of products may sell together, until the next controls.

    `products` is a mask or a list of product numbers. `seats` is one number, which then holds on every
    resource separately, or one number a resource; infinity means no limit. With `total`, the seats that the
    group has already sold count against it, so it limits the whole sale.

    Example:
        >>> sale = ry.Sale()
        >>> short_trips = ry.Quota(~sale.state.forecast.full_trip, seats=0)
        >>> state = sale.step(ry.Controls(quotas=[short_trips]))
        >>> int(state.sold[short_trips.products].sum())
        0
    """

    products: ArrayLike
    seats: ArrayLike
    total: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Controls(Shared):
    """What is on sale until the next review. Prices left out stay as posted. Anything else left out is lifted.

    - `prices`: one a product, inside the band, and not below the last ones unless markdowns are allowed.
    - `closed`: a mask or a list of product numbers.
    - `limits`: the most tickets that each product may sell from now on; infinity means no limit. The count starts
      afresh with each `Controls`: `limits=10`, returned at six reviews, sells up to 60.
    - `total_limits`: the same, counted from the start of the sale: `total_limits=10` sells up to 10 in all.
    - `quotas`: limits that products share; see `Quota`.
    - `bid_prices`: a product is open while its price covers the bid prices of its resources. Give one a
      resource, or a row for each resource whose column x holds the bid price with x seats left.
    - `protected`: a table of products by resources, dense or SciPy sparse. A product may not take the last
      so many seats of a resource.

    Controls are read once, when first returned: to change something, make new ones.

    Example:
        >>> sale = ry.Sale()
        >>> state = sale.step(ry.Controls(prices=0.9 * sale.state.forecast.fares, limits=5))
        >>> int(state.sold.max())
        5
    """

    prices: ArrayLike | None = None
    closed: ArrayLike | None = None
    limits: ArrayLike | None = None
    total_limits: ArrayLike | None = None
    quotas: Sequence[Quota] = ()
    bid_prices: ArrayLike | None = None
    protected: Any = None
    _checked: list[Any] = field(default_factory=list, init=False, repr=False)


class Neighbours(NamedTuple):
    """For built-in policies: the dates around this one, where shoppers may choose between them."""

    sizes: Floats  # (5,) the demand told for each date from two days earlier, over this one's; 0 if there is none
    # by day number: what each date's copy of the policy has left for the others to read
    notes: dict[int, Any]


@dataclass(slots=True, eq=False)
class State:
    """The sale at one moment. The arrays are the policy's own to keep.

    Example:
        >>> state = ry.Sale("single-leg").state
        >>> state.day, float(state.load.max())
        (0.0, 0.0)
    """

    forecast: Forecast
    day: float
    period: int  # from 0
    seats: Ints  # by resource: how many tickets may be out at once, now
    seats_left: Ints  # by resource
    sold: Ints  # by product: tickets sold so far, later cancellations included
    prices: Floats  # by product: as now posted; the fares before the first review
    lowest: Floats  # by product: the lowest price that the rules now allow
    revenue: float  # so far, net of refunds
    _rng: Callable[[], np.random.Generator] = field(repr=False)
    _neighbours: Neighbours | None = field(default=None, repr=False)

    @property
    def date(self) -> datetime.date | None:
        """The date of departure, in a season or with `--date`. A typical day has none."""
        return date_of(self.forecast)

    @property
    def load(self) -> Floats:
        """By resource: the share of seats taken; 1 where there are none."""
        return 1 - self.seats_left / np.maximum(self.seats, 1)

    @property
    def rivals(self) -> Rivals:
        """Other operators' products on your pairs, as now posted."""
        return self.forecast.rivals

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers for the policy: new in each replication, and apart from the shoppers' own."""
        return self._rng()


@dataclass(frozen=True, eq=False)
class Request:
    """What one shopper asks for: the journey, the seats wanted, and the numbers of the products for it.

    Example:
        >>> class NoGroups(ry.Policy):
        ...     def answer(self, request, state):
        ...         return ry.Offer(closed=request.party > 1)
        >>> ry.run("single-leg", NoGroups, replications=1).policies
        ('NoGroups',)
    """

    origin: str
    destination: str
    party: int
    products: Ints


@dataclass(frozen=True, eq=False)
class Offer:
    """The answer to one request. Each field has one value for all of `request.products`, or one for each.

    `prices` stay posted afterwards. `closed` holds for this request alone, on top of the controls.

    Example:
        >>> class Dearer(ry.Policy):
        ...     def answer(self, request, state):
        ...         return ry.Offer(prices=1.1 * state.forecast.fares[request.products])
        >>> ry.run("corridor", Dearer, replications=1).policies
        ('Dearer',)
    """

    prices: ArrayLike | None = None
    closed: ArrayLike = False


class Policy:
    """Sets prices and seat limits. Subclass it and override what you need; as it is, it sells at the fares.

    `plan` runs once. Every replication then works on its own copy of the planned policy, so whatever
    `review` or `answer` stores on `self` is gone when the next replication starts. In a season, a
    policy with `learn` is one object from the first departure to the last. If the sales overlap, that object only
    learns, and each departure is sold by a copy of it that is made as its sale opens.

    Example:
        >>> class DearWhenFull(ry.Policy):
        ...     def review(self, state):
        ...         nearly_full = state.forecast.max_over_legs(state.load) > 0.7
        ...         return ry.Controls(prices=state.forecast.fares * (1 + 0.1 * nearly_full))
        >>> ry.run("beijing-shanghai", ["fixed", DearWhenFull], replications=2).policies
        ('fixed', 'DearWhenFull')
    """

    reviews_seat_changes: ClassVar[bool] = False
    """Set this to be reviewed also the moment a shock changes the seats."""

    def plan(self, forecast: Forecast) -> None:
        """Do the work that every replication shares, from the `forecast` that the policy is told."""

    def learn(self, history: History) -> Forecast | None:
        """In a season, take in the `history` as each sale opens. Return a revised forecast to be planned with it.

        If the sales overlap, it is also called every few days for each departure on sale, and what it returns is then
        that departure's `state.forecast`.
        """
        return None

    def review_days(self, forecast: Forecast) -> Iterable[float]:
        """The days on which to be reviewed: by default, as each period of the `forecast` starts. Day 0 is added."""
        return forecast.period_starts

    def review(self, state: State) -> Controls | None:
        """The controls from now on, given the `state` of the sale; or None to leave them as they are."""
        return None

    def answer(self, request: Request, state: State) -> Offer | None:
        """Override to answer each shopper's `request` yourself, given the `state`, at some cost in speed.

        None lets the controls decide.
        """
        return None


# The rest is for the engine and the built-in policies. Their hooks have private names, unlike those of users.


def neighbours_of(state: State) -> Neighbours | None:
    """The dates around this sale's own, if shoppers may choose between them."""
    return state._neighbours


def set_neighbours(state: State, neighbours: Neighbours) -> None:
    state._neighbours = neighbours


def kept_with(controls: Controls) -> list[Any]:
    """A list in which the engine keeps its checked form of the `controls`, so that they are read only once."""
    return controls._checked


def is_unchanging(policy: Policy) -> bool:
    """Whether it is a built-in that declares, by `_unchanging`, that its controls depend on the day alone."""
    return type(policy).__module__.startswith("railyield.") and hasattr(policy, "_unchanging")


def take_up_forecast(policy: Policy, state: State) -> None:
    """Have a built-in that plans take up the new forecast in `state`, by its `_take_up`."""
    if take_up := getattr(policy, "_take_up", None):
        take_up(state)


def learns(policy: Policy) -> bool:
    """Whether it has a `learn` of its own. A built-in has one that is idle unless it is given a forecaster."""
    return bool(getattr(policy, "_learns", type(policy).learn is not Policy.learn))
