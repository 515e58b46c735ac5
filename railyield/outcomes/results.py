"""The public faces of these outcomes, and the bases of other studies' own."""

import datetime
from functools import cached_property
from typing import ClassVar, TypeVar

from railyield.outcomes.bound.outcome import BoundOutcome
from railyield.outcomes.cases import Cases
from railyield.outcomes.run.outcome import RunOutcome
from railyield.outcomes.season.outcome import SeasonOutcome
from railyield.reporting.output import Output
from railyield.running.study import Simulated
from railyield.sim.arrays import Floats

Found = TypeVar("Found", bound=Simulated)
FoundByCase = TypeVar("FoundByCase", bound=Cases)


class Bound(Output[BoundOutcome]):
    """The fluid optimum of a scenario, from `bound`: its `revenue`, and the `bid_prices` of its legs.

    Example:
        >>> len(ry.bound("single-leg").bid_prices)
        1
    """

    _of = BoundOutcome

    @property
    def revenue(self) -> float:
        """The bound on mean revenue."""
        return self._outcome.revenue

    @property
    def bid_prices(self) -> Floats:
        """What one more seat on each resource would add to the bound."""
        return self._outcome.bid_prices


class Simulation(Output[Found]):
    """An answer that was simulated."""

    kind: ClassVar[str]

    def __init__(self, outcome: Found) -> None:
        super().__init__(outcome)
        self.policies: tuple[str, ...] = outcome.policies
        """The first is the baseline."""
        self.seed: int = outcome.seed
        self.replications: int = outcome.replications


class Result(Simulation[RunOutcome]):
    """What each policy earned and sold, from `run`. Print it, or see `summary`, `table`, `figure` and `save`.

    Example:
        >>> result = ry.run("single-leg", ["fixed", "emsr-b"], replications=20)
        >>> result.policies, len(result.table("replications"))
        (('fixed', 'emsr-b'), 40)
    """

    _of = RunOutcome
    kind = RunOutcome.kind

    @cached_property
    def bound(self) -> Bound:
        """The most that any policy could earn on average in this scenario, without retries."""
        return Bound(self._outcome.bound)


class Season(Result):
    """What each policy earned on a mean departure, and date by date, from `season`. It has all that a `Result` has.

    Example:
        >>> ry.season("single-leg", "fixed", departures=2, replications=1).dates
        [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]
    """

    _of = SeasonOutcome
    _outcome: SeasonOutcome
    kind = SeasonOutcome.kind

    @property
    def dates(self) -> list[datetime.date]:
        """The dates of the season's departures."""
        return self._outcome.dates


class ByCase(Simulation[FoundByCase]):
    """An answer that holds one whole run for each of several cases."""

    @cached_property
    def results(self) -> dict[str, Result]:
        """The run of each case, by name."""
        return {name: result_of(outcome) for name, outcome in self._outcome.results.items()}


def result_of(outcome: RunOutcome) -> Result:
    return Season(outcome) if isinstance(outcome, SeasonOutcome) else Result(outcome)
