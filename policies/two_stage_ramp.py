"""The policy of Wu et al. (2019) with the prices that its Table 8 prints.

Those prices do not follow from Eq. 26. They grow by a fixed factor each period, in proportion to the
train's share of its market, until they reach the ceiling. The seat quotas are those of `two_stage`.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from railyield.policies.two_stage import TwoStage
from railyield.sim.arrays import Floats, ratio
from railyield.sim.forecast import Forecast, known


@dataclass
class TwoStageRamp(TwoStage):
    """The paper's policy by its Table 8: prices that climb each period, with the same quotas."""

    full_trip_growth: Annotated[float, Field(ge=0)] = 0.228
    """Growth a period of a full trip's price, per unit of market share."""
    short_trip_growth: Annotated[float, Field(ge=0)] = 0.17
    """The same for all other trips."""

    def wanted_prices(self, forecast: Forecast, last: Floats) -> Floats:
        growth = np.where(forecast.full_trip, self.full_trip_growth, self.short_trip_growth)
        return last * (1 + growth * market_shares(forecast))


def market_shares(forecast: Forecast) -> Floats:
    """Each product's share of the passengers between its two stations, at the fares."""
    model = known(forecast)
    passengers = model.demand.passengers.sum(axis=0)
    return ratio(passengers, model.network.sum_by_pair(passengers)[model.network.pair])
