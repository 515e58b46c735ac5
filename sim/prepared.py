"""A policy made ready for one model, with its faults reported in its name."""

import traceback
from collections.abc import Callable, Iterable
from copy import deepcopy
from itertools import islice
from pathlib import Path

import numpy as np

from railyield.sim.arrays import Records
from railyield.sim.errors import InputError, PolicyError
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy
from railyield.sim.sale import Answer, Sale
from railyield.sim.selling.inventory import Inventory, Setup

MOST_REVIEWS = 100_000


class PreparedPolicy:
    """Plans a copy of `policy`, then runs any number of sales with it, each from the same clean state."""

    def __init__(self, name: str, policy: Policy, setup: Setup) -> None:
        self.name = name
        self.setup = setup
        try:
            self.policy = deepcopy(policy)
            self.policy.plan(setup.forecast)
            days = valid_days(self.policy.review_days(setup.forecast), setup.model)
            self.review_days = sorted(
                {0.0, *days, *(setup.seat_changes if policy.reviews_seat_changes else ())}
            )
        except (Exception, SystemExit) as error:
            raise self._blame(error, "while planning") from error

    def sell(
        self,
        shoppers: Records,
        identity: tuple[int, int],
        one_by_one: bool = False,
        on_review: Callable[[float, Inventory], None] | None = None,
    ) -> Inventory:
        """Run one sale to `shoppers`. `identity` is its seed and replication. Raises PolicyError."""
        day = 0.0
        try:
            policy = deepcopy(self.policy)
            sale = Sale(self.setup, shoppers, self.review_days, identity, answerer(policy), one_by_one)
            while state := sale.advance():
                day = state.day
                sale.inventory.post(policy.review(state))
                if on_review:
                    on_review(day, sale.inventory)
        except (Exception, SystemExit) as error:
            raise self._blame(error, f"replication {identity[1]}, from day {day:.4g}") from error
        return sale.inventory

    def _blame(self, error: BaseException, when: str) -> PolicyError:
        while type(error.__cause__) is type(error):  # SimPy raises a copy of what a process raised
            error = error.__cause__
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


def answerer(policy: Policy) -> Answer | None:
    """The policy's `answer`, if it has one of its own."""
    return None if type(policy).answer is Policy.answer else policy.answer


def valid_days(asked: Iterable[float], model: Model) -> list[float]:
    """The review days before departure. Raises PolicyError for one outside the sale."""
    days, last = np.fromiter(islice(asked, MOST_REVIEWS + 1), dtype=float), model.rules.days
    if len(days) > MOST_REVIEWS:
        raise PolicyError(f"asked for more reviews than the limit of {MOST_REVIEWS:,}")
    if len(wrong := days[~((days >= 0) & (days <= last))]):
        raise PolicyError(f"asked for a review on day {wrong[0]:g}, outside the sale (0 to {last:g})")
    return [float(day) for day in days if day < last]
