"""A policy made ready for one model, with its faults reported in its name."""

import datetime
import traceback
from collections.abc import Callable, Iterable
from copy import copy, deepcopy
from itertools import islice
from pathlib import Path

import numpy as np

from railyield.sim.errors import InputError, PolicyError
from railyield.sim.forecast import Forecast, dated, on_the_schedule_of
from railyield.sim.policy import Controls, Neighbours, Policy, State, is_unchanging, take_up_forecast
from railyield.sim.selling.setup import Setup

MOST_REVIEWS = 100_000


class Seller:
    """One operator's policy. It plans a copy of `policy`; `fresh` then gives one in the same clean state."""

    def __init__(
        self, name: str, policy: Policy, setup: Setup, operator: int = 0, forecast: Forecast | None = None
    ) -> None:
        self.name = f"{name} of {setup.parts[operator].name}" if operator else name
        self.answers = type(policy).answer is not Policy.answer
        self._seat_changes = setup.seat_changes[operator] if policy.reviews_seat_changes else []
        self.unchanging = is_unchanging(policy)  # if so, it is asked only once for each day
        self.policy = self._copy(policy)
        self.neighbours: Neighbours | None = None  # where shoppers may choose between dates
        self.renew: Callable[[], Forecast | None] | None = (
            None  # on a shared calendar: a new forecast, if one is due
        )
        self._is_behind = False  # whether the policy has yet to take up the latest forecast
        self.plan(forecast or setup.forecasts[operator])

    def plan(self, forecast: Forecast) -> None:
        self.forecast = forecast
        self.known: dict[float, Controls | None] | None = {} if self.unchanging else None
        try:
            self.policy.plan(forecast)
            self.review_also(valid_days(self.policy.review_days(forecast), forecast.days), anew=True)
        except (Exception, SystemExit) as error:
            raise self.blame(error, "while planning") from error

    def review_also(self, days: Iterable[float], anew: bool = False) -> None:
        self._days: set[float] = {0.0, *map(float, days), *(self._seat_changes if anew else self._days)}
        self.review_days = sorted(self._days)

    def reviews_on(self, day: float) -> bool:
        return day in self._days

    def fresh(self) -> "Seller":
        if self.unchanging:
            return self
        seller = Seller.__new__(Seller)
        vars(seller).update(vars(self), policy=self._copy(self.policy))
        return seller

    def for_date(self, date: datetime.date) -> "Seller":
        """A fresh one, whose forecast says which departure it sells."""
        seller = copy(self) if self.unchanging else self.fresh()
        seller.forecast = dated(self.forecast, date)
        return seller

    def apart(self) -> "Seller":
        """One with its own copy of the policy, which may be planned again."""
        seller = copy(self)
        seller.policy, seller.known, seller.unchanging = self._copy(self.policy), None, False
        return seller

    def latest_forecast(self) -> Forecast:
        if self.renew and (forecast := self.renew()):
            self.forecast, self._is_behind = on_the_schedule_of(self.forecast, forecast), True
        return self.forecast

    def review(self, state: State) -> Controls | None:
        """A built-in that plans takes up a new forecast first. Any other policy finds it in `state`."""
        if self._is_behind:
            self._is_behind = False
            take_up_forecast(self.policy, state)
        return self.policy.review(state)

    def _copy(self, policy: Policy) -> Policy:
        try:
            return deepcopy(policy)
        except Exception as error:
            raise self.blame(error, "while being copied") from error

    def blame(self, error: BaseException, when: str) -> PolicyError:
        if isinstance(error, InputError):
            return PolicyError(f"Policy '{self.name}' ({when}): {error}")
        return PolicyError(f"Policy '{self.name}' ({when}) raised {describe(error)}")


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place that it passed outside the engine and the libraries."""
    # A class sent to a worker keeps its file's name in its globals, but not in its code.
    places = [
        (Path(frame.f_globals.get("__file__") or frame.f_code.co_filename), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith("railyield.")
    ]
    own = [(file, line) for file, line in places if "site-packages" not in file.parts]
    place = f", at {own[-1][0].name} line {own[-1][1]}" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def valid_days(asked: Iterable[float], last: float) -> list[float]:
    """The review days before departure. Raises PolicyError for one outside the sale."""
    days = np.fromiter(islice(asked, MOST_REVIEWS + 1), dtype=float)
    if len(days) > MOST_REVIEWS:
        raise PolicyError(f"asked for more reviews than the limit of {MOST_REVIEWS:,}")
    if len(wrong := days[~((days >= 0) & (days <= last))]):
        raise PolicyError(f"asked for a review on day {wrong[0]:g}, outside the sale (0 to {last:g})")
    return list(days[days < last].tolist())
