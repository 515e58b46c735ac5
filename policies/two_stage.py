"""The policy of Wu et al. (2019), Section IV, as its equations give it.

Stage one sets prices. Each train opens at a discount, and in each later period posts its best response to
the other trains' last prices, never lower than before. Stage two rations seats: each period gets a share
of the train, full trips are served first, and short trips get only as many seats as can be joined end to
end into full trips. The last period sells whatever is left.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from railyield.policies.forecasters.planner import Planner
from railyield.policies.optimisers.schedule import Schedule
from railyield.sim.arrays import Floats, ratio, sum_by
from railyield.sim.errors import InputError, suggest
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.network import Network
from railyield.sim.policy import Controls, Quota, State

Discount = Annotated[float, Field(gt=0)]
USUAL_DISCOUNT = 0.9


@dataclass
class TwoStage(Planner):
    """The paper's policy by its equations: Lambert W prices, and quotas for full and short trips."""

    discount: Discount | dict[str, Discount] | None = None
    """The opening price as a share of the fare, for all trains or by train. Default: 0.9, or the floor."""
    quotas: bool = True
    """Whether to ration seats."""

    _unchanging: ClassVar[bool] = True

    def plan(self, forecast: Forecast) -> None:
        self._make_schedule(forecast, self.price_ladder(forecast))

    def _take_up(self, state: State) -> None:
        self._make_schedule(state.forecast, np.maximum(self.price_ladder(state.forecast), state.lowest))

    def _make_schedule(self, forecast: Forecast, prices: Floats) -> None:
        spans = pairwise([*forecast.period_starts, forecast.days])
        demand = np.array(
            [forecast.demand(p, start=a, end=b) for p, (a, b) in zip(prices, spans, strict=True)]
        )
        controls = [Controls(prices=by_product) for by_product in prices]
        if self.quotas:
            full, short = np.floor(np.array(seat_quotas(known(forecast).network, demand)) + 0.5)
            for k in range(len(prices) - 1):  # Eq. 32: the last period has no quotas
                limits = [Quota(forecast.full_trip, full[k]), Quota(~forecast.full_trip, short[k])]
                controls[k] = Controls(prices=prices[k], quotas=limits)
        self.schedule = Schedule(forecast.period_starts.tolist(), controls)

    def review(self, state: State) -> Controls | None:
        return self.schedule.at(state.day)

    def price_ladder(self, forecast: Forecast) -> Floats:
        """The price of each product in each period: (periods, J)."""
        prices = [opening_prices(forecast, self.discount)]
        for _ in forecast.period_starts[1:]:
            wanted = self.wanted_prices(forecast, prices[-1])
            prices.append(np.clip(wanted, prices[-1], forecast.ceiling))  # Eq. 27
        return np.array(prices)

    def wanted_prices(self, forecast: Forecast, last: Floats) -> Floats:
        model = known(forecast)
        return best_response(
            model.network, last, model.demand.value_of_time * forecast.hours, model.demand.theta
        )


def opening_prices(forecast: Forecast, discount: float | dict[str, float] | None) -> Floats:
    """The fare times the train's discount. Raises InputError for an unknown train or a price off the band."""
    trains = forecast.trains.tolist()
    low, high = known(forecast).rules.price_band
    given = dict.fromkeys(trains, discount) if isinstance(discount, float | int) else discount or {}
    for train, value in given.items():
        if train not in trains:
            raise InputError(f"discount: there is no train '{train}'. {suggest(train, trains)}")
        if not low <= value <= high:
            raise InputError(
                f"discount: {value:g} for {train} is outside sale.price_band, {low:g} to {high:g}."
            )
    return np.asarray(forecast.fares * [given.get(train, max(USUAL_DISCOUNT, low)) for train in trains])


def best_response(network: Network, prices: Floats, time_cost: Floats, theta: float) -> Floats:
    """Eq. 26: p* = (W(exp(−θωt − 1) / e₀) + 1) / θ, where e₀ (Eq. 17) sums over the market's other trains.

    W(exp(x)) is Wright's omega of x, which cannot overflow. A train alone in its market gets infinity.
    """
    from scipy.special import wrightomega

    utility = -theta * (prices + time_cost)
    log_e0 = np.empty_like(utility)
    for start, end in pairwise(network.pair_start):
        padded = np.concatenate([[-np.inf], utility[start:end], [-np.inf]])
        before, after = np.logaddexp.accumulate(padded), np.logaddexp.accumulate(padded[::-1])[::-1]
        log_e0[start:end] = np.logaddexp(before[:-2], after[2:])
    return np.asarray((wrightomega(-theta * time_cost - 1 - log_e0) + 1) / theta)


def seat_quotas(network: Network, demand: Floats) -> tuple[Floats, Floats]:
    """Eqs. 28–31: the full-trip and short-trip quotas (periods, R) for `demand` (periods, J), unrounded.

    Each cabin of a train is rationed as a train of its own.
    """
    cabins = {key: i for i, key in enumerate(dict.fromkeys((r.train, r.cabin) for r in network.resources))}
    cabin = np.array([cabins[r.train, r.cabin] for r in network.resources])
    full_trip = np.array([product.full_trip for product in network.products])
    product, riding_in = np.unique([network.use_product, cabin[network.use_resource]], axis=1)
    total = np.array([sum_by(riding_in, q[product], len(cabins))[cabin] for q in demand])
    seats = ratio(total, total.sum(axis=0)) * network.seats  # Eq. 28
    full = np.minimum(seats, [network.load(q * full_trip) for q in demand])  # Eq. 29
    first_legs = np.flatnonzero(np.diff(cabin, prepend=-1))
    short = [network.load(q * ~full_trip) for q in demand]
    thinnest = np.minimum.reduceat(short, first_legs, axis=1)  # Eq. 30
    return full, np.minimum(thinnest[:, cabin], seats - full)  # Eq. 31
