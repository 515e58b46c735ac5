"""When to review, and controls that are all worked out in advance."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from railyield.sim.forecast import Forecast, known, schedule_of
from railyield.sim.model.curves import TableCurve
from railyield.sim.policy import Controls
from railyield.sim.shared import Shared

MOST_CORNERS = 10  # of booking curves; more than these describe a smooth curve
Reviews = Annotated[int, Field(ge=1, le=1000)]


def review_days(forecast: Forecast, shares: Sequence[float] | int) -> list[float]:
    """Days at these shares of bookings, or at so many equal steps, and wherever the forecast changes."""
    forecast = schedule_of(forecast)
    model = known(forecast)
    steps = np.arange(shares) / shares if isinstance(shares, int) else shares
    corners = {day for curve in model.demand.curves if isinstance(curve, TableCurve) for day in curve.days}
    changes = {*model.timeline.starts, *model.withdrawals, *(corners if len(corners) <= MOST_CORNERS else ())}
    return sorted({*forecast.day_at(steps).tolist(), *changes} - {forecast.days})


@dataclass(frozen=True)
class Schedule(Shared):
    """Controls, each in force from its day."""

    days: Sequence[float]
    controls: Sequence[Controls | None]

    def at(self, day: float) -> Controls | None:
        return self.controls[bisect_right(self.days, day) - 1]
