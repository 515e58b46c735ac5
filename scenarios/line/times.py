"""Times of day: that they make sense, and how they spread demand over the day."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from railyield.scenarios.files.numbers import clock_text
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.route.stops import Line, span
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Settings
from railyield.sim.arrays import Bools, Floats
from railyield.sim.model.network import Network
from railyield.sim.model.timing import Timing, band_centres, spread

Call = tuple[str, int]  # a train, and the place of a stop in its run


def with_times(
    services: Sequence[Service], line: Line, settings: Settings, source: str, findings: Findings
) -> list[Service]:
    """A time on one row holds for every row of that train and origin. Gaps and contradictions become problems."""
    if all(service.departs is None for service in services):
        if settings.demand.flexibility:
            findings.problem(
                f"{source}: demand.flexibility",
                "this needs times of day: a departs column in the services table.",
            )
        return list(services)
    calls = [
        (s.rides[0][0], (span(line.stops[s.rides[0][0]], *s.rides[0][1:]) or (0, 0))[0]) for s in services
    ]
    first: dict[Call, Service] = {}
    for call, service in zip(calls, services, strict=True):
        if (
            service.departs is not None
            and abs((first.setdefault(call, service).departs or 0) - service.departs) > 0.02
        ):
            findings.problem(
                service.where,
                f"{call[0]} leaves {service.origin} at {_time(service)} here, and at "
                f"{_time(first[call])} in another row.",
            )
    for (a, early), (b, late) in pairwise(sorted(first.items(), key=lambda item: item[0])):
        if a[0] == b[0] and (late.departs or 0) < (early.departs or 0):
            findings.problem(
                late.where,
                f"{a[0]} runs backwards in time: it leaves {late.origin} at {_time(late)}, but {early.origin} at "
                f"{_time(early)}. After midnight, write 24:10 for 00:10.",
            )
    if lacking := [service for call, service in zip(calls, services, strict=True) if call not in first]:
        listed = some(f"{service.train} at {service.origin}" for service in lacking)
        findings.problem(
            lacking[0].where, f"departs is given for only some trains and stops. It is missing for {listed}."
        )
    if not settings.demand.flexibility:
        findings.note("Times of day do not affect the choice of train, since demand.flexibility is not set.")
    return [
        replace(service, departs=first[call].departs)
        if service.departs is None and call in first
        else service
        for call, service in zip(calls, services, strict=True)
    ]


def _time(service: Service) -> str:
    return clock_text(service.departs or 0)


def build_timing(
    settings: Settings,
    flows: Floats,
    network: Network,
    totals: Bools,
    centres: Floats | None,
    findings: Findings,
) -> Timing | None:
    """None if time of day is off. `centres` are the bands to use, if they are not to follow from these trains."""
    flexibility, points = settings.demand.flexibility, settings.demand.time_profile
    if points and not (flexibility and totals.any()):
        findings.note(
            "demand.time_profile is not used: it needs demand.flexibility, and markets given as totals."
        )
    if not flexibility or np.isnan(network.departs).any():
        return None
    hours, weights = np.array(sorted(points or [(network.departs.min(), 1.0)])).T
    if centres is None:
        wanted = [*network.departs, *(hours[weights > 0] if totals.any() else ())]
        centres = band_centres(min(wanted), max(wanted), flexibility)
    if not (profile := np.interp(centres, hours, weights)).any():
        findings.problem("demand.time_profile", "no hour of the day has any weight.")
        return None
    return spread(flows, network, totals, centres, flexibility, profile)
