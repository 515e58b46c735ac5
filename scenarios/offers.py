"""Other offers for a scenario's demand: from a table, a scenario file, or some changes.

An offer is first reduced to plain keys and services, which a saved comparison keeps, and then built on the base.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from railyield.scenarios.alternatives import service_rows
from railyield.scenarios.edits import EDITS, edited
from railyield.scenarios.files.text import Spellings
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.services import Service
from railyield.scenarios.line.tables.service_reader import ServiceReader
from railyield.scenarios.scenario import (
    TABLE_KEYS,
    Scenario,
    built_of,
    bundled,
    changed_keys,
    files_read,
    folder_of,
    keys_as_written,
    load,
    overrides_of,
    plain_keys,
    remember_files,
    services_of,
    settings_of,
)
from railyield.scenarios.settings import apply, read_toml, validate
from railyield.sim.errors import InputError, suggest

Offer = dict[str, Any]  # `keys`, as in a scenario file, and `services`, as a list of rows
LONGEST_NAME = 32  # of an offer that is named by its changes
DEMAND_KEYS = ("demand", "segments", "forecast", "shocks", "season")  # always the base's


def offer_from(source: "Scenario | str | os.PathLike[str]", base: Scenario) -> tuple[str, Offer]:
    """The name and the offer of a scenario, or of a bare table, which takes every other key from `base`."""
    path = Path(
        source.name if isinstance(source, Scenario) else bundled().get(str(source), source)
    ).expanduser()
    path = path / "scenario.toml" if path.is_dir() and not isinstance(source, Scenario) else path
    findings, keys = Findings(), plain_keys(base)
    own = (*TABLE_KEYS, "currency")
    overrides = {key: value for key, value in overrides_of(base).items() if key.lower() not in own}
    if isinstance(source, Scenario) or path in bundled().values():
        other = source.override(overrides) if isinstance(source, Scenario) else load(str(source), overrides)
        remember_files(base, files_read(other))
        return other.name, _offer(other.name, plain_keys(other), services_of(other), base, findings)
    if ".toml" in path.name.lower():
        keys = apply(read_toml(path, findings), overrides)
        settings = validate(keys, path.name, findings)
    else:
        settings = validate(keys | {"services": path.name}, path.name, findings).model_copy(
            update={"files": settings_of(base).files}
        )
        keys |= {"name": path.stem}
    services = ServiceReader(settings, path.parent, findings, offer=True).read()
    findings.stop_if_any()
    name = path.parent.name if path.name == "scenario.toml" else path.stem
    return name, _offer(path.name, keys, services, base, findings)


def offer_with(changes: Mapping[str, Any], base: Scenario) -> tuple[str, Offer]:
    """The name and the offer of `base` with some keys changed, or some trains edited (see `EDITS`)."""
    findings = Findings()
    keys = {}
    edits = dict[str, dict[str, Any]]()
    for key, value in changes.items():
        if (top := key.split(".")[0].lower()) in (*DEMAND_KEYS, "alternatives"):
            raise InputError(
                f"change {key}: an offer cannot change {top}, which is the base's. Use --set to change it for all."
            )
        if (edit := re.fullmatch(r'trains\."?(.+?)"?\.(\w+)', key, re.IGNORECASE)) and edit[
            2
        ].lower() in EDITS:
            edits.setdefault(edit[1], {})[edit[2].lower()] = value
        else:
            keys[key] = value
    changed, services = changed_keys(base, keys), services_of(base)
    if any(key.split(".")[0].lower() in TABLE_KEYS for key in keys):
        settings = validate(
            apply(keys_as_written(base), {key: changed[key] for key in TABLE_KEYS if key in changed}),
            "change",
            findings,
        )
        services = ServiceReader(settings, folder_of(base), findings, offer=True).read()
    services = edited(services, edits, changed.setdefault("trains", {}), findings)
    findings.stop_if_any()
    name = ", ".join(f"{key}={value}" for key, value in changes.items())
    return name if len(name) <= LONGEST_NAME else "the proposal", _offer(
        "change", changed, services, base, findings
    )


def _offer(
    source: str, keys: dict[str, Any], services: list[Service], base: Scenario, findings: Findings
) -> Offer:
    ours = plain_keys(base)
    remember_files(base, findings.files_read)
    keys = {key.lower(): value for key, value in keys.items() if key.lower() not in TABLE_KEYS}
    settings = validate(keys, source, findings)
    findings.stop_if_any()
    if settings.currency and base.currency and settings.currency.casefold() != base.currency.casefold():
        raise InputError(f"{source}: its currency is {settings.currency}, but the base's is {base.currency}.")
    if settings.sale.days != settings_of(base).sale.days:
        raise InputError(
            f"{source}: sale.days must be the base's, {settings_of(base).sale.days:g}, "
            f"since shoppers come over those days."
        )
    if other := [
        key
        for key in DEMAND_KEYS
        if key in keys and keys[key] not in (ours.get(key), keys_as_written(base).get(key))
    ]:
        findings.note(f"Its own {some(other)} is not used: every offer has the base's.")
    services = _completed(services, services_of(base), source, findings)
    findings.stop_if_any()
    keys = settings.model_dump(
        mode="json", exclude_none=True, exclude={*DEMAND_KEYS, *TABLE_KEYS, "changes", "alternatives"}
    )
    keys |= {key: ours[key] for key in (*DEMAND_KEYS[:-1], "currency", "policies") if key in ours}
    _forget_trains(
        keys, set(built_of(base).world.network.trains) - {ride[0] for s in services for ride in s.rides}
    )
    _forget_operators(keys, services)
    return {"source": source, "keys": keys | {"notes": findings.notes}, "services": service_rows(services)}


def _completed(
    services: list[Service], before: list[Service], source: str, findings: Findings
) -> list[Service]:
    """With the base's spellings and missing hours, and passengers only on the pairs that the base lacks."""
    trains = list(dict.fromkeys(service.train for service in before))
    train, station = Spellings(trains), Spellings(stop for s in before for stop in (s.origin, s.destination))
    old = {(s.train, s.origin, s.destination): s for s in before}
    pairs = {(s.origin, s.destination) for s in before}
    timed = any(s.hours for s in before)
    completed = []
    noted = dict[str, list[str]]()
    likes = {train(s.train): train(s.like) for s in services if s.like}
    for s in services:
        s = replace(s, train=train(s.train), origin=station(s.origin), destination=station(s.destination))
        s, pair = replace(s, like=train(s.like) or likes.get(s.train, "")), f"{s.origin}–{s.destination}"
        same, model = old.get((s.train, s.origin, s.destination)), old.get((s.like, s.origin, s.destination))
        if s.like and s.like not in trains:
            findings.problem(s.where, f"like: the base has no train '{s.like}'. {suggest(s.like, trains)}")
        if s.hours is None and timed and (s.origin, s.destination) in pairs:
            if not (source_of_hours := same or model):
                findings.problem(s.where, f"the hours of {s} are missing; the choice of train needs them.")
            s = replace(s, hours=source_of_hours.hours if source_of_hours else None)
            noted.setdefault("Hours that it leaves out are the base's", []).append(s.train)
        if (s.origin, s.destination) not in pairs:
            given = s.passengers or s.market_passengers
            noted.setdefault(
                f"The base lacks these pairs, so they have {'the passengers given' if given else 'no passengers'}",
                [],
            ).append(pair)
            s = replace(s, passengers=s.passengers or (None if s.market_passengers else 0.0))
        else:
            if s.passengers and s.passengers != (same or model or replace(s, passengers=None)).passengers:
                noted.setdefault("Its passengers are not used, since demand is the base's", []).append(
                    s.train
                )
            if not (same or model):
                noted.setdefault(
                    "These are like no train of the base, and get their market's mean appeal", []
                ).append(str(s))
            s = replace(s, passengers=0.0, market_passengers=None)
        completed.append(replace(s, hours=s.hours if timed else None))
    if not timed and any(s.hours for s in services):
        findings.note("Its hours are not used, since the base has none to set them against.")
    for what, names in noted.items():
        findings.note(f"{what}: {some(names, 4)}.")
    return completed


def _forget_trains(keys: dict[str, Any], gone: set[str]) -> None:
    """Take the trains that an offer no longer has out of the keys that it took from the base."""
    gone = {name.casefold() for name in gone}

    def without(table: Any) -> Any:
        return (
            {k: v for k, v in table.items() if k.casefold() not in gone} if isinstance(table, dict) else table
        )

    keys["trains"] = without(keys.get("trains", {}))
    keys["policies"] = {
        name: {
            key: [r for r in value if r.get("train", "").casefold() not in gone]
            if key == "rows"
            else without(value)
            for key, value in options.items()
        }
        for name, options in keys.get("policies", {}).items()
    }
    shocks = [
        shock | {"trains": [t for t in shock["trains"] if t.casefold() not in gone]}
        if "trains" in shock
        else shock
        for shock in keys.get("shocks", [])
    ]
    keys["shocks"] = [shock for shock in shocks if shock.get("trains", True)]


def _forget_operators(keys: dict[str, Any], services: list[Service]) -> None:
    """Take out each operator that has no train left, and the shocks to its prices."""
    owners = [service.operator for service in services]
    owners += [train.get("operator", "") for train in keys["trains"].values()]
    running = {name.casefold() for name in owners}
    keys["operators"] = {name: own for name, own in keys["operators"].items() if name.casefold() in running}
    rivals = [name for name, own in keys["operators"].items() if own.get("policy")]
    shocks = []
    for shock in keys["shocks"]:
        if shock["kind"] != "rival-price":
            shocks.append(shock)
        elif struck := [name for name in shock.get("operators", rivals) if name.casefold() in running]:
            shocks.append(shock | {"operators": struck})
    keys["shocks"] = shocks


def on_base(offer: Offer, base: Scenario) -> Scenario:
    """The offer as a scenario that meets the base's shoppers."""
    for k, shock in enumerate(settings_of(base).shocks):
        if shock.kind == "elasticity" or (shock.kind == "demand" and shock.trains):
            what = "an elasticity shock" if shock.kind == "elasticity" else "a demand shock on some trains"
            raise InputError(f"shocks.{k}: compare does not support {what}. Remove it.")
    services = [Service(**row, where=f"{offer['source']}, {row['train']}") for row in offer["services"]]
    return Scenario(_with_stops(offer["keys"], services), offer["source"], Path(), services, Findings(), base)


def on_alternative(offer: Offer, alternative: Scenario) -> Scenario:
    """The offer as it meets the shoppers of another reading of its base."""
    truth = {
        key: value
        for key, value in plain_keys(alternative).items()
        if key in ("demand", "segments", "shocks")
    }
    keys = offer["keys"] | truth | {"policies": {}}
    trains = {service["train"] for service in offer["services"]}
    _forget_trains(keys, set(built_of(alternative).world.network.trains) - trains)
    _forget_operators(keys, [Service(**row) for row in offer["services"]])
    return on_base(offer | {"keys": keys}, alternative)


def _with_stops(keys: dict[str, Any], services: list[Service]) -> dict[str, Any]:
    """The base lists each train's stops if it came from a timetable. A new train takes those of the one it is like."""
    trains = dict(keys["trains"])
    for service in services:
        if service.like in trains and not trains.get(service.train, {}).get("stops"):
            trains[service.train] = trains[service.like] | trains.get(service.train, {})
    for service in services:
        if (stops := trains.get(service.train, {}).get("stops")) and not {
            service.origin,
            service.destination,
        } <= set(stops):
            trains[service.train] = {
                key: value for key, value in trains[service.train].items() if key not in ("stops", "km")
            }
    measured = all(trains.get(ride[0], {}).get("km") for service in services for ride in service.rides)
    return keys | {
        "trains": {
            name: {k: v for k, v in train.items() if measured or k != "km"} for name, train in trains.items()
        }
    }
