"""What the built-in policies that plan from a forecast share: the option to make that forecast from their own sales."""

from dataclasses import dataclass, field, replace
from typing import Literal

from railyield.policies.forecasters.choice import ChoiceForecaster
from railyield.policies.forecasters.independent import Em, Naive
from railyield.sim.forecast import Forecast
from railyield.sim.history import History
from railyield.sim.policy import Policy, State

FORECASTERS: dict[str, type[Naive | ChoiceForecaster]] = {
    "naive": Naive,
    "em": Em,
    "choice": ChoiceForecaster,
}


@dataclass
class Planner(Policy):
    forecaster: Literal["none", "naive", "em", "choice"] = field(default="none", kw_only=True)
    """How a season's sales are turned into a forecast. With `none`, the policy believes what it is told."""

    @property
    def _learns(self) -> bool:
        return self.forecaster != "none"

    def learn(self, history: History) -> Forecast | None:
        if not self._learns:
            return None
        if not hasattr(self, "estimator"):
            self.estimator = FORECASTERS[self.forecaster]()
        return self.estimator.forecast(history)

    def _take_up(self, state: State) -> None:
        """Plan again in the middle of a sale, whose forecast has been revised."""
        self.plan(state.forecast)

    def informed(self) -> Policy:
        """The same policy without the learning, to be told the truth."""
        return replace(self, forecaster="none")
