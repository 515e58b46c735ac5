"""The line that an export shows, before any demand is fitted: its trains, fares, stops and seats."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError
from pathlib import Path
from typing import Any

import numpy as np

from railyield.scenarios import limits
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.line.route.stops import lay_out
from railyield.scenarios.sales.bookings import Bookings
from railyield.scenarios.sales.prices import with_fares
from railyield.scenarios.sales.trains import likely_stops
from railyield.scenarios.scenario import Scenario, built_of
from railyield.scenarios.settings import apply, validate
from railyield.sim.errors import InputError

LINE_KEYS = ("stations", "branches", "trains", "capacity", "cabins")


class Line:
    """`keys` are the scenario keys that the export settles, and `given` those of the user."""

    def __init__(self, bookings: Bookings, overrides: Mapping[str, Any], notes: list[str]) -> None:
        self._source, self._notes = bookings.reading.file, notes
        cabins = {service.cabin for service in bookings.services}
        what = "cabins (if they are fare classes or ticket types, rename that column)"
        limits.at_most(len(cabins), limits.FITTED_CABINS, what, self._source)
        self.given = apply({}, overrides)
        self.services, sale = with_fares(bookings)
        self.keys: dict[str, Any] = {"sale": sale, "demand": _habits(bookings)}
        if bookings.reading.currency:
            self.keys["currency"] = bookings.reading.currency[:12]
        self.keys = apply(self.keys, self._seats_in_the_export() | self._guessed_stops())
        self.model = built_of(self._template(overrides)).every_train
        self.is_timed = bool(np.isfinite(self.model.network.departs).all())

    def _seats_in_the_export(self) -> dict[str, Any]:
        seats = {
            (service.train, service.cabin): int(service.seats) for service in self.services if service.seats
        }
        self.services = [replace(service, seats=None) for service in self.services]
        if "capacity" not in self.given and "cabins" not in self.given:
            return {seats_key(train, cabin): count for (train, cabin), count in seats.items()}
        if set(seats.values()) - {self.given.get("capacity")}:
            self._notes.append(
                f"The seats in {self._source} ({some(seats.values())}) give way to those given."
            )
        return {}

    def _guessed_stops(self) -> dict[str, Any]:
        if "stations" in self.given:
            return {}
        known = lay_out(
            validate(self.given, "options", Findings()), self.services, self._source, Findings()
        ).stops
        guessed = {}
        for train in (train for train, stops in known.items() if not stops):
            with suppress(CycleError):  # which the scenario then reports
                guessed[f'trains."{train}".stops'] = likely_stops(
                    [s for s in self.services if s.train == train]
                )
        if guessed:
            orders = some((" → ".join(stops) for stops in guessed.values()), 2)
            self._notes.append(
                f"The sales leave the order of some stops open. It was taken from running times or fares: {orders}. "
                "To give it, set stations."
            )
        return guessed

    def _template(self, overrides: Mapping[str, Any]) -> Scenario:
        """Seats that are not given are as many as can be. Times of day that do not fit together are dropped."""
        known = apply(self.keys, overrides)
        keys = {"capacity": limits.SEATS, "demand": self.keys["demand"]}
        keys |= {key: known[key] for key in LINE_KEYS if key in known}
        timed = [service.departs is not None for service in self.services]
        with suppress(*([InputError] if any(timed) else [])):
            if all(timed) or not any(timed):
                return Scenario(keys, self._source, Path(), self.services)
        self.services = [replace(service, departs=None) for service in self.services]
        fault = "contradict each other" if all(timed) else "are incomplete"
        self._notes.append(f"The times of day {fault}, and are not used.")
        return Scenario(keys, self._source, Path(), self.services)


def seats_key(train: str, cabin: str) -> str:
    return f'trains."{train}".seats' + (f'."{cabin}"' if cabin else "")


def _habits(bookings: Bookings) -> dict[str, Any]:
    """The keys of [demand] that can simply be counted."""
    keys: dict[str, Any] = {}
    seats = bookings.seats
    if bookings.cancels:
        returned = seats[bookings.cancelled].sum() - seats.clip(max=0).sum()
        keys["cancel_rate"] = round(min(float(returned / seats.clip(0).sum()), 1), 4)
    if not bookings.daily and seats.max() > 1:
        up_to = np.bincount(seats[seats > 0]).cumsum() / (seats > 0).sum()
        keys["groups"] = np.diff(up_to.round(5)).round(5).tolist()
    return keys
