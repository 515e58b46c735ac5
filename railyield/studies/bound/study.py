"""`bound`: the most that any policy can earn on average, and what a seat on each leg is worth."""

import datetime

from railyield.outcomes.bound.outcome import BoundOutcome
from railyield.outcomes.results import Bound
from railyield.reporting.files import StrPath
from railyield.running.study import as_scenario
from railyield.scenarios.scenario import DEFAULT, Scenario


def bound(scenario: Scenario | StrPath = DEFAULT, *, date: datetime.date | str | None = None) -> Bound:
    """The most that any policy can earn on average, over all prices in the band and all choices of open products.

    It is the optimum if demand came exactly as expected. With retries or rivals it is only a guide.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        date: The date to look at, as a date or `"2026-03-05"`. Default: a typical day.

    Example:
        >>> most = ry.bound("single-leg").revenue
        >>> bool(ry.run("single-leg", "fixed", replications=20).summary["revenue"].item() < most)
        True
    """
    return Bound(BoundOutcome(as_scenario(scenario, date)))
