"""What a policy other than `advice` would post for the rest of a sale that is under way."""

import numpy as np

from railyield.estimation.forecasts.level import SoFar
from railyield.policies.advice.deciding import DateAdvice, Position
from railyield.policies.advice.projecting import Pricing
from railyield.sim.arrays import Bools, Floats, sum_by
from railyield.sim.arrivals.shoppers import Stream, generator
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import Forecast, date_of, known
from railyield.sim.model.model import Model
from railyield.sim.policy import Policy, State
from railyield.sim.selling.controls import Checked, check
from railyield.sim.selling.setup import Setup


class Takeover:
    """The policy is told the forecast as the sales so far revise it, and is then reviewed as each stage starts.

    It sees the seats of the first path alone, whose demand must be the expected one.
    """

    def __init__(
        self, name: str, policy: Policy, setup: Setup, advice: DateAdvice, position: Position, so_far: SoFar
    ) -> None:
        """Raises PolicyError."""
        self._advice = advice
        self._position = position
        self._products = advice.running.products
        scale = np.ones(len(advice.forecast.fares))
        scale[self._products] = position.level.factor * position.ruling.demand
        self._forecast: Forecast = advice.forecast.revised(scale=scale, cv=min(position.level.doubt, 2))
        self._seller = Seller(name, policy, setup, 0, self._forecast)
        self._sold = so_far.sold.sum(axis=0)
        self._revenue = float(np.nansum(so_far.sold * so_far.prices))
        self._posted = advice.rungs.nearest(position.now)
        self._is_closed = np.zeros(len(self._posted), bool)
        self._has_begun = False
        self.prices = self._review(0, position.taken)
        """Tomorrow's; infinity for a product that it closes."""
        self.posted_tomorrow = self._posted

    def pricing(self, expected_path: int) -> Pricing:
        def prices(stage: int, taken: Floats, as_usual: Floats) -> Floats:
            found = self._review(stage, taken[expected_path]) if stage else self.prices
            self._sold = self._sold + as_usual[expected_path] * np.isfinite(found)
            return found

        return prices

    def _review(self, stage: int, taken: Floats) -> Floats:
        seller = self._seller
        model = known(self._forecast)
        day = float(self._advice.demand.edges[self._position.stages.first_days[stage]])
        # A policy that learns as it goes can take over on any day. Another is asked as on its last day of review.
        take_over = getattr(seller.policy, "take_over", None)
        if not take_over:
            day = max(review for review in seller.review_days if review <= day + 1e-9)
        state = self._state(model, day, taken)
        try:
            if take_over:
                if self._has_begun:  # so that it does not learn from tickets that are only expected
                    seller.plan(self._forecast)
                take_over(state)
            self._has_begun = True
            controls = seller.review(state)
            posted = check(controls, model) if controls else None
        except Exception as error:
            raise seller.blame(error, f"{date_of(self._forecast)}, from day {day:g}") from error
        if posted is not None:
            prices = state.prices if posted.price is None else np.maximum(posted.price, state.lowest)
            self._posted = self._advice.rungs.nearest(prices[self._products])
            self._is_closed = _closed(posted, prices, state, model)[self._products]
        return np.where(self._is_closed, np.inf, self._posted)

    def _state(self, model: Model, day: float, taken: Floats) -> State:
        forecast = self._forecast
        legs = self._advice.running.legs
        seats = np.zeros(len(forecast.seats), np.int64)
        seats[legs] = self._position.seats
        seats_left = seats.copy()
        seats_left[legs] = (self._position.seats - taken).clip(0).round()
        sold = np.zeros(len(forecast.fares), np.int64)
        sold[self._products] = self._sold.round()
        prices = np.array(model.allowed(forecast.fares))
        prices[self._products] = self._posted
        date = date_of(forecast)
        return State(
            forecast=forecast,
            day=day,
            period=int(np.searchsorted(forecast.period_starts, day, side="right")) - 1,
            seats=seats,
            seats_left=seats_left,
            sold=sold,
            prices=prices,
            lowest=model.floor.copy() if model.rules.markdowns else prices.copy(),
            revenue=self._revenue,
            _rng=lambda: generator(0, Stream.POLICY, date.toordinal() if date else 0),
        )


def _closed(posted: Checked, prices: Floats, state: State, model: Model) -> Bools:
    """(J,) whether a limit, a quota, a protection or the bid prices shut a product that has a seat."""
    network = model.network
    left = state.seats_left[network.use_resource]
    closed = posted.limit <= 0
    if posted.total_limit is not None:
        closed |= posted.total_limit <= state.sold
    is_shut = np.zeros(len(left), bool)
    if len(posted.protected):
        is_shut |= left <= posted.protected
    if len(posted.member_of):
        quota = posted.quota.astype(float)
        for group, members in posted.total_quotas:
            quota[group] -= network.load(1.0 * state.sold * members)
        member = np.repeat(np.arange(len(prices)), np.diff(posted.member_start).astype(np.int64))
        least = np.full((len(prices), len(state.seats)), np.inf)
        np.minimum.at(least, member, quota[posted.member_of])
        is_shut |= least[network.use_product, network.use_resource] < 1
    closed |= sum_by(network.use_product, is_shut, len(prices)) > 0
    if posted.bid.shape[1]:
        column = np.minimum(state.seats_left, posted.bid.shape[1] - 1)
        closed |= network.sum_over_legs(posted.bid[np.arange(len(column)), column]) > prices * (1 + 1e-9)
    return np.asarray(closed & (network.max_over_legs((state.seats_left < 1).astype(float)) == 0))
