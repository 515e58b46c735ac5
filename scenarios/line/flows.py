"""From the tables' passengers to the demand of each segment for each product."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.products import Catalogue
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.times import build_timing
from railyield.scenarios.schema import Segment, Settings, Variety
from railyield.sim.arrays import Floats, Ints, ratio, sum_by
from railyield.sim.errors import suggest
from railyield.sim.model.curves import Curve, ExponentialCurve, TableCurve
from railyield.sim.model.demand import DemandModel

THETA_AT_UNIT_FARE = 4.8
HOUR_AT_UNIT_FARE = 0.09


def build_demand(
    settings: Settings, catalogue: Catalogue, source: str, findings: Findings, centres: Floats | None = None
) -> DemandModel:
    """The true demand, in the bands of the day with these `centres` if any are given. Faults become problems."""
    demand = settings.demand
    segments = settings.segments or {"all": Segment(share=1)}
    if abs((total := sum(segment.share for segment in segments.values())) - 1) > 1e-6:
        findings.problem(f"{source}: segments", f"the shares must add up to 1, not {total:g}.")
    rows = _Rows(catalogue, findings)
    mean_fare = rows.mean_fare()
    theta = demand.theta or THETA_AT_UNIT_FARE / mean_fare
    hour = HOUR_AT_UNIT_FARE * mean_fare if demand.value_of_time is None else demand.value_of_time
    hours = np.array(
        [hour if segment.value_of_time is None else segment.value_of_time for segment in segments.values()]
    )
    _check_hours(
        catalogue.services, not demand.constants or not rows.observed.all() or len(set(hours)) > 1, findings
    )
    liking, within_row = _likings(settings, segments, catalogue, source, findings)
    shares = np.array([segment.share for segment in segments.values()])
    flows = rows.split(shares, liking, theta, hours, hour, demand.constants)
    flows, network = demand.scale * flows[:, catalogue.service_of] * within_row, catalogue.network
    totals = ~np.isin(np.arange(len(network.pairs)), rows.pair[rows.observed])
    timing = build_timing(settings, flows, network, totals, centres, findings)
    return DemandModel(
        segments=tuple(segments),
        passengers=timing.passengers(network) if timing else flows,
        elasticity=np.array(
            [demand.elasticity if s.elasticity is None else s.elasticity for s in segments.values()]
        ),
        eta=np.array([demand.eta if s.elasticity is None else None for s in segments.values()], dtype=float),
        theta=theta,
        value_of_time=hour,
        curves=tuple(_curve(settings, name, segment, source, findings) for name, segment in segments.items()),
        cv=demand.cv,
        market_cv=demand.market_cv,
        party_shares=tuple(demand.groups),
        retry=demand.retry,
        rebook=demand.rebook,
        cancel_rate=demand.cancel_rate,
        no_show_rate=demand.no_show_rate,
        timing=timing,
        hour_values=tuple(hours.tolist()),
        flexible_dates=flexible_shares(settings),
    )


def flexible_shares(settings: Settings) -> tuple[float, ...]:
    """The true `flexible_dates` of each segment."""
    usual = settings.demand.flexible_dates
    own = [segment.flexible_dates for segment in settings.segments.values()] or [None]
    return tuple(usual if share is None else share for share in own)


def build_told(settings: Settings, demand: DemandModel) -> DemandModel | None:
    """What policies are told, or None if that is the truth."""
    told, segments = settings.forecast, len(demand.segments)
    changes: dict[str, Any] = {}
    if told.bias != 1:
        timing = demand.timing and replace(demand.timing, weight=demand.timing.weight * told.bias)
        changes |= {"passengers": demand.passengers * told.bias, "timing": timing}
    if told.elasticity is not None:
        changes |= {"elasticity": np.full(segments, told.elasticity), "eta": np.full(segments, np.nan)}
    if told.flexible_dates is not None:
        changes["flexible_dates"] = (told.flexible_dates,) * segments
    if told.theta:
        changes["theta"] = told.theta
    if told.booking_tau:
        changes["curves"] = (ExponentialCurve(settings.sale.days, told.booking_tau),) * segments
    return replace(demand, **changes) if changes else None


class _Rows:
    """The services as arrays. A pair has either passengers on each of its rows, or one market total."""

    def __init__(self, catalogue: Catalogue, findings: Findings) -> None:
        services, reported = catalogue.services, findings.count > 0  # a cell at fault reads as missing
        number = {pair: i for i, pair in enumerate(catalogue.network.pairs)}
        self.pair: Ints = np.array([number[s.origin, s.destination] for s in services])
        self.fare: Floats = np.array([s.fare or 1.0 for s in services])
        self.hours: Floats = np.array([s.hours or 0.0 for s in services])
        self.passengers: Floats = np.array([s.passengers or 0.0 for s in services])
        totals: dict[int, float] = {}
        for service, pair in zip(services, self.pair.tolist(), strict=True):
            if (total := service.market_passengers) is not None and totals.setdefault(pair, total) != total:
                findings.problem(
                    service.where, f"the market total is {total:g} here and {totals[pair]:g} elsewhere."
                )
        for service, pair in zip(services, self.pair.tolist(), strict=True):
            if pair in totals and service.passengers:
                findings.problem(
                    service.where, f"{service} has its own passengers and a market total. Give one."
                )
            elif pair not in totals and service.passengers is None and not reported:
                findings.problem(service.where, f"the passengers of {service} are missing.")
        self.observed = ~np.isin(self.pair, list(totals))
        self.total = sum_by(self.pair, self.passengers, len(number))
        self.total[list(totals)] = list(totals.values())

    def mean_fare(self) -> float:
        """The mean fare paid. A market total counts as spread evenly over its rows."""
        even = (self.total / np.bincount(self.pair))[self.pair]
        weights = np.where(self.observed, self.passengers, even)
        return float(np.average(self.fare, weights=weights if weights.any() else None))

    def split(
        self, shares: Floats, liking: Floats, theta: float, hours: Floats, hour: float, constants: bool
    ) -> Floats:
        """Passengers by segment and row (S, rows), where `hours` is each segment's value of time."""
        wanted = shares[:, None] * self.total[self.pair]
        logit = wanted * self._shares(-theta * (self.fare + hours[:, None] * self.hours), liking)
        if not constants:
            return logit
        if len(shares) == 1:
            return np.where(self.observed, self.passengers, logit)
        # Iterative proportional fitting: each segment leans to its own trains, and together they give the
        # observed flows.
        flows = self._shares(-theta * (hours[:, None] - hour) * self.hours, liking) + 1e-200 * (liking > 0)
        for _ in range(100):
            flows *= ratio(wanted, self._pair_sums(flows))
            flows *= ratio(self.passengers, flows.sum(axis=0))
        return np.where(self.observed, flows, logit)

    def _shares(self, utility: Floats, weight: Floats) -> Floats:
        first = np.flatnonzero(np.diff(self.pair, prepend=-1))
        best = np.maximum.reduceat(np.where(weight > 0, utility, -1e300), first, axis=1)[:, self.pair]
        scaled = weight * np.exp(np.minimum(utility - best, 0))
        return ratio(scaled, self._pair_sums(scaled))

    def _pair_sums(self, values: Floats) -> Floats:
        return np.array([sum_by(self.pair, by_row, len(self.total))[self.pair] for by_row in values])


def _check_hours(services: Sequence[Service], needed: bool, findings: Findings) -> None:
    """Report missing running times. They are `needed` where they help to split a market between its trains."""
    untimed = [service for service in services if service.hours is None]
    if len(untimed) == len(services):
        if needed:
            findings.note("There are no running times, so fares alone split a market between its trains.")
    elif untimed and needed:
        findings.problem(
            untimed[0].where, f"the hours of {untimed[0]} are missing; the choice of train needs them."
        )
    elif untimed:
        findings.note(
            f"{len(untimed):,} services have no hours. Only two-stage would use them, and it takes them as 0."
        )


def _likings(
    settings: Settings, segments: Mapping[str, Segment], catalogue: Catalogue, source: str, findings: Findings
) -> tuple[Floats, Floats]:
    """Each segment's weight on each row (S, rows), and the share of its row that each product takes (S, J)."""
    products = catalogue.network.products
    services = catalogue.services
    row = np.array(catalogue.service_of)
    cabins, classes = [p.cabin for p in products], [p.fare_class for p in products]
    weight = np.empty((len(segments), len(products)))
    for s, (name, segment) in enumerate(segments.items()):
        where = f"{source}: segments.{name}"
        weight[s] = _weights(settings.cabins, segment.cabins, cabins, f"{where}.cabins", findings)
        weight[s] *= _weights(settings.classes, segment.classes, classes, f"{where}.classes", findings)
    liking = np.array([sum_by(row, by_product, len(services)) for by_product in weight])
    if lost := [
        service
        for service, liked in zip(services, liking.sum(axis=0), strict=True)
        if service.passengers and not liked
    ]:
        findings.problem(
            lost[0].where, f"{lost[0]} has passengers, but every weight on its cabins or classes is 0."
        )
    return liking, ratio(weight, liking[:, row])


def _weights(
    listed: Mapping[str, Variety],
    own: Mapping[str, float] | None,
    names: list[str],
    where: str,
    findings: Findings,
) -> Floats:
    """A segment's weight on the cabin, or the class, of each product."""
    spell = Spellings(dict.fromkeys(names))
    if own is None:
        usual = {spell(name): variety.share for name, variety in listed.items() if variety.share is not None}
        return np.array([usual.get(name, 1.0) for name in names])
    own = {spell(name): weight for name, weight in own.items()}
    for name in own.keys() - set(names):
        findings.problem(where, f"there is no '{name}'. {suggest(name, filter(None, dict.fromkeys(names)))}")
    if not any(own.values()):
        findings.problem(where, "at least one weight must be above 0.")
    return np.array([own.get(name, 0.0) for name in names])


def _curve(settings: Settings, name: str, segment: Segment, source: str, findings: Findings) -> Curve:
    days = settings.sale.days
    table = segment.booking_curve or (None if segment.booking_tau else settings.demand.booking_curve)
    if not isinstance(table, list):
        return ExponentialCurve(days, segment.booking_tau or settings.demand.booking_tau)
    points = list(dict.fromkeys([(0.0, 0.0), *table, (days, 1.0)]))
    if not all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(points)):
        key = f"segments.{name}" if segment.booking_curve else "demand"
        cause = f"days must rise from 0 to {days:g}, and shares are cumulative: they rise from 0 to 1."
        findings.problem(f"{source}: {key}.booking_curve", cause)
    return TableCurve(tuple(day for day, _ in points), tuple(share for _, share in points))
