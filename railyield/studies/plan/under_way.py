"""What is left of a sale that is under way, as a sale of its own."""

from dataclasses import replace

import numpy as np

from railyield.policies.forecasters.belief import Belief
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.sales.so_far import SoFar
from railyield.sim.arrays import Bools, Floats, frozen, ratio
from railyield.sim.errors import InputError
from railyield.sim.forecast import Forecast, known
from railyield.sim.model.curves import Curve, ExponentialCurve, TableCurve
from railyield.sim.model.demand import DemandModel
from railyield.sim.model.model import Model


def rest_of_sale(model: Model, so_far: SoFar, day: float, findings: Findings) -> Model:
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
    expected = network.sum_by_pair(
        forecast.demand(network.fare * np.where(so_far.sold > 0, markup, usual), end=day)
    )
    is_full = network.sum_by_pair(network.max_over_legs((taken >= network.seats).astype(float))) > 0
    belief = _belief(known(forecast), network.sum_by_pair(so_far.sold), expected, is_full, day)
    if is_full.any():
        full = some(f"{a}–{b}" for (a, b), sold_out in zip(network.pairs, is_full, strict=True) if sold_out)
        findings.note(
            f"A train is full on {full}, so the sales there show only the least that demand can be."
        )
    findings.note(
        f"The plan is for the rest of the sale, from day {day:g}, and so is its revenue. "
        f"The {so_far.sold.sum():,.0f} tickets so "
        f"far, against {expected.sum():,.0f} expected, put the demand to come at {belief.level:.2f} times the forecast."
    )

    def rest(demand: DemandModel) -> DemandModel:
        left = demand.by_row([1 - float(curve.share(day)) for curve in demand.curves])[:, None]
        demand = demand.scaled(left * belief.by_pair()[network.pair], network)
        return replace(
            demand, curves=tuple(_after(curve, day, days) for curve in demand.curves), cv=belief.spread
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


def _belief(model: Model, sold: Floats, expected: Floats, is_full: Bools, day: float) -> Belief:
    """The level of demand that the tickets of each pair show.

    One count cannot tell late bookers from fewer bookers, so the booking curve is taken as forecast. A pair with a
    full train may have had more demand than it sold, so it counts only if it sold faster than the others.
    """

    def from_pairs(counted: Bools) -> Belief:
        belief = Belief(model, doubt=0.03, reviews=1, doubts_pace=False)
        belief.observe(sold * counted, expected * counted, 0, float(model.share_by(day)))
        return belief

    free = (expected > 0) & ~is_full
    return from_pairs(free | ((expected > 0) & (sold > from_pairs(free).level * expected)))


def _after(curve: Curve, day: float, days: float) -> Curve:
    if isinstance(curve, ExponentialCurve):
        return ExponentialCurve(days - day, curve.tau)
    points = np.unique([day, days, *(corner for corner in getattr(curve, "days", ()) if corner > day)])
    shares = curve.share(points) - curve.share(day) + 1e-12 * (points - day)
    return TableCurve(tuple((points - day).tolist()), tuple((shares / shares[-1]).tolist()))
