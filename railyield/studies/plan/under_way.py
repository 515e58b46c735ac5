"""What is left of a sale that is under way, as a sale of its own."""

from dataclasses import replace

import numpy as np

from railyield.estimation.forecasts.daily import Running, day_edges
from railyield.estimation.forecasts.level import Level, Spreads, level_from
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.sales.so_far import SoFar
from railyield.scenarios.schema import Fitted
from railyield.sim.arrays import Bools, Floats, frozen, ratio
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.curves import Curve, ExponentialCurve, TableCurve
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model


def rest_of_sale(model: Model, so_far: SoFar, day: float, fitted: Fitted, findings: Findings) -> Model:
    """The seats left, and the demand still to come as the sales so far revise it."""
    network = model.network
    days = model.rules.days
    forecast = Forecast(model)
    if model.operators:
        raise InputError("plan: --sales does not support a scenario with rivals.")
    if not 0 < day < days:
        raise InputError(f"day: must be inside the sale, above 0 and below {days:g}; found {day:g}.")
    taken = network.load(so_far.held)
    for r in np.flatnonzero(taken > model.rules.sellable(network.seats))[:1]:
        leg = network.resources[r]
        raise InputError(
            f"{so_far.reading.file}: {leg.train} has {leg.seats:,} seats, but {taken[r]:,.0f} tickets "
            f"on {leg.origin}–{leg.destination}. The columns were read so: "
            + "; ".join(f"'{header}' as {meaning}" for header, meaning in so_far.reading.columns.items())
            + "."
        )
    # A product with no sales is taken to have been marked up as those that sold.
    markup = np.nan_to_num(so_far.mean_price / network.fare, nan=1)
    usual = float(ratio(markup @ so_far.sold, so_far.sold.sum(), 1))
    expected = forecast.demand(network.fare * np.where(so_far.sold > 0, markup, usual), end=day)
    is_full = network.sum_by_pair(network.max_over_legs((taken >= network.seats).astype(float))) > 0
    level = _level(forecast, so_far.sold, expected, is_full, day, fitted)
    overall = np.average(level.factor, weights=expected + 1e-9)
    if is_full.any():
        full = some(f"{a}–{b}" for (a, b), sold_out in zip(network.pairs, is_full, strict=True) if sold_out)
        findings.note(
            f"A train is full on {full}, so the sales there show only the least that demand can be."
        )
    findings.note(
        f"The plan is for the rest of the sale, from day {day:g}, and so is its revenue. "
        f"The {so_far.sold.sum():,.0f} tickets so "
        f"far, against {expected.sum():,.0f} expected, put the demand to come at {overall:.2f} times the forecast."
    )

    def rest(demand: DemandModel) -> DemandModel:
        left = demand.by_row([1 - float(curve.share(day)) for curve in demand.curves])[:, None]
        demand = demand.scaled(left * level.factor, network)
        return replace(
            demand, curves=tuple(_after(curve, day, days) for curve in demand.curves), cv=min(level.doubt, 2)
        )

    posted = np.where(np.isnan(so_far.highest_price), network.fare * min(usual, 1), so_far.highest_price)
    lowest = (
        None
        if model.rules.markdowns
        else frozen(np.array(model.allowed(posted.clip(model.floor, model.ceiling))))
    )
    shocks = tuple(
        replace(s, start=max(s.start - day, 0), end=s.end - day)
        for s in known(forecast).shocks
        if s.end > day
    )
    seats = np.ceil(network.seats - taken / (1 + model.rules.overbooking) - 1e-9).astype(np.int64)
    demand, rules = rest(known(forecast).demand), replace(model.rules, days=days - day)
    return Model(
        network.with_seats(seats), demand, rules, shocks, train_costs=model.train_costs, lowest=lowest
    )


def _level(
    forecast: Forecast, sold: Floats, expected: Floats, is_full: Bools, day: float, fitted: Fitted
) -> Level:
    """As `plan --today` finds it, with the tickets spread over the days so far as the forecast has them.

    A pair with a full train may have had more demand than it sold, so it counts only if it sold faster than the others.
    """
    model = known(forecast)
    network = model.network
    running = Running(network, np.ones(len(sold), bool))
    spreads = Spreads(
        forecast.cv, fitted.train_cv, forecast.market_cv, fitted.day_cv, fitted.lasting, model.demand.clumping
    )
    by_day = np.diff(model.share_by(day_edges(day)))[:, None]
    by_day = ratio(by_day, by_day.sum())

    def from_pairs(counted: Bools) -> Level:
        return level_from(running, by_day * sold, by_day * expected, counted[network.pair], spreads)

    others = np.average(from_pairs(~is_full).factor, weights=expected + 1e-9)
    return from_pairs(~is_full | (network.sum_by_pair(sold) > others * network.sum_by_pair(expected)))


def _after(curve: Curve, day: float, days: float) -> Curve:
    if isinstance(curve, ExponentialCurve):
        return ExponentialCurve(days - day, curve.tau)
    points = np.unique([day, days, *(corner for corner in getattr(curve, "days", ()) if corner > day)])
    shares = curve.share(points) - curve.share(day) + 1e-12 * (points - day)
    return TableCurve(tuple((points - day).tolist()), tuple((shares / shares[-1]).tolist()))
