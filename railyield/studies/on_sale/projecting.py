"""The rest of one date's sale as a fluid: what each train sells and earns under a policy, or at steady prices."""

from typing import NamedTuple

import numpy as np

from railyield.policies.price_table import PriceTable
from railyield.sim.arrays import Floats, ratio
from railyield.sim.arrivals.shoppers import Stream, generator
from railyield.sim.clock.seller import Seller
from railyield.sim.forecast import Forecast, known, steady_days
from railyield.sim.policy import State
from railyield.sim.selling.controls import Checked, check
from railyield.studies.on_sale.sales import Progress

ANCHOR = 0.7  # the power of today's price over the fitted table's, that is expected to last


class Projection(NamedTuple):
    """By product, were there seats for all."""

    tickets: Floats
    revenue: Floats


def state_today(
    progress: Progress, forecast: Forecast, held: Floats, prices: Floats, day: float | None = None
) -> State:
    """What a policy would see with these seats `held` (J,) and these prices posted."""
    model, departure = known(forecast), progress.departure
    day = progress.day if day is None else day
    seats = model.rules.sellable(model.timeline.seats[model.timeline.spell(day)])
    prices = np.array(model.allowed(prices.clip(model.floor, model.ceiling)))
    return State(
        forecast=forecast,
        day=day,
        period=int(np.searchsorted(forecast.period_starts, day, side="right")) - 1,
        seats=seats,
        seats_left=(seats - model.network.load(held)).clip(0).round().astype(np.int64),
        sold=(departure.sold.sum(axis=0) + held - progress.held).round().astype(np.int64),
        prices=prices,
        lowest=model.floor.copy() if model.rules.markdowns else prices.copy(),
        revenue=float((departure.sold * departure.prices).sum()),
        _rng=lambda: generator(0, Stream.POLICY, departure.date.toordinal()),
    )


def at_prices(progress: Progress, forecast: Forecast, prices: Floats) -> Projection:
    tickets = forecast.demand(prices, ~progress.runs, start=progress.day)
    return Projection(tickets, tickets * prices)


def under(seller: Seller, progress: Progress, forecast: Forecast, held: Floats) -> Projection:
    """`forecast` is taken as the truth. Of the policy's controls, its prices, closures and limits count.

    A fitted `current` is only a mean over past trains, so a train that is dearer than it says is taken to stay so.
    """
    model, policy, told = known(forecast), seller.policy, seller.forecast
    reviews = {day for day in seller.review_days if day >= progress.day}
    if isinstance(policy, PriceTable):
        reviews.add(progress.day)
    days = sorted({*reviews, *steady_days(model, progress.day, model.rules.days)})
    prices, limits = progress.departure.prices[-1], np.full(len(held), np.inf)
    anchor = None if isinstance(policy, PriceTable) and policy.file == policy.FITTED else np.ones(len(held))
    asked, tickets, revenue = prices, np.zeros(len(held)), np.zeros(len(held))
    for day, coming in zip(days, model.timeline.passengers(days), strict=False):
        if day in reviews:
            state = state_today(progress, told, held + tickets * (1 - model.demand.cancel_rate), asked, day)
            try:
                controls = seller.review(state)
                posted = check(controls, known(told)) if controls else None
            except Exception as error:
                raise seller.blame(error, f"{progress.departure.date}, from day {day:.4g}") from error
            asked = state.prices if posted is None or posted.price is None else posted.price
            anchor = (prices / asked) ** ANCHOR if anchor is None else anchor
            prices = (asked * anchor).clip(model.floor, model.ceiling)
            limits = limits if posted is None else _limits(posted, state)
        closed = ~progress.runs | (limits <= 0) | (day >= model.rules.days - model.network.advance)
        sold = np.minimum(
            model.timeline.choices[model.timeline.spell(day)].buyers(coming, prices, closed), limits
        )
        tickets, revenue, limits = tickets + sold, revenue + sold * prices, limits - sold
    return Projection(tickets, revenue)


def _limits(posted: Checked, state: State) -> Floats:
    overall = np.inf if posted.total_limit is None else (posted.total_limit - state.sold).clip(0)
    return np.asarray(np.minimum(posted.limit.astype(float), overall))


def room(projection: Projection, forecast: Forecast, held: Floats) -> Floats:
    """(J,) the multiple of the projected sales at which each product's fullest leg fills."""
    model = known(forecast)
    left = (model.rules.sellable(model.timeline.seats[-1]) - model.network.load(held)).clip(0)
    wanted = model.network.load(projection.tickets * (1 - model.demand.cancel_rate / 2))
    return -model.network.max_over_legs(-np.minimum(ratio(left, wanted, 1e6), 1e6) * (left > 0))


def share_served(room: Floats, spread: Floats) -> Floats:
    """E min(X, room), where X is lognormal with a mean of 1, and log X has this standard deviation."""
    from scipy.special import ndtr

    z = np.log(room.clip(1e-12)) / spread
    return np.asarray(ndtr(z - spread / 2) + room * ndtr(-z - spread / 2))


def chance_of_filling(room: Floats, spread: Floats) -> Floats:
    """P(X ≥ room), likewise."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-np.log(room.clip(1e-12)) / spread - spread / 2))
