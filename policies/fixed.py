"""The baseline that every other policy has to beat."""

from dataclasses import dataclass
from typing import ClassVar

from railyield.sim.forecast import Forecast
from railyield.sim.policy import Policy


@dataclass
class Fixed(Policy):
    """Every ticket at its fare, first come, first served."""

    _unchanging: ClassVar[bool] = True

    def review_days(self, forecast: Forecast) -> list[float]:
        return []
