"""Edits to whole trains, which an offer may make in place of a new table: `trains.NAME.EDIT`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings
from railyield.scenarios.line.services import Service
from railyield.scenarios.schema import Name, Names, Number, Positive, Section, key
from railyield.scenarios.settings import explain
from railyield.sim.errors import suggest


class Edit(Section):
    like: Name | None = key(None, "Add this train as a copy of that one.")
    runs: bool = key(True, "False takes the train away.")
    fare_factor: Positive = key(1.0, "Multiplies its fares.")
    hours_factor: Positive = key(1.0, "Multiplies its running times.")
    later: Number = key(0.0, "Hours by which it leaves later; negative for earlier.", ge=-48, le=48)
    skips: Names = key([], "Stops that it no longer serves.")


EDITS = tuple(Edit.model_fields)


def edited(
    services: Sequence[Service],
    edits: Mapping[str, dict[str, Any]],
    trains: dict[str, Any],
    findings: Findings,
) -> list[Service]:
    """`edits` has the keys of an `Edit` for some trains. `trains` is the scenario's table, to which copies are
    added.
    """
    names = list(dict.fromkeys(service.train for service in services))
    spell, result = Spellings(names), list(services)
    for name, keys in edits.items():
        try:
            edit, train = Edit.model_validate(keys), spell(name)
        except ValidationError as error:
            for path, cause in explain(error, Edit):
                findings.problem(f"change trains.{name}.{path}", cause)
            continue
        source = spell(edit.like or name)
        own = [
            replace(s, train=train, like=source) if edit.like else s for s in services if s.train == source
        ]
        if not own or (edit.like and train in names):
            cause = (
                f"{train} runs already." if own else f"there is no train '{source}'. {suggest(source, names)}"
            )
            findings.problem(f"change trains.{name}.like" if edit.like else f"change trains.{name}", cause)
            continue
        if edit.like:
            trains[train] = trains.get(source, {}) | trains.pop(name, {})
        result = [
            s
            for s in result
            if s.train != train and (edit.runs or train not in (ride[0] for ride in s.rides))
        ]
        result += _changed(own, edit, f"change trains.{name}", findings) if edit.runs else []
    return result


def _changed(own: list[Service], edit: Edit, where: str, findings: Findings) -> list[Service]:
    stops = list(dict.fromkeys(stop for service in own for stop in (service.origin, service.destination)))
    skipped = set(map(Spellings(stops), edit.skips))
    for stop in skipped - set(stops):
        findings.problem(f"{where}.skips", f"it does not stop at '{stop}'. {suggest(stop, stops)}")
    first = min((service.departs for service in own if service.departs is not None), default=None)
    if edit.later and (first is None or first + edit.later < 0):
        findings.problem(
            f"{where}.later",
            "the services table has no departs column." if first is None else "it would leave before 00:00.",
        )
    return [
        replace(
            service,
            fare=service.fare and service.fare * edit.fare_factor,
            hours=service.hours and service.hours * edit.hours_factor,
            departs=None
            if first is None or service.departs is None
            else service.departs + edit.later + (service.departs - first) * (edit.hours_factor - 1),
        )
        for service in own
        if not skipped & {service.origin, service.destination}
    ]
